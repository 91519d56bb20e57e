"""Depth of triangles, balls and capsules along a pinhole camera's rays. The work follows what is in view.

Everything is in the optical frame, where pixel (u, v) has the ray r = ((u − cx)/fx, (v − cy)/fy, 1).
"""

import math

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.jit import compiled

Depth = NDArray[np.float32]
Lens = tuple[float, float, float, float]  # fx, fy, cx, cy


@compiled
def draw_triangles(
    vertices: Array,
    owners: NDArray[np.int64],
    faces: NDArray[np.int64],
    poses: Array,
    lens: Lens,
    depth: Depth,
) -> None:
    """Lower `depth` to both sides of each face. Vertex i is in the frame of the (3, 4) `poses[owners[i]]`.

    A ray meets the face abc where r·(b×c), r·(c×a) and r·(a×b) all have the sign of a·(b×c). The depth is
    a·(b×c) over their sum. This needs no clipping behind the camera.
    """
    fx, fy, cx, cy = lens
    height, width = depth.shape
    p = _project(vertices, owners, poses, lens)
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        left, right, top, bottom = 0, width - 1, 0, height - 1
        if min(p[a, 2], p[b, 2], p[c, 2]) > 1e-6:
            left = max(left, math.ceil(min(p[a, 3], p[b, 3], p[c, 3])))
            right = min(right, math.floor(max(p[a, 3], p[b, 3], p[c, 3])))
            top = max(top, math.ceil(min(p[a, 4], p[b, 4], p[c, 4])))
            bottom = min(bottom, math.floor(max(p[a, 4], p[b, 4], p[c, 4])))
        if left > right or top > bottom or max(p[a, 2], p[b, 2], p[c, 2]) <= 0:
            continue
        one, two, three = (
            (p[a, 0], p[a, 1], p[a, 2]),
            (p[b, 0], p[b, 1], p[b, 2]),
            (p[c, 0], p[c, 1], p[c, 2]),
        )
        bc, ca, ab = _cross(two, three), _cross(three, one), _cross(one, two)
        volume = one[0] * bc[0] + one[1] * bc[1] + one[2] * bc[2]
        for v in range(top, bottom + 1):
            y, row = (v - cy) / fy, depth[v, left:]
            from_a, from_b, from_c = bc[1] * y + bc[2], ca[1] * y + ca[2], ab[1] * y + ab[2]
            for u in range(right + 1 - left):
                x = (u + left - cx) * (1 / fx)
                i, j, k = bc[0] * x + from_a, ca[0] * x + from_b, ab[0] * x + from_c
                z = np.float32(volume / (i + j + k))
                hit = (i * volume >= 0) & (j * volume >= 0) & (k * volume >= 0) & (z > 0) & (z < row[u])
                row[u] = z if hit else row[u]


@compiled
def _cross(a: tuple[float, float, float], b: tuple[float, float, float]) -> tuple[float, float, float]:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@compiled
def _project(vertices: Array, owners: NDArray[np.int64], poses: Array, lens: Lens) -> Array:
    """(n, 5): x, y, z, u and v."""
    p = np.empty((len(vertices), 5))
    for i, o in enumerate(owners):
        x, y, z = vertices[i, 0], vertices[i, 1], vertices[i, 2]
        for k in range(3):
            p[i, k] = poses[o, k, 0] * x + poses[o, k, 1] * y + poses[o, k, 2] * z + poses[o, k, 3]
        p[i, 3], p[i, 4] = lens[0] * p[i, 0] / p[i, 2] + lens[2], lens[1] * p[i, 1] / p[i, 2] + lens[3]
    return p


@compiled
def draw_balls(centres: Array, radii: Array, lens: Lens, depth: Depth) -> None:
    """Lower `depth` to the first positive root of |z·r − centre| = radius."""
    fx, fy, cx, cy = lens
    height, width = depth.shape
    for i, radius in enumerate(radii):
        x, y, z = centres[i, 0], centres[i, 1], centres[i, 2]
        left, right = _extent(x, z, radius, fx, cx, width)
        top, bottom = _extent(y, z, radius, fy, cy, height)
        outside = x * x + y * y + z * z - radius * radius
        for v in range(top, bottom):
            for u in range(left, right):
                across, down = (u - cx) / fx, (v - cy) / fy
                square, along = across * across + down * down + 1, across * x + down * y + z
                gap = along * along - square * outside
                if gap >= 0:
                    hit = (along - math.copysign(math.sqrt(gap), outside)) / square
                    if 0 < hit < depth[v, u]:
                        depth[v, u] = hit


@compiled
def draw_capsules(ends: Array, radii: Array, lens: Lens, depth: Depth) -> None:
    """A capsule is a ball at each of its (2, 3) `ends`, and between them the side of a cylinder.

    With ⊥ for the part that is square to the axis, the side is at the roots of |z·r⊥ − a⊥| = radius.
    """
    fx, fy, cx, cy = lens
    height, width = depth.shape
    draw_balls(ends.reshape(-1, 3), np.repeat(radii, 2), lens, depth)
    for i, radius in enumerate(radii):
        ax, ay, az = ends[i, 0]
        bx, by, bz = ends[i, 1]
        length = math.sqrt((bx - ax) ** 2 + (by - ay) ** 2 + (bz - az) ** 2)
        if length < 1e-9 or max(az, bz) + radius <= 0:
            continue
        left, right, top, bottom = 0, width, 0, height
        if min(az, bz) - radius >= 1e-6:
            first, second = _extent(ax, az, radius, fx, cx, width), _extent(bx, bz, radius, fx, cx, width)
            left, right = min(first[0], second[0]), max(first[1], second[1])
            first, second = _extent(ay, az, radius, fy, cy, height), _extent(by, bz, radius, fy, cy, height)
            top, bottom = min(first[0], second[0]), max(first[1], second[1])
        nx, ny, nz = (bx - ax) / length, (by - ay) / length, (bz - az) / length
        start = ax * nx + ay * ny + az * nz
        outside = ax * ax + ay * ay + az * az - start * start - radius * radius
        for v in range(top, bottom):
            for u in range(left, right):
                across, down = (u - cx) * (1 / fx), (v - cy) * (1 / fy)
                rise = across * nx + down * ny + nz
                square = across * across + down * down + 1 - rise * rise
                along = across * ax + down * ay + az - rise * start
                gap = along * along - square * outside
                if gap >= 0:
                    hit = (along - math.copysign(math.sqrt(gap), outside)) / square
                    if 0 < hit < depth[v, u] and 0 <= hit * rise - start <= length:
                        depth[v, u] = hit


@compiled
def _extent(x: float, z: float, radius: float, focal: float, centre: float, count: int) -> tuple[int, int]:
    """The pixels along one axis that the cube round a ball can cover."""
    if z - radius < 1e-6:
        return 0, count if z + radius > 0 else 0
    low = min((x - radius) / (z - radius), (x - radius) / (z + radius))
    high = max((x + radius) / (z - radius), (x + radius) / (z + radius))
    return max(math.ceil(focal * low + centre), 0), min(math.floor(focal * high + centre) + 1, count)


@compiled
def spoil(depth: Depth, noise: Depth, nearest: np.float32, farthest: np.float32) -> None:
    """z + noise·z², as for any stereo camera, in whole millimetres and within range. The arrays are flat."""
    per_metre, infinity = np.float32(1000), np.float32(np.inf)
    for i in range(len(depth)):
        z = -infinity if depth[i] < nearest else infinity if depth[i] > farthest else depth[i]
        bounded = farthest if z > farthest else z if z > 0 else np.float32(0)
        depth[i] = np.rint((z + bounded * bounded * noise[i]) * per_metre) / per_metre
