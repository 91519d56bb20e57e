"""Labels from colour, and labels as colours."""

from collections.abc import Sequence

import cv2
import numpy as np

from sidestep_description.common import InputError
from sidestep_vision.compiled import Image, Labels
from sidestep_vision.segmentation.labels import NOTHING, OBSTACLE, SCENE

COLOURS = ("#182233", "#1769e0", "#b4bdca", "#0b9a5b", "#f08a24")  # of each label
BGR = np.array([list(bytes.fromhex(colour[1:]))[::-1] for colour in COLOURS], np.float32)


def colour_labels(depth: Image, bgr: Labels, low: Sequence[float], high: Sequence[float]) -> Labels:
    """The thesis's filter for simulations (section 7.2.3): what is green is an obstacle, and nothing else.

    The images must be aligned. `low` and `high` are a hue (degrees), a saturation and a value. A range of
    hues that starts above its end runs through red.
    """
    if bgr.shape[:2] != depth.shape:
        raise InputError(
            f"the colour image is {bgr.shape[1]}×{bgr.shape[0]} and the depth {depth.shape[1]}×"
            f"{depth.shape[0]}; align the depth to the colour"
        )
    hsv = cv2.cvtColor(bgr, cv2.COLOR_BGR2HSV)  # the hue in steps of 2°, and the rest up to 255
    vivid = cv2.inRange(hsv, (0, 255 * low[1], 255 * low[2]), (255, 255 * high[1], 255 * high[2]))
    above, below = hsv[..., 0] >= low[0] / 2, hsv[..., 0] <= high[0] / 2
    chosen = (above & below if low[0] <= high[0] else above | below) & (vivid > 0)
    labels = np.where(chosen, np.uint8(OBSTACLE), np.uint8(SCENE))
    labels[~((depth > 0) & (depth < np.inf))] = NOTHING
    return labels


def nearness(depth: Image) -> Image:
    """1 at about 1 m and nearer, and 0 from 6.5 m or with no reading."""
    return np.clip(1.3 / np.maximum(np.where(depth > 0, depth, np.inf), 0.1) - 0.2, 0, 1).astype(np.float32)


def overlay(depth: Image, labels: Labels) -> Labels:
    """(height, width, 3) BGR: each label's colour, darker with distance."""
    shaded: Labels = (BGR[labels] * (0.6 + 0.4 * nearness(depth)[..., None])).astype(np.uint8)
    return shaded
