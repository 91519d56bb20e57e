"""Obstacle depth images and point clouds from their topics."""

import os
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from sidestep_description import InputError
from sidestep_description.common import Camera, DepthFrame, Obstacles
from sidestep_description.linalg import move_points
from sidestep_vision.camera import decode_camera, decode_depth, decode_points, seconds
from sidestep_vision.ros.subscriptions import Frames, MatchedSubscription
from sidestep_vision.settings import Settings
from sidestep_vision.tracking import Fusion

_SILENT = 0.25  # s


class ObstacleInput:
    """`cameras` gives each depth topic's camera info topic. One thread works on the newest of each input."""

    def __init__(
        self, cameras: Mapping[str, str], clouds: Sequence[str], root: str, reach: float, settings: Settings
    ) -> None:
        self._cameras, self._clouds, self._root, self._settings = cameras, clouds, root, settings
        self._fusion = Fusion(list(cameras), clouds, settings, reach)
        self._infos: dict[str, CameraInfo] = {}
        self._waiting: dict[str, Any] = {}
        self._heard = dict.fromkeys([*cameras, *clouds], -np.inf)
        self._news = threading.Event()

    def warm_up(self) -> None:
        """Compile or load the kernels, on a square that comes nearer."""
        fusion = Fusion(["one", "two"], ["cloud"], self._settings, 1.0)
        for count in range(3):
            depth = np.full((48, 64), np.inf, np.float32)
            depth[16:32, 24:40] = 1.0 - 0.01 * count
            for name in ("one", "two"):
                camera = Camera(name, 64, 48, 60.0, 60.0, 32.0, 24.0, np.eye(4))
                fusion.add_frame(DepthFrame(camera, 0.03 * count, depth))
            fusion.add_points("cloud", 0.03 * count, fusion.obstacles().points)

    def start(self, node: Node, see: Callable[[Obstacles], None], wanted: Callable[[], bool]) -> None:
        see(self._obstacles())
        for depth, info in self._cameras.items():
            MatchedSubscription(node, Image, depth, partial(self._hear, depth))
            MatchedSubscription(node, CameraInfo, info, partial(self._infos.__setitem__, depth))
        for cloud in self._clouds:
            MatchedSubscription(node, PointCloud2, cloud, partial(self._hear, cloud))
        arguments = (Frames(node, self._root), see, wanted)
        threading.Thread(target=self._work, args=arguments, daemon=True).start()

    def _hear(self, name: str, message: Any) -> None:
        self._waiting[name], self._heard[name] = message, time.monotonic()
        self._news.set()

    def _work(self, frames: Frames, see: Callable[[Obstacles], None], wanted: Callable[[], bool]) -> None:
        try:
            while True:
                self._news.wait(_SILENT)
                self._news.clear()
                if wanted():
                    for name in list(self._waiting):
                        self._add(name, self._waiting.pop(name), frames)
                    see(self._obstacles())
        except Exception:  # the host notices a dead process, but not a dead thread
            traceback.print_exc()
            os._exit(1)

    def _add(self, name: str, message: Any, frames: Frames) -> None:
        stamp = seconds(message.header.stamp)
        try:
            pose = frames.root_from(message.header)
            if name in self._clouds:
                self._fusion.add_points(name, stamp, move_points(pose, decode_points(message)))
            elif name in self._infos:
                camera = decode_camera(name, self._infos[name], message, pose)
                self._fusion.add_frame(DepthFrame(camera, stamp, decode_depth(message)))
            else:
                self._fusion.reject(name, f"has no camera info on {self._cameras[name]}")
        except InputError as error:
            self._fusion.reject(name, f"cannot be used: {error}")

    def _obstacles(self) -> Obstacles:
        obstacles = self._fusion.obstacles()
        silent = [name for name, heard in self._heard.items() if time.monotonic() - heard > _SILENT]
        return replace(obstacles, trouble=f"nothing comes on {', '.join(silent)}") if silent else obstacles
