"""What ends every plan and keeps the arm still for as long as it lasts, with no fault to reset."""

from sidestep_controllers.step.modes import end_plan
from sidestep_controllers.step.status import Mode, Outcome, Reason
from sidestep_controllers.step.thresholds import at_rest
from sidestep_description.linalg import Record, kernel


@kernel
def _is_safety_stop(mode: float) -> bool:
    """A protective stop (3), recovery (4), an emergency stop (6, 7), a violation (8) or a fault (9).

    A safeguard stop (5, 12, 13) is meant to be resumed, as when a door closes, so it only pauses a plan.
    """
    return 3.0 <= mode <= 4.0 or 6.0 <= mode <= 9.0


@kernel
def halt_if_due(cycle: Record, p: Record) -> None:
    """A safety stop only pauses the arm's program, which on Play goes to whatever is then commanded.

    So it lasts here until the speed scaling is back, and meanwhile the command stays wherever the arm is put.
    """
    cycle.halted = _is_safety_stop(cycle.safety_mode) or (cycle.halted != 0 and cycle.scaling <= 0.0)
    if cycle.mode == Mode.FAULT.value:
        return
    if cycle.halted:
        end_plan(cycle, Outcome.ABORTED.value, Reason.SAFETY_STOP.value)
        for j in range(cycle.joints if cycle.scaling <= 0.0 and at_rest(cycle) else 0):
            cycle.command.q[j], cycle.output_integral[j] = cycle.measured.q[j], 0.0
    elif p._solids.incomplete and p.cell and (p.avoids or p.shield):
        end_plan(cycle, Outcome.ABORTED.value, Reason.SCENE_REFUSED.value)
