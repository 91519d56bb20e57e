"""New arrays."""

from dataclasses import replace
from functools import partial

import numpy as np

from sidestep_controllers.compiler.codegen.arithmetic import absolute, divide, real
from sidestep_controllers.compiler.codegen.arrays import (
    Shape,
    assign,
    converted,
    element,
    fitting,
    is_array,
    numeric,
    reads,
    shape_of,
    stacked,
    stored,
)
from sidestep_controllers.compiler.codegen.control import check
from sidestep_controllers.compiler.codegen.indexing import get_item, integer, steps
from sidestep_controllers.compiler.codegen.memory import MOST_ELEMENTS, allocate, extent
from sidestep_controllers.compiler.codegen.scalars import (
    FLOAT,
    INT,
    cast,
    equal,
    greatest,
    kind,
    least,
    natural,
    select,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, place
from sidestep_controllers.compiler.codegen.values import Array, Formula, describe
from sidestep_controllers.compiler.library.sequences import items_of
from sidestep_controllers.compiler.library.table import implements
from sidestep_controllers.compiler.library.ufuncs import dtype_of, result_kind, where


def dimensions(value: Value, *allowed: int) -> Value:
    """`value` as an array, which must have one of these numbers of dimensions."""
    value = numeric(value)
    if len(shape_of(value)) not in allowed:
        wanted = " or ".join(f"{ndim}-D" for ndim in allowed)
        raise RefusalError(f"{describe(value)} will not do here; give a {wanted} array")
    return value


def shape_from(given: Value) -> Shape:
    lengths = items_of(given) if isinstance(given, tuple | list) or is_array(given) else [given]
    return tuple(extent(integer(length)) for length in lengths)


@implements(np.full)
def full(shape: Value, fill_value: Value, dtype: Value = None) -> Value:
    shape, value = shape_from(shape), numeric(fill_value)
    wide = fitting(value, shape)
    return Formula(dtype_of(dtype, kind(value)), shape, partial(element, wide), elsewhere=reads(value))


@implements(np.zeros)
def zeros(shape: Value, dtype: Value = None) -> Value:
    return full(shape, 0.0, dtype)


@implements(np.ones)
def ones(shape: Value, dtype: Value = None) -> Value:
    return full(shape, 1.0, dtype)


@implements(np.empty)
def empty(shape: Value, dtype: Value = None) -> Value:
    """Only a kernel gets memory that nothing has been written to."""
    return allocate(dtype_of(dtype, FLOAT), shape_from(shape)) if place().trusted else zeros(shape, dtype)


def _like(make: Value, a: Value, dtype: Value = None) -> Value:
    a = numeric(a)
    return make(shape_of(a), dtype_of(dtype, kind(a)))


for _function, _make in ((np.zeros_like, zeros), (np.ones_like, ones), (np.empty_like, empty)):
    implements(_function)(partial(_like, _make))


@implements(np.full_like)
def full_like(a: Value, fill_value: Value, dtype: Value = None) -> Value:
    return _like(lambda shape, dtype: full(shape, fill_value, dtype), a, dtype)


@implements(np.copyto, method="fill")
def _fill(a: Value, value: Value) -> None:
    assign(stored(a), value)


@implements(np.eye)
def eye(N: Value, M: Value = None, k: Value = 0, dtype: Value = None) -> Value:
    shape = shape_from((N, N if M is None else M))
    return Formula(
        dtype_of(dtype, FLOAT), shape, lambda at: select(equal(at[0] + integer(k), at[1]), 1.0, 0.0)
    )


@implements(np.identity)
def identity(n: Value, dtype: Value = None) -> Value:
    return eye(n, dtype=dtype)


@implements(np.array, np.copy, np.ascontiguousarray, method="copy")
def array(object: Value, dtype: Value = None) -> Value:
    if isinstance(object, tuple | list):
        return stacked(object, None if dtype is None else dtype_of(dtype, FLOAT))
    value = numeric(object)
    return converted(value, dtype_of(dtype, kind(value)))


@implements(np.asarray, np.asanyarray)
def asarray(a: Value, dtype: Value = None) -> Value:
    return a if isinstance(a, Array) and dtype_of(dtype, a.dtype) == a.dtype else array(a, dtype)


@implements(np.arange)
def arange(start: Value, stop: Value = None, step: Value = 1, dtype: Value = None) -> Value:
    start, stop = (0, start) if stop is None else (start, stop)
    own = result_kind(start, stop, step)
    if own.kind == "f":
        length = real("ceil", divide(stop - start, step))
        check(length < MOST_ELEMENTS, "ValueError: an array cannot be {} long", length)
        count = cast(greatest(length, 0.0), INT)
    else:
        count = steps(*map(integer, (start, stop, step)))
    return Formula(dtype_of(dtype, own), (extent(count),), lambda at: start + at[0] * step)


@implements(np.linspace)
def linspace(start: Value, stop: Value, num: Value = 50, endpoint: Value = True) -> Value:
    start, stop, shape = dimensions(start, 0), dimensions(stop, 0), shape_from(num)
    gaps = greatest(shape[0] - cast(endpoint, INT), 1)
    step = divide(stop - start, gaps)
    return Formula(FLOAT, shape, lambda at: select(equal(at[0], gaps), stop, start + at[0] * step))


@implements(np.diagonal, method="diagonal")
def diagonal(a: Value, offset: Value = 0) -> Array:
    offset = integer(offset)
    corner = get_item(
        stored(dimensions(a, 2)), (slice(greatest(0 - offset, 0), None), slice(greatest(offset, 0), None))
    )
    length = natural(least(*corner.shape))
    view: Array = replace(
        corner, shape=(length,), strides=(corner.strides[0] + corner.strides[1],), writable=False
    )
    return view


@implements(np.diag)
def diag(v: Value, k: Value = 0) -> Value:
    v, k = stored(dimensions(v, 1, 2)), integer(k)
    if len(v.shape) == 2:
        return diagonal(v, k)
    length = extent(v.shape[0] + extent(absolute(k)))
    matrix = stored(zeros((length, length), v.dtype))
    assign(replace(diagonal(matrix, k), writable=True), v)
    return matrix


@implements(np.fill_diagonal)
def fill_diagonal(a: Value, val: Value) -> None:
    a = stored(dimensions(a, 2))
    assign(replace(diagonal(a), writable=a.writable), val)


def _triangle(sign: int, m: Value, k: Value = 0) -> Value:
    m = dimensions(m, 2)
    kept = Formula(np.dtype(bool), m.shape, lambda at: sign * (at[1] - at[0] - integer(k)) >= 0)
    return where(kept, m, cast(0, m.dtype))


implements(np.triu)(partial(_triangle, 1))
tril = implements(np.tril)(partial(_triangle, -1))
