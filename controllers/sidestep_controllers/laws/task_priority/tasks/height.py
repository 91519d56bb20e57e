"""Keeps the tool above a height."""

from sidestep_controllers import (
    Arm,
    LawState,
    Parameters,
    Reference,
    World,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack, activation


class Height(Parameters):
    height_gain: float = parameter(2.0, "1/s", "How quickly the tool rises out of the band.", 0, 50)
    height_minimum: float = parameter(0.3, "m", "The task is fully active at this height.", -100, 100)
    height_band: float = parameter(0.1, "m", "It fades out over this much more.", 0.001, 2)


def height(arm: Arm, world: World, reference: Reference, p: Height, state: LawState, stack: Stack) -> None:
    """(3.20 to 3.22): ż = λ·(z_min + δ − z) at the activation act(z; z_min, δ)."""
    z = arm.tool_position[2:]
    rate = p.height_gain * (p.height_minimum + p.height_band - z)
    stack.serve(arm.tool_jacobian()[2:3], rate, activation(z, p.height_minimum, p.height_band))
