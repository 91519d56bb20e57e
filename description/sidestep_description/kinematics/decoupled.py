"""The thesis's decoupled model (chapter 4): the wrist's axes are moved to B, where its first two meet.

B then depends on the arm joints alone, and the Jacobian is block triangular. The model moves B as asked, not
the tool, so the laws use it only on request.
"""

from numpy.typing import ArrayLike

from sidestep_description.common import Array, InputError
from sidestep_description.kinematics.forward import body_poses, locate, point_jacobian, tool_pose
from sidestep_description.kinematics.structure import find_structure
from sidestep_description.model import Robot


def _wrist(robot: Robot, poses: Array) -> Array:
    structure = find_structure(robot)
    if not structure.has_wrist:
        raise InputError(
            f"{robot.name} has no decoupled model: that needs six joints or more, "
            "and a wrist of three turning joints whose first two axes meet"
        )
    return locate(poses[..., structure.wrist_body, :, :], structure.wrist_point)


def decoupled_pose(robot: Robot, q: ArrayLike) -> Array:
    """(..., 4, 4): the position of B with the orientation of the tool, (4.4)."""
    pose = tool_pose(robot, q)
    pose[..., :3, 3] = _wrist(robot, body_poses(robot, q))
    return pose


def decoupled_jacobian(robot: Robot, q: ArrayLike) -> Array:
    """(..., 6, n): [[J11, 0], [J21, J22]] of (4.12), with its columns in the order of the joints."""
    poses, chain = body_poses(robot, q), robot.chain()
    jacobian = point_jacobian(robot, poses, chain[-1], _wrist(robot, poses))
    jacobian[..., :3, [robot.bodies[b].joint for b in chain[-3:]]] = 0.0
    return jacobian
