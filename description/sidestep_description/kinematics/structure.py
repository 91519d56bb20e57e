"""What kind of arm a URDF describes, from the lines of its joint axes alone."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from sidestep_description.common import Array
from sidestep_description.kinematics.forward import arm_size, body_poses
from sidestep_description.model import Robot

# How far a calibrated arm may be from the ideal: in rad, and as a share of the arm's size.
_SLACK = 0.01
_LENGTH_SLACK = 0.004


@dataclass(frozen=True, eq=False)
class Structure:
    """Axes are counted from 1 along the chain to the tool.

    Both named kinds have six turning joints, with axis 1 square to the parallel axes 2 and 3, and each wrist
    axis square to the next and meeting it. In an offset wrist (UR, SUPSI) axis 4 is parallel to axis 3; in a
    spherical one all three wrist axes meet in one point.
    """

    kind: Literal["offset wrist", "spherical wrist", "general"]
    has_wrist: bool  # six joints or more, of which the last three turn and the first two of those meet
    wrist_body: int
    wrist_point: Array  # B, where they meet, in that body's frame; the tool if there is no wrist
    hand_point: Array  # W, where the last two axes meet, in the frame of the tool's body


def axis_lines(robot: Robot, poses: Array) -> tuple[Array, Array]:
    """A point on each axis of the chain, and its direction: two (..., axes, 3) arrays in the root's frame."""
    chain = robot.chain()
    axes = np.array([robot.bodies[b].axis for b in chain]).reshape(-1, 3, 1)
    poses = poses[..., chain, :, :]
    return poses[..., :3, 3], (poses[..., :3, :3] @ axes)[..., 0]


def find_structure(robot: Robot) -> Structure:
    chain, tool = robot.chain(), robot.frames[robot.tool]
    bodies = [robot.bodies[b] for b in chain]
    general = Structure("general", False, tool.body, tool.body_from_link[:3, 3], np.zeros(3))
    independent = len({body.joint for body in bodies}) == len(bodies)
    if len(chain) < 6 or not independent or any(body.prismatic for body in bodies[-3:]):
        return general
    poses = body_poses(robot, np.zeros(len(robot.joints)))
    o, z = axis_lines(robot, poses)
    near = _LENGTH_SLACK * arm_size(robot)
    wrist, hand = (_meeting(o[i], z[i], o[i + 1], z[i + 1], near) for i in (-3, -2))
    if wrist is None:
        return general
    wrist_point = _local(poses[chain[-3]], wrist)
    if hand is None or len(chain) != 6 or any(body.prismatic for body in bodies):
        return Structure("general", True, chain[-3], wrist_point, np.zeros(3))

    square = max(abs(z[i] @ z[i + 1]) for i in (0, 3, 4)) < _SLACK
    links = min(_across(z[2], o[2] - o[1]), _across(z[2], wrist - o[2]))
    elbow = square and _across(z[1], z[2]) < _SLACK and links > 5 * near
    rest = (True, chain[-3], wrist_point, _local(poses[chain[-1]], hand))
    if elbow and np.linalg.norm(hand - wrist) < near:
        return Structure("spherical wrist", *rest)
    return Structure("offset wrist" if elbow and _across(z[2], z[3]) < _SLACK else "general", *rest)


def _across(axis: Array, vector: Array) -> float:
    return float(np.linalg.norm(np.cross(axis, vector)))


def _local(root_from_body: Array, point: Array) -> Array:
    return root_from_body[:3, :3].T @ (point - root_from_body[:3, 3])


def _meeting(o1: Array, z1: Array, o2: Array, z2: Array, near: float) -> Array | None:
    """The point of the first line that is nearest the second, if the two cross within `near`."""
    normal = np.cross(z1, z2)
    sine = np.linalg.norm(normal)
    if sine < 0.1 or abs((o2 - o1) @ normal) > near * sine:
        return None
    point: Array = o1 + z1 * (np.cross(o2 - o1, z2) @ normal) / sine**2
    return point
