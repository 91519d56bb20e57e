"""Which pixels show the cell itself: its floor, its fixtures or its learned background.

Each test allows `margin` (m), and along the ray `spread`·z², which is 3σ of the depth noise.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from sidestep_description.common import Array, Camera, DepthFrame
from sidestep_vision.compiled import Image, Labels, compiled, inlined
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE

_FEW = 2  # boxes, for which working out windows takes longer than it saves
_CORNERS = np.indices((2, 2, 2), bool).reshape(3, -1).T


def mark_scene(
    labels: Labels,
    frame: DepthFrame,
    floor: float | None,
    fixtures: Array,
    background: Image | None,
    margin: float,
    noise: float,
) -> None:
    """Relabel as scene the obstacle pixels that the cell explains. `fixtures` is (f, 2, 3): low, high."""
    pose, (across, down) = frame.camera.root_from_optical, rays(frame.camera)
    spread = np.float32(3 * noise)
    if floor is not None:
        _mark_floor(frame.depth, across[2], down[2], np.float32(floor + margin - pose[2, 3]), spread, labels)
    if background is not None:
        _mark_background(frame.depth, background, np.float32(margin), spread, labels)
    grown = (fixtures + np.array([[-margin], [margin]]) - pose[:3, 3]).astype(np.float32)
    for box, window in zip(grown, _windows(frame.camera, grown, spread), strict=True):
        _mark_box(frame.depth, across, down, box, window, spread, labels)


def _windows(camera: Camera, boxes: Image, spread: np.float32) -> NDArray[np.int64]:
    """The pixels that may show each box, which is given from the camera's origin: from u, v, up to u, v."""
    size = np.array([camera.width, camera.height])
    whole = np.tile([0, 0, *size], (len(boxes), 1))
    if len(boxes) <= _FEW:
        return whole
    slack = 2 * spread * (np.linalg.norm(np.abs(boxes).max(axis=1), axis=1) + 0.5) ** 2
    wider = boxes + slack[:, None, None] * np.array([[-1], [1]])
    corners = np.where(_CORNERS, wider[:, 1:], wider[:, :1]) @ camera.root_from_optical[:3, :3]
    depths = corners[..., 2:]
    pixels = corners[..., :2] / np.maximum(depths, 1e-3) * (camera.fx, camera.fy) + (camera.cx, camera.cy)
    windows = np.hstack([pixels.min(axis=1).clip(0, size), (pixels.max(axis=1) + 2).clip(0, size)])
    # One that reaches behind the camera may be anywhere in the image, and one wholly behind it is nowhere.
    found = np.where(depths.min(axis=1) > 1e-3, windows, whole * (depths.max(axis=1) > 0))
    return found.astype(np.int64)


def rays(camera: Camera) -> tuple[Image, Image]:
    """Pixel (u, v) at depth z lies at origin + z·(across[:, u] + down[:, v]) in the root frame."""
    turn = camera.root_from_optical[:3, :3].astype(np.float32)
    across = turn[:, :1] * _slopes(camera.width, camera.fx, camera.cx)
    return across, turn[:, 1:2] * _slopes(camera.height, camera.fy, camera.cy) + turn[:, 2:]


@lru_cache(maxsize=32)
def _slopes(count: int, focal: float, centre: float) -> Image:
    return ((np.arange(count) - centre) / focal).astype(np.float32)


@compiled
def _mark_floor(
    depth: Image, across: Image, down: Image, top: np.float32, spread: np.float32, labels: Labels
) -> None:
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            z, slope, label = depth[v, u], across[u] + down[v], labels[v, u]
            labels[v, u] = (
                SCENE if (label == OBSTACLE) & (z * slope - spread * z * z * abs(slope) <= top) else label
            )


@compiled
def _mark_background(
    depth: Image, scene: Image, margin: np.float32, spread: np.float32, labels: Labels
) -> None:
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            z, label = depth[v, u], labels[v, u]
            labels[v, u] = (
                SCENE if (label == OBSTACLE) & (z + margin + spread * z * z >= scene[v, u]) else label
            )


@compiled
def _mark_box(
    depth: Image,
    across: Image,
    down: Image,
    box: Image,
    window: NDArray[np.int64],
    spread: np.float32,
    labels: Labels,
) -> None:
    (x0, y0, z0), (x1, y1, z1) = (box[0, 0], box[0, 1], box[0, 2]), (box[1, 0], box[1, 1], box[1, 2])
    left, right = window[0], window[2]
    per_x, per_y, per_z = across[0][left:right], across[1][left:right], across[2][left:right]
    for v in range(window[1], window[3]):
        line, marks, dx, dy, dz = (
            depth[v][left:right],
            labels[v][left:right],
            down[0, v],
            down[1, v],
            down[2, v],
        )
        for u in range(len(line)):  # with no branch, so that it vectorises
            z, label = line[u], marks[u]
            slack = spread * z * z
            inside = _between(x0, x1, z, slack, per_x[u] + dx) & _between(y0, y1, z, slack, per_y[u] + dy)
            inside &= _between(z0, z1, z, slack, per_z[u] + dz)
            marks[u] = SCENE if inside & (label == OBSTACLE) else label


@inlined
def _between(
    low: np.float32, high: np.float32, z: np.float32, slack: np.float32, slope: np.float32
) -> np.bool_:
    return (low - slack * abs(slope) <= z * slope) & (z * slope <= high + slack * abs(slope))
