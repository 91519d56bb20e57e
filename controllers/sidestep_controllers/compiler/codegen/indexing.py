"""Subscripts of arrays: integers, slices, masks and arrays of indexes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from sidestep_controllers.compiler.codegen.arithmetic import absolute, floor_divide
from sidestep_controllers.compiler.codegen.arrays import (
    Shape,
    assign,
    broadcast,
    converted,
    count_work,
    element,
    fitting,
    is_array,
    numeric,
    same_length,
    shape_of,
    stored,
    stretched,
)
from sidestep_controllers.compiler.codegen.control import Cell, check, loops, when
from sidestep_controllers.compiler.codegen.memory import allocate, bounded_size, load, moved, store
from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    INT,
    below,
    cast,
    compare,
    greatest,
    is_known,
    is_natural,
    is_number,
    kind,
    least,
    natural,
    select,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, place
from sidestep_controllers.compiler.codegen.values import Array, Formula, Walk, describe, present


def integer(value: Value) -> Value:
    value = present(value)
    if not is_number(value) or kind(value).kind == "f":
        raise RefusalError(
            f"{describe(value)} cannot be an index or a count; give an integer, as int(x) does"
        )
    return cast(value, INT)


def position(index: Value, length: Value, checked: bool) -> Value:
    """An index from the start, for one that may count from the end."""
    index = integer(index)
    wrapped = index if is_natural(index) else select(index < 0, index + length, index)
    if checked or is_known(wrapped, length):
        check(below(wrapped, length), "IndexError: index {} is out of range for length {}", index, length)
    return natural(wrapped)


def steps(start: Value, stop: Value, step: Value) -> Value:
    """len(range(start, stop, step))"""
    check(compare("ne", step, 0), "ValueError: a step cannot be zero")
    distance = stop - start if (step < 0) is False else select(step < 0, start - stop, stop - start)
    if is_known(step) and abs(step) == 1:
        return distance if is_natural(distance) else natural(greatest(distance, 0))
    return natural(select(distance > 0, floor_divide(distance - 1, absolute(step)) + 1, 0))


def _span(part: slice, length: Value) -> tuple[Value, Value, Value]:
    """The start, count and step of a slice."""
    step = 1 if part.step is None else integer(part.step)
    low = select(step < 0, -1, 0)
    high = length + low

    def end(given: Value, default: Value) -> Value:
        if given is None:
            return default
        given = integer(given)
        if is_natural(given) and (step < 0) is False:
            return 0 if is_known(given) and given == 0 else natural(select(below(given, high), given, high))
        clipped = greatest(least(select(given < 0, given + length, given), high), low)
        return natural(clipped) if (step < 0) is False else clipped

    start = end(part.start, select(step < 0, high, low))
    return start, steps(start, end(part.stop, select(step < 0, low, high)), step), step


def nonzero(mask: Value) -> tuple[Array, ...]:
    found, count = [allocate(INT, [bounded_size(mask.shape)]) for _ in mask.shape], Cell(INT, 0)
    count_work(mask.shape)
    with loops(mask.shape) as index, when(element(mask, index)):
        for indexes, i in zip(found, index, strict=True):
            store(indexes, [count.get()], i)
        count.set(count.get() + 1)
    length = natural(count.get())
    return tuple(replace(indexes, shape=(length,)) for indexes in found)


def _one_for_each_axis(array: Array, index: Value) -> list[Value]:
    """The subscript without its ellipsis and masks."""
    items = [present(item) for item in (index if isinstance(index, tuple) else [index])]
    items = [stored(numeric(item)) if isinstance(item, tuple | list | Walk) else item for item in items]
    if any(is_number(item) and kind(item) == BOOL for item in items):
        raise RefusalError("one truth value as an index adds an axis in NumPy; write int() round it")
    masks = [is_array(item) and item.dtype == BOOL for item in items]
    used = sum(
        len(item.shape) if mask else item is not None and item is not Ellipsis
        for item, mask in zip(items, masks, strict=True)
    )
    if used > len(array.shape):
        raise RefusalError(f"{describe(array)} is given {used} indexes; give at most {len(array.shape)}")
    result: list[Value] = []
    rest = [slice(None)] * (len(array.shape) - used)
    for item, mask in zip(items, masks, strict=True):
        if mask:
            axis = sum(each is not None for each in result)
            for mine, yours in zip(item.shape, array.shape[axis:], strict=False):
                same_length(mine, yours, "IndexError: a mask of length {} is used on an axis of length {}")
            result += nonzero(item)
        elif item is Ellipsis:
            result, rest = result + rest, []
        else:
            result.append(item)
    return result + rest


@dataclass(frozen=True)
class _Picked:
    """The elements that arrays of indexes pick."""

    array: Array
    shape: Shape
    source: Callable[[Sequence[Value]], list[Value]]


def _view(array: Array, items: Sequence[Value]) -> Array:
    checked, axes = array.checked or not place().trusted, zip(array.shape, array.strides, strict=True)
    data, shape, strides = array.data, [], []
    for item in items:
        length, stride = (1, 0) if item is None else next(axes)
        if item is None or isinstance(item, slice):
            start, count, step = _span(item or slice(None), length)
            shape.append(count)
            strides.append(stride * step)
        else:
            start = position(item, length, checked)
        data = moved(data, start * stride, array.dtype.itemsize)
    return replace(array, data=data, shape=tuple(shape), strides=tuple(strides))


def _locate(array: Array, index: Value) -> Array | _Picked:
    items = _one_for_each_axis(array, index)
    if not any(map(is_array, items)):
        return _view(array, items)
    picking = [k for k, item in enumerate(items) if is_array(item) or is_number(item)]
    view = _view(array, [slice(None) if k in picking else item for k, item in enumerate(items)])
    common = broadcast(*(shape_of(items[k]) for k in picking))
    pickers = {k: stretched(items[k], common) for k in picking}
    kept = [length for k, length in enumerate(view.shape) if k not in picking]
    # As in NumPy, the picked axes stay in place if they are neighbours, and else come first.
    first = picking[0] if picking[-1] - picking[0] < len(picking) else 0
    last = first + len(common)

    def source(at: Sequence[Value]) -> list[Value]:
        others = iter([*at[:first], *at[last:]])
        return [
            position(element(pickers[k], at[first:last]), length, True) if k in pickers else next(others)
            for k, length in enumerate(view.shape)
        ]

    return _Picked(view, (*kept[:first], *common, *kept[first:]), source)


def get_item(array: Array, index: Value) -> Value:
    found = _locate(array, index)
    if isinstance(found, _Picked):
        return stored(Formula(array.dtype, found.shape, lambda at: load(found.array, found.source(at))))
    return found if found.shape else load(found, ())


def set_item(array: Array, index: Value, value: Value) -> None:
    found = _locate(array, index)
    if isinstance(found, Array):
        return assign(found, value) if found.shape else store(found, (), value)
    value = fitting(stored(converted(numeric(value), array.dtype)), found.shape)
    count_work(found.shape)
    with loops(found.shape) as at:
        store(found.array, found.source(at), element(value, at))
    return None
