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
from sidestep_description.common import DepthFrame, Obstacles
from sidestep_description.linalg import move_points
from sidestep_vision.camera import decode_camera, decode_depth, decode_points, seconds
from sidestep_vision.options import rectified_by_name
from sidestep_vision.ros.nodes_input import NodesInput
from sidestep_vision.ros.subscriptions import Frames, MatchedSubscription, arrival
from sidestep_vision.settings import Settings
from sidestep_vision.space import SpaceMap
from sidestep_vision.tracking import Fusion
from sidestep_vision.warming import warm_fusion, warm_space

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
        self._node: Any = None
        self._infos: dict[str, MatchedSubscription] = {}
        self._subscriptions: list[MatchedSubscription] = []
        self._waiting: dict[str, Any] = {}
        self._heard = dict.fromkeys([*cameras, *clouds], -np.inf)
        self._news = threading.Event()
        self._nodes, self._reach, self._read_needs = NodesInput(nodes, self._news.set), reach, needs
        self._needs: Needs | None = None
        self._map: SpaceMap | None = None

    def warm_up(self, configuration: Any) -> None:
        warm_fusion(self._settings)
        self._serve(configuration)
        if self._map:
            warm_space()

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
        self._node = node
        self._nodes.start(node)
        self.listen(wanted())
        arguments = (Frames(node, self._root), see, wanted, now, configuration)
        threading.Thread(target=self._work, args=arguments, daemon=True).start()

    def listen(self, on: bool) -> None:
        """Subscribe to the sensors, or leave them: each subscriber costs both ends a copy of every image."""
        node = self._node
        if on and not self._subscriptions:
            self._nodes.subscribe(node, lambda: self._map is not None)
            self._infos = {
                depth: MatchedSubscription(node, CameraInfo, info) for depth, info in self._cameras.items()
            }
            kinds = dict.fromkeys(self._cameras, Image) | dict.fromkeys(self._clouds, PointCloud2)
            self._subscriptions = [
                *self._infos.values(),
                *(
                    MatchedSubscription(node, kind, name, partial(self._hear, name))
                    for name, kind in kinds.items()
                ),
            ]
        elif not on and self._subscriptions:
            self._nodes.unsubscribe(node)
            while self._subscriptions:
                self._subscriptions.pop().close()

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

    def _hear(self, name: str, message: Any, info: Any) -> None:
        self._waiting[name], self._heard[name] = (message, arrival(self._node, info)), time.monotonic()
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
                    self._waiting.clear()
                    continue
                self._serve(configuration())
                names, arrivals = list[str](), list[float]()
                # What comes meanwhile from another input joins in, as fusing costs half as much as a frame.
                while name := next((one for one in list(self._waiting) if one not in names), None):
                    names.append(name)
                    message, came = self._waiting.pop(name)
                    if self._add(name, message, frames, now()):
                        # The node's clock is the wall's, and the controller's may be a simulator's.
                        came += now() - self._node.get_clock().now().nanoseconds * 1e-9
                        arrivals += self._nodes.arrivals(name, message.header.stamp, came)
                if names or not woken or self._nodes.fault:
                    see(replace(self._obstacles(), arrivals=tuple(arrivals)))
                self._nodes.add_sights(self._fusion)  # last: the obstacles must not wait for the map
        except Exception:  # the host notices a dead process, but not a dead thread
            traceback.print_exc()
            os._exit(1)

    def _add(self, name: str, message: Any, frames: Frames, now: float) -> bool:
        """Whether it could be used."""
        stamp = seconds(message.header.stamp)
        try:
            pose = frames.root_from(message.header)
            if name in self._clouds:
                self._fusion.add_points(name, stamp, move_points(pose, decode_points(message)), now)
            elif (info := self._infos[name].newest()) is not None:
                camera = decode_camera(name, info, message, pose, rectified_by_name(name))
                self._fusion.add_frame(DepthFrame(camera, stamp, decode_depth(message)), now)
            else:
                self._fusion.reject(name, f"has no camera info on {self._cameras[name]}")
                return False
        except InputError as error:
            self._fusion.reject(name, f"cannot be used: {error}")
            return False
        return True

    def _obstacles(self) -> Obstacles:
        obstacles = self._fusion.obstacles()
        if fault := self._nodes.fault:
            return replace(obstacles, seen_at=-math.inf, trouble=fault)
        silent = [name for name, heard in self._heard.items() if time.monotonic() - heard > _SILENT]
        return replace(obstacles, trouble=f"nothing comes on {', '.join(silent)}") if silent else obstacles
