"""A camera's pose from sightings of a target. Either may be on the arm.

The camera is fixed to the link `parent` and the target to the link `holder`, so that in each sighting

    optical_from_target = optical_from_parent · parent_from_holder · holder_from_target.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from sidestep_description.common import Array, InputError
from sidestep_vision.calibration.detection import Corners
from sidestep_vision.calibration.planar import Lens
from sidestep_vision.calibration.poses import inverse, motion

_LEAST_SIGHTINGS = 4  # of a target whose place is not known
_LEAST_TURN = 4.0  # degrees rms, about each of two axes
_MOST_RESIDUAL = 0.003  # m at the target
_MOST_DOUBT = 0.01, 0.5  # m and degrees, as one σ
_LEAST_NOISE = 0.1  # pixels


@dataclass(frozen=True, eq=False)
class Sighting:
    corners: Corners
    optical_from_target: Array  # from this image alone
    parent_from_holder: Array  # from the joints


@dataclass(frozen=True, eq=False)
class TargetFit:
    parent_from_optical: Array
    holder_from_target: Array
    errors: Array  # pixels rms, for each sighting
    used: list[int]  # the sightings that are no outliers
    residual: tuple[float, float]  # rms over those, in pixels, and in m at the target
    doubt: tuple[float, float]  # one σ of the camera's position (m) and orientation (degrees)
    fault: str  # why the fit is not to be trusted, and what would help; "" if it is good


def fit_target(
    sightings: Sequence[Sighting], lens: Lens, holder_from_target: Array | None = None
) -> TargetFit:
    """Minimise the corners' reprojection error. The target's place is found too, unless it is given.

    Up to a quarter of the sightings may be outliers, such as an image taken while the arm moved.
    """
    used = list(range(len(sightings)))
    while True:
        kept = [sightings[k] for k in used]
        camera, target, doubt = _adjust(kept, lens, holder_from_target)
        errors = np.array(
            [np.sqrt(np.square(_errors(s, lens, camera, target)).sum(1).mean()) for s in sightings]
        )
        worst = max(used, key=errors.__getitem__)
        spare = len(used) - 1 >= max(0.75 * len(sightings), _LEAST_SIGHTINGS)
        if not (spare and errors[worst] > max(3 * float(np.median(errors[used])), 1.0)):
            break
        used.remove(worst)
    metres = errors * np.array([s.optical_from_target[2, 3] for s in sightings]) / lens.camera.fx
    pixels, at_target = (float(np.sqrt(np.square(values[used]).mean())) for values in (errors, metres))
    return TargetFit(camera, target, errors, used, (pixels, at_target), doubt, _fault(at_target, doubt))


def _errors(sighting: Sighting, lens: Lens, parent_from_optical: Array, holder_from_target: Array) -> Array:
    pose = inverse(parent_from_optical) @ sighting.parent_from_holder @ holder_from_target
    return lens.project(pose, sighting.corners.points) - sighting.corners.pixels


def _adjust(
    sightings: list[Sighting], lens: Lens, known: Array | None
) -> tuple[Array, Array, tuple[float, float]]:
    """parent_from_optical, holder_from_target, and the doubt in the first."""
    camera, target = _closed_form(sightings) if known is None else (_from_known(sightings, known), known)

    def poses(x: Array) -> tuple[Array, Array]:
        return camera @ motion(x[:6]), target @ motion(x[6:]) if known is None else target

    def errors(x: Array) -> Array:
        both = poses(x)
        return np.concatenate([_errors(sighting, lens, *both).ravel() for sighting in sightings])

    fit = least_squares(errors, np.zeros(12 if known is None else 6), loss="soft_l1", max_nfev=40)
    variance = max(_LEAST_NOISE**2, float(np.square(fit.fun).sum()) / (len(fit.fun) - len(fit.x)))
    spreads = variance * np.diag(np.linalg.inv(fit.jac.T @ fit.jac + 1e-9 * np.eye(len(fit.x))))
    return *poses(fit.x), (float(np.sqrt(spreads[3:6].sum())), float(np.degrees(np.sqrt(spreads[:3].sum()))))


def _from_known(sightings: list[Sighting], holder_from_target: Array) -> Array:
    """Each sighting gives the camera's pose; take the one nearest to the others."""
    poses = np.array(
        [s.parent_from_holder @ holder_from_target @ inverse(s.optical_from_target) for s in sightings]
    )
    pose: Array = poses[np.abs(poses - np.median(poses, axis=0)).sum((1, 2)).argmin()]
    return pose


def _closed_form(sightings: list[Sighting]) -> tuple[Array, Array]:
    """Shah's method, on rotation matrices: half turns and the signs of quaternions do not upset it."""
    _check_turns(sightings)
    seen, held = [s.optical_from_target for s in sightings], [s.parent_from_holder for s in sightings]
    solution = cv2.calibrateRobotWorldHandEye(
        [pose[:3, :3] for pose in seen],
        [pose[:3, 3:] for pose in seen],
        [pose[:3, :3] for pose in held],
        [pose[:3, 3:] for pose in held],
        method=cv2.CALIB_ROBOT_WORLD_HAND_EYE_SHAH,
    )
    target_from_holder, optical_from_parent = (
        np.vstack([np.hstack(pair), [0, 0, 0, 1]]) for pair in (solution[:2], solution[2:])
    )
    return inverse(optical_from_parent), inverse(target_from_holder)


def _check_turns(sightings: list[Sighting]) -> None:
    """Without turns about two different axes, the target's offset cannot be told from the camera's."""
    if len(sightings) < _LEAST_SIGHTINGS:
        raise InputError(
            f"the target was seen well in {len(sightings)} poses of the arm; record at least "
            f"{_LEAST_SIGHTINGS} with rotation between them, or give its place with --target-at"
        )
    turns = Rotation.from_matrix(np.array([sighting.parent_from_holder[:3, :3] for sighting in sightings]))
    vectors = np.degrees((turns * turns.mean().inv()).as_rotvec())
    spread = np.linalg.svd(vectors - vectors.mean(0), compute_uv=False) / np.sqrt(len(vectors))
    if spread[1] < _LEAST_TURN:
        raise InputError(
            f"the poses differ by only {spread[0]:.1f}° about one axis and {spread[1]:.1f}° about a second; "
            "record more rotation, about 20° each way round two different axes"
        )


def _fault(residual: float, doubt: tuple[float, float]) -> str:
    if not residual <= _MOST_RESIDUAL:
        return (
            f"the residual is {1000 * residual:.1f} mm at the target, over {1000 * _MOST_RESIDUAL:g} mm; "
            "check --square against the print, the links that hold the camera and the target, and that the "
            "arm stood still for each image"
        )
    if not (doubt[0] <= _MOST_DOUBT[0] and doubt[1] <= _MOST_DOUBT[1]):
        return (
            f"the images fix the pose only to {1000 * doubt[0]:.0f} mm and {doubt[1]:.1f}°; use a larger or "
            "nearer target, tilted by about 30° to the camera, and more poses"
        )
    return ""
