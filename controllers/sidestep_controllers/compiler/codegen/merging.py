"""Where paths meet, values that differ become one.

A template is a value with holes, Scalars without a name, for the numbers and addresses that differ.
"""

import enum
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from sidestep_controllers.compiler.codegen.scalars import (
    BOOL,
    CONSTANTS,
    Scalar,
    common,
    is_known,
    is_natural,
    is_number,
    kind,
    llvm_type,
    operand,
)
from sidestep_controllers.compiler.codegen.unit import (
    Block,
    RefusalError,
    UnreachableError,
    Value,
    active,
    emit,
    enter,
    fork,
    jump,
    new_block,
)
from sidestep_controllers.compiler.codegen.values import (
    UNSET,
    Array,
    Instance,
    Maybe,
    Node,
    Record,
    Symbol,
    describe,
    mapped,
    parts,
    rebuilt,
    within,
)


@dataclass(frozen=True)
class Conflict:
    """A variable whose values cannot be merged. That matters only if it is read."""

    cause: str


@dataclass(frozen=True)
class Edge:
    """A path that waits for its jump, with what it carries."""

    block: Block
    top: str
    values: dict[str, Value]


def edge(values: dict[str, Value]) -> Edge:
    routine = active().routine
    return Edge(routine.block, routine.top, dict(values))


def signature(value: Value) -> Any:
    """Equal for values that are the same, and for templates of the same type."""
    inner = parts(value)
    if inner is not None:
        return type(value), value.form if isinstance(value, Node) else None, *map(signature, inner)
    if isinstance(value, (*CONSTANTS, str)):
        return type(value), repr(value)
    return value if isinstance(value, Scalar | Conflict) else id(value)


def hole(value: Value) -> Scalar:
    return Scalar(kind(value), "", is_natural(value))


def symbol(value: Value) -> Value:
    if not isinstance(value, str | enum.Enum) or is_number(value):
        return value
    return Symbol(active().symbols.setdefault(value, 2 * len(active().symbols) + bool(value)))


def _optional(a: Value, b: Value, absent: Any) -> Value:
    there = [each.value if isinstance(each, Maybe) and each.absent is absent else each for each in (a, b)]
    value = reduce(join, [each for each in there if each is not absent])
    loose = mapped(value, lambda each: hole(each) if isinstance(each, Scalar) else each)
    return Maybe(Scalar(BOOL, ""), loose, absent)


def join(a: Value, b: Value) -> Value:
    """The narrowest template that fits both."""
    if a is b or isinstance(a, Conflict):
        return a
    if isinstance(b, Conflict):
        return b
    for absent in (UNSET, None):
        if any(each is absent or (isinstance(each, Maybe) and each.absent is absent) for each in (a, b)):
            return _optional(a, b, absent)
    if parts(a) is None and signature(a) == signature(b):
        return a
    if is_number(a) and is_number(b):
        return Scalar(common(kind(a), kind(b)), "", is_natural(a) and is_natural(b))
    a, b = symbol(a), symbol(b)
    mine, yours = parts(a), parts(b)
    alike = mine is not None and yours is not None and type(a) is type(b) and len(mine) == len(yours)
    if alike and isinstance(a, Array | Record):
        alike, a = a.dtype == b.dtype, replace(a, writable=a.writable and b.writable)
    if alike and isinstance(a, Instance):
        alike = a.form == b.form
    if not alike:
        raise RefusalError(f"is {describe(a)} on one path and {describe(b)} on another; give it one type")
    if isinstance(a, Array):
        a = replace(a, roots=a.roots | b.roots, checked=a.checked or b.checked)
    if isinstance(a, Record):
        a = replace(a, alone=a.alone and b.alone)
    return rebuilt(a, [join(*pair) for pair in zip(mine or (), yours or (), strict=True)])


def holes(template: Value) -> list[Scalar]:
    return [each for each in within(template) if isinstance(each, Scalar) and not each.ref]


def fitted(value: Value, template: Value) -> Iterator[str]:
    """The operands that `value` puts in the holes of `template`."""
    if isinstance(template, Scalar):
        if not template.ref:
            yield operand(value, template.dtype)
    elif isinstance(template, Maybe) and value is template.absent:
        yield from ("zeroinitializer" for _ in holes(template))
    elif (inner := parts(template)) is not None:
        if isinstance(template, Maybe) and not (isinstance(value, Maybe) and value.absent is template.absent):
            value = Maybe(True, value, template.absent)
        for part, pattern in zip(parts(symbol(value)) or (), inner, strict=True):
            yield from fitted(part, pattern)


def filled(template: Value, name: Callable[[Scalar], str]) -> Value:
    def fill(each: Value) -> Value:
        return replace(each, ref=name(each)) if isinstance(each, Scalar) and not each.ref else each

    return mapped(template, fill)


def joined(values: Sequence[Value]) -> Value:
    try:
        return reduce(join, values)
    except RefusalError as refusal:
        return Conflict(str(refusal))


def phi(dtype: str, operands: Sequence[str], edges: Sequence[Edge]) -> str:
    pairs = (f"[{each}, %{path.block.label}]" for each, path in zip(operands, edges, strict=True))
    return f"phi {dtype} {', '.join(pairs)}"


def columns(name: str, template: Value, edges: Sequence[Edge]) -> Iterator[tuple[str, ...]]:
    """For each hole of a variable's template, its operand on each edge."""
    rows = []
    for path in edges:
        enter(path.block)
        rows.append(list(fitted(path.values.get(name, UNSET), template)))
    return zip(*rows, strict=True)


def meet(edges: Sequence[Edge], wanted: frozenset[str] | None = None) -> dict[str, Value]:
    """Go on from where the edges meet, and return their values there: all, or those that are `wanted`."""
    routine = active().routine
    if not edges:
        raise UnreachableError
    if len(edges) == 1:
        routine.block, routine.top = edges[0].block, edges[0].top
        return dict(edges[0].values)
    block, merged = new_block(), {}
    for name in dict.fromkeys(name for path in edges for name in path.values):
        values = [path.values.get(name, UNSET) for path in edges]
        if all(value is values[0] for value in values):
            merged[name] = values[0]
        elif wanted is None or name in wanted:
            merged[name] = _merged(name, joined(values), edges, block)
    for path in edges:
        enter(path.block)
        jump(block)
    enter(block)
    tops = [path.top for path in edges]
    routine.top = tops[0] if len(set(tops)) == 1 else emit(phi("ptr", tops, edges))
    return merged


def _merged(name: str, template: Value, edges: Sequence[Edge], block: Block) -> Value:
    operands = columns(name, template, edges)
    enter(block)
    return filled(template, lambda each: emit(phi(llvm_type(each.dtype), next(operands), edges)))


def branches(condition: Value, *arms: Callable[[], dict[str, Value]]) -> list[Edge]:
    """Compile one arm for a true `condition` and one for a false. Return the edges of those that go on."""
    routine, edges = active().routine, []
    top = routine.top
    ways = (
        [(routine.block, arms[not condition])]
        if is_known(condition)
        else zip(fork(condition.ref), arms, strict=True)
    )
    for block, arm in ways:
        routine.block, routine.top = block, top
        with suppress(UnreachableError):
            edges.append(edge(arm()))
    return edges


def settled(value: Value, what: str) -> Value:
    if isinstance(value, Conflict):
        raise RefusalError(f"{what} {value.cause}")
    return value


def choose(condition: Value, yes: Callable[[], Value], no: Callable[[], Value]) -> Value:
    return settled(meet(branches(condition, lambda: {"": yes()}, lambda: {"": no()}))[""], "the value")
