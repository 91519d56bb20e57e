"""The range rays of an arm's description, cast at the balls, the people and the boxes."""

from collections import deque

import numpy as np

from sidestep_description.common import Array, Obstacles
from sidestep_description.model import Robot
from sidestep_hardware.simulation.world import World

PERIOD = 0.04  # s between readings
_MEMORY = 1.0  # s; rays are few, so a hit is kept after its ray has swept past
_HIT_RADIUS = 0.03  # m


class RangeRays:
    """The floor and the arm itself are known, and so give no hit."""

    def __init__(self, robot: Robot, world: World) -> None:
        self._bodies = np.array([ray.body for ray in robot.rays])
        self._origins = np.array([ray.origin for ray in robot.rays])
        self._directions = np.array([ray.direction for ray in robot.rays])
        self._reach = np.array([ray.reach for ray in robot.rays])
        self._radii, self._boxes = np.array([ball.radius for ball in world.balls]), world.scenery
        self._capsule_radii = world.capsule_radii
        self._hits: deque[Array] = deque(maxlen=min(round(_MEMORY / PERIOD), 4096 // len(robot.rays)))

    def cast(
        self, rotations: Array, origins: Array, centres: Array, capsules: Array | None = None
    ) -> tuple[Array, Array]:
        """Each ray's reading in m, inf for no hit, and the points that are hit; given the bodies' poses."""
        start = origins[self._bodies] + np.einsum("rij,rj->ri", rotations[self._bodies], self._origins)
        along = np.einsum("rij,rj->ri", rotations[self._bodies], self._directions)
        radii = self._radii
        if capsules is not None:  # each is a ball at either end, and the side of a cylinder
            centres = np.vstack([centres, capsules.reshape(-1, 3)])
            radii = np.append(radii, self._capsule_radii.repeat(2))
        # |start + s·along − centre|² = radius², of which the nearer root counts
        offset = centres - start[:, None]
        middle = np.einsum("rbi,ri->rb", offset, along)
        with np.errstate(invalid="ignore", divide="ignore"):
            half = np.sqrt(radii**2 - (offset**2).sum(axis=2) + middle**2)
            faces = (self._boxes - start[:, None, None]) / along[:, None, None]
        enters = np.hstack([middle - half, faces.min(axis=2).max(axis=2)])
        leaves = np.hstack([middle + half, faces.max(axis=2).min(axis=2)])
        met = (enters <= leaves) & (leaves > 0) & (enters <= self._reach[:, None])
        readings = np.where(met, np.maximum(enters, 0.0), np.inf).min(axis=1, initial=np.inf)
        if capsules is not None:
            sides = _to_cylinders(start, along, capsules, self._capsule_radii)
            readings = np.minimum(readings, np.where(sides <= self._reach, sides, np.inf))
        hit = np.isfinite(readings)
        return readings, start[hit] + readings[hit, None] * along[hit]

    def obstacles(self, t: float, hits: Array) -> Obstacles:
        """These hits, and those of the last second. Call once in each PERIOD."""
        self._hits.append(hits)
        points = np.concatenate(self._hits)
        return Obstacles(t, points, 0 * points, np.full(len(points), _HIT_RADIUS), 0 * points, seen_at=t)


def _to_cylinders(start: Array, along: Array, ends: Array, radii: Array) -> Array:
    """How far each ray goes to the side of a cylinder: as to a ball, in the plane square to the axis."""
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    with np.errstate(invalid="ignore", divide="ignore"):
        axes, offset = (ends[:, 1] - ends[:, 0]) / lengths[:, None], ends[:, 0] - start[:, None]
        rise, foot = along @ axes.T, np.einsum("rci,ci->rc", offset, axes)
        square, middle = 1 - rise**2, np.einsum("rci,ri->rc", offset, along) - rise * foot
        half = np.sqrt(middle**2 - square * ((offset**2).sum(axis=2) - foot**2 - radii**2))
        enters = np.maximum((middle - half) / square, 0.0)
        met = (middle + half > 0) & (enters * rise >= foot) & (enters * rise <= foot + lengths)
    return np.asarray(np.where(met, enters, np.inf).min(axis=1, initial=np.inf))
