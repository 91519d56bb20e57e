"""Topics that are read when they are needed. Waking Python 500 times a second costs too much."""

from typing import Any

from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy


class Inbox:
    """Keeps the newest `depth` messages; with room for one, it does not ask for lost ones again."""

    def __init__(self, node: Node, kind: Any, topic: str, depth: int = 1) -> None:
        qos = QoSProfile(depth=depth)
        if depth == 1:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        group = MutuallyExclusiveCallbackGroup()
        self._subscription = node.create_subscription(kind, topic, print, qos, callback_group=group)
        group.beginning_execution(self._subscription)  # for ever busy, so that no executor takes from it
        self._kind, self._depth, self._newest = kind, depth, None

    def take(self) -> list[Any]:
        """What has come since the last call."""
        found: list[Any] = []
        with self._subscription.handle:
            while len(found) < self._depth and (
                taken := self._subscription.handle.take_message(self._kind, False)
            ):
                found.append(taken[0])
        self._newest = found[-1] if found else self._newest
        return found

    def newest(self) -> Any:
        """None until one has come."""
        self.take()
        return self._newest


def seconds(time: Any) -> float:
    """Of a Time or Duration message."""
    return float(time.sec + time.nanosec * 1e-9)
