"""How far behind its visible surface an obstacle may reach."""

import math
from collections.abc import Sequence

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import Image, compiled
from sidestep_vision.tracking.capsules import RADIUS, VELOCITY, distances
from sidestep_vision.tracking.view import View, depths, look_up

FREE_MARGIN = 0.03  # m that a camera must see past a place to call it free
_STEP = 0.02  # m
_SPEED = VELOCITY.start


def shadows(rows: Array, view: View, witnesses: Sequence[View], longest: float) -> tuple[Array, Array]:
    """(n, 3) stretches of the rows' rays, to `longest`, to the arm, or to where a witness sees free.

    Also the rows' radii at the far end, as a frustum widens along its shadow.
    """
    ranges = np.maximum(distances(rows, view.origin), 1e-9)
    directions = (rows[:, :3] - view.origin) / ranges[:, None]
    own, arm = depths(view, view.arm, rows, np.inf)
    lengths = np.minimum(np.where(arm > own, (arm - own) * ranges / np.maximum(own, 1e-9), np.inf), longest)
    for witness in witnesses:
        _cut(rows, float(witness.stamp - view.stamp), directions, witness.projection, witness.free, lengths)
    return directions * lengths[:, None], rows[:, RADIUS] * (1 + lengths / np.maximum(ranges, 0.25))


@compiled
def _cut(rows: Array, later: float, rays: Array, projection: Array, free: Image, lengths: Array) -> None:
    """Shorten each length to the first step along its ray that is seen free, `later` seconds on."""
    for i in range(len(rows)):
        x, y = rows[i, 0] + later * rows[i, _SPEED], rows[i, 1] + later * rows[i, _SPEED + 1]
        z, dx, dy, dz = rows[i, 2] + later * rows[i, _SPEED + 2], rays[i, 0], rays[i, 1], rays[i, 2]
        length = lengths[i]
        for step in range(1, math.ceil(length / _STEP)):
            on = step * _STEP
            depth, empty_to = look_up(projection, free, x + on * dx, y + on * dy, z + on * dz, -np.inf)
            length = min(length, on if empty_to > depth + FREE_MARGIN else np.inf)
        lengths[i] = length
