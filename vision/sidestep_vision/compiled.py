"""How the vision's kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Image: TypeAlias = NDArray[np.float32]
Labels: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]
Lens: TypeAlias = tuple[float, float, float, float]  # fx, fy, cx, cy

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use and cache on disk. No fast maths: NaN and infinity carry meaning here."""
    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: _Function) -> _Function:
    """For a small function that kernels call once a point: a call would count references to its arrays."""
    return cast(_Function, numba.njit(inline="always", error_model="numpy")(function))
