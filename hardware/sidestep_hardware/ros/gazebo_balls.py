"""The balls of a Gazebo world: where they are, and sending them along their timetables."""

import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from rclpy.node import Node
from ros_gz_interfaces.srv import SetEntityPose

from sidestep_description.common import Array
from sidestep_hardware.ros.inbox import Inbox, seconds
from sidestep_hardware.simulation.world import Ball

_KEPT = 2000  # poses of a ball; Gazebo reports 100 a second
_LOST = 1.0  # s, after which a request is made again


class BallTracks:
    """Where Gazebo has the balls, which a timetable only asks for."""

    def __init__(self, node: Node, balls: Sequence[Ball]) -> None:
        self._inboxes = [
            Inbox(node, PoseStamped, f"/gazebo/ball_{k + 1}/pose", _KEPT) for k in range(len(balls))
        ]
        self._ahead: list[deque[Any]] = [deque(maxlen=_KEPT) for _ in balls]
        self._centres = np.full((len(balls), 3), np.nan)

    def listen(self) -> None:
        for inbox, ahead in zip(self._inboxes, self._ahead, strict=True):
            ahead.extend(inbox.take())

    def at(self, t: float) -> Array:
        """(balls, 3), as last reported by the time `t`, which must not go back. NaN until then."""
        for centre, ahead in zip(self._centres, self._ahead, strict=True):
            while ahead and seconds(ahead[0].header.stamp) <= t:
                place = ahead.popleft().pose.position
                centre[:] = place.x, place.y, place.z
        return self._centres.copy()


class BallMover:
    """Asks only for changes, so a ball that its timetable leaves at rest can be dragged."""

    def __init__(self, node: Node, service: str, balls: Sequence[Ball]) -> None:
        self._client, self._balls = node.create_client(SetEntityPose, service), balls
        self._asked = np.array([ball.places[0] for ball in balls])
        self.waiting: dict[int, tuple[Any, float]] = {}  # by ball: its request, and when that was made

    @property
    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def forget(self) -> None:
        """Put every ball in its place at the next `move`."""
        self._asked[:] = np.nan

    def move(self, t: float) -> None:
        """`t` is the timetables' time."""
        for k, (future, since) in list(self.waiting.items()):
            if future.done() or time.monotonic() > since + _LOST:
                del self.waiting[k]
                if not (future.done() and future.result().success):
                    self._client.remove_pending_request(future)
                    self._asked[k] = np.nan
        for k, ball in enumerate(self._balls):
            place = ball.motion(t)[0]
            if k not in self.waiting and not np.array_equal(place, self._asked[k]):
                request = SetEntityPose.Request()
                request.entity.name, position = f"ball_{k + 1}", request.pose.position
                position.x, position.y, position.z = map(float, place)
                self._asked[k], self.waiting[k] = place, (self._client.call_async(request), time.monotonic())
