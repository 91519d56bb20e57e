"""Point-to-plane ICP on pairs: rows of a point on the model, its normal, and a measured point."""

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.calibration.poses import motion

_LEAST_PAIRS = 12
_SIDEWAYS = 0.4  # a: the error across the rays, as a share of that along them


def residuals(pairs: Array) -> Array:
    """r = n·(measured − model), in m; positive where the measured point is outside the arm."""
    r: Array = (pairs[:, 3:6] * (pairs[:, 6:] - pairs[:, :3])).sum(1)
    return r


def over_surface(pairs: Array, focal: float) -> Array:
    """The pairs whose measured point is over the model, to 1.5 pixels of a lens of this focal length.

    The others lie beyond its edge: the table, a cable, or the fringe that stereo matching adds to an outline.
    """
    sideways = np.square(pairs[:, 6:] - pairs[:, :3]).sum(1) - np.square(residuals(pairs))
    kept: Array = pairs[sideways < np.square(np.maximum(1.5 * pairs[:, 2] / focal, 0.003))]
    return kept


def plane_step(pairs: Array, scale: float, damping: float = 1e-6) -> Array:
    """(4, 4): the Gauss-Newton move of the model, whose pairs are in the optical frame."""
    if len(pairs) < _LEAST_PAIRS:
        return np.eye(4)
    jacobian, centre, radius = _jacobian(pairs)
    r = residuals(pairs)
    weights = _weights(pairs, scale)
    weighted = jacobian.T * (weights / weights.sum())
    step = np.linalg.solve(weighted @ jacobian + damping * np.eye(6), weighted @ r)
    change = motion(np.concatenate([step[:3] / radius, step[3:]]))
    change[:3, 3] += centre - change[:3, :3] @ centre
    return change


def doubt(pairs: Array, scale: float) -> float:
    """σ (m) that independent noise leaves in the camera's position, once `plane_step` has settled.

    The step's covariance is H⁻¹·Σ(w·r)²JJᵀ·H⁻¹, with H = Σ ∂(w·r)/∂r·JJᵀ. A turn about the points' centre
    moves the camera by its distance from there, so this grows as z³ over the root of the count of pairs.
    """
    if len(pairs) < _LEAST_PAIRS:
        return np.inf
    jacobian, centre, radius = _jacobian(pairs)
    r, weights = residuals(pairs), _weights(pairs, scale)
    slopes = weights - 2 * np.square(weights * r / scale)
    camera_from_step = np.hstack([np.cross(centre, np.eye(3)).T / radius, np.eye(3)])
    pulls = camera_from_step @ np.linalg.pinv((jacobian.T * slopes) @ jacobian) @ (jacobian.T * weights * r)
    return float(np.linalg.norm(pulls))


def grip(pairs: Array) -> float:
    """How firmly the pairs hold the pose: the least rms change of r for each metre that the model moves.

    It is 0 for a plane or a cylinder, which can slide within itself.
    """
    if len(pairs) < _LEAST_PAIRS:
        return 0.0
    jacobian = _jacobian(pairs)[0]
    return float(np.sqrt(max(np.linalg.eigvalsh(jacobian.T @ jacobian / len(pairs))[0], 0.0)))


def _weights(pairs: Array, scale: float) -> Array:
    """Cauchy's weights, w = 1/(v + (r/scale)²), which hold outliers down.

    A depth camera errs mostly along its rays, and as z², so r's variance goes as v = (a² + (n·ray)²)·(z/z̄)⁴.
    """
    facing = (pairs[:, :3] * pairs[:, 3:6]).sum(1) / np.linalg.norm(pairs[:, :3], axis=1)
    variances = (_SIDEWAYS**2 + np.square(facing)) * (pairs[:, 2] / pairs[:, 2].mean()) ** 4
    weights: Array = 1 / (variances + np.square(residuals(pairs) / scale))
    return weights


def _jacobian(pairs: Array) -> tuple[Array, Array, float]:
    """Rows [(p − c) × n / ρ, n], for a turn about the points' centre c measured at their rms radius ρ."""
    centre = pairs[:, :3].mean(0)
    arms = pairs[:, :3] - centre
    radius = max(float(np.sqrt(np.square(arms).sum(1).mean())), 1e-6)
    return np.hstack([np.cross(arms, pairs[:, 3:6]) / radius, pairs[:, 3:6]]), centre, radius
