"""Sorting and searching."""

from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen import scalars
from sidestep_controllers.compiler.codegen.arithmetic import is_nan
from sidestep_controllers.compiler.codegen.arrays import (
    assign,
    converted,
    elementwise,
    is_array,
    numeric,
    stored,
)
from sidestep_controllers.compiler.codegen.control import loops, spend
from sidestep_controllers.compiler.codegen.indexing import get_item, nonzero, set_item
from sidestep_controllers.compiler.codegen.scalars import BOOL, FLOAT, INT
from sidestep_controllers.compiler.codegen.unit import Value, call
from sidestep_controllers.compiler.codegen.values import Formula
from sidestep_controllers.compiler.library import ufuncs
from sidestep_controllers.compiler.library.creation import dimensions, ones
from sidestep_controllers.compiler.library.reductions import total
from sidestep_controllers.compiler.library.shapes import axis_of, expand_dims, ravel, with_dimensions
from sidestep_controllers.compiler.library.stacking import column_stack
from sidestep_controllers.compiler.library.table import constant, implements

implements()(spend)  # for the routines of this package, which can run long


def _insertion_sort(keys: Any, order: Any) -> None:
    """Sort `keys`, with NaN last, and move `order` with them. Equal keys keep their order."""
    for i in range(1, len(keys)):
        key, place, k = keys[i], order[i], i
        while k > 0 and (key < keys[k - 1] or (keys[k - 1] != keys[k - 1] and key == key)):
            keys[k], order[k] = keys[k - 1], order[k - 1]
            k -= 1
        keys[k], order[k] = key, place
        spend(i - k)


def _sorted(a: Value, axis: Value) -> tuple[Value, Value]:
    a = ravel(a) if axis is None else with_dimensions(1, a)
    keys, along = stored(converted(a, a.dtype)), axis_of(axis or 0, len(a.shape))
    order = stored(Formula(INT, keys.shape, lambda at: at[along]))
    with loops(keys.shape[:along] + keys.shape[along + 1 :]) as outer:
        lane = (*outer[:along], slice(None), *outer[along:])
        call(_insertion_sort, get_item(keys, lane), get_item(order, lane))
    return keys, order


@implements(np.sort)
def sort(a: Value, axis: Value = -1, kind: Value = None, *, stable: Value = None) -> Value:
    return _sorted(a, axis)[0]


@implements(method="sort")
def _sort_in_place(a: Value, axis: Value = -1, kind: Value = None) -> None:
    assign(stored(a), sort(a, axis))


@implements(np.argsort, method="argsort")
def argsort(a: Value, axis: Value = -1, kind: Value = None, *, stable: Value = None) -> Value:
    return _sorted(a, axis)[1]


@implements(np.nonzero, method="nonzero")
def _nonzero(a: Value) -> Value:
    return nonzero(with_dimensions(1, a))


@implements(np.flatnonzero)
def flatnonzero(a: Value) -> Value:
    return nonzero(ravel(a))[0]


@implements(np.where)
def where(condition: Value, x: Value = None, y: Value = None) -> Value:
    return _nonzero(condition) if x is None and y is None else ufuncs.where(condition, x, y)


@implements(np.ix_)
def ix(*args: Value) -> Value:
    lists = [stored(dimensions(each, 1)) for each in args]
    lists = [flatnonzero(each) if each.dtype == bool else each for each in lists]
    return tuple(
        get_item(each, (*[None] * k, slice(None), *[None] * (len(lists) - k - 1)))
        for k, each in enumerate(lists)
    )


@implements(np.take, method="take")
def take(a: Value, indices: Value, axis: Value = None) -> Value:
    a, indices = stored(ravel(a) if axis is None else numeric(a)), numeric(indices)
    indices = converted(indices, INT) if scalars.kind(indices) == BOOL else indices
    taken = get_item(a, (*[slice(None)] * axis_of(axis or 0, len(a.shape)), indices))
    return taken if is_array(indices) else converted(taken, a.dtype)


@implements(np.searchsorted, method="searchsorted")
def searchsorted(a: Value, v: Value, side: Value = "left") -> Value:
    def before(x: Value, y: Value) -> Value:
        """NaN sorts last."""
        if constant(side, "side") == "left":
            return scalars.compare("lt", x, y) | (is_nan(y) & scalars.negation(is_nan(x)))
        return scalars.compare("le", x, y) | is_nan(y)

    return total(elementwise(before, BOOL, dimensions(a, 1), expand_dims(v, -1)), -1)


def _interpolate(x: float, xp: Any, fp: Any) -> Any:
    if len(xp) != len(fp) or len(xp) == 0:
        raise ValueError("interp needs as many values as points, and at least one")
    if x != x:
        return x
    for k in range(len(xp)):
        if x < xp[k]:
            return (
                fp[0] if k == 0 else fp[k - 1] + (fp[k] - fp[k - 1]) / (xp[k] - xp[k - 1]) * (x - xp[k - 1])
            )
    return fp[-1]


@implements(np.interp)
def interp(x: Value, xp: Value, fp: Value) -> Value:
    xp, fp = stored(dimensions(xp, 1)), stored(dimensions(fp, 1))
    return stored(elementwise(lambda each: call(_interpolate, each, xp, fp), FLOAT, numeric(x)))


def _median(a: Any) -> Any:
    if len(a) == 0:
        return np.nan
    ordered = np.sort(a)
    return np.nan if np.isnan(ordered[-1]) else (1.0 * ordered[(len(a) - 1) // 2] + ordered[len(a) // 2]) / 2


@implements(np.median)
def median(a: Value) -> Value:
    return call(_median, stored(ravel(a)))


@implements(np.argwhere)
def argwhere(a: Value) -> Value:
    return column_stack(_nonzero(a))


@implements(np.delete)
def delete(arr: Value, obj: Value, axis: Value = None) -> Value:
    arr = stored(ravel(arr) if axis is None else numeric(arr))
    kept = stored(ones(arr.shape[axis_of(axis or 0, len(arr.shape))], bool))
    set_item(kept, list(obj) if isinstance(obj, tuple) else obj, False)
    return take(arr, flatnonzero(kept), axis)
