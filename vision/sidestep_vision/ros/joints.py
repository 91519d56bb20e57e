"""Joint states, taken from their queue when a frame needs them. Waking for each would cost too much."""

import math
import time

import numpy as np
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState

from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_vision.camera import JointHistory, OtherJoints, seconds
from sidestep_vision.ros.subscriptions import NeverRun, take

_QUEUE = 1000  # messages
_PATIENCE = 0.02  # s that the joint state of an image's time may come after the image


class JointInput:
    """Joints match by name, and may be spread over several publishers. Use it from one thread."""

    def __init__(self, node: Node, max_skew: float) -> None:
        qos = QoSProfile(depth=_QUEUE, reliability=ReliabilityPolicy.BEST_EFFORT)  # hears either kind
        self._subscription = node.create_subscription(
            JointState, "joint_states", lambda _: None, qos, callback_group=NeverRun()
        )
        self.topic: str = self._subscription.topic_name
        self._max_skew = max_skew
        self._history: JointHistory | None = None
        self._others: OtherJoints | None = None
        self._names: tuple[str, ...] = ()
        self._latest: dict[str, tuple[float, float]] = {}  # each joint's stamp and position
        self.stamp = -math.inf  # of the newest whole state
        self.heard = -math.inf  # when that came, on the steady clock

    def follow(self, robot: Robot) -> None:
        self._history, self._names = JointHistory(robot.joints), robot.joint_names
        self._others = OtherJoints(robot)

    @property
    def newest(self) -> Array | None:
        return self._history.newest if self._history else None

    def drain(self) -> None:
        for message in take(self._subscription):
            self._add(message)

    def at(self, stamp: float) -> Array:
        """The joints at an image's stamp. Raises InputError."""
        end = time.monotonic() + _PATIENCE
        self.drain()
        while 0 < stamp - self.stamp < 1 and time.monotonic() < end:
            time.sleep(0.002)
            self.drain()
        if self._history and (q := self._history.at(stamp, self._max_skew)) is not None:
            return q
        if self._history and (jump := self._history.fault(stamp)):
            raise InputError(f"cannot place the arm by {self.topic}: {jump}")
        if missing := [name for name in self._names if name not in self._latest]:
            raise InputError(f"hears no position of {', '.join(missing)} on {self.topic}")
        if time.monotonic() - self.heard > 1:
            raise InputError(f"hears no more of the arm on {self.topic}")
        hint = (
            "one is on a simulator's clock: set use_sim_time"
            if abs(stamp - self.stamp) > 1e6
            else "check the clocks"
        )
        raise InputError(
            f"drops its frames, as no joint state is within {self._max_skew:g} s: an image is stamped "
            f"{stamp:.2f} s and the newest state {self.stamp:.2f} s; {hint}"
        )

    def others(self, stamp: float) -> dict[str, float]:
        """The known joints that are not the arm's."""
        return self._others.at(stamp) if self._others else {}

    def _add(self, message: JointState) -> None:
        stamp = seconds(message.header.stamp)
        if self._others:
            self._others.add(stamp, zip(message.name, message.position, strict=False))
        news = {
            n: (stamp, q) for n, q in zip(message.name, message.position, strict=False) if n in self._names
        }
        self._latest |= news
        if self._history and news and len(self._latest) == len(self._names):
            stamps, q = zip(*(self._latest[name] for name in self._names), strict=True)
            if max(stamps) - min(stamps) <= self._max_skew:
                self._history.add(stamp, np.array(q))
                self.stamp, self.heard = stamp, time.monotonic()
