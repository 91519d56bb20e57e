"""Inverse kinematics for any arm: the closed form where there is one, and else damped least squares."""

import math

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array, InputError
from sidestep_description.kinematics.forward import arm_size, body_poses, point_jacobian
from sidestep_description.kinematics.inverse import checked_pose, has_closed_form, tool_solutions
from sidestep_description.model import Robot

_PRECISION = 1e-9  # m and rad
_STARTS, _ROUNDS, _STEPS = 32, 8, 120
_SAME = 1e-3  # rad or m between two solutions that are one


def inverse_kinematics(robot: Robot, target: ArrayLike, near: ArrayLike | None = None) -> Array:
    """(s, n): joint vectors within the limits that put the tool at `target`, the nearest to `near` first.

    `target` is root_from_tool (4, 4), or a position (3,) if any orientation will do. `near` is zero by
    default. With no closed form the solutions are those that a search from `near` and from seeded random
    starts finds. There are none if the target is out of reach.
    """
    goal, limits = _checked_target(target), np.array([(j.lower, j.upper) for j in robot.joints]).T
    home = np.clip(_checked_near(robot, near), *limits)
    if goal.ndim == 2 and has_closed_form(robot):
        # At a singularity the closed form gives a few of endless solutions; the descent adds the nearest.
        found = np.vstack([_descend(robot, goal, home[None], limits), tool_solutions(robot, goal)])
    else:
        random, moves_tool = np.random.default_rng(0), np.zeros(len(home), bool)
        moves_tool[[robot.bodies[b].joint for b in robot.chain()]] = True
        span = np.where(np.isfinite(limits), limits, [home - math.pi, home + math.pi])
        for _ in range(_ROUNDS):
            starts = np.where(moves_tool, random.uniform(span[0], span[1], (_STARTS, len(home))), home)
            if len(found := _descend(robot, goal, np.vstack([home, starts]), limits)):
                break
    found = _nearest_turn(robot, found, home, limits)
    kept: list[Array] = []
    for q in found[np.argsort(np.linalg.norm(found - home, axis=1), kind="stable")]:
        if all(np.abs(q - other).max() > _SAME for other in kept):
            kept.append(q)
    return np.reshape(kept, (-1, len(home)))


def _descend(robot: Robot, goal: Array, starts: Array, limits: Array) -> Array:
    """Where Levenberg-Marquardt leads from each start, if to the goal: Δq = Jᵀ(J·Jᵀ + λ·I)⁻¹·e."""
    q, size = starts.copy(), arm_size(robot)
    error, jacobian = _linearised(robot, goal, q, size)
    damping = np.full(len(q), 0.1)
    for _ in range(_STEPS):
        misses = np.linalg.norm(error, axis=1)
        going = np.flatnonzero((misses * max(size, 1.0) > _PRECISION / 10) & (damping < 1e6))
        if not len(going):
            break
        e, j = error[going], jacobian[going]
        step = _damped_step(j, e, damping[going] * misses[going])
        # A joint that is pushed against its limit sits this step out.
        stuck = ((q[going] <= limits[0]) & (step < 0)) | ((q[going] >= limits[1]) & (step > 0))
        step = _damped_step(j * ~stuck[:, None], e, damping[going] * misses[going])
        tried = np.clip(_nearest_turn(robot, q[going] + step, q[going] + step, limits), *limits)
        e, j = _linearised(robot, goal, tried, size)
        better = np.linalg.norm(e, axis=1) < misses[going]
        taken = going[better]
        q[taken], error[taken], jacobian[taken] = tried[better], e[better], j[better]
        damping[going] *= np.where(better, 0.4, 5.0)
    return np.asarray(q[np.linalg.norm(error, axis=1) * max(size, 1.0) < _PRECISION])


def _damped_step(jacobian: Array, error: Array, damping: Array) -> Array:
    transposed = jacobian.swapaxes(1, 2)
    gram = jacobian @ transposed + (damping[:, None, None] + 1e-13) * np.eye(error.shape[1])
    return np.asarray((transposed @ np.linalg.solve(gram, error[..., None]))[..., 0])


def _linearised(robot: Robot, goal: Array, q: Array, size: float) -> tuple[Array, Array]:
    """The tool's error and its Jacobian, with lengths in units of the arm's size."""
    from scipy.spatial.transform import Rotation

    poses, tool = body_poses(robot, q), robot.frames[robot.tool]
    reached = poses[:, tool.body] @ tool.body_from_link
    jacobian = point_jacobian(robot, poses, tool.body, reached[:, :3, 3])
    jacobian[:, :3] /= size
    if goal.ndim == 1:
        return (goal - reached[:, :3, 3]) / size, jacobian[:, :3]
    turn = Rotation.from_matrix(goal[:3, :3] @ reached[:, :3, :3].swapaxes(1, 2)).as_rotvec()
    return np.hstack([(goal[:3, 3] - reached[:, :3, 3]) / size, turn]), jacobian


def _nearest_turn(robot: Robot, q: Array, near: Array, limits: Array) -> Array:
    """`q` with whole turns added that bring each joint within its limits and nearest to `near`."""
    periodic = np.ones(len(robot.joints), bool)
    for body in robot.bodies[1:]:
        periodic[body.joint] &= not body.prismatic and float(body.multiplier).is_integer()
    fewest, most = np.ceil((limits[0] - q) / math.tau), np.floor((limits[1] - q) / math.tau)
    turns = np.clip(np.round((near - q) / math.tau), fewest, most)
    return np.asarray(q + math.tau * np.where(periodic & (fewest <= most), turns, 0.0))


def _checked_target(target: ArrayLike) -> Array:
    goal = np.array(target, float)
    if goal.ndim != 1:
        return checked_pose(goal)
    if goal.shape != (3,) or not np.isfinite(goal).all():
        raise InputError(f"the target is {goal.tolist()}; give a finite x, y and z, or a 4×4 transform")
    return goal


def _checked_near(robot: Robot, near: ArrayLike | None) -> Array:
    q = np.zeros(len(robot.joints)) if near is None else np.array(near, float)
    if q.shape != (len(robot.joints),) or not np.isfinite(q).all():
        raise InputError(
            f"near is {q.tolist()}; give a finite value for each of {', '.join(robot.joint_names)}"
        )
    return q
