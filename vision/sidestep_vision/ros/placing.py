"""Where a camera is: by its calibration file, by a link of the URDF, or by tf."""

from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node
from scipy.spatial.transform import Rotation
from std_msgs.msg import Header

from sidestep_description import InputError, Robot
from sidestep_description.common import Array, suggest
from sidestep_description.kinematics import cell_link_pose
from sidestep_vision.ros.subscriptions import Frames

Mount = tuple[str, Array]  # a link, and the optical frame's pose in it


class Placing:
    """A calibrated camera gets a frame of its own, as its driver's frame has a parent in tf already."""

    def __init__(self, node: Node, mount: Mount | None) -> None:
        self._node, self._mount = node, mount
        self._own = f"{node.get_name()}_calibrated_optical_frame"
        self._frames: dict[str, Frames] = {}
        self._broadcaster = _broadcast(node, self._own, mount) if mount else None

    def header(self, image: Header) -> Header:
        """The header of what is made from an image."""
        return Header(stamp=image.stamp, frame_id=self._own) if self._mount else image

    def root_from_optical(
        self, robot: Robot, q: Array | None, others: dict[str, float], image: Header
    ) -> Array:
        """Raises InputError. `q` may be None for a camera that is not on the arm."""
        link = self._mount[0] if self._mount else image.frame_id.lstrip("/")
        if link not in robot.frames and self._mount:
            raise InputError(f"is calibrated in '{link}', no link of the arm; {suggest(link, robot.frames)}")
        moves = link in robot.frames and (robot.frames[link].body or link in robot.others.frames)
        if link not in robot.frames or (q is None and moves):
            pose = self._tf(robot.root).root_from(Header(stamp=image.stamp, frame_id=link))
        elif q is not None and moves:
            pose = cell_link_pose(robot, q, others, link)
        else:
            pose = robot.frames[link].body_from_link
        return pose @ self._mount[1] if self._mount else pose

    def _tf(self, root: str) -> Frames:
        if root not in self._frames:
            try:
                self._frames[root] = Frames(self._node, root)
            except ImportError:
                raise InputError("needs the parameter camera_pose, as tf2_ros is not installed") from None
        return self._frames[root]


def _broadcast(node: Node, frame: str, mount: Mount) -> Any:
    try:
        from tf2_ros import StaticTransformBroadcaster
    except ImportError:
        node.get_logger().warning(f"tf2_ros is not installed, so {frame} is not on /tf_static")
        return None
    message = TransformStamped(header=Header(frame_id=mount[0]), child_frame_id=frame)
    shift, turn = message.transform.translation, message.transform.rotation
    shift.x, shift.y, shift.z = mount[1][:3, 3].tolist()
    turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(mount[1][:3, :3]).as_quat().tolist()
    broadcaster = StaticTransformBroadcaster(node)
    broadcaster.sendTransform(message)
    return broadcaster
