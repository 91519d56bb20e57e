"""d-APF (thesis chapter 6): obstacles repel the arm, and while they do, so do its singularities."""

from sidestep_controllers import Array, Record, attract, solve_rows
from sidestep_controllers.interface.smoothing import begin_dodge, smooth_dodge
from sidestep_controllers.laws.apf.obstacle_field import (
    assess_body,
    move_tool,
    respect_speed_limits,
    threat,
    tool_repulsion,
)
from sidestep_controllers.laws.apf.singularity_field import (
    DualFieldParameters,
    add_joint_pushes,
    assess_singularities,
    tool_push,
)
from sidestep_description.linalg import Vector, add, norm

_UNDAMPED = 1e-5  # m; keeps J⁻¹ finite in a singularity, and changes nothing else
_RESCUE = 0.1  # m, the damping at full singularity risk


class DApf(DualFieldParameters):
    pass


def law(cycle: Record, p: Record, velocity: Array) -> None:
    attract(cycle, p, velocity)
    begin_dodge(cycle, velocity)
    repulsion = tool_repulsion(cycle, p)
    if cycle.near.clearance < p.rho:
        _dodge(cycle, p, repulsion, velocity)
    smooth_dodge(cycle, p.smoothing, velocity)


def _dodge(cycle: Record, p: Record, repulsion: Vector, velocity: Array) -> None:
    singular = assess_singularities(cycle, p)

    if p.joint_push:
        # Mapped to the tool, a push on the wrist all but vanishes; so it stays in joint space. It fades in
        # with the threat, and the inverse is damped only until the arm is out.
        active = min(4.0 * threat(cycle, p), 1.0)
        add_joint_pushes(cycle, p, active)
        move_tool(cycle, p, repulsion, _UNDAMPED + _RESCUE * singular, velocity)
        assess_body(cycle, p, active * singular)
    else:
        # (6.12, 6.13): q̇ = q̇_att + J⁻¹·[v_obstacle + v_singularity; 0], while the tool is repelled
        if norm(repulsion) > 0.0:
            move_tool(cycle, p, add(repulsion, tool_push(cycle, p)), _UNDAMPED, velocity)
        assess_body(cycle, p, singular)

    respect_speed_limits(cycle, velocity)
    solve_rows(cycle, velocity)
