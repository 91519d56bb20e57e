"""A bound on how suddenly a thing may seem to speed up.

A limb that comes out from behind another, or is taken for the other, looks quick for a frame. The shield
would brake for each such leap.
"""

import math

from sidestep_description.common import Array
from sidestep_vision.compiled import Mask, compiled
from sidestep_vision.tracking.capsules import VELOCITY

_WALKING = 1.6  # m/s; a speed up to this is always believed
_ACCELERATION = 15.0  # m/s²
_NEAR = 0.12  # m
_SPEED = VELOCITY.start


@compiled
def restrain(centres: Array, doubtful: Mask, past: Array, elapsed: float, velocity: Array) -> None:
    """Slow each doubtful window to what the `past` rows, where it was `elapsed` s ago, could have reached."""
    for w in range(len(centres)):
        vx, vy, vz = velocity[w, 0], velocity[w, 1], velocity[w, 2]
        speed = math.sqrt(vx * vx + vy * vy + vz * vz)
        if speed <= _WALKING or not doubtful[w]:
            continue
        x, y, z = centres[w, 0] - vx * elapsed, centres[w, 1] - vy * elapsed, centres[w, 2] - vz * elapsed
        before = 0.0
        for i in range(len(past)):
            if (past[i, 0] - x) ** 2 + (past[i, 1] - y) ** 2 + (past[i, 2] - z) ** 2 < _NEAR**2:
                along = past[i, _SPEED] * vx + past[i, _SPEED + 1] * vy + past[i, _SPEED + 2] * vz
                before = max(before, along / speed)
        for k in range(3):
            velocity[w, k] *= min(max(before + _ACCELERATION * elapsed, _WALKING) / speed, 1.0)
