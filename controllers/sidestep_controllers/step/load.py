"""What the arm carries, as more collision spheres."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.step.safety.collision_guard import release
from sidestep_description import InputError, Robot
from sidestep_description.common import Array, suggest
from sidestep_description.linalg import Record, from_xyz_rpy, kernel, move_points, store, vector
from sidestep_description.model import MAX_SPHERES

_MOST_SPHERES = 48  # for all loads together
_FINEST = 0.06  # m, the side of a cell that needs no splitting
_LONGEST = 5.0  # m


@dataclass(frozen=True)
class Load:
    """A box with these sides in m, centred `at` and turned by `rpy` on `link`, or else the tool."""

    box: ArrayLike
    at: ArrayLike = (0.0, 0.0, 0.0)
    rpy: ArrayLike = (0.0, 0.0, 0.0)
    link: str | None = None


def with_loads(robot: Robot, loads: Collection[Load]) -> Robot:
    """`robot`, with spheres that cover each load. Raises InputError."""
    own = robot.control_points
    each = min(_MOST_SPHERES, MAX_SPHERES - len(own.radii)) // max(len(loads), 1)
    if loads and each < 1:
        raise InputError(
            f"{len(loads)} loads are too many; an arm has at most {MAX_SPHERES} collision spheres"
        )
    parts = [(own.bodies, own.centres, own.radii), *(_cover(robot, load, each) for load in loads)]
    bodies, centres, radii = (np.concatenate(column) for column in zip(*parts, strict=True))
    order = np.argsort(bodies, kind="stable")
    return replace(
        robot, control_points=replace(own, bodies=bodies[order], centres=centres[order], radii=radii[order])
    )


def _cover(robot: Robot, load: Load, most: int) -> tuple[Array, Array, Array]:
    """Cut the box into at most so many cells, the longest side first, and put a sphere round each."""
    if (link := load.link or robot.tool) not in robot.frames:
        raise InputError(f"a load is on '{link}', no link of {robot.name}; {suggest(link, robot.frames)}")
    sides, at, rpy = (np.asarray(values, float) for values in (load.box, load.at, load.rpy))
    if not all(
        values.shape == (3,) and (np.abs(values) <= 2 * np.pi).all() for values in (sides, at, rpy)
    ) or (not ((sides > 0) & (sides <= _LONGEST)).all()):
        raise InputError(
            f"a load needs three sides from 0 to {_LONGEST:g} m, and three numbers each for at and rpy"
        )
    counts = np.ones(3, int)
    while (sides / counts).max() > _FINEST:
        finer = counts + np.eye(3, dtype=int)[(sides / counts).argmax()]
        if finer.prod() > most:
            break
        counts = finer
    frame, cells = (
        robot.frames[link],
        ((np.indices(tuple(counts)).reshape(3, -1).T + 0.5) / counts - 0.5) * sides,
    )
    centres = move_points(frame.body_from_link @ from_xyz_rpy(at, rpy), cells)
    return np.full(len(cells), frame.body), centres, np.full(len(cells), np.linalg.norm(sides / counts) / 2)


@kernel
def take_load(cycle: Record, tuning: Record) -> None:
    """Take over the spheres and their pairs, and forget all that was known about the old ones."""
    arm, pairs, new, new_pairs = cycle.arm, cycle.pairs, tuning.arm, tuning.pairs
    cycle.loading, cycle.near.tool_point, cycle.near.searched = tuning.loading, tuning.tool_point, -1
    arm.points, pairs.groups = new.points, new_pairs.groups
    for i in range(new.points):
        arm.point_body[i], arm.point_radius[i] = new.point_body[i], new.point_radius[i]
        store(arm.point_centre[i], vector(new.point_centre[i]))
    for b in range(arm.bodies + 1):
        pairs.first_point[b] = new_pairs.first_point[b]
    for k in range(pairs.groups + 1):
        pairs.first_pair[k] = new_pairs.first_pair[k]
    for n in range(pairs.first_pair[pairs.groups]):
        pairs.points[n, 0], pairs.points[n, 1] = new_pairs.points[n, 0], new_pairs.points[n, 1]
    release(cycle.guard)
