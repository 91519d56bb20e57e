"""Joining arrays."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from sidestep_controllers.compiler.codegen.arrays import (
    converted,
    fill,
    is_array,
    numeric,
    same_length,
    shape_of,
    stacked,
    stored,
    transposed,
)
from sidestep_controllers.compiler.codegen.control import check
from sidestep_controllers.compiler.codegen.memory import allocate, extent, moved, size
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value
from sidestep_controllers.compiler.library.sequences import items_of
from sidestep_controllers.compiler.library.shapes import (
    axis_of,
    expand_dims,
    ravel,
    reshape,
    transpose,
    with_dimensions,
)
from sidestep_controllers.compiler.library.table import constant, implements


@implements(np.concatenate)
def concatenate(arrays: Value, axis: Value = 0) -> Value:
    if len(shape_of(arrays)) > 1 and constant(axis, "an axis") == 0:
        check(arrays.shape[0] > 0, "ValueError: there are no arrays to join")
        return reshape(converted(arrays, arrays.dtype), size(arrays.shape[:2]), *arrays.shape[2:])
    pieces = [ravel(each) if axis is None else numeric(each) for each in items_of(arrays)]
    ndims = {len(shape_of(each)) for each in pieces}
    if len(ndims) != 1 or 0 in ndims:
        raise RefusalError(
            "only arrays with the same number of dimensions can be joined; use np.hstack or np.vstack"
        )
    axis, cause = (
        axis_of(axis or 0, *ndims),
        "ValueError: arrays of lengths {} and {} cannot be joined side by side",
    )
    shape = [
        extent(sum(lengths)) if k == axis else reduce(partial(same_length, cause=cause), lengths)
        for k, lengths in enumerate(zip(*(each.shape for each in pieces), strict=True))
    ]
    whole = allocate(np.result_type(*(each.dtype for each in pieces)), shape)
    data = whole.data
    for piece in pieces:
        fill(replace(whole, data=data, shape=(*shape[:axis], piece.shape[axis], *shape[axis + 1 :])), piece)
        data = moved(data, piece.shape[axis] * whole.strides[axis], whole.dtype.itemsize)
    return whole


@implements(np.stack)
def stack(arrays: Value, axis: Value = 0) -> Value:
    whole = stacked(arrays) if isinstance(arrays, tuple | list) else stored(converted(arrays, arrays.dtype))
    order = list(range(1, len(whole.shape)))
    order.insert(axis_of(axis, len(whole.shape)), 0)
    return transposed(whole, order)


@implements(np.vstack)
def vstack(tup: Value) -> Value:
    if is_array(tup):
        return concatenate(tup if len(tup.shape) > 2 else reshape(tup, tup.shape[0], 1, size(tup.shape[1:])))
    return concatenate([with_dimensions(2, each) for each in items_of(tup)])


@implements(np.hstack)
def hstack(tup: Value) -> Value:
    if is_array(tup) and len(tup.shape) <= 2:
        return ravel(vstack(tup))
    pieces = [with_dimensions(1, each) for each in items_of(tup)]
    return concatenate(pieces, min(len(pieces[0].shape) - 1, 1))


@implements(np.column_stack)
def column_stack(tup: Value) -> Value:
    if is_array(tup) and len(tup.shape) <= 2:
        return transpose(vstack(tup))
    pieces = [with_dimensions(1, each) for each in items_of(tup)]
    return concatenate([expand_dims(each, 1) if len(each.shape) == 1 else each for each in pieces], 1)


@implements(np.append)
def append(arr: Value, values: Value, axis: Value = None) -> Value:
    return concatenate([arr, values], axis)


@implements(np.block)
def block(arrays: Value) -> Value:
    def depth(item: Value) -> int:
        return 1 + depth(item[0]) if isinstance(item, list) else 0

    def most(item: Value) -> int:
        return max(map(most, item)) if isinstance(item, list) else len(shape_of(item))

    def assembled(item: Value) -> Value:
        if not isinstance(item, list):
            return with_dimensions(max(depth(arrays), most(arrays)), item)
        return concatenate([assembled(each) for each in item], -depth(item))

    return assembled(arrays)


def joined_by(joiner: Value, index: Value) -> Value:
    """np.r_[index] or np.c_[index]"""
    items = index if isinstance(index, tuple) else (index,)
    return (
        concatenate([with_dimensions(1, each) for each in items]) if joiner is np.r_ else column_stack(items)
    )
