"""Leaving a plan: braking, holding and faults."""

from sidestep_controllers.step.status import Mode, Outcome, Reason
from sidestep_controllers.step.thresholds import STALLED, at_rest
from sidestep_description.linalg import Record, kernel

SEAT_AFTER = 0.1  # s of a pause


@kernel
def end_plan(cycle: Record, outcome: int, verdict: int) -> None:
    """The arm brakes, and then holds the place where it came to rest."""
    cycle.mode, cycle.progress.outcome, cycle.progress.verdict = Mode.BRAKE.value, outcome, verdict
    for j in range(cycle.joints):
        cycle.integral[j] = 0.0


@kernel
def fail(cycle: Record, reason: int, joint: int) -> None:
    """Enter FAULT. The first fault is the one that is reported; a host may have set it already."""
    if not cycle.fault:
        cycle.fault, cycle.culprit = reason, joint
    cycle.mode, cycle.progress.outcome, cycle.progress.verdict = (
        Mode.FAULT.value,
        Outcome.ABORTED.value,
        cycle.fault,
    )


@kernel
def count_waiting(cycle: Record, stalled: bool) -> None:
    """Count towards `wait_timeout`. Waiting ends with real progress, not with a clock that creeps."""
    progress, rate = cycle.progress, cycle.time_scaling.rate
    if cycle.blind or cycle.scaling <= 0.0:
        return
    if stalled or rate < STALLED:
        progress.waited += cycle.dt
    else:
        progress.waited *= 1 - 4 * rate * cycle.dt


@kernel
def is_stopping(cycle: Record) -> bool:
    return bool(cycle.mode == Mode.BRAKE.value or cycle.mode == Mode.FAULT.value)


@kernel
def hold(cycle: Record) -> None:
    """The reference when there is no plan."""
    progress, reference, setpoint = cycle.progress, cycle.reference, cycle.setpoint
    if is_stopping(cycle):
        # An arm that could not follow is not left pressing against whatever held it back.
        stopped = at_rest(cycle)
        stuck = stopped and Reason.PATH_TOLERANCE.value <= progress.verdict <= Reason.GOAL_TOLERANCE.value
        for j in range(cycle.joints):
            progress.held[j] = cycle.measured.q[j] if stuck else cycle.command.q[j]
        if stopped and cycle.mode == Mode.BRAKE.value:
            cycle.mode = Mode.HOLD.value
    for j in range(cycle.joints):
        reference.q[j], reference.v[j], reference.a[j] = progress.held[j], 0.0, 0.0
        setpoint.q[j], setpoint.v[j], setpoint.a[j] = progress.held[j], 0.0, 0.0


@kernel
def seat_when_paused(cycle: Record) -> None:
    """Once in each pause, move the command to where the arm stopped, so that resuming does not lunge."""
    progress = cycle.progress
    if cycle.scaling > 0.0 or not at_rest(cycle):
        progress.paused = 0.0
        return
    if progress.paused <= SEAT_AFTER < progress.paused + cycle.dt:
        for j in range(cycle.joints):
            cycle.command.q[j] = cycle.measured.q[j]
        if cycle.mode == Mode.HOLD.value:
            cycle.mode = Mode.BRAKE.value
    progress.paused += cycle.dt
