"""Workpieces: small things at rest on the scene. Whatever is in doubt stays an obstacle.

A surface becomes one only after it has rested, with its whole outline in view and nothing else against it.
From then on a box in the root frame stands for it, for every camera, so the arm may hide part of it. A hand
that touches it joins its surface, which then overflows the box and is an obstacle again.
"""

from dataclasses import dataclass, field

import cv2
import numpy as np

from sidestep_description.common import Array, DepthFrame
from sidestep_vision.compiled import Image, Indices, Labels, Mask, compiled
from sidestep_vision.segmentation.labels import NOTHING, OBSTACLE, SCENE, WORKPIECE, Owners, Surfaces
from sidestep_vision.segmentation.scene import rays
from sidestep_vision.segmentation.support import support_level
from sidestep_vision.settings import Settings

_MOST = 128  # candidates in a frame, and workpieces in a cell
_REST = 0.01  # m that a resting surface's centre may wander, besides the noise
_SLACK = 0.015  # m round a workpiece's box, besides the noise
_WITHIN = 0.9  # share of a surface's pixels that must lie in workpieces' boxes
_GONE = 3  # frames in a row that see through a workpiece's centre
_LONGEST_GAP = 2.0  # s between frames, over which a thing counts as having rested

# The columns of a survey: pixels, those in a workpiece's box, their mean and bounds, and the pixels' bounds.
_COUNT, _INSIDE, _MEAN, _LOW, _HIGH, _FIRST, _LAST, _COLUMNS = 0, 1, 2, 5, 8, 11, 13, 15


@dataclass
class _Piece:
    box: Array  # (2, 3): the low and high corners, with slack
    centre: Array  # of what was seen of it
    missed: dict[str, int] = field(default_factory=dict)  # by camera


class Workpieces:
    """The cell's workpieces, as all cameras have found them."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._zones = np.array([(zone.min, zone.max) for zone in settings.zones]).reshape(-1, 2, 3)
        self._pieces: list[_Piece] = []
        self._resting: dict[str, tuple[float, Array]] = {}  # a camera's last stamp; rows of x, y, z and since

    def put_down(self, corners: Array) -> None:
        """The arm has let go of a thing with these corners, in the root frame."""
        box = np.array([corners.min(0), corners.max(0)])
        if self._fits(box, 2**0.5):
            self._add(box, box.mean(0), _SLACK + 0.005)

    def mark(self, frame: DepthFrame, labels: Labels, surfaces: Surfaces, noise: float) -> Array:
        """Relabel the workpieces' pixels. Returns the (n, 2, 3) boxes of those that are new."""
        name, known = frame.camera.name, len(self._pieces)
        small = np.flatnonzero(surfaces.areas * (surfaces.areas <= 2 * self._settings.workpiece_size**2))[
            :_MOST
        ]
        hits = np.zeros(known, np.int64)
        if len(small):
            numbers = np.full(len(surfaces.areas), -1)
            numbers[small] = np.arange(len(small))
            pixels = (labels, surfaces.owners, surfaces.spans, numbers[surfaces.roots])
            boxes = np.array([piece.box for piece in self._pieces]).reshape(-1, 2, 3)
            origin = frame.camera.root_from_optical[:3, 3].astype(np.float64)
            survey = np.zeros((len(small), _COLUMNS))
            _survey(frame.depth, *pixels, *rays(frame.camera), origin, boxes, survey, hits)
            chosen = survey[:, _INSIDE] >= _WITHIN * survey[:, _COUNT]
            for k in self._rested(frame, survey, ~chosen, noise):
                chosen[k] = self._accept(frame, pixels, k, survey[k], noise)
            if chosen.any():
                _relabel(*pixels, chosen)
        else:
            self._resting.pop(name, None)
        new = np.array([piece.box for piece in self._pieces[known:]]).reshape(-1, 2, 3)
        self._forget(frame, hits)
        return new

    def _rested(self, frame: DepthFrame, survey: Array, unknown: Mask, noise: float) -> Indices:
        """The surfaces that have now stayed in one place for long enough. Their time then starts anew."""
        sizes = (survey[:, _HIGH : _HIGH + 3] - survey[:, _LOW : _LOW + 3]).max(1)
        which = np.flatnonzero(unknown & (sizes > 0) & (sizes <= self._settings.workpiece_size))
        stamp, before = self._resting.pop(frame.camera.name, (np.inf, np.empty((0, 4))))
        if not len(which):
            return which
        now = np.full((len(which), 4), float(frame.stamp))
        now[:, :3] = survey[which, _MEAN : _MEAN + 3]
        if 0 < frame.stamp - stamp <= _LONGEST_GAP:
            apart = np.linalg.norm(now[:, None, :3] - before[:, :3], axis=2)
            wander = 0.3 * noise * ((now[:, :3] - frame.camera.root_from_optical[:3, 3]) ** 2).sum(1)
            same = apart.min(1) <= _REST + np.minimum(wander, _REST)
            now[same] = before[apart.argmin(1)[same]]
        rested = frame.stamp - now[:, 3] >= self._settings.workpiece_rest - 1e-6
        now[rested, 3] = frame.stamp - 0.7 * self._settings.workpiece_rest  # if in doubt, look again soon
        self._resting[frame.camera.name] = frame.stamp, now
        rested_ones: Indices = which[rested]
        return rested_ones

    def _accept(
        self,
        frame: DepthFrame,
        pixels: tuple[Labels, Owners, Indices, Indices],
        k: int,
        row: Array,
        noise: float,
    ) -> bool:
        """Take candidate `k` for a workpiece, if it stands free on the scene and within a zone."""
        labels, owners, _, numbers = pixels
        reach = max(3, round(0.012 * frame.camera.fx))  # pixels; past the blur and the shadow at an edge
        (left, top), (right, bottom) = (row[at : at + 2].astype(int) for at in (_FIRST, _LAST))
        if min(left, top, frame.camera.width - 1 - right, frame.camera.height - 1 - bottom) < reach:
            return False
        crop = np.s_[top - reach : bottom + reach + 1, left - reach : right + reach + 1]
        obstacle = labels[crop] == OBSTACLE
        whose = np.where(obstacle, numbers[np.where(obstacle, owners[crop], 0)], -1)
        grown = cv2.dilate((whose == k).astype(np.uint8), np.ones((2 * reach + 1,) * 2, np.uint8))
        ring = (grown > 0) & (whose < 0)  # other small things may stand beside it
        on_scene = ring & (labels[crop] == SCENE)
        if (ring & ~on_scene & (labels[crop] != NOTHING)).sum() > 2 or on_scene.sum() < 0.4 * ring.sum():
            return False
        box, centre = row[_LOW : _HIGH + 3].reshape(2, 3).copy(), row[_MEAN : _MEAN + 3].copy()
        v, u = np.nonzero(on_scene)
        level = support_level(frame, u + left - reach, v + top - reach, box, centre, noise)
        if level is None:
            return False
        box[0, 2] = min(box[0, 2], level)
        if not self._fits(box, 1.0):
            return False
        squared_range = float(((centre - frame.camera.root_from_optical[:3, 3]) ** 2).sum())
        return self._add(box, centre, _SLACK + min(noise * squared_range, _SLACK))

    def _fits(self, box: Array, allowance: float) -> bool:
        """Whether a box is small enough and, if there are zones, has its centre in one."""
        centre = box.mean(0)
        inside = ((self._zones[:, 0] <= centre) & (centre <= self._zones[:, 1])).all(1)
        small = (box[1] - box[0]).max() <= allowance * self._settings.workpiece_size
        return bool(small and (inside.any() or not len(inside)))

    def _add(self, box: Array, centre: Array, slack: float) -> bool:
        if room := len(self._pieces) < _MOST:
            self._pieces.append(_Piece(box + np.array([[-slack], [slack]]), centre))
        return room

    def _forget(self, frame: DepthFrame, hits: Indices) -> None:
        """Drop the workpieces of which this camera keeps seeing nothing, where it could."""
        camera, pose = frame.camera, frame.camera.root_from_optical
        for piece, hit in zip(self._pieces, hits, strict=False):
            through = False
            if hit:
                piece.missed.clear()
            elif (place := (piece.centre - pose[:3, 3]) @ pose[:3, :3])[2] > 0:
                x, y, z = place.tolist()
                u, v = round(camera.fx * x / z + camera.cx), round(camera.fy * y / z + camera.cy)
                through = 0 <= u < camera.width and 0 <= v < camera.height and frame.depth[v, u] > z + _REST
            piece.missed[camera.name] = (piece.missed.get(camera.name, 0) + 1) * through
        self._pieces = [piece for piece in self._pieces if piece.missed.get(camera.name, 0) < _GONE]


@compiled
def _survey(
    depth: Image,
    labels: Labels,
    owners: Owners,
    spans: Indices,
    numbers: Indices,
    across: Image,
    down: Image,
    origin: Array,
    boxes: Array,
    survey: Array,
    hits: Indices,
) -> None:
    """Measure each numbered surface, and count the pixels in each box. Edge pixels fly, so bound nothing."""
    height, width = depth.shape
    point = np.empty(3)
    for k in range(len(survey)):
        for i in range(3):
            survey[k, _LOW + i], survey[k, _HIGH + i] = np.inf, -np.inf
        survey[k, _FIRST], survey[k, _FIRST + 1] = width, height
    for v in range(height):
        for u in range(spans[v, 0], spans[v, 1]):
            if labels[v, u] != OBSTACLE or numbers[owners[v, u]] < 0:
                continue
            k, inner = numbers[owners[v, u]], 0 < v < height - 1 and 0 < u < width - 1
            inner = inner and labels[v, u - 1] == labels[v, u + 1] == labels[v - 1, u] == OBSTACLE
            survey[k, _COUNT] += 1
            for i in range(3):
                point[i] = origin[i] + depth[v, u] * (across[i, u] + down[i, v])
                survey[k, _MEAN + i] += (point[i] - survey[k, _MEAN + i]) / survey[k, _COUNT]
                if inner:
                    survey[k, _LOW + i] = min(survey[k, _LOW + i], point[i])
                    survey[k, _HIGH + i] = max(survey[k, _HIGH + i], point[i])
            for i, at in enumerate((u, v)):
                survey[k, _FIRST + i] = min(survey[k, _FIRST + i], at)
                survey[k, _LAST + i] = max(survey[k, _LAST + i], at)
            inside = False
            for b in range(len(boxes)):
                within = True
                for i in range(3):
                    within &= boxes[b, 0, i] <= point[i] <= boxes[b, 1, i]
                hits[b], inside = hits[b] + within, inside | within
            survey[k, _INSIDE] += inside


@compiled
def _relabel(labels: Labels, owners: Owners, spans: Indices, numbers: Indices, chosen: Mask) -> None:
    for v in range(len(spans)):
        for u in range(spans[v, 0], spans[v, 1]):
            if labels[v, u] == OBSTACLE and numbers[owners[v, u]] >= 0 and chosen[numbers[owners[v, u]]]:
                labels[v, u] = WORKPIECE
