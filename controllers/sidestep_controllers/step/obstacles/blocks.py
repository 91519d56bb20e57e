"""Sorting obstacle capsules into blocks of neighbours, and bounding each. It is compiled, as the step is."""

import functools
import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.compiler import RUNTIME, compile_object, load
from sidestep_controllers.step.records import BLOCK, CLOUD
from sidestep_description.common import MAX_OBSTACLE_POINTS, Array
from sidestep_description.kinematics.compiled import new_record
from sidestep_description.linalg import Record, kernel

# A row is a point, its shadow, its velocity and its radius.
_GIVEN = np.dtype([("count", "i8"), ("rows", "f8", (MAX_OBSTACLE_POINTS, 10))])
_Order = NDArray[np.int64]
_LOCK = threading.Lock()  # of the scratch records


def write_blocks(cloud: Record, rows: Array) -> None:
    """Fill a CLOUD's `points` and `bounds` from 1 to MAX_OBSTACLE_POINTS finite rows."""
    function, runtime, given = compiled_layout()
    with _LOCK:
        given["count"], given["rows"][: len(rows)] = len(rows), rows
        if function(runtime.base.ctypes.data, given.base.ctypes.data, _address(cloud)):
            raise RuntimeError("the obstacles could not be laid out")


def _address(record: Record) -> int:
    return int(np.frombuffer(record, np.uint8).ctypes.data)


@functools.cache
def compiled_layout() -> tuple[Callable[..., int], Record, Record]:
    """The function and its scratch. Call it before any motion, so that no frame waits for the compiler."""
    code = compile_object(_lay_out, (_GIVEN, CLOUD), "sidestep_layout")
    return load(code, "sidestep_layout", 3), new_record(RUNTIME), new_record(_GIVEN)


@kernel
def _lay_out(given: Record, cloud: Record) -> None:
    count, rows = given.count, given.rows
    order, block = _neighbours_together(rows[:count]), np.empty((BLOCK, 10))
    _enclose(rows[:count], cloud)
    for b in range((count + BLOCK - 1) // BLOCK):
        # The last block is filled up with copies; a `spread` of 1 marks the points that count in a mean.
        mean = np.zeros(10)
        for k in range(BLOCK):
            place = b * BLOCK + k
            for i in range(10):
                block[k, i] = rows[order[min(place, count - 1)], i]
                mean[i] += block[k, i] / BLOCK
            _write(cloud.points[b], k, block[k], 1.0 if place < count else 0.0)
        radius, spread = -math.inf, 0.0
        for k in range(BLOCK):
            # A segment lies as near the mean segment as its further end does.
            near, far, speed = 0.0, 0.0, 0.0
            for i in range(3):
                off = block[k, i] - mean[i]
                near, far = near + off**2, far + (off + block[k, 3 + i] - mean[3 + i]) ** 2
                speed += (block[k, 6 + i] - mean[6 + i]) ** 2
            radius, spread = max(radius, math.sqrt(max(near, far)) + block[k, 9]), max(spread, speed)
        mean[9] = radius + 1e-5
        _write(cloud.bounds, b, mean, math.sqrt(spread))


@kernel
def _enclose(rows: Array, cloud: Record) -> None:
    least, greatest, quickest = cloud.least, cloud.greatest, 0.0
    least[:], greatest[:] = math.inf, -math.inf
    for k in range(len(rows)):
        quickest = max(quickest, rows[k, 6] ** 2 + rows[k, 7] ** 2 + rows[k, 8] ** 2)
        for i in range(3):
            least[i] = min(least[i], rows[k, i] + min(rows[k, 3 + i], 0.0) - abs(rows[k, 9]))
            greatest[i] = max(greatest[i], rows[k, i] + max(rows[k, 3 + i], 0.0) + abs(rows[k, 9]))
    cloud.quickest = math.sqrt(quickest)


@kernel
def _write(to: Record, k: int, row: Array, spread: float) -> None:
    to.x[k], to.y[k], to.z[k], to.sx[k], to.sy[k], to.sz[k] = row[0], row[1], row[2], row[3], row[4], row[5]
    to.vx[k], to.vy[k], to.vz[k], to.radius[k], to.spread[k] = row[6], row[7], row[8], row[9], spread
    to.inverse[k] = 1.0 / max(row[3] ** 2 + row[4] ** 2 + row[5] ** 2, 1e-12)


@kernel
def _neighbours_together(rows: Array) -> _Order:
    """An order in which each run of BLOCK rows is compact: halve the widest side, again and again."""
    count, size = len(rows), BLOCK
    order, along = np.arange(count), np.empty(count)
    ends, low, high = np.empty((count, 6)), np.empty(6), np.empty(6)
    for k in range(count):
        for i in range(3):
            ends[k, i], ends[k, 3 + i] = rows[k, i], rows[k, i] + rows[k, 3 + i]
    while size < count:
        size *= 2
    while size > BLOCK:
        for first in range(0, count, size):
            end = min(first + size, count)
            low[:], high[:] = math.inf, -math.inf
            for k in range(first, end):
                for i in range(6):
                    low[i], high[i] = min(low[i], ends[order[k], i]), max(high[i], ends[order[k], i])
            widest = (high - low).argmax()
            for k in range(first, end):
                along[k] = ends[order[k], widest]
            _split(along, order, first, first + size // 2, end)
        size //= 2
    return order


@kernel
def _split(along: Array, order: _Order, first: int, middle: int, end: int) -> None:
    """Reorder both from `first` to `end`, so that the least of `along` are before `middle`: quickselect."""
    while first < middle < end:
        pivot = along[(first + end) // 2]
        less = _move_ahead(along, order, first, end, pivot, False)
        if middle <= less:
            end = less
        else:  # those that equal the pivot are set aside too, once no others are less
            first = (
                less if less > first else max(_move_ahead(along, order, first, end, pivot, True), less + 1)
            )


@kernel
def _move_ahead(along: Array, order: _Order, first: int, end: int, pivot: float, or_equal: bool) -> int:
    """Put those that are less than `pivot` first, and tell where they end. It has no branch to mispredict."""
    for k in range(first, end):
        value, index = along[k], order[k]
        along[k], order[k] = along[first], order[first]
        along[first], order[first] = value, index
        first += int((value < pivot) | (or_equal & (value == pivot)))
    return first
