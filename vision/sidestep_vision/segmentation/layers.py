"""The thesis's three depth images: of the scene, of the workpieces and of the obstacles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_vision.camera import EMPTY
from sidestep_vision.compiled import Labels, compiled
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE, WORKPIECE


def layer(raw: NDArray[Any], labels: Labels, label: int) -> NDArray[Any]:
    """The pixels of `raw` (uint16 in mm, or float32 in m) that have `label`. No reading stays as it is.

    The other readings become no reading, except in the obstacles' image. There a ray that ends on the scene
    or a workpiece is empty (+inf or 65535), and one that ends on the arm is 0: it may hide something.
    """
    is_float = raw.dtype.kind == "f"
    empty, image = np.inf if is_float else EMPTY, raw.astype(raw.dtype.newbyteorder("="), order="C")
    blank, kind = np.nan if is_float and label != OBSTACLE else 0, image.dtype.type
    _keep(image.ravel(), labels.ravel(), label, kind(empty), kind(blank))
    return image


@compiled
def _keep(image: NDArray[Any], labels: Labels, label: int, empty: Any, blank: Any) -> None:
    for k in range(len(image)):
        if label == OBSTACLE and (labels[k] == SCENE or labels[k] == WORKPIECE):
            image[k] = empty
        elif labels[k] != label and 0 < image[k] < empty:
            image[k] = blank
