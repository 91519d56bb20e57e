"""Follows the joints' plan, or holds their place. It is idle while there is a tool goal."""

from sidestep_controllers import Record, attract
from sidestep_controllers.laws.task_priority.solver import ask_joint, solve_level
from sidestep_description.linalg import kernel


@kernel
def trajectory(cycle: Record, p: Record) -> None:
    """q̇ = the follower's velocity."""
    if cycle.goal.active:
        return
    attract(cycle, p, cycle.row)
    for j in range(cycle.joints):
        ask_joint(cycle.stack, j, cycle.row[j], 1.0)
    solve_level(cycle.stack, p, cycle.v_max, False)
