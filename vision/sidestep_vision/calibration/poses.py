"""Small changes of pose, and the difference between two poses."""

import numpy as np
from scipy.spatial.transform import Rotation

from sidestep_description.common import Array


def motion(step: Array) -> Array:
    """(..., 4, 4) from (..., 6): a turn by the vector step[:3] (rad), then a shift by step[3:] (m)."""
    transform = np.tile(np.eye(4), (*step.shape[:-1], 1, 1))
    transform[..., :3, :3] = Rotation.from_rotvec(step[..., :3]).as_matrix()
    transform[..., :3, 3] = step[..., 3:]
    return transform


def inverse(a_from_b: Array) -> Array:
    """(..., 4, 4): b_from_a."""
    return np.asarray(np.linalg.inv(a_from_b), np.float64)


def apart(a: Array, b: Array) -> tuple[float, float]:
    """The distance (m) and the angle (degrees) between two poses."""
    angle = Rotation.from_matrix(a[:3, :3].T @ b[:3, :3]).magnitude()
    return float(np.linalg.norm(a[:3, 3] - b[:3, 3])), float(np.degrees(angle))
