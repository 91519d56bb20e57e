"""np.linalg, for one matrix at a time. The work is done in double precision."""

import math
from collections import namedtuple
from dataclasses import replace
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen.arrays import converted, numeric, same_length, shape_of, stored
from sidestep_controllers.compiler.codegen.control import check
from sidestep_controllers.compiler.codegen.scalars import FLOAT, compare, greatest
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, call
from sidestep_controllers.compiler.library import factorisations
from sidestep_controllers.compiler.library.creation import diagonal, dimensions, eye, tril, zeros
from sidestep_controllers.compiler.library.factorisations import EPSILON, complete, orthogonalise
from sidestep_controllers.compiler.library.reductions import count_nonzero, largest, product, smallest, total
from sidestep_controllers.compiler.library.shapes import expand_dims, transpose
from sidestep_controllers.compiler.library.table import constant, if_there, implements
from sidestep_controllers.compiler.library.ufuncs import apply, where

Eigh = namedtuple("Eigh", "eigenvalues eigenvectors")
Svd = namedtuple("Svd", "U S Vh")
Slogdet = namedtuple("Slogdet", "sign logabsdet")


def _copy(a: Value) -> Value:
    return stored(converted(a, FLOAT))


def _floats(a: Value, *ndims: int) -> Value:
    a = dimensions(a, *ndims) if ndims else numeric(a)
    return a if not shape_of(a) or a.dtype == FLOAT else converted(a, FLOAT)


def _square(a: Value) -> Value:
    a = dimensions(a, 2)
    same_length(a.shape[0], a.shape[1], "LinAlgError: the matrix is {} by {}, and must be square")
    return a


@implements(np.linalg.solve)
def solve(a: Value, b: Value) -> Value:
    a, x = _copy(_square(a)), _copy(dimensions(b, 1, 2))
    same_length(a.shape[0], x.shape[0], "ValueError: a matrix of {} rows is solved for a right side of {}")
    sign = call(
        factorisations.eliminate, a, x if len(x.shape) == 2 else replace(expand_dims(x, 1), strides=(1, 1))
    )
    check(compare("ne", sign, 0.0), "LinAlgError: Singular matrix")
    return x


@implements(np.linalg.inv)
def inv(a: Value) -> Value:
    a = _square(a)
    return solve(a, eye(a.shape[0]))


def _pivots(a: Value) -> tuple[Value, Value]:
    a = _copy(_square(a))
    return call(factorisations.eliminate, a, stored(zeros((a.shape[0], 0)))), diagonal(a)


@implements(np.linalg.det)
def det(a: Value) -> Value:
    sign, pivots = _pivots(a)
    return sign * product(pivots)


@implements(np.linalg.slogdet)
def slogdet(a: Value) -> Value:
    sign, pivots = _pivots(a)
    return Slogdet(sign * product(apply(np.sign, pivots)), total(apply(np.log, apply(np.absolute, pivots))))


@implements(np.linalg.cholesky)
def cholesky(a: Value, *, upper: Value = False) -> Value:
    upper = constant(upper, "upper")
    factor = _copy(_square(transpose(a) if upper else a))
    call(factorisations.cholesky, factor)
    return transpose(factor) if upper else factor


def _eigen(a: Value, triangle: Value, with_vectors: bool) -> Eigh:
    a = _copy(tril(_square(a if constant(triangle, "UPLO").upper() == "L" else transpose(a))))
    rows = stored(eye(a.shape[0], a.shape[0] if with_vectors else 0))
    return Eigh(replace(call(factorisations.diagonalise, a, rows), shape=a.shape[:1]), transpose(rows))


@implements(np.linalg.eigh)
def eigh(a: Value, UPLO: Value = "L") -> Value:
    return _eigen(a, UPLO, True)


@implements(np.linalg.eigvalsh)
def eigvalsh(a: Value, UPLO: Value = "L") -> Value:
    return _eigen(a, UPLO, False).eigenvalues


def _decomposed(a: Any, full: bool, with_vectors: bool) -> Any:
    """U, s and Vᵀ. A tall matrix is decomposed as its transpose."""
    tall = a.shape[0] > a.shape[1]
    wide = a.T if tall else a
    count, length = wide.shape
    rows, turns = np.zeros((length if full else count, length)), np.eye(count, count if with_vectors else 0)
    rows[:count] = wide
    s = orthogonalise(rows[:count], turns)
    if with_vectors:
        complete(rows, int(np.count_nonzero(s)))
    return (rows.T, s, turns) if tall else (turns.T, s, rows)


@implements(np.linalg.svd)
def svd(a: Value, full_matrices: Value = True, compute_uv: Value = True) -> Value:
    with_vectors = bool(constant(compute_uv, "compute_uv"))
    u, s, vh = call(_decomposed, stored(_floats(a, 2)), with_vectors and full_matrices, with_vectors)
    return Svd(u, s, vh) if with_vectors else s


@implements(*if_there(np.linalg, "svdvals"))
def svdvals(x: Value) -> Value:
    return svd(x, compute_uv=False)


def _pseudo_inverse(a: Any, cutoff: float) -> Any:
    """V·S⁺·Uᵀ, the rank and s, where a singular value up to `cutoff` times the largest counts as zero."""
    u, s, vh = np.linalg.svd(a, full_matrices=False)
    kept = s > cutoff * np.max(s, initial=0.0)
    return (vh.T * np.where(kept, 1.0 / s, 0.0)) @ u.T, np.count_nonzero(kept), s


@implements(np.linalg.pinv)
def pinv(a: Value, rcond: Value = None, hermitian: Value = False, *, rtol: Value = 1e-15) -> Value:
    a = stored(_floats(a, 2))
    inverse = call(_pseudo_inverse, a, 1.0 * (rtol if rcond is None else rcond))[0]
    return replace(inverse, shape=a.shape[::-1])


def _least_squares(a: Any, b: Any, cutoff: float) -> Any:
    if len(a) != len(b):
        raise np.linalg.LinAlgError("Incompatible dimensions")
    inverse, rank, s = _pseudo_inverse(a, cutoff if cutoff >= 0.0 else EPSILON / 2)
    x = inverse @ b
    residuals = np.atleast_1d(np.sum((b - a @ x) ** 2, axis=0))
    return x, residuals[: len(residuals) if rank == a.shape[1] < len(a) else 0], rank, s


@implements(np.linalg.lstsq)
def lstsq(a: Value, b: Value, rcond: Value = None) -> Value:
    a, b = stored(_floats(a, 2)), stored(_floats(b, 1, 2))
    return call(_least_squares, a, b, EPSILON * greatest(*a.shape) if rcond is None else 1.0 * rcond)


@implements(np.linalg.matrix_rank)
def matrix_rank(A: Value, tol: Value = None) -> Value:
    a = dimensions(A, 2)
    s = svdvals(a)
    tol = largest(s, initial=0.0) * EPSILON * greatest(*a.shape) if tol is None else tol
    return count_nonzero(apply(np.greater, s, tol))


@implements(np.linalg.cond)
def cond(x: Value) -> Value:
    s = svdvals(x)
    check(s.shape[0] > 0, "LinAlgError: cond is not defined on empty arrays")
    return where(smallest(s) > 0.0, apply(np.divide, largest(s), smallest(s)), math.inf)


def _matrix_norm(x: Value, order: Value) -> Value:
    if order in (2, -2, "nuc"):
        sizes = svdvals(x)
    elif order in (1, -1, math.inf, -math.inf):
        sizes = total(apply(np.absolute, x), 0 if abs(order) == 1 else 1)
    else:
        raise RefusalError(f"a matrix has no norm of order {order!r}; use 'fro', 'nuc', 1, 2 or np.inf")
    return total(sizes) if order == "nuc" else largest(sizes, initial=0.0) if order > 0 else smallest(sizes)


@implements(np.linalg.norm)
def norm(x: Value, ord: Value = None, axis: Value = None, keepdims: Value = False) -> Value:
    x, order = _floats(x), constant(ord, "a norm's order")
    of_matrix = isinstance(axis, tuple) or (axis is None and len(shape_of(x)) != 1)
    if order is None or order == ("fro" if of_matrix else 2):
        return apply(np.sqrt, total(apply(np.square, x), axis, keepdims=keepdims))
    if of_matrix:
        if axis is not None or constant(keepdims, "keepdims"):
            raise RefusalError("this matrix norm takes no axis or keepdims; give it one matrix")
        return _matrix_norm(dimensions(x, 2), order)
    sizes = apply(np.absolute, x)
    if abs(order) == math.inf:
        return (
            largest(sizes, axis, keepdims=keepdims, initial=0.0)
            if order > 0
            else smallest(sizes, axis, keepdims=keepdims)
        )
    if order == 0:
        return total(converted(apply(np.not_equal, x, 0), FLOAT), axis, keepdims=keepdims)
    return apply(np.power, total(apply(np.power, sizes, order), axis, keepdims=keepdims), 1.0 / order)
