"""Three-vectors as tuples, which compiled code keeps in registers and never allocates.

Every function takes tuples or arrays of three, and runs as plain Python too.
"""

import functools
import math
import sys
from collections.abc import Callable
from types import FunctionType
from typing import Any, overload

type Vector = tuple[float, float, float]
type VectorLike = Any
type Record = Any  # a NumPy record, whose fields mypy cannot see

_UNKNOWN_TO_NUMBA: list[FunctionType] = []


@overload
def kernel[Code: Callable[..., Any]](code: Code, /) -> Code: ...
@overload
def kernel[Code: Callable[..., Any]](*, vectorised: bool) -> Callable[[Code], Code]: ...
def kernel(code: Any = None, /, *, vectorised: bool = False) -> Any:
    """Mark a function, or a class with its own methods and properties, as trusted when it is compiled.

    Its indexes into the project's own arrays are not checked, and its loops are not timed. A `vectorised`
    one promises finite numbers and lets its sums be reordered. Called from Python, it stays plain Python.

    A user's own Numba code may call one too. A controller must not wait for Numba's import, so Numba learns
    of all kernels whenever one is marked after something else has imported it.
    """
    if code is None:
        return functools.partial(kernel, vectorised=vectorised)
    for member in vars(code).values() if isinstance(code, type) else ():
        inner = (
            (member.fget, member.fset)
            if isinstance(member, property)
            else (getattr(member, "__func__", member),)
        )
        for function in inner:
            if isinstance(function, FunctionType):
                vars(function).setdefault("__kernel__", vectorised)
    if isinstance(code, FunctionType) and code.__name__ == code.__qualname__:
        _UNKNOWN_TO_NUMBA.append(code)
    while _UNKNOWN_TO_NUMBA and "numba" in sys.modules:
        from sidestep_description.jit import make_callable

        make_callable(_UNKNOWN_TO_NUMBA.pop())
    code.__kernel__ = vectorised
    return code


@kernel
def vector(a: VectorLike) -> Vector:
    return a[0], a[1], a[2]


@kernel
def store(target: Any, a: VectorLike) -> None:
    target[0], target[1], target[2] = a[0], a[1], a[2]


@kernel
def add(a: VectorLike, b: VectorLike) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@kernel
def subtract(a: VectorLike, b: VectorLike) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def scale(a: VectorLike, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@kernel
def dot(a: VectorLike, b: VectorLike) -> float:
    product: float = a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
    return product


@kernel
def cross(a: VectorLike, b: VectorLike) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def norm(a: VectorLike) -> float:
    return math.sqrt(dot(a, a))


@kernel
def unit(a: VectorLike) -> Vector:
    """a / |a|, or zero if `a` has no length."""
    length = norm(a)
    return scale(a, 1.0 / length if length > 1e-12 else 0.0)


@kernel
def rotate(rotation: Any, a: VectorLike) -> Vector:
    """R·a for a (3, 3) array R."""
    return (
        rotation[0, 0] * a[0] + rotation[0, 1] * a[1] + rotation[0, 2] * a[2],
        rotation[1, 0] * a[0] + rotation[1, 1] * a[1] + rotation[1, 2] * a[2],
        rotation[2, 0] * a[0] + rotation[2, 1] * a[1] + rotation[2, 2] * a[2],
    )


@kernel
def unrotate(rotation: Any, a: VectorLike) -> Vector:
    """Rᵀ·a for a (3, 3) array R."""
    return add(add(scale(rotation[0], a[0]), scale(rotation[1], a[1])), scale(rotation[2], a[2]))


@kernel
def shortened(a: VectorLike, most: float) -> Vector:
    """`a`, or if it is longer than `most`, that much of it."""
    length = norm(a)
    return scale(a, most / length if length > most else 1.0)
