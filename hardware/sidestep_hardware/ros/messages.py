"""Simulated cameras, balls and people as ROS messages."""

import array
import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker

from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_hardware.simulation import CAPSULES, capsule_colour, capsule_poses


def _optical_frame(camera: Camera) -> str:
    return f"{camera.name}_optical_frame"


def _xyzw(values: Array) -> dict[str, float]:
    return dict(zip("xyzw", values.tolist(), strict=False))


def mounting(camera: Camera, root: str) -> Any:
    message = TransformStamped(header=Header(frame_id=root), child_frame_id=_optical_frame(camera))
    message.transform.translation = Vector3(**_xyzw(camera.root_from_optical[:3, 3]))
    rotation = Rotation.from_matrix(camera.root_from_optical[:3, :3])
    message.transform.rotation = Quaternion(**_xyzw(rotation.as_quat()))
    return message


def image_and_info(frame: DepthFrame, stamp: float) -> tuple[Any, Any]:
    c = frame.camera
    header = Header(stamp=Time(seconds=stamp).to_msg(), frame_id=_optical_frame(c))
    shared = {"header": header, "width": c.width, "height": c.height}
    image = Image(**shared, encoding="32FC1", step=4 * c.width)
    image.data.frombytes(np.ascontiguousarray(frame.depth, "<f4").data.cast("B"))  # one copy, not three
    projection = np.array([[c.fx, 0, c.cx, 0], [0, c.fy, c.cy, 0], [0, 0, 1, 0]])
    matrices = {"k": projection[:, :3].ravel(), "r": np.eye(3).ravel(), "p": projection.ravel()}
    return image, CameraInfo(**shared, distortion_model="plumb_bob", d=[0.0] * 5, **matrices)


def surfaces(ends: Array, radii: Sequence[float], root: str, stamp: float) -> Any:
    """A cloud that covers each capsule evenly, with points about 2 cm apart. A ball's two `ends` are one."""
    parts = []
    for (a, b), pose, radius in zip(ends, capsule_poses(ends), radii, strict=True):
        # Each slice along the axis has the same area, on the ends as on the side.
        half = np.linalg.norm(b - a) / 2
        count = int(np.clip(4 * np.pi * radius * (radius + half) / 0.02**2, 12, 5000))
        z, angle = np.linspace(-1, 1, count) * (radius + half), np.arange(count) * np.pi * (3 - 5**0.5)
        across = np.sqrt(np.maximum(radius**2 - (z - z.clip(-half, half)) ** 2, 0))
        own = np.column_stack([across * np.cos(angle), across * np.sin(angle), z])
        parts.append(pose[:3] + Rotation.from_quat(pose[3:]).apply(own))
    points = np.vstack(parts).astype("<f4")
    fields = [
        PointField(name=n, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, n in enumerate("xyz")
    ]
    cloud = PointCloud2(height=1, width=len(points), fields=fields, point_step=12, row_step=points.nbytes)
    cloud.header = Header(stamp=Time(seconds=stamp).to_msg(), frame_id=root)
    cloud.data = array.array("B", points.tobytes())
    return cloud


def balls(centres: Array, radii: Sequence[float], root: str) -> list[Any]:
    shapes = [
        (Marker.SPHERE, np.append(centre, (0, 0, 0, 1)), np.full(3, 2.0 * radius), (0.1, 0.8, 0.2))
        for centre, radius in zip(centres, radii, strict=True)
    ]
    return _markers("balls", shapes, root)


def people(ends: Array, radii: Array, root: str) -> list[Any]:
    shapes = []
    for part, (a, b), pose, radius in zip(cycle(CAPSULES), ends, capsule_poses(ends), radii):
        size = np.full(3, 2 * radius)
        shapes += [(Marker.SPHERE, np.append(end, pose[3:]), size, capsule_colour(part)) for end in (a, b)]
        shapes += [
            (Marker.CYLINDER, pose, np.append(size[:2], max(math.dist(a, b), 1e-3)), capsule_colour(part))
        ]
    return _markers("people", shapes, root)


def _markers(
    name: str, shapes: list[tuple[int, Array, Array, tuple[float, float, float]]], root: str
) -> list[Any]:
    """A shape is its type, its position and quaternion, its size and its colour."""
    markers = []
    for k, (kind, pose, size, (r, g, b)) in enumerate(shapes):
        marker = Marker(header=Header(frame_id=root), ns=name, id=k, type=kind, scale=Vector3(**_xyzw(size)))
        marker.pose.position, marker.pose.orientation = (
            Point(**_xyzw(pose[:3])),
            Quaternion(**_xyzw(pose[3:])),
        )
        marker.color = ColorRGBA(r=r, g=g, b=b, a=1.0)
        markers.append(marker)
    return markers
