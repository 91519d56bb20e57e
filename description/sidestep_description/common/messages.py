"""What passes from the cameras to the vision, and from the vision to the controllers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sidestep_description.common.arrays import Array

MAX_OBSTACLE_POINTS = 4096
MAX_SPACE_CELLS = 64  # along each axis
MAX_SPACE_DISTANCE = 60  # cm


@dataclass(frozen=True)
class Distortion:
    """As in CameraInfo: plumb_bob, rational_polynomial or equidistant. With no coefficients there is none."""

    model: str = "plumb_bob"
    coefficients: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Camera:
    """A camera. Its optical frame has z forward, x right and y down.

    With no distortion, the centre of pixel (u, v) looks along ((u − cx)/fx, (v − cy)/fy, 1).
    """

    name: str
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    root_from_optical: Array  # (4, 4)
    distortion: Distortion = Distortion()


@dataclass(frozen=True, eq=False)
class DepthFrame:
    """One depth image. A value that is not finite and positive is no reading; +inf is empty space."""

    camera: Camera
    stamp: float  # s, when the image was taken
    depth: NDArray[np.float32]  # (height, width), m along the optical z axis


@dataclass(frozen=True, eq=False)
class Space:
    """What is known of the space within the arm's reach, as distances on a grid in the root link's frame.

    The distances are from the cells' centres, in cm up to MAX_SPACE_DISTANCE, and are meant to be
    interpolated. Both arrays are C-ordered and of one shape, x first. A Space is never changed.
    """

    origin: Array  # (3,), m; the centre of cell (0, 0, 0)
    cell: float  # m
    to_unseen: NDArray[np.uint8]  # to where a person could be, unseen
    to_unknown: NDArray[np.uint8]  # to what is not known to be empty, the declared floor and fixtures aside
    explain: Callable[[Array, bool], str] | None = None  # what `describe` asks

    def describe(self, point: ArrayLike, unknown: bool = False) -> str:
        """For the status: the unseen place nearest to `point`, or the `unknown` one, and why it is so."""
        place = np.asarray(point, np.float64)
        if self.explain:
            return self.explain(place, unknown)
        return "no camera sees the space near ({:.1f}, {:.1f}, {:.1f})".format(*place)


@dataclass(frozen=True, eq=False)
class Obstacles:
    """All that the arm must avoid, at the time `stamp`, in the root link's frame.

    Each row is a capsule: a ball of `radii` swept from `points` to `points + shadows`. The shadow is the
    stretch of a pixel's ray that the pixel hides. There are at most MAX_OBSTACLE_POINTS rows.
    """

    stamp: float  # s
    points: Array  # (n, 3), m
    shadows: Array  # (n, 3), m
    radii: Array  # (n,), m
    velocities: Array  # (n, 3), m/s
    # The stamp of the newest good frame of the camera that has been quiet for longest; −inf until each has
    # given one. Frozen and mostly invalid frames are not good. The arm stops when this grows old.
    seen_at: float
    trouble: str = ""  # which camera is failing and how, for the status
    interval: float = 0.0  # s; the measured wait for the next frame, of the slowest camera. 0 if unknown
    space: Space | None = None  # None if it was not asked for, or if no input tells of free space
    arrivals: tuple[float, ...] = ()  # s; when each image or cloud that is new in this reached the vision
