"""For a controller's sidecar: the attachments that the vision nodes are told of, and MoveIt's scene."""

import os
import traceback
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

from rclpy.node import Node
from visualization_msgs.msg import MarkerArray

from sidestep_bringup.run.loads import loads_of
from sidestep_controllers import Load
from sidestep_controllers.step.load import with_loads
from sidestep_controllers.step.safety.solids import MAX_SCENE
from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_description.geometry import Solid
from sidestep_vision.ros.markers import FROM_SCENE, apply_marker
from sidestep_vision.ros.planning_scene import follow_scene
from sidestep_vision.ros.scene_shapes import Scene
from sidestep_vision.settings import Attachment

Carry = Callable[[Sequence[Load]], None]
Surround = Callable[[Sequence[Solid] | None, str], None]


class AttachmentInput:
    """The `fixed` attachments, and those that come and go as markers on the `topics` or in the `scene`."""

    def __init__(self, robot: Robot, fixed: Sequence[Attachment], topics: Sequence[str], scene: str) -> None:
        self._robot, self._fixed, self._topics, self._scene = robot, fixed, topics, scene
        self._attached: dict[str, Attachment] = {}
        self._counts = ""  # as last logged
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

    def start(self, node: Node, carry: Carry, surround: Surround) -> None:
        """Pairing the spheres takes a while, so a thread of its own does it, in the order of the messages."""
        worker = ThreadPoolExecutor(1)
        for topic in self._topics:
            node.create_subscription(
                MarkerArray, topic, lambda m: worker.submit(self._apply, node, carry, m), 64
            )
        follow_scene(
            node, self._scene, lambda scene: worker.submit(self._take, node, carry, surround, scene).result()
        )

    def _take(self, node: Node, carry: Carry, surround: Surround, scene: Scene) -> None:
        """All of it, or nothing."""
        attached = {name: one for name, one in self._attached.items() if not name.startswith(FROM_SCENE)}
        try:
            attached |= {FROM_SCENE + name: one for name, one in scene.attachments().items()}
            solids, loads = scene.solids(self._robot, MAX_SCENE), self._checked(attached)
        except InputError as error:
            node.get_logger().error(f"The planning scene is refused: {error}", throttle_duration_sec=5.0)
            self._counts = ""
            surround(None, f"{error}; to go without it, set obstacles.planning_scene to ''")
            return
        if loads != self.loads:
            carry(loads)
        self.loads, self._attached = loads, attached
        surround(solids, "")
        counts = f"{len(scene.world)} objects, and {len(scene.attached)} attached"
        if counts != self._counts:
            node.get_logger().info(f"Took the planning scene: {counts}")
        self._counts = counts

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
