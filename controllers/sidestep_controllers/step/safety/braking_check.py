"""The cell's last resort: whether the arm must brake now to stop short of the floor, a fixture or itself.

The cell's rows bound each gap's present rate. An arm that needs long to stop can meet them all, and yet be
carried in along its arc. So a stop is rehearsed, with the limiter itself in a few long steps. Braking
does not change that way to rest, so an arm that brakes as soon as the way touches anything stays clear.
"""

import math

from sidestep_controllers.step.safety.collision_guard import BUMP, nearest_pair, nearest_point
from sidestep_controllers.step.safety.limiter import limit
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, kernel

_HOLDS = 0.007  # s; a stop is rehearsed as if begun this much later, and so need not be in every cycle
_STEPS = 8  # in which a stop is rehearsed
_SPACING = 0.2  # rad; a pose is tried after this much travel, and at rest
_NO_TRAVEL = 0.002  # rad
_TOUCH = 0.001  # m


@kernel
def overruns(cycle: Record, p: Record) -> bool:
    """Whether the way to rest closes a gap. Call it after `add_cell_rows`, which keeps `pairs.planned`."""
    cycle.rehearsed -= cycle.dt
    if cycle.rehearsed > 0.0:
        return False
    now, dt, time, travel = cycle.work.sample, cycle.dt, 0.0, 0.0
    for j in range(cycle.joints):
        # A stop takes about |a|/j + max(|v|/A, 2·√(|v|/j)) seconds, where A and j are the limits.
        speed, jerk = abs(cycle.v[j]), p.max_jerk[j]
        own = abs(cycle.a[j]) / jerk + max(speed / p.max_acceleration[j], 2 * math.sqrt(speed / jerk))
        time, travel = max(time, own), max(travel, (speed + abs(cycle.a[j]) * own / 2) * own)
        now.q[j], now.v[j], now.a[j] = cycle.q[j], cycle.v[j], cycle.a[j]
    if travel < _NO_TRAVEL:
        return False
    straight, cycle.straight, cycle.dt = cycle.straight, 1, max(time / _STEPS, dt)
    touches = _rehearse(cycle, p, now)
    cycle.straight, cycle.dt, cycle.rehearsed = straight or touches, dt, 0.0 if touches else _HOLDS
    for j in range(cycle.joints):
        cycle.q[j], cycle.v[j], cycle.a[j] = now.q[j], now.v[j], now.a[j]
    return touches


@kernel
def _rehearse(cycle: Record, p: Record, now: Record) -> bool:
    """Brake the cycle's own command, which was `now`, and try poses on the way."""
    h, arm, rest, last_tried = cycle.dt, cycle.arm, cycle.work.lowest, cycle.work.highest
    for j in range(cycle.joints):
        # The limiter's v and a are backward differences, so with a at time 0, v is at h/2 and q at h.
        rest[j], last_tried[j], cycle.v[j] = 0.0, now.q[j], now.v[j] + now.a[j] * (_HOLDS + h / 2)
        onward = now.q[j] + cycle.v[j] * (_HOLDS + h)
        cycle.q[j] = min(max(onward, min(arm.lower[j], now.q[j])), max(arm.upper[j], now.q[j]))
    spacing = _SPACING
    for k in range(cycle.pairs.groups, _gaps(cycle, p)):
        if _gap(cycle, p, cycle.pose, k) < p.cell_margin / 2:
            spacing = 0.0  # so near, the arm could dip in between two poses
    for step in range(2, 2 * _STEPS + 1):
        limit(cycle, p, rest, 0.0)
        untried, left = 0.0, 0.0
        for j in range(cycle.joints):
            untried = max(untried, abs(cycle.q[j] - last_tried[j]))
            left = max(left, abs(cycle.v[j]) * h)
        over = left < _NO_TRAVEL / 10 or step == 2 * _STEPS
        if over or untried >= spacing:
            if _touches(cycle, p, cycle.q, _HOLDS + step * h):
                return True
            for j in range(cycle.joints):
                last_tried[j] = cycle.q[j]
        if over:
            break
    return False


@kernel
def _touches(cycle: Record, p: Record, q: Array, later: float) -> bool:
    """Whether a gap is too narrow at `q`: narrower than now, and than in the plan now and `later` s on."""
    arm, pairs, tried = cycle.arm, cycle.pairs, cycle.work.pose
    place(arm, q, tried)
    for k in range(_gaps(cycle, p)):
        between_links = k < pairs.groups
        gap, give = _gap(cycle, p, tried, k), _TOUCH + (BUMP if between_links else 0.0)
        if gap >= (-give if between_links else p.cell_margin / 2) or gap >= _gap(cycle, p, cycle.pose, k):
            continue
        planned = pairs.planned[k] if between_links else math.inf
        for ahead in (0.0, later):
            for j in range(cycle.joints):
                cycle.row[j] = cycle.q_ref[j] + ahead * cycle.v_ref[j]
            place(arm, cycle.row, tried)
            planned = min(planned, _gap(cycle, p, tried, k))
        if gap < planned - give:
            return True
        place(arm, q, tried)
    return False


@kernel
def _gaps(cycle: Record, p: Record) -> int:
    obstructions = p.fixtures_count // 6 + (0 if math.isnan(p.floor) else 1)
    return int(cycle.pairs.groups + obstructions * (cycle.arm.bodies - 1))


@kernel
def _gap(cycle: Record, p: Record, pose: Record, k: int) -> float:
    """The k-th gap, in m: first those between links, then each link's to the fixtures, then to the floor."""
    if k < cycle.pairs.groups:
        return nearest_pair(cycle, pose, k)[0]
    box, body = divmod(k - cycle.pairs.groups, cycle.arm.bodies - 1)
    return nearest_point(cycle, p, pose, body + 1, box if box < p.fixtures_count // 6 else -1)[0]
