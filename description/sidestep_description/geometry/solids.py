"""Simple solids, and covering a mesh with a few of them."""

import heapq
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_description.linalg import from_xyz_rpy

_Indices = NDArray[np.intp]
_PAD = 0.05  # m, added to each side when boxes are compared, so that flat ones have a volume
_FULL = 0.8  # a box that the mesh fills to this share is not split
_PIECES = 48  # triangles are cut until so many fit along the mesh
_MOST_PIECES = 20_000


class Form(IntEnum):
    BOX = 0
    CYLINDER = 1  # along z
    SPHERE = 2
    FLOOR = 3  # all that is below its centre


@dataclass(frozen=True, eq=False)
class Solid:
    """It just fits in a box that reaches `half` (m) each way from `pose` (4×4), along that frame's axes."""

    pose: Array
    half: Array
    form: Form = Form.BOX

    @staticmethod
    def between(low: Array, high: Array) -> "Solid":
        return Solid(from_xyz_rpy((low + high) / 2, (0, 0, 0)), (high - low) / 2)

    def moved(self, new_from_old: Array) -> "Solid":
        return replace(self, pose=new_from_old @ self.pose)


def cover_mesh(triangles: Array, most: int) -> list[Solid]:
    """At most so many boxes that hold all of the (n, 3, 3) triangles. The bulkiest is split first."""
    whole = Solid.between(triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1)))
    volume = abs(np.linalg.det(triangles - whole.pose[:3, 3]).sum()) / 6
    faces = _faces(triangles)
    closed = np.abs(faces.sum(axis=0)).max() < 1e-3 * np.abs(faces).sum()
    if most == 1 or (closed and volume > _FULL * np.prod(2 * whole.half) > 0):
        return [whole]
    pieces = _cut(triangles, 2 * whole.half.max() / _PIECES)
    lows, highs = pieces.min(axis=1), pieces.max(axis=1)
    areas = np.linalg.norm(_faces(pieces), axis=1)
    waiting: list[tuple[float, int, _Indices]] = [(0.0, 0, np.arange(len(pieces)))]
    done: list[_Indices] = []
    while waiting and len(waiting) + len(done) < most:
        own = heapq.heappop(waiting)[2]
        thin, narrow, wide = np.sort(highs[own].max(axis=0) - lows[own].min(axis=0))
        if len(own) == 1 or (thin < _PAD / 2 and areas[own].sum() >= _FULL * narrow * wide):
            done.append(own)
            continue
        for part in _split(own, lows[own], highs[own]):
            heapq.heappush(waiting, (-_bulk(lows[part], highs[part])[-1], int(part[0]), part))
    parts = [*done, *(entry[2] for entry in waiting)]
    return [Solid.between(lows[part].min(axis=0), highs[part].max(axis=0)) for part in parts]


def _faces(triangles: Array) -> Array:
    """Each one's normal times its area."""
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def _cut(triangles: Array, longest: float) -> Array:
    """Halve each triangle's longest edge until none is over `longest`, or there are too many."""
    while len(triangles) < _MOST_PIECES:
        edges = np.linalg.norm(triangles - np.roll(triangles, -1, axis=1), axis=2)
        if not (long := edges.max(axis=1) > max(longest, edges.max() / 2)).any():
            break
        first = edges[long].argmax(axis=1)
        a, b, c = (triangles[long][np.arange(len(first)), (first + k) % 3] for k in range(3))
        halves = np.stack([a, (a + b) / 2, c], axis=1), np.stack([(a + b) / 2, b, c], axis=1)
        triangles = np.concatenate([triangles[~long], *halves])
    return triangles


def _bulk(lows: Array, highs: Array) -> Array:
    """The padded volume of the box round the first one, two, three, ... pieces."""
    return np.asarray(np.prod(np.maximum.accumulate(highs) - np.minimum.accumulate(lows) + _PAD, axis=1))


def _split(own: _Indices, lows: Array, highs: Array) -> tuple[_Indices, _Indices]:
    """Where Σ bulk·pieces is least. Bulk alone would never open up a bin, as no one cut gains any."""
    cuts, before = [], np.arange(1, len(own))
    for order in np.argsort(lows + highs, axis=0).T:
        low, high = lows[order], highs[order]
        cost = _bulk(low, high)[:-1] * before + (_bulk(low[::-1], high[::-1])[:-1] * before)[::-1]
        cuts.append((cost.min(), own[order], cost.argmin() + 1))
    _, ordered, at = min(cuts, key=lambda cut: cut[0])
    return ordered[:at], ordered[at:]
