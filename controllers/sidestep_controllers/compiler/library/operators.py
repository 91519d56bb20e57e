"""Python's operators."""

import ast
import operator
from functools import partial, reduce

import numpy as np

from sidestep_controllers.compiler.codegen.arrays import element, is_array, same_length
from sidestep_controllers.compiler.codegen.memory import size
from sidestep_controllers.compiler.codegen.merging import choose, signature, symbol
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
from sidestep_controllers.compiler.codegen.values import Instance, Maybe, Node, Symbol, Walk, describe
from sidestep_controllers.compiler.library.products import matmul
from sidestep_controllers.compiler.library.reductions import any_of
from sidestep_controllers.compiler.library.table import constant, implements, unsupported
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
    if isinstance(x, Instance):
        method = getattr(x.cls, "__bool__", getattr(x.cls, "__len__", None))
        return truth(call(method, x)) if method else True
    if isinstance(x, Symbol):
        return negation(_same(x, ""))
    return x.length > 0 if isinstance(x, Walk) else bool(x)


def _same(a: Value, b: Value) -> Value:
    """a == b, for what is no array."""
    a, b = (b, a) if isinstance(b, Maybe) or a is None else (a, b)
    if isinstance(a, Maybe):
        return choose(a.present, lambda: _same(a.value, b), lambda: _same(b, None))
    if b is None:
        return a is None
    if is_number(a) and is_number(b):
        return equal(a, b)
    if isinstance(a, tuple | list) and isinstance(b, tuple | list):
        return len(a) == len(b) and reduce(lambda x, y: x & y, map(_same, a, b), True)
    a, b = symbol(a), symbol(b)
    if isinstance(a, Symbol) and isinstance(b, Symbol):
        return equal(a.number, b.number)
    if isinstance(a, Node) and type(a) is type(b) and signature(a) != signature(b):
        raise RefusalError(f"{describe(a)} cannot be compared as a whole; compare its numbers")
    return a is b or bool(a == b)


def _contains(item: Value, among: Value) -> Value:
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
        holds = (_same if isinstance(op, ast.Is | ast.IsNot) else _contains)(*values)
        return holds if isinstance(op, ast.Is | ast.In) else negation(holds)
    ufunc, name = _OPERATORS[type(op)]
    if ufunc is not np.matmul and all(map(is_number, values)):
        return OF_NUMBERS[ufunc](*values)
    if isinstance(op, ast.Eq | ast.NotEq) and not any(map(is_array, values)):
        return _same(*values) if isinstance(op, ast.Eq) else negation(_same(*values))
    for method, ordered in ((f"__{name}__", values), (f"__r{name}__", values[::-1])):
        if isinstance(ordered[0], Instance) and method in dir(ordered[0].cls):
            return call(getattr(ordered[0].cls, method), *ordered)
    if not any(map(is_array, values)):
        if len(values) == 2 and any(isinstance(each, tuple | list) for each in values):
            return _on_sequences(op, *values)
        raise RefusalError(
            f"this operator does not take {' and '.join(map(describe, values))}; give it arrays"
        )
    return matmul(*values) if ufunc is np.matmul else apply(ufunc, *values)


for _op, (_, _name) in _OPERATORS.items():
    implements(getattr(operator, f"__{_name}__"))(partial(operate, _op()))
