"""What each pixel of a depth image shows."""

import numpy as np

from sidestep_vision.compiled import Image, Indices, Labels, compiled
from sidestep_vision.robot_filter import ARM, RIM

NOTHING, ROBOT, SCENE, WORKPIECE, OBSTACLE = range(5)
NAMES = ("no reading or noise", "robot", "scene", "workpiece", "obstacle")

_LEAST_BLOCKS = 3  # of 2×2 pixels in a surface; the flying pixels along an edge form a line, with none


@compiled
def first_labels(depth: Image, zones: Labels) -> Labels:
    """Every reading is the robot, by the robot filter's `zones`, or else an obstacle."""
    labels = np.empty(depth.shape, np.uint8)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            z, label = depth[v, u], ROBOT if zones[v, u] == ARM else OBSTACLE
            labels[v, u] = label if (z > 0) & (z < np.inf) else NOTHING
    return labels


@compiled
def _root(parents: Indices, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


@compiled
def remove_strays(
    depth: Image, zones: Labels, f: float, noise: float, min_area: float, labels: Labels
) -> None:
    """Join obstacle pixels into surfaces (union-find), and unlabel the surfaces that are too small.

    Pixels in the padding's rim add nothing to a surface's size, so they stay only as part of something
    that is also seen clear of the arm.
    """
    height, width = depth.shape
    owner = np.empty((height, width), np.int32)
    parents, blocks, areas = (
        np.empty(depth.size, np.int64),
        np.empty(depth.size, np.int64),
        np.empty(depth.size),
    )
    count = 0
    for v in range(height):
        for u in range(width):
            if labels[v, u] != OBSTACLE:
                continue
            z, mine, touching = depth[v, u], -1, 0
            step = 0.02 + z * (2 / f + 4 * noise * z)  # m: the most that neighbours on one surface differ
            for dv, du in ((0, 1), (1, 0)):
                reach = (
                    1 if v >= dv and u >= du and labels[v - dv, u - du] == OBSTACLE else 2
                )  # over a dropout
                r, c = v - reach * dv, u - reach * du
                if r < 0 or c < 0 or labels[r, c] != OBSTACLE or abs(depth[r, c] - z) > step:
                    continue
                touching += reach == 1
                if mine < 0:
                    mine = owner[r, c]
                elif owner[r, c] != mine:
                    a, b = _root(parents, mine), _root(parents, np.int64(owner[r, c]))  # type: ignore[arg-type]
                    parents[max(a, b)] = mine = min(a, b)
            if mine < 0:
                mine, count = count, count + 1
                parents[mine], blocks[mine], areas[mine] = mine, 0, 0.0
            owner[v, u] = mine
            if zones[v, u] != RIM:
                areas[mine] += (z / f) ** 2
                if (
                    touching == 2
                    and labels[v - 1, u - 1] == OBSTACLE
                    and abs(depth[v - 1, u - 1] - z) <= step
                ):
                    blocks[mine] += 1
    for i in range(count):  # a parent always has the lower number, so one pass reaches the roots
        parents[i] = parents[parents[i]]
        if parents[i] != i:
            blocks[parents[i]] += blocks[i]
            areas[parents[i]] += areas[i]
    for v in range(height):
        for u in range(width):
            if labels[v, u] == OBSTACLE:
                surface = parents[owner[v, u]]
                if blocks[surface] < _LEAST_BLOCKS or areas[surface] < min_area:
                    labels[v, u] = ROBOT if zones[v, u] == RIM else NOTHING
