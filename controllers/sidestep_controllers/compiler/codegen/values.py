"""Values that are made of numbers and addresses. They exist at compile time only, and cost nothing."""

import enum
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from sidestep_controllers.compiler.codegen.control import check
from sidestep_controllers.compiler.codegen.scalars import Kind, Scalar, is_number, kind
from sidestep_controllers.compiler.codegen.unit import Value
from sidestep_description.caching import is_generated

# An array's `roots` say whose memory it may be: a Site's, a record field's by its name, or one of these.
CALLERS, ANYONES = "<caller>", "<anyone>"
_WORDS = {"Record": "record", "Walk": "range", "Symbol": "str", "Closure": "function", "Gathered": "list"}


class Node:
    """A value with `parts` that may differ at run time, and a `form` that may not."""

    @property
    def form(self) -> Any:
        raise NotImplementedError

    @property
    def parts(self) -> tuple[Value, ...]:
        raise NotImplementedError

    def rebuilt(self, parts: Sequence[Value]) -> Self:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class Array(Node):
    dtype: Kind
    data: Scalar
    shape: tuple[Value, ...]
    strides: tuple[Value, ...]  # in elements
    roots: frozenset[Any]
    writable: bool = True
    checked: bool = False  # it has come from untrusted code, so even a kernel checks indexes into it

    @property
    def form(self) -> Any:
        return self.dtype, len(self.shape), self.writable, self.checked

    @property
    def parts(self) -> tuple[Value, ...]:
        return self.data, *self.shape, *self.strides

    def rebuilt(self, parts: Sequence[Value]) -> Self:
        middle = 1 + len(self.shape)
        return replace(self, data=parts[0], shape=tuple(parts[1:middle]), strides=tuple(parts[middle:]))


@dataclass(frozen=True, eq=False)
class Formula:
    """An array that is not stored yet, so that a whole expression becomes one loop."""

    dtype: Kind
    shape: tuple[Value, ...]
    element: Callable[[Sequence[Value]], Value]
    in_step: tuple[Array, ...] = ()  # the arrays that it reads at the element's own index
    elsewhere: tuple[Array, ...] = ()


@dataclass(frozen=True, eq=False)
class Record(Node):
    dtype: Kind
    data: Scalar
    writable: bool = True
    alone: bool = True  # it is no element of an array, so no array overlaps its numbers

    @property
    def form(self) -> Any:
        return self.dtype, self.writable, self.alone

    @property
    def parts(self) -> tuple[Value, ...]:
        return (self.data,)

    def rebuilt(self, parts: Sequence[Value]) -> Self:
        return replace(self, data=parts[0])


@dataclass(frozen=True, eq=False)
class Instance(Node):
    cls: type
    fields: dict[str, Value]

    @property
    def form(self) -> Any:
        return self.cls, *self.fields

    @property
    def parts(self) -> tuple[Value, ...]:
        return tuple(self.fields.values())

    def rebuilt(self, parts: Sequence[Value]) -> Self:
        return replace(self, fields=dict(zip(self.fields, parts, strict=True)))


class Unset(enum.Enum):
    UNSET = "a variable that has no value"


UNSET = Unset.UNSET


@dataclass(frozen=True, eq=False)
class Maybe(Node):
    """`value` if `present`, and else `absent`, which is None or UNSET."""

    present: Value
    value: Value
    absent: Unset | None

    @property
    def form(self) -> Any:
        return self.absent

    @property
    def parts(self) -> tuple[Value, ...]:
        return self.present, self.value

    def rebuilt(self, parts: Sequence[Value]) -> Self:
        return replace(self, present=parts[0], value=parts[1])


@dataclass(frozen=True, eq=False)
class Symbol(Node):
    """One of several strings or members of an Enum, by its number in the unit, which is odd if it is true."""

    number: Value

    @property
    def form(self) -> Any:
        return None

    @property
    def parts(self) -> tuple[Value, ...]:
        return (self.number,)

    def rebuilt(self, parts: Sequence[Value]) -> Self:
        return replace(self, number=parts[0])


class Local:
    """A value that means something only inside the routine that made it."""


@dataclass(frozen=True, eq=False)
class Walk(Local):
    """What a loop can go over."""

    length: Value
    item: Callable[[Value], Value]


@dataclass(frozen=True, eq=False)
class Method(Local):
    function: Value
    owner: Value


def parts(value: Value) -> Sequence[Value] | None:
    if isinstance(value, Node):
        return value.parts
    return tuple(value) if isinstance(value, tuple | list) else None


def rebuilt(value: Value, new: Sequence[Value]) -> Value:
    if isinstance(value, Node):
        return value.rebuilt(new)
    return tuple.__new__(type(value), new) if isinstance(value, tuple) else list(new)


def within(value: Value) -> Iterator[Value]:
    """`value` and all that it is made of."""
    yield value
    for part in parts(value) or ():
        yield from within(part)


def mapped(value: Value, change: Callable[[Value], Value]) -> Value:
    """`value` with `change` made to each of its parts, and then to itself."""
    inner = parts(value)
    return change(value if inner is None else rebuilt(value, [mapped(part, change) for part in inner]))


def own_method(value: Value, name: str) -> Value:
    """The method of this name that someone wrote for a dataclass or a named tuple, or else None."""
    cls = value.cls if isinstance(value, Instance) else type(value) if isinstance(value, tuple) else object
    method = getattr(cls, name, None)
    return None if is_generated(method) else method


def is_private(cls: type, name: str) -> bool:
    """Whether only kernels may use this member of a class."""
    scopes = (vars(base) for base in cls.__mro__ if "__kernel__" in vars(base))
    return name.startswith("_") and any(
        name in own or name in own.get("__dataclass_fields__", ()) for own in scopes
    )


def marked(value: Value, checked: bool) -> Value:
    """`value`, with `checked` set on each array that untrusted code could have put in it."""
    if isinstance(value, Array):
        return replace(value, checked=checked)
    if isinstance(value, Instance):
        own = value.fields.items()
        return value.rebuilt(
            [each if is_private(value.cls, name) else marked(each, checked) for name, each in own]
        )
    inner = parts(value)
    return value if inner is None else rebuilt(value, [marked(part, checked) for part in inner])


def roots_of(value: Value) -> frozenset[Any]:
    return frozenset(root for each in within(value) if isinstance(each, Array) for root in each.roots)


def present(value: Value) -> Value:
    """`value`, which must not be None at run time."""
    if not isinstance(value, Maybe):
        return value
    check(value.present, "TypeError: a value is None where one is needed")
    return value.value


def describe(value: Value) -> str:
    """What a value is, for a message."""
    if isinstance(value, Array | Formula):
        return f"a {len(value.shape)}-D array of {'records' if value.dtype.names else value.dtype}"
    if is_number(value):
        return {"f": "a float", "b": "a bool"}.get(kind(value).kind, "an int")
    if isinstance(value, tuple | list):
        return f"a {type(value).__name__} of {len(value)}"
    if isinstance(value, Maybe):
        return describe(value.value)
    if value is None:
        return "None"
    if callable(value) or isinstance(value, Method):
        return "a class" if isinstance(value, type) else "a function"
    name = (value.cls if isinstance(value, Instance) else type(value)).__name__
    name = _WORDS.get(name, name)
    return f"{'an' if name[0] in 'AEIOUaeiou' else 'a'} {name}"
