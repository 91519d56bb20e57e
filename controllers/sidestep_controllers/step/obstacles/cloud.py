"""Laying obstacles out for the step: in blocks of neighbours, each inside one bounding capsule."""

import itertools
import math
from weakref import WeakKeyDictionary

import numpy as np

from sidestep_controllers.step.obstacles.blocks import write_blocks
from sidestep_controllers.step.records import BLOCK
from sidestep_description import InputError
from sidestep_description.common import MAX_OBSTACLE_POINTS, MAX_SPACE_CELLS, Obstacles, Space
from sidestep_description.linalg import Record

_FAR = 1e3  # m or m/s; in single precision, a greater number would spoil the bound of its whole block
_SERIALS = itertools.count(1)
_SPACES: WeakKeyDictionary[Space, int] = WeakKeyDictionary()


def write_cloud(cloud: Record, obstacles: Obstacles) -> None:
    """Write `obstacles` into a CLOUD record. Rows that are not finite never enter a distance.

    If they are refused, `cloud` is untouched. If their stamp is not finite, they count as never seen.
    """
    rows = np.column_stack([obstacles.points, obstacles.shadows, obstacles.velocities, obstacles.radii])
    if not np.abs(rows).max(initial=0.0) <= _FAR:
        rows = rows[np.isfinite(rows[:, :3]).all(axis=1)]
        rows = np.where(np.isfinite(rows), rows, 0.0).clip(-_FAR, _FAR)
    if len(rows) > MAX_OBSTACLE_POINTS:
        raise InputError(f"there are {len(rows):,} obstacle points; the most is {MAX_OBSTACLE_POINTS:,}")
    _write_space(cloud["space"], obstacles.space)
    times = (obstacles.stamp, obstacles.seen_at) if math.isfinite(obstacles.stamp) else (-math.inf, -math.inf)
    cloud["stamp"], cloud["seen_at"] = times
    cloud["watched"], cloud["interval"] = 1, obstacles.interval
    cloud["serial"] = next(_SERIALS)
    cloud["blocks"] = math.ceil(len(rows) / BLOCK)
    if len(rows):
        write_blocks(cloud, rows)


def _write_space(record: Record, space: Space | None) -> None:
    """A Space outlasts several clouds, so it is copied only into a record that has another."""
    serial = _SPACES.setdefault(space, next(_SERIALS)) if space else 0
    if space and serial != record["given"]:
        shape = space.to_unseen.shape
        if (
            shape != space.to_unknown.shape
            or len(shape) != 3
            or not 2 <= min(shape) <= max(shape) <= MAX_SPACE_CELLS
        ):
            raise InputError(
                f"a Space's two grids must each have from 2 to {MAX_SPACE_CELLS} cells along x, y and z"
            )
        if not (0 < space.cell < math.inf and np.isfinite(space.origin).all()):
            raise InputError("a Space needs a finite origin, and cells of a finite, positive size")
        record["shape"], record["origin"], record["cell"] = shape, space.origin, space.cell
        for name in ("to_unseen", "to_unknown"):
            record[name][: math.prod(shape)] = getattr(space, name).ravel()
    record["given"] = serial
