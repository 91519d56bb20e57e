"""The balls and people of a Gazebo world: sending them along their timetables, and where the balls are."""

import math
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped, Quaternion
from rclpy.node import Node
from ros_gz_interfaces.srv import SetEntityPose

from sidestep_description.common import Array
from sidestep_hardware.ros.inbox import Inbox, seconds
from sidestep_hardware.simulation import Ball, World, capsule_poses

_KEPT = 2000  # poses of a ball; Gazebo reports 100 a second
_LOST = 1.0  # s, after which a request is made again
_PERSON_PERIOD = 0.02  # s between a person's poses, each of which takes a request for every capsule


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


class ModelMover:
    """Asks only for changes, so a ball that its timetable leaves at rest can be dragged."""

    def __init__(self, node: Node, service: str, world: World) -> None:
        self._client, self._world = node.create_client(SetEntityPose, service), world
        self._names, self._asked = world.model_names, self._poses(0.0)
        self.waiting: dict[int, tuple[Any, float]] = {}  # by model: its request, and when that was made

    @property
    def ready(self) -> bool:
        return bool(self._client.service_is_ready())

    def forget(self) -> None:
        """Put every model in its place at the next `move`."""
        self._asked[:] = np.nan

    def move(self, t: float) -> None:
        """`t` is the timetables' time."""
        for k, (future, since) in list(self.waiting.items()):
            if future.done() or time.monotonic() > since + _LOST:
                del self.waiting[k]
                if not (future.done() and future.result().success):
                    self._client.remove_pending_request(future)
                    self._asked[k] = np.nan
        for k, pose in enumerate(self._poses(t)):
            if k not in self.waiting and not np.array_equal(pose, self._asked[k]):
                request, (x, y, z, i, j, m, w) = SetEntityPose.Request(), pose.tolist()
                request.entity.name, request.pose.position = self._names[k], Point(x=x, y=y, z=z)
                request.pose.orientation = Quaternion(x=i, y=j, z=m, w=w)
                self._asked[k], self.waiting[k] = pose, (self._client.call_async(request), time.monotonic())

    def _poses(self, t: float) -> Array:
        """(models, 7): each one's position and quaternion."""
        balls = [[*ball.motion(t)[0], 0, 0, 0, 1] for ball in self._world.balls]
        ends, _ = self._world.capsules(_PERSON_PERIOD * math.ceil(t / _PERSON_PERIOD))
        return np.vstack([np.reshape(balls, (-1, 7)), capsule_poses(ends)])
