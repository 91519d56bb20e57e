"""A law's bend of the plan. It changes how fast the plan's clock runs, and nothing else.

The guard, the bounds on a dodge and the planned stops know only the unbent plan, and the shield only the
velocity that is sent. So a bend that is false, stale or wild can cost time, but gets round none of them.
"""

from sidestep_controllers.step.shield.dodge_bounds import EXACT_UNDER, GIVE
from sidestep_controllers.step.status import Mode
from sidestep_description.linalg import Record, kernel, norm, subtract, vector


@kernel
def is_bent(cycle: Record, p: Record) -> bool:
    """Whether the last answer's bend counts. None lets the clock leave the tool behind by `max_excursion`."""
    if not cycle.accepted.answer.bent or cycle.mode != Mode.TRACK.value or p.max_excursion < EXACT_UNDER:
        return False
    excursion = norm(subtract(vector(cycle.pose.tool), vector(cycle.guard.plan_pose.tool)))
    return not excursion > GIVE * p.max_excursion


@kernel
def off_bend(cycle: Record) -> float:
    """The largest distance of a joint's command from the bent setpoint, in rad."""
    worst = 0.0
    for j in range(cycle.joints):
        worst = max(worst, abs(cycle.setpoint.q[j] + cycle.accepted.answer.bend[j] - cycle.command.q[j]))
    return worst


@kernel
def bent_speed(cycle: Record, j: int) -> float:
    """Joint j's along the bent path at the setpoint, in rad per second of the plan."""
    return float(cycle.progress.next_setpoint.v[j] + cycle.accepted.answer.bend_rate[j])
