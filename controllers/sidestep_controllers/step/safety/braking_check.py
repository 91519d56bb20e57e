"""The braking check: whether the arm must stop now to stay short of a gap's end or a bound.

The guard's constraints bound each gap's present rate. An arm that needs long to stop can meet them all, and
yet be carried in along its arc. So a stop is rehearsed, with the limiter's own `stop` in a few long steps.
Braking does not change that way to rest, so an arm that brakes as soon as the way touches anything stays
clear.
"""

import math

from sidestep_controllers.step.qp import inner
from sidestep_controllers.step.safety.collision_guard import BUMP, GuardState, watch
from sidestep_controllers.step.safety.gaps import measure_gap, next_gap
from sidestep_controllers.step.safety.limiter import stop
from sidestep_controllers.step.shield.dodge_bounds import exceeded, has_bounds
from sidestep_controllers.step.shield.unknown_space import enters_unknown
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.thresholds import at_rest
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, kernel

_HOLDS = 0.007  # s; a stop is rehearsed as if begun this much later, and so need not be in every cycle
_STEPS = 8  # in which a stop is rehearsed
_SPACING = 0.2  # rad; a pose is tried after this much travel, and at rest
_NO_TRAVEL = 0.002  # rad
_TOUCH = 0.001  # m


@kernel
def is_amply_clear(cycle: Record, p: Record, velocity: Array) -> bool:
    """Whether the last rehearsal still holds, and `velocity` closes no gap at half the rate allowed then.

    The gaps then need no measuring in this cycle, which is most of the guard's work. Bounds always do.
    """
    own, qp = cycle.guard, cycle.guard.constraints
    if has_bounds(p) or own.rehearsed <= cycle.dt or own.measured == cycle.count:
        return False
    for n in range(qp.count[0]):
        if not qp.bound[n] < 0.0 or inner(qp.a[n], velocity, cycle.joints) < qp.bound[n] / 2:
            return False
    own.rehearsed -= cycle.dt
    return True


@kernel
def must_brake(cycle: Record, p: Record, cloud: Record) -> bool:
    """Whether the way to rest closes a gap.

    Once it has, the stop goes on to rest, or the arm would creep in.
    """
    own = cycle.guard
    watch(cycle, p)
    if own.state == GuardState.BRAKING.value and not at_rest(cycle):
        cycle.shield.bound = own.braking_for if own.braking_for else cycle.shield.bound
        return True
    own.state, own.rehearsed = GuardState.WATCHING.value, own.rehearsed - cycle.dt
    if own.rehearsed > 0.0:
        return False
    now, limits, time, travel = cycle.command, cycle.limits, 0.0, 0.0
    for j in range(cycle.joints):
        # A stop takes about |a|/j + max(|v|/A, 2·√(|v|/j)) seconds, where A and j are the limits.
        speed, jerk = abs(now.v[j]), limits.jerk[j]
        takes = abs(now.a[j]) / jerk + max(speed / limits.acceleration[j], 2 * math.sqrt(speed / jerk))
        time, travel = max(time, takes), max(travel, (speed + abs(now.a[j]) * takes / 2) * takes)
    if travel < _NO_TRAVEL:
        return False
    if _rehearse(cycle, p, cloud, max(time / _STEPS, cycle.dt)):
        own.state, own.rehearsed = GuardState.BRAKING.value, 0.0
        return True
    own.rehearsed = _HOLDS
    return False


@kernel
def _rehearse(cycle: Record, p: Record, cloud: Record, h: float) -> bool:
    """Stop a copy of the command in steps of h seconds, and try poses on the way."""
    own, now, limits, motion = cycle.guard, cycle.command, cycle.limits, cycle.guard.rehearsal
    for j in range(cycle.joints):
        # The limiter's v and a are backward differences, so with a at time 0, v is at h/2 and q at h.
        own.last_tried[j], motion.v[j], motion.a[j] = (
            now.q[j],
            now.v[j] + now.a[j] * (_HOLDS + h / 2),
            now.a[j],
        )
        onward = now.q[j] + motion.v[j] * (_HOLDS + h)
        motion.q[j] = min(max(onward, min(limits.lower[j], now.q[j])), max(limits.upper[j], now.q[j]))
    spacing = 0.0 if own.least < p.cell_margin / 2 else _SPACING  # so near, it could dip in between two poses
    for step in range(2, 2 * _STEPS + 1):
        stop(limits, motion, limits.zero, h, motion)
        untried, left = 0.0, 0.0
        for j in range(cycle.joints):
            untried = max(untried, abs(motion.q[j] - own.last_tried[j]))
            left = max(left, abs(motion.v[j]) * h)
        over = left < _NO_TRAVEL / 10 or step == 2 * _STEPS
        if over or untried >= spacing:
            own.braking_for = 0
            if _touches(cycle, p, _HOLDS + step * h) or _oversteps(cycle, p, cloud, _HOLDS + step * h):
                return True
            for j in range(cycle.joints):
                own.last_tried[j] = motion.q[j]
        if over:
            break
    return False


@kernel
def _touches(cycle: Record, p: Record, later: float) -> bool:
    """Whether a rehearsed gap is too narrow: narrower than now, and than planned now and `later` s on."""
    own = cycle.guard
    place(cycle.arm, own.rehearsal.q, own.tried_pose)
    k = -1
    while (k := next_gap(cycle, p, own.tried_pose, p.cell_margin / 2, k)) >= 0:
        between_links = k < cycle.pairs.groups
        gap, give = measure_gap(cycle, p, own.tried_pose, k)[0], _TOUCH + (BUMP if between_links else 0.0)
        if gap >= (-give if between_links else p.cell_margin / 2):
            continue
        if gap >= (own.distance[k] if between_links else measure_gap(cycle, p, cycle.pose, k)[0]):
            continue
        for j in range(cycle.joints):
            own.later_q[j] = cycle.setpoint.q[j] + later * cycle.setpoint.v[j]
        place(cycle.arm, own.later_q, own.later_pose)
        planned = min(measure_gap(cycle, p, own.plan_pose, k)[0], measure_gap(cycle, p, own.later_pose, k)[0])
        if gap < (min(planned, own.planned[k]) if between_links else planned) - give:
            return True
    return False


@kernel
def _oversteps(cycle: Record, p: Record, cloud: Record, later: float) -> bool:
    """Whether the rehearsed pose is beyond one of the shield's bounds, from the plan that far along."""
    own, v, joints = cycle.guard, cycle.setpoint.v, cycle.joints
    if not has_bounds(p):
        return False
    travel = inner(own.rehearsal.q, v, joints) - inner(cycle.command.q, v, joints)
    along = min(max(travel / max(inner(v, v, joints), 1e-12), 0.0), later)
    for j in range(joints):
        own.later_q[j] = cycle.setpoint.q[j] + along * v[j]
    place(cycle.arm, own.later_q, own.later_pose)
    own.braking_for = exceeded(cycle, p, own.tried_pose, own.later_pose)
    if p.shield and cloud.space.given and enters_unknown(cycle, cloud.space, own.tried_pose, own.later_pose):
        own.braking_for = Reason.UNKNOWN_SPACE.value
    return bool(own.braking_for)
