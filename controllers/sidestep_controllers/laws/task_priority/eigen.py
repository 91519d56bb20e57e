"""The eigenvalues of a small symmetric matrix, by Jacobi's rotations."""

import math

from sidestep_description.common import Array
from sidestep_description.linalg import kernel

_MOST_SWEEPS = 12
_NEGLIGIBLE = 1e-12  # of the trace


@kernel
def _mix(matrix: Array, i: int, k: int, cosine: float, sine: float, size: int) -> None:
    for m in range(size):
        one, other = matrix[i, m], matrix[k, m]
        matrix[i, m], matrix[k, m] = cosine * one - sine * other, sine * one + cosine * other


@kernel
def diagonalise(matrix: Array, vectors: Array, size: int) -> None:
    """Leave the semi-definite `matrix` with its eigenvalues, and a vector in each row of `vectors`."""
    small = 1e-300
    for i in range(size):
        small += _NEGLIGIBLE * matrix[i, i]
        for k in range(size):
            vectors[i, k] = 1.0 if i == k else 0.0
    for _ in range(_MOST_SWEEPS):
        done = True
        for i in range(size):
            for k in range(i):
                off = matrix[i, k]
                if abs(off) <= small:
                    continue
                half = (matrix[k, k] - matrix[i, i]) / 2
                tangent = off / (half + math.copysign(math.sqrt(half * half + off * off), half))
                cosine, done = 1.0 / math.sqrt(1.0 + tangent * tangent), False
                first, second = matrix[i, i] - tangent * off, matrix[k, k] + tangent * off
                _mix(matrix, i, k, cosine, tangent * cosine, size)
                _mix(vectors, i, k, cosine, tangent * cosine, size)
                matrix[i, i], matrix[k, k], matrix[i, k], matrix[k, i] = first, second, 0.0, 0.0
                for m in range(size):
                    matrix[m, i], matrix[m, k] = matrix[i, m], matrix[k, m]
        if done:
            return
