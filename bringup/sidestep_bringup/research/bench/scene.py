"""The job that is timed: the UR10e sweeps past a person who leans into its path."""

import numpy as np

from sidestep_controllers import Obstacles, ToolGoal, Trajectory
from sidestep_description.common import Array
from sidestep_description.model import Robot

START = np.array([-0.3, -1.2, 1.5, -1.87, -1.57, 0.0])
GOAL = np.array([0.8, -1.1, 1.3, -1.77, -1.57, 0.5])
DURATION = 2.0  # s
# For the twelve joints: the tool's goal, and the shift that puts the person by its way there.
STACK_GOAL, BESIDE_STACK = ToolGoal((3.0, -0.2, 0.4), (np.pi, 0.0, 0.0)), np.array([2.4, -0.6, 0.0])
CAMERA = np.array([1.8, 1.5, 1.8])
# The ends and the radius of the torso, the head and a reaching arm, in m, and each one's share of the points.
_BODY = (
    ((1.3, 0.25, 0.1), (1.2, 0.25, 0.7), 0.16, 0.6),
    ((1.15, 0.25, 0.95), (1.15, 0.25, 1.0), 0.1, 0.15),
    ((1.2, 0.1, 0.7), (0.95, 0.1, 0.45), 0.05, 0.25),
)


def sweep(robot: Robot, points: int = 100, start: Array = START, goal: Array = GOAL) -> Trajectory:
    """A quintic from rest to rest, through so many waypoints."""
    s = np.linspace(0, 1, points)[:, None]
    shape = np.polynomial.Polynomial([0, 0, 0, 10, -15, 6])
    q, v, a = (shape.deriv(order)(s) * (goal - start) / DURATION**order for order in range(3))
    return Trajectory(robot.joint_names, s[:, 0] * DURATION, start + q, v, a)


def person(count: int, seed: int = 0) -> Obstacles:
    """`count` points on a swaying person, each with a shadow."""
    random = np.random.default_rng(seed)
    ends, others, radii, shares = (np.array(column) for column in zip(*_BODY, strict=True))
    part = random.choice(len(_BODY), count, p=shares)
    outwards = random.normal(size=(count, 3))
    outwards /= np.linalg.norm(outwards, axis=1, keepdims=True)
    points = ends[part] + random.random((count, 1)) * (others - ends)[part] + radii[part, None] * outwards
    rays = (points - CAMERA) / np.linalg.norm(points - CAMERA, axis=1, keepdims=True)
    velocities = random.normal([-0.1, 0, 0], 0.02, (count, 3))
    return Obstacles(0.0, points, 0.15 * rays, np.full(count, 0.012), velocities, seen_at=0.0)
