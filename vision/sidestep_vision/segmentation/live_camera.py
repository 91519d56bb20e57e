"""One live camera: its background, its health and its labels. The ROS node is this on topics."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from sidestep_description.common import Array, DepthFrame, InputError
from sidestep_description.model import Robot
from sidestep_vision.camera import Watch, as_taken, assess, lens_warning, rectified, resampled, unknown_joints
from sidestep_vision.compiled import Image, Labels
from sidestep_vision.options import Options
from sidestep_vision.segmentation.colour import colour_labels
from sidestep_vision.segmentation.segmenter import Segmenter, checked


@dataclass(frozen=True, eq=False)
class Labelled:
    given: DepthFrame
    frame: DepthFrame  # rectified; `labels` and `arm` are of its pixels
    labels: Labels
    arm: Image  # m, depth at which each ray enters the arm's padding
    q: Array | None = None  # the arm's joints; None if the arm was not looked for

    @cached_property
    def given_labels(self) -> Labels:
        return as_taken(self.given, self.labels)


class Station:
    """A frame that cannot be trusted raises InputError, so that nothing is sent and the arm stops."""

    def __init__(self, robot: Robot, options: Options) -> None:
        self.robot, self._options = robot, options
        self.segmenter = Segmenter(robot, options.floor, options, options.fixtures)
        self._watch = Watch(options)
        self._path = Path(options.background).expanduser() if options.background else None
        self._to_load, self._background_trouble = self._path is not None, ""
        self._learned: int | None = None  # frames, while learning
        self._name = self._unknown = self._lens = ""
        self.fault = ""  # the calibration fault for which frames are being refused

    @property
    def warnings(self) -> list[str]:
        own = (self._watch.warning, self._background_trouble, self._unknown, self._lens)
        return [*filter(None, own), *(f"has a doubtful description: {text}" for text in self.robot.warnings)]

    def label(self, frame: DepthFrame, q: Array, others: Mapping[str, float] | None = None) -> Labelled:
        frame, self._name = checked(frame), frame.camera.name
        if self._to_load:
            self._load(frame)
        result = self.segmenter.segment(frame, q, others)
        self._unknown, self._lens = unknown_joints(self.robot, others or {}), lens_warning(frame.camera)
        self._watch.note_fit(frame.stamp, result.misfit)
        self.fault = result.fault
        if trouble := self._watch.check(result.frame.depth, result.arm, result.quality) or result.fault:
            raise InputError(trouble)
        if self._learned is not None:
            self.segmenter.learn(frame, q, others)
            self._learned += 1
            raise InputError("is learning the background, and watches nobody until that is saved")
        if background := self.segmenter.backgrounds.get(self._name):
            moved = "has no background: its size, lens or pose has changed since that was learned"
            self._background_trouble = "" if background.fits(result.frame.camera) else moved
        return Labelled(frame, result.frame, result.labels, result.arm, q)

    def label_by_colour(self, frame: DepthFrame, bgr: Labels) -> Labelled:
        frame, no_arm = checked(frame), np.full(frame.depth.shape, np.inf, np.float32)
        if trouble := self._watch.check(frame.depth, no_arm, assess(frame.depth)):
            raise InputError(trouble)
        labels = colour_labels(frame.depth, bgr, self._options.hsv_low, self._options.hsv_high)
        flat = rectified(frame)
        if flat is not frame:
            labels = resampled(frame.camera, labels.astype(np.float32), 0).astype(np.uint8)
            no_arm = np.full_like(flat.depth, np.inf)
        return Labelled(frame, flat, labels, no_arm)

    def start_learning(self) -> str:
        """Begin a new background. The saved one stays on disk until this is saved."""
        if self._path is None:
            raise InputError("the parameter 'background' must name the file to save it in")
        self.segmenter.backgrounds.clear()
        self._learned, self._to_load, self._background_trouble = 0, False, ""
        return "Learning. Keep everybody out of view, move the arm through its work, then save."

    def save(self) -> str:
        """End the learning. If saving fails, it goes on."""
        if not self._learned or self._path is None:
            raise InputError("no frame has been learned; call learn_background, and see the diagnostics")
        try:
            self.segmenter.backgrounds[self._name].save(self._path)
        except OSError as error:
            raise InputError(f"cannot write {self._path}: {error.strerror}") from None
        count, self._learned = self._learned, None
        return f"Saved the background of {count} frames as {self._path}."

    def _load(self, frame: DepthFrame) -> None:
        assert self._path
        self._to_load = False
        try:
            if not self._path.exists():
                raise InputError(f"{self._path} is not there yet; call learn_background")
            self.segmenter.load_background(self._path, frame.camera)
        except InputError as error:
            self._background_trouble = f"has no background, so the cell counts as an obstacle: {error}"
