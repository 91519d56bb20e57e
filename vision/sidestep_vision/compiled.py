"""What the vision's kernels are compiled by, and the types that they share."""

import numpy as np
from numpy.typing import NDArray

from sidestep_description.jit import compiled, inlined

__all__ = ["Image", "Indices", "Labels", "Lens", "Mask", "compiled", "inlined"]

type Image = NDArray[np.float32]
type Labels = NDArray[np.uint8]
type Mask = NDArray[np.bool_]
type Indices = NDArray[np.int64]
type Lens = tuple[float, float, float, float]  # fx, fy, cx, cy
