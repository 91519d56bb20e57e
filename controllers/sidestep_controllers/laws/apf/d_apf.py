"""d-APF (thesis chapter 6): obstacles repel the arm, and while they do, so do its singularities."""

from sidestep_controllers import QP, Arm, Array, Command, Reference, World, track
from sidestep_controllers.laws.apf.body_field import repel_body, risks, threat
from sidestep_controllers.laws.apf.obstacle_field import FieldState, move_tool, tool_repulsion
from sidestep_controllers.laws.apf.singularity_field import DualFieldParameters, singularity_pushes

_UNDAMPED = 1e-5  # m; keeps J⁻¹ finite in a singularity, and changes nothing else
_RESCUE = 0.1  # m, the damping at full singularity risk


class DApf(DualFieldParameters):
    pass


class State(FieldState):
    pass


def control(arm: Arm, world: World, reference: Reference, p: DApf, state: State) -> Command:
    attraction, repulsion = track(arm, reference, p), tool_repulsion(world, p, state, arm.dt)
    velocity, risk = attraction, risks(world, p)
    if world.clearance < p.rho:
        velocity = _dodge(arm, world, p, attraction, repulsion, risk)
    dodge = state.dodge.step(velocity - attraction, p.smoothing, arm.dt)
    return Command(attraction + dodge, risk=risk, repulsion=repulsion)


def _dodge(arm: Arm, world: World, p: DApf, attraction: Array, repulsion: Array, risk: Array) -> Array:
    J = arm.decoupled_jacobian() if p.decoupled else arm.tool_jacobian()
    singular_risk, speed, way_out = singularity_pushes(arm, p)
    qp, worst, damping = QP(), singular_risk.max(initial=0.0), _UNDAMPED
    if p.joint_push:
        # Mapped to the tool, a push on the wrist all but vanishes; so it stays in joint space. It fades in
        # with the threat, and the inverse is damped only until the arm is out.
        active = min(4 * threat(world, p), 1.0)
        for k in range(len(speed)):
            if speed[k] > 0:
                qp.at_least(way_out[k], active * speed[k], p.sing_weight * active * singular_risk[k])
        damping, worst = damping + _RESCUE * worst, active * worst
    elif repulsion.any():
        # (6.11, 6.12): while the tool is repelled, it gets the linear part of the pushes too
        repulsion = repulsion + J[:3] @ (speed @ way_out)
    # (6.13): q̇ = q̇_att + J⁻¹·[v; 0]
    return repel_body(arm, world, p, attraction + move_tool(J, repulsion, damping, p), risk, worst, qp)
