"""NumPy's functions of each element. NumPy itself says which types they work in."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen import arithmetic as number
from sidestep_controllers.compiler.codegen.arithmetic import is_nan, real
from sidestep_controllers.compiler.codegen.arrays import converted, elementwise, is_array, numeric
from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    FLOAT,
    Kind,
    arithmetic,
    bitwise,
    cast,
    compare,
    equal,
    kind,
    negation,
    select,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value
from sidestep_controllers.compiler.codegen.values import describe
from sidestep_controllers.compiler.library.table import constant, if_there, implements

LIBM = "sqrt cbrt exp exp2 expm1 log log2 log10 log1p sin cos tan sinh cosh tanh asin acos atan"
LIBM += " asinh acosh atanh fabs atan2 hypot copysign nextafter"


def minimum(a: Value, b: Value) -> Value:
    return select(compare("lt", a, b) | is_nan(a), a, b)


def maximum(a: Value, b: Value) -> Value:
    return select(compare("gt", a, b) | is_nan(a), a, b)


def is_finite(x: Value) -> Value:
    return compare("lt", number.absolute(x), math.inf)


def is_infinite(x: Value) -> Value:
    return equal(number.absolute(x), math.inf)


def _whole(how: str, x: Value) -> Value:
    return real(how, x) if kind(x).kind == "f" else x


def _logical(how: str, a: Value, b: Value) -> Value:
    return bitwise(how, cast(a, BOOL), cast(b, BOOL))


def _log_add_exp(a: Value, b: Value) -> Value:
    gap = select(equal(a, b), 0.0, number.absolute(arithmetic("sub", a, b)))
    return maximum(a, b) + real("log1p", real("exp", number.negative(gap)))


_COMPARISONS = {
    "less": "lt",
    "less_equal": "le",
    "greater": "gt",
    "greater_equal": "ge",
    "equal": "eq",
    "not_equal": "ne",
}

OF_NUMBERS: dict[Any, Callable[..., Value]] = {
    **{getattr(np, re.sub("^a", "arc", name)): partial(real, name) for name in LIBM.split()},
    **{getattr(np, name): partial(_whole, name) for name in ("floor", "ceil", "trunc", "rint")},
    **{getattr(np, name): partial(compare, how) for name, how in _COMPARISONS.items()},
    **{getattr(np, f"bitwise_{how}"): partial(bitwise, how) for how in ("and", "or", "xor")},
    **{getattr(np, f"logical_{how}"): partial(_logical, how) for how in ("and", "or", "xor")},
    **dict.fromkeys((np.radians, np.deg2rad), lambda x: x * (math.pi / 180)),
    **dict.fromkeys((np.degrees, np.rad2deg), lambda x: x * (180 / math.pi)),
    np.add: partial(arithmetic, "add"),
    np.subtract: partial(arithmetic, "sub"),
    np.multiply: partial(arithmetic, "mul"),
    np.divide: number.divide,
    np.floor_divide: number.floor_divide,
    np.remainder: number.remainder,
    np.fmod: partial(real, "fmod"),
    np.power: number.power,
    np.float_power: number.power,
    np.left_shift: number.shift_left,
    np.right_shift: number.shift_right,
    np.negative: number.negative,
    np.positive: lambda x: x,
    np.conjugate: lambda x: x,
    np.invert: number.invert,
    np.logical_not: negation,
    np.absolute: number.absolute,
    np.square: lambda x: x * x,
    np.reciprocal: partial(number.divide, 1.0),
    np.sign: lambda x: select(x > 0, 1, select(x < 0, -1, x)),
    np.signbit: lambda x: real("copysign", 1.0, x) < 0,
    np.heaviside: lambda x, at_zero: select(x > 0, 1, select(x < 0, 0, select(is_nan(x), x, at_zero))),
    np.logaddexp: _log_add_exp,
    np.minimum: minimum,
    np.maximum: maximum,
    np.fmin: lambda a, b: select(compare("lt", a, b) | is_nan(b), a, b),
    np.fmax: lambda a, b: select(compare("gt", a, b) | is_nan(b), a, b),
    np.isnan: is_nan,
    np.isinf: is_infinite,
    np.isfinite: is_finite,
}


def result_kind(*values: Value) -> Kind:
    """Python's own numbers yield to an array's type."""
    return np.result_type(*(each if type(each) in (int, float) else kind(each) for each in values))


def apply(ufunc: Any, *operands: Value) -> Value:
    operands = tuple(map(numeric, operands))
    kinds = [type(each) if type(each) in (int, float) else kind(each) for each in operands]
    try:
        resolved = ufunc.resolve_dtypes((*kinds, None))
    except TypeError:
        given = " and ".join(map(describe, operands))
        raise RefusalError(f"{ufunc.__name__} does not take {given}; convert with astype") from None
    *inputs, output = (np.dtype(np.float32) if each == np.float16 else each for each in resolved)
    return elementwise(lambda *each: OF_NUMBERS[ufunc](*map(cast, each, inputs)), output, *operands)


for _ufunc in OF_NUMBERS:
    implements(_ufunc)(
        partial(lambda ufunc, x: apply(ufunc, x), _ufunc)
        if _ufunc.nin == 1
        else partial(lambda ufunc, x1, x2: apply(ufunc, x1, x2), _ufunc)
    )


@implements(np.clip, method="clip")
def clip(
    a: Value, a_min: Value = None, a_max: Value = None, *, min: Value = None, max: Value = None
) -> Value:
    a = numeric(a)
    for ufunc, bound in ((np.maximum, a_min), (np.maximum, min), (np.minimum, a_max), (np.minimum, max)):
        a = a if bound is None else apply(ufunc, a, bound)
    return converted(a, kind(a))


def where(condition: Value, x: Value, y: Value) -> Value:
    condition, x, y = map(numeric, (condition, x, y))
    return elementwise(select, result_kind(x, y), condition, x, y)


@implements(np.round, np.around, method="round")
def rounded(a: Value, decimals: Value = 0) -> Value:
    a, scale = numeric(a), number.power(10.0, decimals)

    def nearest(x: Value) -> Value:
        exact = number.divide(real("rint", x * scale), scale)
        return exact if kind(a).kind == "f" else real("rint", exact)

    return elementwise(nearest, kind(a), a)


@implements(np.isclose)
def isclose(a: Value, b: Value, rtol: Value = 1e-5, atol: Value = 1e-8) -> Value:
    def close(x: Value, y: Value, relative: Value, fixed: Value) -> Value:
        near = number.absolute(arithmetic("sub", x, y)) <= fixed + relative * number.absolute(y)
        return (near & is_finite(y)) | equal(x, y)

    return elementwise(close, BOOL, *map(numeric, (a, b, rtol, atol)))


@implements(np.nan_to_num)
def nan_to_num(x: Value, *, nan: Value = 0.0, posinf: Value = None, neginf: Value = None) -> Value:
    x = numeric(x)
    most = float(np.finfo(np.float32).max if kind(x) == np.float32 else np.finfo(float).max)
    high, low = most if posinf is None else posinf, -most if neginf is None else neginf
    return elementwise(
        lambda e: (
            select(is_nan(e), nan, select(is_infinite(e), select(e > 0, high, low), e))
            if kind(e).kind == "f"
            else e
        ),
        kind(x),
        x,
    )


@implements(np.sinc)
def sinc(x: Value) -> Value:
    def of(e: Value) -> Value:
        return select(equal(e, 0), 1.0, number.divide(real("sin", e * math.pi), e * math.pi))

    return elementwise(of, FLOAT, numeric(x))


def dtype_of(given: Value, default: Kind) -> Kind:
    return default if given is None else np.dtype(constant(given, "a dtype"))


@implements(*if_there(np, "astype"), method="astype")
def astype(x: Value, dtype: Value) -> Value:
    return converted(numeric(x), dtype_of(dtype, FLOAT))


def _cast_to(dtype: Value, x: Value = 0) -> Value:
    return x if is_array(x) and x.dtype == dtype else astype(x, dtype)


for _describing in (np.dtype, np.finfo, np.iinfo):
    implements(_describing)(partial(lambda make, dtype: make(dtype_of(dtype, FLOAT)), _describing))
for _code in "?bhilqBHILQfd":
    implements(np.dtype(_code).type)(partial(_cast_to, np.dtype(_code)))
