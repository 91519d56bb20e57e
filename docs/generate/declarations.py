"""What the source says of a name: in its docstring, in a string under a field, or in a trailing comment."""

import ast
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parents[2]


class Member(NamedTuple):
    usage: str  # its name, with its arguments if it is called
    default: str  # as source text
    meaning: str


@cache
def _parsed(path: str) -> tuple[ast.Module, list[str]]:
    text = Path(path).read_text("utf-8")
    return ast.parse(text), text.splitlines()


def _definition(thing: Any) -> tuple[Any, list[str]]:
    tree, lines = _parsed(inspect.getfile(inspect.unwrap(thing)))
    return next(node for node in tree.body if getattr(node, "name", "") == thing.__name__), lines


def _arguments(function: ast.FunctionDef) -> str:
    arguments = ast.parse(ast.unparse(function)).body[0].args  # a copy
    for argument in ast.walk(arguments):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return ast.unparse(arguments).removeprefix("self").removeprefix(", ")


def docstring(thing: Any) -> str:
    return ast.get_docstring(_definition(thing)[0]) or ""


def usage(thing: Any) -> str:
    """How a function is called, or a class that has its own `__init__`."""
    node = _definition(thing)[0]
    calls = [node] if isinstance(node, ast.FunctionDef) else [n for n in node.body if _is(n, "__init__")]
    return f"{node.name}({_arguments(calls[0])})" if calls else node.name


def _is(node: ast.stmt, name: str) -> bool:
    return isinstance(node, ast.FunctionDef) and node.name == name


def _members(kind: type) -> Iterator[tuple[str, Member]]:
    node, lines = _definition(kind)
    for each, after in zip(node.body, [*node.body[1:], None], strict=True):
        if isinstance(each, ast.AnnAssign):
            under = isinstance(after, ast.Expr) and isinstance(after.value, ast.Constant)
            comment = lines[each.end_lineno - 1].partition("  # ")[2].partition("type: ")[0]
            name, default = ast.unparse(each.target), ast.unparse(each.value) if each.value else ""
            yield name, Member(name, default, after.value.value if under else comment)
        elif isinstance(each, ast.FunctionDef):
            decorators = set(map(ast.unparse, each.decorator_list))
            called = not decorators & {"property", "cached_property"}
            if not any(decorator.endswith(".setter") for decorator in decorators):
                text = f"{each.name}({_arguments(each)})" if called else each.name
                yield each.name, Member(text, "", ast.get_docstring(each) or "")


def members(kind: type) -> dict[str, Member]:
    """A class's public fields, properties and methods, with those that it inherits from our own classes."""
    ours = [each for each in reversed(kind.__mro__) if each.__module__.startswith("sidestep_")]
    return {name: member for each in ours for name, member in _members(each) if name[0] != "_"}


def constant(path: str, name: str, **known: Any) -> Any:
    """A value that a file assigns at its top level, without importing the ROS that the file needs."""
    for node in _parsed(str(ROOT / path))[0].body:
        targets = getattr(node, "targets", [getattr(node, "target", None)])
        if any(getattr(target, "id", "") == name for target in targets):
            exec(ast.unparse(node), known)
    return known[name]
