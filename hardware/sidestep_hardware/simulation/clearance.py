"""The exact distance from a point to the triangles of an arm: the same triangles that the cameras see.

MuJoCo's own distance is to each mesh's convex hull, which would fill in the crook of a link.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.jit import compiled
from sidestep_description.linalg import (
    Vector,
    add,
    cross,
    dot,
    kernel,
    move_points,
    norm,
    rotate,
    scale,
    subtract,
    vector,
)
from sidestep_description.model import Robot, Shape

Flags = NDArray[np.bool_]
PATCH = 16  # neighbouring triangles that share a bounding sphere


class Surface:
    """An arm's shapes and those of its loads, arranged for distance queries."""

    def __init__(self, robot: Robot, loads: Sequence[Shape] = ()) -> None:
        shapes = *robot.shapes, *loads
        patches = [_patches(shape.vertices[shape.faces]) for shape in shapes]
        self._bodies = np.array([shape.body for shape in shapes], np.int64)
        self._starts = np.cumsum([0, *map(len, patches)])
        self._boxes = np.array([(s.vertices.min(0), s.vertices.max(0)) for s in shapes]).reshape(-1, 2, 3)
        self._patches = np.concatenate([np.zeros((0, PATCH, 3, 3)), *patches])
        corners = self._patches.reshape(-1, 3 * PATCH, 3)
        centres = (corners.min(axis=1) + corners.max(axis=1)) / 2
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
        self._spheres = np.column_stack([centres, radii])

    def clearance(
        self, rotations: Array, origins: Array, centres: Array, radii: Array, joined: Flags | None = None
    ) -> Array:
        """The gap between each ball and the arm, whose bodies are posed as given; negative in contact.

        A ball that is `joined` to the one before it gets no more than that one's gap, which is quicker.
        """
        joined = np.zeros(len(radii), bool) if joined is None else joined
        shapes = self._bodies, self._starts, self._boxes, self._spheres, self._patches
        return np.asarray(_distances(rotations, origins, centres, joined, *shapes) - radii)


def box_shape(body: int, body_from_box: Array, sides: Array) -> Shape:
    corners = sides * [[x, y, z] for x in (-0.5, 0.5) for y in (-0.5, 0.5) for z in (-0.5, 0.5)]
    squares = np.array(
        [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]], np.int32
    )
    return Shape("", body, move_points(body_from_box, corners), squares[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3))


def _patches(triangles: Array) -> Array:
    """(patches, PATCH, 3, 3): the triangles along a Z-order curve, the last one repeated to fill up."""
    middles = triangles.mean(axis=1) - triangles.min(axis=(0, 1))
    cells = (middles * (1023 / max(middles.max(), 1e-9))).astype(np.int64)
    code = sum(((cells >> bit & 1) @ (1, 2, 4)) << 3 * bit for bit in range(10))
    order = np.pad(np.argsort(code, kind="stable"), (0, -len(triangles) % PATCH), mode="edge")
    return triangles[order].reshape(-1, PATCH, 3, 3)


@kernel
def _corners(triangle: Array, point: Vector) -> tuple[Vector, Vector, Vector]:
    return subtract(triangle[0], point), subtract(triangle[1], point), subtract(triangle[2], point)


@kernel
def _to_edge(a: Vector, b: Vector) -> float:
    edge = subtract(b, a)
    return norm(add(a, scale(edge, min(max(-dot(a, edge) / max(dot(edge, edge), 1e-30), 0.0), 1.0))))


@kernel
def _to_triangle(a: Vector, b: Vector, c: Vector) -> float:
    """From the origin: to the plane if the foot of the perpendicular is inside, or else to an edge."""
    normal = cross(subtract(b, a), subtract(c, a))
    if min(dot(cross(a, b), normal), dot(cross(b, c), normal), dot(cross(c, a), normal)) > 1e-24:
        return abs(dot(a, normal)) / norm(normal)
    return min(_to_edge(a, b), _to_edge(b, c), _to_edge(c, a))


@kernel
def encloses(patches: Array, point: Vector) -> bool:
    """Whether the triangles fill more than half of the sky around `point`, which allows for small holes."""
    sky, last = 0.0, (point, point, point)
    for triangle in patches.reshape(-1, 3, 3):
        corners = _corners(triangle, point)
        if corners != last:  # not the filling
            # Van Oosterom and Strackee: tan(Ω/2) = a·(b × c) / (abc + (a·b)c + (b·c)a + (c·a)b)
            a, b, c = last = corners
            below = norm(a) * (norm(b) * norm(c) + dot(b, c)) + dot(a, b) * norm(c) + dot(c, a) * norm(b)
            sky += 2 * math.atan2(dot(a, cross(b, c)), below)
    return abs(sky) > 2 * math.pi


@kernel
def _to_shape(spheres: Array, patches: Array, point: Vector, limit: float) -> float:
    """The distance to the nearest triangle, or `limit` if that is less."""
    for k in range(len(spheres)):
        limit = min(limit, norm(subtract(patches[k, 0, 0], point)))
    for k in range(len(spheres)):
        if norm(subtract(spheres[k], point)) - spheres[k, 3] < limit:
            for i in range(PATCH):
                a, b, c = _corners(patches[k, i], point)
                limit = min(limit, _to_triangle(a, b, c))
    return limit


@compiled
def _distances(
    rotations: Array,
    origins: Array,
    points: Array,
    joined: Flags,
    bodies: NDArray[np.int64],
    starts: NDArray[np.int64],
    boxes: Array,
    spheres: Array,
    patches: Array,
) -> Array:
    """The signed distance of each point from the nearest shape."""
    found = np.full(len(points), np.inf)
    for p in range(len(points)):
        if joined[p]:
            found[p] = found[p - 1]
        for s in range(len(bodies) - 1, -1, -1):
            point = rotate(rotations[bodies[s]].T, subtract(points[p], vector(origins[bodies[s]])))
            to_box = 0.0
            for i in range(3):
                to_box += max(boxes[s, 0, i] - point[i], point[i] - boxes[s, 1, i], 0.0) ** 2
            own = slice(starts[s], starts[s + 1])
            if to_box == 0 and encloses(patches[own], point):
                found[p] = min(found[p], -_to_shape(spheres[own], patches[own], point, np.inf))
            elif math.sqrt(to_box) < found[p]:
                found[p] = _to_shape(spheres[own], patches[own], point, found[p])
    return found
