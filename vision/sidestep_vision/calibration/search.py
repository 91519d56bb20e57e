"""Where in the images is the arm? A guess 10° off misplaces it by far more than ICP can bridge.

Poses are drawn all round the guess and scored by how the images bear them out. The best few, unlike each
other, are drawn in by ICP and scored again, more strictly.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from sidestep_description.common import Array
from sidestep_description.linalg import move_points
from sidestep_vision.calibration.drawing import NEAREST, lens, points
from sidestep_vision.calibration.icp import plane_step
from sidestep_vision.calibration.poses import motion
from sidestep_vision.calibration.views import ArmView
from sidestep_vision.compiled import compiled

MOST_TURN, MOST_SHIFT = math.radians(16), 0.18  # rad and m about the guess
_DRAWS, _RESCORED, _CANDIDATES = 120_000, 4000, 16
_FEW_PROBES, _PROBES = 120, 900  # on the arm, over all the views; there are as many beside it
_WIDEST = 430  # pixels
_ICP_GATES = (3.0, 2.5, 2.0, 2.0, 1.5, 1.5, 1.0, 1.0, 0.8, 0.8, 0.6, 0.6)  # in units of the tolerance


def search(views: Sequence[ArmView], guess: Array, tolerance: float) -> list[tuple[float, Array]]:
    """Likely values of optical_from_parent near `guess`, each after its score (at most 1), the best first.

    `tolerance` (m) is about the radius of a link. There are none if the arm is nowhere near the image.
    """
    random = np.random.default_rng(0)
    views = [view.thinned(_WIDEST) for view in views]
    on_arm, beside = _probes(views, guess, tolerance, random)
    if len(on_arm) < _FEW_PROBES:
        return []
    depths, pinhole = np.stack([view.depth for view in views]), lens(views[0].camera)

    def scores(changes: Array, count: int, within: float) -> Array:
        total = np.empty(len(changes))
        _score(changes, on_arm[:count], beside[:count], depths, pinhole, within, total)
        return total

    changes = motion(np.hstack([MOST_TURN * _in_ball(random), MOST_SHIFT * _in_ball(random)]))
    changes = changes[np.argsort(-scores(changes, _FEW_PROBES, 1.5 * tolerance))[:_RESCORED]]
    changes = changes[np.argsort(-scores(changes, _PROBES, 1.5 * tolerance))]
    trees = [KDTree(points(view.depth, view.camera), balanced_tree=False) for view in views]
    starts = _unlike(changes, on_arm[:30, :3], 1.5 * tolerance)
    changes = np.stack([_draw_in(change, on_arm, trees, tolerance) for change in starts])
    final = scores(changes, _PROBES, 0.6 * tolerance)
    return [(float(final[k]), changes[k] @ guess) for k in np.argsort(-final)]


def _in_ball(random: np.random.Generator) -> Array:
    directions = random.standard_normal((_DRAWS, 3))
    ball: Array = (
        directions * np.cbrt(random.random((_DRAWS, 1))) / np.linalg.norm(directions, axis=1)[:, None]
    )
    return ball


def _probes(
    views: Sequence[ArmView], guess: Array, tolerance: float, random: np.random.Generator
) -> tuple[Array, Array]:
    """Points on the arm's visible side, and in a ring beside its outline, in the guessed optical frame.

    Each row ends with the number of its view; on the arm, the normal comes before that. The image is
    widened, as the arm may lie outside it under the guess.
    """
    on_arm, beside = [], []
    for index, view in enumerate(views):
        c, margin = view.camera, round(0.5 * view.camera.fx)
        wide = replace(c, width=c.width + 2 * margin, height=c.height + 2 * margin)
        wide = replace(wide, cx=c.cx + margin, cy=c.cy + margin)
        depth, normals = view.draw(guess, wide)
        surface = points(depth, wide)
        on_arm.append(np.column_stack([surface, normals, np.full(len(surface), index)]))
        reach = min(max(c.fx * tolerance / np.median(surface[:, 2]), 2), 20) if len(surface) else 2  # pixels
        inner, outer = (cv2.dilate((1 / depth).astype(np.float32), _disc(k * reach)) for k in (1.0, 2.0))
        ring = points(
            np.divide(1, outer, out=np.full_like(depth, np.inf), where=(outer > 0) & (inner == 0)), wide
        )
        beside.append(np.column_stack([ring, np.full(len(ring), index)]))
    return random.permutation(np.vstack(on_arm))[:_PROBES], random.permutation(np.vstack(beside))[:_PROBES]


def _disc(radius: float) -> cv2.typing.MatLike:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * round(radius) + 1,) * 2)


@compiled
def _score(
    changes: Array, on_arm: Array, beside: Array, depths: Array, pinhole: Array, within: float, total: Array
) -> None:
    """With e = (measured − expected depth)/within, a probe on the arm earns 1 − e² where |e| < 1.

    It loses ½ if the camera sees through it, and nothing if it is hidden or has no reading. A probe beside
    the arm loses what one on it would earn, so that an arm sunk into a wall or a table gains nothing.
    """
    for k in range(len(changes)):
        m, score = changes[k], 0.0
        for side in range(2):
            probes = beside if side else on_arm
            for i in range(len(probes)):
                x, y, z = probes[i, 0], probes[i, 1], probes[i, 2]
                expected = m[2, 0] * x + m[2, 1] * y + m[2, 2] * z + m[2, 3]
                u = pinhole[0] * (m[0, 0] * x + m[0, 1] * y + m[0, 2] * z + m[0, 3]) / expected + pinhole[2]
                v = pinhole[1] * (m[1, 0] * x + m[1, 1] * y + m[1, 2] * z + m[1, 3]) / expected + pinhole[3]
                if expected > NEAREST and 0 <= u < depths.shape[2] - 1 and 0 <= v < depths.shape[1] - 1:
                    e = (depths[int(probes[i, -1]), int(v + 0.5), int(u + 0.5)] - expected) / within
                    if abs(e) < 1:
                        score += (1 - e * e) * (1 - 2 * side)
                    elif e >= 1 and side == 0:
                        score -= 0.5
        total[k] = score / len(on_arm)


def _unlike(changes: Array, sample: Array, least: float) -> list[Array]:
    """The first few changes, no two of which put `sample` within `least` (m, rms) of each other."""
    places, chosen = move_points(changes, sample), list[Array]()
    while len(changes) and len(chosen) < _CANDIDATES:
        chosen.append(changes[0])
        others = np.square(places - places[0]).sum(2).mean(1) > least**2
        changes, places = changes[others], places[others]
    return chosen


def _draw_in(change: Array, on_arm: Array, trees: list[KDTree], tolerance: float) -> Array:
    """ICP from the arm's probes to the nearest measured points, within a gate that closes."""
    rows = [on_arm[on_arm[:, -1] == index] for index in range(len(trees))]
    for gate in tolerance * np.array(_ICP_GATES):
        pairs = []
        for tree, probes in zip(trees, rows, strict=True):
            model, normals = move_points(change, probes[:, :3]), probes[:, 3:6] @ change[:3, :3].T
            distances, nearest = tree.query(model, eps=0.2, distance_upper_bound=gate)
            found = np.isfinite(distances)
            pairs.append(np.column_stack([model[found], normals[found], tree.data[nearest[found]]]))
        change = plane_step(np.vstack(pairs), gate / 3, damping=1e-2) @ change
    return change
