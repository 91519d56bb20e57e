"""Turns the arm towards poses in which the tool moves freely, on its way to a tool goal."""

from sidestep_controllers import Array, Parameters, Record, jacobian, parameter
from sidestep_controllers.laws.task_priority.solver import climb
from sidestep_controllers.step.qp import inner, solve_symmetric
from sidestep_description.kinematics.compiled import twist
from sidestep_description.linalg import cross, dot, kernel, vector


class Manipulability(Parameters):
    manipulability_gain: float = parameter(1.0, "", "k₀: joint speed for each unit of the gradient.", 0, 1000)
    manipulability_joints: int = parameter(
        7, "", "It is measured over so many joints next to the tool.", 6, 18
    )


@kernel
def measure_manipulability(cycle: Record, count: int, gradient: Array) -> float:
    """w = √det(J·Jᵀ) of the last `count` joints (Adami 2.43), and ∂w/∂q_i = w·trace((J·Jᵀ)⁻¹·∂J/∂q_i·Jᵀ).

    For J's columns (v, ω): ∂J_k/∂q_i is (ω_i × v_k, ω_i × ω_k) if i carries k, and otherwise (ω_k × v_i, 0).
    """
    arm, pose, tool, square, weights = (
        cycle.arm,
        cycle.pose,
        vector(cycle.pose.tool),
        cycle.work.square,
        cycle.work.twist,
    )
    jacobian(arm, pose, arm.tool_body, tool, cycle.jacobian)
    carrier = arm.tool_body
    for _ in range(count):
        carrier = max(arm.parent[carrier], 0)
    body = carrier
    while body > 0:
        for i in range(6):
            cycle.jacobian[i, arm.joint[body]] = 0.0
        body = arm.parent[body]
    for j in range(cycle.joints):
        gradient[j] = 0.0

    k, w = arm.tool_body, 0.0
    while k != carrier:
        for i in range(6):
            weights[i] = cycle.jacobian[i, arm.joint[k]]
            for m in range(i + 1):
                square[i, m] = inner(cycle.jacobian[i], cycle.jacobian[m], cycle.joints)
        solve_symmetric(square, weights, 6)  # which leaves the reciprocals of Cholesky's diagonal
        w = 1.0 / (square[0, 0] * square[1, 1] * square[2, 2] * square[3, 3] * square[4, 4] * square[5, 5])
        if not w > 1e-7:  # singular, where w has no gradient
            return 0.0
        linear, angular, (v_k, spin_k) = vector(weights), vector(weights[3:]), twist(arm, pose, k, tool)
        body = arm.tool_body
        while body != carrier:
            v_i, spin_i = twist(arm, pose, body, tool)
            if body <= k:
                change = dot(linear, cross(spin_i, v_k)) + dot(angular, cross(spin_i, spin_k))
            else:
                change = dot(linear, cross(spin_k, v_i))
            gradient[arm.joint[body]] += w * change
            body = arm.parent[body]
        k = arm.parent[k]
    return w


@kernel
def manipulability(cycle: Record, p: Record) -> None:
    """(2.44): q̇ = k₀·∇w."""
    measure_manipulability(cycle, p.manipulability_joints, cycle.row)
    for j in range(cycle.joints):
        cycle.row[j] *= p.manipulability_gain
    climb(cycle.stack, p, cycle.v_max, cycle.row)
