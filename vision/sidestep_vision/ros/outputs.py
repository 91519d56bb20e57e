"""What a camera's node publishes. Only what somebody listens to is worked out."""

import math
from array import array
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray
from rclpy.node import Node
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image, PointCloud2, PointField, TimeReference
from std_msgs.msg import Header, MultiArrayDimension, MultiArrayLayout, String, UInt8MultiArray

from sidestep_description.common import Camera
from sidestep_vision.ros.nodes_input import LATCHED
from sidestep_vision.segmentation import OBSTACLE, SCENE, WORKPIECE, Labelled, Station, layer, overlay
from sidestep_vision.settings import Settings
from sidestep_vision.space import FORMAT, Sight, is_due, sight_of
from sidestep_vision.tracking import RADIUS, look, thin

_LAYERS = {"obstacle": OBSTACLE, "workpiece": WORKPIECE, "scene": SCENE}
_MOST_POINTS = 2048  # 32 kB


class Outputs:
    """Reliable, which serves subscribers of either kind, and only ever the newest."""

    def __init__(self, node: Node, settings: Settings) -> None:
        kinds = {f"{name}/image_raw": Image for name in _LAYERS}
        kinds |= {f"{name}/camera_info": CameraInfo for name in _LAYERS}
        kinds |= {"obstacle/points": PointCloud2, "labels": Image, "overlay": Image, "sight": UInt8MultiArray}
        kinds |= {"arrival": TimeReference}
        self._publishers = {name: node.create_publisher(kind, f"~/{name}", 1) for name, kind in kinds.items()}
        self._settings, self._sighted = settings, -math.inf
        self._images: dict[str, Image] = defaultdict(Image)  # by encoding
        self._faults, self._fault = node.create_publisher(String, "~/fault", LATCHED), ""
        self._faults.publish(String())

    def tell(self, fault: str) -> None:
        """Publish a calibration fault when it begins, and "" when it ends."""
        if fault != self._fault:
            self._fault = fault
            self._faults.publish(String(data=fault))

    def publish(
        self, result: Labelled, raw: NDArray[Any], header: Header, station: Station, arrived: float
    ) -> None:
        """`raw` is the image in its own unit, which the three depth images keep. `arrived` is in s."""
        wanted = {name: out for name, out in self._publishers.items() if out.get_subscription_count()}
        encoding = "32FC1" if raw.dtype.kind == "f" else "16UC1"
        if out := wanted.get("arrival"):  # first, so that it is there when the obstacles are
            out.publish(TimeReference(header=header, time_ref=Time(seconds=max(arrived, 0.0)).to_msg()))
        if out := wanted.get("obstacle/points"):
            out.publish(
                _cloud(
                    result, self._settings.resolution, Header(stamp=header.stamp, frame_id=station.robot.root)
                )
            )
        for name, label in _LAYERS.items():
            if out := wanted.get(f"{name}/camera_info"):
                out.publish(_info(result.given.camera, header))
            if out := wanted.get(f"{name}/image_raw"):
                out.publish(self._image(layer(raw, result.given_labels, label), encoding, header))
        if (out := wanted.get("sight")) and is_due(result.frame.stamp, self._sighted):
            self._sighted = result.frame.stamp
            out.publish(_sight(result, station, self._settings.min_range))
        if out := wanted.get("labels"):
            out.publish(self._image(result.given_labels, "mono8", header))
        if out := wanted.get("overlay"):
            out.publish(self._image(overlay(result.given.depth, result.given_labels), "bgr8", header))

    def _image(self, pixels: NDArray[Any], encoding: str, header: Header) -> Image:
        """The same message each time, as rclpy would copy a new one's pixels twice more."""
        image = self._images[encoding]
        if len(image.data) != pixels.nbytes:
            image.data = array("B", bytes(pixels.nbytes))
        np.ndarray(pixels.shape, pixels.dtype.newbyteorder("<"), image.data)[:] = pixels
        image.header, image.encoding, image.step = header, encoding, pixels.nbytes // len(pixels)
        image.height, image.width = pixels.shape[:2]
        return image


def _bytes(values: NDArray[Any]) -> "array[int]":
    data = array("B")  # rclpy takes this type whole, and checks any other byte by byte
    data.frombytes(
        np.ascontiguousarray(values, values.dtype.newbyteorder("<")).reshape(-1).view(np.uint8).data
    )
    return data


def _sight(result: Labelled, station: Station, min_range: float) -> UInt8MultiArray:
    sight = Sight.blank(result.frame.stamp)
    if result.q is not None:
        sight = sight_of(
            result.frame, result.labels, result.arm, station.segmenter.balls(result.q), min_range
        )
    data = array("B", sight.pack())
    size = MultiArrayDimension(label=FORMAT, size=len(data), stride=len(data))
    return UInt8MultiArray(layout=MultiArrayLayout(dim=[size]), data=data)


def _info(camera: Camera, header: Header) -> CameraInfo:
    k = np.array([[camera.fx, 0, camera.cx], [0, camera.fy, camera.cy], [0, 0, 1]])
    lens = {"k": k.ravel(), "r": np.eye(3).ravel(), "p": (k @ np.eye(3, 4)).ravel()}
    bend = {"distortion_model": camera.distortion.model, "d": [*camera.distortion.coefficients] or [0.0] * 5}
    return CameraInfo(header=header, height=camera.height, width=camera.width, **lens, **bend)


def _cloud(result: Labelled, resolution: float, header: Header) -> PointCloud2:
    """Balls that cover every obstacle pixel."""
    _, rows = look(result.frame, result.labels == OBSTACLE, result.arm)
    if len(rows):
        rows, _ = thin(rows, resolution, _MOST_POINTS)
    names = ("x", "y", "z", "radius")
    fields = [
        PointField(name=n, offset=4 * k, datatype=PointField.FLOAT32, count=1) for k, n in enumerate(names)
    ]
    sizes = {"height": 1, "width": len(rows), "point_step": 16, "row_step": 16 * len(rows)}
    data = _bytes(rows[:, : RADIUS + 1].astype(np.float32))
    return PointCloud2(header=header, fields=fields, data=data, is_dense=True, **sizes)
