"""Tables of small balls that cover obstacles, and thinning them without losing any part."""

import math

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import Indices, compiled

# The columns of a table, in the root frame.
POINT = slice(0, 3)  # m
RADIUS = 3  # m
AREA = 4  # m² of surface, as the camera faces it
VELOCITY = slice(5, 8)  # m/s
AGE = 8  # s since it was last seen
COLUMNS = 9

_BITS = 20  # for each axis of a cell's number
_FINE_WITHIN = 1.0  # m from the arm; cells double at twice this distance, and so on


def thin(rows: Array, cell: float, most: int, remoteness: Array | None = None) -> tuple[Array, Indices]:
    """Merge rows that share a cell into at most `most` balls that cover them all, in Z-order.

    A row's cell is `cell` (m) times its `remoteness`, rounded down to a power of two, and all cells grow
    until few enough are left. Also returns which ball took each row.
    """
    rows = np.ascontiguousarray(rows)
    codes = _z_order(rows, cell)
    order = codes.argsort()
    owners = np.empty(len(rows), np.int64)
    growth = np.ones(len(rows)) if remoteness is None else remoteness
    scale = 1.0
    while (count := _group(codes, order, growth, scale, owners)) > max(most, 1):
        scale *= max(1.2, math.sqrt(count / max(most, 1)))
    return _merge(rows, owners, count), owners


def remoteness_from(rows: Array, centre: Array, radius: float) -> Array:
    """How many times coarser each row may be, for its distance from the ball (m) that holds the arm."""
    return np.maximum((distances(rows, centre) - radius) / _FINE_WITHIN, 1.0)


@compiled
def distances(rows: Array, place: Array) -> Array:
    """From each point or row to `place` (m)."""
    found = np.empty(len(rows))
    for i in range(len(rows)):
        x, y, z = rows[i, 0] - place[0], rows[i, 1] - place[1], rows[i, 2] - place[2]
        found[i] = math.sqrt(x * x + y * y + z * z)
    return found


@compiled
def _z_order(rows: Array, cell: float) -> Indices:
    """Each row's cell, with the bits of its three coordinates interleaved."""
    codes = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        code = 0
        for axis in range(3):
            n = int(min(max(rows[i, axis] / cell + 2.0 ** (_BITS - 1), 0.0), 2.0**_BITS - 1))
            n = (n | n << 32) & 0x1F00000000FFFF
            n = (n | n << 16) & 0x1F0000FF0000FF
            n = (n | n << 8) & 0x100F00F00F00F00F
            n = (n | n << 4) & 0x10C30C30C30C30C3
            code |= ((n | n << 2) & 0x1249249249249249) << axis
        codes[i] = code
    return codes


@compiled
def _group(codes: Indices, order: Indices, growth: Array, scale: float, owners: Indices) -> int:
    """Number the runs of rows that lie in the cell of the run's first. Dropping 3 bits doubles a cell."""
    count, shift, prefix = 0, 0, -1
    for i in order:
        if codes[i] >> shift != prefix:
            shift = 0
            while shift < _BITS and 2 << shift <= scale * growth[i]:
                shift += 1
            shift *= 3
            count, prefix = count + 1, codes[i] >> shift
        owners[i] = count - 1
    return count


@compiled
def _merge(rows: Array, owners: Indices, count: int) -> Array:
    """Sum the areas, average the rest by area, and give each ball the radius that holds its rows."""
    merged = np.zeros((count, rows.shape[1]))
    for i in range(len(rows)):
        for k in range(rows.shape[1]):
            merged[owners[i], k] += rows[i, AREA] * (1.0 if k == AREA else rows[i, k])
    for j in range(count):
        for k in range(rows.shape[1]):
            if k != AREA:
                merged[j, k] = 0.0 if k == RADIUS else merged[j, k] / merged[j, AREA]
    for i in range(len(rows)):
        j = owners[i]
        x, y, z = rows[i, 0] - merged[j, 0], rows[i, 1] - merged[j, 1], rows[i, 2] - merged[j, 2]
        merged[j, RADIUS] = max(merged[j, RADIUS], math.sqrt(x * x + y * y + z * z) + rows[i, RADIUS])
    return merged
