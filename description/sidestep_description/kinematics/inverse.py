"""Closed-form inverse kinematics for six-joint arms with an offset or a spherical wrist.

It works on the lines of the joint axes at q = 0, so any size, zero offset or axis sign will do. Each step
asks for the turn about one axis that satisfies one equation. An arm that is only nearly of its kind, as a
calibrated one is, has its solutions refined by Newton's method; each one returned has been checked.
"""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array, InputError
from sidestep_description.kinematics.decoupled import decoupled_jacobian, decoupled_pose
from sidestep_description.kinematics.forward import body_poses, locate, tool_jacobian, tool_pose
from sidestep_description.kinematics.structure import axis_lines, find_structure
from sidestep_description.linalg import rotation_about
from sidestep_description.model import Robot

_Kinematics = Callable[[Robot, ArrayLike], Array]
_PRECISION = 1e-9  # m and rad
_NEWTON_STEPS = 20


def has_closed_form(robot: Robot) -> bool:
    return len(robot.joints) == 6 and find_structure(robot).kind != "general"


def tool_solutions(robot: Robot, root_from_tool: ArrayLike) -> Array:
    """(s, 6): the joint vectors within the limits, at most eight, that give this tool pose.

    Each joint is given the turn nearest zero. A singular pose has endless solutions, of which these are some.
    """
    arm, target = _Arm(robot), checked_pose(root_from_tool)
    motion = target @ np.linalg.inv(arm.tool)
    solve = arm.offset_solutions if arm.offset else arm.decoupled_solutions
    return _refined(robot, solve(locate(motion, arm.hand), motion[:3, :3]), target, tool_pose, tool_jacobian)


def decoupled_solutions(robot: Robot, root_from_wrist: ArrayLike) -> Array:
    """(s, 6): the same for the position of B and the orientation of the tool, (7.7) to (7.10)."""
    arm, target = _Arm(robot), checked_pose(root_from_wrist)
    guesses = arm.decoupled_solutions(target[:3, 3], target[:3, :3] @ arm.tool[:3, :3].T)
    return _refined(robot, guesses, target, decoupled_pose, decoupled_jacobian)


class _Arm:
    """The axes o + t·z, B, W and the tool at q = 0. `turned` is always the tool's rotation since then."""

    def __init__(self, robot: Robot) -> None:
        structure, zero = find_structure(robot), np.zeros(len(robot.joints))
        if not has_closed_form(robot):
            raise InputError(
                f"{robot.name} has no closed-form inverse kinematics: "
                "that needs six turning joints with a UR-like or a spherical wrist"
            )
        poses = body_poses(robot, zero)
        self.offset = structure.kind == "offset wrist"
        self.o, self.z = axis_lines(robot, poses)
        self.wrist = locate(poses[structure.wrist_body], structure.wrist_point)
        self.hand = locate(poses[robot.chain()[-1]], structure.hand_point)
        self.tool = tool_pose(robot, zero)

    def decoupled_solutions(self, wrist: Array, turned: Array) -> Iterator[list[float]]:
        z = self.z
        for q1, in_plane in self._shoulder(wrist):
            for q2, q3 in self._elbow(in_plane):
                rest = _turns(z[:3], (q1, q2, q3)).T @ turned
                for q5 in self._bend(rest):
                    q4 = _angle(z[3], rotation_about(z[4], q5) @ z[5], rest @ z[5])
                    yield [q1, q2, q3, q4, q5, _angle(z[5], z[4], _turns(z[3:5], (q4, q5)).T @ rest @ z[4])]

    def offset_solutions(self, hand: Array, turned: Array) -> Iterator[list[float]]:
        """Axes 2, 3 and 4 share one direction, so joints 1, 5 and 6 are found first, and B from them."""
        z = self.z
        for q1, in_plane in self._shoulder(hand):
            rest = rotation_about(z[0], -q1) @ turned
            for q5 in self._bend(rest):
                for q6 in self._rolls(rest, q5, in_plane):
                    planar = rest @ _turns(z[4:], (q5, q6)).T
                    for q2, q3 in self._elbow(in_plane - planar @ (self.hand - self.wrist)):
                        q4 = _angle(z[3], z[4], _turns(z[1:3], (q2, q3)).T @ planar @ z[4])
                        yield [q1, q2, q3, q4, q5, q6]

    def _shoulder(self, point: Array) -> Iterator[tuple[float, Array]]:
        """Each q1 that brings `point` into the plane in which B moves, and the point with q1 undone."""
        o, z = self.o, self.z
        for q1 in _angles(z[0], z[1], point - o[0], z[1] @ (self.wrist - o[0])):
            yield q1, o[0] + rotation_about(z[0], -q1) @ (point - o[0])

    def _elbow(self, wrist: Array) -> Iterator[tuple[float, float]]:
        """q3 by the law of cosines, |u + R·f|² = |r|², and then q2."""
        o, z = self.o, self.z
        upper, fore, reach = (v - z[2] * (z[2] @ v) for v in (o[2] - o[1], self.wrist - o[2], wrist - o[1]))
        for q3 in _angles(z[2], fore, upper, (reach @ reach - upper @ upper - fore @ fore) / 2):
            yield _angle(z[1], upper + rotation_about(z[2], q3) @ fore, reach), q3

    def _bend(self, rest: Array) -> list[float]:
        """q5 alone sets the angle between axes 4 and 6."""
        return _angles(self.z[4], self.z[5], self.z[3], self.z[3] @ rest @ self.z[5])

    def _rolls(self, rest: Array, q5: float, hand: Array) -> list[float]:
        """q6. With axis 6 parallel to axis 4 it is free: put B nearest to the shoulder, or furthest."""
        z = self.z
        seen = rotation_about(z[4], -q5) @ z[3]
        if np.linalg.norm(np.cross(z[5], seen)) > 1e-6:
            return [_angle(z[5], rest.T @ z[3], seen)]
        nearest = _angle(z[5], rest.T @ (hand - self.o[1]), self.hand - self.wrist)
        return [nearest, nearest + math.pi]


def _turns(axes: Array, angles: Iterable[float]) -> Array:
    return np.asarray(np.linalg.multi_dot(list(map(rotation_about, axes, angles))))


def _angle(axis: Array, a: Array, b: Array) -> float:
    """The turn about `axis` that takes a towards b."""
    return math.atan2(axis @ np.cross(a, b), np.cross(axis, a) @ np.cross(axis, b))


def _angles(axis: Array, a: Array, b: Array, product: float) -> list[float]:
    """The two turns with b·(R·a) = product, or the nearest to it: ρ·cos(θ − θ₀) = product − (b·z)(z·a)."""
    rho = float(np.linalg.norm(np.cross(axis, a)) * np.linalg.norm(np.cross(axis, b)))
    cosine = float(product - (b @ axis) * (axis @ a)) / max(rho, 1e-300)
    spread = math.acos(min(max(cosine, -1.0), 1.0))
    return [_angle(axis, a, b) + spread, _angle(axis, a, b) - spread]


def checked_pose(pose: ArrayLike) -> Array:
    """`pose` with its rotation made exact, as one that was typed to a few decimals is not."""
    pose = np.array(pose, float)
    if pose.shape == (4, 4) and np.isfinite(pose).all():
        left, stretch, right = np.linalg.svd(pose[:3, :3])
        if np.allclose(stretch, 1.0, atol=1e-2) and np.linalg.det(pose[:3, :3]) > 0:
            pose[:3, :3] = left @ right
            return pose
    raise InputError(f"the pose is {pose.tolist()}; give a finite 4×4 transform of a rotation and a position")


def _refined(
    robot: Robot, guesses: Iterable[list[float]], target: Array, pose: _Kinematics, jacobian: _Kinematics
) -> Array:
    q = np.array(list(guesses))[:, np.argsort([robot.bodies[b].joint for b in robot.chain()])]
    for step in range(_NEWTON_STEPS + 1):
        reached = pose(robot, q)
        misses = np.abs(reached - target)[:, :3].max(axis=(1, 2))
        close = (misses > _PRECISION / 100) & (misses < 0.1)
        if step == _NEWTON_STEPS or not close.any():
            break
        turn = np.cross(reached[close, :3, :3], target[:3, :3], axis=-2).sum(axis=-1) / 2
        error = np.hstack([target[:3, 3] - reached[close, :3, 3], turn])
        change = (np.linalg.pinv(jacobian(robot, q[close]), 1e-7) @ error[..., None])[..., 0]
        q[close] += change / np.maximum(np.abs(change).max(axis=1, keepdims=True) / 0.3, 1.0)
    return _distinct_within_limits(robot, q[misses < _PRECISION])


def _distinct_within_limits(robot: Robot, q: Array) -> Array:
    lower, upper = np.array([(joint.lower, joint.upper) for joint in robot.joints]).T
    q = (q + math.pi) % math.tau - math.pi
    q += math.tau * np.maximum(np.ceil((lower - 1e-9 - q) / math.tau), 0)
    q -= math.tau * np.maximum(np.ceil((q - upper - 1e-9) / math.tau), 0)
    kept: list[Array] = []
    for row in q[(q >= lower - 1e-9).all(axis=1)]:
        if all(np.abs(np.sin((row - other) / 2)).max() > 1e-4 for other in kept):
            kept.append(np.clip(row, lower, upper))
    return np.array(kept).reshape(-1, 6)
