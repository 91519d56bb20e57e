"""What can be looped over: tuples, whose items may differ in type, and walks, whose length may vary."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from sidestep_controllers.compiler.codegen.arithmetic import divide_whole
from sidestep_controllers.compiler.codegen.arrays import is_array, row, same_length, stored
from sidestep_controllers.compiler.codegen.control import fail
from sidestep_controllers.compiler.codegen.indexing import integer, position, steps
from sidestep_controllers.compiler.codegen.memory import constant_array, load, size
from sidestep_controllers.compiler.codegen.merging import choose
from sidestep_controllers.compiler.codegen.scalars import CONSTANTS, equal, is_known, least, natural
from sidestep_controllers.compiler.codegen.unit import NeedsConstantError, RefusalError, Value, call
from sidestep_controllers.compiler.codegen.values import Instance, Walk, describe, own_method
from sidestep_controllers.compiler.library.table import Gathered, constant, implements, unsupported

_MOST_UNROLLED = 8  # constant numbers; more are a table


def _table(items: Sequence[Value]) -> Value:
    """A long tuple of constants as an array, or else None."""
    if len(items) > _MOST_UNROLLED and all(isinstance(each, CONSTANTS) for each in items):
        return constant_array(np.array(items))
    return None


def iterated(value: Value) -> Value:
    """A tuple, a list or a Walk."""
    value = value.array if isinstance(value, Gathered) else stored(value)
    if own_method(value, "__iter__"):
        raise RefusalError("__iter__ is not supported; give the class __len__ and __getitem__ instead")
    if isinstance(value, tuple | list):
        table = _table(value) if len({type(each) for each in value}) == 1 else None
        return value if table is None else iterated(table)
    if is_array(value):
        return Walk(value.shape[0], lambda i: row(value, i) if value.shape[1:] else load(value, [i]))
    if isinstance(value, Instance) and all(hasattr(value.cls, name) for name in ("__len__", "__getitem__")):
        return Walk(length_of(value), lambda i: call(getattr(value.cls, "__getitem__"), value, i))  # noqa: B009
    if isinstance(value, range):
        return ranged(value.start, value.stop, value.step)
    if not isinstance(value, Walk):
        raise unsupported(f"a loop over {describe(value)}", type(value).__name__)
    return value


@implements(len)
def length_of(obj: Value) -> Value:
    if method := own_method(obj, "__len__"):
        return integer(call(method, obj))
    if isinstance(obj, tuple | list | str):
        return len(obj)
    return obj.shape[0] if is_array(obj) else iterated(obj).length


def item_of(items: Value, index: Value) -> Value:
    """An item of a tuple or a list, checked, or of a Walk, unchecked."""
    if isinstance(items, Walk):
        return items.item(index)
    index = position(index, len(items), True)
    if is_known(index) or not items:
        return items[index] if items and 0 <= index < len(items) else fail("IndexError: out of range")
    if (table := _table(items)) is not None:
        return load(table, [index])

    def among(low: int, high: int) -> Value:
        middle = (low + high) // 2
        return (
            items[low]
            if middle == low
            else choose(index < middle, lambda: among(low, middle), lambda: among(middle, high))
        )

    try:
        return among(0, len(items))
    except RefusalError:
        raise NeedsConstantError(
            "this tuple's items differ in type; loop over it, or use a constant index"
        ) from None


def items_of(value: Value, expected: int | None = None) -> list[Value]:
    """Each item, where their number is known or `expected`."""
    if isinstance(value, tuple | list):
        return list(value)
    walk = iterated(value)
    count = walk.length
    if not is_known(count):
        if expected is None:
            raise NeedsConstantError(f"the length of {describe(value)} is not known here; keep it an array")
        count = same_length(count, expected, "ValueError: {} values are unpacked into {} names")
    return [walk.item(i) for i in range(count)]


@implements(tuple)
def _tuple(iterable: Value = ()) -> Value:
    return tuple(items_of(iterable))


@implements(list)
def _list(iterable: Value = ()) -> Value:
    return items_of(iterable)


@implements(slice)
def _slice(*ends: Value) -> Value:
    return slice(*ends)


@implements(range)
def ranged(first: Value, stop: Value = None, step: Value = 1) -> Walk:
    start, stop, step = map(integer, (0, first, step) if stop is None else (first, stop, step))
    return Walk(steps(start, stop, step), lambda i: start + i * step)


@implements(enumerate)
def _enumerate(iterable: Value, start: Value = 0) -> Value:
    items = iterated(iterable)
    if isinstance(items, Walk):
        return Walk(items.length, lambda i: (start + i, items.item(i)))
    return tuple((start + i, item) for i, item in enumerate(items))


@implements(zip)
def _zip(*iterables: Value, strict: Value = False) -> Value:
    sources = [iterated(each) for each in iterables]
    lengths = [length_of(each) for each in sources]
    if constant(strict, "strict"):
        cause = "ValueError: zip is given lengths {} and {}"
        length = reduce(lambda a, b: same_length(a, b, cause), lengths)
    else:
        length = reduce(lambda a, b: a if equal(a, b) is True else least(a, b), lengths)
    walk = Walk(length, lambda i: tuple(item_of(each, i) for each in sources))
    unrolled = is_known(length) and not all(isinstance(each, Walk) for each in sources)
    return tuple(items_of(walk)) if unrolled else walk


@implements(reversed)
def _reversed(sequence: Value) -> Value:
    items = iterated(sequence)
    if isinstance(items, Walk):
        return Walk(items.length, lambda i: items.item(natural(items.length - 1 - i)))
    return tuple(reversed(items))


@implements(np.ndindex)
def _ndindex(*shape: Value) -> Walk:
    lengths = [ranged(each).length for each in (shape[0] if isinstance(shape[0], tuple) else shape)]

    def item(i: Value) -> Value:
        index: list[Value] = []
        for length in reversed(lengths):
            i, rest = divide_whole(i, length)
            index.insert(0, rest)
        return tuple(index)

    return Walk(size(lengths), item)


@implements(np.ndenumerate)
def _ndenumerate(arr: Value) -> Walk:
    arr = stored(arr)
    indexes = _ndindex(arr.shape)
    return Walk(indexes.length, lambda i: (index := indexes.item(i), load(arr, index)))
