"""Forward kinematics and Jacobians in NumPy, for one joint vector (n,) or many (..., n).

Everything is in the root link's frame. `compiled` has the same for compiled code.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array, InputError, suggest
from sidestep_description.linalg import joint_motion
from sidestep_description.model import Robot


def body_poses(robot: Robot, q: ArrayLike) -> Array:
    """(..., bodies, 4, 4): root_from_body for every body."""
    q = np.asarray(q, float)
    if q.shape[-1:] != (len(robot.joints),):
        raise InputError(f"q has shape {q.shape}; give one value for each of {', '.join(robot.joint_names)}")
    poses = np.empty((*q.shape[:-1], len(robot.bodies), 4, 4))
    poses[..., 0, :, :] = np.eye(4)
    for b, body in enumerate(robot.bodies[1:], start=1):
        motion = joint_motion(body.axis, body.prismatic, body.multiplier * q[..., body.joint] + body.offset)
        poses[..., b, :, :] = poses[..., body.parent, :, :] @ body.parent_from_body @ motion
    return poses


def link_pose(robot: Robot, q: ArrayLike, link: str) -> Array:
    """(..., 4, 4): root_from_link."""
    frame = robot.frames[link]
    return body_poses(robot, q)[..., frame.body, :, :] @ frame.body_from_link


def cell_link_pose(robot: Robot, q: Array, others: Mapping[str, float], link: str) -> Array:
    """(4, 4): `link_pose`, with the joints that are not commanded at `others`, or else nearest to zero."""
    if link not in robot.others.frames:
        return link_pose(robot, q, link)
    more = robot.others
    whole = replace(
        robot, joints=robot.joints + more.joints, bodies=robot.bodies + more.bodies, frames=more.frames
    )
    rest = [others.get(joint.name, min(max(0.0, joint.lower), joint.upper)) for joint in more.joints]
    return link_pose(whole, [*q, *rest], link)


def tool_pose(robot: Robot, q: ArrayLike) -> Array:
    """(..., 4, 4): root_from_tool."""
    return link_pose(robot, q, robot.tool)


def forward_kinematics(robot: Robot, q: ArrayLike, link: str | None = None) -> Array:
    """(..., 4, 4): the pose of a link, by default the tool, in the root link's frame."""
    if link is not None and link not in robot.frames:
        raise InputError(f"{robot.name} has no link '{link}'; {suggest(link, robot.frames)}")
    return link_pose(robot, q, link or robot.tool)


def locate(root_from_body: Array, local: Array) -> Array:
    """(..., 3): a point given in a body's frame."""
    point: Array = (root_from_body[..., :3, :3] @ local[..., None])[..., 0] + root_from_body[..., :3, 3]
    return point


def sphere_centres(robot: Robot, q: ArrayLike) -> Array:
    """(..., points, 3): the centres of the collision spheres."""
    points = robot.control_points
    return locate(body_poses(robot, q)[..., points.bodies, :, :], points.centres)


def point_jacobian(robot: Robot, poses: Array, body: int, point: Array) -> Array:
    """(..., 6, n): the geometric Jacobian, linear rows first, of `point` (root frame) on `body`.

    A turning joint's column is [z × (p − o); z] and a sliding joint's is [z; 0].
    """
    jacobian = np.zeros((*poses.shape[:-3], 6, len(robot.joints)))
    for b in robot.chain(body):
        moved = robot.bodies[b]
        axis = moved.multiplier * (poses[..., b, :3, :3] @ moved.axis)
        if moved.prismatic:
            jacobian[..., :3, moved.joint] += axis
        else:
            jacobian[..., :3, moved.joint] += np.cross(axis, point - poses[..., b, :3, 3])
            jacobian[..., 3:, moved.joint] += axis
    return jacobian


def tool_jacobian(robot: Robot, q: ArrayLike) -> Array:
    """(..., 6, n): the geometric Jacobian at the tool."""
    poses, tool = body_poses(robot, q), robot.frames[robot.tool]
    point = locate(poses[..., tool.body, :, :], tool.body_from_link[:3, 3])
    return point_jacobian(robot, poses, tool.body, point)


def arm_size(robot: Robot) -> float:
    """The length (m) of the chain from its first joint to the tool, with half of each slide's stroke.

    The slides of a gantry or a mobile base, which carry an arm of five joints or more, do not count.
    """
    chain = [robot.bodies[b] for b in robot.chain()]
    while len(chain) > 5 and chain[0].prismatic:
        del chain[0]
    steps = [body.parent_from_body for body in chain[1:]] + [robot.frames[robot.tool].body_from_link]
    slides = [robot.joints[body.joint] for body in chain[1:] if body.prismatic]
    length = sum(float(np.linalg.norm(step[:3, 3])) for step in steps)
    return max(length + sum(joint.upper - joint.lower for joint in slides) / 2, 0.1)
