"""The gaps that no motion may close, as one list.

First come those between two links. Then, for each solid, comes each moving link's gap to it. A gap is in m,
from the nearest collision sphere's surface. There may be thousands, so only those that are near are measured.
"""

import math

from sidestep_controllers.step.records import NEAREST
from sidestep_controllers.step.safety.solids import distance_to, next_leaf, way_out
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import jacobian_row
from sidestep_description.linalg import Record, Vector, kernel, norm, subtract, unit, vector
from sidestep_description.model import MAX_BODIES

WATCHED_LINKS = 0.5  # m; a wider gap between two links needs no constraint
_WATCHED_SOLIDS = 1.0  # m; likewise, between a link and a solid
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
def solid_gap(cycle: Record, solid: int, body: int) -> int:
    """That gap's place in the list."""
    return int(cycle.pairs.groups + solid * MAX_BODIES + body)


@kernel
def _box_round(cycle: Record, pose: Record, body: int) -> tuple[Vector, Vector]:
    low, high = (math.inf, math.inf, math.inf), (-math.inf, -math.inf, -math.inf)
    for n in range(cycle.pairs.first_point[body], cycle.pairs.first_point[body + 1]):
        (x, y, z), r = vector(pose.centre[n]), cycle.arm.point_radius[n]
        low = min(low[0], x - r), min(low[1], y - r), min(low[2], z - r)
        high = max(high[0], x + r), max(high[1], y + r), max(high[2], z + r)
    return low, high


@kernel
def next_gap(cycle: Record, p: Record, pose: Record, reach: float, k: int) -> int:
    """The gap after k, or the first after −1; −1 after the last. Solids beyond `reach` may be left out."""
    solids, groups, first, node = p._solids, cycle.pairs.groups, 1, 0
    if k + 1 < groups:
        return k + 1
    if k >= groups:
        solid, first = divmod(k - groups, MAX_BODIES)
        node = solids.each[solid].leaf + 1
    for body in range(first, cycle.arm.bodies if solids.count else 0):
        low, high = _box_round(cycle, pose, body)
        node = next_leaf(solids, low, high, reach, node if body == first else 0)
        if node < solids.nodes:
            return solid_gap(cycle, solids.tree[node].solid, body)
    return -1


@kernel
def find_nearest(cycle: Record, p: Record, pose: Record, body: int) -> int:
    """List in `guard.nearest[body]` the solids that a link must steer by, up to NEAREST. Return how many.

    The search starts from the last answer, which is nearly always still right and so rules out most others.
    """
    solids, own, count, reach = p._solids, cycle.guard.nearest[body], 0, _WATCHED_SOLIDS
    for n in range(own.count):
        if own.solid[n] < solids.count:
            count = _rank(cycle, p, pose, body, own.solid[n], count, reach)
    low, high = _box_round(cycle, pose, body)
    node = next_leaf(solids, low, high, own.gap[count - 1] if count == NEAREST else reach, 0)
    while node < solids.nodes:
        solid, known = solids.tree[node].solid, False
        for n in range(count):
            known |= own.solid[n] == solid
        if not known:
            count = _rank(cycle, p, pose, body, solid, count, reach)
        node = next_leaf(solids, low, high, own.gap[count - 1] if count == NEAREST else reach, node + 1)
    own.count = count
    return count


@kernel
def _rank(cycle: Record, p: Record, pose: Record, body: int, solid: int, count: int, reach: float) -> int:
    """Sort a solid in among the `count` nearest so far. Return how many there are then."""
    own = cycle.guard.nearest[body]
    gap, sphere, _ = measure_gap(cycle, p, pose, solid_gap(cycle, solid, body))
    if gap >= (own.gap[count - 1] if count == NEAREST else reach):
        return count
    n = min(count, NEAREST - 1)
    while n > 0 and own.gap[n - 1] > gap:
        own.gap[n], own.solid[n], own.sphere[n] = own.gap[n - 1], own.solid[n - 1], own.sphere[n - 1]
        n -= 1
    own.gap[n], own.solid[n], own.sphere[n] = gap, solid, sphere
    return min(count + 1, NEAREST)


@kernel
def measure_gap(cycle: Record, p: Record, pose: Record, k: int) -> tuple[float, int, int]:
    """Gap k at `pose`, its nearest sphere, and what is across it: another sphere, or a solid."""
    pairs, radius, least, one, other = cycle.pairs, cycle.arm.point_radius, math.inf, 0, 0
    if k < pairs.groups:
        for n in range(pairs.first_pair[k], pairs.first_pair[k + 1]):
            i, m = pairs.points[n, 0], pairs.points[n, 1]
            gap = norm(subtract(vector(pose.centre[i]), vector(pose.centre[m]))) - radius[i] - radius[m]
            if gap < least:
                least, one, other = gap, int(i), int(m)
    else:
        other, body = divmod(k - pairs.groups, MAX_BODIES)
        for n in range(pairs.first_point[body], pairs.first_point[body + 1]):
            gap = distance_to(p._solids.each[other], vector(pose.centre[n])) - radius[n]
            if gap < least:
                least, one = gap, n
    return least, one, other


@kernel
def gap_gradient(cycle: Record, p: Record, pose: Record, k: int, one: int, other: int, out: Array) -> None:
    """out = ∂d/∂q at `pose`, for what `measure_gap` found there."""
    arm, here = cycle.arm, vector(pose.centre[one])
    if k >= cycle.pairs.groups:
        jacobian_row(arm, pose, arm.point_body[one], here, way_out(p._solids.each[other], here), out)
        return
    there = vector(pose.centre[other])
    apart = unit(subtract(here, there))
    jacobian_row(arm, pose, arm.point_body[one], here, apart, out)
    jacobian_row(arm, pose, arm.point_body[other], there, apart, cycle.guard.other_gradient)
    for j in range(cycle.joints):
        out[j] -= cycle.guard.other_gradient[j]
