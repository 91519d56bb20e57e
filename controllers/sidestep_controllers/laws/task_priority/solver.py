"""Task priority with smooth activations (Lombardi 3.1, 3.2).

A level asks for J·q̇ = ẋ, each row with an activation from 0 to 1 on the diagonal of A. From Q = I and ρ = 0:

    X = J·Q     W = X·inv(X, A, Q)     G = inv(X, A, I)     ρ ← ρ + Q·G·W·(ẋ − J·ρ)     Q ← Q·(I − G·X)
    inv(X, A, Q) = (M + V·P·Vᵀ)⁺·Xᵀ·A·A,  where M = Xᵀ·A·X + η·(I − Q)ᵀ·(I − Q) = V·S·Vᵀ

P = λ·act(S; 0, threshold) damps only the eigenvalues under the threshold. Above it Q is an exact projector,
so a lower level cannot disturb a fully active one. Under it, the leak is at most √λ/2 of the lower one's |q̇|.
"""

import math

from sidestep_controllers.interface.declaration import PerJoint, parameter
from sidestep_controllers.interface.parameters import Parameters
from sidestep_controllers.laws.task_priority.eigen import diagonalise
from sidestep_controllers.step.qp import inner
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_CLAIMS_FROM = 0.05  # rad/s; a gradient that gives less than this leaves its direction to the tasks below


class SolverParameters(Parameters):
    joint_gains: PerJoint = parameter(
        [1.0], "", "Scales each joint's part in the pose and gradient tasks.", 0, 1
    )
    eta: float = parameter(
        10.0, "", "η: how firmly a level spares what a half active one above it needs.", 0, 1e4
    )
    damping: float = parameter(0.003, "", "λ: the most that is added to a small eigenvalue.", 1e-9, 10)
    damping_below: float = parameter(0.003, "", "An eigenvalue over this is not damped.", 1e-9, 10)


@kernel
def activation(x: float, full: float, band: float) -> float:
    """(3.4): 1 under `full`, 0 over `full + band`, and half a cosine between."""
    return (1.0 + math.cos(math.pi * min(max((x - full) / band, 0.0), 1.0))) / 2


@kernel
def begin_stack(stack: Record, joints: int) -> None:
    stack.joints, stack.count, stack.levels, stack.leisure = joints, 0, 0, 1.0
    for i in range(joints):
        stack.velocity[i], stack.wished[i] = 0.0, 0.0
        for j in range(joints):
            stack.free[i, j] = 1.0 if i == j else 0.0


@kernel
def ask(stack: Record, row: Array, rate: float, active: float) -> None:
    """Add row·q̇ = rate to the level that is being built."""
    if active > 0.0 and stack.count < len(stack.rate):
        k = stack.count
        stack.count, stack.rate[k], stack.active[k] = (
            k + 1,
            rate - inner(row, stack.velocity, stack.joints),
            active,
        )
        for j in range(stack.joints):
            stack.x[k, j] = 0.0
        for i in range(stack.joints):
            for j in range(stack.joints if row[i] != 0.0 else 0):
                stack.x[k, j] += row[i] * stack.free[i, j]


@kernel
def ask_joint(stack: Record, j: int, rate: float, active: float) -> None:
    for i in range(stack.joints):
        stack.row[i] = 1.0 if i == j else 0.0
    ask(stack, stack.row, rate, active)


@kernel
def _damped(stack: Record, p: Record, i: int) -> float:
    value = max(stack.square[i, i], 0.0)
    return float(value + p.damping * activation(value, 0.0, p.damping_below))


@kernel
def _weigh(stack: Record, p: Record) -> None:
    """rate ← W·rate."""
    n, m, square, x = stack.joints, stack.count, stack.square, stack.x
    for i in range(n):
        stack.step[i] = 0.0
        for k in range(m):
            stack.step[i] += x[k, i] * stack.active[k] ** 2 * stack.rate[k]
        for j in range(i + 1):
            total = 0.0
            for k in range(m):
                total += x[k, i] * stack.active[k] * x[k, j]
            for k in range(n):
                total += p.eta * ((k == i) - stack.free[k, i]) * ((k == j) - stack.free[k, j])
            square[i, j], square[j, i] = total, total
    diagonalise(square, stack.vectors, n)
    for k in range(m):
        stack.rate[k] = 0.0
    for i in range(n):
        size = inner(stack.vectors[i], stack.step, n) / _damped(stack, p, i)
        for k in range(m):
            stack.rate[k] += size * inner(x[k], stack.vectors[i], n)


@kernel
def _invert(stack: Record, p: Record) -> None:
    """inverse = Gᵀ. With B = √A·X, G = Bᵀ·(B·Bᵀ + U·P·Uᵀ)⁺·A^(3/2), which needs only a level's own size."""
    n, m, square, x = stack.joints, stack.count, stack.square, stack.x
    for i in range(m):
        for k in range(i + 1):
            square[i, k] = square[k, i] = math.sqrt(stack.active[i] * stack.active[k]) * inner(x[i], x[k], n)
        for j in range(n):
            stack.inverse[i, j] = 0.0
    diagonalise(square, stack.vectors, m)
    for e in range(m):
        u, per_value = stack.vectors[e], 1.0 / _damped(stack, p, e)
        for j in range(n):
            stack.row[j] = 0.0
        for k in range(m):
            u[k] *= math.sqrt(stack.active[k])
            for j in range(n):
                stack.row[j] += u[k] * x[k, j]
        for k in range(m):
            for j in range(n):
                stack.inverse[k, j] += stack.row[j] * u[k] * stack.active[k] * per_value


@kernel
def _take_step(stack: Record, p: Record, v_max: Array, geared: bool) -> None:
    """ρ ← ρ + Q·step, shortened so that it takes no speed from the levels above."""
    n, share = stack.joints, 1.0
    for j in range(n if geared else 0):
        stack.step[j] *= p.joint_gains[j]
    for j in range(n):
        stack.row[j] = inner(stack.free[j], stack.step, n)
        room = max(v_max[j] - math.copysign(1.0, stack.row[j]) * stack.velocity[j], 1e-9)
        if abs(stack.row[j]) * share > room:
            share = room / abs(stack.row[j])
    for j in range(n):
        stack.velocity[j] += share * stack.row[j]
        stack.wished[j] += share * stack.row[j] if geared else 0.0


@kernel
def _claim(stack: Record) -> None:
    """Q ← Q − Q·G·X, and the level is done."""
    n, m = stack.joints, stack.count
    for i in range(n):
        for k in range(m):
            stack.row[k] = inner(stack.free[i], stack.inverse[k], n)
        for k in range(m):
            for j in range(n):
                stack.free[i, j] -= stack.row[k] * stack.x[k, j]
    stack.count, stack.levels = 0, stack.levels + 1


@kernel
def _times_inverse(stack: Record) -> None:
    for j in range(stack.joints):
        stack.step[j] = 0.0
        for k in range(stack.count):
            stack.step[j] += stack.inverse[k, j] * stack.rate[k]


@kernel
def solve_level(stack: Record, p: Record, v_max: Array, geared: bool) -> None:
    """Serve the rows that were asked for. If `geared`, each joint's share is scaled by `joint_gains`."""
    if stack.count == 0:
        return
    _invert(stack, p)
    if stack.levels:
        _weigh(stack, p)
    else:  # Q = I, so W = X·G
        _times_inverse(stack)
        for k in range(stack.count):
            stack.rate[k] = inner(stack.x[k], stack.step, stack.joints)
    _times_inverse(stack)
    _take_step(stack, p, v_max, geared)
    _claim(stack)


@kernel
def climb(stack: Record, p: Record, v_max: Array, gradient: Array) -> None:
    """A level of q̇ = gradient, projected into what is free (Adami 2.50), which claims that direction."""
    n = stack.joints
    for j in range(n):
        stack.step[j] = stack.leisure * inner(stack.free[:, j], gradient, n)
    speed = math.sqrt(inner(stack.step, stack.step, n))
    for j in range(n):
        gradient[j] = stack.step[j] / max(speed, 1e-12)
    _take_step(stack, p, v_max, True)
    ask(stack, gradient, 0.0, 1.0 - activation(speed, 0.0, _CLAIMS_FROM))
    if stack.count:
        _invert(stack, p)
        _claim(stack)


@kernel
def close_stack(stack: Record, p: Record, v_max: Array, velocity: Array) -> None:
    """The last level, J = I, stills what is left free, other than what the geared levels wished."""
    for j in range(stack.joints):
        ask_joint(stack, j, stack.wished[j], 1.0)
    solve_level(stack, p, v_max, False)
    for j in range(stack.joints):
        velocity[j] = stack.velocity[j]
