"""Finding a target's corners in a grey image. It calls only what both OpenCV 4.10 and 5 have."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from sidestep_description.common import Array
from sidestep_vision.calibration.target import Target

_ENOUGH = 12  # corners of squares; with fewer, the markers' corners, which are less exact, count too
_UNTIL = (cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 50, 0.005)


@dataclass(frozen=True, eq=False)
class Corners:
    points: Array  # (n, 3), m, in the target's frame
    pixels: Array  # (n, 2)


def find_corners(grey: Any, target: Target) -> Corners | None:
    """None unless at least four corners of squares are found."""
    detector = cv2.aruco.ArucoDetector(target.board().getDictionary(), cv2.aruco.DetectorParameters())
    outlines, ids, _ = detector.detectMarkers(grey)
    if ids is None or len(ids) < 2:
        return None
    outlines, ids = tuple(np.reshape(outline, (1, 4, 2)) for outline in outlines), np.reshape(ids, (-1, 1))
    for board in _boards(grey, target, outlines, ids):
        pixels, numbers, _, _ = cv2.aruco.CharucoDetector(board).detectBoard(grey, None, None, outlines, ids)
        if numbers is not None and len(numbers) >= 4:
            break
    else:
        return None
    places = dict(zip(np.ravel(board.getIds()).tolist(), board.getObjPoints(), strict=True))
    markers = [(places[n], o[0]) for n, o in zip(ids.ravel().tolist(), outlines, strict=True) if n in places]
    # A window must not reach the next edge: a marker is (square − marker)/2 from its square's.
    side = float(np.median([np.linalg.norm(np.diff(o, axis=0), axis=1).min() for _, o in markers]))
    window = 0.8 * side * (target.square - target.marker) / (2 * target.marker)
    points = target.centred(np.reshape(board.getChessboardCorners(), (-1, 3))[numbers.ravel().astype(int)])
    corners = _sharpened(grey, pixels, window)
    if len(points) < _ENOUGH:
        points = np.vstack([points, target.centred([place for place, _ in markers])])
        outer = _sharpened(grey, [outline for _, outline in markers], min(window, side / 8))
        corners = np.vstack([corners, _at_true_size(outer, points[len(corners) :])])
    return Corners(points, corners)


def _boards(grey: Any, target: Target, outlines: Any, ids: Any) -> Iterator[Any]:
    """The boards that the target may be: a diamond has any four markers."""
    yield target.board()
    if target.rows % 2 == 0:
        yield target.board(legacy=True)
    if target.is_diamond:
        detector = cv2.aruco.CharucoDetector(target.board())
        diamonds = detector.detectDiamonds(grey, None, None, outlines, ids)[1]
        if diamonds is not None and len(diamonds) == 1:
            yield replace(target, ids=tuple(np.ravel(diamonds).tolist())).board()


def _sharpened(grey: Any, pixels: Any, window: float) -> Array:
    half = int(min(max(round(window), 2), 10))
    start = np.array(pixels, np.float32).reshape(-1, 1, 2)
    return np.asarray(cv2.cornerSubPix(grey, start, (half, half), (-1, -1), _UNTIL), float).reshape(-1, 2)


def _at_true_size(pixels: Array, points: Array) -> Array:
    """Blur draws a black square's corners inwards, but leaves its middle. Undo that with one factor."""
    outlines = pixels.reshape(-1, 4, 2)
    middles = outlines.mean(1, keepdims=True)
    for _ in range(4 * (len(outlines) > 2)):
        homography = cv2.findHomography(points[:, :2], outlines.reshape(-1, 2))[0]
        if homography is None:
            break
        expected = cv2.perspectiveTransform(points[None, :, :2], homography).reshape(-1, 4, 2)
        spokes = outlines - middles
        factor = ((expected - expected.mean(1, keepdims=True)) * spokes).sum() / np.square(spokes).sum()
        outlines = middles + factor * spokes
    return outlines.reshape(-1, 2)
