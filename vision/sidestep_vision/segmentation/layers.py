"""The thesis's three depth images: of the scene, of the workpieces and of the obstacles."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_vision.camera import EMPTY
from sidestep_vision.compiled import Labels
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE, WORKPIECE


def layer(raw: NDArray[Any], labels: Labels, label: int) -> NDArray[Any]:
    """The pixels of `raw` (uint16 in mm, or float32 in m) that have `label`. No reading stays as it is.

    The other readings become no reading, except in the obstacles' image. There a ray that ends on the scene
    or a workpiece is empty (+inf or 65535), and one that ends on the arm is 0: it may hide something.
    """
    is_float = raw.dtype.kind == "f"
    empty, image = np.inf if is_float else EMPTY, raw.astype(raw.dtype.newbyteorder("="), order="C")
    others = (labels != label) & (image > 0) & (image < empty)
    np.putmask(image, others, np.nan if is_float and label != OBSTACLE else 0)
    if label == OBSTACLE:
        np.putmask(image, (labels == SCENE) | (labels == WORKPIECE), empty)
    return image
