"""The gaps that no motion may close, as one list.

First come those between two links. Then, for each fixture, each keep-out box and lastly the floor, comes each
moving link's gap to it. A gap is in m, from the nearest collision sphere's surface.
"""

import math

from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import jacobian_row
from sidestep_description.linalg import Record, Vector, kernel, norm, subtract, unit, vector

_GAIN = 6.0  # 1/s
_BRAKING_ARM = 0.15  # m; a gap closes with at most this times the weakest joint's acceleration


@kernel
def closing(gap: float, braking: float) -> float:
    """The speed at which a gap may close: min(k·gap, √(2·a·gap)). A negative gap opens gently."""
    return min(_GAIN * gap, math.sqrt(2.0 * braking * gap)) if gap > 0.0 else max(_GAIN * gap, -0.1)


@kernel
def gap_braking(cycle: Record) -> float:
    """That a, in m/s²."""
    weakest = math.inf
    for j in range(cycle.joints):
        weakest = min(weakest, cycle.limits.acceleration[j])
    return _BRAKING_ARM * weakest


@kernel
def obstructions(p: Record) -> int:
    """How many fixtures and keep-out boxes there are, and one more with a floor."""
    return int((p.fixtures_count + p.keep_out_count) // 6 + (0 if math.isnan(p.floor) else 1))


@kernel
def gap_count(cycle: Record, p: Record) -> int:
    return int(cycle.pairs.groups + obstructions(p) * (cycle.arm.bodies - 1))


@kernel
def from_box(corners: Array, k: int, at: Vector) -> tuple[float, Vector]:
    """The signed distance of `at` from the box whose six numbers begin at corners[k], and the way out."""
    outside = (
        at[0] - min(max(at[0], corners[k]), corners[k + 3]),
        at[1] - min(max(at[1], corners[k + 1]), corners[k + 4]),
        at[2] - min(max(at[2], corners[k + 2]), corners[k + 5]),
    )
    if norm(outside) > 0.0:
        return norm(outside), unit(outside)
    depth, face = math.inf, 0
    for side in range(6):
        if abs(at[side % 3] - corners[k + side]) < depth:
            depth, face = abs(at[side % 3] - corners[k + side]), side
    sign = 1.0 if face >= 3 else -1.0
    return -depth, (sign * (face % 3 == 0), sign * (face % 3 == 1), sign * (face % 3 == 2))


@kernel
def from_obstruction(p: Record, which: int, at: Vector) -> tuple[float, Vector]:
    if 6 * which < p.fixtures_count:
        return from_box(p.fixtures, 6 * which, at)
    if 6 * which < p.fixtures_count + p.keep_out_count:
        return from_box(p.keep_out, 6 * which - p.fixtures_count, at)
    return at[2] - p.floor, (0.0, 0.0, 1.0)


@kernel
def measure_gap(cycle: Record, p: Record, pose: Record, k: int) -> tuple[float, int, int]:
    """Gap k at `pose`, its nearest sphere, and what is across it: another sphere, or an obstruction."""
    pairs, radius, least, one, other = cycle.pairs, cycle.arm.point_radius, math.inf, 0, 0
    if k < pairs.groups:
        for n in range(pairs.first_pair[k], pairs.first_pair[k + 1]):
            i, m = pairs.points[n, 0], pairs.points[n, 1]
            gap = norm(subtract(vector(pose.centre[i]), vector(pose.centre[m]))) - radius[i] - radius[m]
            if gap < least:
                least, one, other = gap, int(i), int(m)
    else:
        other, body = divmod(k - pairs.groups, cycle.arm.bodies - 1)
        for n in range(pairs.first_point[body + 1], pairs.first_point[body + 2]):
            gap = from_obstruction(p, other, vector(pose.centre[n]))[0] - radius[n]
            if gap < least:
                least, one = gap, n
    return least, one, other


@kernel
def gap_gradient(cycle: Record, p: Record, k: int, one: int, other: int, out: Array) -> None:
    """out = ∂d/∂q at the command, for what `measure_gap` found there."""
    arm, pose, here = cycle.arm, cycle.pose, vector(cycle.pose.centre[one])
    if k >= cycle.pairs.groups:
        jacobian_row(arm, pose, arm.point_body[one], here, from_obstruction(p, other, here)[1], out)
        return
    there = vector(pose.centre[other])
    apart = unit(subtract(here, there))
    jacobian_row(arm, pose, arm.point_body[one], here, apart, out)
    jacobian_row(arm, pose, arm.point_body[other], there, apart, cycle.guard.other_gradient)
    for j in range(cycle.joints):
        out[j] -= cycle.guard.other_gradient[j]
