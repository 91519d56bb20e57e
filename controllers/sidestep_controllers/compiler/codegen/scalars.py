"""Numbers: constants, which are Python's own, and Scalars, which are known only at run time."""

import operator
import struct
from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, active, emit, place

type Kind = np.dtype[Any]
BOOL, INT, FLOAT, POINTER = (np.dtype(kind) for kind in (bool, np.int64, np.float64, object))
CONSTANTS = (int, float, np.bool_, np.integer, np.floating)

_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul}
_BITWISE = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


@dataclass(frozen=True)
class Scalar:
    """Its operators write instructions, so that code about sizes reads alike for constants and Scalars."""

    dtype: Kind
    ref: str  # LLVM's name for it; empty in a template
    natural: bool = False  # known not to be negative, short of an overflow

    def __add__(self, other: Value) -> Value:
        return arithmetic("add", self, other)

    def __sub__(self, other: Value) -> Value:
        return arithmetic("sub", self, other)

    def __rsub__(self, other: Value) -> Value:
        return arithmetic("sub", other, self)

    def __mul__(self, other: Value) -> Value:
        return arithmetic("mul", self, other)

    def __and__(self, other: Value) -> Value:
        return bitwise("and", self, other)

    def __or__(self, other: Value) -> Value:
        return bitwise("or", self, other)

    def __lt__(self, other: Value) -> Value:
        return compare("lt", self, other)

    def __le__(self, other: Value) -> Value:
        return compare("le", self, other)

    def __gt__(self, other: Value) -> Value:
        return compare("gt", self, other)

    def __ge__(self, other: Value) -> Value:
        return compare("ge", self, other)

    def __bool__(self) -> bool:
        raise TypeError("a Scalar has no value at compile time")

    __radd__, __rmul__, __rand__, __ror__ = __add__, __mul__, __and__, __or__
    __array_ufunc__ = None  # NumPy's constants then leave their operators to these


def is_number(value: Value) -> bool:
    return isinstance(value, (Scalar, *CONSTANTS))


def is_known(*values: Value) -> bool:
    return not any(isinstance(value, Scalar) for value in values)


def is_natural(value: Value) -> bool:
    if isinstance(value, Scalar):
        return value.natural or value.dtype.kind in "ub"
    return kind(value).kind != "f" and bool(value >= 0)


def natural(value: Value) -> Value:
    return Scalar(value.dtype, value.ref, True) if isinstance(value, Scalar) else value


def kind(value: Value) -> Kind:
    if isinstance(value, int | float):
        return BOOL if isinstance(value, bool) else INT if isinstance(value, int) else FLOAT
    dtype: Kind = value.dtype
    return dtype


def common(a: Kind, b: Kind) -> Kind:
    """The type that holds both. Two integers stay an integer."""
    both = a if a == b else np.promote_types(a, b)
    return INT if both.kind == "f" and "f" not in (a.kind, b.kind) else both


def llvm_type(dtype: Kind) -> str:
    if dtype.kind in "iu" and dtype.isnative:
        return f"i{8 * dtype.itemsize}"
    if dtype.char not in "?fdO" or not dtype.isnative:
        raise RefusalError(f"numbers of type {dtype} are not supported; use float, int or bool")
    return {"?": "i1", "f": "float", "d": "double", "O": "ptr"}[dtype.char]


def fast() -> str:
    """A vectorised kernel lets LLVM reorder its sums, and promises finite numbers."""
    return "reassoc contract nsz nnan ninf " if place().vectorised else ""


def operand(value: Value, dtype: Kind | None = None) -> str:
    value = value if dtype is None else cast(value, dtype)
    if isinstance(value, Scalar):
        return value.ref
    if kind(value).kind == "f":
        return "0x" + struct.pack(">d", value).hex()
    return str(bool(value)).lower() if kind(value) == BOOL else str((int(value) + 2**63) % 2**64 - 2**63)


def typed(value: Value, dtype: Kind | None = None) -> str:
    return f"{llvm_type(kind(value) if dtype is None else dtype)} {operand(value, dtype)}"


def external(name: str, result: Kind, *arguments: Value) -> Scalar:
    """Call a function of libm, or one of LLVM's own, that reads nothing but its arguments."""
    types = ", ".join(llvm_type(kind(each)) for each in arguments)
    active().define(f"declare {llvm_type(result)} @{name}({types}) nounwind willreturn memory(none)")
    flags = fast() if result.kind == "f" else ""
    return Scalar(
        result, emit(f"call {flags}{llvm_type(result)} @{name}({', '.join(map(typed, arguments))})")
    )


def cast(value: Value, to: Kind) -> Value:
    if not isinstance(value, Scalar):
        with np.errstate(all="ignore"):
            constant = np.array(value).astype(to)[()]
        return constant.item() if to in (BOOL, INT, FLOAT) else constant
    source = value.dtype
    if source == to:
        return value
    if to == BOOL:
        return compare("ne", value, cast(0, source))
    if source.kind == "f" and to.kind == "f":
        how = "fpext" if to.itemsize > source.itemsize else "fptrunc"
    elif source.kind == "f":
        how = "fptosi" if to.kind == "i" else "fptoui"
    elif to.kind == "f":
        how = "sitofp" if source.kind == "i" else "uitofp"
    elif llvm_type(source) == llvm_type(to):
        return Scalar(to, value.ref, source.kind == "u")
    else:
        how = "trunc" if to.itemsize < source.itemsize else "sext" if source.kind == "i" else "zext"
    ref = emit(f"{how} {typed(value)} to {llvm_type(to)}")
    if how.startswith("fpto") and not place().vectorised:
        ref = emit(f"freeze {llvm_type(to)} {ref}")  # out of range, it is then some number, and no licence
    return Scalar(to, ref, how in ("sext", "zext") and is_natural(value))


def widened(a: Value, b: Value) -> Kind:
    """The type in which two numbers are added: integers have 64 bits."""
    both = common(kind(a), kind(b))
    return both if both.kind == "f" else INT


def arithmetic(name: str, a: Value, b: Value) -> Value:
    dtype = widened(a, b)
    a, b = cast(a, dtype), cast(b, dtype)
    if is_known(a, b):
        return _ARITHMETIC[name](a, b)
    if dtype.kind == "f":
        return Scalar(dtype, emit(f"f{name} {fast()}{typed(a)}, {operand(b)}"))
    if name != "sub" and is_known(a):
        a, b = b, a
    if is_known(b) and b == (name == "mul"):
        return a
    if is_known(b) and b == 0:
        return 0
    stays = name != "sub" and is_natural(a) and is_natural(b)
    return Scalar(INT, emit(f"{name} {typed(a)}, {operand(b)}"), stays)


def bitwise(name: str, a: Value, b: Value) -> Value:
    dtype = BOOL if kind(a) == kind(b) == BOOL else widened(a, b)
    if dtype.kind == "f":
        raise RefusalError("&, | and ^ take integers or truth values; put each comparison in brackets")
    a, b = (cast(b, dtype), cast(a, dtype)) if is_known(a) else (cast(a, dtype), cast(b, dtype))
    if is_known(a, b):
        return _BITWISE[name](a, b)
    if dtype == BOOL and is_known(b) and name != "xor":
        return a if b == (name == "and") else b
    return Scalar(dtype, emit(f"{name} {typed(a)}, {operand(b)}"))


def negation(truth: Value) -> Value:
    return bitwise("xor", cast(truth, BOOL), True)


def compare(name: str, a: Value, b: Value) -> Value:
    if is_known(a, b):
        return bool(getattr(operator, name)(a, b))
    dtype = common(kind(a), kind(b))
    if dtype.kind == "f":
        test = f"fcmp {fast()}{'u' if name == 'ne' else 'o'}{name}"
    elif not is_known(a) and not is_known(b) and a.ref == b.ref:
        return name in ("eq", "le", "ge")
    elif is_known(b) and b == 0 and name in ("lt", "ge") and is_natural(a):
        return name == "ge"
    else:
        test = f"icmp {'' if name in ('eq', 'ne') else 's' if dtype.kind == 'i' else 'u'}{name}"
    return Scalar(BOOL, emit(f"{test} {typed(a, dtype)}, {operand(b, dtype)}"))


def equal(a: Value, b: Value) -> Value:
    return compare("eq", a, b)


def below(index: Value, size: Value) -> Value:
    """0 ≤ index < size, in one comparison that takes nothing on trust."""
    if is_known(index, size):
        return bool(0 <= index < size)
    return Scalar(BOOL, emit(f"icmp ult {typed(index, INT)}, {operand(size, INT)}"))


def select(condition: Value, a: Value, b: Value) -> Value:
    dtype = common(kind(a), kind(b))
    if is_known(condition):
        return cast(a if condition else b, dtype)
    ref = emit(f"select {typed(condition, BOOL)}, {typed(a, dtype)}, {typed(b, dtype)}")
    return Scalar(dtype, ref, is_natural(a) and is_natural(b))


def least(a: Value, b: Value) -> Value:
    """As Python's min: `a`, unless `b` is less."""
    return select(compare("lt", b, a), b, a)


def greatest(a: Value, b: Value) -> Value:
    return select(compare("gt", b, a), b, a)
