"""How far behind its visible surface an obstacle may reach."""

import math
from collections.abc import Sequence

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.compiled import Image, compiled, inlined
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
        later = float(witness.stamp - view.stamp)
        _cut(rows, later, directions, witness.origin, witness.projection, witness.free, lengths)
    return directions * lengths[:, None], rows[:, RADIUS] * (1 + lengths / np.maximum(ranges, 0.25))


@compiled
def _cut(
    rows: Array, later: float, rays: Array, origin: Array, projection: Array, free: Image, lengths: Array
) -> None:
    """Shorten each length to where its ray enters space that is seen free, `later` seconds on.

    A place is free only if the tiles round its own are too, so a ball about it is: of the radius
    z·cos θ / f, with f the focal length in tiles and θ the angle from the witness's axis.
    """
    focal = max(_focal_length(projection, 0), _focal_length(projection, 1))
    for i in range(len(rows)):
        x, y = rows[i, 0] + later * rows[i, _SPEED], rows[i, 1] + later * rows[i, _SPEED + 1]
        z, dx, dy, dz = rows[i, 2] + later * rows[i, _SPEED + 2], rays[i, 0], rays[i, 1], rays[i, 2]
        for step in range(1, math.ceil(lengths[i] / _STEP) + 1):
            on = step * _STEP
            depth, empty_to = look_up(projection, free, x + on * dx, y + on * dy, z + on * dz, -np.inf)
            if empty_to > depth + FREE_MARGIN:
                half = on - _STEP / 2
                back, empty_to = look_up(
                    projection, free, x + half * dx, y + half * dy, z + half * dz, -np.inf
                )
                on = half if empty_to > back + FREE_MARGIN else on
                away = math.sqrt((x - origin[0]) ** 2 + (y - origin[1]) ** 2 + (z - origin[2]) ** 2) + on
                ball = min(depth * depth / (away * focal), FREE_MARGIN)
                lengths[i] = min(lengths[i], max(on - ball, 0.0))
                break


@inlined
def _focal_length(projection: Array, row: int) -> float:
    """A row of K·R is f·x̂ + c·ẑ, and the last is ẑ."""
    square, centre = 0.0, 0.0
    for k in range(3):
        square, centre = square + projection[row, k] ** 2, centre + projection[row, k] * projection[2, k]
    return math.sqrt(max(square - centre * centre, 1e-12))
