"""The first half of the vision: a depth frame and a joint vector in, a label for each pixel out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import Array, Camera, DepthFrame, InputError
from sidestep_description.kinematics import arm_size, body_poses
from sidestep_description.linalg import move_points
from sidestep_description.model import Robot
from sidestep_vision.camera import MAX_NOISE, Quality, assess, rectified
from sidestep_vision.compiled import Image, Labels
from sidestep_vision.segmentation.alignment import Alignment
from sidestep_vision.segmentation.attachments import MOST_ATTACHMENTS, box_shape
from sidestep_vision.segmentation.background import Background
from sidestep_vision.segmentation.fringes import crumbs, remove_fringes
from sidestep_vision.segmentation.labels import ROBOT, Surfaces, first_labels, remove_strays
from sidestep_vision.segmentation.robot_filter import ArmImage, RobotFilter
from sidestep_vision.segmentation.scene import mark_scene
from sidestep_vision.segmentation.scene_map import SceneMap
from sidestep_vision.segmentation.workpieces import Workpieces
from sidestep_vision.settings import Attachment, Settings

_MAPPED_BEYOND = 0.5  # m past the arm, to which a moving camera learns the cell


@dataclass(frozen=True, eq=False)
class Segmentation:
    frame: DepthFrame  # rectified; the images below are of its pixels
    labels: Labels
    arm: Image  # m, depth at which each ray enters the arm's padding; +inf if it never does
    quality: Quality
    misfit: float  # above 1 if the arm is not where the model has it; NaN if too little of it is in view
    new_workpieces: Array  # (n, 2, 3): the boxes of those that this frame has recognised
    fault: str = ""  # a calibration fault, which makes the obstacles worthless


class Segmenter:
    """Labels frames from any number of cameras. `backgrounds` holds theirs, by the camera's name."""

    def __init__(
        self, robot: Robot, floor: float | None, settings: Settings, fixtures: ArrayLike = ()
    ) -> None:
        self._filter = RobotFilter(robot, settings.padding)
        self._floor = floor
        self._fixtures = np.asarray(fixtures, np.float64).reshape(-1, 2, 3)
        self._settings = settings
        self._robot, self._workpieces = robot, Workpieces(settings)
        self._attached: dict[str, Attachment] = {}
        self._alignments: dict[str, Alignment] = {}
        self._filter.attach(settings.attachments)
        self.backgrounds: dict[str, Background | SceneMap] = {}

    def segment(self, frame: DepthFrame, q: Array, others: Mapping[str, float] | None = None) -> Segmentation:
        """Give each camera's frames in order, as a workpiece is known by its having rested.

        `others` holds the known positions of joints that the arm does not command.
        """
        frame, settings = checked(frame), self._settings
        quality = assess(frame.depth)
        frame, noise = rectified(frame), self._noise(quality)
        arm = self._filter.apply(frame, q, noise, others)
        background = self.backgrounds.get(frame.camera.name)
        # A background learned from elsewhere could hide a person. Without one, all is an obstacle.
        scene = (
            background.depth if isinstance(background, Background) and background.fits(frame.camera) else None
        )
        labels = first_labels(frame.depth, arm.zones)
        mark_scene(labels, frame, self._floor, self._fixtures, scene, settings.scene_margin, noise)
        if isinstance(background, SceneMap):
            background.mark(labels, frame)
        surfaces = self._clean(frame, arm, noise, labels)
        new = self._workpieces.mark(frame, labels, surfaces, noise)
        if (name := frame.camera.name) not in self._alignments:
            self._alignments[name] = Alignment(self._robot, settings.padding)
        fault = self._alignments[name].judge(frame, q, arm, labels, surfaces)
        return Segmentation(frame, labels, arm.front, quality, arm.misfit, new, fault)

    def learn(self, frame: DepthFrame, q: Array, others: Mapping[str, float] | None = None) -> None:
        """Add a frame of the cell with nobody in it to its camera's background. Arm and camera may move."""
        frame, name = checked(frame), frame.camera.name
        noise, frame = self._noise(assess(frame.depth)), rectified(frame)
        background = self.backgrounds.get(name) or Background(frame.camera)
        if isinstance(background, Background) and not background.fits(frame.camera):
            seen = DepthFrame(background.camera, frame.stamp, background.mean_depth)
            background = SceneMap(1.5 * arm_size(self._robot) + _MAPPED_BEYOND)
            background.learn(seen, np.isfinite(seen.depth))
        arm = self._filter.apply(frame, q, noise, others)
        labels = first_labels(frame.depth, arm.zones)
        self._clean(frame, arm, noise, labels)
        not_arm = (np.isinf(arm.front) | (frame.depth < arm.front)) & (labels != ROBOT)
        not_arm &= ~crumbs(frame.depth, arm.front, frame.camera.fx, labels)
        if isinstance(background, Background):
            background.learn(frame.depth, not_arm)
        else:
            background.learn(frame, not_arm)
        self.backgrounds[name] = background

    def balls(self, q: Array) -> Array:
        """(n, 4): the centres and radii of balls that cover the arm at `q` and what it carries."""
        return self._filter.balls(q)

    def _noise(self, quality: Quality) -> float:
        return max(self._settings.noise, min(quality.noise, MAX_NOISE))

    def _clean(self, frame: DepthFrame, arm: ArmImage, noise: float, labels: Labels) -> Surfaces:
        focal = float(frame.camera.fx)
        surfaces = remove_strays(frame.depth, arm.zones, focal, noise, self._settings.min_area, labels)
        remove_fringes(frame.depth, arm.zones, arm.front, focal, surfaces, labels)
        return surfaces

    def load_background(self, path: Path, camera: Camera) -> None:
        """Give `camera` a saved background. A fixed camera's must have been learned where it now stands."""
        self.backgrounds[camera.name] = SceneMap.load(path) or Background.load(path, camera)

    @property
    def attached(self) -> list[str]:
        """The names of what `attach` has added."""
        return list(self._attached)

    def attach(self, name: str, attachment: Attachment) -> None:
        """Count a thing as part of the arm, in place of any other of this name."""
        attached = self._attached | {name: attachment}
        if len(attached) > MOST_ATTACHMENTS:
            raise InputError(f"attachment '{name}' is one too many; the most is {MOST_ATTACHMENTS}")
        self._filter.attach([*self._settings.attachments, *attached.values()])
        self._attached = attached

    def detach(self, name: str, q: Array | None) -> None:
        """The arm lets go of a thing at the joint vector `q`. A small box is a workpiece while it stays."""
        if (thing := self._attached.pop(name, None)) is None:
            return
        self._filter.attach([*self._settings.attachments, *self._attached.values()])
        if thing.box and q is not None:
            shape = box_shape(self._robot, thing)
            self._workpieces.put_down(move_points(body_poses(self._robot, q)[shape.body], shape.vertices))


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
