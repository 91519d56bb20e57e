"""What pushes on an arm that is driven by torques, from the residual of its dynamics.

M·q̈ + C·q̇ + g + friction = τ + τ_ext, all in N·m (N for a slide), and τ_ext = Jᵀ·wrench.
"""

import math

from sidestep_controllers.step.qp import inner, solve_symmetric
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import GRAVITY, inverse_dynamics, jacobian
from sidestep_description.linalg import Record, kernel, vector

_AT_REST = 0.02  # rad/s, over which dry friction also sets in
_DAMPING = 0.005  # m; keeps the wrench finite in a singularity


@kernel
def tool_wrench(cycle: Record, j: Array, effort: Array, wrench: Array) -> None:
    """wrench = (Jᵀ)⁺·effort = (J·Jᵀ)⁻¹·J·effort, in N and N·m."""
    square = cycle.work.square
    for i in range(6):
        wrench[i] = inner(j[i], effort, cycle.joints)
        for k in range(i + 1):
            square[i, k] = inner(j[i], j[k], cycle.joints) + (_DAMPING * _DAMPING if i == k else 0.0)
    solve_symmetric(square, wrench, 6)


@kernel
def _estimate(cycle: Record, p: Record) -> None:
    """The residual over the last step, with the dynamics from its start, through a first-order filter.

    The filter sums the changes of momentum, so the noise of a differenced velocity does not build up.
    """
    drive, residual, change, joints = cycle.drive, cycle.work.vector, cycle.row, cycle.joints
    share = cycle.dt / (cycle.dt + p.force_filter)
    for j in range(joints):
        change[j] = (cycle.measured_v[j] - cycle.v[j]) / cycle.dt
    for j in range(joints):
        friction = p.viscous_friction[j] * cycle.v[j] + p.dry_friction[j] * math.tanh(cycle.v[j] / _AT_REST)
        residual[j] = (
            inner(drive.inertia[j], change, joints) + drive.bias[j] + friction - cycle.measured_effort[j]
        )
        cycle.external_effort[j] += share * (residual[j] - cycle.external_effort[j])
    tool_wrench(cycle, drive.jacobian, residual, cycle.work.twist)
    for i in range(6):
        cycle.wrench[i] += share * (cycle.work.twist[i] - cycle.wrench[i])


@kernel
def assume_rest(cycle: Record) -> None:
    """Torques cannot brake an arm whose state is unknown. They hold it up, and the host lets go."""
    for j in range(cycle.joints):
        cycle.measured_v[j], cycle.measured_effort[j] = 0.0, cycle.drive.gravity[j]


@kernel
def take_state(cycle: Record, p: Record, fresh: bool) -> None:
    """A torque law works from the arm as it is, so the command's state becomes the measured one."""
    if fresh:
        for i in range(6):
            cycle.wrench[i] = 0.0
        for j in range(cycle.joints):
            cycle.drive.sent[j], cycle.drive.anchor[j] = cycle.measured_effort[j], cycle.measured_q[j]
            cycle.external_effort[j] = 0.0
    else:
        _estimate(cycle, p)
    cycle.at_rest = 1
    for j in range(cycle.joints):
        cycle.q[j], cycle.v[j], cycle.a[j] = cycle.measured_q[j], cycle.measured_v[j], 0.0
        if abs(cycle.v[j]) > _AT_REST:
            cycle.at_rest = 0


@kernel
def update_dynamics(cycle: Record) -> None:
    """g, C·q̇ + g, M and the tool's J at `cycle.pose`."""
    arm, drive, pose = cycle.arm, cycle.drive, cycle.pose
    inverse_dynamics(arm, drive.masses, pose, drive.zero, drive.zero, GRAVITY, drive.gravity)
    inverse_dynamics(arm, drive.masses, pose, cycle.v, drive.zero, GRAVITY, drive.bias)
    for j in range(cycle.joints):
        for k in range(cycle.joints):
            cycle.row[k] = 1.0 if k == j else 0.0
        inverse_dynamics(arm, drive.masses, pose, drive.zero, cycle.row, 0.0, drive.inertia[j])
    jacobian(arm, pose, arm.tool_body, vector(pose.tool), drive.jacobian)
