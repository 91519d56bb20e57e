"""Keeps whatever commands a UR arm inactive while the arm's program is not running.

The maker's controller stopper acts only on changes, and forgets a Play that comes before the first controller
is active. This one compares the two states, so their order does not matter.
"""

from contextlib import suppress
from typing import Any

import rclpy
from controller_manager_msgs.srv import ListControllers, SwitchController
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Bool

_STATUS = "io_and_status_controller"
_LOOK = 0.2  # s between looks at the controllers, while the program is not running
_PATIENCE = 10.0  # s for an answer, after which it is asked for again


class Stopper:
    def __init__(self, node: Node) -> None:
        self._node = node
        self._running = False  # the driver says nothing until the program first runs
        self._interrupted = False  # since the controllers were last stopped, however briefly
        self._stopped: dict[str, set[str]] = {}  # each one's command interfaces
        self._list = node.create_client(ListControllers, "controller_manager/list_controllers")
        self._switch = node.create_client(SwitchController, "controller_manager/switch_controller")
        latched = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(Bool, f"{_STATUS}/robot_program_running", self._hear, latched)

    def spin(self) -> None:
        while True:
            rclpy.spin_once(self._node, timeout_sec=_LOOK)
            if (self._interrupted or self._stopped or not self._running) and (
                listed := self._ask(self._list)
            ):
                self._settle({one.name: one for one in listed.controller})

    def _hear(self, running: Bool) -> None:
        self._interrupted |= self._running and not running.data
        self._running = running.data

    def _settle(self, loaded: dict[str, Any]) -> None:
        moving = {
            name: set(one.claimed_interfaces)
            for name, one in loaded.items()
            if one.state == "active" and one.claimed_interfaces and name != _STATUS
        }
        # One that has been activated since takes the place of any that it would have been switched for.
        taken = set().union(*moving.values())
        self._stopped = {
            name: own for name, own in self._stopped.items() if name in loaded and not own & taken
        }
        if self._interrupted or not self._running:
            self._stopped |= moving
            self._interrupted = bool(moving) and not self._turn("deactivate", list(moving), "is not running")
        elif not self._stopped or self._turn("activate", list(self._stopped), "is running") is not None:
            self._stopped = {}

    def _turn(self, verb: str, names: list[str], why: str) -> bool | None:
        """Whether it was done; None with no answer."""
        strict = SwitchController.Request.STRICT
        if not (answer := self._ask(self._switch, strictness=strict, **{f"{verb}_controllers": names})):
            return None
        if answer.ok:
            self._node.get_logger().info(f"The arm's program {why}: {verb}d {', '.join(names)}")
        else:
            self._node.get_logger().error(f"Could not {verb} {', '.join(names)}", throttle_duration_sec=5.0)
        return bool(answer.ok)

    def _ask(self, client: Any, **fields: Any) -> Any:
        if not client.service_is_ready():
            return None
        answer = client.call_async(client.srv_type.Request(**fields))
        rclpy.spin_until_future_complete(self._node, answer, timeout_sec=_PATIENCE)
        if not answer.done():
            client.remove_pending_request(answer)
        return answer.result()


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        Stopper(rclpy.create_node("controller_stopper")).spin()
