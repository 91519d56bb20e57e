"""Taking over the joints from whichever controller had them, with no step in position or velocity."""

import math

from sidestep_controllers.step.modes import end_plan
from sidestep_controllers.step.records import LOOKS
from sidestep_controllers.step.safety.collision_guard import release
from sidestep_controllers.step.status import Outcome, Reason
from sidestep_controllers.step.thresholds import AT_REST, MOST_LAG
from sidestep_description.linalg import Record, kernel

ACTIVATION_GAP = 0.02  # rad, unless the controller is told otherwise
_RECENT = 0.05  # s; after a longer pause in its commands, the arm has stopped


@kernel
def _speed(cycle: Record, j: int) -> float:
    return float(cycle.measured.v[j]) if math.isfinite(cycle.measured.v[j]) else 0.0


@kernel
def _is_ours(cycle: Record, tuning: Record, j: int) -> bool:
    """Whether a sidestep controller has commanded the joint until just now."""
    given = cycle.handover
    untouched = tuning.by_velocity != 0 or given.held[j] == given.last_q[j]
    return bool(untouched and abs(cycle.t - given.last_t[j]) <= _RECENT)


@kernel
def _is_near(cycle: Record, tuning: Record, j: int) -> bool:
    """A command that is further from the arm than lag explains is left over from some earlier time."""
    lag = MOST_LAG * max(abs(cycle.command.v[j]), abs(_speed(cycle, j)))
    return bool(abs(cycle.command.q[j] - cycle.measured.q[j]) <= tuning.activation_gap + lag)


@kernel
def _take_over(cycle: Record, tuning: Record) -> None:
    given, command, left_over = cycle.handover, cycle.command, False
    for j in range(cycle.joints):
        ours = _is_ours(cycle, tuning, j)
        command.q[j] = given.last_q[j] if ours else given.held[j]
        command.v[j], command.a[j] = given.last_v[j] if ours else _speed(cycle, j), 0.0
        left_over |= not _is_near(cycle, tuning, j)
    for j in range(cycle.joints):
        # If one joint's command is left over, so is that of a resting joint, which is near it only by chance.
        doubtful = tuning.by_velocity != 0 or (left_over and abs(_speed(cycle, j)) <= AT_REST)
        trusted = _is_near(cycle, tuning, j) and (_is_ours(cycle, tuning, j) or not doubtful)
        if not trusted or tuning.activation_gap == 0.0:
            command.q[j] = cycle.measured.q[j]


@kernel
def activate(cycle: Record, p: Record, plan: Record, cloud: Record, tuning: Record, law: Record) -> None:
    """Start afresh from `cycle.handover` and the measured state, and come to rest."""
    _take_over(cycle, tuning)
    cycle.activation += 1
    cycle.count, cycle.dt, cycle.fault, cycle.failed, cycle.dodging = 0, cycle.period, 0, 0, 0
    cycle.time_scaling.rate, cycle.progress.paused, cycle.near.searched = 1.0, 0.0, -1
    accepted = cycle.accepted
    accepted.late_answers, accepted.age, accepted.answer.pace, accepted.answer.hold = 0, 0.0, 1.0, 1
    cycle.stream.arrived = 0
    release(cycle.guard)
    cycle.shield.attainable, cycle.shield.kept, cycle.shield.stamp = 0.0, 1.0, math.nan
    cycle.guard.measured, cycle.settling.swings = -1, 0.0
    end_plan(cycle, Outcome.IDLE.value, Reason.NONE.value)
    for j in range(cycle.joints):
        cycle.output[j], cycle.output_integral[j] = cycle.command.v[j], 0.0
        cycle.effort[j], cycle.torque.resting[j] = math.nan, math.nan  # none is sent before the first step
        cycle.progress.deceleration[j], accepted.answer.value[j], accepted.v_ref[j] = 0.0, 0.0, 0.0
    for k in range(LOOKS):
        cycle.time_scaling.blocked[k] = 0
