"""A stereo camera's fringes: depth that it invents beside the arm, where only one of its imagers sees."""

import cv2
import numpy as np

from sidestep_vision.compiled import Image, Indices, Labels, Mask, compiled
from sidestep_vision.segmentation.labels import NOTHING, OBSTACLE, ROBOT, Surfaces
from sidestep_vision.segmentation.robot_filter import ARM, BEHIND, CLEAR

_LARGEST = 0.02  # m²; anything with a forearm behind it is larger, or reaches further
_BEFORE = 0.02  # m; what is further in front of the padding is no fringe
_WIDEST = 0.13  # m from the arm to the shadow
_LEVEL = 0.08  # m in depth between a fringe and the arm beside it
_DEEPEST = 0.13  # m behind the padding's front; a reading further back is no surface of the arm
_LEAST_SHARE = 0.3  # of a surface's pixels
_BESIDE = 0.04  # rad from the padding's outline


def remove_fringes(
    depth: Image, zones: Labels, front: Image, f: float, surfaces: Surfaces, labels: Labels
) -> None:
    """Give the arm each small surface that touches it, lies level with it, and ends in a hole."""
    suspects = surfaces.touching & (surfaces.areas > 0) & (surfaces.areas <= _LARGEST)
    if not suspects.any():
        return
    v, u = np.nonzero(labels == OBSTACLE)
    roots = surfaces.roots[surfaces.owners[v, u]]
    v, u, roots = (values[suspects[roots]] for values in (v, u, roots))
    tried = (zones[v, u] == CLEAR) & ((u + 2 * v) % 5 == 0)
    found = _in_a_shadow(depth, zones, front, f, v[tried], u[tried])
    votes = np.bincount(roots[tried], found - _LEAST_SHARE, len(suspects))
    labels[v, u] = np.where(votes[roots] > 0, np.where(zones[v, u] == BEHIND, NOTHING, ROBOT), OBSTACLE)
    surfaces.areas[votes > 0] = 0


def crumbs(depth: Image, front: Image, f: float, labels: Labels) -> Mask:
    """The strays beside the arm. Learned as background, each would be a blind spot where the arm works."""
    window = np.ones((2 * round(_BESIDE * f) + 1,) * 2, np.uint8)
    farthest = cv2.dilate(np.where(front < np.inf, front, np.float32(-np.inf)), window)
    found: Mask = (labels == NOTHING) & (depth > 0) & (depth < farthest + _WIDEST)
    return found


@compiled
def _in_a_shadow(
    depth: Image, zones: Labels, front: Image, f: float, lines: Indices, columns: Indices
) -> Mask:
    """For each pixel, whether it is beside the arm, on a short line from the arm's surface to a hole."""
    height, width = depth.shape
    found = np.zeros(len(lines), np.bool_)
    for i in range(len(lines)):
        z = depth[lines[i], columns[i]]
        most = int(_WIDEST * f / z)
        for way in range(4 if not z + _BEFORE < front[lines[i], columns[i]] < np.inf else 0):
            dv, du, steps, ends = (way & 1) * (way - 2), (1 - (way & 1)) * (way - 1), 0, 0
            for side in range(2):  # first to the arm, then the other way to a hole
                v, u, unread = lines[i], columns[i], 0
                while steps < most and unread < 3:
                    v, u, steps = v + dv * (1 - 2 * side), u + du * (1 - 2 * side), steps + 1
                    if not (0 <= v < height and 0 <= u < width) or (
                        depth[v, u] > 0 and abs(depth[v, u] - z) > _LEVEL
                    ):
                        break
                    unread = 0 if depth[v, u] > 0 else unread + 1
                    on_arm = zones[v, u] == ARM and depth[v, u] < front[v, u] + _DEEPEST
                    if on_arm if side == 0 else unread == 3:
                        ends += 1
                        break
            found[i] |= ends == 2
    return found
