"""Random but sensible work for any arm that stands on the floor, and cameras that watch it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sidestep_bringup.scenario.file import Camera, Move
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import arm_size, sphere_centres, tool_jacobian, tool_pose
from sidestep_description.model import Robot

SAMPLES = 2000
UR10E_SIZE = 1.45  # m; the lengths below are for an arm of this size, and scale with it


@dataclass(frozen=True, eq=False)
class Task:
    """A rest-to-rest move; the arm holds if `goal` is `start`."""

    start: Array
    goal: Array
    duration: float

    def at(self, share: Array | float) -> Array:
        """The joints once a share of the duration has passed: s = 10u³ − 15u⁴ + 6u⁵."""
        u = np.clip(share, 0, 1)[..., None]
        return np.asarray(self.start + (self.goal - self.start) * u**3 * (10 - 15 * u + 6 * u**2))

    def moves(self, delay: float) -> tuple[Move, ...]:
        """The task as a scenario's moves, begun after `delay`."""
        if np.array_equal(self.start, self.goal):
            return (Move(hold=delay + self.duration),)
        return Move(hold=delay), Move(to=tuple(self.goal), duration=self.duration)


class Workspace:
    """What random poses tell of an arm: where it works well, and which of its parts can dodge."""

    def __init__(self, robot: Robot, source: str) -> None:
        self.robot, self.source = robot, source
        self.scale = arm_size(robot) / UR10E_SIZE
        lower, upper = np.array([(joint.lower, joint.upper) for joint in robot.joints]).T
        margin = 0.1 * np.minimum(upper - lower, np.pi)
        # At most one turn of each joint, as near to ±π as its limits allow.
        self._lower = np.maximum(lower + margin, np.minimum(upper - margin - 2 * np.pi, -np.pi))
        self._upper = np.minimum(upper - margin, self._lower + 2 * np.pi)
        poses = np.random.default_rng(0).uniform(self._lower, self._upper, (SAMPLES, len(lower)))
        # The base and the shoulder column: the collision spheres that hardly move unless the first joint
        # does.
        spread = sphere_centres(robot, np.column_stack([0 * poses[:, 0], poses[:, 1:]])).std(axis=0)
        self.column = np.linalg.norm(spread, axis=1) < robot.control_points.radii
        self._least_dexterity = np.quantile(self._dexterity(poses), 0.4)
        # Spheres of nearby bodies overlap by design; any others that do are the arm touching itself.
        seldom = np.mean([self._overlaps(q) for q in poses[:200]], axis=0) < 0.5
        self._apart = seldom & (np.subtract.outer(*[robot.control_points.bodies] * 2) >= 3)
        self._starts = poses[self._roomy(poses)]
        if len(self._starts) == 0 or self.column.all():
            raise InputError(f"{robot.name} has no room to work and dodge above a floor at its root link")

    def parts(self) -> dict[str, NDArray[np.intp]]:
        """The indices of the collision spheres that make up the forearm, the wrist and the tool."""
        chain, bodies = self.robot.chain(), self.robot.control_points.bodies
        masks = {
            "forearm": bodies == chain[max(len(chain) - 4, 0)],
            "wrist": np.isin(bodies, chain[-3:-1]),
            "tool": np.array([chain[-1] in self.robot.chain(body) for body in bodies]),
        }
        return {
            name: found for name, mask in masks.items() if len(found := np.flatnonzero(mask & ~self.column))
        }

    def task(self, random: np.random.Generator, moving: bool) -> Task:
        """A hold, or a sweep of 3 to 5 s at no more than half speed, clear of the floor and of itself."""
        speeds = np.array([joint.velocity for joint in self.robot.joints])
        unit = np.minimum((self._upper - self._lower) / np.pi, 1.0)
        for _ in range(SAMPLES):
            start = random.choice(self._starts) + unit * random.uniform(-0.2, 0.2, len(unit))
            change = random.uniform(-0.4, 0.4, len(unit))
            change[0] = random.choice((-1, 1)) * random.uniform(0.6, 1.4)
            start, goal = start.round(4), (start + moving * unit * change).round(4)
            # A quintic's top speed is 15/8 of its mean.
            duration = max(random.uniform(3, 5), 2 * 15 / 8 * np.max(np.abs(goal - start) / speeds))
            path = np.linspace(start, goal, 20)
            if self._roomy(path).all() and not any((self._overlaps(q) & self._apart).any() for q in path):
                return Task(start, goal, round(duration, 2))
        raise InputError(f"{self.robot.name} has no room for a move above a floor at its root link")

    def cameras(self, task: Task) -> tuple[Camera, ...]:
        """Two cameras that look down on the middle of the task from either side."""
        x, y, _ = tool_pose(self.robot, task.at(0.5))[:3, 3]
        cos, sin = np.array([x, y]) / np.hypot(x, y)
        turn = max(self.scale, 0.75) * np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
        left, right, middle = (np.array([(1.8, 1.5, 1.8), (1.8, -1.5, 1.8), (0.6, 0, 0.5)]) @ turn.T).round(3)
        return tuple(Camera(at=tuple(at), look_at=tuple(middle)) for at in (left, right))

    def _roomy(self, poses: Array) -> NDArray[np.bool_]:
        """Which poses are within the limits, above the floor, dexterous, and hold the tool out in front."""
        lowest = (sphere_centres(self.robot, poses)[..., 2] - self.robot.control_points.radii) / self.scale
        outer = ~self.column & (self.robot.control_points.bodies > 2)
        tool = tool_pose(self.robot, poses)[:, :3, 3] / self.scale
        return np.asarray(
            ((poses >= self._lower) & (poses <= self._upper)).all(axis=1)
            & (lowest[:, ~self.column] > 0).all(axis=1)
            & (lowest[:, outer] > 0.15).all(axis=1)
            & (np.hypot(tool[:, 0], tool[:, 1]) > 0.45)
            & (tool[:, 2] < 1.1)
            & (self._dexterity(poses) >= self._least_dexterity)
        )

    def _dexterity(self, poses: Array) -> Array:
        """The smallest singular value of the tool's Jacobian, with lengths in units of the arm's size."""
        jacobian = tool_jacobian(self.robot, poses)
        jacobian[:, :3] /= self.scale
        return np.asarray(np.linalg.svd(jacobian, compute_uv=False)[:, -1].round(9))

    def _overlaps(self, q: Array) -> NDArray[np.bool_]:
        centres, radii = sphere_centres(self.robot, q), self.robot.control_points.radii
        return np.asarray(np.linalg.norm(centres[:, None] - centres, axis=2) < radii[:, None] + radii)
