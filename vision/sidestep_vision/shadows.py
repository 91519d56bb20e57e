"""How far behind its visible surface an obstacle may reach."""

import math
from collections.abc import Sequence

import numpy as np

from sidestep_description.robot import Array
from sidestep_vision.compiled import Image, compiled
from sidestep_vision.rows import POINT, VELOCITY
from sidestep_vision.view import View, depths, look_up

FREE_MARGIN = 0.03  # m that a camera must see past a place to call it free
_STEP = 0.02  # m


def shadows(rows: Array, view: View, witnesses: Sequence[View], longest: float) -> Array:
    """(n, 3) stretches of the rows' rays, to `longest`, to the arm, or to where a witness sees free."""
    rays = rows[:, POINT] - view.origin
    ranges = np.maximum(np.linalg.norm(rays, axis=1), 1e-9)
    directions: Array = rays / ranges[:, None]
    own, arm = depths(view, view.arm, rows[:, POINT], np.inf)
    lengths = np.minimum(np.where(arm > own, (arm - own) * ranges / np.maximum(own, 1e-9), np.inf), longest)
    for witness in witnesses:
        starts = rows[:, POINT] + rows[:, VELOCITY] * (witness.stamp - view.stamp)
        _cut(np.ascontiguousarray(starts), directions, witness.projection, witness.free, lengths)
    return directions * lengths[:, None]


@compiled
def _cut(starts: Array, directions: Array, projection: Array, free: Image, lengths: Array) -> None:
    """Shorten each length to the first step along its ray that is seen free."""
    for i in range(len(starts)):
        for step in range(1, math.ceil(lengths[i] / _STEP)):
            along = step * _STEP
            x, y = starts[i, 0] + along * directions[i, 0], starts[i, 1] + along * directions[i, 1]
            depth, empty_to = look_up(
                projection, free, x, y, starts[i, 2] + along * directions[i, 2], -np.inf
            )
            if empty_to > depth + FREE_MARGIN:
                lengths[i] = along
                break
