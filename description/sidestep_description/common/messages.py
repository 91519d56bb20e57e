"""What passes from the cameras to the vision, and from the vision to the controllers."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common.arrays import Array

MAX_OBSTACLE_POINTS = 4096


@dataclass(frozen=True, eq=False)
class Camera:
    """A pinhole camera. Its optical frame has z forward, x right and y down.

    The centre of pixel (u, v) looks along ((u − cx)/fx, (v − cy)/fy, 1).
    """

    name: str
    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    root_from_optical: Array  # (4, 4)


@dataclass(frozen=True, eq=False)
class DepthFrame:
    """One depth image. A value that is not finite and positive is no reading; +inf is empty space."""

    camera: Camera
    stamp: float  # s, when the image was taken
    depth: NDArray[np.float32]  # (height, width), m along the optical z axis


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
