"""Catching a forgotten tf_prefix while configuring. Activation would fail too, but name no alternative."""

from collections.abc import Iterable
from xml.etree.ElementTree import fromstring

from sidestep_description import InputError


def check_prefixes(urdf: str, kind: str, wanted: Iterable[str]) -> None:
    """Refuse a state or command interface that the hardware lists only under another prefix.

    One that is not listed at all may still exist: hardware and chained controllers can add their own.
    """
    parts = fromstring(urdf).findall("ros2_control/*")
    offered = [
        f"{part.get('name')}/{one.get('name')}" for part in parts for one in part.findall(f"{kind}_interface")
    ]
    for name in wanted:
        peers = [other for other in offered if other.count("/") == name.count("/")]
        near = [other for other in peers if other.endswith(name) or name.endswith(other)]
        if near and name not in near:
            raise InputError(
                f"the controller wants the {kind} interface {name}, "
                f"but the hardware offers {', '.join(near)}; give both the same prefix"
            )
