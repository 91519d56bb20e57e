"""Products of vectors and matrices."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen.arrays import (
    broadcast,
    converted,
    count_work,
    element,
    is_array,
    numeric,
    same_length,
    stored,
    stretched,
    transposed,
)
from sidestep_controllers.compiler.codegen.control import Cell, loop, loops, spend
from sidestep_controllers.compiler.codegen.indexing import get_item, integer
from sidestep_controllers.compiler.codegen.memory import allocate, size, store
from sidestep_controllers.compiler.codegen.scalars import FLOAT, INT, Scalar, is_known
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, call
from sidestep_controllers.compiler.codegen.values import Array, Formula
from sidestep_controllers.compiler.library.creation import dimensions
from sidestep_controllers.compiler.library.shapes import expand_dims, ravel, reshape, transpose
from sidestep_controllers.compiler.library.table import if_there, implements
from sidestep_controllers.compiler.library.ufuncs import apply

_MISMATCH = "ValueError: a product needs inner lengths that agree, and is given {} and {}"
_MOST_IN_PLACE = 27  # multiplications; a product of more, or of unknown size, calls a routine


def _times_vector(a: Any, x: Any, out: Any) -> None:
    for i in range(len(out)):
        total = 0.0
        for k in range(len(x)):
            total += a[i, k] * x[k]
        out[i] = total


def _times_matrix(a: Any, b: Any, out: Any) -> None:
    """Three columns at a time, so that their sums do not wait for each other. The last three may overlap."""
    last = out.shape[1] - 1
    for first in range(0, last + 1, 3):
        x, y, z = b[:, first], b[:, min(first + 1, last)], b[:, min(first + 2, last)]
        for i in range(len(out)):
            one = two = three = 0.0
            for k in range(len(b)):
                one, two, three = one + a[i, k] * x[k], two + a[i, k] * y[k], three + a[i, k] * z[k]
            out[i, first], out[i, min(first + 1, last)], out[i, min(first + 2, last)] = one, two, three
        spend(a.size)


def _any_layout(array: Array) -> Array:
    """So that one routine serves them all, and stays in the cache."""
    strides = tuple(Scalar(INT, str(stride)) if is_known(stride) else stride for stride in array.strides)
    return replace(array, strides=strides, writable=False)


def _sum_of(dtype: Any, count: Value, term: Any) -> Value:
    total = Cell(dtype, 0)
    with loop(count) as k:
        total.set(total.get() + term(k))
    return total.get()


@implements(np.matmul)
def matmul(x1: Value, x2: Value) -> Value:
    a, b = numeric(x1), numeric(x2)
    if not is_array(a) or not is_array(b):
        raise RefusalError("@ does not take a number; use *")
    dtype = np.promote_types(a.dtype, b.dtype)
    inner = same_length(a.shape[-1], b.shape[-min(len(b.shape), 2)], _MISMATCH)
    if len(a.shape) == len(b.shape) == 1:
        count_work((inner,))
        return _sum_of(dtype, inner, lambda k: element(a, [k]) * element(b, [k]))
    a, b = stored(a), stored(b)
    rows, columns = a.shape[-2:-1], b.shape[-1:] if len(b.shape) > 1 else ()
    batch = broadcast(a.shape[:-2], b.shape[:-2])
    work = size([*batch, *rows, *columns, inner])
    if batch or not a.dtype == b.dtype == FLOAT or (is_known(work) and work <= _MOST_IN_PLACE):
        a, b = stretched(a, batch + a.shape[-2:]), stretched(b, batch + b.shape[-2:])

        def at(index: Sequence[Value]) -> Value:
            outer, i, j = (
                index[: len(batch)],
                index[len(batch) :][: len(rows)],
                index[len(batch) + len(rows) :],
            )
            if not is_known(work):
                spend(inner)
            return _sum_of(dtype, inner, lambda k: element(a, [*outer, *i, k]) * element(b, [*outer, k, *j]))

        return stored(Formula(dtype, batch + rows + columns, at))
    out = allocate(dtype, rows + columns)
    if rows and columns:
        call(_times_matrix, _any_layout(a), _any_layout(b), out)
    else:
        count_work((work,))
        matrix, vector = (a, b) if rows else (transposed(b, (1, 0)), a)
        call(_times_vector, _any_layout(matrix), _any_layout(vector), out)
    return out


@implements(np.dot, method="dot")
def dot(a: Value, b: Value) -> Value:
    a, b = numeric(a), numeric(b)
    return matmul(a, dimensions(b, 1, 2)) if is_array(a) and is_array(b) else apply(np.multiply, a, b)


@implements(np.vdot)
def vdot(a: Value, b: Value) -> Value:
    return matmul(ravel(a), ravel(b))


@implements(np.inner)
def inner(a: Value, b: Value) -> Value:
    return dot(a, transpose(dimensions(b, 0, 1, 2)))


@implements(np.outer, *if_there(np.linalg, "outer"))
def outer(a: Value, b: Value) -> Value:
    return apply(np.multiply, expand_dims(ravel(a), 1), ravel(b))


@implements(np.kron)
def kron(a: Value, b: Value) -> Value:
    a, b, every = stored(dimensions(a, 2)), stored(dimensions(b, 2)), slice(None)
    blocks = apply(np.multiply, get_item(a, (every, None, every, None)), get_item(b, (every, None, every)))
    return reshape(blocks, a.shape[0] * b.shape[0], a.shape[1] * b.shape[1])


@implements(np.cross, *if_there(np.linalg, "cross"))
def cross(a: Value, b: Value) -> Value:
    a, b = dimensions(a, 1, 2, 3), dimensions(b, 1, 2, 3)
    for each in (a, b):
        same_length(each.shape[-1], 3, "ValueError: a cross product needs vectors of 3, and is given {}")
    batch = broadcast(a.shape[:-1], b.shape[:-1])
    out = allocate(np.promote_types(a.dtype, b.dtype), (*batch, 3))
    a, b = (stretched(replace(each, shape=(*each.shape[:-1], 3)), out.shape) for each in (a, b))
    count_work(batch)
    with loops(batch) as index:
        u, v = ([element(each, [*index, k]) for k in range(3)] for each in (a, b))
        for k in range(3):
            store(out, [*index, k], u[k - 2] * v[k - 1] - u[k - 1] * v[k - 2])
    return out


@implements(np.linalg.multi_dot)
def multi_dot(arrays: Value) -> Value:
    return reduce(matmul, arrays)


def _power(a: Any, n: int) -> Any:
    if len(a) != a.shape[1]:
        raise np.linalg.LinAlgError("the matrix must be square")
    factor, result = np.linalg.inv(a) if n < 0 else a, np.eye(len(a))
    for _ in range(abs(n)):
        result[:] = result @ factor
        spend(64)
    return result


@implements(np.linalg.matrix_power)
def matrix_power(a: Value, n: Value) -> Value:
    return call(_power, stored(converted(dimensions(a, 2), FLOAT)), integer(n))
