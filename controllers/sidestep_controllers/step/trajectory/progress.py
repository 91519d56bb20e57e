"""A plan's life: taking it up, advancing its clock, and judging whether it has succeeded or must end."""

import math

from sidestep_controllers.step.status import Outcome, Reason
from sidestep_controllers.step.trajectory.sampling import end_time, sample, sample_rounded, waypoint
from sidestep_controllers.step.trajectory.time_scaling import off_plan
from sidestep_description.linalg import Record, kernel

_SETTLED = 2e-4  # rad; an undisturbed command this near the goal has arrived
_SLOW = 0.05  # rad/s, and the share of the clock's rate that counts as waiting
_SEAT_AFTER = 0.1  # s


@kernel
def brake(cycle: Record, outcome: int, verdict: int) -> None:
    """End the plan. The arm brakes, and then holds the place where it came to rest."""
    progress = cycle.progress
    progress.outcome, progress.verdict, progress.following, progress.braking = outcome, verdict, 0, 1
    cycle.goal.active = 0


@kernel
def _turns(angle: float) -> float:
    """The whole turns nearest to `angle`, in rad."""
    return 2 * math.pi * math.floor(angle / (2 * math.pi) + 0.5)


@kernel
def take_up(cycle: Record, p: Record, plan: Record) -> None:
    progress, start = cycle.progress, cycle.progress.start
    progress.serial = plan.serial
    if cycle.fault:
        return
    for j in range(cycle.joints):
        progress.deceleration[j] = plan.deceleration[j]
    if plan.count == 0 and not plan.tool.given:
        progress.paused = min(progress.paused, _SEAT_AFTER)
        brake(cycle, Outcome.IDLE.value, Reason.NONE.value)
        return
    progress.outcome, progress.verdict = Outcome.RUNNING.value, Reason.NONE.value
    progress.following, progress.braking, progress.fresh = 1, 0, 1
    progress.overtime, cycle.governor.waited, cycle.goal.active = 0.0, 0.0, 0
    if plan.count == 0:
        return
    progress.time = 0.0 if math.isnan(plan.stamp) else cycle.t - plan.stamp
    # The last command is already the lead, less one step, ahead of the arm.
    progress.start_time = progress.time + (max(p.lead - cycle.dt, 0.0) if plan.from_command else 0.0)
    for j in range(cycle.joints):
        # A joint that is left out keeps its place in the plan, not the place it has dodged to.
        progress.held[j] = cycle.q_ref[j] if cycle.dodging else cycle.q[j]
        if cycle.dodging:
            start.q[j], start.v[j], start.a[j] = cycle.q_ref[j], cycle.v_ref[j], 0.0
        elif plan.from_command:
            start.q[j], start.v[j], start.a[j] = cycle.q[j], cycle.v[j], cycle.a[j]
        else:
            start.q[j], start.v[j], start.a[j] = cycle.measured_q[j], cycle.measured_v[j], 0.0
        # A continuous joint takes the short way: the plan moves by whole turns, never the command.
        progress.turns[j] = 0.0
        if cycle.arm.continuous[j]:
            progress.turns[j] = _turns(start.q[j] - waypoint(cycle, plan, 0, j)[0])


@kernel
def hold(cycle: Record) -> None:
    """The reference when there is no plan."""
    progress, reference = cycle.progress, cycle.reference
    for j in range(cycle.joints):
        if progress.braking:
            # An arm that could not follow is not left pressing against whatever held it back.
            stuck = (
                cycle.at_rest
                and Reason.PATH_TOLERANCE.value <= progress.verdict <= Reason.GOAL_TOLERANCE.value
            )
            progress.held[j] = cycle.measured_q[j] if stuck else cycle.q[j]
        reference.q[j], reference.v[j], reference.a[j] = progress.held[j], 0.0, 0.0
        cycle.q_ref[j], cycle.v_ref[j], cycle.a_ref[j] = progress.held[j], 0.0, 0.0
    if cycle.at_rest:
        progress.braking = 0


@kernel
def seat_when_paused(cycle: Record) -> None:
    """Once in each pause, move the command to where the arm stopped, so that resuming does not lunge."""
    progress = cycle.progress
    if cycle.scaling > 0.0 or not cycle.at_rest:
        progress.paused = 0.0
        return
    if progress.paused <= _SEAT_AFTER < progress.paused + cycle.dt:
        for j in range(cycle.joints):
            cycle.q[j] = cycle.measured_q[j]
        progress.braking = not progress.following
    progress.paused += cycle.dt


@kernel
def aim(cycle: Record, p: Record, plan: Record) -> None:
    """Set where the plan wants the last command, and the velocity that takes it to the next.

    The next command is due `lead` ahead of the clock, so that the lagging arm is on time.
    """
    rate, ahead = cycle.governor.rate * cycle.scaling, cycle.work.sample
    time = cycle.progress.time + rate * max(p.lead - cycle.dt, 0.0)
    sample_rounded(cycle, p, plan, time, ahead)
    for j in range(cycle.joints):
        cycle.q_ref[j], cycle.a_ref[j] = ahead.q[j], ahead.a[j] * rate * rate
    sample_rounded(cycle, p, plan, time + rate * cycle.dt, ahead)
    for j in range(cycle.joints):
        cycle.v_ref[j] = 0.0 if plan.stepwise else (ahead.q[j] - cycle.q_ref[j]) / cycle.dt


@kernel
def advance(cycle: Record, plan: Record) -> None:
    """Let the last step pass on the plan's clock, and sample the reference."""
    progress = cycle.progress
    if not progress.fresh:
        progress.time += progress.stride
    sample(cycle, plan, progress.time, cycle.reference)


@kernel
def _violates(cycle: Record, position: Record, speed: Record) -> bool:
    """Whether a joint is outside these tolerances. A dodging arm is held to its command, not to the plan."""
    for j in range(cycle.joints):
        off = (cycle.q[j] if cycle.dodging else cycle.reference.q[j]) - cycle.measured_q[j]
        slip = (cycle.v[j] if cycle.dodging else cycle.reference.v[j]) - cycle.measured_v[j]
        if 0.0 < position[j] < abs(off) or 0.0 < speed[j] < abs(slip):
            cycle.culprit, cycle.error = j, off
            return True
    return False


@kernel
def _arrived(cycle: Record, p: Record, plan: Record) -> bool:
    for j in range(cycle.joints):
        near = p.arrival if cycle.dodging or cycle.by_effort else _SETTLED
        if cycle.dodging and plan.goal_tolerance[j] > 0.0:
            near = min(near, plan.goal_tolerance[j])
        goal = min(max(cycle.reference.q[j], cycle.arm.lower[j]), cycle.arm.upper[j])
        if abs(goal - cycle.q[j]) > near or abs(cycle.v[j]) > _SLOW:
            return False
    return True


@kernel
def judge(cycle: Record, p: Record, plan: Record) -> None:
    progress, governor = cycle.progress, cycle.governor
    over = progress.time >= end_time(cycle, plan) - 1e-9
    if (progress.fresh or not over) and _violates(cycle, plan.path_tolerance, plan.path_speed_tolerance):
        brake(cycle, Outcome.ABORTED.value, Reason.PATH_TOLERANCE.value)
        return
    if over:
        outside = _violates(cycle, plan.goal_tolerance, plan.goal_speed_tolerance)
        if not outside and _arrived(cycle, p, plan):
            progress.outcome = Outcome.SUCCEEDED.value
            return
        if not (cycle.dodging or cycle.blind):
            progress.overtime += cycle.dt * cycle.scaling
            if outside:
                cycle.reason = Reason.SETTLING.value
                if 0.0 < plan.goal_time < progress.overtime:
                    brake(cycle, Outcome.ABORTED.value, Reason.GOAL_TOLERANCE.value)
                    return

    # Waiting ends with real progress: a clock that noise lets creep is still waiting.
    stalled = (cycle.dodging or off_plan(cycle) > p.arrival) if over else governor.rate < _SLOW
    if not (cycle.blind or cycle.scaling <= 0.0):
        governor.waited = (
            governor.waited + cycle.dt if stalled else governor.waited * (1 - 4 * governor.rate * cycle.dt)
        )
    if 0.0 < p.wait_timeout < governor.waited:
        brake(cycle, Outcome.ABORTED.value, Reason.WAITED_TOO_LONG.value)
