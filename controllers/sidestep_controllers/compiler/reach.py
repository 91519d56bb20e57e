"""What a function's machine code depends on: the functions it calls and the constants it reads."""

import enum
import hashlib
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("builtins", "math", "cmath", "numpy", "numba", "operator", "random")


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def reached(function: FunctionType) -> list[Any]:
    """`function`, and every global, default and closed-over value that it can reach, in a fixed order."""
    found: dict[int, Any] = {}

    def visit(value: Any, names: list[str]) -> None:
        value = getattr(value, "py_func", value)  # what a Numba dispatcher wraps
        if isinstance(value, ModuleType):
            if value.__name__.split(".")[0] not in _LIBRARIES:
                for name in names:
                    if name in vars(value):
                        visit(vars(value)[name], [other for other in names if other != name])
        elif not isinstance(value, FunctionType):
            found[-len(found) - 1] = value
        elif id(value) not in found and value.__module__.split(".")[0] not in _LIBRARIES:
            found[id(value)] = value
            used = [name for code in _codes(value.__code__) for name in code.co_names]
            inner = [value.__globals__[name] for name in used if name in value.__globals__]
            inner += [cell.cell_contents for cell in value.__closure__ or ()]
            for each in [*inner, *(value.__defaults__ or ())]:
                visit(each, used)

    visit(function, [])
    return list(found.values())


def fingerprint(values: list[Any]) -> str:
    """A hash that changes with any of `values`, but not with comments, line numbers or addresses."""
    digest = hashlib.sha256()
    for value in values:
        parts: Any = value
        if isinstance(value, FunctionType):
            parts = [
                (code.co_code, code.co_names, [c for c in code.co_consts if not isinstance(c, CodeType)])
                for code in _codes(value.__code__)
            ]
        elif isinstance(value, enum.EnumMeta):
            parts = list(value)
        elif isinstance(value, np.ndarray):
            parts = (value.dtype, value.shape, value.tobytes())
        with np.printoptions(threshold=2**62, floatmode="unique"):
            digest.update(repr(parts).encode())
    return digest.hexdigest()[:32]
