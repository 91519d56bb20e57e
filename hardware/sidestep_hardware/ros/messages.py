"""Simulated cameras and balls as ROS messages."""

import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from sidestep_description.common import Array, Camera, DepthFrame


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
    image.data = array.array("B", frame.depth.astype("<f4").tobytes())
    projection = np.array([[c.fx, 0, c.cx, 0], [0, c.fy, c.cy, 0], [0, 0, 1, 0]])
    matrices = {"k": projection[:, :3].ravel(), "r": np.eye(3).ravel(), "p": projection.ravel()}
    return image, CameraInfo(**shared, distortion_model="plumb_bob", d=[0.0] * 5, **matrices)


def surfaces(centres: Array, radii: Sequence[float], root: str, stamp: float) -> Any:
    """A cloud that covers each ball evenly, with points about 2 cm apart."""
    parts = []
    for centre, radius in zip(centres, radii, strict=True):
        count = int(np.clip(4 * np.pi * radius**2 / 0.02**2, 12, 5000))
        z, angle = np.linspace(-1, 1, count), np.arange(count) * np.pi * (3 - 5**0.5)
        across = np.sqrt(1 - z * z)
        parts.append(centre + radius * np.column_stack([across * np.cos(angle), across * np.sin(angle), z]))
    points = np.vstack(parts).astype("<f4")
    fields = [
        PointField(name=n, offset=4 * i, datatype=PointField.FLOAT32, count=1) for i, n in enumerate("xyz")
    ]
    cloud = PointCloud2(height=1, width=len(points), fields=fields, point_step=12, row_step=points.nbytes)
    cloud.header = Header(stamp=Time(seconds=stamp).to_msg(), frame_id=root)
    cloud.data = array.array("B", points.tobytes())
    return cloud


def balls(centres: Array, radii: Sequence[float], root: str) -> Any:
    markers = []
    for k, (centre, radius) in enumerate(zip(centres, radii, strict=True)):
        marker = Marker(header=Header(frame_id=root), ns="balls", id=k, type=Marker.SPHERE)
        marker.pose.position, marker.scale = (
            Point(**_xyzw(centre)),
            Vector3(**_xyzw(np.full(3, 2.0 * radius))),
        )
        marker.color = ColorRGBA(r=0.1, g=0.8, b=0.2, a=1.0)
        markers.append(marker)
    return MarkerArray(markers=markers)
