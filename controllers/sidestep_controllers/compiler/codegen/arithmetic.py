"""The rest of arithmetic on two numbers. As in NumPy, a division by zero raises nothing."""

import numpy as np

from sidestep_controllers.compiler.codegen.control import Cell, check, loop
from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    FLOAT,
    INT,
    Scalar,
    arithmetic,
    below,
    bitwise,
    cast,
    common,
    compare,
    equal,
    external,
    fast,
    is_known,
    is_natural,
    kind,
    llvm_type,
    natural,
    negation,
    operand,
    select,
    typed,
    widened,
)
from sidestep_controllers.compiler.codegen.unit import Value, emit

# These may become single instructions. LLVM leaves the others to libm.
_INTRINSICS = (
    "sqrt",
    "fabs",
    "floor",
    "ceil",
    "trunc",
    "rint",
    "copysign",
    "sin",
    "cos",
    "exp",
    "log",
    "pow",
)
_MOST_FACTORS = 16


def real(name: str, *arguments: Value) -> Value:
    """A function of libm, in single precision if all of its arguments are."""
    single = all(kind(each) == np.float32 for each in arguments)
    dtype = kind(arguments[0]) if single else FLOAT
    name = f"llvm.{name}.f{8 * dtype.itemsize}" if name in _INTRINSICS else name + "f" * single
    return external(name, dtype, *(cast(each, dtype) for each in arguments))


def is_nan(x: Value) -> Value:
    return compare("ne", x, x)


def negative(x: Value) -> Value:
    if kind(x).kind != "f":
        return arithmetic("sub", 0, x)
    return -x if is_known(x) else Scalar(x.dtype, emit(f"fneg {typed(x)}"))


def invert(x: Value) -> Value:
    return negation(x) if kind(x) == BOOL else bitwise("xor", x, -1)


def absolute(x: Value) -> Value:
    if is_known(x):
        return abs(x)
    return real("fabs", x) if x.dtype.kind == "f" else natural(select(x < 0, negative(x), x))


def divide(a: Value, b: Value) -> Value:
    dtype = common(kind(a), kind(b))
    dtype = dtype if dtype.kind == "f" else FLOAT
    if is_known(a, b) and b != 0:
        return cast(a, dtype) / cast(b, dtype)
    return Scalar(dtype, emit(f"fdiv {fast()}{typed(a, dtype)}, {operand(b, dtype)}"))


def divide_whole(a: Value, b: Value) -> tuple[Value, Value]:
    """divmod: the quotient is rounded down, so the remainder has the sign of `b`."""
    dtype = widened(a, b)
    a, b = cast(a, dtype), cast(b, dtype)
    if is_known(a, b) and b != 0:
        return a // b, a % b
    if dtype.kind == "f":
        rest = real("fmod", a, b)
        whole = select(equal(b, 0), divide(a, b), real("rint", divide(a - rest, b)))
    else:
        # The processor traps on a divisor of 0, and of −1 with the least integer.
        awkward = below(b + 1, 2)
        divisor = operand(select(awkward, 1, b))
        whole, rest = (Scalar(INT, emit(f"{how} {typed(a)}, {divisor}")) for how in ("sdiv", "srem"))
        whole = whole * select(awkward, b, 1)
    over = compare("ne", rest, 0) & compare("ne", rest < 0, b < 0)
    return cast(select(over, whole - 1, whole), dtype), select(over, rest + b, rest)


def floor_divide(a: Value, b: Value) -> Value:
    return divide_whole(a, b)[0]


def remainder(a: Value, b: Value) -> Value:
    return divide_whole(a, b)[1]


def power(a: Value, b: Value) -> Value:
    dtype = widened(a, b)
    if is_known(b) and 0 <= b <= _MOST_FACTORS and b == int(b):
        if b == 0:
            return cast(1, dtype)
        half = power(cast(a, dtype), cast(int(b) // 2, dtype)) if b > 1 else None
        return cast(a, dtype) if half is None else half * half * cast(a, dtype) if b % 2 else half * half
    if is_known(a, b) and a > 0 and abs(b * np.log2(float(a))) < 63:
        return a**b
    if dtype.kind == "f" or (is_known(b) and b < 0):
        return real("sqrt", cast(a, dtype)) if is_known(b) and b == 0.5 else real("pow", a, b)
    check(b >= 0, "ValueError: an integer cannot be raised to the power {}; make it a float", b)
    result, square = Cell(INT, 1), Cell(INT, a)
    with loop(63) as bit:
        result.set(result.get() * select(shift_right(b, bit) & 1, square.get(), 1))
        square.set(square.get() * square.get())
    return result.get()


def _shift(how: str, a: Value, count: Value) -> Value:
    a = bitwise("or", a, 0)
    return Scalar(INT, emit(f"{how} {llvm_type(INT)} {operand(a)}, {operand(count, INT)}"), is_natural(a))


def shift_left(a: Value, b: Value) -> Value:
    if is_known(a, b) and 0 <= b < 64:
        return int(a) << int(b)
    return select(below(b, 64), _shift("shl", a, b & 63), 0)


def shift_right(a: Value, b: Value) -> Value:
    if is_known(a, b) and b >= 0:
        return int(a) >> int(b)
    return _shift("ashr", a, select(below(b, 64), b, 63))
