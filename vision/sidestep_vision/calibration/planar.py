"""A flat target's pose from one image: two solutions that mirror each other in the line of sight."""

import math
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from sidestep_description.common import Array, Camera
from sidestep_description.linalg import move_points
from sidestep_vision.calibration.detection import Corners
from sidestep_vision.calibration.poses import apart, motion

CORNER_NOISE = 0.3  # pixels; the least that is assumed
_LEAST_LEAD = 16.0  # in χ², by which the better solution must beat the other
_SAME = 3.0  # degrees; also the most that noise may tilt the target, as one σ


@dataclass(frozen=True, eq=False)
class Lens:
    """A camera's lens, in OpenCV's terms."""

    camera: Camera

    @property
    def matrix(self) -> Array:
        c = self.camera
        return np.array([[c.fx, 0, c.cx], [0, c.fy, c.cy], [0, 0, 1]], float)

    def project(self, optical_from_target: Array, points: Array) -> Array:
        """(n, 2) pixels."""
        optical, none = move_points(optical_from_target, points), np.zeros(3)
        project: Any = cv2.fisheye.projectPoints if self._fisheye else cv2.projectPoints
        pixels = project(optical[None], none, none, self.matrix, self._coefficients)[0]
        return np.asarray(pixels, float).reshape(-1, 2)

    def for_pnp(self, pixels: Array) -> tuple[Array, Array, Array]:
        """Pixels, a matrix and coefficients for solvePnP, which knows no fisheye."""
        if not self._fisheye:
            return pixels, self.matrix, self._coefficients
        flat = cv2.fisheye.undistortPoints(
            pixels[None].astype(float), self.matrix, self._coefficients, P=self.matrix
        )
        return np.asarray(flat, float).reshape(-1, 2), self.matrix, np.zeros(5)

    @property
    def _fisheye(self) -> bool:
        return self.camera.distortion.model == "equidistant"

    @property
    def _coefficients(self) -> Array:
        return np.array(self.camera.distortion.coefficients or (0.0,) * 5)


def planar_pose(corners: Corners, lens: Lens) -> Array | None:
    """optical_from_target; None if both solutions fit about equally well, or the tilt is lost in noise."""
    arguments = corners.points, *lens.for_pnp(corners.pixels)
    if np.linalg.matrix_rank(corners.points - corners.points.mean(0), tol=1e-6) < 2:
        return None
    _, turns, shifts, _ = cv2.solvePnPGeneric(*arguments, flags=cv2.SOLVEPNP_IPPE)
    solutions = []
    for turn, shift in zip(turns, shifts, strict=True):
        step = np.ravel(cv2.solvePnPRefineLM(*arguments, turn, shift)).astype(float)
        if np.isfinite(step).all():
            error = float(np.square(lens.project(motion(step), corners.points) - corners.pixels).sum())
            solutions.append((error, motion(step)))
    if len(solutions) < 2:
        return None
    (least, best), (other, rival) = sorted(solutions, key=lambda solution: solution[0])
    variance = max(CORNER_NOISE**2, least / (corners.pixels.size - 6))
    if apart(best, rival)[1] > _SAME and other - least < _LEAST_LEAD * variance:
        return None
    return best if math.sqrt(variance) * _tilt_per_pixel(best, corners.points, lens) < _SAME else None


def _tilt_per_pixel(pose: Array, points: Array, lens: Lens) -> float:
    """σ (degrees) of the target's turn for corner noise of one pixel, from the covariance (JᵀJ)⁻¹."""
    here = lens.project(pose, points)
    jacobian = np.column_stack(
        [(lens.project(pose @ m, points) - here).ravel() for m in motion(1e-6 * np.eye(6))]
    )
    covariance = np.linalg.inv(1e12 * jacobian.T @ jacobian + 1e-9 * np.eye(6))
    return math.degrees(math.sqrt(np.linalg.eigvalsh(covariance[:3, :3])[-1]))
