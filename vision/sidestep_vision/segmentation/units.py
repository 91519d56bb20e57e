"""Depth images in another unit than was assumed."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_vision.compiled import Image
from sidestep_vision.segmentation.robot_filter import ArmImage

# How many times too far the units in use read: 0.25, 0.2, 0.125 and 0.1 mm taken for millimetres, centimetres
# and millimetres taken for metres, and the reverse.
_FACTORS = np.array([4, 5, 8, 10, 100, 1000, 0.1, 0.01, 0.001])
_NEAR_FACTOR = 0.1  # in the logarithm; the padding's front is a little before the arm
_LEAST_SHARE = 0.3  # of the readings within the padded outline
_RANGE = (0.02, 100.0)  # m; no camera's median reading is outside it
WRONG_UNIT = "the depth's unit is likely wrong. Set the depth scale, in metres for each unit of the image"


def wrong_unit(depth: Image, arm: ArmImage) -> str:
    """The fault, or "". Ask only while the arm has not been found: a hand at the lens also reads too near."""
    step = max(1, round(np.sqrt(depth.size / 20_000)))
    readings, front = depth[::step, ::step], arm.front[::step, ::step]
    read = (readings > 0) & (readings < np.inf)
    ratios = np.log(readings[read & (front < np.inf)] / front[read & (front < np.inf)])
    votes = (np.abs(ratios[:, None] - np.log(_FACTORS)) < _NEAR_FACTOR).sum(axis=0)
    if votes.max() > max(_LEAST_SHARE * len(ratios), 20):
        factor, distance = _FACTORS[votes.argmax()], np.median(front[front < np.inf])
        # A camera that has moved sees a wall where the arm should be, but also things as near as the arm.
        if factor < 1 or np.mean(readings[read] < 1.5 * distance) < 0.002:
            return f"reads about {factor:g} times the arm's distance, so {WRONG_UNIT}"
    middle = float(np.median(readings[read])) if read.sum() > 20 else 1.0
    return "" if _RANGE[0] < middle < _RANGE[1] else f"reads depths of about {middle:.3g} m, so {WRONG_UNIT}"


def unit_by_range(depth: NDArray[Any], distance: float) -> str:
    """As `wrong_unit`, with no more known than that the arm should be in view, about `distance` m away."""
    readings = depth[(depth > 0) & (depth < np.inf)]
    if not len(readings) or np.mean((readings > distance / 3) & (readings < 2 * distance + 0.5)) > 0.001:
        return ""
    usual = np.median(readings)
    return f"reads nothing near the arm's {distance:.1f} m, but about {usual:.3g} m, so {WRONG_UNIT}"
