"""How far one camera sees along each of its rays, and what stops it, in tiles of about a degree."""

import math
import struct
import zlib
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array, DepthFrame, InputError
from sidestep_vision.compiled import Image, Labels, compiled
from sidestep_vision.segmentation import NOTHING, OBSTACLE, ROBOT

PERIOD = 0.1  # s between a camera's sights
UNREAD, BY_SCENE, BY_ARM, BY_OBSTACLE = range(4)  # what ends a tile's rays
FORMAT = "sidestep sight 1"

Tiles = NDArray[np.uint16]

_TILE = 0.018  # rad
_FARTHEST = (1 << 14) - 1  # mm
_HEAD = struct.Struct("<3I14d")  # rows, columns and balls; the stamp, the minimum range and the projection
_MOST_BYTES = 1 << 22


@dataclass(frozen=True, eq=False)
class Sight:
    """All that the map needs of one frame. With no tiles, the camera tells nothing of space."""

    stamp: float  # s
    min_range: float  # m
    projection: Array  # (3, 4): a point in the root frame to (column·z, row·z, z) in tiles
    tiles: Tiles  # 4·(the depth in mm up to which the rays are empty) + what ends them
    arm: Array  # (n, 4), m: the centres and radii of balls that the arm and its load fill

    @classmethod
    def blank(cls, stamp: float) -> "Sight":
        return cls(stamp, 0.0, np.zeros((3, 4)), np.zeros((0, 0), np.uint16), np.zeros((0, 4)))

    def pack(self) -> bytes:
        """In FORMAT, for another process."""
        head = _HEAD.pack(*self.tiles.shape, len(self.arm), self.stamp, self.min_range, *self.projection.flat)
        return zlib.compress(head + self.arm.astype("<f4").tobytes() + self.tiles.astype("<u2").tobytes(), 1)

    @classmethod
    def unpack(cls, packed: bytes) -> "Sight":
        try:
            data = zlib.decompressobj().decompress(packed, _MOST_BYTES)
            rows, columns, balls, *numbers = _HEAD.unpack_from(data)
            arm = np.frombuffer(data, "<f4", 4 * balls, _HEAD.size).reshape(balls, 4)
            tiles = np.frombuffer(data, "<u2", offset=_HEAD.size + arm.nbytes).reshape(rows, columns)
        except (zlib.error, struct.error, ValueError) as error:
            raise InputError(f"the sight is damaged: {error}") from None
        if not (np.isfinite(numbers).all() and np.isfinite(arm).all()):
            raise InputError("the sight is damaged: it holds a number that is not finite")
        projection = np.reshape(numbers[2:], (3, 4))
        return cls(numbers[0], numbers[1], projection, tiles.astype(np.uint16), arm.astype(np.float64))


def is_due(stamp: float, last: float) -> bool:
    """Whether a frame is its period's first. Cameras that know nothing of each other thus keep in step."""
    return not math.isfinite(last) or math.floor(stamp / PERIOD + 1e-3) != math.floor(last / PERIOD + 1e-3)


def sight_of(frame: DepthFrame, labels: Labels, front: Image, arm: Array, min_range: float) -> Sight:
    """`front` is the depth at which each ray enters the arm's padding, and `arm` is as in a Sight."""
    camera, pose = frame.camera, frame.camera.root_from_optical
    tile = max(2, round(_TILE * min(camera.fx, camera.fy)))
    lens = np.array([[camera.fx, 0, camera.cx + 0.5], [0, camera.fy, camera.cy + 0.5], [0, 0, tile]]) / tile
    turned = lens @ pose[:3, :3].T
    tiles = _mend(_shrink(frame.depth, labels, tile), front, tile)
    return Sight(frame.stamp, min_range, np.column_stack([turned, -turned @ pose[:3, 3]]), tiles, arm)


@compiled
def _shrink(depth: Image, labels: Labels, tile: int) -> Tiles:
    """The nearest reading on about three lines of each tile; 0 if under a quarter of them is read."""
    rows, width, stride = depth.shape[0] // tile, depth.shape[1], max(1, (tile + 1) // 3)
    tiles, lines = np.zeros((rows, width // tile), np.uint16), len(range(stride // 2, tile, stride))
    least, count, none = np.empty(width, np.int32), np.empty(width, np.int32), np.int32(1 << 16)
    for row in range(rows):
        least[:], count[:] = none, 0
        for v in range(row * tile + stride // 2, (row + 1) * tile, stride):
            for u in range(width):  # down the columns first, which vectorises
                z, label = depth[v, u], labels[v, u]
                read = (label != NOTHING) | (z == np.inf)
                kind = BY_OBSTACLE if label == OBSTACLE else BY_ARM if label == ROBOT else BY_SCENE
                mm = np.int32(min(z * np.float32(1000), np.float32(_FARTHEST)) if read else np.float32(0))
                least[u] = min(least[u], np.int32(4 * mm + kind) if read else none)
                count[u] += read
        for column in range(tiles.shape[1]):
            nearest, total = none, 0
            for u in range(column * tile, (column + 1) * tile):
                nearest, total = min(nearest, least[u]), total + count[u]
            tiles[row, column] = nearest if 4 * total >= lines * tile else 0
    return tiles


@compiled
def _mend(tiles: Tiles, front: Image, tile: int) -> Tiles:
    """An unread tile among read ones is a dropout. One on or beside the arm is the arm's doing."""
    mended = tiles.copy()
    for row in range(tiles.shape[0]):
        for column in range(tiles.shape[1]):
            if tiles[row, column]:
                continue
            nearest, read, by_arm = 1 << 16, 0, False
            for r in range(max(row - 1, 0), min(row + 2, tiles.shape[0])):
                for c in range(max(column - 1, 0), min(column + 2, tiles.shape[1])):
                    by_arm |= front[r * tile + tile // 2, c * tile + tile // 2] < np.inf
                    if tiles[r, c]:
                        nearest, read = min(nearest, int(tiles[r, c])), read + 1
            mended[row, column] = nearest if read >= 6 else BY_ARM if by_arm else UNREAD
    return mended
