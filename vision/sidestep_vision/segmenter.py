"""The first half of the vision: a depth frame and a joint vector in, a label for each pixel out."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.errors import InputError
from sidestep_description.robot import Array, Robot
from sidestep_description.sensing import DepthFrame
from sidestep_vision.background import Background
from sidestep_vision.compiled import Image, Labels
from sidestep_vision.health import MAX_NOISE, Quality, assess
from sidestep_vision.labels import first_labels, remove_strays
from sidestep_vision.robot_filter import RobotFilter
from sidestep_vision.scene import mark_scene
from sidestep_vision.settings import Settings


@dataclass(frozen=True, eq=False)
class Segmentation:
    labels: Labels
    arm: Image  # m, depth at which each ray enters the arm's padding; +inf if it never does
    quality: Quality


class Segmenter:
    """Labels frames from any number of cameras. `backgrounds` holds theirs, by the camera's name."""

    def __init__(
        self, robot: Robot, floor: float | None, settings: Settings, fixtures: ArrayLike = ()
    ) -> None:
        self._filter = RobotFilter(robot, settings.padding)
        self._floor = floor
        self._fixtures = np.asarray(fixtures, np.float64).reshape(-1, 2, 3)
        self._settings = settings
        self.backgrounds: dict[str, Background] = {}

    def segment(self, frame: DepthFrame, q: Array) -> Segmentation:
        frame = checked(frame)
        quality = assess(frame.depth)
        noise = max(self._settings.noise, min(quality.noise, MAX_NOISE))
        arm = self._filter.apply(frame, q, noise)
        background = self.backgrounds.get(frame.camera.name)
        # A background learned from elsewhere could hide a person. Without one, all is an obstacle.
        scene = background.depth if background and background.fits(frame.camera) else None
        labels = first_labels(frame.depth, arm.zones)
        mark_scene(labels, frame, self._floor, self._fixtures, scene, self._settings.scene_margin, noise)
        remove_strays(frame.depth, arm.zones, float(frame.camera.fx), noise, self._settings.min_area, labels)
        return Segmentation(labels, arm.front, quality)

    def learn(self, frame: DepthFrame, q: Array) -> None:
        """Add a frame of the cell with nobody in it to its camera's background. The arm may be moving."""
        frame, name = checked(frame), frame.camera.name
        if name not in self.backgrounds or not self.backgrounds[name].fits(frame.camera):
            self.backgrounds[name] = Background(frame.camera)
        arm = self._filter.apply(frame, q, max(self._settings.noise, assess(frame.depth).noise))
        self.backgrounds[name].learn(frame.depth, np.isinf(arm.front) | (frame.depth < arm.front))


def checked(frame: DepthFrame) -> DepthFrame:
    """`frame` as the kernels need it: they check no bounds, and are compiled for one type of array."""
    camera = frame.camera
    if frame.depth.shape != (camera.height, camera.width):
        raise InputError(
            f"camera '{camera.name}' is {camera.width}×{camera.height}, but its image has the shape "
            f"{frame.depth.shape}; give (height, width)"
        )
    lens = (camera.fx, camera.fy, camera.cx, camera.cy)
    if not (min(lens[:2]) > 0 and math.isfinite(sum(lens) + sum(camera.root_from_optical.ravel().tolist()))):
        raise InputError(
            f"camera '{camera.name}' needs a finite pose and lens, with fx and fy above 0: {lens}"
        )
    if frame.depth.dtype == np.float32 and frame.depth.flags.carray:
        return frame
    return replace(frame, depth=np.require(frame.depth, np.float32, ["C", "W", "A"]))
