"""The cells that cover an arm's reach, and which of them lie in boxes, in balls and in a camera's sight."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import compiled
from sidestep_vision.space.cells import SIDE, Cells, pack
from sidestep_vision.space.sight import BY_ARM, BY_OBSTACLE, BY_SCENE, UNREAD, Sight, Tiles

_BEYOND = 0.15  # m past the arm's reach
_FINEST = 0.04  # m


class Seen(NamedTuple):
    """What one camera makes of each cell. A cell in none of the sets is out of its view, or unread."""

    free: Cells
    behind_scene: Cells
    behind_arm: Cells
    behind_obstacle: Cells
    obstacle: Cells  # just behind an obstacle's surface


@dataclass(frozen=True, eq=False)
class Grid:
    """SIDE × SIDE × `layers` cubes. A cell is taken to be as its centre is."""

    origin: Array  # m; the centre of cell (0, 0, 0)
    cell: float  # m
    layers: int

    @classmethod
    def about(cls, reach: float, floor: float | None) -> "Grid":
        """For an arm that stays within `reach` (m) of the origin. At most one layer is under the floor."""
        cell = max(2 * (reach + _BEYOND) / (SIDE - 1), _FINEST)
        half = cell * (SIDE - 1) / 2
        bottom = -half if floor is None else min(max(floor - cell / 2, -half), reach - cell)
        layers = min(math.ceil((reach + _BEYOND - bottom) / cell) + 1, SIDE)
        return cls(np.array([-half, -half, bottom]), cell, layers)

    @property
    def shape(self) -> tuple[int, int, int]:
        return SIDE, SIDE, self.layers

    def nothing(self) -> Cells:
        return np.zeros((SIDE, self.layers), np.uint64)

    def steps(self, length: float) -> int:
        """How many cells make up at least `length` (m)."""
        return math.ceil(length / self.cell)

    def boxes(self, corners: Array, margin: float = 0.0) -> Cells:
        """The cells within `margin` (m) of (n, 2, 3) boxes."""
        mask = np.zeros(self.shape, np.bool_)
        for low, high in (corners + np.array([[-margin], [margin]]) - self.origin) / self.cell:
            first, last = (
                np.ceil(low).clip(0, SIDE).astype(int),
                (np.floor(high) + 1).clip(0, SIDE).astype(int),
            )
            mask[tuple(map(slice, first, last))] = True
        return pack(mask)

    def balls(self, balls: Array) -> Cells:
        """The cells in (n, 4) balls, each a centre and a radius."""
        cells = self.nothing()
        _fill((balls - np.append(self.origin, 0.0)) / self.cell, cells)
        return cells

    def seen(self, sight: Sight) -> Seen:
        sets = np.zeros((len(Seen._fields), SIDE * self.layers), np.uint64)
        per_cell = np.column_stack(
            [sight.projection[:, :3] * self.cell, sight.projection @ (*self.origin, 1)]
        )
        if sight.tiles.size:
            _project(per_cell.astype(np.float32), sight.tiles, float(sight.min_range), 1.5 * self.cell, sets)
        return Seen(*sets.reshape(-1, SIDE, self.layers))


@compiled
def _fill(balls: Array, cells: Cells) -> None:
    for i in range(len(balls)):
        x, y, z, r = balls[i, 0], balls[i, 1], balls[i, 2], balls[i, 3]
        for row in range(max(math.ceil(y - r), 0), min(math.floor(y + r) + 1, cells.shape[0])):
            for layer in range(max(math.ceil(z - r), 0), min(math.floor(z + r) + 1, cells.shape[1])):
                squared = r * r - (row - y) ** 2 - (layer - z) ** 2
                if squared >= 0:
                    half = math.sqrt(squared)
                    for bit in range(max(math.ceil(x - half), 0), min(math.floor(x + half) + 1, SIDE)):
                        cells[row, layer] |= np.uint64(1) << np.uint64(bit)


@compiled
def _project(p: Array, tiles: Tiles, min_range: float, skin: float, sets: Cells) -> None:
    """Compare each cell's depth with its tile's, a plane of x at a time. All but the look-up vectorises."""
    count, layers = sets.shape[1], sets.shape[1] // SIDE
    plane = np.empty((3, count), np.float32)
    for k in range(3):
        for y in range(SIDE):
            for z in range(layers):
                plane[k, y * layers + z] = p[k, 1] * y + p[k, 2] * z + p[k, 3]
    table = np.append(tiles.ravel(), np.uint16(UNREAD))
    rows, columns, outside = np.float32(tiles.shape[0]), np.float32(tiles.shape[1]), np.uint32(tiles.size)
    index, own, held = np.empty(count, np.uint32), np.empty(count, np.int32), np.empty(count, np.int32)
    least, thick, zero = np.float32(max(min_range, 1e-3)), np.int32(1000 * skin), np.float32(0)
    free, scene, arm, obstacle, surface = sets[0], sets[1], sets[2], sets[3], sets[4]
    for x in range(SIDE):
        du, dv, dz = np.float32(p[0, 0] * x), np.float32(p[1, 0] * x), np.float32(p[2, 0] * x)
        for i in range(count):
            depth = plane[2, i] + dz
            scale = np.float32(1) / depth
            u, v = (plane[0, i] + du) * scale, (plane[1, i] + dv) * scale
            inside = (depth >= least) & (u >= zero) & (u < columns) & (v >= zero) & (v < rows)
            tile = np.int32(v if inside else zero) * np.int32(tiles.shape[1]) + np.int32(
                u if inside else zero
            )
            index[i] = np.uint32(tile) if inside else outside
            own[i] = np.int32(depth * np.float32(1000) if inside else zero)
        for i in range(count):
            held[i] = table[index[i]]
        bit, none = np.uint64(1) << np.uint64(x), np.uint64(0)
        for i in range(count):
            past, kind = own[i] - (held[i] >> 2), held[i] & 3
            free[i] |= bit if past < 0 else none
            scene[i] |= bit if (past >= 0) & (kind == BY_SCENE) else none
            arm[i] |= bit if (past >= 0) & (kind == BY_ARM) else none
        for i in range(count):
            past, kind = own[i] - (held[i] >> 2), held[i] & 3
            obstacle[i] |= bit if (past >= 0) & (kind == BY_OBSTACLE) else none
            surface[i] |= bit if (past >= 0) & (past < thick) & (kind == BY_OBSTACLE) else none
