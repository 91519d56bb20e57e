"""Statements."""

import ast
from collections.abc import Sequence
from functools import reduce, singledispatch
from typing import NoReturn

from sidestep_controllers.compiler.codegen.control import fail
from sidestep_controllers.compiler.codegen.merging import edge
from sidestep_controllers.compiler.codegen.scalars import Scalar, is_number
from sidestep_controllers.compiler.codegen.unit import RefusalError, UnreachableError, Value
from sidestep_controllers.compiler.codegen.values import UNSET, describe
from sidestep_controllers.compiler.library import operate, unsupported
from sidestep_controllers.compiler.syntax.assignment import augment, bind
from sidestep_controllers.compiler.syntax.comprehensions import comprehension
from sidestep_controllers.compiler.syntax.expressions import closure, condition, evaluate, expression, formula
from sidestep_controllers.compiler.syntax.frames import RESULT, Frame
from sidestep_controllers.compiler.syntax.looping import compile_loop


def run(statements: Sequence[ast.stmt], frame: Frame) -> None:
    for node in statements:
        frame.line = node.lineno
        _statement(node, frame)


def finish(value: Value, frame: Frame) -> NoReturn:
    """Return from the function. A constructor returns what it has built."""
    frame.returns.append(edge({RESULT: frame.variables[frame.building] if frame.building else value}))
    raise UnreachableError


@singledispatch
def _statement(node: ast.stmt, frame: Frame) -> None:
    word = {"ImportFrom": "import", "ClassDef": "class"}.get(type(node).__name__, type(node).__name__.lower())
    raise unsupported(f"`{word}` inside a function", word)


@_statement.register
def _pass(node: ast.Pass | ast.TypeAlias, frame: Frame) -> None:
    return


@_statement.register
def _expression(node: ast.Expr, frame: Frame) -> None:
    formula(node.value, frame)


@_statement.register
def _assign(node: ast.Assign | ast.AnnAssign, frame: Frame) -> None:
    if node.value is not None:
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        value = (formula if len(targets) == 1 else evaluate)(node.value, frame)
        for target in targets:
            bind(target, value, frame)


_statement.register(ast.AugAssign, augment)
expression.register(ast.ListComp, comprehension)
expression.register(ast.GeneratorExp, comprehension)


@_statement.register
def _delete(node: ast.Delete, frame: Frame) -> None:
    for target in node.targets:
        if not isinstance(target, ast.Name):
            raise RefusalError("only a variable can be deleted; take a slice instead")
        frame.variables[target.id] = UNSET


@_statement.register
def _define(node: ast.FunctionDef, frame: Frame) -> None:
    if node.decorator_list:
        raise RefusalError("an inner function cannot be decorated; define it outside")
    frame.variables[node.name] = closure(node, frame)


@_statement.register
def _return(node: ast.Return, frame: Frame) -> None:
    finish(None if node.value is None else evaluate(node.value, frame), frame)


@_statement.register
def _if(node: ast.If, frame: Frame) -> None:
    test, live = condition(node.test, frame), frame.source.live_after[node]
    frame.either(test, lambda: run(node.body, frame), lambda: run(node.orelse, frame), live=live)


@_statement.register
def _match(node: ast.Match, frame: Frame) -> None:
    subject, live = evaluate(node.subject, frame), frame.source.live_after[node]

    def matches(pattern: ast.pattern) -> Value:
        if isinstance(pattern, ast.MatchValue):
            return operate(ast.Eq(), subject, evaluate(pattern.value, frame))
        if isinstance(pattern, ast.MatchSingleton):
            return operate(ast.Is(), subject, pattern.value)
        if isinstance(pattern, ast.MatchOr):
            return reduce(lambda a, b: a | b, map(matches, pattern.patterns))
        if not isinstance(pattern, ast.MatchAs):
            raise RefusalError("`match` takes only values and names as patterns; use `if`")
        if pattern.name:
            frame.variables[pattern.name] = subject
        return matches(pattern.pattern) if pattern.pattern else True

    def try_cases(cases: list[ast.match_case]) -> None:
        if cases:
            test, guard = matches(cases[0].pattern), cases[0].guard
            if guard:
                test = frame.either(test, lambda: condition(guard, frame), lambda: False)
            frame.either(test, lambda: run(cases[0].body, frame), lambda: try_cases(cases[1:]), live=live)

    try_cases(node.cases)


@_statement.register
def _loop(node: ast.For | ast.While, frame: Frame) -> None:
    compile_loop(node, frame, run)


@_statement.register
def _jump(node: ast.Break | ast.Continue, frame: Frame) -> None:
    loop = frame.loops[-1]
    (loop.breaks if isinstance(node, ast.Break) else loop.continues).append(edge(frame.variables))
    raise UnreachableError


def _throw(name: str, message: Sequence[ast.expr], frame: Frame) -> NoReturn:
    """Fail with an exception's name and message, in which two numbers may be known only at run time."""
    text, numbers = "", list[Value]()
    for part in (
        each for node in message for each in (node.values if isinstance(node, ast.JoinedStr) else [node])
    ):
        value = evaluate(part.value if isinstance(part, ast.FormattedValue) else part, frame)
        if isinstance(value, Scalar):
            text += "{}" if len(numbers) < 2 else "?"
            numbers.append(value)
        else:
            text += str(value) if isinstance(value, str) or is_number(value) else describe(value)
    fail(f"{name}: {' '.join(text.split())}" if text else name, *numbers)


@_statement.register
def _raise(node: ast.Raise, frame: Frame) -> None:
    called = node.exc if isinstance(node.exc, ast.Call) else None
    error = node.exc and evaluate(called.func if called else node.exc, frame)
    if not isinstance(error, type) or not issubclass(error, BaseException):
        raise RefusalError("`raise` needs an exception's class; write raise ValueError('why')")
    _throw(error.__name__, called.args if called else [], frame)


@_statement.register
def _assert(node: ast.Assert, frame: Frame) -> None:
    message = [node.msg] if node.msg else []
    frame.either(condition(node.test, frame), lambda: None, lambda: _throw("AssertionError", message, frame))
