"""Reading the vision's grids of distances: to unseen space, and to space that is not known to be empty."""

import math
from typing import Any

from sidestep_description.common import Array, Space
from sidestep_description.linalg import Record, Vector, kernel, unit

_SAME_PLACE = 0.2  # m


@kernel
def _locate(space: Record, axis: int, x: float) -> tuple[int, float]:
    """The cell below `x` along one axis, and the share of the way to the next.

    Outside, the edge stands in.
    """
    place = min(max((x - space.origin[axis]) / space.cell, 0.0), space.shape[axis] - 1.0)
    cell = min(int(place), space.shape[axis] - 2)
    return int(cell), place - cell


@kernel
def grid_distance(space: Record, grid: Any, at: Vector) -> float:
    """In m, by trilinear interpolation."""
    (i, x), (j, y), (k, z) = _locate(space, 0, at[0]), _locate(space, 1, at[1]), _locate(space, 2, at[2])
    total = 0.0
    for di in range(2):
        for dj in range(2):
            n = ((i + di) * space.shape[1] + j + dj) * space.shape[2] + k
            total += (x if di else 1 - x) * (y if dj else 1 - y) * ((1 - z) * grid[n] + z * grid[n + 1])
    return total / 100


@kernel
def grid_normal(space: Record, grid: Any, at: Vector) -> Vector:
    """The unit vector along which that distance grows."""
    (x, y, z), h = at, space.cell / 2
    return unit(
        (
            grid_distance(space, grid, (x + h, y, z)) - grid_distance(space, grid, (x - h, y, z)),
            grid_distance(space, grid, (x, y + h, z)) - grid_distance(space, grid, (x, y - h, z)),
            grid_distance(space, grid, (x, y, z + h)) - grid_distance(space, grid, (x, y, z - h)),
        )
    )


class SpaceNamer:
    """Words for the unseen place that holds the arm.

    They are slow to find, so they last while it stays there.
    """

    def __init__(self) -> None:
        self.space: Space | None = None
        self._place, self._words = (math.inf,) * 3, ""

    def describe(self, place: Array) -> str:
        if self.space and math.dist(place, self._place) > _SAME_PLACE:
            self._place, self._words = tuple(place), self.space.describe(place)
        return self._words
