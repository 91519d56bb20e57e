"""An interactive marker on the tool. Where it is let go becomes the tool's goal."""

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Point, Pose, Quaternion
from interactive_markers import InteractiveMarkerServer
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import InteractiveMarker, InteractiveMarkerControl, InteractiveMarkerFeedback

from sidestep_controllers.sidecar.ros.tool_goals import quaternion
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.cartesian.goal import ToolGoal
from sidestep_controllers.step.status import Mode
from sidestep_description.kinematics import arm_size, tool_pose

_NAME = "goal"
_MOVED = 0.002  # m, or a sum of the rotation's entries


class Handle:
    """`name` is the controller's full name, and `reach` starts a goal."""

    def __init__(
        self, node: Node, name: str, supervisor: Supervisor, reach: Callable[[ToolGoal], None]
    ) -> None:
        self._posed = supervisor.posed
        self._robot, self._reach, self._logger = supervisor.robot, reach, node.get_logger()
        self._server = InteractiveMarkerServer(node, f"{name}/handle")
        self._shown: Any = None
        self._held = False

    def show(self, snapshot: Any) -> None:
        """Put it at the tool's goal, or with none at the tool; or take it away if there is no `snapshot`."""
        if snapshot is None:
            if self._shown is not None:
                self._server.erase(_NAME)
            self._shown, self._held = None, False
        elif not self._held:
            place = tool_pose(self._posed(), snapshot["reference.q"])
            if snapshot["mode"] == Mode.CARTESIAN:
                place[:3, 3], place[:3, :3] = snapshot["goal.end"], snapshot["goal.end_rotation"]
            if self._shown is None or abs(place - self._shown).sum() > _MOVED:
                x, y, z = place[:3, 3].tolist()
                pose = Pose(position=Point(x=x, y=y, z=z), orientation=quaternion(place[:3, :3]))
                if self._shown is None:
                    self._server.insert(self._marker(pose), feedback_callback=self._hear)
                self._server.setPose(_NAME, pose)
                self._shown = place
        self._server.applyChanges()

    def _marker(self, pose: Pose) -> InteractiveMarker:
        marker = InteractiveMarker(name=_NAME, pose=pose, scale=min(0.25 * arm_size(self._robot), 0.5))
        marker.header.frame_id = self._robot.root
        for axis in "xyz":  # a control acts along its own x, which these turns take to x, z and y
            turn = Quaternion(w=math.sqrt(0.5), **{axis: math.sqrt(0.5)})
            for mode in (InteractiveMarkerControl.MOVE_AXIS, InteractiveMarkerControl.ROTATE_AXIS):
                control = InteractiveMarkerControl(
                    name=f"{axis}{mode}", orientation=turn, interaction_mode=mode
                )
                marker.controls.append(control)
        return marker

    def _hear(self, feedback: InteractiveMarkerFeedback) -> None:
        if feedback.event_type == feedback.MOUSE_DOWN:
            self._held = True
        if feedback.event_type != feedback.MOUSE_UP or self._shown is None:
            return
        self._held, self._shown = False, 0 * self._shown  # so that it is shown afresh
        at, turn, frame = feedback.pose.position, feedback.pose.orientation, feedback.header.frame_id
        xyzw = (turn.x, turn.y, turn.z, turn.w)
        if frame != self._robot.root or not 0.5 < math.hypot(*xyzw) < 2:
            self._logger.error(
                f"Marker goal dropped: it needs a unit quaternion, in the frame {self._robot.root}"
            )
            return
        self._reach(ToolGoal((at.x, at.y, at.z), Rotation.from_quat(xyzw).as_euler("xyz").tolist()))
