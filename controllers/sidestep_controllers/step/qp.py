"""A small quadratic program: the velocity nearest to a wanted one that meets a set of inequalities.

    minimise  ½·|q̇ − wanted|² + ½·Σ weight_i · max(0, bound_i − a_i·q̇)²

The shortfall of each constraint is its slack, so there is always an answer. One of weight HARD gives way by
next to nothing. Newton's method with an exact line search ends in a few steps, and has a fixed cap.
"""

import math

from sidestep_controllers.step.records import MAX_CONSTRAINTS
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

HARD = 1e8
_MOST_STEPS = 30
_MOST_PROBES = 20


@kernel
def constrain(qp: Record, bound: float, weight: float) -> int:
    """Add a·q̇ ≥ bound, and return the index at which to write `qp.a`. Past the last place, see `is_over`."""
    k = min(qp.count[0], MAX_CONSTRAINTS - 1)
    qp.count[0] += 1
    qp.bound[k], qp.weight[k] = bound, weight
    return int(k)


@kernel
def is_over(qp: Record) -> bool:
    """Whether a constraint was lost for lack of room."""
    return bool(qp.count[0] > MAX_CONSTRAINTS)


@kernel
def inner(a: Array, b: Array, size: int) -> float:
    total = 0.0
    for j in range(size):
        total += a[j] * b[j]
    return total


@kernel
def solve_symmetric(matrix: Array, x: Array, size: int) -> None:
    """x ← matrix⁻¹·x by Cholesky. It reads the lower triangle, and overwrites it."""
    for i in range(size):
        for k in range(i + 1):
            total = matrix[i, k]
            for m in range(k):
                total -= matrix[i, m] * matrix[k, m]
            # The diagonal holds reciprocals.
            matrix[i, k] = total * matrix[k, k] if k < i else 1.0 / math.sqrt(max(total, 1e-18))
        for m in range(i):
            x[i] -= matrix[i, m] * x[m]
        x[i] *= matrix[i, i]
    for i in range(size - 1, -1, -1):
        for m in range(i + 1, size):
            x[i] -= matrix[m, i] * x[m]
        x[i] *= matrix[i, i]


@kernel
def _newton_step(qp: Record, count: int, joints: int, velocity: Array) -> None:
    """qp.step = the way to the minimum, were the constraints that now fall short the only ones."""
    for i in range(joints):
        qp.step[i] = qp.wanted[i] - velocity[i]
        for j in range(i + 1):
            qp.hessian[i, j] = 1.0 if i == j else 0.0
    for k in range(count):
        if qp.shortfall[k] > 0.0:
            for i in range(joints):
                weighted = qp.weight[k] * qp.a[k, i]
                qp.step[i] += weighted * qp.shortfall[k]
                for j in range(i + 1):
                    qp.hessian[i, j] += weighted * qp.a[k, j]
    solve_symmetric(qp.hessian, qp.step, joints)


@kernel
def _step_length(qp: Record, count: int, joints: int, velocity: Array) -> float:
    """The root of the cost's derivative along the step, which is piecewise linear and rising."""
    square = inner(qp.step, qp.step, joints)
    start = inner(qp.step, velocity, joints) - inner(qp.step, qp.wanted, joints)
    low, high, length = 0.0, math.inf, 1.0
    for _ in range(_MOST_PROBES):
        slope, curvature = start + length * square, square
        for k in range(count):
            shortfall = qp.shortfall[k] - length * qp.slope[k]
            if shortfall > 0.0:
                slope -= qp.weight[k] * qp.slope[k] * shortfall
                curvature += qp.weight[k] * qp.slope[k] ** 2
        if slope > 0.0:
            high = length
        else:
            low = length
        guess = length - slope / curvature
        if abs(guess - length) <= 1e-12 * length:
            break
        length = guess if low < guess < high else (low + min(high, 4 * length)) / 2
    return length


@kernel
def solve(qp: Record, joints: int, velocity: Array) -> None:
    """Replace the wanted `velocity` with the answer. `qp` has the fields of the record QP."""
    count, changed = min(qp.count[0], MAX_CONSTRAINTS), False
    for j in range(joints):
        qp.wanted[j] = velocity[j]
    for k in range(count):
        qp.shortfall[k] = qp.bound[k] - inner(qp.a[k], velocity, joints)
        changed |= qp.shortfall[k] > 0.0
    for _ in range(_MOST_STEPS):
        if not changed:
            break
        _newton_step(qp, count, joints, velocity)
        if inner(qp.step, qp.step, joints) < 1e-28:
            break
        changed = False
        for k in range(count):
            qp.slope[k] = inner(qp.a[k], qp.step, joints)
            changed |= (qp.shortfall[k] > 0.0) != (qp.shortfall[k] > qp.slope[k])
        length = _step_length(qp, count, joints, velocity) if changed else 1.0
        for j in range(joints):
            velocity[j] += length * qp.step[j]
        for k in range(count):
            qp.shortfall[k] -= length * qp.slope[k]
