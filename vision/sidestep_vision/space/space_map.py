"""Where a person could be without being seen, and what is known to be empty, followed over time.

A person is a body and arms. The body needs room in hidden space, and gets there only by walking from outside
the grid, from an obstacle, or from where one could already be. The arms reach on from there through any gap.
They are worked out afresh each time, so they go when the body does.
"""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array, Space
from sidestep_vision.settings import Zone
from sidestep_vision.space.cells import SIDE, Cells, border, grow, near, room
from sidestep_vision.space.distance import Centimetres, distances_to
from sidestep_vision.space.grid import Grid, Seen
from sidestep_vision.space.reasons import Reasons
from sidestep_vision.space.sight import Sight

# Upright cylinders, as (diameter, height) in m.
_HIDING = ((0.25, 0.6), (0.5, 0.25))  # the least that a body takes up: upright, and bent or lying
_WALKING = (0.45, 1.0)  # what it takes to get into the arm's own shadow
_WALKING_SPEED = 1.6  # m/s
_ARMS_LENGTH = 0.7  # m
_LATELY = 3  # updates for which a place that has gone out of view is still known to be empty


class SpaceMap:
    """`reach` (m) holds the arm. `floor` and the (f, 2, 3) `fixtures` are solid, and nobody is in `empty`."""

    def __init__(
        self,
        cameras: Sequence[str],
        reach: float,
        floor: float | None,
        fixtures: ArrayLike,
        empty: Sequence[Zone],
    ) -> None:
        self.cameras = tuple(cameras)
        self.grid = grid = Grid.about(reach, floor)
        solids = np.asarray(fixtures, np.float64).reshape(-1, 2, 3)
        if floor is not None:
            solids = np.concatenate([solids, [[(-np.inf,) * 3, (np.inf, np.inf, floor)]]])
        self._solid = grid.boxes(solids)
        self._skin = grid.boxes(solids, grid.cell)  # too near to a solid for a camera to tell them apart
        self._empty = grid.boxes(np.array([(zone.min, zone.max) for zone in empty]).reshape(-1, 2, 3))
        self._border = border(grid.layers)
        self._sights: dict[str, Sight] = {}
        self._seen: dict[str, Seen] = {}
        self._screened = {name: grid.nothing() for name in cameras}  # by the scene, when last not by another
        self._awaited, self._stamp = set(cameras), -math.inf
        self._people = ~grid.nothing()  # where a body could be, or an obstacle was
        self._known: deque[Cells] = deque([grid.nothing()], _LATELY)
        self._fields: list[tuple[Cells, Centimetres]] = []
        nowhere = np.zeros(grid.shape, np.uint8)
        self.space: Space | None = Space(grid.origin, grid.cell, nowhere, nowhere, _not_yet)

    def add(self, name: str, sight: Sight) -> None:
        """Take a camera's good frame. `space` is renewed once every camera has given one."""
        self._sights[name] = sight
        self._seen[name] = seen = self.grid.seen(sight)
        covered = seen.behind_arm | seen.behind_obstacle
        self._screened[name] = seen.behind_scene | self._screened[name] & covered
        self._awaited.discard(name)
        if not self._awaited:
            self._awaited = set(self.cameras)
            sights = {name: self._sights[name] for name in self.cameras if self._sights[name].tiles.size}
            self.space = self._update(sights) if sights else None

    def _update(self, sights: dict[str, Sight]) -> Space:
        grid, newest = self.grid, max(sights.values(), key=lambda sight: sight.stamp)
        free, obstacle, by_arm, by_obstacle = (grid.nothing() for _ in range(4))
        for name, seen in self._seen.items():
            free |= seen.free
            obstacle |= seen.obstacle
            by_arm |= seen.behind_arm & ~self._screened[name]
            by_obstacle |= seen.behind_obstacle & ~self._screened[name]
        clear: Cells = free | self._empty | grid.balls(newest.arm)
        hidden: Cells = ~(clear | self._solid)
        blind: Cells = hidden & (by_obstacle | ~by_arm)  # more than the arm hides it

        elapsed, self._stamp = newest.stamp - self._stamp, newest.stamp
        walked = grid.steps(min(_WALKING_SPEED * elapsed, 1e3)) if elapsed >= 0 else 3 * SIDE
        roomy = self._room(hidden, _WALKING)
        for size in _HIDING:
            roomy |= self._room(blind, size)
        reached = grow(self._people | obstacle | self._border & roomy, ~self._solid, walked)
        bodies = roomy & reached
        self._people = bodies | obstacle

        # Whoever is seen may also reach behind the arm. Whoever is not is taken to stand there.
        gaps = hidden & ~self._skin
        unseen = self._reach(bodies, gaps & blind) | self._reach(obstacle, gaps) & gaps

        self._known.append(clear | self._known[-1] & (by_arm | by_obstacle) & ~obstacle)
        unknown = ~(np.bitwise_or.reduce(self._known) | self._skin) | unseen | obstacle & ~clear
        self._fields = [(cells, self._distances(cells)) for cells in (unseen, unknown)]
        (_, to_unseen), (_, to_unknown) = self._fields
        return Space(grid.origin, grid.cell, to_unseen, to_unknown, Reasons(grid, sights, unseen, unknown))

    def _room(self, space: Cells, size: tuple[float, float]) -> Cells:
        return room(space, size[0] / 2 / self.grid.cell, max(int(size[1] / self.grid.cell), 1))

    def _reach(self, start: Cells, gaps: Cells) -> Cells:
        """An arm's length through `gaps`. Diagonal steps are longer, so the steps alone would go too far."""
        return grow(start, gaps & near(start, _ARMS_LENGTH / self.grid.cell), self.grid.steps(_ARMS_LENGTH))

    def _distances(self, cells: Cells) -> Centimetres:
        kept = (field for before, field in self._fields if np.array_equal(before, cells))
        return found if (found := next(kept, None)) is not None else distances_to(cells, self.grid.cell)


def _not_yet(point: Array, unknown: bool) -> str:
    return "no space is known until every camera has given a good frame"
