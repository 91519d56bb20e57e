"""Places that the arm stops short of even on its plan: unseen space and keep-out boxes."""

import math

from sidestep_controllers.step.obstacles.space import grid_distance
from sidestep_controllers.step.safety.gaps import from_box
from sidestep_controllers.step.status import Reason
from sidestep_description.linalg import Record, Vector, add, kernel, scale

_SHORTEST = 0.03  # m, of a stride along a sphere's way
_STRIDES = 24
_LEVEL = 1e-4  # m; a gap that narrows by less in a stride stays as it is


@kernel
def _gap(p: Record, space: Record, zone: int, at: Vector) -> float:
    if zone == Reason.UNSEEN.value:
        return float(grid_distance(space, space.to_unseen, at) - p.protective_margin)
    least = math.inf
    for k in range(0, p.keep_out_count, 6):
        least = min(least, from_box(p.keep_out, k, at)[0])
    return least


@kernel
def free_length(
    p: Record, space: Record, zone: int, at: Vector, radius: float, way: Vector, enough: float
) -> float:
    """How far a sphere can go along the unit vector `way` without entering the zone, or going deeper into it.

    Each stride is as long as the gap is wide, so none steps over anything. Past `enough` m it is inf.
    """
    gap, length = _gap(p, space, zone, at) - radius, 0.0
    allowed = min(gap, 0.0)
    for _ in range(_STRIDES):
        sure = length + max(gap - allowed, 0.0)
        if sure > enough:
            return math.inf
        length = max(sure, length + _SHORTEST)
        gap = _gap(p, space, zone, add(at, scale(way, length))) - radius
        if gap < allowed - _LEVEL:
            return sure
    return length
