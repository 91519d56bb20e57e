"""What the vision's kernels are compiled by, and the types that they share."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from sidestep_description.jit import compiled, inlined

__all__ = ["Image", "Indices", "Labels", "Lens", "Mask", "compiled", "inlined"]

Image: TypeAlias = NDArray[np.float32]
Labels: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]
Indices: TypeAlias = NDArray[np.int64]
Lens: TypeAlias = tuple[float, float, float, float]  # fx, fy, cx, cy
