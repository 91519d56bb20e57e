"""Depth cameras by ray casting, which needs no GL."""

import itertools
from collections import deque
from typing import Any

import mujoco
import numpy as np
from numpy.typing import NDArray

from sidestep_description.sensing import Camera, DepthFrame
from sidestep_hardware.simulation.model import MOVING, STILL
from sidestep_hardware.simulation.world import Sensor

Depth = NDArray[np.float32]

NEAREST, FARTHEST = 0.1, 6.0  # m of depth; nearer reads −inf and farther +inf, as in ROS
_CORNERS = np.array(list(itertools.product((-1.0, 1.0), repeat=3)))


class Renderer:
    """True depth images. What stands still is cast once; then rays go only where something that moves is."""

    def __init__(self, camera: Camera, model: Any, data: Any) -> None:
        self._camera, self._model, self._data = camera, model, data
        self._rotation, self._origin = (
            camera.root_from_optical[:3, :3],
            camera.root_from_optical[:3, 3].copy(),
        )
        v, u = np.indices((camera.height, camera.width)).reshape(2, -1)
        rays = np.column_stack([(u - camera.cx) / camera.fx, (v - camera.cy) / camera.fy, np.ones(len(u))])
        self._lengths = np.linalg.norm(rays, axis=1)
        self._rays = rays / self._lengths[:, None] @ self._rotation.T
        self._moving = np.flatnonzero(model.geom_group == MOVING)
        boxes = model.geom_aabb[self._moving]
        self._corners = boxes[:, None, :3] + boxes[:, None, 3:] * _CORNERS
        self._background = self._cast(np.arange(len(u)), STILL)

    def render(self) -> Depth:
        """The image, flattened, with the bodies where MuJoCo has them now."""
        depth, pixels = self._background.copy(), self._pixels_in_play()
        if len(pixels):
            depth[pixels] = np.minimum(depth[pixels], self._cast(pixels, MOVING))
        return depth

    def _pixels_in_play(self) -> NDArray[np.intp]:
        """The pixels within the rectangle around some moving geom's bounding box."""
        camera, data = self._camera, self._data
        rotations = data.geom_xmat[self._moving].reshape(-1, 3, 3)
        corners = self._corners @ rotations.transpose(0, 2, 1) + data.geom_xpos[self._moving, None]
        optical = (corners - self._origin) @ self._rotation
        optical = optical[optical[..., 2].max(axis=1) > 0]
        size = np.array([camera.width, camera.height])
        if (optical[..., 2] < 1e-3).any():  # a box that reaches behind the camera can show anywhere
            return np.arange(size.prod())
        image = optical[..., :2] / optical[..., 2:] * (camera.fx, camera.fy) + (camera.cx, camera.cy)
        bounds = np.clip(np.ceil([image.min(axis=1), image.max(axis=1)]), 0, size).astype(int)
        mask = np.zeros((camera.height, camera.width), bool)
        for (left, top), (right, bottom) in zip(*bounds, strict=True):
            mask[top:bottom, left:right] = True
        return np.flatnonzero(mask)

    def _cast(self, pixels: NDArray[np.intp], group: int) -> Depth:
        count = len(pixels)
        groups = (np.arange(mujoco.mjNGROUP) == group).astype(np.uint8)
        hits, ranges = np.empty(count, np.int32), np.empty(count)
        rays = self._rays.take(pixels, axis=0).ravel()
        mujoco.mj_multiRay(
            self._model, self._data, self._origin, rays, groups, True, -1, hits, ranges, None, count, 1e9
        )
        depth: Depth = (ranges / self._lengths[pixels]).astype(np.float32)
        depth[depth < NEAREST] = -np.inf
        depth[(hits < 0) | (depth > FARTHEST)] = np.inf
        return depth


class DepthCamera:
    """A camera that takes images at its rate, spoils them as a real one does, and delivers them late."""

    def __init__(self, sensor: Sensor, model: Any, data: Any, random: np.random.Generator) -> None:
        self._sensor, self._random = sensor, random
        self._renderer = Renderer(sensor.camera, model, data)
        # Drawing noise afresh would take longer than the rays, so each image takes a window of one long draw.
        count = 4 * sensor.camera.width * sensor.camera.height
        self._noise = random.standard_normal(count, np.float32) * np.float32(sensor.noise)
        self._noise[random.random(count, np.float32) < sensor.dropouts] = np.nan
        self._due = -np.inf
        self._last: Depth | None = None
        self._on_the_way: deque[DepthFrame] = deque()

    def poll(self, t: float) -> list[DepthFrame]:
        """Take an image if one is due at the time `t`, and hand over those that have arrived."""
        now = t + 1e-9
        if now >= self._due:
            self._due = (np.floor(now * self._sensor.rate) + 1) / self._sensor.rate
            self._take(t)
        arrived = []
        while self._on_the_way and self._on_the_way[0].stamp + self._sensor.latency <= now:
            arrived.append(self._on_the_way.popleft())
        return arrived

    def _take(self, t: float) -> None:
        camera = self._sensor.camera
        faults = {fault.kind for fault in self._sensor.faults if fault.start <= t < fault.end}
        if "silent" in faults:
            return
        if "covered" in faults:
            self._last = np.full(camera.height * camera.width, np.nan, np.float32)
        elif "frozen" not in faults or self._last is None:
            self._last = self._spoil(self._renderer.render())
        self._on_the_way.append(DepthFrame(camera, t, self._last.reshape(camera.height, camera.width).copy()))

    def _spoil(self, depth: Depth) -> Depth:
        """z + σ·z², as for any stereo camera, in whole millimetres."""
        start = self._random.integers(len(self._noise) - len(depth))
        error = np.clip(depth, 0, FARTHEST)
        error *= error
        error *= self._noise[start : start + len(depth)]
        depth += error
        depth *= 1000
        np.rint(depth, out=depth)
        depth /= 1000
        return depth
