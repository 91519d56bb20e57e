"""The report of `sidestep segment`: a slider over the labelled frames."""

from base64 import b64encode
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from sidestep_bringup.capture import Capture
from sidestep_bringup.report.markup import tag
from sidestep_bringup.report.page import WEB, Page, Plot, Series
from sidestep_description.sensing import DepthFrame
from sidestep_vision.labels import NAMES, NOTHING, OBSTACLE, ROBOT, SCENE
from sidestep_vision.segmenter import Segmentation

_COLOURS = ("#182233", "#1769e0", "#b4bdca", "#0b9a5b", "#f08a24")
_BGR = np.array([list(bytes.fromhex(colour[1:]))[::-1] for colour in _COLOURS], np.float32)
_MOST_PICTURES = 120
_WIDTH = 640  # pixels
_ON_ARM = 0.15  # m behind the front of the padding, within which the arm's surface should be


def encode(extension: str, image: Any) -> bytes:
    """The content of an image file."""
    return cv2.imencode(extension, image, [cv2.IMWRITE_JPEG_QUALITY, 80] * (extension == ".jpg"))[1].tobytes()


class FramesReport:
    """Counts every frame's labels, and keeps pictures of an even spread of the frames."""

    def __init__(self, title: str, capture: Capture, background_frames: int) -> None:
        self._title, self._capture, self._background_frames = title, capture, background_frames
        self._shown = set(np.linspace(0, len(capture.shots) - 1, _MOST_PICTURES).round().astype(int))
        self._shares: list[list[float]] = []  # % of the pixels, for each frame and label
        self._pictures: list[dict[str, str]] = []
        self._expected = self._found = 0  # pixels where the model puts the padded arm, and those that fit it

    def add(self, frame: DepthFrame, result: Segmentation) -> None:
        """Take the capture's next frame."""
        labels, index = result.labels, len(self._shares)
        shares = [100 * np.count_nonzero(labels == label) / labels.size for label in range(len(NAMES))]
        self._shares.append(shares)
        self._expected += int(np.count_nonzero(np.isfinite(result.arm) & (labels != NOTHING)))
        self._found += int(np.count_nonzero((labels == ROBOT) & (frame.depth < result.arm + _ON_ARM)))
        if index in self._shown:
            shot = self._capture.shots[index]
            parts = ", ".join(f"{NAMES[label]} {shares[label]:.1f} %" for label in (ROBOT, SCENE, OBSTACLE))
            caption = f"Frame {shot.path.stem} at {shot.t - self._capture.shots[0].t:.2f} s: {parts}"
            self._pictures.append({"caption": caption, **_pictures(frame, labels)})

    def warnings(self) -> list[str]:
        notes = list(self._capture.notes)
        if self._capture.fixed and self._found <= 0.2 * self._expected:
            notes.append(
                "The arm is not seen where the model puts it: check camera_pose.yaml and joints.csv."
            )
        return notes

    def write(self, path: Path) -> None:
        shots, camera, shares = self._capture.shots, self._capture.camera, np.array(self._shares)
        page = Page(
            f"Labels of {self._title}", f"{self._capture.robot.name}, {camera.width}×{camera.height} pixels"
        )
        for warning in self.warnings():
            page.verdict(warning, "warn")
        means = {
            NAMES[k].capitalize(): f"{shares[:, k].mean():.1f} %" for k in (ROBOT, SCENE, OBSTACLE, NOTHING)
        }
        page.figures({"Frames": str(len(shots)), "Background frames": str(self._background_frames), **means})
        note = (
            "" if self._background_frames else "With no background/, whatever is not robot is an obstacle. "
        )
        if len(self._pictures) < len(shots):
            note += f"{len(self._pictures)} frames are shown here; labels/ holds them all."
        page.section("Frames", note)
        self._add_slider(page)
        page.legend({NAMES[k]: _COLOURS[k] for k in (ROBOT, SCENE, OBSTACLE, NOTHING)})
        if len(shots) > 1:
            t = np.array([shot.t - shots[0].t for shot in shots])
            series = [Series(NAMES[k], t, shares[:, k]) for k in (ROBOT, OBSTACLE)]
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


def _pictures(frame: DepthFrame, labels: Any) -> dict[str, str]:
    scale = _WIDTH / max(labels.shape)
    size = max(1, round(labels.shape[1] * scale)), max(1, round(labels.shape[0] * scale))
    depth, labels = (
        cv2.resize(image, size, interpolation=cv2.INTER_NEAREST) for image in (frame.depth, labels)
    )
    nearness = np.clip(1.3 / np.maximum(depth, 0.1) - 0.2, 0, 1)  # 1 at about 1 m, 0 at 6.5 m
    coloured = cv2.applyColorMap((255 * nearness).astype(np.uint8), cv2.COLORMAP_VIRIDIS)
    coloured[depth <= 0] = _BGR[NOTHING]
    shaded = (_BGR[labels] * (0.6 + 0.4 * nearness[..., None])).astype(np.uint8)
    images = {"depth": coloured, "labels": shaded}
    return {k: f"data:image/jpeg;base64,{b64encode(encode('.jpg', v)).decode()}" for k, v in images.items()}
