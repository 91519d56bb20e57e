"""A small quadratic program: the velocity nearest to a wanted one that meets a set of inequalities.

    minimise  ½·|q̇ − wanted|² + ½·Σ weight_i · max(0, bound_i − a_i·q̇)²

The shortfall of each row is its slack, so there is always an answer. A row of weight HARD gives way by
next to nothing. Newton's method with an exact line search ends in a few steps, and has a fixed cap.
"""

import math

from sidestep_controllers.step.records import MAX_ROWS
from sidestep_controllers.step.status import Reason
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

HARD = 1e8
_MOST_STEPS = 30
_MOST_PROBES = 20


@kernel
def add_row(cycle: Record, a: Array, bound: float, weight: float) -> None:
    """Ask for a·q̇ ≥ bound. More than MAX_ROWS rows are a fault, and stop the arm."""
    rows, k = cycle.rows, cycle.rows.count
    if k == MAX_ROWS:
        cycle.fault = Reason.TOO_MANY_ROWS.value
        return
    rows.count, rows.bound[k], rows.weight[k] = k + 1, bound, weight
    for j in range(cycle.joints):
        rows.a[k, j] = a[j]


@kernel
def add_joint_row(cycle: Record, j: int, sign: float, bound: float) -> None:
    """Add the hard row sign·q̇_j ≥ bound."""
    for i in range(cycle.joints):
        cycle.row[i] = sign if i == j else 0.0
    add_row(cycle, cycle.row, bound, HARD)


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
def _newton_step(rows: Record, joints: int, velocity: Array) -> None:
    """rows.step = the way to the minimum, were the rows that now fall short the only ones."""
    for i in range(joints):
        rows.step[i] = rows.wanted[i] - velocity[i]
        for j in range(i + 1):
            rows.hessian[i, j] = 1.0 if i == j else 0.0
    for k in range(rows.count):
        if rows.shortfall[k] > 0.0:
            for i in range(joints):
                weighted = rows.weight[k] * rows.a[k, i]
                rows.step[i] += weighted * rows.shortfall[k]
                for j in range(i + 1):
                    rows.hessian[i, j] += weighted * rows.a[k, j]
    solve_symmetric(rows.hessian, rows.step, joints)


@kernel
def _step_length(rows: Record, joints: int, velocity: Array) -> float:
    """The root of the cost's derivative along the step, which is piecewise linear and rising."""
    square = inner(rows.step, rows.step, joints)
    start = inner(rows.step, velocity, joints) - inner(rows.step, rows.wanted, joints)
    low, high, length = 0.0, math.inf, 1.0
    for _ in range(_MOST_PROBES):
        slope, curvature = start + length * square, square
        for k in range(rows.count):
            shortfall = rows.shortfall[k] - length * rows.slope[k]
            if shortfall > 0.0:
                slope -= rows.weight[k] * rows.slope[k] * shortfall
                curvature += rows.weight[k] * rows.slope[k] ** 2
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
def solve_rows(cycle: Record, velocity: Array) -> None:
    """Replace the wanted `velocity` with the answer, and empty the rows."""
    rows, joints, changed = cycle.rows, cycle.joints, False
    for j in range(joints):
        rows.wanted[j] = velocity[j]
    for k in range(rows.count):
        rows.shortfall[k] = rows.bound[k] - inner(rows.a[k], velocity, joints)
        changed |= rows.shortfall[k] > 0.0
    for _ in range(_MOST_STEPS):
        if not changed:
            break
        _newton_step(rows, joints, velocity)
        if inner(rows.step, rows.step, joints) < 1e-28:
            break
        changed = False
        for k in range(rows.count):
            rows.slope[k] = inner(rows.a[k], rows.step, joints)
            changed |= (rows.shortfall[k] > 0.0) != (rows.shortfall[k] > rows.slope[k])
        length = _step_length(rows, joints, velocity) if changed else 1.0
        for j in range(joints):
            velocity[j] += length * rows.step[j]
        for k in range(rows.count):
            rows.shortfall[k] -= length * rows.slope[k]
    rows.count = 0
