"""Compliant (Gessato's thesis): a spring and a damper at the tool, which a firm hand can lead."""

from typing import Any, ClassVar

from sidestep_controllers import Array, PerJoint, Record, parameter
from sidestep_controllers.laws.compliant.guiding import (
    GUIDED,
    HELD,
    STIFF,
    GuidingParameters,
    main_components,
    next_mode,
)
from sidestep_controllers.step.qp import inner
from sidestep_controllers.step.status import Reason
from sidestep_controllers.step.torque.forces import tool_wrench
from sidestep_description.kinematics.compiled import jacobian, place
from sidestep_description.linalg import (
    Vector,
    add,
    half_turn,
    norm,
    scale,
    shortened,
    store,
    subtract,
    vector,
)

commands = "effort"
tool_goals = True
_MODE, _PUSHED_FOR = 0, 1  # in memory
_ZERO = (0.0, 0.0, 0.0)


class Compliant(GuidingParameters):
    presets: ClassVar[dict[str, dict[str, Any]]] = {"thesis": {"damping": 10.0, "turn_damping": 1.0}}

    max_acceleration: PerJoint = parameter([50.0], "rad/s²", "The limit on each joint's motion.", 0.01, 500)
    avoids: bool = parameter(False, "", "Wait while the path is blocked. The arm never dodges a hand.")
    speed_limit: float = parameter(0.5, "", "The share of the URDF's joint speeds that may be used.", 0.01, 1)
    goal_radius: float = parameter(0.5, "m", "Tool goals are kept inside this sphere; 0 for none.", 0, 1000)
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


def law(cycle: Record, p: Record, effort: Array) -> None:
    push, memory = vector(cycle.wrench), cycle.memory
    memory[_MODE] = mode = next_mode(int(memory[_MODE]), norm(push), p)
    memory[_PUSHED_FOR] = memory[_PUSHED_FOR] + cycle.dt if mode == GUIDED else 0.0

    # F = [k·e_p + d·(v_goal − v); k_o·e_o + d_o·(ω_goal − ω)], in N and N·m
    offset, turn, goal_velocity, goal_spin = _errors(cycle)
    jacobian(cycle.arm, cycle.pose, cycle.arm.tool_body, vector(cycle.pose.tool), cycle.jacobian)
    velocity, spin = _twist(cycle, cycle.v)
    force = add(scale(offset, p.stiffness), scale(subtract(goal_velocity, velocity), p.damping))
    moment = add(scale(turn, p.turn_stiffness), scale(subtract(goal_spin, spin), p.turn_damping))
    if mode == STIFF:
        force = subtract(force, scale(push, p.resistance))
    elif mode == GUIDED:
        # The hand and the arm together give (1 + gain)·f against the drag, or as much as keeps to the speed.
        gain = 1.0 + p.guide_gain if memory[_PUSHED_FOR] >= p.guide_delay else 0.0
        drive = shortened(scale(main_components(push, p.side_share), gain), p.guide_damping * p.guide_speed)
        force = subtract(subtract(drive, push), scale(velocity, p.guide_damping))
    if mode >= GUIDED:
        cycle.pace, cycle.stand_still = 0.0, mode == HELD
        cycle.reason = Reason.OVERLOADED.value if mode == HELD else Reason.GUIDED.value

    # τ = Jᵀ·F + (I − Jᵀ·Jᵀ⁺)·τ_posture
    wrench = cycle.work.twist
    for j in range(cycle.joints):
        effort[j] = p.posture_stiffness * (cycle.q_ref[j] - cycle.q[j])
        effort[j] += p.posture_damping * (cycle.v_ref[j] - cycle.v[j])
    tool_wrench(cycle, cycle.jacobian, effort, wrench)
    store(wrench, subtract(force, vector(wrench)))
    store(wrench[3:], subtract(moment, vector(wrench[3:])))
    for j in range(cycle.joints):
        effort[j] += inner(cycle.jacobian[:, j], wrench, 6)


def _twist(cycle: Record, v: Array) -> tuple[Vector, Vector]:
    j, n = cycle.jacobian, cycle.joints
    return (inner(j[0], v, n), inner(j[1], v, n), inner(j[2], v, n)), (
        inner(j[3], v, n),
        inner(j[4], v, n),
        inner(j[5], v, n),
    )


def _errors(cycle: Record) -> tuple[Vector, Vector, Vector, Vector]:
    """e_p, e_o and the goal's twist. With no tool goal, the goal is where the joints' plan has the tool."""
    goal, now, planned = cycle.goal, cycle.pose, cycle.work.pose
    if goal.active:
        turn = _ZERO if goal.position_only else half_turn(goal.rotation, now.tool_rotation)[1]
        pace = min(cycle.scaling, 1.0)
        return subtract(goal.position, now.tool), turn, scale(goal.velocity, pace), scale(goal.spin, pace)
    place(cycle.arm, cycle.q_ref, planned)
    jacobian(cycle.arm, planned, cycle.arm.tool_body, vector(planned.tool), cycle.jacobian)
    velocity, spin = _twist(cycle, cycle.v_ref)
    return (
        subtract(planned.tool, now.tool),
        half_turn(planned.tool_rotation, now.tool_rotation)[1],
        velocity,
        spin,
    )
