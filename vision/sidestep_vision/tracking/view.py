"""One frame, boiled down to tiles of a few pixels: its obstacle surfaces, and how far it sees."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_vision.compiled import Image, Mask, compiled, inlined
from sidestep_vision.tracking.capsules import AREA, COLUMNS, RADIUS

_SQUARE = np.ones((3, 3), np.uint8)
_TILE = 0.009  # rad
_LAYER = 0.05  # m at 1 m, growing with range; pixels of a tile that differ more are separate surfaces
_OWN_DEPTH = 0.2  # m; what lies less than this behind an obstacle's surface is not hidden by it, but is it


@dataclass(frozen=True, eq=False)
class View:
    """What one camera could see at one time. The grids hold a depth (m) for each tile."""

    stamp: float
    origin: Array  # of the camera, in the root frame
    projection: Array  # (3, 4): a point in the root frame to (column·z, row·z, z) in tiles
    free: Image  # the tile and its neighbours are empty up to here; 0 if unknown
    sight: Image  # an obstacle beyond this would be hidden, by the arm's padding or by another thing
    surface: Image  # the nearest obstacle in the tile or beside it; +inf if none
    arm: Image  # where the arm's padding begins; +inf if nowhere


def look(frame: DepthFrame, obstacle: Mask, arm: Image) -> tuple[View, Array]:
    """The view, and a table of rows that cover the obstacle pixels, at rest."""
    camera = frame.camera
    tile = max(1, round(_TILE * min(camera.fx, camera.fy)))
    shape = (-(-camera.height // tile), -(-camera.width // tile))
    nearest, surface, front, readings = np.empty((4, *shape), np.float32)
    _shrink(frame.depth, obstacle, arm, tile, nearest, surface, front, readings)
    lens = (float(camera.fx), float(camera.fy), float(camera.cx), float(camera.cy))
    pose = np.array(camera.root_from_optical, np.float64)
    patches = _patches(frame.depth, obstacle, surface, tile, lens, pose, int(np.count_nonzero(obstacle)))

    fx, fy, cx, cy = lens
    intrinsics = np.array([[fx, 0, cx + 0.5], [0, fy, cy + 0.5], [0, 0, tile]]) / tile
    turned = intrinsics @ pose[:3, :3].T
    # One lost tile among good ones is a dropout; where most are lost, nothing is known.
    known = cv2.blur(readings, (3, 3)) > tile * tile / 2
    view = View(
        stamp=frame.stamp,
        origin=pose[:3, 3].copy(),
        projection=np.concatenate([turned, -turned @ pose[:3, 3:]], axis=1),
        free=np.where(known, cv2.erode(nearest, _SQUARE), np.float32(0)),
        sight=np.minimum(front, nearest + np.float32(_OWN_DEPTH)),
        surface=np.asarray(cv2.erode(surface, _SQUARE), np.float32),
        arm=front,
    )
    return view, patches


@compiled
def _shrink(
    depth: Image,
    obstacle: Mask,
    arm: Image,
    tile: int,
    nearest: Image,
    surface: Image,
    front: Image,
    readings: Image,
) -> None:
    """For each tile: the least of its readings, of its obstacle pixels and of `arm`, and how many it read.

    LLVM makes a masked store of `min`, and of `new if new < old else old`. On AMD's cores fmin is quicker.
    """
    height, width = depth.shape
    none = np.float32(np.inf)
    a, b, c = np.empty(width, np.float32), np.empty(width, np.float32), np.empty(width, np.float32)
    count = np.empty(width, np.float32)
    for row in range(nearest.shape[0]):
        for u in range(width):
            a[u], b[u], c[u], count[u] = none, none, none, 0
        for v in range(row * tile, min((row + 1) * tile, height)):  # down the columns first, which vectorises
            for u in range(width):
                z = depth[v, u]
                a[u] = np.fmin(a[u], z if z > 0 else none)
                b[u] = np.fmin(b[u], z if obstacle[v, u] else none)
                c[u] = np.fmin(c[u], arm[v, u])
                count[u] += np.float32(z > 0)
        for _ in range(1, tile):  # then along the row, for every start at once, which vectorises too
            for u in range(width - 1):
                a[u], b[u], c[u] = np.fmin(a[u], a[u + 1]), np.fmin(b[u], b[u + 1]), np.fmin(c[u], c[u + 1])
        for column in range(nearest.shape[1]):
            k = np.uint64(column * tile)  # unsigned indices spare the test for negative ones
            nearest[row, column], surface[row, column], front[row, column] = a[k], b[k], c[k]
            readings[row, column] = count[k]
        for offset in range(1, tile):
            for column in range((width - offset + tile - 1) // tile):
                readings[row, column] += count[np.uint64(column * tile + offset)]


@compiled
def _patches(
    depth: Image,
    obstacle: Mask,
    surface: Image,
    tile: int,
    lens: tuple[float, float, float, float],
    pose: Array,
    most: int,
) -> Array:
    """One row for each layer of obstacle pixels in each tile, at their mean."""
    fx, fy, cx, cy = lens
    height, width = depth.shape
    patches, n = np.empty((most, COLUMNS)), 0
    for row in range(surface.shape[0]):
        for column in range(surface.shape[1]):
            start = float(surface[row, column])
            while start < np.inf:
                end, following = start + _LAYER * max(1.0, 0.5 * start, 0.15 * start * start), np.inf
                count, sum_u, sum_v, sum_z = 0, 0.0, 0.0, 0.0
                left, right, top, bottom = width, 0, height, 0
                for v in range(row * tile, min((row + 1) * tile, height)):
                    for u in range(column * tile, min((column + 1) * tile, width)):
                        z = depth[v, u]
                        if obstacle[v, u] and z > end:
                            following = min(following, z)
                        elif obstacle[v, u] and z >= start:
                            count, sum_u, sum_v, sum_z = count + 1, sum_u + u, sum_v + v, sum_z + z
                            left, right, top, bottom = (
                                min(left, u),
                                max(right, u),
                                min(top, v),
                                max(bottom, v),
                            )
                at_u, at_v, at_z = sum_u / count, sum_v / count, sum_z / count
                # The radius reaches the farthest corner of the pixels' frustum, as in the thesis's (5.4).
                wide = (max(at_u - left, right - at_u) + 0.5) / fx
                tall = (max(at_v - top, bottom - at_v) + 0.5) / fy
                x, y = (at_u - cx) / fx * at_z, (at_v - cy) / fy * at_z
                for k in range(3):
                    patches[n, k] = pose[k, 0] * x + pose[k, 1] * y + pose[k, 2] * at_z + pose[k, 3]
                patches[n, RADIUS] = at_z * math.sqrt(wide * wide + tall * tall)
                patches[n, AREA] = count * at_z * at_z / (fx * fy)
                for k in range(AREA + 1, COLUMNS):
                    patches[n, k] = 0.0
                start, n = following, n + 1
    return patches[:n]


def depths(view: View, grid: Image, points: Array, outside: float) -> tuple[Array, Array]:
    """The depth in `view` of each point or row, and what `grid` holds there (`outside` beyond the image)."""
    return _depths(view.projection, grid, np.ascontiguousarray(points), outside)


@compiled
def _depths(projection: Array, grid: Image, points: Array, outside: float) -> tuple[Array, Array]:
    own, held = np.empty(len(points)), np.empty(len(points))
    for i in range(len(points)):
        own[i], held[i] = look_up(projection, grid, points[i, 0], points[i, 1], points[i, 2], outside)
    return own, held


@inlined
def look_up(
    projection: Array, grid: Image, x: float, y: float, z: float, outside: float
) -> tuple[float, float]:
    """`depths` for one point, in compiled code."""
    p = projection
    depth = p[2, 0] * x + p[2, 1] * y + p[2, 2] * z + p[2, 3]
    scale = 1 / max(depth, 1e-6)
    column = (p[0, 0] * x + p[0, 1] * y + p[0, 2] * z + p[0, 3]) * scale
    row = (p[1, 0] * x + p[1, 1] * y + p[1, 2] * z + p[1, 3]) * scale
    inside = (depth > 1e-6) & (column >= 0) & (column < grid.shape[1]) & (row >= 0) & (row < grid.shape[0])
    held = grid[int(row if inside else 0.0), int(column if inside else 0.0)]
    return depth, held if inside else outside
