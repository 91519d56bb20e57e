"""Distorted depth images. Their rays come from inverting the models, which the vision never does."""

from dataclasses import replace
from functools import cache

import mujoco
import numpy as np

from sidestep_vision import Distortion
from vision.rig import camera

BENDS = {
    "barrel": Distortion("plumb_bob", (-0.3, 0.09, 0.002, -0.003, 0.0)),
    "pincushion": Distortion("plumb_bob", (0.3, 0.0, 0.0, 0.0, 0.0)),
    "rational": Distortion("rational_polynomial", (0.6, -0.02, 0.0, 0.0, 0.0, 0.94, 0.1, -0.01)),
    "fisheye": Distortion("equidistant", (0.02, -0.01, 0.0, 0.0)),
}
# The arm is near the image's edge, where the lens bends most.
ASIDE = replace(camera((0.5, 1.5, 0.8), (-0.35, 0, 0.5), size=(240, 180)), fx=190.0, fy=188.0)


def bent(name):
    return replace(ASIDE, distortion=BENDS[name])


def _distort(bend, x, y):
    c, s = (*bend.coefficients, 0, 0, 0), x * x + y * y
    if bend.model == "equidistant":
        theta = np.arctan(np.sqrt(s))
        gain = theta * (1 + sum(k * theta ** (2 * n + 2) for n, k in enumerate(c[:4]))) / np.sqrt(s + 1e-18)
        return x * gain, y * gain
    gain = (1 + c[0] * s + c[1] * s**2 + c[4] * s**3) / (1 + c[5] * s + c[6] * s**2 + c[7] * s**3)
    return x * gain + 2 * c[2] * x * y + c[3] * (s + 2 * x * x), y * gain + c[2] * (s + 2 * y * y) + 2 * c[
        3
    ] * x * y


@cache
def rays(lens):
    """(height, width, 3) in the optical frame, with z = 1."""
    u, v = np.meshgrid(np.arange(lens.width), np.arange(lens.height))
    goal = np.array([(u - lens.cx) / lens.fx, (v - lens.cy) / lens.fy])
    ray = goal.copy()
    for _ in range(60 if lens.distortion.coefficients else 0):
        ray += 0.8 * (goal - _distort(lens.distortion, *ray))
    return np.dstack([*ray, np.ones(u.shape)])


def through(rig, lens, q, balls):
    """The depth that `lens` sees of the rig, and the pixels of the arm and of the balls."""
    rig.render(q, balls)
    pose, optical = lens.root_from_optical, rays(lens).reshape(-1, 3)
    lengths = np.linalg.norm(optical, axis=1)
    hits, ranges = np.zeros(len(optical), np.int32), np.zeros(len(optical))
    ways = (optical / lengths[:, None] @ pose[:3, :3].T).ravel()
    mujoco.mj_multiRay(
        rig.model, rig.data, pose[:3, 3].copy(), ways, None, True, -1, hits, ranges, None, len(hits), 1e9
    )
    depth = np.where((hits >= 0) & (ranges < 6), ranges / lengths, np.inf).astype(np.float32)
    kinds = np.where(hits >= 0, rig.model.geom_type[hits], -1)
    images = depth, kinds == mujoco.mjtGeom.mjGEOM_MESH, kinds == mujoco.mjtGeom.mjGEOM_SPHERE
    return [image.reshape(lens.height, lens.width) for image in images]
