"""A camera's pose from depth images of the arm itself, given a rough guess."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from sidestep_description.common import Array
from sidestep_description.kinematics import arm_size
from sidestep_description.linalg import move_points
from sidestep_description.model import Robot
from sidestep_vision.calibration.drawing import points
from sidestep_vision.calibration.icp import doubt, grip, over_surface, plane_step, residuals
from sidestep_vision.calibration.poses import apart, inverse
from sidestep_vision.calibration.search import search
from sidestep_vision.calibration.views import ArmView

ENOUGH_VIEWS = 3
_PAIRS = 3000  # at most, in a view
_POLISHES = 6  # steps, at most
_LEAST_PIXELS = 300
_LEAST_MATCHED, _MOST_SEEN_THROUGH, _LEAST_GRIP, _LEAST_SCORE = 0.5, 0.15, 0.04, 0.15
_MOST_RESIDUAL = 0.4  # of the tolerance
_RIVAL = 0.9  # of the best score
_WANTED, _MOST_DOUBT = 0.005, 0.01  # m; a warning if 2σ is over the first, a refusal if σ is over the second
_LESS_DOUBT = "bring the camera nearer, use a finer image, or record up to eight poses"


@dataclass(frozen=True, eq=False)
class Agreement:
    """How the pixels in which the model shows the arm compare with the measured ones."""

    pixels: int  # that have a reading
    matched: float  # share that is measured within the allowance of the model
    seen_through: float  # share that is measured beyond that; the rest is hidden by something
    residual: float  # m, the median distance from the measured points near the arm to its surface


@dataclass(frozen=True, eq=False)
class ArmFit:
    parent_from_optical: Array
    agreement: Agreement
    doubt: float  # m, one σ of the camera's position from the depth's noise
    fault: str  # why the fit is not to be trusted, and what would help; "" if it is good
    warning: str  # why a good fit may still be less exact than a calibration should be, or ""


def tolerance_for(robot: Robot) -> float:
    """The distance (m) within which a point may belong to the arm's surface."""
    return min(max(arm_size(robot) / 30, 0.025), 0.08)


def allowance(depth: Array, tolerance: float) -> Array:
    """How far (m) along its ray a pixel of the arm may be from the model: noise grows as depth²."""
    return tolerance + 0.004 * np.square(depth)


def fit_arm(views: Sequence[ArmView], parent_from_guess: Array, tolerance: float) -> ArmFit:
    """The pose in which the arm's shapes best explain the views."""
    pose, spread = inverse(parent_from_guess), math.inf
    candidates = search(views, pose, tolerance)
    if candidates:
        pose, spread = _polish(views, _refine(views, candidates[0][1], tolerance), tolerance)
    found = agreement(views, inverse(pose), tolerance)
    fault = _poor(found, candidates[0][0] if candidates else 0.0, tolerance)
    fault = fault or _loose(views, pose, candidates, tolerance)
    if not (fault or spread <= _MOST_DOUBT):
        fault = f"depth noise fixes the camera only to {1000 * spread:.0f} mm; {_LESS_DOUBT}"
    return ArmFit(inverse(pose), found, spread, fault, "" if fault else _warning(len(views), spread))


def agreement(views: Sequence[ArmView], parent_from_optical: Array, tolerance: float) -> Agreement:
    pose, gaps = inverse(parent_from_optical), []
    for view in views:
        model = view.draw(pose)[0]
        shown = np.isfinite(model) & ~np.isnan(view.depth)
        gaps.append((view.depth[shown] - model[shown]) / allowance(model[shown], tolerance))
    gap = np.concatenate(gaps)
    r = np.abs(residuals(np.vstack([_Surface(view, pose, tolerance).pairs(np.eye(4)) for view in views])))
    matched, through = (np.count_nonzero(of) / max(len(gap), 1) for of in (abs(gap) <= 1, gap > 1))
    return Agreement(len(gap), float(matched), float(through), float(np.median(r)) if len(r) else math.inf)


class _Surface:
    """The arm's visible side under one pose, and a sample of the measured points near it."""

    def __init__(self, view: ArmView, optical_from_parent: Array, tolerance: float) -> None:
        depth, self._normals = view.draw(optical_from_parent)
        self._model, self._tolerance = points(depth, view.camera), tolerance
        self._tree = KDTree(self._model, balanced_tree=False)
        measured = points(view.depth, view.camera)
        low, high = self._model.min(0, initial=np.inf), self._model.max(0, initial=-np.inf)
        measured = measured[((measured > low - tolerance) & (measured < high + tolerance)).all(1)]
        measured = np.random.default_rng(0).permutation(measured)[: 4 * _PAIRS]
        near = np.isfinite(self._tree.query(measured, eps=0.5, distance_upper_bound=tolerance)[0])
        self._measured = measured[near][:_PAIRS]

    def pairs(self, change: Array) -> Array:
        """Each measured point with its nearest on the model, once that has been moved by `change`."""
        local = move_points(inverse(change), self._measured)
        distances, nearest = self._tree.query(local, distance_upper_bound=self._tolerance)
        found = np.isfinite(distances)
        model, normals = self._model[nearest[found]], self._normals[nearest[found]]
        return np.hstack([move_points(change, model), normals @ change[:3, :3].T, self._measured[found]])


def _refine(views: Sequence[ArmView], pose: Array, tolerance: float) -> Array:
    """ICP from the measured points to the model, which is drawn again every few steps."""
    for _ in range(8):
        surfaces, change = [_Surface(view, pose, tolerance) for view in views], np.eye(4)
        for _ in range(4):
            pairs = np.vstack([surface.pairs(change) for surface in surfaces])
            pairs = over_surface(pairs, views[0].camera.fx)
            spread = 1.48 * float(np.median(np.abs(residuals(pairs)))) if len(pairs) else tolerance  # σ
            change = plane_step(pairs, max(1.5 * spread, 5e-4)) @ change
        pose = change @ pose
        if apart(change, np.eye(4))[0] < 5e-4:
            break
    return pose


def _polish(views: Sequence[ArmView], pose: Array, tolerance: float) -> tuple[Array, float]:
    """ICP that pairs each pixel with the model on its own ray. Returns the pose and its doubt.

    Once the noise nears a link's radius, the nearest point of the model is no longer the one measured.
    """
    for _ in range(_POLISHES):
        pairs = np.vstack([_along_rays(view, pose, tolerance) for view in views])
        spread = 1.48 * float(np.median(np.abs(pairs[:, 8] - pairs[:, 2]))) if len(pairs) else tolerance  # σ
        scale = max(3 * spread, 5e-4)
        pose = (change := plane_step(pairs, scale)) @ pose
        if apart(change, np.eye(4))[0] < 1e-4:
            break
    return pose, doubt(pairs, scale)


def _along_rays(view: ArmView, optical_from_parent: Array, tolerance: float) -> Array:
    depth, normals = view.draw(optical_from_parent)
    model, measured = points(depth, view.camera), view.depth[np.isfinite(depth)]
    near = np.abs(measured - model[:, 2]) <= allowance(model[:, 2], tolerance)
    return np.hstack([model[near], normals[near], model[near] * (measured[near] / model[near, 2])[:, None]])


def _warning(count: int, spread: float) -> str:
    if 2 * spread > _WANTED:
        return f"Depth noise may leave the camera {2000 * spread:.0f} mm off (2σ); {_LESS_DOUBT}."
    if count < ENOUGH_VIEWS:
        return (
            f"With under {ENOUGH_VIEWS} poses of the arm, a real camera may be centimetres off; record more."
        )
    return ""


def _poor(found: Agreement, score: float, tolerance: float) -> str:
    check = "check the robot, the joints and the camera info, and that the guess is within 10 cm and 10°"
    if found.pixels < _LEAST_PIXELS:
        return f"the arm is in only {found.pixels} pixels with a reading; {check}"
    if found.matched < _LEAST_MATCHED or found.seen_through > _MOST_SEEN_THROUGH:
        return (
            f"only {found.matched:.0%} of the arm is seen where the model puts it, and the camera sees "
            f"through {found.seen_through:.0%}; {check}"
        )
    if found.residual > (most := _MOST_RESIDUAL * tolerance):
        return f"the residual is {1000 * found.residual:.1f} mm, over {1000 * most:.1f} mm; {check}"
    return f"the arm does not stand out from what is round it; {check}" if score < _LEAST_SCORE else ""


def _loose(
    views: Sequence[ArmView], pose: Array, candidates: list[tuple[float, Array]], tolerance: float
) -> str:
    """Whether another pose would fit about as well."""
    more = "record the arm in several poses, bent and spread over the image"
    pairs = np.vstack([_Surface(view, pose, tolerance).pairs(np.eye(4)) for view in views])
    if grip(pairs) < _LEAST_GRIP:
        return f"what is seen of the arm could turn or slide within itself; {more}"
    for score, rival in candidates[1:]:
        moved = move_points(rival @ inverse(pose), pairs[:, :3]) - pairs[:, :3]
        if score > _RIVAL * candidates[0][0] and np.linalg.norm(moved, axis=1).mean() > 2 * tolerance:
            return f"two different poses fit about equally well; {more}"
    return ""
