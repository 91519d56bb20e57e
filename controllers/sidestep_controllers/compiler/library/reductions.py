"""Sums, extremes and their like, over a whole array or along axes."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from sidestep_controllers.compiler.codegen.arithmetic import is_nan
from sidestep_controllers.compiler.codegen.arrays import (
    converted,
    count_work,
    element,
    fitting,
    numeric,
    shape_of,
    stored,
)
from sidestep_controllers.compiler.codegen.control import Cell, check, loop, loops
from sidestep_controllers.compiler.codegen.indexing import get_item
from sidestep_controllers.compiler.codegen.memory import FULL, MOST_ELEMENTS, bounded_size, load, size, store
from sidestep_controllers.compiler.codegen.merging import choose
from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    FLOAT,
    INT,
    Kind,
    arithmetic,
    bitwise,
    cast,
    compare,
    equal,
    kind,
    natural,
    negation,
    select,
)
from sidestep_controllers.compiler.codegen.unit import Value
from sidestep_controllers.compiler.codegen.values import Formula
from sidestep_controllers.compiler.library.creation import diagonal
from sidestep_controllers.compiler.library.shapes import axis_of, ravel
from sidestep_controllers.compiler.library.table import constant, implements
from sidestep_controllers.compiler.library.ufuncs import apply, isclose, maximum, minimum, where

Step = Callable[[Value, Value], Value]
_ADD, _MULTIPLY = partial(arithmetic, "add"), partial(arithmetic, "mul")
_EMPTY = "ValueError: an empty array has no least or greatest element"


def _axes(a: Value, axis: Value) -> list[int]:
    ndim = len(shape_of(a))
    return sorted(
        {
            axis_of(each, ndim)
            for each in (range(ndim) if axis is None else axis if isinstance(axis, tuple) else [axis])
        }
    )


def _count(a: Value, axis: Value) -> Value:
    return size([shape_of(a)[k] for k in _axes(a, axis)])


def _reduced(a: Value, axis: Value, keepdims: Value, dtype: Kind, of: Callable[..., Value]) -> Value:
    """An array of of(shape, item), for the shape of the axes that go, and item(index) along them."""
    shape, axes, keepdims = shape_of(a), _axes(a, axis), constant(keepdims, "keepdims")
    if len(shape) > 1:
        check(bounded_size(shape) < MOST_ELEMENTS, FULL)
    count_work(shape)

    def at(outer: Sequence[Value]) -> Value:
        kept = [i for k, i in enumerate(outer) if not keepdims or k not in axes]

        def item(inner: Sequence[Value]) -> Value:
            gone, staying = iter(inner), iter(kept)
            return element(a, [next(gone if k in axes else staying) for k in range(len(shape))])

        return of([shape[k] for k in axes], item)

    left = tuple(1 if k in axes else length for k, length in enumerate(shape) if keepdims or k not in axes)
    return stored(Formula(dtype, left, at))


def _folded(a: Value, axis: Value, keepdims: Value, dtype: Kind, start: Value, step: Step) -> Value:
    def of(shape: Sequence[Value], item: Callable[..., Value]) -> Value:
        result = Cell(dtype, start)
        with loops(shape) as index:
            result.set(step(result.get(), cast(item(index), dtype)))
        return result.get()

    return _reduced(a, axis, keepdims, dtype, of)


def _wide(a: Value) -> Kind:
    return kind(a) if kind(a).kind == "f" else INT


@implements(np.sum, method="sum")
def total(a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    a = numeric(a)
    return _folded(a, axis, keepdims, _wide(a), 0, _ADD)


@implements(np.prod, math.prod, method="prod")
def product(a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    a = numeric(a)
    return _folded(a, axis, keepdims, _wide(a), 1, _MULTIPLY)


@implements(np.any, method="any")
def any_of(a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    return _folded(numeric(a), axis, keepdims, BOOL, False, partial(bitwise, "or"))


@implements(np.all, method="all")
def all_of(a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    return _folded(numeric(a), axis, keepdims, BOOL, True, partial(bitwise, "and"))


@implements(np.count_nonzero)
def count_nonzero(a: Value, axis: Value = None) -> Value:
    return total(converted(numeric(a), BOOL), axis)


def _furthest(dtype: Kind, high: bool) -> Value:
    if dtype.kind in "iu":
        return np.iinfo(dtype).max if high else np.iinfo(dtype).min
    return high if dtype == BOOL else math.inf if high else -math.inf


def _extreme(
    step: Step, a: Value, axis: Value = None, *, keepdims: Value = False, initial: Value = None
) -> Value:
    a = numeric(a)
    if initial is None:
        check(_count(a, axis) > 0, _EMPTY)
        initial = _furthest(kind(a), step is minimum)
    return _folded(a, axis, keepdims, kind(a), initial, step)


smallest = implements(np.min, np.amin, method="min")(partial(_extreme, minimum))
largest = implements(np.max, np.amax, method="max")(partial(_extreme, maximum))


def _place_of(how: str, a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    """The first extreme's index, or the first NaN's."""
    a = numeric(a)
    check(_count(a, axis) > 0, _EMPTY)

    def of(shape: Sequence[Value], item: Callable[..., Value]) -> Value:
        best, found, count = Cell(kind(a), _furthest(kind(a), how == "ge")), Cell(INT, 0), Cell(INT, 0)
        with loops(shape) as index:
            x = item(index)
            better = negation(compare(how, x, best.get()) | is_nan(best.get()))
            best.set(select(better, x, best.get()))
            found.set(select(better, count.get(), found.get()))
            count.set(count.get() + 1)
        return natural(found.get())

    return _reduced(a, axis, keepdims, INT, of)


implements(np.argmin, method="argmin")(partial(_place_of, "ge"))
implements(np.argmax, method="argmax")(partial(_place_of, "le"))


@implements(np.ptp)
def ptp(a: Value, axis: Value = None) -> Value:
    a = stored(numeric(a))
    return apply(np.subtract, largest(a, axis), smallest(a, axis))


@implements(np.mean, method="mean")
def mean(a: Value, axis: Value = None, *, keepdims: Value = False) -> Value:
    a = numeric(a)
    dtype = kind(a) if kind(a).kind == "f" else FLOAT
    return apply(np.divide, total(a, axis, keepdims=keepdims), cast(_count(a, axis), dtype))


@implements(np.var, method="var")
def variance(a: Value, axis: Value = None, *, ddof: Value = 0, keepdims: Value = False) -> Value:
    a = stored(numeric(a))
    squares = apply(np.square, apply(np.subtract, a, mean(a, axis, keepdims=True)))
    return apply(np.divide, total(squares, axis, keepdims=keepdims), maximum(_count(a, axis) - ddof, 0))


@implements(np.std, method="std")
def deviation(a: Value, axis: Value = None, *, ddof: Value = 0, keepdims: Value = False) -> Value:
    return apply(np.sqrt, variance(a, axis, ddof=ddof, keepdims=keepdims))


@implements(np.trace, method="trace")
def trace(a: Value, offset: Value = 0) -> Value:
    return total(diagonal(a, offset))


@implements(np.allclose)
def allclose(a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    return all_of(isclose(a, b, rtol, atol))


@implements(np.array_equal)
def array_equal(a1: Value, a2: Value) -> Value:
    a, b = numeric(a1), numeric(a2)
    alike: Value = len(shape_of(a)) == len(shape_of(b))
    for mine, yours in zip(shape_of(a), shape_of(b), strict=False):
        alike &= equal(mine, yours)
    return choose(alike, lambda: all_of(apply(np.equal, a, b)), lambda: False)


def _running(step: Step, start: int, a: Value, axis: Value = None) -> Value:
    a = ravel(a) if axis is None else numeric(a)
    result, axis = stored(converted(a, _wide(a))), axis_of(axis or 0, len(a.shape))
    with loops(result.shape[:axis] + result.shape[axis + 1 :]) as outer:
        so_far = Cell(result.dtype, start)
        with loop(result.shape[axis]) as i:
            index = (*outer[:axis], i, *outer[axis:])
            so_far.set(step(so_far.get(), load(result, index)))
            store(result, index, so_far.get())
    return result


implements(np.cumsum, method="cumsum")(partial(_running, _ADD, 0))
implements(np.cumprod, method="cumprod")(partial(_running, _MULTIPLY, 1))


def _without_nan(reduction: Callable[..., Value], stand_in: float, a: Value, axis: Value = None) -> Value:
    a = stored(numeric(a))
    missing = apply(np.isnan, a)
    result = reduction(where(missing, stand_in, a) if kind(a).kind == "f" else a, axis)
    return where(all_of(missing, axis), math.nan, result) if stand_in and kind(a).kind == "f" else result


implements(np.nansum)(partial(_without_nan, total, 0.0))
implements(np.nanmin)(partial(_without_nan, smallest, math.inf))
implements(np.nanmax)(partial(_without_nan, largest, -math.inf))


@implements(np.average)
def average(a: Value, axis: Value = None, weights: Value = None) -> Value:
    if weights is None:
        return mean(a, axis)
    a, weights = numeric(a), stored(numeric(weights))
    if len(weights.shape) < len(a.shape):
        weights = get_item(weights, (slice(None), *[None] * (len(a.shape) - 1 - axis_of(axis, len(a.shape)))))
    whole = stored(total(fitting(weights, a.shape), axis))
    check(all_of(whole), "ZeroDivisionError: the weights sum to zero")
    return apply(np.divide, total(apply(np.multiply, a, weights), axis), whole)
