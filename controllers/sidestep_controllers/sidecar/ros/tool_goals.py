"""Cartesian goals as ROS sees them: the MoveTool action, the goal's frame and the force on the tool."""

from dataclasses import fields
from typing import Any

import numpy as np
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3, WrenchStamped
from numpy.typing import NDArray
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sidestep.action import MoveTool
from tf2_msgs.msg import TFMessage

from sidestep_controllers.sidecar.ros.state import set_time
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.cartesian.goal import ToolGoal
from sidestep_controllers.step.status import Mode
from sidestep_description.common import Array
from sidestep_description.linalg import half_turn

_WRENCH_PERIOD = 0.02  # s
_MOST_WRENCHES = 200  # at once; older ones are not published


def read_tool_goal(serialized: bytes) -> ToolGoal:
    message = deserialize_message(serialized, MoveTool.Goal)
    return ToolGoal(**{field.name: getattr(message, field.name) for field in fields(ToolGoal)})


def tool_feedback(snapshot: Any) -> MoveTool.Feedback:
    if snapshot["mode"] != Mode.CARTESIAN:
        return MoveTool.Feedback(starting=True)
    names = {"distance": "distance", "angle": "angle", "linear_speed": "speed", "angular_speed": "turn_speed"}
    return MoveTool.Feedback(**{name: float(snapshot[f"goal.{field}"]) for name, field in names.items()})


def quaternion(rotation: Array) -> Quaternion:
    w, (x, y, z) = half_turn(rotation, np.eye(3))
    return Quaternion(x=float(x), y=float(y), z=float(z), w=float(w))


def _vector(xyz: Array) -> Vector3:
    return Vector3(x=float(xyz[0]), y=float(xyz[1]), z=float(xyz[2]))


class ToolTopics:
    """`name` is the controller's full name."""

    def __init__(self, node: Node, name: str, supervisor: Supervisor) -> None:
        law, self._root, self._frame = supervisor.configuration.law, supervisor.robot.root, f"{name[1:]}/goal"
        self._tf = node.create_publisher(TFMessage, "/tf", 10) if law.tool_goals else None
        self._wrench = (
            node.create_publisher(WrenchStamped, f"{name}/wrench", _MOST_WRENCHES) if law.by_effort else None
        )
        self._every = max(round(_WRENCH_PERIOD / supervisor.memory.cycle.period), 1)  # cycles

    def publish(self, snapshots: NDArray[Any]) -> None:
        """Of the cycles since the last call. A late call tells the wrenches between, so no push is lost."""
        snapshot = snapshots[-1]
        if self._tf and snapshot["mode"] == Mode.CARTESIAN:
            frame = self._stamped(TransformStamped(child_frame_id=self._frame), snapshot)
            frame.transform.translation = _vector(snapshot["goal.end"])
            frame.transform.rotation = quaternion(snapshot["goal.end_rotation"])
            self._tf.publish(TFMessage(transforms=[frame]))
        if self._wrench:
            count = min(max(round(len(snapshots) / self._every), 1), _MOST_WRENCHES)
            for snapshot in reversed(snapshots[:: -self._every][:count]):
                message, wrench = self._stamped(WrenchStamped(), snapshot), snapshot["torque.wrench"]
                message.wrench.force, message.wrench.torque = _vector(wrench[:3]), _vector(wrench[3:])
                self._wrench.publish(message)

    def _stamped(self, message: Any, snapshot: Any) -> Any:
        set_time(message.header.stamp, snapshot["t"])
        message.header.frame_id = self._root
        return message
