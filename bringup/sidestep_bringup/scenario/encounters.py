"""Seeded encounters between any arm and balls, as scenarios.

A family is a function that draws one scenario for a workspace, or None if the draw was unfit.
"""

import math
import zlib
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sidestep_bringup.scenario.approaches import Approach, aim, fits, unit
from sidestep_bringup.scenario.file import Obstacle, Scenario
from sidestep_bringup.scenario.workspace import Task, Workspace
from sidestep_description import load_robot
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import (
    body_poses,
    point_jacobian,
    singularity_angles,
    sphere_centres,
    tool_pose,
)

Random = np.random.Generator
Family = Callable[[Workspace, Random], Scenario | None]

SPEEDS = (0.3, 1.0)  # m/s
PUSH = 0.15  # m, by which a pushing ball goes past its target
ATTEMPTS = 200
UP = np.array([0.0, 0.0, 1.0])
# A person's hips, chest, shoulders and head above a table: each ball's height and radius, in m.
_BODY = ((0.18, 0.18), (0.36, 0.18), (0.52, 0.19), (0.8, 0.11))


class Unfit(InputError):
    """A family has no encounter for this arm."""


def _any_part(space: Workspace, random: Random) -> str:
    return str(random.choice(list(space.parts())))


def one_ball(
    space: Workspace,
    random: Random,
    speeds: tuple[float, float] = SPEEDS,
    stay: float = 1.0,
    holds: float = 1 / 3,
) -> Scenario | None:
    """A ball comes at 0.3 to 1 m/s for where the forearm, wrist or tool is about to be."""
    task = space.task(random, moving=random.random() > holds)
    part, speed, share = _any_part(space, random), random.uniform(*speeds), random.uniform(0.3, 0.7)
    way = aim(space, task, share, part, random)
    return _scenario(space, task, random, [(way, share, way.time(speed))], stay) if way else None


def fast(space: Workspace, random: Random) -> Scenario | None:
    """The ball comes at 1.6 m/s."""
    return one_ball(space, random, speeds=(1.6, 1.6))


def staying(space: Workspace, random: Random) -> Scenario | None:
    """The ball stays on the moving arm's path for five seconds."""
    return one_ball(space, random, stay=5.0, holds=0.0)


def two_balls(space: Workspace, random: Random) -> Scenario | None:
    """Two balls come from unrelated directions, within about a second of each other."""
    task, visits = space.task(random, moving=random.random() > 1 / 3), []
    for share in random.uniform(0.35, 0.6, 2):
        if (way := aim(space, task, share, _any_part(space, random), random)) is None:
            return None
        visits.append((way, share, way.time(random.uniform(*SPEEDS))))
    return _scenario(space, task, random, visits)


def person(space: Workspace, random: Random) -> Scenario | None:
    """A person, from the hips up, steps to the table and reaches for the arm with a hand."""
    task, share = space.task(random, moving=random.random() > 1 / 3), random.uniform(0.3, 0.7)
    hand = aim(space, task, share, _any_part(space, random), random, lambda _: _level(random))
    if hand is None or abs(rise := hand.target[2] - _BODY[2][0]) > 0.45:
        return None
    back = unit(hand.rest - hand.target)
    # The shoulder is 0.3 m behind the resting hand, and an arm's length of 0.7 m from the reaching one.
    start, end = hand.rest + 0.3 * back - rise * UP, hand.target + math.sqrt(0.7**2 - rise**2) * back
    shoulder, inwards = Approach(start, end - rise * UP), 0.2 * np.cross(back, UP)
    shifts = [(inwards + (height - _BODY[2][0]) * UP, radius) for height, radius in _BODY]
    ways = [Approach(shoulder.rest + shift, shoulder.target + shift, radius) for shift, radius in shifts]
    ways += [shoulder.towards(hand, s, 0.065 - 0.015 * s) for s in np.linspace(0, 1, 8)]
    if not all(fits(space, task, way) for way in ways):
        return None
    travel = hand.time(random.uniform(*SPEEDS))
    return _scenario(space, task, random, [(way, share, travel) for way in ways])


def singularity(space: Workspace, random: Random) -> Scenario | None:
    """The arm holds near a singularity, and the ball pushes it the way that leads there soonest."""

    def angle(q: Array) -> Array:
        return np.asarray(singularity_angles(space.robot, q)[1].min(axis=-1, initial=np.pi / 2))

    task = min((space.task(random, moving=False) for _ in range(3)), key=lambda t: float(angle(t.start)))
    slope = angle(task.start + 1e-5 * np.eye(len(task.start))) - angle(task.start)
    # A point that yields along u turns the joints by J⁺·u, and so changes the angle by (J⁺ᵀ·slope)·u.
    return _push(space, task, random, lambda jacobian: np.linalg.pinv(jacobian, 0.05).T @ slope)


def floor(space: Workspace, random: Random) -> Scenario | None:
    """The arm holds its tool low, and the ball comes down on it and pushes on."""
    tasks = (space.task(random, moving=False) for _ in range(6))
    task = min(tasks, key=lambda t: float(tool_pose(space.robot, t.start)[2, 3]))
    return _push(space, task, random, lambda _: UP)


def joint_limit(space: Workspace, random: Random) -> Scenario | None:
    """The first joint holds 0.05 to 0.15 rad short of its limit, and the ball pushes it that way."""
    task, joint, side = space.task(random, moving=False), space.robot.joints[0], random.choice((-1, 1))
    limit = joint.upper if side > 0 else joint.lower
    if not math.isfinite(limit):
        raise Unfit(f"{joint.name} has no limit to be pushed to")
    start = np.append(round(limit - side * random.uniform(0.05, 0.15), 4), task.start[1:])
    return _push(space, replace(task, start=start, goal=start), random, lambda j: -side * j[:, 0])


FAMILIES: dict[str, Family] = {
    family.__name__: family
    for family in (one_ball, two_balls, person, fast, singularity, floor, joint_limit, staying)
}


def encounters(robot: str, count: int, seed: int = 0, family: Family = one_ball) -> list[Scenario]:
    """Scenarios for the arm `robot`, a bundled name or a file. Each depends only on `seed` and its place."""
    space = Workspace(load_robot(robot), robot)
    return [draw(space, family, seed, index) for index in range(count)]


def draw(space: Workspace, family: Family, seed: int, index: int) -> Scenario:
    """One scenario of a family. No two families share their random numbers."""
    salt = [] if family is one_ball else [zlib.crc32(family.__name__.encode())]
    random = np.random.default_rng([seed, index, *salt])
    for _ in range(ATTEMPTS):
        if scenario := family(space, random):
            return scenario
    raise Unfit(f"{space.robot.name} had no room to dodge in {ATTEMPTS} draws of '{family.__name__}'")


def watched(space: Workspace, task: Task, random: Random, **keys: object) -> Scenario:
    """A scenario that starts where the task does, under two depth cameras."""
    shared = {"robot": space.source, "start": tuple(task.start), "cameras": space.cameras(task)}
    return Scenario.model_validate(shared | {"sensing": "depth", "seed": int(random.integers(2**31))} | keys)


def _scenario(
    space: Workspace,
    task: Task,
    random: Random,
    visits: Sequence[tuple[Approach, float, float]],
    stay: float = 1,
) -> Scenario:
    """Each visit is a way, the share of the task at which it ends, and how long it takes."""
    delay = round(max(0.0, *(travel + 0.2 - share * task.duration for _, share, travel in visits)), 2)
    balls: list[Obstacle] = [
        way.ball(delay + share * task.duration, travel, stay) for way, share, travel in visits
    ]
    return watched(space, task, random, moves=task.moves(delay), obstacles=balls)


def _push(space: Workspace, task: Task, random: Random, side: Callable[[Array], Array]) -> Scenario | None:
    """A ball for the wrist or tool, from about the side that `side` finds in its target's Jacobian."""
    robot, poses = space.robot, body_poses(space.robot, task.start)

    def source(point: int) -> Array:
        centre = sphere_centres(robot, task.start)[point]
        jacobian = point_jacobian(robot, poses, robot.control_points.bodies[point], centre)[:3]
        return unit(side(jacobian)) + random.normal(0, 0.15, 3)

    way = aim(space, task, 0.0, random.choice(list(space.parts())[-2:]), random, source, PUSH)
    return _scenario(space, task, random, [(way, 0.5, way.time(random.uniform(*SPEEDS)))]) if way else None


def _level(random: Random) -> Array:
    return np.append(random.normal(size=2), 0.0)
