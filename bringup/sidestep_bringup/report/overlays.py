"""Pictures that show how well a camera's pose fits its images."""

from typing import Any

import cv2
import numpy as np

from sidestep_bringup.report.frames import encode
from sidestep_bringup.report.plots import bgr
from sidestep_description.common import Array
from sidestep_vision.calibration import ArmView, Corners, Lens, allowance, inverse

_GREEN, _RED, _BLUE, _YELLOW = "#19c37d", "#f0262f", "#1769e0", "#ffd23c"
ARM = {
    "the model's outline": _YELLOW,
    "measured where expected": _GREEN,
    "measured further: the camera sees through the model": _RED,
    "measured nearer: something hides it": _BLUE,
}
TARGET = {"the arm's outline under this pose": _YELLOW, "corners found": _GREEN, "corners expected": _RED}
_WIDTH = 800  # pixels
_SHIFT = 4  # bits of a pixel, for drawing


def arm(view: ArmView, parent_from_optical: Array, tolerance: float) -> bytes:
    """The depth image in grey, tinted where the model puts the arm."""
    model, depth = view.draw(inverse(parent_from_optical))[0], view.depth
    shown = np.isfinite(model)
    distance = float(np.median(model[shown])) if shown.any() else 1.5
    grey = np.nan_to_num(np.clip(190 * distance / depth, 0, 255))
    image = np.repeat(grey[..., None], 3, axis=2)
    model[~shown] = np.nan
    gap = (depth - model) / allowance(model, tolerance)
    for where, colour in (
        (abs(gap) <= 1, _GREEN),
        (gap > 1, _RED),
        (gap < -1, _BLUE),
    ):
        image[where] = 0.4 * image[where] + 0.6 * np.array(bgr(colour))
    return encode(".jpg", _outlined(image.astype(np.uint8), shown))


def target(
    grey: Any,
    lens: Lens,
    corners: Corners,
    optical_from_target: Array,
    view: ArmView,
    parent_from_optical: Array,
) -> bytes:
    """The image with the target's corners, and the arm's outline as a check that the fit did not use."""
    shown = np.isfinite(view.draw(inverse(parent_from_optical))[0])
    image = _outlined(cv2.cvtColor(grey, cv2.COLOR_GRAY2BGR), shown)
    scale = image.shape[1] / grey.shape[1]
    expected = lens.project(optical_from_target, corners.points)
    for pixels, colour, radius, line in ((corners.pixels, _GREEN, 4, 1), (expected, _RED, 2, cv2.FILLED)):
        for u, v in (
            np.clip(((pixels + 0.5) * scale - 0.5) * 2**_SHIFT, -1e6, 1e6).round().astype(int).tolist()
        ):
            cv2.circle(image, (u, v), radius << _SHIFT, bgr(colour), line, cv2.LINE_AA, _SHIFT)
    return encode(".jpg", image)


def _outlined(image: Any, mask: Any) -> Any:
    scale = _WIDTH / max(image.shape[:2])
    size = max(1, round(image.shape[1] * scale)), max(1, round(image.shape[0] * scale))
    image = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    inside = (cv2.resize(mask.astype(np.float32), size) > 0.5).astype(np.uint8)
    contours = cv2.findContours(inside, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    return cv2.drawContours(image, contours, -1, bgr(_YELLOW), 1, cv2.LINE_AA)
