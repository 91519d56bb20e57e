"""The governor: how fast the plan's clock runs. The reference never runs away from the arm."""

import math

from sidestep_controllers.step.obstacles.distance import frame_age, nearest
from sidestep_controllers.step.records import LOOKS
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.trajectory.sampling import end_time, sample
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, kernel, vector

_LOOK_STEP = 0.05  # s of the plan between the poses that are watched
_STAND_OFF = 2  # the clock stands still when the pose this many steps ahead is blocked
_WINDOW = 0.1  # s of the plan over which its speed is judged, so that a recording's noise is not
_RAMP_SHARE = 0.5  # of the acceleration limit, spent on changing the rate
_FASTEST_RISE = 4.0  # 1/s


@kernel
def off_plan(cycle: Record) -> float:
    """The largest distance of a joint's command from the plan, in rad."""
    worst = 0.0
    for j in range(cycle.joints):
        worst = max(worst, abs(cycle.q_ref[j] - cycle.q[j]))
    return worst


@kernel
def _feasible_rate(cycle: Record, p: Record, plan: Record) -> float:
    """The greatest rate r with r·|q̇| ≤ v_max and r²·|q̈| ≤ a_max over the next two windows."""
    now, ahead, middle, rate = cycle.reference.q, cycle.work.sample, cycle.work.vector, 1.0
    sample(cycle, plan, cycle.progress.time + _WINDOW, ahead)
    for j in range(cycle.joints):
        middle[j] = ahead.q[j]
    sample(cycle, plan, cycle.progress.time + 2 * _WINDOW, ahead)
    for j in range(cycle.joints):
        first, second = (middle[j] - now[j]) / _WINDOW, (ahead.q[j] - middle[j]) / _WINDOW
        speed, change = max(abs(first), abs(second)), abs(second - first) / _WINDOW
        if speed > 1.005 * cycle.v_max[j]:
            rate = min(rate, cycle.v_max[j] / speed)
        if change > p.max_acceleration[j]:
            rate = min(rate, math.sqrt(p.max_acceleration[j] / change))
    return rate


@kernel
def _look(cycle: Record, p: Record, plan: Record, cloud: Record, k: int) -> bool:
    """Whether the plan's pose k + 1 steps ahead is blocked."""
    arm, work, ahead = cycle.arm, cycle.work, (k + 1) * _LOOK_STEP
    sample(cycle, plan, cycle.progress.time + ahead, work.sample)
    place(arm, work.sample.q, work.pose)
    age = frame_age(cycle, p, cloud) + (ahead / 2 if p.prediction else 0.0)
    for i in range(arm.points):
        within = p.wait_distance + arm.point_radius[i]
        if (
            arm.point_body[i] > 0
            and nearest(cloud, vector(work.pose.centre[i]), age, within, cycle.near.keys) >= 0
        ):
            return True
    return False


@kernel
def _clear_rate(cycle: Record, p: Record, plan: Record, cloud: Record) -> float:
    """A rate that falls to zero as the first blocked pose draws near. Every other cycle looks at a pose."""
    governor = cycle.governor
    governor.look = (governor.look + 1) % (2 * LOOKS)
    if cloud.blocks == 0:
        for k in range(LOOKS):
            governor.blocked[k] = 0
        return 1.0
    if governor.look % 2:
        governor.blocked[governor.look // 2] = _look(cycle, p, plan, cloud, governor.look // 2)
    for k in range(LOOKS):
        if governor.blocked[k]:
            return max(k + 1 - _STAND_OFF, 0) / (LOOKS + 1 - _STAND_OFF)
    return 1.0


@kernel
def _slower(cycle: Record, target: float, rate: float, reason: int) -> float:
    if rate < target:
        cycle.reason = reason
    return max(min(rate, target), 0.0)


@kernel
def govern(cycle: Record, p: Record, plan: Record, cloud: Record) -> None:
    """Move the clock's rate towards what the arm can follow, and say why if that is less than 1."""
    governor, target = cycle.governor, 1.0
    if cycle.blind:
        target = _slower(cycle, target, 0.0, Reason.BLIND.value)
    target = _slower(cycle, target, cycle.pace, Reason.LAW_SLOWS.value)
    if p.governor:
        if p.avoids:
            target = _slower(cycle, target, _clear_rate(cycle, p, plan, cloud), Reason.BLOCKED.value)
            if cycle.near.clearance < p.wait_distance / 2:
                target = _slower(cycle, target, 0.0, Reason.TOO_CLOSE.value)
        pushed = Reason.DODGING.value if cycle.dodging else Reason.OFF_PATH.value
        target = _slower(cycle, target, 1.0 - (off_plan(cycle) - p.slow_from) / p.slow_over, pushed)
        if cycle.progress.time < end_time(cycle, plan) and not plan.stepwise:
            feasible = _feasible_rate(cycle, p, plan) / max(cycle.scaling, 1e-9)
            target = _slower(cycle, target, feasible, Reason.TOO_FAST.value)

    # Changing the rate accelerates each joint by ṙ·q̇, which must leave room for the plan's own.
    change = 1.0
    for j in range(cycle.joints):
        speed = abs(cycle.reference.v[j]) * cycle.scaling
        change = min(change, _RAMP_SHARE * p.max_acceleration[j] * cycle.dt / max(speed, 1e-9))
    if cycle.progress.fresh and cycle.at_rest:
        governor.rate = target
    rise = min(change, _FASTEST_RISE * cycle.dt)
    governor.rate = min(max(target, governor.rate - change), governor.rate + rise)
