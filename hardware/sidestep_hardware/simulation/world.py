"""What surrounds a simulated arm. SI units, in the root link's frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np

from sidestep_description.common import Array, Camera
from sidestep_hardware.simulation.drive import Drive
from sidestep_hardware.simulation.person import CAPSULES, Person


@dataclass(frozen=True, eq=False)
class Ball:
    """A ball that goes straight from each place to the next, and rests at the first and the last."""

    radius: float
    times: Array  # (k,), increasing
    places: Array  # (k, 3)
    joined: bool = False  # it is part of the same obstacle as the ball before it

    def motion(self, t: float) -> tuple[Array, Array]:
        """Its position and velocity at the time `t`."""
        k = int(self.times.searchsorted(t, side="right"))
        if k in (0, len(self.times)):
            return self.places[max(k - 1, 0)], np.zeros(3)
        velocity = (self.places[k] - self.places[k - 1]) / (self.times[k] - self.times[k - 1])
        return self.places[k - 1] + velocity * (t - self.times[k - 1]), velocity


@dataclass(frozen=True, eq=False)
class Push:
    """A steady force on the tool, in N, between two times."""

    force: Array
    start: float
    end: float


def total_push(pushes: Iterable[Push], t: float) -> Array:
    return sum((push.force for push in pushes if push.start <= t < push.end), np.zeros(3))


@dataclass(frozen=True)
class Fault:
    """A spell in which a camera sends nothing, repeats its last image, or reads nothing."""

    kind: Literal["silent", "frozen", "covered"]
    start: float
    end: float


@dataclass(frozen=True, eq=False)
class Sensor:
    """A depth camera and its flaws."""

    camera: Camera
    rate: float  # Hz
    latency: float  # s, from taking an image to delivering it
    noise: float  # m, the standard deviation of a reading at 1 m; it grows with the square of the depth
    dropouts: float  # the share of pixels with no reading
    faults: tuple[Fault, ...] = ()
    min_range: float = 0.1  # m of depth; a nearer surface gives no reading
    true_pose: Array | None = None  # (4, 4) root_from_optical, if the camera is not where it says

    @property
    def true_camera(self) -> Camera:
        return (
            self.camera if self.true_pose is None else replace(self.camera, root_from_optical=self.true_pose)
        )


@dataclass(frozen=True, eq=False)
class World:
    """Everything that the arm's description leaves out. `seed` fixes the sensors' noise."""

    floor: float | None = None
    fixtures: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))  # lowest and highest corners
    balls: tuple[Ball, ...] = ()
    sensors: tuple[Sensor, ...] = ()
    seed: int = 0
    scenery: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))  # as fixtures, but nobody is told
    workpieces: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))  # boxes too, which can be carried
    pushes: tuple[Push, ...] = ()
    effort_noise: float = 0.0  # N·m, the standard deviation of a measured torque
    people: tuple[Person, ...] = ()
    keep_out: Array = field(default_factory=lambda: np.zeros((0, 2, 3)))  # boxes of air, which the arm avoids
    drive: Drive = field(default_factory=Drive)

    @cached_property
    def capsule_radii(self) -> Array:
        """(c,): those of each person's CAPSULES, one person after the other."""
        return np.ravel([person.radii for person in self.people])

    @property
    def model_names(self) -> list[str]:
        """In Gazebo: those of the balls, and then of the capsules."""
        parts = [name.replace(" ", "_") for name in CAPSULES]
        balls = [f"ball_{k + 1}" for k in range(len(self.balls))]
        return balls + [f"person_{k + 1}_{part}" for k in range(len(self.people)) for part in parts]

    def capsules(self, t: float) -> tuple[Array, Array]:
        """(c, 2, 3) twice: the position and the velocity of both ends of each capsule at the time `t`."""
        if not self.people:
            return np.zeros((0, 2, 3)), np.zeros((0, 2, 3))
        states = np.concatenate([person.capsules(t) for person in self.people], axis=1)
        return states[0], states[1]

    @cached_property
    def _firsts(self) -> list[int]:
        return [k for k, ball in enumerate(self.balls) if not ball.joined]

    @cached_property
    def _parts(self) -> tuple[list[int], Array]:
        """For each ball, its obstacle and its offset from that one's first ball."""
        owners = (np.cumsum([not ball.joined for ball in self.balls], dtype=int) - 1).tolist()
        firsts = [self.balls[self._firsts[k]].places[0] for k in owners]
        return owners, np.reshape(
            [b.places[0] - at for b, at in zip(self.balls, firsts, strict=True)], (-1, 3)
        )

    def motions(self, t: float) -> tuple[Array, Array]:
        """The position and the velocity of each ball, of which there is at least one."""
        owners, offsets = self._parts
        states = np.array([self.balls[k].motion(t) for k in self._firsts])[owners]
        return states[:, 0] + offsets, states[:, 1]

    def by_obstacle(self, gaps: Array) -> Array:
        """From the gap to each ball and then each person, that to each obstacle."""
        if len(self._firsts) == len(self.balls):
            return gaps
        return np.minimum.reduceat(gaps, [*self._firsts, *range(len(self.balls), len(gaps))])


def aim_camera(name: str, at: Array, look_at: Array, size: tuple[int, int], fov: float) -> Camera:
    """An upright camera with square pixels; `fov` is its horizontal field of view, in degrees."""
    forward = (look_at - at) / np.linalg.norm(look_at - at)
    right = np.cross(forward, (0.0, 0.0, 1.0))
    if np.linalg.norm(right) < 1e-9:  # straight up or down: the top of the image is towards ±x
        right = np.array([0.0, -1.0, 0.0])
    right /= np.linalg.norm(right)
    root_from_optical = np.eye(4)
    root_from_optical[:3] = np.column_stack([right, np.cross(forward, right), forward, at])
    width, height = size
    focal = width / 2 / math.tan(math.radians(fov) / 2)
    return Camera(name, width, height, focal, focal, (width - 1) / 2, (height - 1) / 2, root_from_optical)
