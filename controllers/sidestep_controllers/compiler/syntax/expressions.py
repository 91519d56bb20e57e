"""Expressions."""

import ast
from collections.abc import Callable, Sequence
from functools import singledispatch
from types import ModuleType

from sidestep_controllers.compiler.codegen.arrays import stored
from sidestep_controllers.compiler.codegen.scalars import is_known, negation
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, active
from sidestep_controllers.compiler.codegen.values import Formula
from sidestep_controllers.compiler.library import (
    implementation,
    items_of,
    operate,
    refuse_foreign,
    truth,
    unsupported,
)
from sidestep_controllers.compiler.syntax.access import get_attribute, get_item
from sidestep_controllers.compiler.syntax.frames import Closure, Frame, needed
from sidestep_controllers.compiler.syntax.source import Definition, Source

_TAKE_NONE = (ast.Is, ast.IsNot, ast.Eq, ast.NotEq, ast.In, ast.NotIn)


@singledispatch
def expression(node: ast.AST, frame: Frame) -> Value:
    what = {"JoinedStr": "an f-string", "Dict": "a dict", "DictComp": "a dict", "SetComp": "a set"}
    raise unsupported(what.get(type(node).__name__, type(node).__name__.lower()), type(node).__name__)


def formula(node: ast.expr, frame: Frame) -> Value:
    """The value of `node`, which may be an array that is not worked out yet. It must be used at once."""
    line, frame.line = frame.line, node.lineno
    value = expression(node, frame)
    frame.line = line
    return value


def evaluate(node: ast.expr, frame: Frame) -> Value:
    return stored(formula(node, frame))


def _names_library(node: ast.expr, frame: Frame) -> bool:
    """Whether this is the name of a function of NumPy, `math` or Python."""
    root = node
    while isinstance(root, ast.Attribute):
        root = root.value
    if not isinstance(root, ast.Name) or root.id in frame.variables or root.id in frame.source.variables:
        return False
    found = frame.read(root.id)
    if root is not node:
        found = evaluate(node, frame) if isinstance(found, ModuleType) else None
    return implementation(found) is not None


def may_write(nodes: Sequence[ast.expr], frame: Frame) -> bool:
    """Whether evaluating these could change an array that a waiting formula reads."""
    calls = (each for node in nodes for each in ast.walk(node) if isinstance(each, ast.Call))
    return any(
        not _names_library(each.func, frame) or any(keyword.arg == "out" for keyword in each.keywords)
        for each in calls
    )


def operands(nodes: Sequence[ast.expr], frame: Frame) -> list[Value]:
    values = []
    for k, node in enumerate(nodes):
        if isinstance(node, ast.Starred):
            values += items_of(evaluate(node.value, frame))
        else:
            value = formula(node, frame)
            values.append(
                stored(value) if isinstance(value, Formula) and may_write(nodes[k + 1 :], frame) else value
            )
    return values


def condition(node: ast.expr, frame: Frame) -> Value:
    """The truth of `node`, whose parts then need not have one type."""
    if isinstance(node, ast.BoolOp):
        return _short_circuit(node.op, node.values, frame, condition)
    return truth(evaluate(node, frame))


def _short_circuit(
    op: ast.boolop, nodes: list[ast.expr], frame: Frame, value_of: Callable[..., Value]
) -> Value:
    first = value_of(nodes[0], frame)
    if len(nodes) == 1:
        return first
    if isinstance(op, ast.And):
        return frame.either(
            truth(first), lambda: _short_circuit(op, nodes[1:], frame, value_of), lambda: first
        )
    return frame.either(
        truth(first), lambda: needed(first), lambda: _short_circuit(op, nodes[1:], frame, value_of)
    )


@expression.register
def _constant(node: ast.Constant, frame: Frame) -> Value:
    return node.value


@expression.register
def _name(node: ast.Name, frame: Frame) -> Value:
    return frame.read(node.id)


@expression.register
def _sequence(node: ast.Tuple | ast.List | ast.Set, frame: Frame) -> Value:
    items = [stored(each) for each in operands(node.elts, frame)]
    return items if isinstance(node, ast.List) else tuple(items)


@expression.register
def _attribute(node: ast.Attribute, frame: Frame) -> Value:
    return get_attribute(evaluate(node.value, frame), node.attr)


@expression.register
def _subscript(node: ast.Subscript, frame: Frame) -> Value:
    return get_item(evaluate(node.value, frame), evaluate(node.slice, frame))


@expression.register
def _slice(node: ast.Slice, frame: Frame) -> Value:
    return slice(*(each and evaluate(each, frame) for each in (node.lower, node.upper, node.step)))


@expression.register
def _unary(node: ast.UnaryOp, frame: Frame) -> Value:
    if isinstance(node.op, ast.Not):
        return negation(condition(node.operand, frame))
    return operate(node.op, needed(formula(node.operand, frame)))


@expression.register
def _binary(node: ast.BinOp, frame: Frame) -> Value:
    return operate(node.op, *map(needed, operands([node.left, node.right], frame)))


@expression.register
def _boolean(node: ast.BoolOp, frame: Frame) -> Value:
    return _short_circuit(node.op, node.values, frame, evaluate)


@expression.register
def _comparison(node: ast.Compare, frame: Frame) -> Value:
    def compared(op: ast.cmpop, *pair: Value) -> Value:
        return operate(op, *(pair if isinstance(op, _TAKE_NONE) else map(needed, pair)))

    def chain(left: Value, k: int) -> Value:
        right = evaluate(node.comparators[k], frame)
        holds = truth(stored(compared(node.ops[k], left, right)))
        return (
            holds
            if k + 1 == len(node.ops)
            else frame.either(holds, lambda: chain(right, k + 1), lambda: False)
        )

    if len(node.ops) == 1:
        return compared(node.ops[0], *operands([node.left, *node.comparators], frame))
    return chain(evaluate(node.left, frame), 0)


@expression.register
def _conditional(node: ast.IfExp, frame: Frame) -> Value:
    test = condition(node.test, frame)
    if is_known(test):
        return formula(node.body if test else node.orelse, frame)
    return frame.either(test, lambda: evaluate(node.body, frame), lambda: evaluate(node.orelse, frame))


@expression.register
def _walrus(node: ast.NamedExpr, frame: Frame) -> Value:
    value = evaluate(node.value, frame)
    frame.variables[node.target.id] = value
    return value


def closure(node: Definition, frame: Frame) -> Closure:
    given = node.args
    pairs = [*zip(reversed(given.posonlyargs + given.args), reversed(given.defaults), strict=False)]
    pairs += [(name, value) for name, value in zip(given.kwonlyargs, given.kw_defaults, strict=True) if value]
    return Closure(Source(node), frame, {name.arg: evaluate(value, frame) for name, value in pairs})


expression.register(ast.Lambda, closure)


@expression.register
def _call(node: ast.Call, frame: Frame) -> Value:
    names = [keyword.arg for keyword in node.keywords]
    if None in names:
        raise RefusalError("** in a call is not supported; name each argument")
    nodes = [*node.args, *(keyword.value for keyword in node.keywords)]
    if isinstance(node.func, ast.Attribute):
        owner = formula(node.func.value, frame)
        waits = isinstance(owner, Formula) and not may_write(nodes, frame)
        function = get_attribute(owner if waits else stored(owner), node.func.attr)
    else:
        function = evaluate(node.func, frame)
    if implementation(function) is None:
        refuse_foreign(function, ast.unparse(node.func))
    values = operands(nodes, frame)
    count = len(values) - len(names)
    return active().call(function, values[:count], dict(zip(names, values[count:], strict=True)))
