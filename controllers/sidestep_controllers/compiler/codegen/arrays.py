"""Whole arrays: broadcasting, formulas of their elements, and assignment."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from sidestep_controllers.compiler.codegen.control import charge, check, loops
from sidestep_controllers.compiler.codegen.memory import (
    ReadOnlyError,
    address,
    allocate,
    load,
    may_overlap,
    size,
    store,
)
from sidestep_controllers.compiler.codegen.merging import signature
from sidestep_controllers.compiler.codegen.scalars import (
    FLOAT,
    Kind,
    cast,
    equal,
    is_known,
    is_number,
    kind,
    select,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value
from sidestep_controllers.compiler.codegen.values import Array, Formula, Walk, describe, present

Shape = tuple[Value, ...]
_FREE = 32  # elements; a loop over no more is not worth counting


def is_array(value: Value) -> bool:
    return isinstance(value, Array | Formula)


def is_one(length: Value) -> bool:
    return is_known(length) and bool(length == 1)


def shape_of(value: Value) -> Shape:
    return value.shape if is_array(value) else ()


def element(value: Value, index: Sequence[Value]) -> Value:
    if isinstance(value, Formula):
        return cast(value.element(index), value.dtype)
    return load(value, index) if isinstance(value, Array) else value


def reads(*values: Value) -> tuple[Array, ...]:
    """The stored arrays that these values are made from."""
    formulas = [value for value in values if isinstance(value, Formula)]
    inner = (array for formula in formulas for array in formula.in_step + formula.elsewhere)
    return *(value for value in values if isinstance(value, Array)), *inner


def count_work(shape: Shape) -> None:
    work = size(shape)
    if not is_known(work) or work > _FREE:
        charge(work)


def numeric(value: Value) -> Value:
    """A number, an Array or a Formula, from whatever NumPy would take for an array."""
    value = present(value)
    if isinstance(value, Walk):
        return Formula(kind(value.item(0)), (value.length,), lambda index: value.item(index[0]))
    if isinstance(value, tuple | list):
        return stacked(value)
    if not is_number(value) and not is_array(value):
        raise RefusalError(f"{describe(value)} is no number or array; give one of those")
    return value


def stored(value: Value) -> Value:
    """`value`, worked out now if it is a Formula."""
    if not isinstance(value, Formula):
        return value
    if not value.shape:
        return element(value, ())
    array = allocate(value.dtype, value.shape)
    fill(array, value)
    return array


def fill(target: Array, value: Value) -> None:
    """For a number, or an array of the same shape that does not overlap `target`."""
    count_work(target.shape)
    with loops(target.shape) as index:
        store(target, index, element(value, index))


def row(array: Array, index: Value) -> Array:
    return replace(array, data=address(array, [index]), shape=array.shape[1:], strides=array.strides[1:])


def transposed(array: Array, axes: Sequence[int]) -> Array:
    shape, strides = (tuple(each[axis] for axis in axes) for each in (array.shape, array.strides))
    return replace(array, shape=shape, strides=strides)


def same_length(a: Value, b: Value, cause: str) -> Value:
    """Check that two lengths agree, and return the better known."""
    check(equal(a, b), cause, a, b)
    return a if is_known(a) else b


def stacked(items: Sequence[Value], dtype: Kind | None = None) -> Array:
    """A new array from a nest of tuples and lists, with numbers or arrays in them."""

    def prepared(item: Value) -> Value:
        return [prepared(each) for each in item] if isinstance(item, tuple | list) else numeric(item)

    def measure(item: Value) -> tuple[Shape, list[Kind]]:
        if not isinstance(item, list):
            return shape_of(item), [kind(item)]
        inner = [measure(each) for each in item]
        shape = inner[0][0] if inner else ()
        for other, _ in inner[1:]:
            if len(other) != len(shape):
                raise RefusalError("the parts of this array differ in their dimensions; use np.hstack")
            cause = "ValueError: the parts of an array differ in length: {} and {}"
            shape = tuple(same_length(a, b, cause) for a, b in zip(shape, other, strict=True))
        return (len(item), *shape), [each for _, kinds in inner for each in kinds]

    def write(target: Array, item: Value) -> None:
        if not isinstance(item, list):
            return fill(target, item)
        for k, each in enumerate(item):
            write(row(target, k), each)
        return None

    nest = prepared(items)
    shape, kinds = measure(nest)
    array = allocate(reduce(np.promote_types, kinds or [FLOAT]) if dtype is None else dtype, shape)
    write(array, nest)
    return array


def broadcast(*shapes: Shape) -> Shape:
    def both(a: Value, b: Value) -> Value:
        if is_one(a) or is_one(b) or equal(a, b) is True:
            return b if is_one(a) else a
        a, b = (b, a) if is_known(b) else (a, b)
        cause = "ValueError: arrays of lengths {} and {} cannot be broadcast together"
        check(equal(a, b) | equal(a, 1) | equal(b, 1), cause, a, b)
        return a if is_known(a) else select(equal(a, 1), b, a)

    ndim = max(map(len, shapes))
    padded = [(1,) * (ndim - len(shape)) + shape for shape in shapes]
    return tuple(reduce(both, lengths) for lengths in zip(*padded, strict=True))


def stretched(value: Value, shape: Shape) -> Value:
    """`value` over a `shape` that it is known to broadcast to."""
    if not is_array(value):
        return value
    extra = len(shape) - len(value.shape)
    moves = [
        0 if is_one(mine) else equal(mine, yours)
        for mine, yours in zip(value.shape, shape[extra:], strict=True)
    ]
    if isinstance(value, Array):
        strides = (select(move, stride, 0) for move, stride in zip(moves, value.strides, strict=True))
        return replace(value, shape=shape, strides=(*(0,) * extra, *strides))
    steps = [select(move, 1, 0) for move in moves]

    def at(index: Sequence[Value]) -> Value:
        return value.element([i * step for i, step in zip(index[extra:], steps, strict=True)])

    return replace(value, shape=shape, element=at)


def elementwise(function: Callable[..., Value], dtype: Kind, *operands: Value) -> Value:
    """A Formula for `function` of the operands' elements, or its value if they are all numbers."""
    if not any(map(is_array, operands)):
        return cast(function(*operands), dtype)
    shape = broadcast(*map(shape_of, operands))
    wide = [stretched(each, shape) for each in operands]
    formulas = [each for each in operands if isinstance(each, Formula)]
    in_step = [each for each in operands if isinstance(each, Array)]
    in_step += [array for formula in formulas for array in formula.in_step]
    elsewhere = tuple(array for formula in formulas for array in formula.elsewhere)
    return Formula(
        dtype, shape, lambda index: function(*(element(each, index) for each in wide)), (*in_step,), elsewhere
    )


def converted(value: Value, dtype: Kind) -> Value:
    """A copy of `value`, as `dtype`."""
    return elementwise(lambda x: x, dtype, value)


def fitting(value: Value, shape: Shape) -> Value:
    """`value`, checked and broadcast for assignment to an array of `shape`."""
    cause = "ValueError: an array of length {} cannot be broadcast to length {}"
    while len(shape_of(value)) > len(shape):
        same_length(value.shape[0], 1, cause)
        value = row(stored(value), 0)
    for mine, yours in zip(reversed(shape_of(value)), reversed(shape), strict=False):
        check(
            is_one(mine) or equal(mine, yours) is True or equal(mine, yours) | equal(mine, 1),
            cause,
            mine,
            yours,
        )
    return stretched(value, shape)


def assign(target: Array, value: Value) -> None:
    """target[...] = value, as if `value` were worked out first."""
    if not target.writable:
        raise ReadOnlyError
    if value is target:
        return
    if not target.dtype.names:
        value = numeric(value)
        in_step = value.in_step if isinstance(value, Formula) else reads(value)
        others = [each for each in in_step if signature(each.parts) != signature(target.parts)]
        others += value.elsewhere if isinstance(value, Formula) else ()
        if any(may_overlap(target.roots, each.roots) for each in others):
            value = stored(converted(value, value.dtype))
    elif is_array(value):
        raise RefusalError("an array of records cannot be copied at once; copy them in a loop")
    fill(target, fitting(value, target.shape))
