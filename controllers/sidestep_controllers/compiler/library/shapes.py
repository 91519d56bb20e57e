"""Views and copies of an array in another shape."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from sidestep_controllers.compiler.codegen.arithmetic import floor_divide, remainder
from sidestep_controllers.compiler.codegen.arrays import (
    converted,
    element,
    fitting,
    is_array,
    is_one,
    numeric,
    reads,
    same_length,
    shape_of,
    stacked,
    stored,
    transposed,
)
from sidestep_controllers.compiler.codegen.indexing import get_item, integer
from sidestep_controllers.compiler.codegen.memory import bounded_size, extent, packed, size
from sidestep_controllers.compiler.codegen.merging import choose
from sidestep_controllers.compiler.codegen.scalars import equal, is_known, kind
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value
from sidestep_controllers.compiler.codegen.values import Array, Formula
from sidestep_controllers.compiler.library.creation import dimensions, full_like, shape_from
from sidestep_controllers.compiler.library.table import ATTRIBUTES, constant, implements
from sidestep_controllers.compiler.library.ufuncs import apply

_ALL = slice(None)


def axis_of(axis: Value, ndim: int) -> int:
    axis = int(constant(axis, "an axis"))
    if not -ndim <= axis < ndim:
        raise RefusalError(f"a {ndim}-D array has no axis {axis}; count the axes from 0")
    return int(axis % ndim)


def with_dimensions(ndim: int, a: Value) -> Value:
    """`a` with leading axes of length 1, until it has `ndim`."""
    a = numeric(a)
    if len(shape_of(a)) >= ndim:
        return a
    a = stored(a) if is_array(a) else stacked([a])
    return get_item(a, (None,) * (ndim - len(a.shape)))


implements(np.atleast_1d)(partial(with_dimensions, 1))
implements(np.atleast_2d)(partial(with_dimensions, 2))


@implements(np.transpose, method="transpose")
def transpose(a: Value, *order: Value, axes: Value = None) -> Value:
    a = stored(numeric(a))
    axes = axes or (order[0] if len(order) == 1 and isinstance(order[0], tuple | list) else order)
    ndim = len(shape_of(a))
    axes = [axis_of(axis, ndim) for axis in axes or reversed(range(ndim))]
    if sorted(axes) != list(range(ndim)):
        raise RefusalError("these axes do not match the array's; name each once")
    return transposed(a, axes) if ndim else a


@implements(np.swapaxes, method="swapaxes")
def swapaxes(a: Value, axis1: Value, axis2: Value) -> Value:
    a = numeric(a)
    order = list(range(len(shape_of(a))))
    i, k = axis_of(axis1, len(order)), axis_of(axis2, len(order))
    order[i], order[k] = k, i
    return transpose(a, order)


@implements(np.reshape, method="reshape")
def reshape(a: Value, shape: Value, *more: Value) -> Value:
    if more and isinstance(shape, tuple | list):
        raise RefusalError("reshape takes no order; reshape the transpose instead")
    a = stored(with_dimensions(1, a))
    lengths = [integer(each) for each in (shape if isinstance(shape, tuple | list) else (shape, *more))]
    free = [is_known(each) and each == -1 for each in lengths]
    given = [extent(each) for each, is_free in zip(lengths, free, strict=True) if not is_free]
    if any(free):
        given.insert(
            free.index(True), extent(floor_divide(size(a.shape), size(given)) if given else size(a.shape))
        )
    same_length(size(a.shape), bounded_size(given), "ValueError: {} numbers cannot be reshaped to {}")
    if len(a.shape) == 1:
        return replace(a, shape=tuple(given), strides=tuple(step * a.strides[0] for step in packed(given)))
    pairs = zip(a.shape, a.strides, packed(a.shape), strict=True)
    in_order = reduce(
        lambda x, y: x & y, (equal(length, 1) | equal(mine, due) for length, mine, due in pairs)
    )

    def viewed(source: Array) -> Array:
        return replace(source, shape=tuple(given), strides=packed(given))

    return choose(in_order, lambda: viewed(a), lambda: viewed(stored(converted(a, a.dtype))))


def ravel(a: Value) -> Value:
    a = with_dimensions(1, a)
    return a if len(a.shape) == 1 else reshape(a, -1)


@implements(np.ravel, method="ravel")
def _packed_ravel(a: Value) -> Value:
    """NumPy's is a view only of packed elements, so writing to that of a column leaves the matrix alone."""
    flat = ravel(a)
    if not isinstance(flat, Array):
        return flat
    is_packed = equal(flat.strides[0], 1) | equal(flat.shape[0], 1)
    return choose(is_packed, lambda: flat, lambda: stored(converted(flat, flat.dtype)))


@implements(method="flatten")
def flatten(a: Value) -> Value:
    a = numeric(a)
    return ravel(converted(a, kind(a)))


@implements(np.expand_dims)
def expand_dims(a: Value, axis: Value) -> Value:
    a = stored(numeric(a))
    axis = axis_of(axis, len(shape_of(a)) + 1)
    return get_item(a, (*[_ALL] * axis, None)) if is_array(a) else stacked([a])


@implements(np.squeeze, method="squeeze")
def squeeze(a: Value, axis: Value = None) -> Value:
    a = stored(with_dimensions(1, a))
    if axis is None:
        return get_item(
            a, tuple(0 if is_one(length) else _ALL for length in constant(a.shape, "the shape or the axis"))
        )
    axis = axis_of(axis, len(a.shape))
    same_length(a.shape[axis], 1, "ValueError: an axis of length {} cannot be squeezed out")
    return get_item(a, (*[_ALL] * axis, 0))


@implements(np.broadcast_to)
def broadcast_to(array: Value, shape: Value) -> Value:
    return replace(fitting(stored(with_dimensions(1, array)), shape_from(shape)), writable=False)


@implements(np.flip)
def flip(m: Value, axis: Value = None) -> Value:
    m = stored(with_dimensions(1, m))
    axes = range(len(m.shape)) if axis is None else [axis_of(axis, len(m.shape))]
    return get_item(m, tuple(slice(None, None, -1 if k in axes else 1) for k in range(len(m.shape))))


@implements(np.tile)
def tile(A: Value, reps: Value) -> Value:
    counts = shape_from(reps)
    a = stored(with_dimensions(len(counts), A))
    counts = (1,) * (len(a.shape) - len(counts)) + counts
    shape = tuple(extent(length * count) for length, count in zip(a.shape, counts, strict=True))
    return Formula(a.dtype, shape, lambda at: element(a, [*map(remainder, at, a.shape)]), elsewhere=reads(a))


def _along(a: Array, axis: int, length: Value, source: Value) -> Formula:
    """An array whose element i along `axis` is a's element source(i)."""

    def at(index: Sequence[Value]) -> Value:
        return element(a, [source(i) if k == axis else i for k, i in enumerate(index)])

    return Formula(a.dtype, (*a.shape[:axis], length, *a.shape[axis + 1 :]), at, elsewhere=(a,))


@implements(np.repeat, method="repeat")
def repeat(a: Value, repeats: Value, axis: Value = None) -> Value:
    a, count = stored(ravel(a) if axis is None else numeric(a)), extent(integer(repeats))
    axis = axis_of(axis or 0, len(a.shape))
    return _along(a, axis, extent(a.shape[axis] * count), lambda i: floor_divide(i, count))


@implements(np.roll)
def roll(a: Value, shift: Value, axis: Value = None) -> Value:
    a = stored(dimensions(a, 1) if axis is None else numeric(a))
    axis = axis_of(axis or 0, len(a.shape))
    return _along(a, axis, a.shape[axis], lambda i: remainder(i - integer(shift), a.shape[axis]))


@implements(np.diff)
def diff(a: Value, *, axis: Value = -1) -> Value:
    a = stored(numeric(a))
    before = [_ALL] * axis_of(axis, len(shape_of(a)))
    return apply(np.subtract, get_item(a, (*before, slice(1, None))), get_item(a, (*before, slice(-1))))


def _flat(a: Value) -> Value:
    """It can be written only where it is known to be no copy."""
    a = stored(with_dimensions(1, a))
    flat = ravel(a)
    return replace(flat, writable=a.writable and flat.data == a.data)


ATTRIBUTES.update(
    T=transpose,
    mT=lambda a: swapaxes(a, -1, -2),
    shape=implements(np.shape)(lambda a: shape_of(numeric(a))),
    ndim=implements(np.ndim)(lambda a: len(shape_of(numeric(a)))),
    size=implements(np.size)(lambda a: size(shape_of(numeric(a)))),
    dtype=kind,
    real=lambda a: a,
    imag=lambda a: full_like(a, 0),
    flat=_flat,
)
