"""Attachments declared at run time, as markers on the arm's links. RViz can show the same topic."""

import warnings
from typing import Protocol

import numpy as np
from pydantic import ValidationError
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import Marker

from sidestep_description import InputError
from sidestep_description.common import Array
from sidestep_vision.settings import Attachment

FROM_SCENE = "planning scene: "  # begins the names of MoveIt's attachments, which markers leave alone


class Carrier(Protocol):
    @property
    def attached(self) -> list[str]: ...
    def attach(self, name: str, attachment: Attachment) -> None: ...
    def detach(self, name: str, q: Array | None) -> None: ...


def apply_marker(marker: Marker, carrier: Carrier, q: Array | None) -> None:
    """Attach or detach what `marker` names, the arm being at `q`. Raises InputError."""
    name = f"{marker.ns}/{marker.id}"
    if marker.action in (Marker.DELETE, Marker.DELETEALL):
        for each in [name] if marker.action == Marker.DELETE else carrier.attached:
            if not each.startswith(FROM_SCENE):
                carrier.detach(each, q)
        return
    try:
        carrier.attach(name, Attachment.model_validate(_fields(marker)))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"marker {name}: {first['loc'][0]} is {first['input']}: {first['msg']}") from None
    except InputError as error:
        raise InputError(f"marker {name}: {error}") from None


def _fields(marker: Marker) -> dict[str, object]:
    place, turn, scale = marker.pose.position, marker.pose.orientation, marker.scale
    at, xyzw = [place.x, place.y, place.z], np.array([turn.x, turn.y, turn.z, turn.w])
    if not np.isfinite(xyzw).all():
        raise InputError(f"the orientation is {xyzw}; give a unit quaternion")
    rotation = Rotation.from_quat(xyzw if xyzw @ xyzw > 1e-9 else [0, 0, 0, 1])
    link = {"link": marker.header.frame_id.lstrip("/") or None}
    if marker.type in (Marker.CUBE, Marker.CYLINDER):
        with warnings.catch_warnings(action="ignore"):  # at gimbal lock the angles are still right
            return link | {
                "at": at,
                "rpy": rotation.as_euler("xyz").tolist(),
                "box": (scale.x, scale.y, scale.z),
            }
    if marker.type == Marker.SPHERE:
        return link | {"at": at, "radius": max(scale.x, scale.y, scale.z) / 2}
    if marker.type == Marker.LINE_STRIP and marker.points:
        path = [{"at": (rotation.apply([p.x, p.y, p.z]) + at).tolist()} for p in marker.points]
        return link | {"path": path, "radius": scale.x / 2}
    raise InputError(f"the type is {marker.type}; give a CUBE, CYLINDER, SPHERE, or a LINE_STRIP with points")
