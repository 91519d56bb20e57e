"""DLS-APF (thesis chapter 5): obstacles repel the arm, through a damped least-squares inverse."""

from sidestep_controllers import QP, Arm, Command, Reference, World, parameter, track
from sidestep_controllers.laws.apf.body_field import repel_body, risks
from sidestep_controllers.laws.apf.obstacle_field import (
    FieldParameters,
    FieldState,
    move_tool,
    tool_repulsion,
)


class DlsApf(FieldParameters):
    damping: float = parameter(0.1, "m", "λ: more is calmer near a singularity, and less exact.", 1e-4, 10)


class State(FieldState):
    pass


def control(arm: Arm, world: World, reference: Reference, p: DlsApf, state: State) -> Command:
    attraction, repulsion = track(arm, reference, p), tool_repulsion(world, p, state, arm.dt)
    velocity, risk = attraction, risks(world, p)
    if world.clearance < p.rho:
        # (5.16): q̇ = q̇_att + J†·[v; 0]
        velocity = attraction + move_tool(arm.tool_jacobian(), repulsion, p.damping, p)
        velocity = repel_body(arm, world, p, velocity, risk, 0.0, QP())
    dodge = state.dodge.step(velocity - attraction, p.smoothing, arm.dt)
    return Command(attraction + dodge, risk=risk, repulsion=repulsion)
