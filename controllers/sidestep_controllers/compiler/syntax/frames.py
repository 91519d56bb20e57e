"""A function's variables while it is being compiled, and the Python objects that it reads."""

import builtins
import dataclasses
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import ModuleType

import numpy as np

from sidestep_controllers.compiler.codegen.control import check, fail
from sidestep_controllers.compiler.codegen.memory import constant_array, load
from sidestep_controllers.compiler.codegen.merging import Edge, branches, meet, settled
from sidestep_controllers.compiler.codegen.scalars import CONSTANTS, cast, kind
from sidestep_controllers.compiler.codegen.unit import Place, RefusalError, Value, active
from sidestep_controllers.compiler.codegen.values import (
    UNSET,
    Instance,
    Local,
    Maybe,
    describe,
    present,
    rebuilt,
    within,
)
from sidestep_controllers.compiler.library import complexes
from sidestep_controllers.compiler.syntax.source import Source
from sidestep_description.caching import closed_over, from_library, unwrapped
from sidestep_description.common import suggest

RESULT = ""  # the name under which an edge carries an expression's value


@dataclass
class Loop:
    breaks: list[Edge] = field(default_factory=list)
    continues: list[Edge] = field(default_factory=list)
    awaits_value: bool = False  # a variable that it assigns is None so far


@dataclass
class Frame(Place):
    source: Source
    variables: dict[str, Value]
    outer: "Frame | None" = None  # the function that this one is defined in
    building: str | None = None  # in a constructor, the name of `self`
    returns: list[Edge] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)

    def read(self, name: str) -> Value:
        if name not in self.variables and name not in self.source.variables:
            return self.outer.read(name) if self.outer else adopted(self._outside(name))
        value = settled(self.variables.get(name, UNSET), name)
        cause = f"UnboundLocalError: {name} is read before it is given a value"
        if value is UNSET:
            fail(cause)
        if isinstance(value, Maybe) and value.absent is UNSET:
            check(value.present, cause)
            return value.value
        return value

    def inner(self, source: Source, variables: dict[str, Value]) -> "Frame":
        """The scope of a function or a comprehension that is written in this one."""
        return Frame(self.function, self.trusted, self.vectorised, self.line, source, variables, self)

    def _outside(self, name: str) -> object:
        function = self.function
        is_free = name in function.__code__.co_freevars
        for scope in [closed_over(function)] if is_free else [function.__globals__, vars(builtins)]:
            if name in scope:
                return scope[name]
        known = [*self.variables, *(each for each in function.__globals__ if not each.startswith("__"))]
        raise RefusalError(f"{name} is not defined; {suggest(name, known)}")

    def either(
        self, condition: Value, *arms: Callable[[], Value], live: frozenset[str] | None = None
    ) -> Value:
        """Compile an arm for a true `condition` and one for a false; merge their values and variables."""
        before = self.variables

        def run(arm: Callable[[], Value]) -> dict[str, Value]:
            self.variables = dict(before)
            value = arm()
            return self.variables | {RESULT: value}

        self.variables = meet(branches(condition, lambda: run(arms[0]), lambda: run(arms[1])), live)
        return settled(self.variables.pop(RESULT, None), "the value")


@contextmanager
def entered(frame: Frame) -> Iterator[None]:
    """What is compiled inside is at this frame's line. An error is told the places that it came through."""
    places = active().places
    places.append(frame)
    try:
        yield
    except Exception as error:
        vars(error).setdefault("places", [dataclasses.replace(each) for each in places])
        raise
    finally:
        places.pop()


@dataclass(frozen=True, eq=False)
class Closure(Local):
    """A function that is defined inside compiled code."""

    source: Source
    outer: Frame
    defaults: dict[str, Value]


def needed(value: Value) -> Value:
    """`value`, for an operation that None cannot take part in."""
    frames = (each for each in active().places if isinstance(each, Frame))
    if value is None and any(loop.awaits_value for frame in frames for loop in frame.loops):
        fail("TypeError: a value is None where one is needed")
    return present(value)


def without_modules(value: Value) -> Value:
    """The cache's key holds a module's member only if one function names both."""
    if any(isinstance(each, ModuleType) and not from_library(each) for each in within(value)):
        raise RefusalError("a module cannot be passed on; name it where it is used, or pass what is needed")
    return value


def adopted(constant: object) -> Value:
    """A Python object as a value. Compiled code has a copy, and cannot change it."""
    if isinstance(constant, np.ndarray) and type(constant) not in (np.ndarray, np.recarray, np.memmap):
        raise RefusalError(
            f"{describe(constant)} has its own arithmetic; make it a plain array with np.array"
        )
    if isinstance(constant, np.ndarray | np.void):
        array = constant_array(np.asarray(constant))
        return array if array.shape else load(array, ())
    if isinstance(constant, np.generic) and isinstance(constant, CONSTANTS):
        return cast(constant, kind(constant))
    if isinstance(constant, complex):
        return Instance(complexes.Complex, {"real": constant.real, "imag": constant.imag})
    if isinstance(constant, tuple | list) and constant is not sys.float_info:
        return rebuilt(constant, [adopted(each) for each in constant])
    if dataclasses.is_dataclass(constant) and not isinstance(constant, type):
        names = [each.name for each in dataclasses.fields(constant)]
        return Instance(type(constant), {name: adopted(getattr(constant, name)) for name in names})
    return unwrapped(constant)
