"""DLS-APF (thesis chapter 5): obstacles repel the arm, through a damped least-squares inverse."""

from sidestep_controllers import Array, Record, attract, parameter, solve_rows
from sidestep_controllers.interface.smoothing import begin_dodge, smooth_dodge
from sidestep_controllers.laws.apf.obstacle_field import (
    FieldParameters,
    assess_body,
    move_tool,
    respect_speed_limits,
    tool_jacobian,
    tool_repulsion,
)
from sidestep_description.linalg import Vector


class DlsApf(FieldParameters):
    damping: float = parameter(0.1, "m", "λ: more is calmer near a singularity, and less exact.", 1e-4, 10)


def law(cycle: Record, p: Record, velocity: Array) -> None:
    attract(cycle, p, velocity)
    begin_dodge(cycle, velocity)
    repulsion = tool_repulsion(cycle, p)
    if cycle.near.clearance < p.rho:
        _dodge(cycle, p, repulsion, velocity)
    smooth_dodge(cycle, p.smoothing, velocity)


def _dodge(cycle: Record, p: Record, repulsion: Vector, velocity: Array) -> None:
    # (5.16): q̇ = q̇_att + J†·[v; 0]
    tool_jacobian(cycle)
    move_tool(cycle, p, repulsion, p.damping, velocity)

    # The body's limits (5.8) hold that back, but never the body's own escape, which comes last.
    assess_body(cycle, p, 0.0)
    respect_speed_limits(cycle, velocity)
    solve_rows(cycle, velocity)
