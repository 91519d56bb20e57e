"""A body's proportions and postures. A pose is (keypoints, 3); in its own frame x is ahead and z is up."""

import numpy as np

from sidestep_description.common import Array
from sidestep_hardware.simulation import KEYPOINTS, SIDES

PELVIS, CHEST, NECK, HEAD = range(4)
SHOULDERS, ELBOWS, WRISTS, HANDS, HIPS, KNEES, ANKLES = (
    [KEYPOINTS.index(f"{side}_{part}") for side in SIDES]
    for part in ("shoulder", "elbow", "wrist", "hand", "hip", "knee", "ankle")
)
AHEAD, LEFT, UP = np.eye(3)
OUTWARD = np.array([LEFT, -LEFT])

# Shares of the stature, between joint centres.
UPPER_ARM, FOREARM, HAND, THIGH, SHIN = 0.17, 0.145, 0.065, 0.243, 0.243
ANKLE_HEIGHT, HIP_HEIGHT, PELVIS_HEIGHT, SHOULDER_HEIGHT = 0.044, 0.525, 0.55, 0.81
HALF_HIPS, HALF_SHOULDERS = 0.052, 0.108

STRIDE = 1.1  # s for two steps


def unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(length(vectors), 1e-9)[..., None])


def length(vectors: Array) -> Array:
    return np.asarray(np.linalg.norm(vectors, axis=-1))


def minimum_jerk(share: Array) -> Array:
    """s = 10u³ − 15u⁴ + 6u⁵, as people reach (Flash and Hogan)."""
    u = np.clip(share, 0, 1)
    return np.asarray(u**3 * (10 - 15 * u + 6 * u**2))


def turned(points: Array, headings: Array | float) -> Array:
    """(..., n, 3) `points` turned about z, by one angle or by one for each leading index."""
    cos, sin = np.cos(headings)[..., None], np.sin(headings)[..., None]
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack(np.broadcast_arrays(cos * x - sin * y, sin * x + cos * y, z), axis=-1)


def facing(poses: Array) -> Array:
    """The heading in rad that is square to the shoulders."""
    across = poses[..., SHOULDERS[0], :] - poses[..., SHOULDERS[1], :]
    return np.asarray(np.arctan2(-across[..., 0], across[..., 1]))


def middle_joint(root: Array, tip: Array, first: Array | float, second: Array | float, hint: Array) -> Array:
    """The elbow or knee between two bones, on the side of `hint`. Bones that fall short are stretched."""
    span = np.maximum(length(tip - root), 1e-9)
    axis = (tip - root) / span[..., None]
    # The law of cosines: x = (d² + l₁² − l₂²)/(2d) along the axis, and √(l₁² − x²) off it.
    along = np.clip((span**2 + first**2 - second**2) / (2 * span), -first, first)
    off = np.sqrt(first**2 - along**2)
    along = np.where(span > first + second, span * first / (first + second), along)
    side = hint - axis * (hint * axis).sum(axis=-1, keepdims=True)
    # A hint that crosses the axis takes the joint through it, and does not flip it.
    side = side / np.maximum(length(side), np.clip(off, 1e-9, 0.03))[..., None]
    return np.asarray(root + axis * along[..., None] + side * off[..., None])


def standing(height: float, lean: float = 0.0, crouch: float = 0.0) -> Array:
    """Over the origin with hanging arms; the trunk leans `lean` rad ahead, the hips are `crouch` m down."""
    pose, trunk = np.zeros((len(KEYPOINTS), 3)), np.sin(lean) * AHEAD + np.cos(lean) * UP
    hips = (HIP_HEIGHT - crouch / height) * UP
    pose[:4] = hips + np.outer(np.array([PELVIS_HEIGHT, 0.75, 0.84, 0.935]) - HIP_HEIGHT, trunk)
    pose[SHOULDERS] = hips + (SHOULDER_HEIGHT - HIP_HEIGHT) * trunk + HALF_SHOULDERS * OUTWARD
    pose[ELBOWS] = pose[SHOULDERS] + UPPER_ARM * unit(0.1 * (OUTWARD - AHEAD) - UP)
    pose[WRISTS] = pose[ELBOWS] + FOREARM * unit(0.3 * AHEAD - UP)
    pose[HANDS] = pose[WRISTS] + HAND * unit(0.3 * AHEAD - UP)
    pose[HIPS], pose[ANKLES] = hips + HALF_HIPS * OUTWARD, ANKLE_HEIGHT * UP + HALF_HIPS * OUTWARD
    pose[KNEES] = middle_joint(pose[HIPS], pose[ANKLES], THIGH, SHIN, AHEAD)
    return pose * height


def swing(times: Array) -> Array:
    """(times, 2, 1): how far ahead each foot is, from −1 to 1. A rounded triangle: feet barely slide."""
    wave = np.arcsin(0.95 * np.sin(2 * np.pi * times / STRIDE)) / np.arcsin(0.95)
    return np.outer(wave, (1, -1))[..., None]


def add_legs(poses: Array, times: Array, velocities: Array, ahead: Array, height: float) -> None:
    """Put knees and ankles under the hips of `poses`, stepping on z = 0 at these level `velocities`."""
    hips = poses[:, HIPS]
    # A foot that stands for half a stride passes from v·T/4 ahead of its hip to as far behind.
    ankles = hips + velocities[:, None] * STRIDE / 4 * swing(times)
    lifted = np.maximum(np.outer(np.cos(2 * np.pi * times / STRIDE), (1, -1)), 0) ** 2
    ankles[..., 2] = height * (ANKLE_HEIGHT + 0.04 * np.minimum(length(velocities), 1.5)[:, None] * lifted)
    leg = ankles - hips
    poses[:, ANKLES] = hips + unit(leg) * np.minimum(length(leg), 0.995 * (THIGH + SHIN) * height)[..., None]
    poses[:, KNEES] = middle_joint(hips, poses[:, ANKLES], THIGH * height, SHIN * height, ahead[..., None, :])


def blended(first: Array, second: Array, shares: Array) -> Array:
    """Poses that are these shares of the way from `first` to `second`. Limbs bend, and do not shrink."""
    w = shares[:, None]
    poses = first + w[..., None] * (second - first)
    for root, joint, tip, bend in ((SHOULDERS, ELBOWS, WRISTS, OUTWARD - UP), (HIPS, KNEES, ANKLES, AHEAD)):
        upper, lower = (
            (1 - w) * length(first[..., a, :] - first[..., b, :])
            + w * length(second[..., a, :] - second[..., b, :])
            for a, b in ((root, joint), (joint, tip))
        )
        hint = poses[:, joint] - poses[:, root] + (0.2 * w * (1 - w))[..., None] * bend
        poses[:, joint] = middle_joint(poses[:, root], poses[:, tip], upper, lower, hint)
    return np.asarray(poses)
