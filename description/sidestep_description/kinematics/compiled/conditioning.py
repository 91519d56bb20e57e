"""The smallest singular value of the tool's Jacobian and its gradient, for compiled code."""

import math

import numpy as np

from sidestep_description.common import Array
from sidestep_description.kinematics.compiled.forward import jacobian, twist
from sidestep_description.linalg import Record, add, cross, dot, kernel, scale, subtract, vector
from sidestep_description.model import MAX_JOINTS

CONDITIONING = np.dtype(
    [
        ("jacobian", "f8", (6, MAX_JOINTS)),
        ("matrix", "f8", (6, 6)),
        ("product", "f8", (6, 6)),
        ("u", "f8", (MAX_JOINTS,)),  # J·v = σ·u
        ("v", "f8", (MAX_JOINTS,)),
        ("speed", "f8", (MAX_JOINTS,)),  # v by joint, unscaled
        ("gradient", "f8", (MAX_JOINTS,)),
    ],
    align=True,
)

_RIDGE = 1e-12  # keeps the Gram matrix invertible at a singularity
_SQUARINGS = 16  # at most; σ is then within 1e-5 of itself even where the two smallest meet
_DITHER = 1e-11  # an irregular pattern added to J, so that u and v are defined at a singularity too


@kernel
def smallest_singular_value(arm: Record, model: Record, pose: Record, work: Record) -> float:
    """σ, with its unit vectors in work.u and work.v, from J·Jᵀ or, under six joints, from Jᵀ·J."""
    J, n = work.jacobian, model.columns
    jacobian(arm, pose, arm.tool_body, vector(pose.tool), J)
    for c in range(n):  # drop the joints that do not move the tool, and scale
        for i in range(6):
            J[i, c] = J[i, model.column[c]] * model.column_scale[c] * (1.0 / model.length if i < 3 else 1.0)
            J[i, c] += _DITHER * (((i + 2) * (c + 3) * (i + 2 * c + 1)) % 13 - 6) / 6
    # The vector on J's short side is an eigenvector of the Gram matrix, and J gives the other.
    wide = n >= 6
    short, long = (6, n) if wide else (n, 6)
    first, second = (work.u, work.v) if wide else (work.v, work.u)
    for a in range(short):
        for b in range(a + 1):
            total = _RIDGE if a == b else 0.0
            for c in range(long):
                total += J[a, c] * J[b, c] if wide else J[c, a] * J[c, b]
            work.matrix[a, b] = work.matrix[b, a] = total
    _invert(work.matrix, short)
    best = _dominant_row(work.matrix, work.product, short)
    for a in range(short):
        first[a] = work.matrix[best, a]
    _normalise(first, short)
    for c in range(long):
        second[c] = 0.0
        for a in range(short):
            second[c] += (J[a, c] if wide else J[c, a]) * first[a]
    return _normalise(second, long)


@kernel
def _normalise(values: Array, count: int) -> float:
    length = 0.0
    for i in range(count):
        length += values[i] * values[i]
    length = math.sqrt(length)
    for i in range(count):
        values[i] /= max(length, 1e-300)
    return length


@kernel
def _invert(matrix: Array, n: int) -> None:
    """Gauss–Jordan in place, which needs no pivoting on a positive definite matrix."""
    for k in range(n):
        inverse = 1.0 / max(matrix[k, k], _RIDGE)
        matrix[k, k] = 1.0
        for j in range(n):
            matrix[k, j] *= inverse
        for i in range(n):
            if i != k:
                factor = matrix[i, k]
                matrix[i, k] = 0.0
                for j in range(n):
                    matrix[i, j] -= factor * matrix[k, j]


@kernel
def _dominant_row(matrix: Array, product: Array, n: int) -> int:
    """Square `matrix` until it is u·uᵀ for its largest eigenvalue's u, and say which row is longest."""
    trace = 0.0
    for i in range(n):
        trace += matrix[i, i]
    for _ in range(_SQUARINGS):
        factor, trace = 1.0 / (trace * trace), 0.0
        for i in range(n):
            for j in range(i + 1):
                total = 0.0
                for k in range(n):
                    total += matrix[i, k] * matrix[j, k]
                product[i, j] = product[j, i] = total * factor
            trace += product[i, i]
        for i in range(n):
            for j in range(n):
                matrix[i, j] = product[i, j]
        if trace > 1.0 - 1e-5:  # tr(M²) = tr(M)² only at rank one
            break
    best = 0
    for i in range(1, n):
        if matrix[i, i] > matrix[best, best]:
            best = i
    return best


@kernel
def singular_value_gradient(arm: Record, model: Record, pose: Record, work: Record) -> None:
    """work.gradient = ∂σ/∂q = uᵀ·(∂J/∂q)·v, after `smallest_singular_value`.

    With (L, A) the linear and angular halves of J's columns, joint k turns its own column and those after it,
    by A_k × (L, A), and moves the tool, which changes the L of each one before it by A × L_k.
    """
    force = scale(vector(work.u), 1.0 / model.length)
    torque = (work.u[3], work.u[4], work.u[5])
    for j in range(arm.joints):
        work.gradient[j] = work.speed[j] = 0.0
    spin = (0.0, 0.0, 0.0)  # of the tool, with the joints moving at v
    for c in range(model.columns):
        work.speed[model.column[c]] = work.v[c] * model.column_scale[c]
        spin = add(spin, scale((work.jacobian[3, c], work.jacobian[4, c], work.jacobian[5, c]), work.v[c]))
    linear_after = angular_after = (0.0, 0.0, 0.0)
    body = arm.tool_body
    while body > 0:
        linear, angular = twist(arm, pose, body, vector(pose.tool))
        speed = work.speed[arm.joint[body]]
        linear_after = add(linear_after, scale(linear, speed))
        angular_after = add(angular_after, scale(angular, speed))
        change = add(cross(angular, linear_after), cross(subtract(spin, angular_after), linear))
        work.gradient[arm.joint[body]] += dot(force, change) + dot(torque, cross(angular, angular_after))
        body = arm.parent[body]
