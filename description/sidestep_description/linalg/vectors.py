"""Three-vectors as tuples, which compiled code keeps in registers and never allocates.

Every function takes tuples or arrays of three, and runs as plain Python too.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

from numba.extending import register_jitable

Vector: TypeAlias = tuple[float, float, float]
VectorLike: TypeAlias = Any
Record: TypeAlias = Any  # a NumPy record, whose fields mypy cannot see

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Let compiled code call `function`. Called from Python, it stays plain Python."""
    return cast(_Function, register_jitable(function))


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
