"""From the collision spheres to the obstacles (thesis section 5.2.2).

An obstacle point is a capsule: its pixel's frustum (5.4), from the surface that was seen to the end of
its shadow. So a collision sphere deeper than the pixel is compared with the pixel's ray (5.3). The search is
exact: a block of points is skipped only if its bound is further than the nearest point so far. Every
sphere searches each new cloud. Between clouds they take turns, and meanwhile keep to the block they found.
"""

import math
from typing import Any

import numpy as np

from sidestep_controllers.step.records import BLOCK, MAX_BLOCKS
from sidestep_description.linalg import Record, Vector, kernel, norm, store, unit, vector

# Single precision and free order of sums let the vectorised loops run eight or sixteen points at a time.
_ZERO, _ONE, _FAR = np.float32(0.0), np.float32(1.0), np.float32(7.0)
_QUICK = 0.0025  # s; in a slower loop every collision sphere searches in every cycle
_TURNS = 4  # so a nearer block is noticed at most three cycles late
_TICKS: Any = np.float32(2.0**20)  # per metre


@kernel(vectorised=True)
def offset_to(capsules: Record, i: Any, at: Any, age: Any) -> Any:
    """The vector from `at` to the nearest place on capsule i's axis, `age` s after its stamp."""
    x = capsules.x[i] + capsules.vx[i] * age - at[0]
    y = capsules.y[i] + capsules.vy[i] * age - at[1]
    z = capsules.z[i] + capsules.vz[i] * age - at[2]
    along = -(x * capsules.sx[i] + y * capsules.sy[i] + z * capsules.sz[i]) * capsules.inverse[i]
    along = min(max(along, _ZERO), _ONE)
    return x + along * capsules.sx[i], y + along * capsules.sy[i], z + along * capsules.sz[i]


@kernel(vectorised=True)
def _key(offset: Any, radius: Any, index: int) -> Any:
    """A distance and an index in one integer, as the least of integers vectorises and an argmin does not."""
    gap = np.sqrt(offset[0] * offset[0] + offset[1] * offset[1] + offset[2] * offset[2]) - radius
    bounded: Any = min(max(gap, -_FAR), _FAR)
    return np.int32(np.int32(bounded * _TICKS) * np.int32(MAX_BLOCKS) + np.int32(index))


@kernel(vectorised=True)
def _bound_blocks(cloud: Record, at: Any, age: Any, keys: Any) -> Any:
    bounds, least = cloud.bounds, np.int32(2**31 - 1)
    for b in range(np.uint32(cloud.blocks)):
        key = _key(offset_to(bounds, b, at, age), bounds.radius[b] + bounds.spread[b] * age, b)
        keys[b] = key
        least = min(least, key)
    return least


@kernel(vectorised=True)
def _search_block(points: Record, at: Any, age: Any) -> Any:
    least = np.int32(2**31 - 1)
    for k in range(np.uint32(BLOCK)):
        least = min(least, _key(offset_to(points, k, at, age), points.radius[k], k))
    return least


@kernel
def single(at: Vector) -> Any:
    return np.float32(at[0]), np.float32(at[1]), np.float32(at[2])


@kernel
def _limit_key(within: float) -> int:
    return int(min(within, _FAR) * _TICKS) * MAX_BLOCKS


@kernel
def nearest(cloud: Record, at: Vector, age: float, within: float, keys: Any) -> int:
    """The obstacle point whose surface is nearest to `at`, or −1 if none is `within` that many metres."""
    outside = 0.0
    for i in range(3):
        outside += max(cloud.least[i] - at[i], at[i] - cloud.greatest[i], 0.0) ** 2
    if outside > (max(within, 0.0) + cloud.quickest * abs(age)) ** 2:
        return -1
    here, ahead, best, found = single(at), np.float32(age), _limit_key(within), -1
    likeliest = _bound_blocks(cloud, here, ahead, keys)
    if likeliest >= best:
        return found
    block, b = likeliest % MAX_BLOCKS, 0
    keys[block] = 2**31 - 1
    while True:
        key = _search_block(cloud.points[block], here, ahead)
        if key < best:
            best, found = key, block * BLOCK + key % MAX_BLOCKS
        while b < cloud.blocks and keys[b] >= best:
            b += 1
        if b >= cloud.blocks:
            return found
        block, b = b, b + 1


@kernel(vectorised=True)
def _sum_block(points: Record, at: Any, age: Any, within: Any) -> Any:
    x, y, z, count = _ZERO, _ZERO, _ZERO, _ZERO
    for k in range(np.uint32(BLOCK)):
        dx, dy, dz = offset_to(points, k, at, age)
        counts, edge = points.spread[k], within + points.radius[k]
        weight = counts if dx * dx + dy * dy + dz * dz < edge * edge else _ZERO
        x, y, z, count = x + weight * dx, y + weight * dy, z + weight * dz, count + weight
    return x, y, z, count


@kernel
def _mean_offset(cloud: Record, at: Vector, age: float, within: float, keys: Any) -> Vector:
    """(5.10): the mean of the vectors from `at` to the obstacle points `within` that many metres."""
    here, ahead, x, y, z, count = single(at), np.float32(age), 0.0, 0.0, 0.0, 0.0
    _bound_blocks(cloud, here, ahead, keys)
    for b in range(cloud.blocks):
        if keys[b] < _limit_key(within):
            sums = _sum_block(cloud.points[b], here, ahead, np.float32(within))
            x, y, z, count = x + sums[0], y + sums[1], z + sums[2], count + sums[3]
    count = max(count, 1.0)
    return x / count, y / count, z / count


@kernel
def frame_age(cycle: Record, p: Record, cloud: Record) -> float:
    """How far obstacles are advanced, in s."""
    age: float = min(max(cycle.t - cloud.stamp, 0.0), p.camera_timeout) if p.prediction else 0.0
    return age


@kernel
def measure_distances(cycle: Record, p: Record, cloud: Record) -> None:
    """Fill `cycle.near`. Distances are from surface to surface, and only those under ρ count."""
    near, arm, age = cycle.near, cycle.arm, frame_age(cycle, p, cloud)
    near.clearance, near.count = math.inf, 0
    fresh = near.searched != cloud.serial or cycle.period > _QUICK
    near.searched = -1 if cycle.blind else cloud.serial
    mean = vector(near.tool_mean)
    store(near.tool_mean, (0.0, 0.0, 0.0))
    for i in range(arm.points):
        near.distance[i] = math.inf
        # No dodge moves the base, so what stands beside it is no reason to slow down.
        if cloud.blocks == 0 or cycle.blind or arm.point_body[i] == 0:
            continue
        at, within = vector(cycle.pose.centre[i]), p.rho + arm.point_radius[i]
        searches, k = fresh or (cycle.count + 1 + i) % _TURNS == 0, -1
        if searches:
            k = nearest(cloud, at, age, within, near.keys)
            near.block[i] = k // BLOCK
        elif near.block[i] >= 0:
            key = _search_block(cloud.points[near.block[i]], single(at), np.float32(age))
            k = near.block[i] * BLOCK + key % MAX_BLOCKS if key < _limit_key(within) else -1
        if k < 0:
            continue
        points, k = cloud.points[k // BLOCK], k % BLOCK
        offset = offset_to(points, k, at, age)
        near.distance[i] = norm(offset) - points.radius[k] - arm.point_radius[i]
        near.within[near.count] = i
        near.count += 1
        near.clearance = min(near.clearance, near.distance[i])
        store(near.direction[i], unit(offset))
        moving = 1.0 if p.prediction else 0.0
        store(near.velocity[i], (moving * points.vx[k], moving * points.vy[k], moving * points.vz[k]))
        if i == near.tool_point:
            store(near.tool_mean, _mean_offset(cloud, at, age, within, near.keys) if searches else mean)
