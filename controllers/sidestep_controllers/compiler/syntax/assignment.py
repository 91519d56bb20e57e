"""Assignment."""

import ast
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sidestep_controllers.compiler.codegen.arrays import stored
from sidestep_controllers.compiler.codegen.memory import ReadOnlyError
from sidestep_controllers.compiler.codegen.unit import RefusalError, Value, call
from sidestep_controllers.compiler.codegen.values import Array, Instance
from sidestep_controllers.compiler.library import (
    in_place_method,
    items_of,
    operate,
    update,
)
from sidestep_controllers.compiler.syntax.access import get_attribute, get_item, set_attribute, set_item
from sidestep_controllers.compiler.syntax.expressions import before, evaluate, formula
from sidestep_controllers.compiler.syntax.frames import Frame, needed


@contextmanager
def _naming(target: ast.expr, frame: Frame) -> Iterator[None]:
    """Say which array is read-only, in the words of the source."""
    try:
        yield
    except ReadOnlyError as error:
        if frame.trusted:
            raise
        while isinstance(target, ast.Subscript):
            target = target.value
        raise ReadOnlyError(ast.unparse(target)) from error


def bind(target: ast.expr, value: Value, frame: Frame) -> None:
    if isinstance(target, ast.Name):
        frame.variables[target.id] = stored(value)
    elif isinstance(target, ast.Tuple | ast.List):
        _unpack(target.elts, needed(stored(value)), frame)
    elif isinstance(target, ast.Subscript):
        value, (owner, index) = before(
            value, lambda: [evaluate(each, frame) for each in (target.value, target.slice)], frame
        )
        with _naming(target, frame):
            set_item(owner, index, value)
    elif isinstance(target, ast.Attribute):
        value, owner = before(value, lambda: evaluate(target.value, frame), frame)
        if frame.building == ast.unparse(target.value) and not _has_setter(owner, target.attr):
            frame.variables[frame.building] = Instance(owner.cls, owner.fields | {target.attr: stored(value)})
        else:
            with _naming(target, frame):
                set_attribute(owner, target.attr, value)


def _has_setter(owner: Instance, name: str) -> bool:
    return isinstance(getattr(owner.cls, name, None), property)


def _unpack(targets: list[ast.expr], value: Value, frame: Frame) -> None:
    stars = [k for k, target in enumerate(targets) if isinstance(target, ast.Starred)]
    items = items_of(value, None if stars else len(targets))
    for k in stars:
        end = max(len(items) - (len(targets) - k - 1), k)
        items = [*items[:k], items[k:end], *items[end:]]
    if len(items) != len(targets):
        raise RefusalError(
            f"{len(items)} values are unpacked into {len(targets)} names; give one name to each"
        )
    for target, item in zip(targets, items, strict=True):
        bind(target.value if isinstance(target, ast.Starred) else target, item, frame)


def augment(node: ast.AugAssign, frame: Frame) -> None:
    """target op= value. An array is changed in place."""
    target = node.target
    put: Callable[[Value], None] = partial(bind, target, frame=frame)
    is_view = True
    if isinstance(target, ast.Subscript):
        owner, index = needed(evaluate(target.value, frame)), evaluate(target.slice, frame)
        old, put = get_item(owner, index), partial(set_item, owner, index)
        is_view = isinstance(owner, Array) and isinstance(old, Array) and old.roots == owner.roots
    elif isinstance(target, ast.Attribute):
        owner = needed(evaluate(target.value, frame))
        old = get_attribute(owner, target.attr)
        is_view = not isinstance(owner, Instance) or target.attr in owner.fields
        put = put if frame.building else partial(set_attribute, owner, target.attr)
    else:
        old = evaluate(target, frame)
    old, value = needed(old), needed(formula(node.value, frame))
    if isinstance(old, list):
        raise RefusalError("a list cannot grow; make an array of the full size, and fill it")
    with _naming(target, frame):
        if method := in_place_method(node.op, old):
            put(call(method, old, value))
        elif not isinstance(old, Array):
            put(operate(node.op, old, value))
        else:
            update(old, operate(node.op, old, value))
            if not is_view:
                put(old)
