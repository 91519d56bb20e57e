"""Seeded encounters between any arm and a ball, as scenarios.

A family is a function that draws one scenario for a workspace, or None if the draw was unfit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sidestep_bringup.scenario import Obstacle, Scenario, Waypoint
from sidestep_bringup.workspace import Task, Workspace
from sidestep_description import load_robot
from sidestep_description.errors import InputError
from sidestep_description.kinematics import control_point_centres
from sidestep_description.robot import Array

Family = Callable[[Workspace, np.random.Generator], Scenario | None]

RADIUS = 0.1  # m
RUN_UP = 1.2  # m, from where the ball rests to its target; longer for a large arm
RESTING_GAP = 0.5  # m, at least, between the resting ball and the arm's whole plan, or a camera
COLUMN_GAP = 0.05  # m, at least, between the passing ball and the parts that cannot dodge
ATTEMPTS = 1000


@dataclass(frozen=True, eq=False)
class Approach:
    """A ball's straight way from where it rests to a place on the arm."""

    rest: Array
    target: Array

    def ball(self, arrival: float, speed: float, stay: float) -> Obstacle:
        """The ball that arrives at this time, stays, and leaves as it came."""
        travel = self.time(speed)
        times = arrival + np.array([-travel, 0, stay, stay + travel])
        places = self.rest, self.target, self.target, self.rest
        path = tuple(
            Waypoint(t=round(t, 4), at=tuple(at.round(4))) for t, at in zip(times, places, strict=True)
        )
        return Obstacle(radius=RADIUS, path=path)

    def time(self, speed: float) -> float:
        """How long the way takes."""
        return float(np.linalg.norm(self.target - self.rest)) / speed


def aim(
    space: Workspace, task: Task, share: float, part: str, random: np.random.Generator
) -> Approach | None:
    """From any direction, at where `part` is when this share of the task is done.

    None if the ball would go through the floor, the column or a camera, or rest near the arm.
    """
    robot = space.robot
    target = control_point_centres(robot, task.at(share))[random.choice(space.parts()[part])]
    direction = random.normal(size=3)
    rest = target + RUN_UP * max(space.scale, 1.0) * direction / np.linalg.norm(direction)
    way = np.linspace(rest, target, 50)[:, None, None]
    swept = control_point_centres(robot, task.at(np.linspace(0, 1, 30)))
    gaps = np.linalg.norm(way - swept, axis=-1) - robot.control_points.radii - RADIUS  # way, plan, point
    to_cameras = np.linalg.norm(way - [camera.at for camera in space.cameras(task)], axis=-1) - RADIUS
    fit = (
        min(rest[2], target[2]) >= RADIUS
        and gaps[..., space.column].min(initial=np.inf) >= COLUMN_GAP
        and min(gaps[0].min(), to_cameras.min()) >= RESTING_GAP
    )
    return Approach(rest, target) if fit else None


def one_ball(
    space: Workspace, random: np.random.Generator, speeds: tuple[float, float] = (0.3, 1.0), stay: float = 1.0
) -> Scenario | None:
    """A ball comes for where the forearm, wrist or tool is about to be. The arm holds in one of three."""
    task = space.task(random, moving=random.random() > 1 / 3)
    part, speed, share = random.choice(list(space.parts())), random.uniform(*speeds), random.uniform(0.3, 0.7)
    approach = next(filter(None, (aim(space, task, share, part, random) for _ in range(20))), None)
    if approach is None:
        return None
    delay = round(max(approach.time(speed) + 0.2 - share * task.duration, 0.0), 2)
    return Scenario(
        robot=space.source,
        start=tuple(task.start),
        moves=task.moves(delay),
        obstacles=(approach.ball(delay + share * task.duration, speed, stay),),
        cameras=space.cameras(task),
        sensing="depth",
        seed=int(random.integers(2**31)),
    )


def encounters(robot: str, count: int, seed: int = 0, family: Family = one_ball) -> list[Scenario]:
    """Scenarios for the arm `robot`, a bundled name or a file. Each depends only on `seed` and its place."""
    space = Workspace(load_robot(robot), robot)
    return [_draw(space, family, np.random.default_rng([seed, index])) for index in range(count)]


def _draw(space: Workspace, family: Family, random: np.random.Generator) -> Scenario:
    for _ in range(ATTEMPTS):
        if scenario := family(space, random):
            return scenario
    raise InputError(f"no fit encounter was found for {space.robot.name} in {ATTEMPTS} attempts")
