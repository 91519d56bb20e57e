"""Sets of a grid's cells. A set is a word for each (y, z), whose bits run along x, so that logic is cheap."""

import math

import numpy as np
from numpy.typing import NDArray

from sidestep_vision.compiled import Mask, compiled

Cells = NDArray[np.uint64]

SIDE = 64  # cells along x and y
_ONE, _ALL = np.uint64(1), np.uint64(2**64 - 1)


def pack(mask: Mask) -> Cells:
    """The set of an (x, y, z) mask."""
    words = np.packbits(np.moveaxis(mask, 0, -1), axis=-1, bitorder="little")
    return np.ascontiguousarray(words).view("<u8")[..., 0].astype(np.uint64)


def unpack(cells: Cells) -> Mask:
    """The (x, y, z) mask of a set."""
    octets = cells.astype("<u8")[..., None].view(np.uint8)
    return np.moveaxis(np.unpackbits(octets, axis=-1, bitorder="little").view(np.bool_), -1, 0)


@compiled
def grow(start: Cells, within: Cells, steps: int) -> Cells:
    """`start`, and what it reaches through `within` in so many steps to any of 26 neighbours."""
    rows, layers = start.shape
    reached, wide = start.copy(), np.zeros((rows + 2, layers + 2), np.uint64)
    line = np.empty(layers + 2, np.uint64)
    for _ in range(steps):
        for y in range(rows):
            for z in range(layers):
                word = reached[y, z]
                wide[y + 1, z + 1] = word | word << _ONE | word >> _ONE
        gained = np.uint64(0)
        for y in range(rows):
            for z in range(layers + 2):
                line[z] = wide[y, z] | wide[y + 1, z] | wide[y + 2, z]
            for z in range(layers):
                new = (line[z] | line[z + 1] | line[z + 2]) & within[y, z] & ~reached[y, z]
                reached[y, z] |= new
                gained |= new
        if not gained:
            break
    return reached


@compiled
def room(space: Cells, radius: float, height: int) -> Cells:
    """The part of `space` that upright cylinders of this size (cells) can fill: its morphological opening.

    A cylinder may stick out of the grid, where nothing is known.
    """
    centres = ~_sweep(~space, radius, -(height // 2), height - height // 2)
    return _sweep(centres, radius, 1 - height + height // 2, height // 2 + 1)


def near(cells: Cells, radius: float) -> Cells:
    """The cells within `radius` (cells) of these, and a few more: a ball is taken as five cylinders."""
    found = np.zeros_like(cells)
    for k in range(5) if cells.any() else ():
        low, high = radius * math.sin(k * math.pi / 10), int(radius * math.sin((k + 1) * math.pi / 10))
        found |= _sweep(cells, math.sqrt(radius**2 - low**2), -high, high + 1)
    return found


@compiled
def _sweep(cells: Cells, radius: float, low: int, high: int) -> Cells:
    """The cells that have one of `cells` within `radius` sideways, and from `low` to under `high` above."""
    rows, layers = cells.shape
    tall, swept = np.zeros_like(cells), np.zeros_like(cells)
    for y in range(rows):
        for rise in range(low, high):
            source, target = cells[y, max(rise, 0) :], tall[y, max(-rise, 0) :]
            for z in range(layers - abs(rise)):
                target[z] |= source[z]
    wide, whole, width = tall.ravel(), swept.ravel(), 0
    for aside in range(int(radius), -1, -1):  # the disc's chords, from the shortest
        while (width + 1) ** 2 + aside**2 <= radius**2:
            width += 1
            for i in range(len(wide)):
                wide[i] |= wide[i] << _ONE | wide[i] >> _ONE
        shifted, onto = wide[aside * layers :], whole[aside * layers :]
        for i in range(len(shifted)):
            whole[i] |= shifted[i]
        for i in range(len(shifted)):
            onto[i] |= wide[i]
    return swept


def border(layers: int) -> Cells:
    """The cells on the grid's six faces."""
    cells = np.full((SIDE, layers), _ONE | _ONE << np.uint64(SIDE - 1))
    cells[[0, -1]] = cells[:, [0, -1]] = _ALL
    return cells
