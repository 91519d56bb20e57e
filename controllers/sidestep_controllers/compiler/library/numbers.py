"""Python's built-in functions of numbers, and `math`. Outside its domain, one of those gives NaN."""

import ast
import math
import typing
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from sidestep_controllers.compiler.codegen import arithmetic
from sidestep_controllers.compiler.codegen.arithmetic import absolute, real
from sidestep_controllers.compiler.codegen.arrays import element, is_array, numeric, same_length, stored
from sidestep_controllers.compiler.codegen.control import Cell, check, loop
from sidestep_controllers.compiler.codegen.indexing import integer
from sidestep_controllers.compiler.codegen.memory import size
from sidestep_controllers.compiler.codegen.merging import choose
from sidestep_controllers.compiler.codegen.scalars import (
    FLOAT,
    INT,
    cast,
    compare,
    equal,
    greatest,
    is_number,
    kind,
    least,
    select,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, call, place
from sidestep_controllers.compiler.codegen.values import (
    Array,
    Instance,
    Maybe,
    Record,
    describe,
    own_method,
    present,
)
from sidestep_controllers.compiler.library import reductions, ufuncs
from sidestep_controllers.compiler.library.operators import operate, truth
from sidestep_controllers.compiler.library.table import implements
from sidestep_controllers.compiler.runtime import read_only


@implements(method="item")
def number(a: Value) -> Value:
    if is_array(a):
        same_length(size(a.shape), 1, "TypeError: an array of {} numbers is given where one is needed")
        return element(a, [0] * len(a.shape))
    if not is_number(a):
        raise RefusalError(f"{describe(a)} is no number; give one")
    return a


@implements(float)
def _float(x: Value = 0.0) -> Value:
    return float(x) if isinstance(x, str) else cast(number(x), FLOAT)


@implements(int, math.trunc)
def _int(x: Value = 0) -> Value:
    x = number(x)
    if kind(x).kind == "f" and not place().trusted:
        check(absolute(x) < 2.0**63, "ValueError: {} cannot be made an integer", x)
    return cast(x, INT)


def _rounding(how: str, x: Value) -> Value:
    if isinstance(x, float) and math.isfinite(x):
        return int(getattr(np, how)(x))
    return _int(real(how, x) if kind(number(x)).kind == "f" else x)


implements(math.floor)(partial(_rounding, "floor"))
implements(math.ceil)(partial(_rounding, "ceil"))


@implements(round)
def _round(number: Value, ndigits: Value = None) -> Value:
    return _rounding("rint", number) if ndigits is None else ufuncs.rounded(number, ndigits)


@implements(abs)
def _abs(x: Value) -> Value:
    if method := own_method(x, "__abs__"):
        return call(method, x)
    return absolute(x) if is_number(x) else ufuncs.apply(np.absolute, x)


@implements(pow)
def _pow(base: Value, exp: Value) -> Value:
    return (
        arithmetic.power(base, exp)
        if is_number(base) and is_number(exp)
        else ufuncs.apply(np.power, base, exp)
    )


@implements(divmod)
def _divmod(x: Value, y: Value) -> Value:
    return arithmetic.divide_whole(number(x), number(y))


def _extreme(pick: Callable[[Value, Value], Value], *values: Value, default: Value = None) -> Value:
    def better(a: Value, b: Value) -> Value:
        if not isinstance(a, tuple):
            return pick(number(present(a)), number(present(b)))
        return choose(operate(ast.Lt() if pick is least else ast.Gt(), b, a), lambda: b, lambda: a)

    items = values[0] if len(values) == 1 else values
    if isinstance(items, tuple | list):
        return reduce(better, items) if items or default is None else default
    array = stored(numeric(items))
    if not is_array(array) or len(array.shape) != 1:
        raise RefusalError(f"min and max do not take {describe(array)}; use np.min or np.max")

    def search() -> Value:
        check(array.shape[0] > 0, "ValueError: an empty sequence has no least or greatest item")
        best = Cell(array.dtype, element(array, [0]))
        with loop(array.shape[0]) as i:
            best.set(pick(best.get(), element(array, [i])))
        return best.get()

    return search() if default is None else choose(array.shape[0] > 0, search, lambda: default)


implements(min)(partial(_extreme, least))
implements(max)(partial(_extreme, greatest))


@implements(sum, math.fsum)
def _sum(iterable: Value, start: Value = 0) -> Value:
    if isinstance(iterable, tuple | list) and all(map(is_number, [start, *iterable])):
        return reduce(lambda a, b: a + b, iterable, start)
    return ufuncs.apply(np.add, start, reductions.total(iterable, axis=0))


@implements(any)
def _any(iterable: Value) -> Value:
    return reductions.any_of([*map(truth, iterable)] if isinstance(iterable, tuple | list) else iterable)


@implements(all)
def _all(iterable: Value) -> Value:
    return reductions.all_of([*map(truth, iterable)] if isinstance(iterable, tuple | list) else iterable)


@implements(isinstance)
def _isinstance(obj: Value, classes: Value) -> Value:
    if isinstance(obj, Maybe):
        return select(obj.present, _isinstance(obj.value, classes), isinstance(None, classes))
    if is_number(obj):
        return issubclass({"f": float, "b": bool}.get(kind(obj).kind, int), classes)
    return issubclass(
        obj.cls if isinstance(obj, Instance) else np.ndarray if is_array(obj) else type(obj), classes
    )


@implements(typing.cast)
def _cast(typ: Value, val: Value) -> Value:
    return val


@implements(read_only)
def _read_only(array: Value) -> Value:
    array = array if isinstance(array, Record) else stored(numeric(array))
    return replace(array, writable=False) if isinstance(array, Array | Record) else array


def _of_numbers(function: Callable[..., Value], count: int) -> Callable[..., Value]:
    if count == 1:
        return lambda x: function(number(x))
    return lambda x, y: function(number(x), number(y))


for _name in [*ufuncs.LIBM.split(), "erf", "erfc", "lgamma", "gamma", "pow", "fmod", "remainder"]:
    _count = 2 if _name in ("atan2", "copysign", "nextafter", "pow", "fmod", "remainder") else 1
    _in_libm = "tgamma" if _name == "gamma" else _name
    implements(getattr(math, _name))(_of_numbers(partial(real, _in_libm), _count))
for _name in ("isnan", "isinf", "isfinite", "degrees", "radians"):
    implements(getattr(math, _name))(_of_numbers(ufuncs.OF_NUMBERS[getattr(np, _name)], 1))


@implements(math.log)
def _log(x: Value, base: Value = None) -> Value:
    logarithm = real("log", number(x))
    return logarithm if base is None else arithmetic.divide(logarithm, real("log", number(base)))


@implements(math.hypot)
def _hypot(first: Value, *others: Value) -> Value:
    return reduce(partial(real, "hypot"), map(number, others or [0.0]), number(first))


@implements(math.dist)
def _dist(p: Value, q: Value) -> Value:
    return real("sqrt", reductions.total(ufuncs.apply(np.square, ufuncs.apply(np.subtract, p, q))))


@implements(math.ldexp)
def _ldexp(x: Value, i: Value) -> Value:
    return _float(x) * real("exp2", integer(i))


@implements(math.frexp)
def _frexp(x: Value) -> Value:
    x = _float(x)
    exponent = select(ufuncs.is_finite(x) & compare("ne", x, 0), real("logb", x) + 1, 0.0)
    return real("scalb", x, arithmetic.negative(exponent)), cast(exponent, INT)


@implements(math.isclose)
def _isclose(a: Value, b: Value, *, rel_tol: Value = 1e-9, abs_tol: Value = 0.0) -> Value:
    gap = absolute(_float(a) - _float(b))
    near = gap <= greatest(rel_tol * greatest(absolute(a), absolute(b)), abs_tol)
    return equal(a, b) | (near & ufuncs.is_finite(gap))


def _euclid(a: int, b: int) -> int:
    while b:
        a, b = b, a % b
    return abs(a)


@implements(math.gcd)
def _gcd(a: Value, b: Value) -> Value:
    return call(_euclid, integer(a), integer(b))
