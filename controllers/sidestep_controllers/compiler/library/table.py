"""The table of what compiles, and the advice for what does not.

An implementation runs at compile time: it takes values, writes instructions, and returns a value.
"""

import dataclasses
import inspect
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np

from sidestep_controllers.compiler.codegen.arrays import assign, shape_of
from sidestep_controllers.compiler.codegen.scalars import Scalar, kind
from sidestep_controllers.compiler.codegen.unit import NeedsConstantError, RefusalError, Value
from sidestep_controllers.compiler.codegen.values import (
    Array,
    Instance,
    Local,
    Node,
    describe,
    present,
    within,
)
from sidestep_description.caching import from_library

Implementation = Callable[..., Value]

FUNCTIONS: dict[Any, Implementation] = {}
METHODS: dict[str, Implementation] = {}  # of arrays
ATTRIBUTES: dict[str, Implementation] = {}

_GROWING = "a list cannot grow, so make an array of the full size and fill it"
_ADVICE = {
    "print": "log a signal instead",
    "JoinedStr": "text is only for `raise`",
    "random": "use a constant table of numbers",
    "scipy": "use np.linalg",
    "time": "use the cycle's own time",
    "list": _GROWING,
    "einsum": "use @, * and sum",
    "tensordot": "use @",
    "eig": "use eigh, for a symmetric matrix",
    "eigvals": "use eigvalsh, for a symmetric matrix",
    "as_strided": "use slices",
    "try": "test for the case with `if`",
    "import": "import at the top of the file",
    "class": "define it at the top of the file",
    "global": "keep what must last in the law's state",
    "nonlocal": "return the value",
    "Yield": "return an array",
    **dict.fromkeys(
        ("dict", "Dict", "DictComp", "set", "Set", "SetComp"), "use a tuple, an array or a dataclass"
    ),
}


@dataclass(frozen=True, eq=False)
class Gathered(Local):
    """A comprehension whose length is not known. It is no array to operators, as a list is none."""

    array: Array


def implements[Decorated: Implementation](
    *functions: Any, method: str = ""
) -> Callable[[Decorated], Decorated]:
    def register(implementation: Decorated) -> Decorated:
        FUNCTIONS.update(dict.fromkeys([*functions, implementation], implementation))
        METHODS.update(dict.fromkeys(method.split(), implementation))
        return implementation

    return register


def if_there(module: Any, name: str) -> list[Any]:
    """For a function that NumPy 1.26 lacks."""
    return [getattr(module, name)] if hasattr(module, name) else []


def implementation(function: Value) -> Implementation | None:
    if (getattr(function, "__module__", None) or "").startswith("numba."):
        name = getattr(function, "name", None) or getattr(function, "__name__", "")
        function = {"prange": range, "literal_unroll": tuple}.get(name) or np.sctypeDict.get(name)
    return FUNCTIONS.get(function) if isinstance(function, Hashable) and callable(function) else None


def unsupported(what: str, *topics: str) -> RefusalError:
    advice = next(
        (_ADVICE[topic] for topic in topics if topic in _ADVICE), "docs/reference/numpy.md lists what is"
    )
    return RefusalError(f"{what} is not supported; {advice}")


def refuse_foreign(function: Value, name: str) -> None:
    """Refuse to call what is not in the table, unless its source can be compiled."""
    if isinstance(function, Local) or (isinstance(function, Instance) and "__call__" in dir(function.cls)):
        return
    if not callable(function):
        raise RefusalError(f"{name} is {describe(function)}, and cannot be called; leave out the brackets")
    if isinstance(function, FunctionType) and not from_library(function):
        return
    if isinstance(function, type) and (dataclasses.is_dataclass(function) or hasattr(function, "_fields")):
        return
    if isinstance(function, type) and not from_library(function):
        raise RefusalError(f"{name} cannot be made here; make it a dataclass, or use a number")
    module = getattr(function, "__module__", None) or type(getattr(function, "__self__", None)).__module__
    raise unsupported(name, getattr(function, "__name__", ""), *module.replace("_", "").split("."))


def constant(value: Value, what: str) -> Any:
    if any(isinstance(each, Scalar | Node) for each in within(value)):
        raise NeedsConstantError(f"{what} must be a constant; write its value here")
    return value


def update(target: Value, value: Value) -> Array:
    """target[...] = value, for `out=` and `+=`, which do not round."""
    if not isinstance(target, Array):
        raise RefusalError(f"the result cannot be put in {describe(target)}; give an array")
    if len(shape_of(value)) > len(target.shape):
        raise RefusalError(f"{describe(value)} does not fit in {describe(target)}; write x = x + y")
    if target.writable and not np.can_cast(kind(value), target.dtype, "same_kind"):
        raise RefusalError(f"{describe(target)} cannot hold {kind(value)} numbers; make it with floats")
    assign(target, value)
    return target


def call_library(function: Value, arguments: Sequence[Value], keywords: dict[str, Value]) -> Value:
    found = implementation(function)
    assert found is not None
    out = keywords.pop("out", None)
    if isinstance(function, np.ufunc) and len(arguments) == function.nin + 1:
        *arguments, out = arguments
    if function is not isinstance:
        arguments = [each.array if isinstance(each, Gathered) else present(each) for each in arguments]
    keywords = {name: present(each) for name, each in keywords.items()}
    try:
        inspect.signature(found).bind(*arguments, **keywords)
    except TypeError as error:
        name = getattr(function, "__name__", "it").strip("_")
        wanted = ", ".join(inspect.signature(found).parameters)
        raise RefusalError(f"{name}: {error}; compiled, it takes {wanted}") from None
    result = found(*arguments, **keywords)
    return result if out is None else update(present(out), result)
