"""What a function's machine code depends on: the functions, classes and constants that it can reach."""

import dataclasses
import enum
import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

_LIBRARIES = {"numpy", "numba", "scipy", "pydantic", *sys.stdlib_module_names} - {"__main__"}
_NEVER_COMPILED = ("__repr__", "__hash__", "__setattr__", "__delattr__", "__annotate__", "__annotate_func__")
_PLAIN = (int, float, complex, str, bytes, range, slice, np.generic, np.dtype, np.finfo, np.iinfo, enum.Enum)


def from_library(value: Any) -> bool:
    """Whether a module, class or function is one whose source is never compiled."""
    if isinstance(value, type) and dataclasses.is_dataclass(value):
        return False  # make_dataclass files its classes under `types`
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", None)
    return str(name).split(".")[0] in _LIBRARIES


def unwrapped(value: Any) -> Any:
    """The Python function behind one of Numba's decorators."""
    if not any(cls.__module__.startswith("numba.") for cls in type(value).__mro__):
        return value
    return getattr(getattr(value, "_dispatcher", value), "py_func", getattr(value, "_pyfunc", value))


def is_generated(function: Any) -> bool:
    """Whether this is no method that someone wrote, but `object`'s or a dataclass's own."""
    return not isinstance(function, FunctionType) or function.__code__.co_filename == "<string>"


def codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def closed_over(function: FunctionType) -> dict[str, Any]:
    """The variables of outer functions that it reads, of those that have a value."""
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            values[name] = cell.cell_contents
    return values


def _members(cls: type) -> Iterator[Any]:
    yield cls.__bases__
    if issubclass(cls, tuple):
        yield getattr(cls.__new__, "__defaults__", None)
    for name, member in vars(cls).items():
        special = name.startswith("__") and (name in _NEVER_COMPILED or is_generated(member))
        if not special:
            yield name, member
    for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
        yield field.name, str(field.type), field.default, field.default_factory, field.init, field.kw_only


def _held(value: Any, names: list[str]) -> list[Any]:
    """What code that uses these `names` can get from `value`."""
    if isinstance(value, tuple | list):
        return [type(value), *value]
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, enum.Enum):
        return [type(value), *(each for name, each in vars(value).items() if not name.startswith("__"))]
    if isinstance(value, SimpleNamespace):
        return list(vars(value).items())
    if from_library(value):
        return []
    if isinstance(value, ModuleType):
        return [vars(value)[name] for name in names if name in vars(value)]
    if isinstance(value, type):
        return list(_members(value))
    if dataclasses.is_dataclass(value):
        return [type(value), *(getattr(value, field.name) for field in dataclasses.fields(value))]
    if isinstance(value, FunctionType):
        inner = [value.__globals__[name] for name in names if name in value.__globals__]
        inner += closed_over(value).values()
        return [*inner, *(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).items()]
    return []


def reached(function: FunctionType) -> list[Any]:
    """`function`, and every global, default, member and closed-over value that it can reach, in order."""
    found: list[Any] = []
    seen: dict[Any, int] = {}

    def visit(value: Any, names: list[str]) -> None:
        value = unwrapped(value)
        if isinstance(value, FunctionType | type | ModuleType | enum.Enum):
            key = (id(value), *names) if isinstance(value, ModuleType) else id(value)
            if key in seen:
                found.append(f"as {seen[key]}")
                return
            seen[key] = len(found)
        found.append(value)
        if isinstance(value, FunctionType):
            names = list(dict.fromkeys(name for code in codes(value.__code__) for name in code.co_names))
        for each in _held(value, names):
            visit(each, names)

    visit(function, [])
    return found


def functions_reached(function: FunctionType) -> list[FunctionType]:
    return [each for each in reached(function) if isinstance(each, FunctionType) and not from_library(each)]


def instructions(function: CodeType) -> list[Any]:
    """All that decides what a function does, and which of its own lines does it."""
    return [
        (
            (code.co_code, code.co_names, code.co_varnames, code.co_freevars, code.co_exceptiontable),
            (code.co_argcount, code.co_kwonlyargcount, code.co_flags & 0xFF),
            [_constant(each) for each in code.co_consts if not isinstance(each, CodeType)],
            [(start, line - function.co_firstlineno) for start, _, line in code.co_lines() if line],
        )
        for code in codes(function)
    ]


def _constant(value: Any) -> Any:
    return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)


def _identity(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.void):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, tuple | list):
        return len(value)
    if value is None or isinstance(value, _PLAIN):
        return value
    if from_library(value) or (
        from_library(type(value)) and not isinstance(value, FunctionType | type | ModuleType)
    ):
        return getattr(value, "__module__", None), getattr(value, "__name__", type(value).__name__)
    if isinstance(value, FunctionType):
        return instructions(value.__code__), vars(value).get("__kernel__")
    if isinstance(value, type):
        return value.__name__, vars(value).get("__kernel__")
    return type(value).__name__


def fingerprint(values: list[Any]) -> str:
    """A hash that changes with any of `values`, but not with a function's file or its place there."""
    digest = hashlib.sha256()
    with np.printoptions(threshold=2**62, floatmode="unique"):
        for value in values:
            digest.update(repr(_identity(value)).encode() + b"\0")
    return digest.hexdigest()[:32]
