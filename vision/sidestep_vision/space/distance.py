"""The Euclidean distance from every cell to a set of cells, one axis at a time."""

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import MAX_SPACE_DISTANCE
from sidestep_vision.compiled import compiled, inlined
from sidestep_vision.space.cells import SIDE, Cells

Centimetres = NDArray[np.uint8]
_Squares = NDArray[np.int16]


def distances_to(cells: Cells, cell: float) -> Centimetres:
    """(x, y, z), in cm. The set's edge is taken to lie half a cell (m) outside its cells' centres."""
    most = int(MAX_SPACE_DISTANCE / 100 / cell + 1.5)
    table = np.rint((np.sqrt(np.arange(most**2 + 1)) - 0.5) * cell * 100).clip(0, MAX_SPACE_DISTANCE)
    found = _transform(cells, most, table.astype(np.uint8))
    found.flags.writeable = False
    return found


@compiled
def _transform(cells: Cells, most: int, table: Centimetres) -> Centimetres:
    """d²(p) = min over k of d²(p + k·axis) + k², for |k| < `most`. Sweeping planes vectorises."""
    layers, cap, one = cells.shape[1], np.int16(most), np.int16(1)
    words, along_x = cells.ravel(), np.empty((SIDE, cells.size), np.int16)
    run = np.full(cells.size, cap, np.int16)
    for x in range(SIDE):
        bit, plane = np.uint64(1) << np.uint64(x), along_x[x]
        for i in range(len(run)):
            plane[i] = run[i] = np.int16(0) if words[i] & bit else min(np.int16(run[i] + one), cap)
    run[:] = cap
    found, pitch = np.empty((SIDE, SIDE, layers), np.uint8), layers + most
    along_y, along_z = np.empty(cells.size, np.int16), np.empty(SIDE * pitch, np.int16)
    spaced = np.full(SIDE * pitch, most * most, np.int16)  # with gaps, so that no row reaches the next
    for x in range(SIDE - 1, -1, -1):
        plane = along_x[x]
        for i in range(len(run)):
            run[i] = min(np.int16(run[i] + one), plane[i])
            plane[i] = run[i] * run[i]
        _spread(plane, layers, most, along_y)
        for y in range(SIDE):
            source, target = along_y[y * layers :], spaced[y * pitch :]
            for z in range(layers):
                target[z] = source[z]
        _spread(spaced, 1, most, along_z)
        for y in range(SIDE):
            source = along_z[y * pitch :]
            for z in range(layers):
                found[x, y, z] = table[np.uint16(source[z])]
    return found


@inlined
def _spread(squares: _Squares, stride: int, most: int, out: _Squares) -> None:
    for i in range(len(out)):
        out[i] = squares[i]
    for k in range(1, most):
        ahead, onto, cost = squares[k * stride :], out[k * stride :], np.int16(k * k)
        for i in range(len(ahead)):
            out[i] = min(out[i], np.int16(ahead[i] + cost))
        for i in range(len(ahead)):
            onto[i] = min(onto[i], np.int16(squares[i] + cost))
