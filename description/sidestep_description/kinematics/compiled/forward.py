"""Forward kinematics and Jacobians over preallocated records, for compiled code."""

import math

import numpy as np

from sidestep_description.common import Array
from sidestep_description.linalg import (
    Record,
    Vector,
    VectorLike,
    add,
    cross,
    dot,
    kernel,
    rotate,
    scale,
    store,
    subtract,
    vector,
)
from sidestep_description.model import MAX_BODIES, MAX_JOINTS, MAX_SPHERES, Robot

# What never changes: the fields of Robot, as arrays of a fixed size.
ARM = np.dtype(
    [
        ("joints", "i8"),
        ("bodies", "i8"),
        ("points", "i8"),
        ("tool_body", "i8"),
        ("tool_origin", "f8", (3,)),
        ("tool_rotation", "f8", (3, 3)),
        ("lower", "f8", (MAX_JOINTS,)),
        ("upper", "f8", (MAX_JOINTS,)),
        ("continuous", "i8", (MAX_JOINTS,)),
        ("parent", "i8", (MAX_BODIES,)),
        ("joint", "i8", (MAX_BODIES,)),
        ("prismatic", "i8", (MAX_BODIES,)),
        ("multiplier", "f8", (MAX_BODIES,)),
        ("offset", "f8", (MAX_BODIES,)),
        ("axis", "f8", (MAX_BODIES, 3)),
        ("origin", "f8", (MAX_BODIES, 3)),
        ("rotation", "f8", (MAX_BODIES, 3, 3)),
        ("point_body", "i8", (MAX_SPHERES,)),
        ("point_centre", "f8", (MAX_SPHERES, 3)),
        ("point_radius", "f8", (MAX_SPHERES,)),
    ],
    align=True,
)

# Where everything is at one joint vector, in the root link's frame.
POSE = np.dtype(
    [
        ("tool", "f8", (3,)),
        ("tool_rotation", "f8", (3, 3)),
        ("origin", "f8", (MAX_BODIES, 3)),
        ("axis", "f8", (MAX_BODIES, 3)),
        ("rotation", "f8", (MAX_BODIES, 3, 3)),
        ("centre", "f8", (MAX_SPHERES, 3)),
    ],
    align=True,
)

# How each body moves: its angular velocity, and the velocity of its point that is at the root's origin.
TWISTS = np.dtype([("linear", "f8", (MAX_BODIES, 3)), ("angular", "f8", (MAX_BODIES, 3))], align=True)


def new_record(dtype: np.dtype[np.void]) -> Record:
    """One zeroed record, whose fields read as attributes in Python as they do in compiled code."""
    return np.zeros(1, dtype).view(np.recarray)[0]


def arm_record(robot: Robot) -> Record:
    """`robot` as an ARM record."""
    arm = new_record(ARM)
    points, tool = robot.control_points, robot.frames[robot.tool]
    arm.joints, arm.bodies, arm.points = len(robot.joints), len(robot.bodies), len(points.radii)
    arm.tool_body = tool.body
    arm.tool_origin, arm.tool_rotation = tool.body_from_link[:3, 3], tool.body_from_link[:3, :3]
    for j, joint in enumerate(robot.joints):
        arm.lower[j], arm.upper[j], arm.continuous[j] = joint.lower, joint.upper, joint.kind == "continuous"
    for b, body in enumerate(robot.bodies):
        for name in ("parent", "joint", "prismatic", "multiplier", "offset", "axis"):
            arm[name][b] = getattr(body, name)
        arm.origin[b], arm.rotation[b] = body.parent_from_body[:3, 3], body.parent_from_body[:3, :3]
    arm.point_body[: arm.points] = points.bodies
    arm.point_centre[: arm.points] = points.centres
    arm.point_radius[: arm.points] = points.radii
    return arm


@kernel
def place(arm: Record, q: Array, pose: Record) -> None:
    """Fill `pose` with the bodies, the tool and the collision spheres at the joint vector `q`."""
    for i in range(3):
        pose.origin[0, i] = 0.0
        for k in range(3):
            pose.rotation[0, i, k] = 1.0 if i == k else 0.0
    for b in range(1, arm.bodies):
        above = pose.rotation[arm.parent[b]]
        value = arm.multiplier[b] * q[arm.joint[b]] + arm.offset[b]
        axis = rotate(above, rotate(arm.rotation[b], vector(arm.axis[b])))
        origin = add(vector(pose.origin[arm.parent[b]]), rotate(above, vector(arm.origin[b])))
        sine, cosine = math.sin(value), math.cos(value)
        if arm.prismatic[b]:
            origin, sine, cosine = add(origin, scale(axis, value)), 0.0, 1.0
        for k in range(3):
            # Rodrigues: c' = c·cos + (a × c)·sin + a·(a·c)·(1 − cos), for each column c of the rotation.
            column = rotate(above, (arm.rotation[b, 0, k], arm.rotation[b, 1, k], arm.rotation[b, 2, k]))
            turned = add(scale(column, cosine), scale(cross(axis, column), sine))
            turned = add(turned, scale(axis, dot(axis, column) * (1.0 - cosine)))
            pose.rotation[b, 0, k], pose.rotation[b, 1, k], pose.rotation[b, 2, k] = turned
        store(pose.origin[b], origin)
        store(pose.axis[b], axis)
    store(pose.tool, locate(pose, arm.tool_body, vector(arm.tool_origin)))
    for k in range(3):
        column = (arm.tool_rotation[0, k], arm.tool_rotation[1, k], arm.tool_rotation[2, k])
        turned = rotate(pose.rotation[arm.tool_body], column)
        pose.tool_rotation[0, k], pose.tool_rotation[1, k], pose.tool_rotation[2, k] = turned
    for i in range(arm.points):
        store(pose.centre[i], locate(pose, arm.point_body[i], vector(arm.point_centre[i])))


@kernel
def locate(pose: Record, body: int, local: VectorLike) -> Vector:
    """A point given in a body's frame, in the root link's frame."""
    return add(vector(pose.origin[body]), rotate(pose.rotation[body], local))


@kernel
def twist(arm: Record, pose: Record, b: int, point: VectorLike) -> tuple[Vector, Vector]:
    """The linear and angular velocity that body b's joint gives `point`, per unit of joint speed."""
    axis = scale(vector(pose.axis[b]), arm.multiplier[b])
    if arm.prismatic[b]:
        return axis, (0.0, 0.0, 0.0)
    return cross(axis, subtract(point, vector(pose.origin[b]))), axis


@kernel
def jacobian(arm: Record, pose: Record, body: int, point: VectorLike, out: Array) -> None:
    """out[:6, :joints] = the geometric Jacobian, linear rows first, of `point` (root frame) on `body`."""
    for i in range(6):
        for j in range(arm.joints):
            out[i, j] = 0.0
    while body > 0:
        linear, angular = twist(arm, pose, body, point)
        for i in range(3):
            out[i, arm.joint[body]] += linear[i]
            out[3 + i, arm.joint[body]] += angular[i]
        body = arm.parent[body]


@kernel
def jacobian_row(
    arm: Record, pose: Record, body: int, point: VectorLike, direction: VectorLike, out: Array
) -> None:
    """out[:joints] = Jᵀ·direction: how fast each joint moves `point` on `body` along `direction`."""
    for j in range(arm.joints):
        out[j] = 0.0
    while body > 0:
        out[arm.joint[body]] += dot(twist(arm, pose, body, point)[0], direction)
        body = arm.parent[body]


@kernel
def move_bodies(arm: Record, pose: Record, v: Array, out: Record) -> None:
    """Fill `out`, a TWISTS, for the joint velocity `v`."""
    for b in range(1, arm.bodies):
        linear, angular = twist(arm, pose, b, (0.0, 0.0, 0.0))
        above, speed = arm.parent[b], v[arm.joint[b]]
        store(out.linear[b], add(vector(out.linear[above]), scale(linear, speed)))
        store(out.angular[b], add(vector(out.angular[above]), scale(angular, speed)))


@kernel
def point_velocity(twists: Record, body: int, point: VectorLike) -> Vector:
    """v + ω × p, in m/s, for a point (root frame) on `body`."""
    return add(vector(twists.linear[body]), cross(vector(twists.angular[body]), point))
