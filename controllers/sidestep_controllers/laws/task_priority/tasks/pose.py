"""Takes the tool to its goal. It is idle unless there is a tool goal."""

from sidestep_controllers import Parameters, Record, jacobian, parameter
from sidestep_controllers.laws.task_priority.solver import ask, solve_level
from sidestep_description.linalg import add, half_turn, kernel, scale, shortened, subtract, vector


class Pose(Parameters):
    pose_gain: float = parameter(2.0, "1/s", "How quickly the tool's error decays.", 0, 50)


@kernel
def pose(cycle: Record, p: Record) -> None:
    """J·q̇ = ẋ_goal + γ·e, where e is p_goal − p (m) and then sin(θ/2)·axis of the turn to the goal."""
    goal, now = cycle.goal, cycle.pose
    if not goal.active:
        return
    linear = add(goal.velocity, scale(subtract(goal.position, now.tool), p.pose_gain))
    angular = add(goal.spin, scale(half_turn(goal.rotation, now.tool_rotation)[1], p.pose_gain))
    rates = shortened(linear, p.pose_speed) + shortened(angular, p.pose_turn_speed)
    jacobian(cycle.arm, now, cycle.arm.tool_body, vector(now.tool), cycle.jacobian)
    for i in range(3 if goal.position_only else 6):
        ask(cycle.stack, cycle.jacobian[i], rates[i], 1.0)
    solve_level(cycle.stack, p, cycle.v_max, True)
