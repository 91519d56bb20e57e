"""What each pixel of a depth image shows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array
from sidestep_vision.compiled import Image, Indices, Labels, Mask, compiled, inlined
from sidestep_vision.segmentation.robot_filter import ARM, CLEAR, RIM

NOTHING, ROBOT, SCENE, WORKPIECE, OBSTACLE = range(5)
NAMES = ("no reading or noise", "robot", "scene", "workpiece", "obstacle")

Owners = NDArray[np.int32]

_LEAST_BLOCKS = 3  # of 2×2 pixels in a surface; the flying pixels along an edge form a line, with none
_MOSTLY = 1.5  # times its clear area in the rim, and a surface is mostly there
_SMEAR = 4  # times the least area that such a surface needs clear of the rim


class Surfaces(NamedTuple):
    """Obstacle pixels, joined into pieces and those into surfaces. A surface has its first piece's number."""

    owners: Owners  # each obstacle pixel's piece
    spans: Indices  # (height, 2): the columns between which each row's obstacle pixels lie
    roots: Indices  # each piece's surface
    areas: Array  # m², by surface; 0 if it was a stray
    touching: Mask  # by surface: whether it reaches into the arm's padding


@compiled
def first_labels(depth: Image, zones: Labels) -> Labels:
    """Every reading is the robot, by the robot filter's `zones`, or else an obstacle."""
    labels = np.empty(depth.shape, np.uint8)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            z, label = depth[v, u], ROBOT if zones[v, u] == ARM else OBSTACLE
            labels[v, u] = label if (z > 0) & (z < np.inf) else NOTHING
    return labels


@inlined
def _span(labels: Labels, v: int) -> tuple[int, int]:
    """The columns of row `v` between which its obstacle pixels lie. This vectorises; most rows have none."""
    width = np.int32(labels.shape[1])
    first, last = width, np.int32(0)
    for u in range(width):
        mine = labels[v, u] == OBSTACLE
        first = min(first, np.int32(u) if mine else width)
        last = max(last, np.int32(u + 1) if mine else np.int32(0))
    return int(first), int(last)


@compiled
def _root(parents: Indices, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


def remove_strays(
    depth: Image, zones: Labels, f: float, noise: float, min_area: float, labels: Labels
) -> Surfaces:
    """Unlabel the surfaces that are too small, and give the padding's rim to the arm or to an obstacle.

    A surface keeps its pixels in the rim only if a good part of it is seen clear of the arm. Otherwise they
    are the arm's own edge, smeared by the camera, and so is a small piece that pokes out of the rim.
    Readings well behind the arm count with the rim, but are never the arm: they share their surface's fate.
    """
    owners, spans, surfaces, sizes = _join(depth, zones, f, noise, labels)
    if not len(surfaces):
        return Surfaces(owners, spans, surfaces, np.zeros(0), np.zeros(0, np.bool_))
    blocks, clear, rim = (np.bincount(surfaces, size, len(surfaces)) for size in sizes.T)
    smear = rim > _MOSTLY * clear
    kept = (blocks >= _LEAST_BLOCKS) & (clear >= np.where(smear, _SMEAR * min_area, min_area))
    _unlabel(owners, spans, zones, kept[surfaces], (kept & ~smear)[surfaces], labels)
    return Surfaces(owners, spans, surfaces, kept * (clear + rim * ~smear), rim > 0)


@compiled
def _join(
    depth: Image, zones: Labels, f: float, noise: float, labels: Labels
) -> tuple[Owners, Indices, Indices, Array]:
    """Join obstacle pixels into pieces, and pieces into surfaces (union-find).

    Returns each pixel's piece, each row's span, and each piece's surface, blocks, clear and rim area (m²).
    """
    height, width = depth.shape
    owners, spans = np.empty((height, width), np.int32), np.empty((height, 2), np.int64)
    most = 0
    for v in range(height):
        spans[v, 0], spans[v, 1] = _span(labels, v)
        most += max(spans[v, 1] - spans[v, 0], 0)
    parents, sizes, count = np.empty(most, np.int64), np.empty((most, 3)), 0
    for v in range(height):
        for u in range(spans[v, 0], spans[v, 1]):
            if labels[v, u] != OBSTACLE:
                continue
            z, mine, touching = depth[v, u], -1, 0
            step = 0.02 + z * (2 / f + 4 * noise * z)  # m: the most that neighbours on one surface differ
            for dv in range(2):  # to the left and upwards, and over a dropout
                du = 1 - dv
                reach = 1 if v >= dv and u >= du and labels[v - dv, u - du] == OBSTACLE else 2
                r, c = v - reach * dv, u - reach * du
                if r < 0 or c < 0 or labels[r, c] != OBSTACLE or abs(depth[r, c] - z) > step:
                    continue
                touching += reach == 1
                if mine < 0:
                    mine = owners[r, c]
                elif owners[r, c] != mine:
                    a, b = _root(parents, mine), _root(parents, owners[r, c])
                    parents[max(a, b)] = mine = min(a, b)
            if mine < 0:
                mine, count = count, count + 1
                parents[mine], sizes[mine, 0], sizes[mine, 1], sizes[mine, 2] = mine, 0.0, 0.0, 0.0
            owners[v, u], clear = mine, zones[v, u] == CLEAR
            sizes[mine, 1 if clear else 2] += z * z * (1 / (f * f))
            if clear and touching == 2 and labels[v - 1, u - 1] == OBSTACLE:
                sizes[mine, 0] += abs(depth[v - 1, u - 1] - z) <= step
    for i in range(count):  # a parent always has the lower number, so one pass reaches the roots
        parents[i] = parents[parents[i]]
    return owners, spans, parents[:count], sizes[:count]


@compiled
def _unlabel(
    owners: Owners, spans: Indices, zones: Labels, keep_clear: Mask, keep_rim: Mask, labels: Labels
) -> None:
    for v in range(labels.shape[0]):
        for u in range(spans[v, 0], spans[v, 1]):
            if labels[v, u] != OBSTACLE:
                continue
            if zones[v, u] == RIM and not keep_rim[owners[v, u]]:
                labels[v, u] = ROBOT
            elif not keep_clear[owners[v, u]]:
                labels[v, u] = NOTHING
