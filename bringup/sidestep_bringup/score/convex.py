"""The distance between two convex sets, by the method of Gilbert, Johnson and Keerthi."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.linalg import (
    Vector,
    add,
    cross,
    dot,
    kernel,
    norm,
    rotate,
    scale,
    store,
    subtract,
    unrotate,
    vector,
)

Indices = NDArray[np.int64]
_PRECISION = 1e-7  # m
_MOST_STEPS = 64


class Hulls(NamedTuple):
    """Convex sets. Each is the hull of `sizes` points from `first` on; or with none, its box."""

    boxes: Array  # (h, 2, 3): the centre and the half sides
    first: Indices  # (h,)
    sizes: Indices  # (h,)
    points: Array  # (p, 3)


@kernel
def _support(hulls: Hulls, h: int, towards: Vector) -> Vector:
    """The point of a hull that lies furthest in a direction."""
    boxes, points, first = hulls.boxes, hulls.points, hulls.first[h]
    if hulls.sizes[h] == 0:
        return (
            boxes[h, 0, 0] + math.copysign(boxes[h, 1, 0], towards[0]),
            boxes[h, 0, 1] + math.copysign(boxes[h, 1, 1], towards[1]),
            boxes[h, 0, 2] + math.copysign(boxes[h, 1, 2], towards[2]),
        )
    best, furthest = first, -math.inf
    for k in range(first, first + hulls.sizes[h]):
        along = points[k, 0] * towards[0] + points[k, 1] * towards[1] + points[k, 2] * towards[2]
        if along > furthest:
            best, furthest = k, along
    return points[best, 0], points[best, 1], points[best, 2]


@kernel
def _nearest_weights(simplex: Array, size: int) -> tuple[float, float, float]:
    """λ of w + Σ λᵢ·(sᵢ − w) nearest the origin, on the simplex's faces that hold its newest, w."""
    w = vector(simplex[3])
    edges = subtract(simplex[0], w), subtract(simplex[1], w), subtract(simplex[2], w)
    volume = dot(edges[0], cross(edges[1], edges[2]))
    if size == 3 and abs(volume) > 1e-24:
        x = -dot(w, cross(edges[1], edges[2])) / volume
        y = -dot(w, cross(edges[2], edges[0])) / volume
        z = -dot(w, cross(edges[0], edges[1])) / volume
        if min(x, y, z) >= 0.0 and x + y + z <= 1.0:
            return x, y, z
    best, least = (0.0, 0.0, 0.0), dot(w, w)
    units = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
    for i in range(size):
        for j in range(i + 1):
            a, b = edges[i], edges[j]
            if i == j:
                x, y = -dot(w, a) / max(dot(a, a), 1e-300), 0.0
            else:
                normal = cross(a, b)
                area = max(dot(normal, normal), 1e-300)
                x, y = dot(cross(b, w), normal) / area, dot(cross(w, a), normal) / area
            point = add(w, add(scale(a, x), scale(b, y)))
            if min(x, y) >= 0.0 and x + y <= 1.0 and dot(point, point) < least:
                best, least = add(scale(units[i], x), scale(units[j], y)), dot(point, point)
    return best


@kernel
def hull_distance(
    hulls: Hulls, a: int, b: int, turn: Array, shift: Vector, enough: float, simplex: Array
) -> tuple[float, Vector, Vector]:
    """The distance from hull a to hull b, a's nearest point, and the way from there to b; in a's frame.

    b's points are at turn·p + shift. Beyond `enough`, the distance is only a lower bound.
    `simplex` is (4, 6) of scratch: points of a − b, each with its point of a.
    """
    at = vector(hulls.boxes[a, 0])
    v = subtract(at, add(rotate(turn, hulls.boxes[b, 0]), shift))
    size, distance = 0, math.inf
    for _ in range(_MOST_STEPS):
        own = _support(hulls, a, scale(v, -1.0))
        w = subtract(own, add(rotate(turn, _support(hulls, b, unrotate(turn, v))), shift))
        bound = dot(v, w) / max(norm(v), 1e-300)  # no point of a − b is nearer to the origin
        if distance - bound < _PRECISION:
            break
        if bound > enough and bound > 0.7 * distance:
            return bound, at, scale(v, -1.0)
        store(simplex[3], w)
        weights = _nearest_weights(simplex, size)
        nearer, on_a, kept = w, own, 0
        for i in range(size):
            if weights[i] > 0.0:
                nearer = add(nearer, scale(subtract(simplex[i], w), weights[i]))
                on_a = add(on_a, scale(subtract(simplex[i, 3:], own), weights[i]))
                for column in range(6):
                    simplex[kept, column] = simplex[i, column]
                kept += 1
        if kept == 3 or norm(nearer) < _PRECISION:
            return 0.0, on_a, (0.0, 0.0, 0.0)
        if norm(nearer) >= distance:  # rounding
            break
        store(simplex[kept], w)
        store(simplex[kept, 3:], own)
        v, at, distance, size = nearer, on_a, norm(nearer), kept + 1
    return distance, at, scale(v, -1.0)
