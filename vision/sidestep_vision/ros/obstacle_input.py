"""Obstacle depth images and point clouds from their topics."""

import math
import os
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo, Image, PointCloud2

from sidestep_description import InputError
from sidestep_description.common import Camera, DepthFrame, Obstacles
from sidestep_description.linalg import move_points
from sidestep_vision.camera import decode_camera, decode_depth, decode_points, seconds
from sidestep_vision.ros.nodes_input import NodesInput
from sidestep_vision.ros.subscriptions import Frames, MatchedSubscription
from sidestep_vision.settings import Settings
from sidestep_vision.space import Sight, SpaceMap
from sidestep_vision.tracking import Fusion

_SILENT = 0.25  # s


@dataclass(frozen=True)
class Needs:
    """What the controller asks of the vision."""

    space: bool
    camera_timeout: float  # s
    floor: float | None  # m
    fixtures: tuple[float, ...]  # m; six numbers for each box


class ObstacleInput:
    """One thread works on the newest of each input.

    `cameras` gives each depth topic's camera info topic, and `nodes` are the vision nodes behind the topics.
    `needs` reads the Needs from the controller's configuration, which may change while it runs.
    """

    def __init__(
        self,
        cameras: Mapping[str, str],
        clouds: Sequence[str],
        root: str,
        reach: float,
        settings: Settings,
        nodes: Sequence[str],
        needs: Callable[[Any], Needs],
    ) -> None:
        self._cameras, self._clouds, self._root, self._settings = cameras, clouds, root, settings
        self._fusion = Fusion(list(cameras), clouds, settings, reach)
        self._infos: dict[str, CameraInfo] = {}
        self._waiting: dict[str, Any] = {}
        self._heard = dict.fromkeys([*cameras, *clouds], -np.inf)
        self._news = threading.Event()
        self._nodes, self._reach, self._read_needs = NodesInput(nodes, self._news.set), reach, needs
        self._needs: Needs | None = None
        self._map: SpaceMap | None = None

    def warm_up(self, configuration: Any) -> None:
        """Compile or load the kernels, on a square that comes nearer."""
        fusion = Fusion(["one", "two"], ["cloud"], self._settings, 1.0)
        for count in range(3):
            depth = np.full((48, 64), np.inf, np.float32)
            depth[16:32, 24:40] = 1.0 - 0.01 * count
            for name in ("one", "two"):
                camera = Camera(name, 64, 48, 60.0, 60.0, 32.0, 24.0, np.eye(4))
                fusion.add_frame(DepthFrame(camera, 0.03 * count, depth))
            fusion.add_points("cloud", 0.03 * count, fusion.obstacles().points)
        self._serve(configuration)
        if self._map:
            sight = Sight(0.0, 0.2, np.eye(3, 4), np.ones((2, 2), np.uint16), np.ones((1, 4)))
            SpaceMap(["one"], 1.0, None, (), ()).add("one", sight)

    def start(
        self,
        node: Node,
        see: Callable[[Obstacles], None],
        wanted: Callable[[], bool],
        now: Callable[[], float],
        configuration: Callable[[], Any],
    ) -> None:
        """`now` is the controller's time."""
        self._serve(configuration())
        see(self._obstacles())
        self._nodes.start(node, lambda: self._map is not None)
        for depth, info in self._cameras.items():
            MatchedSubscription(node, Image, depth, partial(self._hear, depth))
            MatchedSubscription(node, CameraInfo, info, partial(self._infos.__setitem__, depth))
        for cloud in self._clouds:
            MatchedSubscription(node, PointCloud2, cloud, partial(self._hear, cloud))
        arguments = (Frames(node, self._root), see, wanted, now, configuration)
        threading.Thread(target=self._work, args=arguments, daemon=True).start()

    def _serve(self, configuration: Any) -> None:
        """A map that is new knows nothing, so it is kept for as long as the cell is the same."""
        before, needs = self._needs, self._read_needs(configuration)
        if not (needs.space and self._nodes.cameras):
            self._map = None
        elif not (self._map and before and (before.floor, before.fixtures) == (needs.floor, needs.fixtures)):
            self._map = SpaceMap(
                self._nodes.cameras, self._reach, needs.floor, needs.fixtures, self._settings.empty
            )
        self._needs = needs
        self._fusion.serve(space=self._map, camera_timeout=needs.camera_timeout)

    def _hear(self, name: str, message: Any) -> None:
        self._waiting[name], self._heard[name] = message, time.monotonic()
        self._news.set()

    def _work(
        self,
        frames: Frames,
        see: Callable[[Obstacles], None],
        wanted: Callable[[], bool],
        now: Callable[[], float],
        configuration: Callable[[], Any],
    ) -> None:
        try:
            while True:
                woken = self._news.wait(_SILENT)
                self._news.clear()
                if not wanted():
                    continue
                self._serve(configuration())
                names = list(self._waiting)
                for name in names:
                    self._add(name, self._waiting.pop(name), frames, now())
                if names or not woken or self._nodes.fault:
                    see(self._obstacles())
                self._nodes.add_sights(self._fusion)  # last: the obstacles must not wait for the map
        except Exception:  # the host notices a dead process, but not a dead thread
            traceback.print_exc()
            os._exit(1)

    def _add(self, name: str, message: Any, frames: Frames, now: float) -> None:
        stamp = seconds(message.header.stamp)
        try:
            pose = frames.root_from(message.header)
            if name in self._clouds:
                self._fusion.add_points(name, stamp, move_points(pose, decode_points(message)), now)
            elif name in self._infos:
                camera = decode_camera(name, self._infos[name], message, pose)
                self._fusion.add_frame(DepthFrame(camera, stamp, decode_depth(message)), now)
            else:
                self._fusion.reject(name, f"has no camera info on {self._cameras[name]}")
        except InputError as error:
            self._fusion.reject(name, f"cannot be used: {error}")

    def _obstacles(self) -> Obstacles:
        obstacles = self._fusion.obstacles()
        if fault := self._nodes.fault:
            return replace(obstacles, seen_at=-math.inf, trouble=fault)
        silent = [name for name, heard in self._heard.items() if time.monotonic() - heard > _SILENT]
        return replace(obstacles, trouble=f"nothing comes on {', '.join(silent)}") if silent else obstacles
