"""Simulated cameras and balls as ROS messages."""

import array
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Quaternion, TransformStamped, Vector3
from rclpy.time import Time
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from sidestep_description.robot import Array
from sidestep_description.sensing import Camera, DepthFrame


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
