"""The empty cell as occupied cubes, for a camera that moves and so cannot keep a background per pixel."""

from pathlib import Path

import numpy as np

from sidestep_description.common import Camera, DepthFrame, InputError
from sidestep_vision.compiled import Image, Labels, Mask, compiled
from sidestep_vision.segmentation.background import reading, write_arrays
from sidestep_vision.segmentation.labels import OBSTACLE, SCENE
from sidestep_vision.segmentation.scene import rays

_CELL = 0.02  # m at least
_MOST_CELLS = 256  # along a side
_LEAST_HITS = 2  # pixels; a lone flying pixel occupies nothing


class SceneMap:
    """A cube of half-side `radius` (m) about the root link's origin. What lies beyond it is an obstacle.

    Like a background, it changes only through `learn`.
    """

    def __init__(self, radius: float) -> None:
        self._cell = max(_CELL, 2 * radius / _MOST_CELLS)
        self._hits = np.zeros((min(2 * int(radius / self._cell + 1), _MOST_CELLS),) * 3, np.uint8)
        self._occupied: Labels | None = None

    def learn(self, frame: DepthFrame, not_arm: Mask) -> None:
        """Add a frame with nobody in it, leaving out the arm's pixels."""
        across, down = rays(frame.camera)
        v, u = np.nonzero(not_arm & (frame.depth > 0) & (frame.depth < np.inf))
        places = self._origin(frame.camera)[:, None] + frame.depth[v, u] / self._cell * (
            across[:, u] + down[:, v]
        )
        cells = places[:, ((places >= 0) & (places < len(self._hits))).all(0)].astype(np.int64)
        flat, counts = np.unique(np.ravel_multi_index(tuple(cells), self._hits.shape), return_counts=True)
        self._hits.flat[flat] = np.minimum(self._hits.flat[flat] + counts, 255)
        self._occupied = None

    def mark(self, labels: Labels, frame: DepthFrame) -> None:
        """Relabel as scene the obstacle pixels in an occupied cube, or in one that touches it."""
        if self._occupied is None:
            self._occupied = (self._hits >= _LEAST_HITS).astype(np.uint8)
            for axis in range(3):
                grid = np.moveaxis(self._occupied, axis, 0)
                before = grid.copy()
                grid[1:] |= before[:-1]
                grid[:-1] |= before[1:]
        across, down = (part / np.float32(self._cell) for part in rays(frame.camera))
        _mark(frame.depth, across, down, self._origin(frame.camera), self._occupied, labels)

    def fits(self, camera: Camera) -> bool:
        """It serves any camera, wherever that is."""
        return True

    def save(self, path: Path) -> None:
        write_arrays(path, cell=self._cell, hits=self._hits)

    @classmethod
    def load(cls, path: Path) -> "SceneMap | None":
        """A saved map; None if the file is a fixed camera's background."""
        with reading(path) as saved:
            if "hits" not in saved:
                return None
            scene = cls(0.0)
            scene._cell, scene._hits = float(saved["cell"]), saved["hits"].astype(np.uint8)
        if scene._hits.shape != (len(scene._hits),) * 3 or not _CELL <= scene._cell < 1:
            raise InputError(f"{path} is not a saved background: its map is not a cube of small cells")
        return scene

    def _origin(self, camera: Camera) -> Image:
        """The camera's place, in cells from the map's corner."""
        return (camera.root_from_optical[:3, 3] / self._cell + len(self._hits) / 2).astype(np.float32)


@compiled
def _mark(depth: Image, across: Image, down: Image, origin: Image, occupied: Labels, labels: Labels) -> None:
    side = len(occupied)
    for v in range(depth.shape[0]):
        for u in range(depth.shape[1]):
            if labels[v, u] == OBSTACLE:
                x = origin[0] + depth[v, u] * (across[0, u] + down[0, v])
                y = origin[1] + depth[v, u] * (across[1, u] + down[1, v])
                z = origin[2] + depth[v, u] * (across[2, u] + down[2, v])
                if min(x, y, z) >= 0 and max(x, y, z) < side and occupied[int(x), int(y), int(z)]:
                    labels[v, u] = SCENE
