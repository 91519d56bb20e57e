"""Shapes as evenly spaced points, so that drawing one costs the same however it was meshed."""

from dataclasses import dataclass

import numpy as np

from sidestep_description.common import Array
from sidestep_description.model import Shape
from sidestep_vision.compiled import Image, Indices

_FINEST = 0.01  # m between points
_POINTS_PER_SHAPE = 4000  # roughly; a larger shape gets a wider spacing


@dataclass(frozen=True, eq=False)
class Surface:
    """Points on one shape. No place on the shape is much more than `spacing` from one of them."""

    body: int
    points: Image  # (3, n), m, in the body's frame
    spacing: float  # m
    normals: Image  # (3, n), outwards


def sample_surface(shape: Shape) -> Surface:
    """Rule each triangle with lines of points along its longest edge, and keep one point per voxel."""
    corners = shape.vertices[shape.faces]
    opposite = np.linalg.norm(np.roll(corners, 1, axis=1) - np.roll(corners, 2, axis=1), axis=2)
    apex, left, right = (corners[np.arange(len(corners)), (opposite.argmax(1) + k) % 3] for k in range(3))
    areas = np.linalg.norm(np.cross(left - apex, right - apex), axis=1) / 2
    spacing = max(_FINEST, float(np.sqrt(areas.sum() / _POINTS_PER_SHAPE)))

    face, share = _divide(2 * areas / np.maximum(opposite.max(1), 1e-12), spacing / 2)
    starts, ends = (side[face] + share * (apex - side)[face] for side in (left, right))
    line, share = _divide(np.linalg.norm(ends - starts, axis=1), spacing / 2)
    points = starts[line] + share * (ends - starts)[line]

    voxels = ((points - points.min(0)) / spacing).astype(np.int64)
    _, kept = np.unique(np.ravel_multi_index(tuple(voxels.T), voxels.max(0) + 1), return_index=True)
    crosses = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    volume = np.vdot(crosses, corners[:, 0] - shape.vertices.mean(0))  # below 0 if the faces wind inwards
    normals = (np.copysign(0.5, volume) * crosses / np.maximum(areas, 1e-18)[:, None])[face[line[kept]]]
    return Surface(shape.body, np.ascontiguousarray(points[kept].T, np.float32), spacing, normals.T)


def _divide(lengths: Array, step: float) -> tuple[Indices, Array]:
    """Marks at most `step` apart on each length, ends included: whose they are, and how far along (0..1)."""
    steps = np.maximum(np.ceil(lengths / step), 1).astype(np.int64)
    owner = np.repeat(np.arange(len(steps)), steps + 1)
    first = np.cumsum(steps + 1) - (steps + 1)
    return owner, ((np.arange(len(owner)) - first[owner]) / steps[owner])[:, None]
