"""What cameras would see of the empty cell, in the form that the shield's map takes."""

from dataclasses import replace

import cv2
import numpy as np

from sidestep_bringup.check.layout import Eye, Layout
from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_hardware.simulation import STILL, Mechanism, Renderer, build_model, cast_rays
from sidestep_vision.compiled import Image
from sidestep_vision.pipeline import reach
from sidestep_vision.segmentation import NOTHING, SCENE, Segmenter
from sidestep_vision.space import Sight, SpaceMap, sight_of

_FOCAL = 112.0  # pixels; two to a tile of a sight


class Studio:
    """Renders a layout with no noise, and labels the images with the real robot filter."""

    def __init__(self, layout: Layout) -> None:
        self._layout, self._settings = layout, layout.scenario.vision
        world = replace(layout.world, workpieces=np.zeros((0, 2, 3)))
        self._arm = Mechanism(layout.robot, build_model(layout.robot, world, 0.002), layout.start)
        self._arm.place(layout.start)
        self._segmenter = Segmenter(layout.robot, world.floor, self._settings, world.fixtures)
        self._renderers: dict[Camera, tuple[Camera, Renderer]] = {}

    def new_map(self, eyes: tuple[Eye, ...]) -> SpaceMap:
        names, world = [eye.camera.name for eye in eyes], self._layout.world
        return SpaceMap(names, reach(self._layout.robot), world.floor, world.fixtures, self._settings.empty)

    def balls(self, q: Array) -> Array:
        """(n, 4): the arm and its attachments."""
        return self._segmenter.balls(q)

    def picture(self, eye: Eye, q: Array, focal: float = _FOCAL) -> DepthFrame:
        """The cell with the arm at `q`."""
        lens, renderer = self._renderers.get(eye.camera, (None, None))
        if lens is None or renderer is None or lens.width != scaled(eye.camera, focal).width:
            lens = scaled(eye.camera, focal)
            renderer = Renderer(lens, self._arm.model, self._arm.data)
            self._renderers[eye.camera] = lens, renderer
        self._arm.place(q)
        return DepthFrame(lens, 0.0, _with_learned(renderer.render().reshape(lens.height, -1), eye))

    def sight(self, eye: Eye, q: Array, stamp: float) -> Sight:
        """Nobody is there, so all that is not the arm is scene."""
        frame = replace(self.picture(eye, q), stamp=stamp)
        found = self._segmenter.segment(frame, q)
        labels = np.minimum(found.labels, SCENE)
        return sight_of(frame, labels, found.arm, self.balls(q), self._settings.min_range)

    def bare_sight(self, eye: Eye) -> Sight:
        """Of the cell without the arm's moving links."""
        lens = scaled(eye.camera, _FOCAL)
        depth = _with_learned(cast_rays(lens, self._arm.model, self._arm.data, STILL), eye)
        labels = np.where(np.isfinite(depth), SCENE, NOTHING).astype(np.uint8)
        no_arm = np.full(depth.shape, np.inf, np.float32)
        return sight_of(
            DepthFrame(lens, 0.0, depth), labels, no_arm, np.zeros((0, 4)), self._settings.min_range
        )


def scaled(camera: Camera, focal: float) -> Camera:
    """The same view, at about this focal length (pixels)."""
    scale = min(focal / camera.fx, 6 * focal / camera.width)
    width, height = (max(round(side * scale), 16) for side in (camera.width, camera.height))
    x, y = width / camera.width, height / camera.height
    centre = (camera.cx + 0.5) * x - 0.5, (camera.cy + 0.5) * y - 0.5
    return Camera(camera.name, width, height, camera.fx * x, camera.fy * y, *centre, camera.root_from_optical)


def _with_learned(depth: Image, eye: Eye) -> Image:
    if eye.learned is None:
        return depth
    learned = cv2.resize(eye.learned, depth.shape[::-1], interpolation=cv2.INTER_NEAREST_EXACT)
    return np.asarray(np.minimum(depth, learned), np.float32)
