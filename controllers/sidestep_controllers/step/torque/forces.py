"""What pushes on an arm that is driven by torques, from the residual of its dynamics.

M·q̈ + C·q̇ + g + friction = τ + τ_ext, all in N·m (N for a slide), and τ_ext = Jᵀ·wrench.
"""

import math

from sidestep_controllers.step.qp import inner, solve_symmetric
from sidestep_controllers.step.thresholds import AT_REST
from sidestep_description.kinematics.compiled import GRAVITY, inverse_dynamics, jacobian
from sidestep_description.linalg import Record, kernel, vector

_DAMPING = 0.005  # m; keeps the wrench finite in a singularity


@kernel
def _tool_wrench(torque: Record, joints: int) -> None:
    """raw_wrench = (Jᵀ)⁺·residual = (J·Jᵀ)⁻¹·J·residual, in N and N·m."""
    j = torque.jacobian
    for i in range(6):
        torque.raw_wrench[i] = inner(j[i], torque.residual, joints)
        for k in range(i + 1):
            torque.gram[i, k] = inner(j[i], j[k], joints) + (_DAMPING * _DAMPING if i == k else 0.0)
    solve_symmetric(torque.gram, torque.raw_wrench, 6)


@kernel
def _estimate(cycle: Record, p: Record) -> None:
    """The residual over the last step, with the dynamics from its start, through a first-order filter.

    The filter sums the changes of momentum, so the noise of a differenced velocity does not build up.
    """
    torque, before, joints = cycle.torque, cycle.command.v, cycle.joints
    share = cycle.dt / (cycle.dt + p.force_filter)
    for j in range(joints):
        momentum = inner(torque.inertia[j], cycle.measured.v, joints) - inner(
            torque.inertia[j], before, joints
        )
        friction = p.viscous_friction[j] * before[j] + p.dry_friction[j] * math.tanh(before[j] / AT_REST)
        torque.residual[j] = momentum / cycle.dt + torque.bias[j] + friction - cycle.measured_effort[j]
        torque.external[j] += share * (torque.residual[j] - torque.external[j])
    _tool_wrench(torque, joints)
    for i in range(6):
        torque.wrench[i] += share * (torque.raw_wrench[i] - torque.wrench[i])


@kernel
def assume_rest(cycle: Record) -> None:
    """Torques cannot brake an arm whose state is unknown. They hold it up, and the host lets go."""
    for j in range(cycle.joints):
        cycle.measured.v[j], cycle.measured_effort[j] = 0.0, cycle.torque.gravity[j]


@kernel
def take_state(cycle: Record, p: Record, fresh: bool) -> None:
    """A torque law works from the arm as it is, so the command's state becomes the measured one."""
    torque = cycle.torque
    if fresh:
        for i in range(6):
            torque.wrench[i] = 0.0
        for j in range(cycle.joints):
            torque.sent[j], torque.anchor[j] = cycle.measured_effort[j], cycle.measured.q[j]
            torque.external[j] = 0.0
    else:
        _estimate(cycle, p)
    for j in range(cycle.joints):
        cycle.command.q[j], cycle.command.v[j], cycle.command.a[j] = (
            cycle.measured.q[j],
            cycle.measured.v[j],
            0.0,
        )


@kernel
def update_dynamics(cycle: Record) -> None:
    """g, C·q̇ + g, M and the tool's J at `cycle.pose`."""
    arm, torque, pose = cycle.arm, cycle.torque, cycle.pose
    inverse_dynamics(arm, torque.masses, pose, cycle.limits.zero, cycle.limits.zero, GRAVITY, torque.gravity)
    inverse_dynamics(arm, torque.masses, pose, cycle.command.v, cycle.limits.zero, GRAVITY, torque.bias)
    for j in range(cycle.joints):
        inverse_dynamics(
            arm, torque.masses, pose, cycle.limits.zero, torque.identity[j], 0.0, torque.inertia[j]
        )
    jacobian(arm, pose, arm.tool_body, vector(pose.tool), torque.jacobian)
