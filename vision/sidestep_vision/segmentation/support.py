"""Whether a thing stands on the scene, judged from one depth image. Up is the root link's z."""

import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_vision.compiled import Indices
from sidestep_vision.segmentation.scene import rays

_BESIDE = 0.04  # m from a thing's box, within which the scene can be what it stands on
_BELOW = 0.05  # m under that, which must be solid too: a hand against a wall has air under it
_IN_FRONT = 0.15  # m; a nearer piece of the scene may hide the rest of the thing
_SEEN_PAST = 0.015  # m, besides 3σ of the noise


def support_level(
    frame: DepthFrame, u: Indices, v: Indices, box: Array, centre: Array, noise: float
) -> float | None:
    """The height (m) on which a thing stands, or None. `u`, `v` are the scene's pixels round its outline."""
    camera, (across, down) = frame.camera, rays(frame.camera)
    turn, origin = camera.root_from_optical[:3, :3], camera.root_from_optical[:3, 3]
    depths = frame.depth[v, u]
    if (depths < (centre - origin) @ turn[:, 2] - _IN_FRONT).sum() > 2:
        return None
    points = origin + (depths * (across[:, u] + down[:, v])).T
    beside = ((points[:, :2] >= box[0, :2] - _BESIDE) & (points[:, :2] <= box[1, :2] + _BESIDE)).all(1)
    heights = points[beside & (points[:, 2] < centre[2]), 2]
    if len(heights) < 3:
        return None
    level = float(np.median(heights))
    column = np.linspace((*centre[:2], box[0, 2]), (*centre[:2], level - _BELOW), 24)
    x, y, z = ((column - origin) @ turn).T
    columns = np.rint(camera.fx * x / z + camera.cx).clip(0, camera.width - 1).astype(int)
    lines = np.rint(camera.fy * y / z + camera.cy).clip(0, camera.height - 1).astype(int)
    air = frame.depth[lines, columns] > z + _SEEN_PAST + 3 * noise * z * z
    return level if air.sum() <= 1 else None
