"""What becomes of the velocity that a stream wishes for, before it moves the setpoint.

To the law and all that comes after it, that setpoint is the plan. So this does for a stream what time scaling
does for a trajectory, and what a planner would have done.
"""

import math

from sidestep_controllers.step.modes import fail
from sidestep_controllers.step.qp import HARD, constrain, inner, is_over, solve
from sidestep_controllers.step.safety.gaps import (
    WATCHED_LINKS,
    closing,
    find_nearest,
    gap_braking,
    gap_gradient,
    measure_gap,
    solid_gap,
)
from sidestep_controllers.step.shield.speed import STEERING, allowed_factor
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.stream.target import coarseness, way_left
from sidestep_controllers.step.thresholds import AT_REST, MOST_LAG, off_plan
from sidestep_controllers.step.trajectory.time_scaling import slower
from sidestep_description.kinematics.compiled import move_bodies, place, point_velocity
from sidestep_description.linalg import Record, dot, kernel, vector

_QUICKEST = 0.033  # s, the time constant with which a small distance to the target closes
_AHEAD = 0.02  # rad; this far ahead of a dodging arm the setpoint slows, and at twice that it stands
_FORESIGHT = 0.4  # s, the time constant with which the arm comes up to an obstacle


@kernel
def _closing_gain(cycle: Record, j: int, distance: float) -> float:
    """v/e in 1/s, for the speed v from which joint j can brake within the distance e.

    v·τ + v²/a = e: it counts on half of the acceleration a, which comes after τ.
    """
    a = cycle.limits.acceleration[j]
    delay = max(_QUICKEST, 3 * cycle.dt, coarseness(cycle), 2 * a / cycle.limits.jerk[j])
    return float(2 / (delay + math.sqrt(delay * delay + 4 * distance / a)))


@kernel
def brake_for_end(cycle: Record) -> None:
    """Slow the wish, so that no joint passes the window's last point."""
    own = cycle.stream
    for j in range(cycle.joints):
        left = way_left(cycle, j)
        most = left * _closing_gain(cycle, j, left)
        own.wish[j] = min(max(own.wish[j], -most), most)


@kernel
def attract(cycle: Record, p: Record) -> None:
    """Add to the wish a velocity straight at the target, from which the arm can brake on it."""
    own, gain = cycle.stream, math.inf
    for j in range(cycle.joints):
        distance = abs(own.x[j] - own.motion.q[j])
        gain = min(gain, _closing_gain(cycle, j, distance))
        gain = min(gain, cycle.share * p.return_speed / max(distance, 1e-12))
    for j in range(cycle.joints):
        own.wish[j] += gain * (own.x[j] - own.motion.q[j])


@kernel
def _keep_open(cycle: Record, p: Record, k: int, found: tuple[float, int, int]) -> bool:
    """Add the constraint of gap k, as `measure_gap` has `found` it. Returns whether the wish breaks it."""
    (gap, one, other), qp = found, cycle.guard.constraints
    n = constrain(qp, -closing(max(gap - p.cell_margin, 0.0), gap_braking(cycle)), HARD)
    gap_gradient(cycle, p, cycle.guard.later_pose, k, one, other, qp.a[n])
    return bool(inner(qp.a[n], cycle.stream.wish, cycle.joints) < qp.bound[n] - 1e-6)


@kernel
def keep_gaps(cycle: Record, p: Record) -> bool:
    """Change the wish as little as keeps the setpoint off the solids round the arm, and the arm itself.

    The constraints are the collision guard's, ḋ ≥ −closing(d − margin), but that none makes the arm move.
    Returns whether one binds.
    """
    own, guard, qp, pose = cycle.stream, cycle.guard, cycle.guard.constraints, cycle.guard.later_pose
    place(cycle.arm, own.motion.q, pose)
    qp.count[0], guard.rehearsed, binds = 0, 0.0, False  # the guard's own constraints are overwritten
    for k in range(cycle.pairs.groups):
        found = measure_gap(cycle, p, pose, k)
        if found[0] < WATCHED_LINKS:
            binds |= _keep_open(cycle, p, k, found)
    for body in range(1, cycle.arm.bodies if p._solids.count else 0):
        near = guard.nearest[body]
        for n in range(find_nearest(cycle, p, pose, body)):
            found = near.gap[n], near.sphere[n], near.solid[n]
            binds |= _keep_open(cycle, p, solid_gap(cycle, near.solid[n], body), found)
    if is_over(qp):
        fail(cycle, Reason.TOO_MANY_ROWS.value, 0)
    if binds:
        solve(qp, cycle.joints, own.wish)
    return binds


@kernel
def _clear_rate(cycle: Record, p: Record) -> float:
    """The share of the wish that brings no sphere within `wait_distance` of an obstacle. It may leave."""
    near, twists, rate = cycle.near, cycle.time_scaling.twists, 1.0
    move_bodies(cycle.arm, cycle.pose, cycle.stream.wish, twists)
    for k in range(near.count):
        i = near.within[k]
        moved = point_velocity(twists, cycle.arm.point_body[i], vector(cycle.pose.centre[i]))
        approach = dot(moved, vector(near.direction[i]))
        if approach > AT_REST:
            rate = min(rate, (near.distance[i] - p.wait_distance) / (_FORESIGHT * approach))
    return rate


@kernel
def stuck_joint(cycle: Record, p: Record, tuning: Record) -> int:
    """The joint that is furthest beyond its path tolerance from its command, or −1. It is the culprit."""
    stuck, worst = -1, 0.0
    for j in range(cycle.joints):
        behind, most = cycle.command.q[j] - cycle.measured.q[j], tuning.path_tolerance[j]
        beyond = abs(behind) - (most if most > 0.0 else p.stream_gap + MOST_LAG * abs(cycle.command.v[j]))
        if beyond > worst:
            stuck, worst, cycle.culprit, cycle.error = j, beyond, j, behind
    return stuck


@kernel
def allowed_rate(cycle: Record, p: Record, cloud: Record, tuning: Record) -> float:
    """The share of the wish that may be granted. Under 1, the cycle's reason says why."""
    own, answer = cycle.stream, cycle.accepted.answer
    rate = slower(cycle, 1.0, 0.0 if cycle.blind else 1.0, Reason.BLIND.value)
    rate = slower(cycle, rate, answer.pace, Reason.LAW_SLOWS.value)
    if p.avoids and p.governor and cycle.near.count:
        rate = slower(cycle, rate, _clear_rate(cycle, p), Reason.BLOCKED.value)
    # The setpoint does not leave the arm behind, but may always come back to it.
    ahead = inner(own.wish, own.motion.q, cycle.joints) - inner(own.wish, cycle.command.q, cycle.joints)
    if ahead > 0.0:
        close = 1.0 - (off_plan(cycle) - p.slow_from) / p.slow_over
        if cycle.dodging:
            ahead /= max(math.sqrt(inner(own.wish, own.wish, cycle.joints)), 1e-12)
            close = min(close, 2.0 - ahead / _AHEAD)
        rate = slower(cycle, rate, close, Reason.DODGING.value if cycle.dodging else Reason.OFF_PATH.value)
    # Nor does the command leave behind an arm that is stuck.
    stuck = stuck_joint(cycle, p, tuning)
    if stuck >= 0 and cycle.error * own.wish[stuck] >= 0.0:
        rate, cycle.reason = 0.0, Reason.STREAM_LAGS.value
    if p.shield:
        rate = min(rate, allowed_factor(cycle, p, cloud, own.wish, STEERING))
    return rate
