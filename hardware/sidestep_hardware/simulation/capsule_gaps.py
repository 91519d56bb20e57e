"""The exact distance from people's capsules to the triangles of an arm, by branch and bound."""

import math

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.jit import compiled
from sidestep_description.linalg import (
    Vector,
    VectorLike,
    add,
    cross,
    dot,
    kernel,
    norm,
    scale,
    subtract,
    unrotate,
    vector,
)
from sidestep_hardware.simulation.clearance import PATCH, Surface, _to_triangle, encloses

Indices = NDArray[np.int64]


class CapsuleGaps:
    """For people of as many capsules each; `radii` is (people, capsules)."""

    def __init__(self, surface: Surface, radii: Array) -> None:
        self._radii = radii
        patches, boxes = surface._patches, surface._boxes
        middles = (patches.min(axis=2) + patches.max(axis=2)) / 2
        sizes = np.linalg.norm(patches - middles[:, :, None], axis=3).max(axis=2, keepdims=True)
        facets = np.concatenate([middles, sizes], axis=2)  # each triangle's bounding sphere
        self._shapes = surface._bodies, surface._starts, boxes, surface._spheres, facets, patches
        # Each person's nearest capsule, shape, patch and triangle. They are tried first the next time.
        self.nearest = np.zeros((len(radii), 4), np.int64)

    def __call__(self, rotations: Array, origins: Array, ends: Array) -> Array:
        """The gap of each person, whose capsules have these `ends`, to the arm; negative in contact.

        A capsule whose axis enters the arm is in by its radius, however deep it goes.
        """
        ends = ends.reshape(*self._radii.shape, 2, 3)
        return np.asarray(_gaps(rotations, origins, ends, self._radii, self.nearest, *self._shapes))


@kernel
def _to_segment(point: VectorLike, a: Vector, b: Vector) -> float:
    along, offset = subtract(b, a), subtract(point, a)
    share = min(max(dot(offset, along) / max(dot(along, along), 1e-30), 0.0), 1.0)
    return norm(subtract(offset, scale(along, share)))


@kernel
def _between_segments(a: Vector, b: Vector, c: Vector, d: Vector) -> float:
    """The least of |a + s·u − c − t·v|: s for the two lines, clamped; t for that s; s for that t."""
    u, v, w = subtract(b, a), subtract(d, c), subtract(a, c)
    uu, uv, vv, uw, vw = dot(u, u), dot(u, v), dot(v, v), dot(u, w), dot(v, w)
    s = min(max((uv * vw - vv * uw) / max(uu * vv - uv * uv, 1e-30), 0.0), 1.0)
    t = min(max((uv * s + vw) / max(vv, 1e-30), 0.0), 1.0)
    return _to_segment(add(c, scale(v, t)), a, b)


@kernel
def _segment_to_triangle(a: Vector, b: Vector, triangle: Array) -> float:
    """Zero if it pierces the triangle. If not, one of its ends or one of the edges is nearest."""
    p, q, r = subtract(triangle[0], a), subtract(triangle[1], a), subtract(triangle[2], a)
    along = subtract(b, a)
    volume = dot(p, cross(q, r))
    i, j, k = dot(along, cross(q, r)), dot(along, cross(r, p)), dot(along, cross(p, q))
    if min(i * volume, j * volume, k * volume) >= 0 and abs(i + j + k) >= abs(volume) > 1e-18:
        return 0.0
    least = min(
        _to_triangle(p, q, r), _to_triangle(subtract(p, along), subtract(q, along), subtract(r, along))
    )
    for edge in range(3):
        least = min(least, _between_segments(a, b, vector(triangle[edge]), vector(triangle[edge - 1])))
    return least


@kernel
def _in_body(rotation: Array, origin: Array, ends: Array) -> tuple[Vector, Vector]:
    return unrotate(rotation, subtract(ends[0], origin)), unrotate(rotation, subtract(ends[1], origin))


@kernel
def _between_boxes(box: Array, a: Vector, b: Vector) -> float:
    """From `box` to the one round the segment ab."""
    squared = 0.0
    for i in range(3):
        squared += max(box[0, i] - max(a[i], b[i]), min(a[i], b[i]) - box[1, i], 0.0) ** 2
    return math.sqrt(squared)


@kernel
def _to_sphere(sphere: Array, a: Vector, b: Vector) -> float:
    return _to_segment(sphere, a, b) - float(sphere[3])


@compiled
def _gaps(
    rotations: Array,
    origins: Array,
    ends: Array,
    radii: Array,
    nearest: Indices,
    bodies: Indices,
    starts: Indices,
    boxes: Array,
    spheres: Array,
    facets: Array,
    patches: Array,
) -> Array:
    found = np.full(len(ends), np.inf)
    for person in range(len(ends) if len(bodies) else 0):
        c, s, k, i = nearest[person]
        a, b = _in_body(rotations[bodies[s]], origins[bodies[s]], ends[person, c])
        gap = _segment_to_triangle(a, b, patches[k, i]) - radii[person, c]
        for s in range(len(bodies) - 1, -1, -1):
            for c in range(radii.shape[1]):
                radius = radii[person, c]
                a, b = _in_body(rotations[bodies[s]], origins[bodies[s]], ends[person, c])
                if _between_boxes(boxes[s], a, b) - radius >= gap:
                    continue
                if _between_boxes(boxes[s], a, a) == 0 and encloses(patches[starts[s] : starts[s + 1]], a):
                    gap, nearest[person] = -radius, (c, s, starts[s], 0)
                    continue
                for k in range(starts[s], starts[s + 1]):
                    if _to_sphere(spheres[k], a, b) - radius >= gap:
                        continue
                    for i in range(PATCH):
                        if _to_sphere(facets[k, i], a, b) - radius < gap:
                            exact = _segment_to_triangle(a, b, patches[k, i]) - radius
                            if exact < gap:
                                gap, nearest[person] = exact, (c, s, k, i)
        found[person] = gap
    return found
