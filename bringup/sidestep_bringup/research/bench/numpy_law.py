"""The default `d_apf` on the UR10e, in plain vectorised NumPy and Pinocchio.

It is the benchmark's peer and the compiled law's oracle, so it shares no code with it: distances try every
point, the singularity factors are the UR's closed forms, and the quadratic program is solved by its dual.
"""

from typing import Any

import numpy as np
import pinocchio as pin
from scipy.optimize import nnls

from sidestep_description.common import Array, Obstacles
from sidestep_description.model import Robot

A2, A3, D5, D6 = -0.6127, -0.57155, 0.11985, 0.11655  # m, the UR10e's DH lengths
LEVERS = np.abs([A2, A3, np.hypot(D5, D6)])


def singularities(q: Array) -> tuple[Array, Array]:
    """For the shoulder, elbow and wrist factors: the closeness (6.7), and the unit way out."""
    s2, s23, s234 = np.sin(np.cumsum(q[1:4]))
    c2, c23, c234 = np.cos(np.cumsum(q[1:4]))
    terms = np.array([A2 * c2, A3 * c23, D5 * s234])  # f = a2·c2 + a3·c23 + d5·s234
    slopes = np.array([-A2 * s2, -A3 * s23, D5 * c234])
    f, slope = terms.sum(), slopes.sum()
    away = np.zeros((3, 6))
    away[0, 1:4] = np.sign(f * slope) * np.cumsum((slope * slopes + f * terms)[::-1])[::-1]
    away[1, 2], away[2, 4] = np.sign(np.sin(2 * q[[2, 4]]))
    closeness = np.abs([slope / np.hypot(f, slope), np.cos(q[2]), np.cos(q[4])])
    return closeness, away / np.linalg.norm(away, axis=1, keepdims=True)


class NumpyDApf:
    def __init__(self, robot: Robot, p: Any, tool_point: int, period: float = 0.002) -> None:
        """`p` holds the law's parameters, and `tool_point` is the index of the tool's collision sphere."""
        points, self._p = robot.control_points, p
        moving = points.bodies > 0
        self._model = pin.buildModelFromXML(robot.urdf)
        self._data, self._tool = self._model.createData(), self._model.getFrameId(robot.tool)
        self._bodies, self._centres, self._radii = (
            points.bodies[moving],
            points.centres[moving],
            points.radii[moving],
        )
        self._tool_point = tool_point - int((~moving).sum())
        self._moved_by = np.arange(6) < self._bodies[:, None]
        self._fastest = np.array([joint.velocity for joint in robot.joints])
        self._share, self._stages = period / (period + p.smoothing / 2), np.zeros((2, 6))

    def see(self, obstacles: Obstacles) -> None:
        """What changes only with a new frame is worked out here, as it is for the compiled law."""
        self._obstacles = obstacles
        self._squares = np.maximum((obstacles.shadows**2).sum(axis=1), 1e-12)

    def velocity(self, t: float, q: Array, q_ref: Array, v_ref: Array) -> Array:
        """One step: the follower's velocity, and the dodge through two first-order filters."""
        p, error, (first, second) = self._p, q_ref - q, self._stages
        most = np.minimum(p.return_speed, np.sqrt(p.max_acceleration[0] * np.abs(error)))
        following = v_ref + p.kp * error * min((most / np.maximum(p.kp * np.abs(error), 1e-300)).min(), 1)
        first += self._share * (self._dodging(t, q, following.copy()) - following - first)
        second += self._share * (first - second)
        velocity: Array = following + second
        return velocity

    def _dodging(self, t: float, q: Array, velocity: Array) -> Array:
        p = self._p
        pin.computeJointJacobians(self._model, self._data, q)
        pin.updateFramePlacement(self._model, self._data, self._tool)
        poses = np.array([placement.homogeneous for placement in self._data.oMi])[self._bodies]
        centres = np.einsum("pij,pj->pi", poses[:, :3, :3], self._centres) + poses[:, :3, 3]
        distance, away, moving, mean = self._distances(t, centres)
        approach = np.maximum(np.einsum("ij,ij->i", away, moving), 0)

        near = distance < p.rho
        if not near.any():
            return velocity

        closeness, out = singularities(q)
        sigmoid = 1 / (1 + np.exp(-p.sing_alpha * (closeness - p.sing_middle)))
        singular = np.where(closeness < p.sing_from, 0.0, np.where(closeness > p.sing_full, 1.0, sigmoid))
        risk, soon = self._risk(distance), self._risk(distance - p.anticipation * approach)[near]
        active = min(4 * soon.max(), 1.0)

        tool = pin.getFrameJacobian(self._model, self._data, self._tool, pin.LOCAL_WORLD_ALIGNED)
        tool[3:] *= p.orientation_weight
        twist = np.zeros(6)
        twist[:3] = -mean / max(float(np.linalg.norm(mean)), 1e-12) * p.v_max * risk[self._tool_point]
        damping = 1e-5 + 0.1 * singular.max()
        velocity += tool.T @ np.linalg.solve(tool @ tool.T + damping**2 * np.eye(6), twist)

        rows = self._rows(centres, away)[near]
        left = np.maximum(1 - risk[near] - active * singular.max(), 0.0)[:, None]
        limit = np.where(rows * np.sign(velocity) < -1e-9, left, 1.0).min(axis=0) * self._fastest
        velocity *= min((limit / np.maximum(np.abs(velocity), 1e-300))[velocity != 0].min(initial=1.0), 1.0)

        along = moving / np.maximum(np.linalg.norm(moving, axis=1, keepdims=True), 1e-12)
        cosine = np.einsum("ij,ij->i", away, along)
        aside = away - cosine[:, None] * along
        sine = np.maximum(np.linalg.norm(aside, axis=1), 1e-12)
        sure = (cosine**2 * np.minimum(3 * sine, 1) * (approach >= 0.05))[near]

        ahead, able = approach[near] * soon, p.body_speed * np.linalg.norm(rows, axis=1)
        rows = np.vstack([rows, self._rows(centres, aside / sine[:, None])[near], out])
        pushes = active * p.v_max_sing * singular / LEVERS
        bounds = np.concatenate([np.minimum(p.v_max * risk[near] + ahead, able), p.sidestep * ahead, pushes])
        weight = p.body_weight * soon
        weights = np.concatenate([weight, weight * sure, p.sing_weight * active * singular])
        return nearest_velocity(velocity, rows[weights > 0], bounds[weights > 0], weights[weights > 0])

    def _rows(self, centres: Array, ways: Array) -> Array:
        """Jᵀ·n for each point. Pinocchio's J is taken at the origin: n·(v + ω × c) = n·v + (c × n)·ω."""
        rows: Array = np.hstack([ways, np.cross(centres, ways)]) @ self._data.J * self._moved_by
        return rows

    def _risk(self, distance: Array) -> Array:
        p = self._p
        return np.where(distance < p.rho, 1 / (1 + np.exp(p.alpha * (2 * distance / p.rho - 1))), 0.0)

    def _distances(self, t: float, centres: Array) -> tuple[Array, Array, Array, Array]:
        """Each collision sphere's distance, way out and obstacle velocity; and the tool's mean vector."""
        seen, shadows = self._obstacles, self._obstacles.shadows
        points = seen.points + (t - seen.stamp) * seen.velocities
        # |o + λ·s − c|² by matrix products, so that no (collision spheres, obstacle points, 3) array is made.
        onto = centres @ shadows.T - np.einsum("ij,ij->i", points, shadows)
        along = np.clip(onto / self._squares, 0, 1)
        square = (
            (centres**2).sum(axis=1)[:, None] - 2 * centres @ points.T + np.einsum("ij,ij->i", points, points)
        )
        gaps = np.sqrt(np.maximum(square + along * (along * self._squares - 2 * onto), 0)) - seen.radii
        each, nearest = np.arange(len(centres)), gaps.argmin(axis=1)
        away = centres - points[nearest] - along[each, nearest, None] * shadows[nearest]
        away /= np.linalg.norm(away, axis=1, keepdims=True)

        tool = self._tool_point
        counted = (gaps[tool] - self._radii[tool] < self._p.rho).astype(float)
        total = counted @ points + (counted * along[tool]) @ shadows - counted.sum() * centres[tool]
        mean = total / max(counted.sum(), 1.0)
        return gaps[each, nearest] - self._radii, away, seen.velocities[nearest], mean


def nearest_velocity(wanted: Array, rows: Array, bounds: Array, weights: Array) -> Array:
    """argmin ½·|x − wanted|² + ½·Σ w·max(0, b − a·x)², which is wanted + Aᵀ·λ for the dual's λ ≥ 0."""
    root = np.sqrt(weights)
    target = np.concatenate([np.zeros(len(wanted)), root * (bounds - rows @ wanted)])
    answer: Array = wanted + rows.T @ nnls(np.vstack([rows.T, np.diag(1 / root)]), target)[0]
    return answer
