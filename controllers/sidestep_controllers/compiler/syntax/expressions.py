"""Expressions."""

import ast
from collections.abc import Callable, Sequence
from functools import singledispatch

from sidestep_controllers.compiler.codegen.arrays import reads, stored
from sidestep_controllers.compiler.codegen.memory import may_overlap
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
from sidestep_controllers.compiler.syntax.frames import Closure, Frame, adopted, needed
from sidestep_controllers.compiler.syntax.source import Definition, Source

_TAKE_NONE = (ast.Is, ast.IsNot, ast.Eq, ast.NotEq, ast.In, ast.NotIn)
_WORDS = {
    "JoinedStr": "an f-string",
    "TemplateStr": "a t-string",
    "YieldFrom": "yield from",
    **dict.fromkeys(("Dict", "DictComp"), "a dict"),
    **dict.fromkeys(("Set", "SetComp"), "a set"),
}


@singledispatch
def expression(node: ast.AST, frame: Frame) -> Value:
    name = type(node).__name__
    raise unsupported(_WORDS.get(name, name.lower()), name)


def formula(node: ast.expr, frame: Frame) -> Value:
    """The value of `node`, which may be an array that is not worked out yet. It must be used at once."""
    line, frame.line = frame.line, node.lineno
    value = expression(node, frame)
    frame.line = line
    return value


def evaluate(node: ast.expr, frame: Frame) -> Value:
    return stored(formula(node, frame))


def before(value: Value, later: Callable[[], Value], frame: Frame) -> tuple[Value, Value]:
    """`value`, and what `later` gives. A formula is worked out first if that could change what it reads."""
    if not isinstance(value, Formula):
        return value, later()
    routine, variables = active().routine, dict(frame.variables)
    undo, stores = routine.checkpoint(), len(routine.written)
    result = later()
    if not any(
        may_overlap(array.roots, roots) for array in reads(value) for roots in routine.written[stores:]
    ):
        return value, result
    undo()
    frame.variables = variables
    return stored(value), later()


def operands(nodes: Sequence[ast.expr], frame: Frame) -> list[Value]:
    if not nodes:
        return []
    if isinstance(nodes[0], ast.Starred):
        return items_of(evaluate(nodes[0].value, frame)) + operands(nodes[1:], frame)
    first, others = before(formula(nodes[0], frame), lambda: operands(nodes[1:], frame), frame)
    return [first, *others]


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
    return adopted(node.value)


@expression.register
def _name(node: ast.Name, frame: Frame) -> Value:
    return frame.read(node.id)


@expression.register
def _sequence(node: ast.Tuple | ast.List, frame: Frame) -> Value:
    items: list[Value] = []
    for each in node.elts:
        items += (
            items_of(evaluate(each.value, frame))
            if isinstance(each, ast.Starred)
            else [evaluate(each, frame)]
        )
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


def _searched(op: ast.cmpop, right: ast.expr) -> ast.expr:
    """After `in` a set is as good as a tuple. Elsewhere its order and its repeats would matter."""
    if isinstance(op, ast.In | ast.NotIn) and isinstance(right, ast.Set):
        return ast.copy_location(ast.Tuple(right.elts, ast.Load()), right)
    return right


@expression.register
def _comparison(node: ast.Compare, frame: Frame) -> Value:
    def compared(op: ast.cmpop, *pair: Value) -> Value:
        return operate(op, *(pair if isinstance(op, _TAKE_NONE) else map(needed, pair)))

    def chain(left: Value, k: int) -> Value:
        right = evaluate(rights[k], frame)
        holds = truth(stored(compared(node.ops[k], left, right)))
        return (
            holds
            if k + 1 == len(node.ops)
            else frame.either(holds, lambda: chain(right, k + 1), lambda: False)
        )

    rights = [*map(_searched, node.ops, node.comparators)]
    if len(node.ops) == 1:
        return compared(node.ops[0], *operands([node.left, *rights], frame))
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
        plain = all(isinstance(each, ast.Constant | ast.Name) for each in nodes)
        function = get_attribute(owner if plain else stored(owner), node.func.attr)
    else:
        function = evaluate(node.func, frame)
    if implementation(function) is None:
        refuse_foreign(function, ast.unparse(node.func))
    values = operands(nodes, frame)
    count = len(values) - len(names)
    return active().call(function, values[:count], dict(zip(names, values[count:], strict=True)))
