"""Time scaling: how fast the plan's clock runs. The reference never runs away from the arm."""

import math

from sidestep_controllers.step.obstacles.distance import frame_age, nearest
from sidestep_controllers.step.records import LOOKS
from sidestep_controllers.step.shield.speed import STEERING, allowed_factor, stopping_time
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.thresholds import at_rest, off_plan
from sidestep_controllers.step.trajectory.bend import bent_speed, is_bent, off_bend
from sidestep_controllers.step.trajectory.sampling import end_time, sample
from sidestep_description.kinematics.compiled import move_bodies, place, point_velocity
from sidestep_description.linalg import Record, dot, kernel, vector

_LOOK_STEP = 0.05  # s of the plan between the poses that are watched
_STAND_OFF = 2  # the clock stands still when the pose this many steps ahead is blocked
_WINDOW = 0.1  # s of the plan over which its speed is judged, so that a recording's noise is not
_RAMP_SHARE = 0.5  # of the acceleration limit, spent on changing the rate
_BRAKING_SHARE = 0.9  # of it, spent on slowing down under the shield, with the plan's own
_FASTEST_RISE = 4.0  # 1/s
_LEAVING = 0.25  # the rate that is always granted to a plan that leads away from the obstacles
_STRIDE = 0.05  # rad along the plan, over which that is judged
_LEVEL = 0.01  # m/rad; a gap that narrows more slowly than this stays as it is


@kernel
def _feasible_rate(cycle: Record) -> float:
    """The greatest rate r with r·|q̇| ≤ v_max and r²·|q̈| ≤ a_max over the next two windows."""
    now, ahead, further, limits, rate = (
        cycle.reference.q,
        cycle.time_scaling.ahead.q,
        cycle.time_scaling.further.q,
        cycle.limits,
        1.0,
    )
    for j in range(cycle.joints):
        first, second = (ahead[j] - now[j]) / _WINDOW, (further[j] - ahead[j]) / _WINDOW
        speed, change = max(abs(first), abs(second)), abs(second - first) / _WINDOW
        if speed > 1.005 * limits.speed[j]:
            rate = min(rate, limits.speed[j] / speed)
        if change > limits.acceleration[j]:
            rate = min(rate, math.sqrt(limits.acceleration[j] / change))
    return rate


@kernel
def _look(cycle: Record, p: Record, plan: Record, cloud: Record, k: int) -> bool:
    """Whether the plan's pose k + 1 steps ahead is blocked."""
    arm, own, ahead = cycle.arm, cycle.time_scaling, (k + 1) * _LOOK_STEP
    sample(cycle, plan, cycle.progress.time + ahead, own.ahead)
    place(arm, own.ahead.q, own.pose)
    age = frame_age(cycle, p, cloud) + (ahead / 2 if p.prediction else 0.0)
    for i in range(cycle.pairs.first_point[1], arm.points):
        within = p.wait_distance + arm.point_radius[i]
        if nearest(cloud, vector(own.pose.centre[i]), age, within, cycle.near.keys) >= 0:
            return True
    return False


@kernel
def _clear_rate(cycle: Record, p: Record, plan: Record, cloud: Record) -> float:
    """A rate that falls to zero as the first blocked pose draws near. Every other cycle looks at a pose."""
    own = cycle.time_scaling
    own.look = (own.look + 1) % (2 * LOOKS)
    if cloud.blocks == 0:
        for k in range(LOOKS):
            own.blocked[k] = 0
        return 1.0
    if own.look % 2:
        own.blocked[own.look // 2] = _look(cycle, p, plan, cloud, own.look // 2)
    for k in range(LOOKS):
        if own.blocked[k]:
            return max(k + 1 - _STAND_OFF, 0) / (LOOKS + 1 - _STAND_OFF)
    return 1.0


@kernel
def _leads_away(cycle: Record) -> bool:
    """Whether the arm keeps up, and would lose no clearance by moving as the plan next does."""
    own, near, setpoint, command = cycle.time_scaling, cycle.near, cycle.setpoint, cycle.command
    longest, growth, off, speed = 0.0, 0.0, 0.0, 0.0
    for j in range(cycle.joints):
        own.way[j], error = own.further.q[j] - cycle.reference.q[j], setpoint.q[j] - command.q[j]
        longest, growth = max(longest, abs(own.way[j])), growth + error * (setpoint.v[j] - command.v[j])
        off, speed = off + error * error, speed + setpoint.v[j] ** 2
    if speed > 0.0 and growth > math.sqrt(off * speed) / 2:
        return False
    move_bodies(cycle.arm, cycle.pose, own.way, own.twists)
    stride = _STRIDE / max(longest, 1e-9)
    for k in range(near.count):
        i = near.within[k]
        moved = point_velocity(own.twists, cycle.arm.point_body[i], vector(cycle.pose.centre[i]))
        if (
            near.distance[i] - stride * dot(moved, vector(near.direction[i]))
            < near.clearance - _LEVEL * _STRIDE
        ):
            return False
    return True


@kernel
def slower(cycle: Record, target: float, rate: float, reason: int) -> float:
    """The lesser of `target` and `rate`; if that is `rate`, for this reason."""
    if rate < target:
        cycle.reason = reason
    return max(min(rate, target), 0.0)


@kernel
def _followable_rate(cycle: Record, p: Record, plan: Record, cloud: Record, target: float) -> float:
    """`target`, lowered for obstacles, for an arm that is off its plan, and for a plan that is too fast."""
    own, time = cycle.time_scaling, cycle.progress.time
    bent = is_bent(cycle, p)
    clear = _clear_rate(cycle, p, plan, cloud) if p.avoids and not bent else 1.0
    apart = 0.0 if p.avoids and cycle.near.clearance < p.wait_distance / 2 else 1.0
    close = 1.0 - ((off_bend(cycle) if bent else off_plan(cycle)) - p.slow_from) / p.slow_over
    sample(cycle, plan, time + _WINDOW, own.ahead)
    sample(cycle, plan, time + 2 * _WINDOW, own.further)
    if p.avoids and cycle.near.count and min(clear, apart, close) < _LEAVING and _leads_away(cycle):
        clear, apart, close = max(clear, _LEAVING), max(apart, _LEAVING), max(close, _LEAVING)
    target = slower(cycle, target, clear, Reason.BLOCKED.value)
    target = slower(cycle, target, apart, Reason.TOO_CLOSE.value)
    target = slower(cycle, target, close, Reason.DODGING.value if cycle.dodging else Reason.OFF_PATH.value)
    if time < end_time(cycle, plan) and not plan.stepwise:
        target = slower(
            cycle, target, _feasible_rate(cycle) / max(cycle.scaling, 1e-9), Reason.TOO_FAST.value
        )
    return target


@kernel
def _shielded_rate(cycle: Record, p: Record, cloud: Record) -> float:
    """The rate that the shield allows, for the plan's velocity or, if that is quicker, its next window's."""
    way, reference = cycle.shield.way, cycle.reference
    if is_bent(cycle, p):
        for j in range(cycle.joints):
            way[j] = cycle.scaling * bent_speed(cycle, j)
        return allowed_factor(cycle, p, cloud, way, STEERING)
    for j in range(cycle.joints):
        way[j] = (cycle.time_scaling.ahead.q[j] - reference.q[j]) / _WINDOW
    present = stopping_time(cycle, reference.v) > stopping_time(cycle, way)
    for j in range(cycle.joints):
        way[j] = cycle.scaling * (reference.v[j] if present else way[j])
    return allowed_factor(cycle, p, cloud, way, STEERING)


@kernel
def _firmest_fall(cycle: Record) -> float:
    """The greatest fall of the rate in one step: each joint's |ṙ·q̇ + r²·q̈| stays within its share."""
    reference, fall, rate = cycle.reference, 1.0, cycle.time_scaling.rate * cycle.scaling
    for j in range(cycle.joints):
        most, onward = (
            cycle.limits.acceleration[j],
            math.copysign(1.0, reference.v[j]) * reference.a[j] * rate * rate,
        )
        room = max(_BRAKING_SHARE * most + onward, (1 - _BRAKING_SHARE) * most)
        fall = min(fall, room * cycle.dt / max(abs(reference.v[j]) * cycle.scaling, 1e-9))
    return fall


@kernel
def _starting_rate(cycle: Record, plan: Record) -> float:
    """The rate at which a plan that sets off with a velocity leaves the arm half a path tolerance behind.

    From rest, a joint falls v·τ + v²/2a behind, where τ is a step and half of the acceleration's ramp.
    """
    rate = 1.0
    for j in range(cycle.joints):
        a, tolerance = cycle.limits.acceleration[j], plan.path_tolerance[j]
        if tolerance > 0.0:
            gained = a * (cycle.dt + a / (2 * cycle.limits.jerk[j]))
            most = math.sqrt(gained * gained + a * tolerance) - gained
            rate = min(rate, most / max(abs(cycle.reference.v[j]) * cycle.scaling, 1e-9))
    return rate


@kernel
def scale_time(cycle: Record, p: Record, plan: Record, cloud: Record, fresh: bool) -> None:
    """Move the clock's rate towards what the arm can follow, and say why if that is less than 1."""
    own, target = cycle.time_scaling, 1.0
    if cycle.blind:
        target = slower(cycle, target, 0.0, Reason.BLIND.value)
    target = slower(cycle, target, cycle.accepted.answer.pace, Reason.LAW_SLOWS.value)
    if p.governor:
        target = _followable_rate(cycle, p, plan, cloud, target)
    if p.shield:
        target = min(target, _shielded_rate(cycle, p, cloud))

    # Changing the rate accelerates each joint by ṙ·q̇, which must leave room for the plan's own.
    change, bent = 1.0, is_bent(cycle, p)
    for j in range(cycle.joints):
        speed = abs(bent_speed(cycle, j) if bent else cycle.reference.v[j]) * cycle.scaling
        change = min(change, _RAMP_SHARE * cycle.limits.acceleration[j] * cycle.dt / max(speed, 1e-9))
    if fresh and at_rest(cycle):
        own.rate = (
            slower(cycle, target, _starting_rate(cycle, plan), Reason.TOO_FAST.value)
            if p.governor
            else target
        )
    rise = min(change, _FASTEST_RISE * cycle.dt)
    rate = min(max(target, own.rate - (_firmest_fall(cycle) if p.shield else change)), own.rate + rise)
    if p.shield:
        # The setpoint leads the clock by rate·lead, and must not slip back along the path in a hard stop.
        cycle.progress.time += (own.rate - rate) * cycle.scaling * max(p.lead - cycle.dt, 0.0)
    own.rate = rate
