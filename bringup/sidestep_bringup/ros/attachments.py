"""What the arm carries, for a controller's sidecar: the attachments that the vision nodes are told of."""

import os
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from sidestep_bringup.run.loads import loads_of
from sidestep_controllers import Load
from sidestep_controllers.step.load import with_loads
from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_vision.ros.markers import apply_marker
from sidestep_vision.settings import Attachment

Carry = Callable[[Sequence[Load]], None]


class AttachmentInput:
    """The `fixed` attachments, and those that come and go as markers on the `topics`."""

    def __init__(self, robot: Robot, fixed: Sequence[Attachment], topics: Sequence[str]) -> None:
        self._robot, self._fixed, self._topics = robot, fixed, topics
        self._attached: dict[str, Attachment] = {}
        self.loads = self._checked(self._attached)

    @property
    def attached(self) -> list[str]:
        return list(self._attached)

    def attach(self, name: str, attachment: Attachment) -> None:
        attached = self._attached | {name: attachment}
        self.loads, self._attached = self._checked(attached), attached

    def detach(self, name: str, q: Array | None) -> None:
        self._attached.pop(name, None)
        self.loads = self._checked(self._attached)

    def start(self, node: Node, carry: Carry) -> None:
        """Pairing the spheres takes a while, so a thread of its own does it, in the order of the messages."""
        worker = ThreadPoolExecutor(1)
        for topic in self._topics:
            node.create_subscription(
                MarkerArray, topic, lambda m: worker.submit(self._apply, node, carry, m), 64
            )

    def _checked(self, attached: dict[str, Attachment]) -> list[Load]:
        loads = loads_of(self._robot, [*self._fixed, *attached.values()])
        with_loads(self._robot, loads)
        return loads

    def _apply(self, node: Node, carry: Carry, message: MarkerArray) -> None:
        try:
            before = self.loads
            for marker in message.markers:
                try:
                    apply_marker(marker, self, None)
                except InputError as error:
                    node.get_logger().error(f"Attachment refused: {error}", throttle_duration_sec=1.0)
            if self.loads != before:
                carry(self.loads)
        except Exception:  # the arm must not go on with a load that is lost; without a sidecar, it stops
            traceback.print_exc()
            os._exit(1)
