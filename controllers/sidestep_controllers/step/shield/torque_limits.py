"""Lowering the acceleration limits to what the drives can give, so that a stop is as short as counted."""

from sidestep_controllers.step.torque.forces import update_dynamics
from sidestep_description.kinematics.compiled import GRAVITY, jacobian
from sidestep_description.linalg import Record, add, kernel, rotate, vector

_SPARE = 0.9  # of each effort limit; the rest is for friction, and for the pose changing during a stop
_LEAST = 0.05  # of max_acceleration, even for an arm that can hardly hold itself up
_EVERY = 8  # cycles


@kernel
def _attainable(cycle: Record, p: Record) -> float:
    """The greatest λ ≤ 1 with |C·q̇ + g| + Σ_k |M_jk|·λ·A_k ≤ τ_j for each joint j, whichever way each turns.

    The payload is a point mass m with the linear Jacobian J, so it adds m·Jᵀ·J to M and m·g·J_z to g.
    """
    own, arm, pose, share = cycle.torque, cycle.arm, cycle.pose, 1.0
    update_dynamics(cycle)
    centre = vector(p.payload_centre) if p.payload_centre_count else (0.0, 0.0, 0.0)
    jacobian(arm, pose, arm.tool_body, add(pose.tool, rotate(pose.tool_rotation, centre)), own.jacobian)
    J = own.jacobian
    for j in range(cycle.joints):
        needed = 0.0
        for k in range(cycle.joints):
            carried = p.payload * (J[0, j] * J[0, k] + J[1, j] * J[1, k] + J[2, j] * J[2, k])
            needed += abs(own.inertia[j, k] + carried) * p.max_acceleration[k]
        spare = _SPARE * own.strongest[j] - abs(own.bias[j] + p.payload * GRAVITY * J[2, j])
        if needed * share > spare:
            share = max(spare / needed, _LEAST) if needed > 0.0 else _LEAST
    return share


@kernel
def limit_by_torque(cycle: Record, p: Record) -> None:
    if cycle.count % _EVERY == 0 or cycle.shield.attainable == 0.0:
        cycle.shield.attainable = _attainable(cycle, p)
    for j in range(cycle.joints):
        cycle.limits.acceleration[j] *= cycle.shield.attainable
