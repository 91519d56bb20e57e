"""The true shapes of an arm and of what is round it, as trees of convex sets."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sidestep_bringup.score.convex import Hulls, Indices
from sidestep_description.common import Array
from sidestep_description.model import Shape

_MOST_CONVEX_FACES = 600  # beyond this, a tree is quicker than a search of all the corners


@dataclass(frozen=True, eq=False)
class Solid:
    """The hull of `points` or, given `faces`, what those enclose. It is fixed to a body of the arm."""

    name: str
    body: int  # 0 if it stands still
    points: Array  # (p, 3), in the body's frame
    faces: Indices | None = None
    radius: float = 0.0  # by which it is grown

    @classmethod
    def of(cls, shape: Shape) -> "Solid":
        faces = None if _is_convex(shape) else shape.faces.astype(np.int64)
        return cls(shape.link, shape.body, shape.vertices, faces)

    def shrunk(self, share: float) -> "Solid":
        """With each side moved in by a share of its thickness; unless it has hollows, which would close."""
        if self.faces is not None:
            return self
        ((centre, half),) = self.tree.boxes
        factors = 1 - 2 * share * half.min() / np.maximum(half, 1e-12)
        return replace(self, points=centre + (self.points - centre) * factors)

    @cached_property
    def tree(self) -> Hulls:
        """One hull; or boxes that halve the faces, down to each alone. Hull k holds 2k + 1 and 2k + 2."""
        if self.faces is None:
            box = _boxes(self.points.min(axis=0)[None], self.points.max(axis=0)[None])
            return Hulls(box, np.zeros(1, np.int64), np.array([len(self.points)]), self.points)
        triangles, depth = self.points[self.faces], max((len(self.faces) - 1).bit_length(), 1)
        order, middles = np.arange(2**depth) * len(triangles) // 2**depth, triangles.mean(axis=1)
        for level in range(depth - 1):
            groups = order.reshape(2**level, -1)
            widest = np.ptp(middles[groups], axis=1).argmax(axis=1)
            order = np.take_along_axis(groups, middles[groups, widest[:, None]].argsort(axis=1), 1).ravel()
        low, high, levels = triangles.min(axis=1)[order], triangles.max(axis=1)[order], []
        while len(low):
            levels.append(_boxes(low, high))
            low, high = np.minimum(low[:-1:2], low[1::2]), np.maximum(high[:-1:2], high[1::2])
        inner = np.zeros(2**depth - 1, np.int64)
        first, count = np.append(inner, 3 * order), np.append(inner, np.full(len(order), 3))
        return Hulls(np.concatenate(levels[::-1]), first, count, triangles.reshape(-1, 3))


class Forest(NamedTuple):
    """Solids, for compiled code. A hull with no points has two halves."""

    hulls: Hulls
    roots: Indices  # (s + 1,), each one's first hull
    starts: Indices  # (s + 1,), each one's first point
    bodies: Indices  # (s,)
    radii: Array  # (s,)


def forest(solids: Sequence[Solid]) -> Forest:
    trees = [solid.tree for solid in solids]
    starts = np.cumsum([0, *(len(tree.points) for tree in trees)])
    hulls = Hulls(
        np.concatenate([tree.boxes for tree in trees]),
        np.concatenate([tree.first + start for tree, start in zip(trees, starts, strict=False)]),
        np.concatenate([tree.sizes for tree in trees]),
        np.ascontiguousarray(np.concatenate([tree.points for tree in trees])),
    )
    roots = np.cumsum([0, *(len(tree.sizes) for tree in trees)])
    return Forest(
        hulls, roots, starts, np.array([s.body for s in solids]), np.array([s.radius for s in solids])
    )


def corners(box: Array, inset: float = 0.0) -> Array:
    """(8, 3): those of a box from box[0] to box[1], with each face moved inwards."""
    signs = np.array([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])
    return np.asarray(box.mean(axis=0) + signs * np.maximum((box[1] - box[0]) / 2 - inset, 0.0))


def _boxes(low: Array, high: Array) -> Array:
    return np.stack([low + high, high - low], axis=1) / 2


def _is_convex(shape: Shape) -> bool:
    """Whether every face has all the corners on one side of it."""
    if len(shape.faces) > _MOST_CONVEX_FACES:
        return False
    a, b, c = shape.vertices[shape.faces].transpose(1, 0, 2)
    normals = np.cross(b - a, c - a)
    heights = normals @ shape.vertices.T - (normals * a).sum(axis=1, keepdims=True)
    beyond = np.minimum(heights.max(axis=1), -heights.min(axis=1))
    return bool((beyond <= 1e-6 * np.linalg.norm(normals, axis=1) + 1e-15).all())
