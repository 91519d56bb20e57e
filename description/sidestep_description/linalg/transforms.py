"""Rotations and rigid transforms as NumPy arrays."""

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array


def rotation_about(axis: ArrayLike, angle: ArrayLike) -> Array:
    """(..., 3, 3): R = I + sin θ·K + (1 − cos θ)·K², K being the cross product with the unit `axis`."""
    x, y, z = np.asarray(axis, float)
    k = np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
    theta = np.asarray(angle, float)[..., None, None]
    rotation: Array = np.eye(3) + np.sin(theta) * k + (1.0 - np.cos(theta)) * (k @ k)
    return rotation


def from_xyz_rpy(xyz: ArrayLike, rpy: ArrayLike) -> Array:
    """(4, 4): a URDF origin, whose rotation is Rz(yaw)·Ry(pitch)·Rx(roll)."""
    roll, pitch, yaw = map(rotation_about, np.eye(3), np.asarray(rpy, float))
    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = yaw @ pitch @ roll, xyz
    return transform


def from_xyz_xyzw(xyz: Array, xyzw: Array) -> Array:
    """(4, 4), from a position and a quaternion of any length but 0."""
    from scipy.spatial.transform import Rotation  # slower to import than a cached arm is to load

    transform = np.eye(4)
    transform[:3, :3], transform[:3, 3] = Rotation.from_quat(xyzw).as_matrix(), xyz
    return transform


def joint_motion(axis: Array, prismatic: bool, value: ArrayLike) -> Array:
    """(..., 4, 4): the slide along `axis` (m), or the turn about it (rad)."""
    value = np.asarray(value, float)
    motion = np.tile(np.eye(4), (*value.shape, 1, 1))
    if prismatic:
        motion[..., :3, 3] = value[..., None] * axis
    else:
        motion[..., :3, :3] = rotation_about(axis, value)
    return motion


def move_points(a_from_b: Array, points: Array) -> Array:
    """(..., n, 3): the (n, 3) `points` of frame b in frame a, for one transform or many."""
    moved: Array = points @ np.swapaxes(a_from_b[..., :3, :3], -1, -2) + a_from_b[..., None, :3, 3]
    return moved
