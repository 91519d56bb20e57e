"""Python's operators."""

import ast
import enum
import operator
from functools import partial, reduce

import numpy as np

from sidestep_controllers.compiler.codegen.arrays import element, is_array, same_length, stored
from sidestep_controllers.compiler.codegen.memory import size
from sidestep_controllers.compiler.codegen.merging import choose, symbol
from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    cast,
    equal,
    is_known,
    is_number,
    negation,
    select,
)
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, call
from sidestep_controllers.compiler.codegen.values import (
    Local,
    Maybe,
    Node,
    Symbol,
    Walk,
    describe,
    own_method,
)
from sidestep_controllers.compiler.library.products import matmul
from sidestep_controllers.compiler.library.reductions import any_of
from sidestep_controllers.compiler.library.sequences import length_of
from sidestep_controllers.compiler.library.table import Gathered, constant, implements, unsupported
from sidestep_controllers.compiler.library.ufuncs import OF_NUMBERS, apply

# Each operator's ufunc, and its method's name.
_OPERATORS: dict[type, tuple[np.ufunc, str]] = {
    ast.Add: (np.add, "add"),
    ast.Sub: (np.subtract, "sub"),
    ast.Mult: (np.multiply, "mul"),
    ast.Div: (np.divide, "truediv"),
    ast.FloorDiv: (np.floor_divide, "floordiv"),
    ast.Mod: (np.remainder, "mod"),
    ast.Pow: (np.power, "pow"),
    ast.MatMult: (np.matmul, "matmul"),
    ast.LShift: (np.left_shift, "lshift"),
    ast.RShift: (np.right_shift, "rshift"),
    ast.BitAnd: (np.bitwise_and, "and"),
    ast.BitOr: (np.bitwise_or, "or"),
    ast.BitXor: (np.bitwise_xor, "xor"),
    ast.USub: (np.negative, "neg"),
    ast.UAdd: (np.positive, "pos"),
    ast.Invert: (np.invert, "invert"),
    ast.Lt: (np.less, "lt"),
    ast.LtE: (np.less_equal, "le"),
    ast.Gt: (np.greater, "gt"),
    ast.GtE: (np.greater_equal, "ge"),
    ast.Eq: (np.equal, "eq"),
    ast.NotEq: (np.not_equal, "ne"),
}
_MIRRORED = {"lt": "gt", "le": "ge", "gt": "lt", "ge": "le", "eq": "eq", "ne": "ne"}


@implements(bool)
def truth(x: Value = False) -> Value:
    if is_number(x):
        return cast(x, BOOL)
    if isinstance(x, Maybe):
        return choose(x.present, lambda: truth(x.value), lambda: False)
    if is_array(x):
        same_length(
            size(x.shape), 1, "ValueError: an array of {} numbers has no truth value; use any() or all()"
        )
        return truth(element(x, [0] * len(x.shape)))
    if method := own_method(x, "__bool__") or own_method(x, "__len__"):
        return truth(call(method, x))
    if isinstance(x, Symbol):
        return truth(x.number & 1)
    if isinstance(x, Walk | Gathered):
        return length_of(x) > 0
    # The cache's key holds the content of these, but not of a dict or of any other object.
    is_keyed = x is None or isinstance(x, str | tuple | list | range | enum.Enum | type)
    if not is_keyed and any(hasattr(x, name) for name in ("__bool__", "__len__")):
        raise unsupported(f"the truth of {describe(x)}", type(x).__name__)
    return bool(x)


def _same(a: Value, b: Value, identical: bool = False) -> Value:
    """a == b, for what is no array; or with `identical`, a is b."""
    a, b = (b, a) if isinstance(b, Maybe) or a is None else (a, b)
    if isinstance(a, Maybe):
        return choose(a.present, lambda: _same(a.value, b, identical), lambda: _same(b, None))
    if b is None:
        return a is None
    if is_number(a) and is_number(b):
        return equal(a, b)
    for one, other in () if identical else ((a, b), (b, a)):
        if method := own_method(one, "__eq__"):
            return truth(call(method, one, other))
    if not identical and isinstance(a, tuple | list) and isinstance(b, tuple | list):
        alike = len(a) == len(b) and isinstance(a, list) == isinstance(b, list)
        return alike and reduce(lambda x, y: x & y, map(_same, a, b), True)
    a, b = symbol(a), symbol(b)
    if isinstance(a, Symbol) and isinstance(b, Symbol):
        return equal(a.number, b.number)
    if a is b:
        return True
    # Compiled code passes copies of these, so it cannot tell whether two are one.
    if isinstance(a, Node | Local | tuple | list) and type(a) is type(b):
        raise RefusalError(f"{describe(a)} cannot be compared as a whole; compare its numbers")
    for each in () if identical else (a, b):
        if is_array(each) or isinstance(each, Walk | Gathered | dict | set | frozenset):
            raise RefusalError(f"{describe(each)} cannot be compared as a whole; compare its numbers")
    return not identical and bool(a == b)


def _contains(item: Value, among: Value) -> Value:
    if method := own_method(among, "__contains__"):
        return truth(call(method, among, stored(item)))
    if is_array(among) or isinstance(among, Walk):
        return any_of(apply(np.equal, among, item))
    if not isinstance(among, tuple | list):
        raise unsupported(f"`in` {describe(among)}", type(among).__name__)
    return reduce(lambda x, y: x | y, (_same(item, each) for each in among), False)


def _on_sequences(op: ast.AST, a: Value, b: Value) -> Value:
    if isinstance(op, ast.cmpop) and type(a) is type(b):
        holds = operate(op, len(a), len(b))
        for x, y in reversed([*zip(a, b, strict=False)]):
            holds = select(_same(x, y), holds, operate(op, x, y))
        return holds
    if isinstance(op, ast.Add) and type(a) is type(b):
        return a + b
    if isinstance(op, ast.Mult) and (is_number(a) or is_number(b)):
        count = a if is_number(a) else b
        if isinstance(count, int) or not is_known(count):
            return a * constant(b, "the count") if count is b else constant(a, "the count") * b
    raise RefusalError(f"this operator does not take {describe(a)} and {describe(b)}; use np.array")


def operate(op: ast.AST, *values: Value) -> Value:
    if isinstance(op, ast.Is | ast.IsNot | ast.In | ast.NotIn):
        a, b = values
        holds = _same(a, b, identical=True) if isinstance(op, ast.Is | ast.IsNot) else _contains(a, b)
        return holds if isinstance(op, ast.Is | ast.In) else negation(holds)
    ufunc, name = _OPERATORS[type(op)]
    if ufunc is not np.matmul and all(map(is_number, values)):
        return OF_NUMBERS[ufunc](*values)
    if isinstance(op, ast.Eq) and not any(map(is_array, values)):
        return _same(*values)
    if method := own_method(values[0], f"__{name}__"):
        return call(method, *values)
    inherited = name in _MIRRORED and isinstance(values[0], tuple) and type(values[0]) is type(values[1])
    if (method := own_method(values[-1], f"__{_MIRRORED.get(name, 'r' + name)}__")) and not inherited:
        return call(method, *values[::-1])
    if isinstance(op, ast.NotEq) and not any(map(is_array, values)):
        return negation(_same(*values))
    if not any(map(is_array, values)):
        if len(values) == 2 and any(isinstance(each, tuple | list) for each in values):
            return _on_sequences(op, *values)
        raise RefusalError(
            f"this operator does not take {' and '.join(map(describe, values))}; give it arrays"
        )
    return matmul(*values) if ufunc is np.matmul else apply(ufunc, *values)


def in_place_method(op: ast.operator, target: Value) -> Value:
    """A class's own `+=` or its like, or else None."""
    return own_method(target, f"__i{_OPERATORS[type(op)][1]}__")


for _op, (_, _name) in _OPERATORS.items():
    implements(getattr(operator, f"__{_name}__"))(partial(operate, _op()))
