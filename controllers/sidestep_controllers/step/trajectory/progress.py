"""A trajectory's life: taking it up, advancing its clock, and judging how it ends."""

import math

from sidestep_controllers.step.modes import SEAT_AFTER, count_waiting, end_plan
from sidestep_controllers.step.status import Mode, Outcome, Reason
from sidestep_controllers.step.thresholds import AT_REST, EXACT
from sidestep_controllers.step.trajectory.sampling import end_time, sample, sample_rounded, waypoint
from sidestep_controllers.step.trajectory.stops import wait_at_stop
from sidestep_controllers.step.trajectory.time_scaling import scale_time
from sidestep_description.linalg import Record, kernel

_SETTLING = 0.5  # s past the end, after which a command that rests within `arrival` will come no nearer


@kernel
def take_up(cycle: Record, plan: Record, lead: float) -> None:
    """Begin a new plan, or the stop that an empty one orders."""
    progress, start = cycle.progress, cycle.progress.start
    for j in range(cycle.joints):
        progress.deceleration[j] = plan.deceleration[j]
    cycle.accepted.answer.bent = 0  # that was the old plan's
    if plan.count == 0 and not plan.tool.given:
        progress.paused = min(progress.paused, SEAT_AFTER)
        end_plan(cycle, Outcome.IDLE.value, Reason.NONE.value)
        return
    cycle.mode, progress.outcome, progress.verdict = (
        Mode.TRACK.value,
        Outcome.RUNNING.value,
        Reason.NONE.value,
    )
    progress.overtime, progress.waited, progress.stride, progress.next_stop = 0.0, 0.0, 0.0, 0
    progress.late, progress.limited = 0.0, 0
    if plan.count == 0:
        return
    progress.time = 0.0 if math.isnan(plan.stamp) else cycle.t - plan.stamp
    # The last command is already the lead, less one step, ahead of the arm.
    progress.start_time = progress.time + (max(lead - cycle.dt, 0.0) if plan.from_command else 0.0)
    for j in range(cycle.joints):
        # A joint that is left out keeps its place in the plan, not the place it has dodged to.
        progress.held[j] = cycle.setpoint.q[j] if cycle.dodging else cycle.command.q[j]
        if cycle.dodging:
            # From where the arm is, as the plan's pose may be taken. The dodge's speed is no plan.
            start.q[j], start.v[j], start.a[j] = cycle.command.q[j], cycle.setpoint.v[j], 0.0
        elif plan.from_command:
            start.q[j], start.v[j], start.a[j] = cycle.command.q[j], cycle.command.v[j], cycle.command.a[j]
        else:
            start.q[j], start.v[j], start.a[j] = cycle.measured.q[j], cycle.measured.v[j], 0.0
        if plan.held[j] and cycle.dodging:
            start.q[j] = progress.held[j]
        # A continuous joint takes the short way: the plan moves by whole turns, never the command.
        progress.turns[j] = 0.0
        if cycle.arm.continuous[j]:
            turns = (start.q[j] - waypoint(cycle, plan, 0, j)[0]) / (2 * math.pi)
            progress.turns[j] = 2 * math.pi * math.floor(turns + 0.5)


@kernel
def track(cycle: Record, p: Record, plan: Record, cloud: Record, fresh: bool) -> None:
    """One cycle of a trajectory; `fresh` in its first."""
    progress = cycle.progress
    progress.time += progress.stride
    sample(cycle, plan, progress.time, cycle.reference)
    if fresh:
        _aim(cycle, p, plan)
    scale_time(cycle, p, plan, cloud, fresh)
    if p.governor and not (plan.stepwise or fresh):
        wait_at_stop(cycle, p, plan)
    _aim(cycle, p, plan)
    progress.stride = cycle.dt * cycle.time_scaling.rate * cycle.scaling
    if progress.outcome == Outcome.RUNNING.value:
        _judge(cycle, p, plan, fresh)


@kernel
def _aim(cycle: Record, p: Record, plan: Record) -> None:
    """Set where the plan wants the last command, and the velocity that takes it to the next.

    The next command is due `lead` ahead of the clock, so that the lagging arm is on time.
    """
    rate, setpoint, following = (
        cycle.time_scaling.rate * cycle.scaling,
        cycle.setpoint,
        cycle.progress.next_setpoint,
    )
    time = cycle.progress.time + rate * max(p.lead - cycle.dt, 0.0)
    sample_rounded(cycle, plan, time, setpoint)
    sample_rounded(cycle, plan, time + rate * cycle.dt, following)
    for j in range(cycle.joints):
        setpoint.v[j] = 0.0 if plan.stepwise else (following.q[j] - setpoint.q[j]) / cycle.dt
        setpoint.a[j] *= rate * rate


@kernel
def _violates(cycle: Record, position: Record, speed: Record) -> bool:
    """Whether a joint is outside these tolerances. A dodging arm is held to its command, not to the plan."""
    wanted = cycle.command if cycle.dodging else cycle.reference
    for j in range(cycle.joints):
        off, slip = wanted.q[j] - cycle.measured.q[j], wanted.v[j] - cycle.measured.v[j]
        if 0.0 < position[j] < abs(off) or 0.0 < speed[j] < abs(slip):
            cycle.culprit, cycle.error = j, off
            return True
    return False


@kernel
def _arrived(cycle: Record, p: Record, plan: Record) -> bool:
    """Exactly; or within `arrival` and the goal tolerance, if something keeps the command from that."""
    kept_off = cycle.dodging or cycle.by_effort or cycle.progress.overtime > _SETTLING
    for j in range(cycle.joints):
        near = p.arrival if kept_off else EXACT
        if cycle.dodging and plan.goal_tolerance[j] > 0.0:
            near = min(near, plan.goal_tolerance[j])
        goal = min(max(cycle.reference.q[j], cycle.arm.lower[j]), cycle.arm.upper[j])
        if abs(goal - cycle.command.q[j]) > near or abs(cycle.command.v[j]) > AT_REST:
            return False
    return True


@kernel
def _count_lateness(cycle: Record, over: bool) -> None:
    """Time that is lost to the joint limits is the plan's fault. What people or speed scaling cost is not."""
    progress, reason = cycle.progress, cycle.reason
    follows = reason == Reason.OFF_PATH.value or reason == Reason.SHORT_OF_STOP.value
    if cycle.shield.bound or cycle.dodging:
        progress.limited = 0
    elif not (follows or reason == Reason.NONE.value or reason == Reason.SCALED.value):
        progress.limited = reason == Reason.TOO_FAST.value
    if progress.limited:
        progress.late += cycle.dt * cycle.scaling * (1.0 if over else 1.0 - cycle.time_scaling.rate)


@kernel
def _judge(cycle: Record, p: Record, plan: Record, fresh: bool) -> None:
    progress, outside = cycle.progress, False
    over = progress.time >= end_time(cycle, plan) - 1e-9
    _count_lateness(cycle, over)
    if (fresh or not over) and _violates(cycle, plan.path_tolerance, plan.path_speed_tolerance):
        end_plan(cycle, Outcome.ABORTED.value, Reason.PATH_TOLERANCE.value)
        return
    if over:
        outside = _violates(cycle, plan.goal_tolerance, plan.goal_speed_tolerance)
        if not outside and _arrived(cycle, p, plan):
            progress.outcome = Outcome.SUCCEEDED.value
            if 0.0 < plan.most_late < progress.late:
                cycle.error = progress.late
                end_plan(cycle, Outcome.ABORTED.value, Reason.LATE.value)
            return
        if not (cycle.dodging or cycle.blind):
            progress.overtime += cycle.dt * cycle.scaling
            if outside:
                cycle.reason = Reason.SETTLING.value
                if 0.0 < plan.goal_time < progress.overtime:
                    end_plan(cycle, Outcome.ABORTED.value, Reason.GOAL_TOLERANCE.value)
                    return

    count_waiting(cycle, over)
    if p.wait_timeout > 0.0 and progress.waited > max(p.wait_timeout, plan.goal_time if outside else 0.0):
        verdict = Reason.GOAL_TOLERANCE.value if outside else Reason.WAITED_TOO_LONG.value
        end_plan(cycle, Outcome.ABORTED.value, verdict)
