"""Following MoveIt's planning scene, where MoveIt is installed."""

import atexit
import functools
import os
import threading
import time
import traceback
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from sidestep_description import InputError
from sidestep_description.common import Array
from sidestep_vision.ros.markers import FROM_SCENE, Carrier
from sidestep_vision.ros.scene_shapes import Scene
from sidestep_vision.settings import Attachment

_LOOK = 0.5  # s between looks at whether MoveIt has come or gone
_PATIENCE = 10.0  # s for its answer
_QUEUE = 100  # messages, as many as it keeps


def attach_just(wanted: Mapping[str, Attachment], carrier: Carrier, q: Array | None) -> None:
    """Make these the scene's attachments, the arm being at `q`. Raises InputError."""
    for name in carrier.attached:
        if name.startswith(FROM_SCENE) and name.removeprefix(FROM_SCENE) not in wanted:
            carrier.detach(name, q)
    for name, attachment in wanted.items():
        carrier.attach(FROM_SCENE + name, attachment)


def follow_scene(node: Node, topic: str, tell: Callable[[Scene], None]) -> None:
    """From another thread, `tell` each change of the scene on `topic`. When MoveIt goes, its scene stays."""
    if not topic:
        return
    topic = node.resolve_topic_name(topic)
    if find_spec("moveit_msgs"):
        _Listener(node, topic, tell).start()
        return

    def look() -> None:
        if node.count_publishers(topic):
            node.get_logger().error(f"{topic} is ignored, as moveit_msgs is not installed on this computer")
            timer.cancel()

    timer = node.create_timer(5.0, look)


class SceneAttachments:
    """For a camera. An object that is refused is seen as an obstacle."""

    def __init__(self, node: Node, topic: str) -> None:
        self._scene, self._applied, self._to, self.refusal = Scene(), Scene(), None, ""
        follow_scene(node, topic, lambda scene: setattr(self, "_scene", scene))

    def apply(self, carrier: Any, q: Array | None) -> None:
        scene = self._scene
        if carrier is not self._to or scene.attached != self._applied.attached:
            try:
                attach_just(scene.attachments(), carrier, q)
                self.refusal = ""
            except InputError as error:
                attach_just({}, carrier, None)
                self.refusal = f"refused the planning scene: {error}"
        self._applied, self._to = scene, carrier


class _Listener(threading.Thread):
    """It has a node of its own, as unpacking a mesh would hold up another's callbacks.

    The topic tells only changes. So get_planning_scene, beside it, is asked for the whole whenever MoveIt
    appears, and all the time if nothing is published.
    """

    def __init__(self, parent: Node, topic: str, tell: Callable[[Scene], None]) -> None:
        super().__init__(daemon=True)
        self._topic, self._tell, self._logger = topic, tell, parent.get_logger()
        self._scene, self._told, self._heard, self._octomap = Scene(), Scene(), 0, False
        self._meanwhile: list[Any] | None = None  # the changes since the question that is open
        self._node = rclpy.create_node(
            f"_{parent.get_name()}_scene",
            namespace=parent.get_namespace(),
            context=parent.context,
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
        )
        self._executor = SingleThreadedExecutor(context=parent.context)
        self._executor.add_node(self._node)
        self._closed = threading.Event()
        parent.context.on_shutdown(self._close)
        atexit.register(self._end)

    def run(self) -> None:
        try:
            self._follow()
        except Exception:
            # Nothing may go on with a scene that no longer changes.
            if not self._closed.is_set() and self._node.context.ok():
                traceback.print_exc()
                os._exit(1)

    def _close(self) -> None:
        if not self._closed.is_set():
            self._closed.set()
            self._executor.shutdown(0)
            self._node.destroy_node()  # so that DDS removes its files

    def _end(self) -> None:
        """A thread that comes back from rclpy while the interpreter ends would abort the process."""
        self._close()
        self.join(2.0)

    def _follow(self) -> None:
        service, peers = self._topic.rpartition("/")[0] + "/get_planning_scene", None
        while not (self._node.count_publishers(self._topic) or self._node.count_services(service)):
            if self._closed.wait(_LOOK):
                return
        # These are slow to import, so that waits until they are needed.
        from moveit_msgs.msg import PlanningScene
        from moveit_msgs.srv import GetPlanningScene

        self._node.create_subscription(PlanningScene, self._topic, self._hear, _QUEUE)
        client = self._node.create_client(GetPlanningScene, service)
        while not self._closed.is_set():
            # What was published just before the first message that is heard may have been missed.
            now = client.service_is_ready(), self._node.count_publishers(self._topic), self._heard > 0
            if not now[0] or (now == peers and now[1]) or self._ask(client):
                peers = now
            self._pass_on()
            self._drain()
            self._pass_on()

    def _drain(self) -> None:
        """Wait a while for changes, and take all that have queued up."""
        end, heard = time.monotonic() + _LOOK, self._heard
        while heard == self._heard and (left := end - time.monotonic()) > 0:
            self._executor.spin_once(left)
        for _ in range(_QUEUE):
            heard = self._heard
            self._executor.spin_once(0)
            if heard == self._heard:
                return

    def _ask(self, client: Any) -> bool:
        """A change sets its objects whole, so those heard meanwhile can be applied to the answer again."""
        request, self._meanwhile = client.srv_type.Request(), []
        parts = request.components
        parts.components = (
            parts.WORLD_OBJECT_GEOMETRY | parts.ROBOT_STATE | parts.ROBOT_STATE_ATTACHED_OBJECTS
        )
        answer, end = client.call_async(request), time.monotonic() + _PATIENCE
        while not answer.done() and time.monotonic() < end and client.service_is_ready():
            self._executor.spin_once(_LOOK)
            self._pass_on()
        meanwhile, self._meanwhile = self._meanwhile, None
        if not answer.done():
            client.remove_pending_request(answer)
            return False
        self._scene = functools.reduce(Scene.updated, [answer.result().scene, *meanwhile], Scene())
        return True

    def _pass_on(self) -> None:
        if self._scene != self._told:
            self._tell(self._scene)
        self._told = self._scene

    def _hear(self, message: Any) -> None:
        self._scene, self._heard = self._scene.updated(message), self._heard + 1
        if self._meanwhile is not None:
            self._meanwhile.append(message)
        if len(message.world.octomap.octomap.data) and not self._octomap:
            self._octomap = True
            self._logger.warning("The planning scene's octomap is not kept clear of; only its objects are")
