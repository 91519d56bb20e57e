"""The cell: rows that keep a dodge off the floor, the fixtures, the arm itself and its joint limits.

For each gap d the row is ḋ ≥ −closing(d − margin): the arm closes no faster than it can brake. Control
points stand out beyond the arm, so a sound plan may come nearer than the margin, as when it picks a part
from the table. So the row also allows whatever is no worse than the plan:
ḋ ≥ ḋ_ref − closing(d − d_ref).
"""

import math

from sidestep_controllers.step.qp import HARD, add_joint_row, add_row, inner
from sidestep_description.kinematics.compiled import jacobian_row, place
from sidestep_description.linalg import Record, Vector, kernel, norm, subtract, unit, vector

_GAIN = 6.0  # 1/s
_BRAKING_ARM = 0.15  # m; a gap closes with at most this times the weakest joint's acceleration
_WATCHED = 0.5  # m; a wider gap between two links needs no row
_LIMIT_MARGIN = 0.02  # rad
BUMP = 0.02  # m, by which the spheres make a gap between two links uneven


@kernel
def closing(gap: float, braking: float) -> float:
    """The speed at which a gap may close: min(k·gap, √(2·a·gap)). A negative gap opens gently."""
    return min(_GAIN * gap, math.sqrt(2.0 * braking * gap)) if gap > 0.0 else max(_GAIN * gap, -0.1)


@kernel
def _keep_gap(cycle: Record, p: Record, gap: float, planned: float, braking: float) -> None:
    """Add the row for a gap whose gradient is in `cycle.row`."""
    as_planned = inner(cycle.row, cycle.v_ref, cycle.joints) - closing(gap - planned, braking)
    add_row(cycle, cycle.row, min(-closing(gap - p.cell_margin, braking), as_planned), HARD)


@kernel
def from_obstruction(p: Record, box: int, at: Vector) -> tuple[float, Vector]:
    """The signed distance of `at` from a fixture, or from the floor (box −1), and the way out."""
    if box < 0:
        return at[2] - p.floor, (0.0, 0.0, 1.0)
    corners, k = p.fixtures, 6 * box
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
def nearest_point(cycle: Record, p: Record, pose: Record, body: int, box: int) -> tuple[float, int]:
    least, found = math.inf, -1
    for i in range(cycle.pairs.first_point[body], cycle.pairs.first_point[body + 1]):
        gap = from_obstruction(p, box, vector(pose.centre[i]))[0] - cycle.arm.point_radius[i]
        if gap < least:
            least, found = gap, i
    return least, found


@kernel
def nearest_pair(cycle: Record, pose: Record, group: int) -> tuple[float, int, int]:
    pairs, radius, least, one, other = cycle.pairs, cycle.arm.point_radius, math.inf, 0, 0
    for k in range(pairs.first_pair[group], pairs.first_pair[group + 1]):
        i, m = pairs.points[k, 0], pairs.points[k, 1]
        gap = norm(subtract(vector(pose.centre[i]), vector(pose.centre[m]))) - radius[i] - radius[m]
        if gap < least:
            least, one, other = gap, int(i), int(m)
    return least, one, other


@kernel
def _bump_on_way_back(cycle: Record) -> float:
    """What the gap whose gradient is in `cycle.row` may give, in m: nothing, unless the way back narrows it.

    A dodge can slide round a bump that the straight way back then meets.
    """
    change = inner(cycle.row, cycle.q_ref, cycle.joints) - inner(cycle.row, cycle.q, cycle.joints)
    return BUMP if change < 0.0 else 0.0


@kernel
def add_cell_rows(cycle: Record, p: Record) -> None:
    """Add the cell's rows to `cycle.rows`: one for each link and what it could hit, at their nearest."""
    arm, pose, planned, weakest = cycle.arm, cycle.pose, cycle.work.pose, math.inf
    for j in range(cycle.joints):
        weakest = min(weakest, p.max_acceleration[j])
        for sign in (1.0, -1.0):
            end = arm.lower[j] if sign > 0.0 else arm.upper[j]
            gap, wanted = sign * (cycle.q[j] - end), sign * (cycle.q_ref[j] - end)
            if gap < 1.0:
                braking = p.max_acceleration[j] / 2
                as_planned = sign * cycle.v_ref[j] - closing(gap - wanted, braking)
                add_joint_row(cycle, j, sign, min(-closing(gap - _LIMIT_MARGIN, braking), as_planned))

    braking = _BRAKING_ARM * weakest
    place(arm, cycle.q_ref, planned)
    for box in range(0 if math.isnan(p.floor) else -1, p.fixtures_count // 6):
        for body in range(1, arm.bodies):
            gap, i = nearest_point(cycle, p, pose, body, box)
            if gap < 2 * _WATCHED:
                at = vector(pose.centre[i])
                jacobian_row(arm, pose, body, at, from_obstruction(p, box, at)[1], cycle.row)
                _keep_gap(cycle, p, gap, nearest_point(cycle, p, planned, body, box)[0], braking)

    # Spheres make a gap between links bumpy, and an arm that fell behind must pass where the plan has passed.
    least = cycle.pairs.planned
    for group in range(cycle.pairs.groups):
        if not cycle.pairs.watching:
            least[group] = math.inf
        gap, i, m = nearest_pair(cycle, pose, group)
        if gap < _WATCHED:
            here, there = vector(pose.centre[i]), vector(pose.centre[m])
            apart = unit(subtract(here, there))
            jacobian_row(arm, pose, arm.point_body[i], here, apart, cycle.row)
            jacobian_row(arm, pose, arm.point_body[m], there, apart, cycle.work.row)
            for j in range(cycle.joints):
                cycle.row[j] -= cycle.work.row[j]
            least[group] = min(least[group], nearest_pair(cycle, planned, group)[0])
            _keep_gap(cycle, p, gap + _bump_on_way_back(cycle), least[group], braking)
    cycle.pairs.watching = 1
