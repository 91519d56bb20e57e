"""What is round the arm, as a law sees it. Units are SI, in the root link's frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sidestep_controllers.compiler import read_only
from sidestep_controllers.interface.checks import served
from sidestep_controllers.interface.foresight import allowed_share, intrusion
from sidestep_controllers.step.records import MAX_CONSTRAINTS
from sidestep_controllers.step.safety.collision_guard import watch_gaps
from sidestep_controllers.step.safety.solids import distance_to, penetration
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import jacobian_row
from sidestep_description.linalg import Record, dot, kernel, scale, store, vector

if TYPE_CHECKING:
    from sidestep_controllers.interface.arm import Posture


@kernel
@dataclass
class Proximity:
    """A collision sphere and the obstacle that is nearest to it."""

    _cycle: Record
    _sphere: int

    @property
    def sphere(self) -> int:
        """Its index in `arm.centres` and `arm.radii`."""
        return self._sphere

    @property
    def body(self) -> int:
        """The body that carries it."""
        return int(self._cycle.arm.point_body[self._sphere])

    @property
    def point(self) -> Array:
        """The sphere's centre."""
        return read_only(self._cycle.pose.centre[self._sphere])

    @property
    def radius(self) -> float:
        """The sphere's radius."""
        return float(self._cycle.arm.point_radius[self._sphere])

    @property
    def distance(self) -> float:
        """From surface to surface."""
        return float(self._cycle.near.distance[self._sphere])

    @property
    def normal(self) -> Array:
        """The unit vector away from the obstacle."""
        normal = np.empty(3)
        store(normal, scale(self._cycle.near.direction[self._sphere], -1.0))
        return normal

    @property
    def velocity(self) -> Array:
        """The obstacle's."""
        return read_only(self._cycle.near.velocity[self._sphere])

    @property
    def approach(self) -> float:
        """normal·velocity: how fast the obstacle comes nearer."""
        near = self._cycle.near
        return -dot(near.direction[self._sphere], near.velocity[self._sphere])

    @property
    def gradient(self) -> Array:
        """normal·J: how fast each joint widens the gap. So ḋ = gradient·q̇ − approach."""
        cycle, i, out = self._cycle, self._sphere, np.empty(self._cycle.joints)
        away = scale(cycle.near.direction[i], -1.0)
        jacobian_row(cycle.arm, cycle.pose, cycle.arm.point_body[i], vector(cycle.pose.centre[i]), away, out)
        return out


@kernel
@dataclass
class Proximities:
    """A sequence: one for each sphere that has an obstacle within `rho`."""

    _cycle: Record

    def __len__(self) -> int:
        return int(self._cycle.near.count)

    def __getitem__(self, k: int) -> Proximity:
        count = self._cycle.near.count
        if not -count <= k < count:
            raise IndexError("there is no such proximity")
        return Proximity(self._cycle, int(self._cycle.near.within[k if k >= 0 else k + count]))

    if TYPE_CHECKING:  # Python iterates by index

        def __iter__(self) -> Iterator[Proximity]: ...


@kernel
@dataclass
class World:
    """What is round the arm."""

    _cycle: Record
    _p: Record
    _cloud: Record

    @property
    def t(self) -> float:
        """s, on the controller's clock."""
        return float(self._cycle.t)

    @property
    def proximities(self) -> Proximities:
        """A sequence, with a `Proximity` for each collision sphere that has an obstacle within `rho`."""
        return Proximities(self._cycle)

    @property
    def clearance(self) -> float:
        """The least of their distances; inf if there are none."""
        return float(self._cycle.near.clearance)

    @property
    def distances(self) -> Array:
        """Each collision sphere's distance from its nearest obstacle; inf beyond `rho`."""
        return read_only(self._cycle.near.distance[: self._cycle.arm.points])

    @property
    def tool_distance(self) -> float:
        """That distance for the sphere at the tool."""
        return float(self._cycle.near.distance[self._cycle.near.tool_point])

    @property
    def tool_offset(self) -> Array:
        """The mean vector from that sphere's centre to the obstacle points within `rho`."""
        return read_only(self._cycle.near.tool_mean)

    def fixture_distances(self, points: Array) -> Array:
        """(points, fixtures): signed distances from each box and scene object, and lastly the floor."""
        if points.ndim != 2 or points.shape[1] != 3:
            raise ValueError("the points must be rows of three numbers")
        out = np.empty((len(points), self._p._solids.count))
        for k in range(out.shape[1]):
            for i in range(len(points)):
                out[i, k] = distance_to(self._p._solids.each[k], vector(points[i]))
        return out

    def fixture_depth(self, before: Array, after: Array, radii: Array) -> float:
        """The most by which a sphere goes into one of those, or deeper. Far ones cost nothing here."""
        if before.ndim != 2 or after.ndim != 2 or radii.ndim != 1:
            raise ValueError("the centres must be rows, and the radii one row")
        if before.shape[1] != 3 or after.shape[1] != 3 or not len(before) == len(after) == len(radii):
            raise ValueError("each sphere needs three numbers before, three after, and a radius")
        deepest = 0.0
        for i in range(len(radii)):
            deepest = max(
                deepest, penetration(self._p._solids, vector(before[i]), vector(after[i]), radii[i])
            )
        return deepest

    @property
    def frame(self) -> int:
        """A number that is new with each set of obstacles, and 0 while there are none at all."""
        cloud = served(self._cloud)
        return int(cloud.serial) if cloud.blocks and not self._cycle.blind else 0

    def allowed_share(self, posture: "Posture", velocity: Array, margin: float = 0.0) -> float:
        """The share of a joint velocity that the shield would allow there, with people `margin` m nearer."""
        moving = posture.velocities(velocity)
        return allowed_share(
            self._cycle, self._p, served(self._cloud), posture._pose, velocity, moving, margin
        )

    def intrusion(self, posture: "Posture", planned: "Posture", margin: float) -> float:
        """How far, in m, it is within `margin` of what a dodge must keep off, and `planned` is not."""
        return intrusion(self._cycle, self._p, served(self._cloud), posture._pose, planned._pose, margin)

    def guard_constraints(self) -> tuple[Array, Array]:
        """A and b of A·q̇ ≥ b, which the collision guard will enforce. A law that knows them can go round."""
        watch_gaps(self._cycle, self._p)
        qp = self._cycle.guard.constraints
        count = min(qp.count[0], MAX_CONSTRAINTS)
        return read_only(qp.a[:count, : self._cycle.joints]), read_only(qp.bound[:count])
