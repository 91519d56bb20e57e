"""Keeps the tool above a height."""

from sidestep_controllers import Parameters, Record, jacobian_row, parameter
from sidestep_controllers.laws.task_priority.solver import activation, ask, solve_level
from sidestep_description.linalg import kernel, vector


class Height(Parameters):
    height_gain: float = parameter(2.0, "1/s", "How quickly the tool rises out of the band.", 0, 50)
    height_minimum: float = parameter(0.3, "m", "The task is fully active at this height.", -100, 100)
    height_band: float = parameter(0.1, "m", "It fades out over this much more.", 0.001, 2)


@kernel
def height(cycle: Record, p: Record) -> None:
    """(3.20 to 3.22): ż = λ·(z_min + δ − z) at the activation act(z; z_min, δ)."""
    tool = vector(cycle.pose.tool)
    jacobian_row(cycle.arm, cycle.pose, cycle.arm.tool_body, tool, (0.0, 0.0, 1.0), cycle.row)
    rate = p.height_gain * (p.height_minimum + p.height_band - tool[2])
    ask(cycle.stack, cycle.row, rate, activation(tool[2], p.height_minimum, p.height_band))
    solve_level(cycle.stack, p, cycle.v_max, False)
