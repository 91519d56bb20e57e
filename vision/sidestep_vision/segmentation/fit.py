"""Whether the arm in an image is where the model has it. If not, the camera has moved.

This tells that the arm is absent, however far it is off. `offset` measures an arm that is only a little off.
"""

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import Image, Indices, Lens, compiled

_LEAST_PROBES = 40
_MOST_SEEN_THROUGH = 0.1  # share of the probes
_LEAST_ON_SURFACE = 0.08  # share of the probes; about half of them face the camera
_HIDDEN = 0.35  # m; what is further in front of a probe is some other thing


@compiled
def place_probes(probes: Image, bodies: Indices, turns: Array, shifts: Array) -> Array:
    """(n, 6): points on the bodies and their normals, in the optical frame."""
    placed = np.empty((len(probes), 6))
    for i, b in enumerate(bodies):
        for k in range(3):
            placed[i, k], placed[i, 3 + k] = shifts[b, k], 0.0
            for j in range(3):
                placed[i, k] += turns[b, k, j] * probes[i, j]
                placed[i, 3 + k] += turns[b, k, j] * probes[i, 3 + j]
    return placed


@compiled
def misfit(probes: Array, lens: Lens, padding: float, noise: float, depth: Image) -> tuple[float, float]:
    """Above 1 if the image does not fit points on the arm's surface, and the share of them seen through.

    Both are NaN if too few are in view.

    Nothing that enters the cell lets a camera see through the arm, so that is the first sign. The other,
    for a camera that has come nearer, is that every reading lies a little in front of the model.
    """
    fx, fy, cx, cy = lens
    height, width = depth.shape
    total, through, on_surface = 0, 0, 0
    for i in range(len(probes)):
        z = max(probes[i, 2], 1e-3)
        u, v = int(fx * probes[i, 0] / z + cx + 0.5), int(fy * probes[i, 1] / z + cy + 0.5)
        aside, slack = int(0.5 * padding * fx / z) + 1, 0.5 * padding + 2 * noise * z * z
        if not (aside <= u < width - aside and aside <= v < height - aside) or 0 < depth[v, u] < z - _HIDDEN:
            continue
        beyond, absent = z + slack + 0.5 * padding, True
        for dv, du in ((0, 0), (0, -aside), (0, aside), (-aside, 0), (aside, 0)):
            absent &= not 0 < depth[v + dv, u + du] <= beyond
        if not depth[v, u] > 0:  # a stereo camera has a hole beside the arm, with the room just past it
            absent &= max(depth[v, max(u - 6 * aside, 0)], depth[v, min(u + 6 * aside, width - 1)]) > beyond
        total += absent or depth[v, u] > 0
        through, on_surface = through + absent, on_surface + (abs(depth[v, u] - z) < slack)
    if total < _LEAST_PROBES:
        return np.nan, np.nan
    nearer = min(_LEAST_ON_SURFACE * total / max(on_surface, 1), 3.0)
    return max(through / total / _MOST_SEEN_THROUGH, nearer), through / total
