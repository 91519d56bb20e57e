"""A ball's way to an arm at work: one that the arm could dodge, and that begins well away from it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sidestep_bringup.scenario.file import Obstacle, Waypoint
from sidestep_bringup.scenario.workspace import Task, Workspace
from sidestep_description.common import Array
from sidestep_description.kinematics import sphere_centres

RADIUS = 0.1  # m
RUN_UP = 1.2  # m, from where the ball rests to its target; longer for a large arm
RESTING_GAP = 0.5  # m, at least, between the resting ball and the arm's whole plan, or a camera
COLUMN_GAP = 0.05  # m, at least, between the passing ball and the parts that cannot dodge
_TRIES = 20


@dataclass(frozen=True, eq=False)
class Approach:
    """A ball's straight way from where it rests to a place on or near the arm."""

    rest: Array
    target: Array
    radius: float = RADIUS

    def ball(self, arrival: float, travel: float, stay: float) -> Obstacle:
        """The ball that arrives at this time after `travel` seconds, stays, and leaves as it came."""
        times = arrival + np.array([-travel, 0, stay, stay + travel])
        places = self.rest, self.target, self.target, self.rest
        path = tuple(
            Waypoint(t=round(t, 4), at=tuple(at.round(4))) for t, at in zip(times, places, strict=True)
        )
        return Obstacle(radius=self.radius, path=path)

    def time(self, speed: float) -> float:
        """How long the way takes."""
        return float(np.linalg.norm(self.target - self.rest)) / speed

    def towards(self, other: "Approach", share: float, radius: float) -> "Approach":
        """The way of a ball that keeps this share of the distance from this one to the other."""
        rest, target = other.rest - self.rest, other.target - self.target
        return Approach(self.rest + share * rest, self.target + share * target, round(radius, 4))


def unit(vector: Array) -> Array:
    return vector / max(float(np.linalg.norm(vector)), 1e-30)


def aim(
    space: Workspace,
    task: Task,
    share: float,
    part: str,
    random: np.random.Generator,
    source: Callable[[int], Array] | None = None,
    past: float = 0.0,
) -> Approach | None:
    """A fit way to where `part` is when this share of the task is done, and `past` metres on; or None.

    `source` gives the direction from which a collision sphere is approached. By default it is any.
    """
    centres = sphere_centres(space.robot, task.at(share))
    for _ in range(_TRIES):
        point = int(random.choice(space.parts()[part]))
        back = unit(source(point) if source else random.normal(size=3))
        way = Approach(centres[point] + RUN_UP * max(space.scale, 1.0) * back, centres[point] - past * back)
        if fits(space, task, way):
            return way
    return None


def fits(space: Workspace, task: Task, way: Approach) -> bool:
    """Whether the ball keeps off the floor, the column and the cameras, and rests away from the arm."""
    if min(way.rest[2], way.target[2]) < way.radius - 1e-9:
        return False
    robot, line = space.robot, np.linspace(way.rest, way.target, 50)[:, None, None]
    swept = sphere_centres(robot, task.at(np.linspace(0, 1, 30)))
    gaps = np.linalg.norm(line - swept, axis=-1) - robot.control_points.radii - way.radius  # way, plan, point
    to_cameras = np.linalg.norm(line - [camera.at for camera in space.cameras(task)], axis=-1) - way.radius
    return bool(
        gaps[..., space.column].min(initial=np.inf) >= COLUMN_GAP
        and min(gaps[0].min(), to_cameras.min()) >= RESTING_GAP
    )
