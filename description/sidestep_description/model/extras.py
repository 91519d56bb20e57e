"""The <sidestep> element of a URDF: what an arm's description says beyond links and joints.

<sidestep tool="LINK" joints="all">
  <start name="home" joints="a b" positions="0 1.2"/>
  <ray link="LINK" xyz="0.2 0 0" direction="1 0 0" range="2"/>
</sidestep>
"""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from sidestep_description.common import Array, InputError, suggest
from sidestep_description.model.robot import Frame, Joint, Ray
from sidestep_description.model.urdf import Urdf, read_numbers

MAX_RAYS = 256


def declared_arm(
    urdf: Urdf, tool: str | None, joints: Sequence[str] | None
) -> tuple[str | None, Sequence[str] | None]:
    """The user's choice of tool and joints, or else the description's."""
    if urdf.extras.get("joints", "all") != "all":
        raise InputError(f'<sidestep joints="{urdf.extras.get("joints")}">: give "all", or leave it out')
    if joints is None and urdf.extras.get("joints"):
        joints = [joint.name for joint in urdf.joints.values() if joint.moves and joint.leader == joint.name]
    own = urdf.extras.get("tool")
    if tool is None and own in urdf.paths and joints is not None:
        carried = all(joint.leader in joints for joint in urdf.paths[own] if joint.moves)
        return own if carried else None, joints
    return tool or own, joints


def named_starts(urdf: Urdf, joints: Sequence[Joint]) -> dict[str, Array]:
    """The <start> elements that place every commanded joint."""
    starts = {}
    for start in urdf.extras.findall("start"):
        name, names = start.get("name", ""), start.get("joints", "").split()
        owner = f"start '{name}'"
        for joint in (joint for joint in names if joint not in urdf.joints):
            raise InputError(f"{owner}: there is no joint '{joint}'; {suggest(joint, urdf.joints)}")
        places = dict(
            zip(names, read_numbers(start, "positions", owner, "0 " * len(names), True), strict=True)
        )
        if all(joint.name in places for joint in joints):
            starts[name] = np.array([places[joint.name] for joint in joints])
    return starts


def range_rays(urdf: Urdf, frames: Mapping[str, Frame]) -> tuple[Ray, ...]:
    elements = urdf.extras.findall("ray")
    if len(elements) > MAX_RAYS:
        raise InputError(f"the URDF has {len(elements)} rays; the most is {MAX_RAYS}")
    return tuple(_ray(element, frames) for element in elements)


def _ray(element: Element, frames: Mapping[str, Frame]) -> Ray:
    link = element.get("link", "")
    if link not in frames:
        raise InputError(f"<ray>: there is no link '{link}'; {suggest(link, frames)}")
    owner, body_from_link = f"a ray on '{link}'", frames[link].body_from_link
    direction = read_numbers(element, "direction", owner, "1 0 0")
    (reach,) = read_numbers(element, "range", owner, "2")
    if reach <= 0 or not direction.any():
        raise InputError(f"{owner}: it needs a direction with a length, and a range above 0")
    origin = body_from_link @ np.append(read_numbers(element, "xyz", owner, "0 0 0"), 1.0)
    return Ray(
        frames[link].body, origin[:3], body_from_link[:3, :3] @ direction / np.linalg.norm(direction), reach
    )
