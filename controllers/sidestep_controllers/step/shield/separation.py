"""Speed and separation monitoring, between one collision sphere and every obstacle point.

A sphere that closes on a person at v needs the protective distance

    S(v) = v_h·(T + v/a) + v·T + v²/(2a) + C

where v_h is the person's speed, T the reaction time and C the margin. The arm stops as a whole, straight in
joint space, so a = v/τ, with τ its time to rest. At x times a given joint velocity, v and τ are x times
theirs, and S ≤ d gives

    x ≤ 2D / (B + √(B² + 2·v·τ·D)),   D = d − C − v_h·T,   B = v_h·τ + v·T

`contact_speed` is allowed on top of that. Obstacles stay where they were seen, as T covers the frame's age.
But one that crosses the line of sight n has turned it by then, so v = ẋ·n + max(ẋ·ṅ, 0)·T.
"""

from typing import Any, NamedTuple

import numpy as np

from sidestep_controllers.step.obstacles.distance import offset_to
from sidestep_controllers.step.records import BLOCK
from sidestep_description.linalg import Record, kernel

AMPLE = 1.5  # a greater factor than this is not told apart
_ZERO, _TINY, _TWO, _AMPLE = np.float32(0.0), np.float32(1e-9), np.float32(2.0), np.float32(AMPLE)
_TICKS: Any = np.float32(2.0**20)  # the least of integers vectorises, where that of floats does not


class Approach(NamedTuple):
    """One sphere's motion and the constants of the bound, in single precision."""

    centre: Any  # m
    velocity: Any  # m/s
    speed: Any
    reach: Any  # m, its radius and C
    level: Any  # m/s; a slower closing is none
    stopping: Any  # s, τ
    reaction: Any  # s, T
    human_speed: Any  # m/s
    contact_speed: Any


@kernel(vectorised=True)
def _factor(own: Approach, distance: Any, closing: Any, coming: Any) -> Any:
    """The bound on x, in ticks, for a surface so far from the sphere's centre that itself comes so fast."""
    human, v = max(own.human_speed, coming), max(closing, _TINY)
    room = max(distance - own.reach - human * own.reaction, _ZERO)
    b = human * own.stopping + v * own.reaction
    x = _TWO * room / (b + np.sqrt(b * b + _TWO * v * own.stopping * room) + _TINY) + own.contact_speed / v
    return np.int32((min(x, _AMPLE) if closing > own.level else _AMPLE) * _TICKS)


@kernel(vectorised=True)
def _bound_blocks(cloud: Record, own: Approach, least: Any) -> None:
    """least[b] = a factor that no point of block b undercuts."""
    bounds, (vx, vy, vz) = cloud.bounds, own.velocity
    for b in range(np.uint32(cloud.blocks)):
        x, y, z = offset_to(bounds, b, own.centre, _ZERO)
        distance = np.sqrt(x * x + y * y + z * z) - bounds.radius[b]
        # How far ahead of the sphere, times its speed, any part of the block lies.
        ahead = (
            vx * (bounds.x[b] - own.centre[0])
            + vy * (bounds.y[b] - own.centre[1])
            + vz * (bounds.z[b] - own.centre[2])
        )
        ahead += (
            max(vx * bounds.sx[b] + vy * bounds.sy[b] + vz * bounds.sz[b], _ZERO)
            + own.speed * bounds.radius[b]
        )
        quickest = np.sqrt(bounds.vx[b] ** 2 + bounds.vy[b] ** 2 + bounds.vz[b] ** 2) + bounds.spread[b]
        ahead += own.speed * quickest * own.reaction  # for the turn of n
        least[b] = _factor(own, distance, min(ahead / max(distance, _TINY), own.speed), quickest)


@kernel(vectorised=True)
def _search_block(points: Record, own: Approach) -> Any:
    least, (vx, vy, vz) = np.int32(2**31 - 1), own.velocity
    for i in range(np.uint32(BLOCK)):
        x, y, z = offset_to(points, i, own.centre, _ZERO)
        length = np.sqrt(x * x + y * y + z * z)
        per_length = np.float32(1.0) / max(length, _TINY)
        closing = (vx * x + vy * y + vz * z) * per_length
        coming = -(points.vx[i] * x + points.vy[i] * y + points.vz[i] * z) * per_length
        # ẋ·ṅ·length: the two velocities' product, less their parts along n
        across = points.vx[i] * vx + points.vy[i] * vy + points.vz[i] * vz + closing * coming
        closing = min(closing + max(across, _ZERO) * own.reaction * per_length, own.speed)
        least = min(least, _factor(own, length - points.radius[i], closing, coming))
    return least


@kernel
def separation_factor(cloud: Record, own: Approach, so_far: float, keys: Any) -> float:
    """The least of `so_far` and the bound on x over all obstacle points."""
    best = first = int(so_far * _TICKS)
    _bound_blocks(cloud, own, keys)
    for b in range(cloud.blocks):
        if keys[b] < best:
            best = min(best, int(_search_block(cloud.points[b], own)))
    return best / float(_TICKS) if best < first else so_far
