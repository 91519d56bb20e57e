"""Laying obstacles out for the step: in blocks of neighbours, each inside one bounding capsule."""

import itertools
import math
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import as_strided

from sidestep_controllers.step.records import BLOCK
from sidestep_description import InputError
from sidestep_description.common import MAX_OBSTACLE_POINTS, MAX_SPACE_CELLS, Array, Obstacles, Space
from sidestep_description.linalg import Record

_SERIALS = itertools.count(1)
_SPACES: WeakKeyDictionary[Space, int] = WeakKeyDictionary()


def write_cloud(cloud: Record, obstacles: Obstacles) -> None:
    """Write `obstacles` into a CLOUD record. Rows that are not finite never enter a distance."""
    rows = np.column_stack([obstacles.points, obstacles.shadows, obstacles.velocities, obstacles.radii])
    if not np.isfinite(rows).all():
        rows = rows[np.isfinite(rows[:, :3]).all(axis=1)]
        rows[~np.isfinite(rows)] = 0.0
    if len(rows) > MAX_OBSTACLE_POINTS:
        raise InputError(f"there are {len(rows):,} obstacle points; the most is {MAX_OBSTACLE_POINTS:,}")
    cloud["watched"], cloud["stamp"], cloud["seen_at"] = 1, obstacles.stamp, obstacles.seen_at
    cloud["interval"] = obstacles.interval
    _write_space(cloud["space"], obstacles.space)
    cloud["serial"] = next(_SERIALS)
    cloud["blocks"] = count = math.ceil(len(rows) / BLOCK)
    if not len(rows):
        return
    # The last block is filled up with copies; a `spread` of 1 marks the points that count in a mean.
    index = np.arange(count * BLOCK)
    blocks = (rows[_neighbours_together(rows)] if count > 1 else rows)[np.minimum(index, len(rows) - 1)]
    _write(cloud.points, blocks, (index < len(rows)).astype(float))

    blocks = blocks.reshape(-1, BLOCK, 10)
    mean = blocks.mean(axis=1)
    off = blocks - mean[:, None]
    # A segment lies as near the mean segment as its further end does.
    ends = np.maximum(_length(off[..., :3]), _length(off[..., :3] + off[..., 3:6]))
    mean[:, 9] = (ends + blocks[..., 9]).max(axis=1) + 1e-5
    _write(cloud.bounds, mean, _length(off[..., 6:9]).max(axis=1))


def _length(vectors: Array) -> Array:
    lengths: Array = np.sqrt(np.einsum("...i,...i", vectors, vectors))
    return lengths


def _neighbours_together(rows: Array) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    """An order in which each run of BLOCK rows is compact: halve the widest side, again and again."""
    ends = np.ascontiguousarray(np.vstack([rows[:, :3].T, (rows[:, :3] + rows[:, 3:6]).T]), dtype=np.float32)
    order = np.arange(len(rows))
    size = BLOCK << math.ceil(math.log2(math.ceil(len(rows) / BLOCK)))
    while size > BLOCK:
        placed, starts, part = ends[:, order], np.arange(0, len(rows), size), np.arange(len(rows)) // size
        widths = np.maximum.reduceat(placed, starts, axis=1) - np.minimum.reduceat(placed, starts, axis=1)
        along = placed[widths.argmax(axis=0)[part], np.arange(len(rows))]
        order = order[np.argsort(part * (2.0 * float(np.abs(along).max()) + 1.0) + along)]
        size //= 2
    return order


def _write(capsules: Record, rows: Array, spread: Array) -> None:
    first = capsules["x"]  # the fields are rows of one table, in the order of `records._capsules`
    table = as_strided(first, (12, len(rows)), (first.nbytes, first.itemsize))
    table[:9], table[10], table[11] = rows[:, :9].T, rows[:, 9], spread
    table[9] = 1.0 / np.maximum(np.einsum("ij,ij->i", rows[:, 3:6], rows[:, 3:6]), 1e-12)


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
        record["shape"], record["origin"], record["cell"] = shape, space.origin, space.cell
        for name in ("to_unseen", "to_unknown"):
            record[name][: math.prod(shape)] = getattr(space, name).ravel()
    record["given"] = serial
