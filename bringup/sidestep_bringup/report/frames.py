"""The report of `sidestep segment`: a slider over the labelled frames."""

import math
from base64 import b64encode
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sidestep_bringup.recordings import Recording, Shot
from sidestep_bringup.report.markup import tag
from sidestep_bringup.report.page import WEB, Page, Plot, Series
from sidestep_description.common import DepthFrame
from sidestep_vision.segmentation import (
    BGR,
    COLOURS,
    NAMES,
    NOTHING,
    OBSTACLE,
    ROBOT,
    SCENE,
    WORKPIECE,
    WRONG_UNIT,
    Segmentation,
    nearness,
    overlay,
)

_SHOWN = (ROBOT, SCENE, WORKPIECE, OBSTACLE, NOTHING)
_MOST_PICTURES, _MOST_POINTS = 80, 1500
_WIDE, _NARROW = 640, 424  # pixels, for a few pictures and for many


def encode(extension: str, image: Any) -> bytes:
    """The content of an image file."""
    options = [cv2.IMWRITE_JPEG_QUALITY, 75] if extension == ".jpg" else []
    return bytes(cv2.imencode(extension, image, options)[1].data)


@dataclass(frozen=True, eq=False)
class _Frame:
    shot: Shot
    depth: Any
    labels: Any
    shares: list[float]  # % of the pixels, for each label


class FramesReport:
    """Its size does not grow with the recording: each stretch is shown by its frame with most obstacle."""

    def __init__(self, recording: Recording, background_frames: int) -> None:
        self._recording, self._background_frames = recording, background_frames
        self._per_picture = math.ceil(recording.count / _MOST_PICTURES)
        self._per_point = math.ceil(recording.count / _MOST_POINTS)
        self._width = _WIDE if recording.count <= _MOST_PICTURES / 2 else _NARROW
        self.count, self._start = 0, 0.0
        self._sums = np.zeros(len(NAMES))
        self._points: list[list[float]] = []  # the shares, and then the time
        self._pictures: list[dict[str, str]] = []
        self._worst: _Frame | None = None  # of the present stretch
        self._judged = self._misfits = 0  # frames with enough of the arm in view, and those that it misfits
        self._unit = ""  # what is wrong with the depth's

    def add(self, shot: Shot, frame: DepthFrame, result: Segmentation) -> list[int]:
        """Take the recording's next frame, and give its count of pixels for each label."""
        labels = result.labels
        counts = [int(np.count_nonzero(labels == label)) for label in range(len(NAMES))]
        shares = [100 * count / labels.size for count in counts]
        self._start = self._start if self.count else shot.t
        self._sums += shares
        self._judged += not math.isnan(result.misfit)
        self._misfits += result.misfit > 1
        self._unit = self._unit or (result.fault if WRONG_UNIT in result.fault else "")
        if self.count % self._per_point == 0:
            self._points.append([*shares, shot.t - self._start])
        elif shares[OBSTACLE] > self._points[-1][OBSTACLE]:
            self._points[-1] = [*shares, shot.t - self._start]
        if self._worst is None or shares[OBSTACLE] > self._worst.shares[OBSTACLE]:
            self._worst = _Frame(shot, frame.depth, labels.copy(), shares)
        self.count += 1
        if self.count % self._per_picture == 0:
            self._end_stretch()
        return counts

    def _end_stretch(self) -> None:
        if worst := self._worst:
            parts = ", ".join(f"{NAMES[label]} {worst.shares[label]:.1f} %" for label in _SHOWN[:-1])
            caption = f"Frame {worst.shot.name} at {worst.shot.t - self._start:.2f} s: {parts}"
            self._pictures.append({"caption": caption, **_pictures(worst.depth, worst.labels, self._width)})
        self._worst = None

    def warnings(self) -> list[str]:
        notes = list(self._recording.notes)
        if self._unit:
            notes.append(f"The camera {self._unit}: --depth-scale.")
        elif self._misfits > self._judged / 2 or (self._recording.fixed and not self._judged):
            notes.append(
                "The arm is not seen where the model puts it: check the camera's pose (sidestep calibrate "
                "finds it) and the joints."
            )
        return notes

    def write(self, path: Path) -> None:
        self._end_stretch()
        recording, camera = self._recording, self._recording.camera
        subtitle = f"{recording.robot.name}, {camera.width}×{camera.height} pixels"
        page = Page(f"Labels of {recording.path.resolve().name}", subtitle)
        for warning in self.warnings():
            page.verdict(warning, "warn")
        means = {NAMES[k].capitalize(): f"{self._sums[k] / self.count:.1f} %" for k in _SHOWN}
        page.figures({"Frames": str(self.count), "Background frames": str(self._background_frames), **means})
        note = "" if self._background_frames else "With no background, the room counts as an obstacle. "
        if self._per_picture > 1:
            note += (
                f"Of every {self._per_picture} frames, the one with most obstacle is shown here; "
                "labels/ holds them all."
            )
        page.section("Frames", note)
        self._add_slider(page)
        page.legend({NAMES[k]: COLOURS[k] for k in _SHOWN})
        if self.count > 1:
            points = np.array(self._points)
            series = [Series(NAMES[k], points[:, -1], points[:, k]) for k in (ROBOT, OBSTACLE)]
            page.plots(Plot("Share of the image", series, "time (s)", "pixels (%)", ""))
        page.write(path)

    def _add_slider(self, page: Page) -> None:
        last = len(self._pictures) - 1
        slider = tag(
            "input",
            type="range",
            id="frame",
            min=0,
            max=last,
            value=0,
            aria_label="Frame",
            style="width:100%",
        )
        page.add(tag("div", tag("p", id="caption"), slider, class_="card"))
        views = {"depth": "Depth, from near (yellow) to far (purple)", "labels": "Labels, shaded by depth"}
        figures = (
            tag(
                "figure", tag("img", id=name, alt=text), tag("figcaption", text, class_="note"), class_="card"
            )
            for name, text in views.items()
        )
        page.add(tag("div", *figures, class_="grid"))
        page.data("frames", self._pictures)
        page.include(WEB / "frames.js")


def _pictures(depth: Any, labels: Any, width: int) -> dict[str, str]:
    scale = width / max(labels.shape)
    size = max(1, round(labels.shape[1] * scale)), max(1, round(labels.shape[0] * scale))
    depth, labels = (cv2.resize(image, size, interpolation=cv2.INTER_NEAREST) for image in (depth, labels))
    coloured = cv2.applyColorMap((255 * nearness(depth)).astype(np.uint8), cv2.COLORMAP_VIRIDIS)
    coloured[~((depth > 0) & (depth < np.inf))] = BGR[NOTHING]
    images = {"depth": coloured, "labels": overlay(depth, labels)}
    return {k: f"data:image/jpeg;base64,{b64encode(encode('.jpg', v)).decode()}" for k, v in images.items()}
