"""Turns the arm towards poses in which the tool moves freely, on its way to a Cartesian goal."""

import numpy as np

from sidestep_controllers import (
    MAX_JOINTS,
    Arm,
    Array,
    LawState,
    Parameters,
    Reference,
    World,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack


class Manipulability(Parameters):
    manipulability_gain: float = parameter(1.0, "", "k₀: joint speed for each unit of the gradient.", 0, 1000)
    manipulability_joints: int = parameter(
        7, "", "It is measured over so many joints next to the tool.", 6, MAX_JOINTS
    )


def manipulability_gradient(arm: Arm, count: int) -> Array:
    """∂w/∂q_i = w·trace((J·Jᵀ)⁻¹·∂J/∂q_i·Jᵀ), for w = √det(J·Jᵀ) of the last `count` joints (Adami 2.43)."""
    J, gradient = arm.tool_jacobian(), np.zeros(arm.joints)
    for j in arm.chain[count:]:
        J[:, j] = 0.0
    gram = J @ J.T
    w = np.sqrt(max(np.linalg.det(gram), 0.0))
    if w > 1e-7:  # else it is singular, where w has no gradient
        weights, hessian = np.linalg.solve(gram, J), arm.tool_hessian()
        for i in arm.chain[:count]:
            gradient[i] = w * (weights * hessian[i]).sum()
    return gradient


def manipulability(
    arm: Arm, world: World, reference: Reference, p: Manipulability, state: LawState, stack: Stack
) -> None:
    """(2.44): q̇ = k₀·∇w."""
    if reference.goal.under_way:
        stack.climb(p.manipulability_gain * manipulability_gradient(arm, p.manipulability_joints))
