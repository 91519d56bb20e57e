"""What sidestep's own vision nodes tell the controller besides obstacles: their faults, and their sights."""

import re
import threading
from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import TimeReference
from std_msgs.msg import String, UInt8MultiArray

from sidestep_description import InputError
from sidestep_vision.camera import seconds
from sidestep_vision.ros.subscriptions import MatchedSubscription, NeverRun, take
from sidestep_vision.space import FORMAT, Sight
from sidestep_vision.tracking import Fusion

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_RECEIPTS = 4  # arrival times kept for each node


def nodes_behind(topics: Sequence[str]) -> list[str]:
    """The vision nodes that publish some of these obstacle topics, if they are named as a cell's are."""
    found = (re.fullmatch(r"((?:.*/)?vision/\w+)/obstacle/(?:image_raw|points)", topic) for topic in topics)
    return list(dict.fromkeys(match[1] for match in found if match))


class NodesInput:
    """The executor files what comes, and calls `wake`. The worker hands it to the fusion."""

    def __init__(self, nodes: Sequence[str], wake: Callable[[], None]) -> None:
        self._nodes, self._wake = nodes, wake
        self._faults = dict.fromkeys(nodes, "")
        self._sights: dict[str, Any] = {}
        self._subscriptions: list[MatchedSubscription] = []
        self._receipts: dict[str, Any] = {}
        self._arrivals: dict[str, deque[TimeReference]] = {name: deque(maxlen=_RECEIPTS) for name in nodes}
        self._timer: Any = None
        self._asking = threading.Lock()  # the timer runs in the executor's thread

    def start(self, node: Node) -> None:
        for name in self._nodes:
            node.create_subscription(String, f"{name}/fault", partial(self._hear_fault, name), LATCHED)

    def subscribe(self, node: Node, sights_wanted: Callable[[], bool]) -> None:
        """A node works out its sights only for a subscriber, so they are not asked for until wanted."""

        def ask() -> None:
            with self._asking:
                for name in (
                    self._nodes if self._timer and sights_wanted() and not self._subscriptions else ()
                ):
                    hear = partial(self._hear, self._sights, name)
                    self._subscriptions.append(
                        MatchedSubscription(node, UInt8MultiArray, f"{name}/sight", hear)
                    )

        qos = QoSProfile(depth=_RECEIPTS, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._receipts = {
            name: node.create_subscription(
                TimeReference, f"{name}/arrival", lambda _: None, qos, callback_group=NeverRun()
            )
            for name in self._nodes
        }
        self._timer = node.create_timer(0.25, ask)
        ask()

    def unsubscribe(self, node: Node) -> None:
        with self._asking:
            node.destroy_timer(self._timer)
            self._timer = None
        for subscription in self._receipts.values():
            node.destroy_subscription(subscription)
        while self._subscriptions:
            self._subscriptions.pop().close()

    def arrivals(self, topic: str, stamp: Any, own: float) -> list[float]:
        """When the image behind a message reached its node, if that has said. With no node it is `own`."""
        for name, subscription in self._receipts.items():
            if topic.lstrip("/").startswith(f"{name.lstrip('/')}/"):
                self._arrivals[name].extend(take(subscription))
                return [seconds(one.time_ref) for one in self._arrivals[name] if one.header.stamp == stamp][
                    -1:
                ]
        return [own]

    @property
    def fault(self) -> str:
        """The nodes' calibration faults, or ""."""
        return "; ".join(f"camera '{_camera(name)}' {fault}" for name, fault in self._faults.items() if fault)

    @property
    def cameras(self) -> list[str]:
        return [_camera(name) for name in self._nodes]

    def add_sights(self, fusion: Fusion) -> None:
        for name in list(self._sights):
            message = self._sights.pop(name)
            try:
                if (label := "".join(size.label for size in message.layout.dim)) != FORMAT:
                    raise InputError(
                        f"its format is '{label}', not '{FORMAT}'; update sidestep on both machines"
                    )
                fusion.add_sight(_camera(name), Sight.unpack(bytes(message.data)))
            except InputError as error:
                fusion.reject_sight(_camera(name), f"sends a sight that cannot be used: {error}")

    def _hear(self, kept: dict[str, Any], name: str, news: Any, _: Any = None) -> None:
        kept[name] = news
        self._wake()

    def _hear_fault(self, name: str, message: String) -> None:
        self._hear(self._faults, name, message.data)


def _camera(node: str) -> str:
    return node.removeprefix("/").removeprefix("vision/")
