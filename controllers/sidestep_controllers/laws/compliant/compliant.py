"""Cartesian impedance control (Gessato's thesis): a spring and a damper at the tool, with hand guiding."""

from typing import Any, ClassVar

import numpy as np

from sidestep_controllers import (
    Activity,
    Arm,
    Array,
    Command,
    LawState,
    PerJoint,
    Reference,
    World,
    orientation_error,
    parameter,
)
from sidestep_controllers.laws.compliant.guiding import (
    GUIDED,
    HELD,
    STIFF,
    GuidingParameters,
    main_components,
    next_mode,
)

commands = "effort"
tool_goals = True
_DAMPING = 0.005  # m; keeps Jᵀ⁺ finite in a singularity


class Compliant(GuidingParameters):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"thesis": {"damping": 10.0, "turn_damping": 1.0}}

    max_acceleration: PerJoint = parameter([50.0], "rad/s²", "The limit on each joint's motion.", 0.01, 500)
    avoids: bool = parameter(False, "", "Wait while the path is blocked. The arm never dodges a hand.")
    speed_limit: float = parameter(0.5, "", "The share of the URDF's joint speeds that may be used.", 0.01, 1)
    goal_radius: float = parameter(
        0.5, "m", "Cartesian goals are kept inside this sphere; 0 for none.", 0, 1000
    )
    pose_tolerance: float = parameter(0.003, "m", "A tool this near its goal has reached it.", 1e-6, 1)
    pose_angle_tolerance: float = parameter(0.004, "rad", "Likewise, for its orientation.", 1e-6, 4)
    stiffness: float = parameter(50.0, "N/m", "The spring on the tool's position.", 0, 5000)
    damping: float = parameter(30.0, "N·s/m", "The damper on its velocity.", 0, 500)
    turn_stiffness: float = parameter(
        25.0, "N·m", "The spring on sin(θ/2) of its orientation's error.", 0, 500
    )
    turn_damping: float = parameter(2.0, "N·m·s", "The damper on its angular velocity.", 0, 50)
    posture_stiffness: float = parameter(
        2.0, "N·m", "The spring on joint motion that spares the tool.", 0, 500
    )
    posture_damping: float = parameter(2.0, "N·m·s", "The damper on that.", 0, 50)


class State(LawState):
    mode: int
    pushed_for: float  # s


def control(arm: Arm, world: World, reference: Reference, p: Compliant, state: State) -> Command:
    push = arm.wrench[:3]
    state.mode = next_mode(state.mode, float(np.linalg.norm(push)), p)
    state.pushed_for = state.pushed_for + arm.dt if state.mode == GUIDED else 0.0
    if state.mode == HELD:
        return Command(pace=0.0, hold=True, activity=Activity.OVERLOADED)

    # F = [k·e_p + d·(v_goal − v); k_o·e_o + d_o·(ω_goal − ω)], in N and N·m
    J = arm.tool_jacobian()
    twist, (offset, turn, goal_twist) = J @ arm.v, _errors(arm, reference)
    force = p.stiffness * offset + p.damping * (goal_twist[:3] - twist[:3])
    moment = p.turn_stiffness * turn + p.turn_damping * (goal_twist[3:] - twist[3:])
    if state.mode == STIFF:
        force = force - p.resistance * push
    elif state.mode == GUIDED:
        # The hand and the arm together give (1 + gain)·f against the drag, or as much as keeps to the speed.
        drive = main_components(push, p.side_share) * (
            1 + p.guide_gain if state.pushed_for >= p.guide_delay else 0.0
        )
        most = p.guide_damping * p.guide_speed
        force = drive * most / max(float(np.linalg.norm(drive)), most) - push - p.guide_damping * twist[:3]

    # τ = Jᵀ·F + (I − Jᵀ·Jᵀ⁺)·τ_posture
    posture = p.posture_stiffness * (reference.q - arm.q) + p.posture_damping * (reference.v - arm.v)
    at_tool = np.linalg.solve(J @ J.T + _DAMPING**2 * np.eye(6), J @ posture)
    torque = J.T @ (np.concatenate((force, moment)) - at_tool) + posture
    if state.mode == GUIDED:
        return Command(torque=torque, pace=0.0, activity=Activity.GUIDED)
    return Command(torque=torque)


def _errors(arm: Arm, reference: Reference) -> tuple[Array, Array, Array]:
    """e_p, e_o and the goal's twist.

    With no Cartesian goal, the goal is where the joints' plan has the tool.
    """
    goal = reference.goal
    if goal.active:
        turn = np.zeros(3) if goal.position_only else orientation_error(goal.rotation, arm.tool_rotation)
        return (
            goal.position - arm.tool_position,
            turn,
            reference.scaling * np.concatenate((goal.velocity, goal.spin)),
        )
    planned = arm.at(reference.q)
    turn = orientation_error(planned.tool_rotation, arm.tool_rotation)
    return planned.tool_position - arm.tool_position, turn, planned.tool_jacobian() @ reference.v
