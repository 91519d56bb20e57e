"""Factorisations of small matrices. These are compiled, each once for a law, and work in place."""

import math
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen.control import spend

EPSILON = 2.0**-52
_MOST_SHIFTS = 60  # for one eigenvalue; two or three are usual
_MOST_SWEEPS = 60


def eliminate(a: Any, b: Any) -> Any:
    """b ← a⁻¹·b, by Gauss with row pivoting. Return the permutation's sign, or 0 if `a` is singular.

    The diagonal of `a` is left with the pivots.
    """
    n, m, sign = len(a), b.shape[1], 1.0
    for k in range(n):
        best = k
        for i in range(k + 1, n):
            if abs(a[i, k]) > abs(a[best, k]):
                best = i
        if a[best, k] == 0.0:
            return 0.0
        if best != k:
            sign = -sign
            for j in range(k, n):
                a[k, j], a[best, j] = a[best, j], a[k, j]
            for j in range(m):
                b[k, j], b[best, j] = b[best, j], b[k, j]
        for i in range(k + 1, n):
            factor = a[i, k] / a[k, k]
            for j in range(k + 1, n):
                a[i, j] -= factor * a[k, j]
            for j in range(m):
                b[i, j] -= factor * b[k, j]
        spend(n * (n + m))
    for k in reversed(range(n)):
        for j in range(m):
            total = b[k, j]
            for i in range(k + 1, n):
                total -= a[k, i] * b[i, j]
            b[k, j] = total / a[k, k]
        spend(n * m)
    return sign


def cholesky(a: Any) -> None:
    """a ← L, where a = L·Lᵀ. Only the lower triangle is read."""
    for i in range(len(a)):
        for k in range(i + 1):
            total = a[i, k]
            for j in range(k):
                total -= a[i, j] * a[k, j]
            if k < i:
                a[i, k], a[k, i] = total / a[k, k], 0.0
            elif total <= 0.0:
                raise np.linalg.LinAlgError("Matrix is not positive definite")
            else:
                a[i, i] = math.sqrt(total)
        spend(i * i)


def _rotate(rows: Any, i: int, k: int, cosine: float, sine: float) -> None:
    one, other = rows[i], rows[k]
    for j in range(len(one)):
        one[j], other[j] = cosine * one[j] - sine * other[j], sine * one[j] + cosine * other[j]


def _scale_to_one(a: Any, failure: str) -> Any:
    """Divide `a` by its largest element, so that no square overflows, and return that."""
    most = np.max(np.abs(a), initial=1e-300)
    if not most < math.inf:
        raise np.linalg.LinAlgError(failure)
    a *= 1.0 / most
    return most


def _tridiagonalise(a: Any, diagonal: Any, off: Any, vectors: Any) -> None:
    """Householder's reflections H = I − v·vᵀ/h clear each row of the lower triangle in turn, from the last.

    `off[i]` is left with the element between i and i + 1, and `vectors` is multiplied by each H.
    """
    for i in reversed(range(1, len(a))):
        v, tail = a[i], 0.0
        for j in range(i - 1):
            tail += v[j] * v[j]
        diagonal[i], last = v[i], v[i - 1]
        if tail < 1e-200:
            off[i - 1] = last
            continue
        length = math.copysign(math.sqrt(tail + last * last), last)
        v[i - 1] = last + length
        per_h, along = 1.0 / (length * v[i - 1]), 0.0
        # A ← A − v·wᵀ − w·vᵀ, with p = A·v/h and w = p − v·(vᵀ·p)/(2h); `off` has room for them.
        for j in range(i):
            total = 0.0
            for k in range(i):
                total += a[max(j, k), min(j, k)] * v[k]
            off[j] = total * per_h
            along += off[j] * v[j]
        for j in range(i):
            off[j] -= v[j] * along * per_h / 2
            for k in range(j + 1):
                a[j, k] -= v[j] * off[k] + off[j] * v[k]
        off[i - 1] = -length
        for j in range(vectors.shape[1]):
            total = 0.0
            for k in range(i):
                total += v[k] * vectors[k, j]
            total *= per_h
            for k in range(i):
                vectors[k, j] -= total * v[k]
        spend(4 * i * i)
    diagonal[0] = a[0, 0]


def _sweep(d: Any, off: Any, vectors: Any, low: int, high: int) -> None:
    """One QR step with Wilkinson's shift on the tridiagonal block from `low` to `high`."""
    half, last = (d[high - 1] - d[high]) / 2, off[high - 1]
    shift = d[high] - last * last / (half + math.copysign(math.sqrt(half * half + last * last), half))
    x, bulge = d[low] - shift, off[low]
    for k in range(low, high):
        length = math.sqrt(x * x + bulge * bulge)
        if length == 0.0:
            return
        cosine, sine = x / length, -bulge / length
        if k > low:
            off[k - 1] = length
        mixed = (d[k] - d[k + 1]) * sine + 2.0 * cosine * off[k]
        d[k], d[k + 1] = d[k] - sine * mixed, d[k + 1] + sine * mixed
        x = off[k] = cosine * mixed - off[k]
        if k + 1 < high:
            bulge, off[k + 1] = -sine * off[k + 1], cosine * off[k + 1]
        _rotate(vectors, k, k + 1, cosine, sine)


def _sort(values: Any, sign: float, rows: Any, more_rows: Any) -> None:
    """Put sign·values in rising order, and the rows of both matrices with them."""
    for i in range(len(values)):
        best = i
        for k in range(i + 1, len(values)):
            if sign * values[k] < sign * values[best]:
                best = k
        if best != i:
            values[i], values[best] = values[best], values[i]
            for matrix in (rows, more_rows):
                for j in range(matrix.shape[1]):
                    matrix[i, j], matrix[best, j] = matrix[best, j], matrix[i, j]


def diagonalise(a: Any, vectors: Any) -> Any:
    """The rising eigenvalues of the lower triangle `a`. `vectors` goes from I to eigenvectors, as rows."""
    n = len(a)
    values, off = np.empty(n), np.empty(n)
    if n == 0:
        return values
    scale = _scale_to_one(a, "Eigenvalues did not converge")
    _tridiagonalise(a, values, off, vectors)
    for high in reversed(range(1, n)):
        for _ in range(_MOST_SHIFTS):
            low = high
            while low > 0 and abs(off[low - 1]) > EPSILON / 2 * (
                abs(values[low - 1]) + abs(values[low]) + 1e-3
            ):
                low -= 1
            if low == high:
                break
            _sweep(values, off, vectors, low, high)
            spend(2 * n * n)
        else:
            raise np.linalg.LinAlgError("Eigenvalues did not converge")
    values *= scale
    _sort(values, 1.0, vectors, vectors[:, :0])
    return values


def orthogonalise(a: Any, turns: Any) -> Any:
    """The falling singular values s of a wide matrix, by Jacobi's rotations of its rows.

    `turns` goes from I to Uᵀ, and `a` to Vᵀ, but for a row of zeros wherever s is zero.
    """
    scale, squares = _scale_to_one(a, "SVD did not converge"), np.empty(len(a))
    for _ in range(_MOST_SWEEPS):
        done = True
        for i in range(len(a)):
            squares[i] = a[i] @ a[i]
            for k in range(i):
                across = a[i] @ a[k]
                if (
                    across * across > 16 * EPSILON**2 * squares[i] * squares[k]
                    and min(squares[i], squares[k]) > 1e-60
                ):
                    half = (squares[k] - squares[i]) / 2
                    tangent = across / (half + math.copysign(math.sqrt(half * half + across * across), half))
                    cosine, done = 1.0 / math.sqrt(1.0 + tangent * tangent), False
                    _rotate(a, i, k, cosine, tangent * cosine)
                    _rotate(turns, i, k, cosine, tangent * cosine)
                    squares[i], squares[k] = a[i] @ a[i], a[k] @ a[k]
            spend(4 * a.size)
        if done:
            break
    else:
        raise np.linalg.LinAlgError("SVD did not converge")
    for i in range(len(a)):
        length = math.sqrt(squares[i]) if squares[i] > 1e-60 else 0.0
        a[i] *= 1.0 / length if length else 0.0
        squares[i] = length * scale
    _sort(squares, -1.0, a, turns)
    return squares


def complete(rows: Any, known: int) -> None:
    """Make the rows from `known` on, which are zero, orthonormal to those before them."""
    for i in range(known, len(rows)):
        # The axis that the others cover least is far from their span.
        rows[i, np.argmin(np.sum(rows[:i] ** 2, axis=0))] = 1.0
        for _ in range(2):
            for k in range(i):
                along = rows[i] @ rows[k]
                for j in range(rows.shape[1]):
                    rows[i, j] -= along * rows[k, j]
        rows[i] /= math.sqrt(rows[i] @ rows[i])
        spend(4 * rows.size)
