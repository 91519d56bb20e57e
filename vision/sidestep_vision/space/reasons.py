"""Words for why a place is unseen."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from sidestep_description.common import Array
from sidestep_vision.space.cells import Cells, unpack
from sidestep_vision.space.grid import Grid
from sidestep_vision.space.sight import BY_ARM, BY_OBSTACLE, BY_SCENE, UNREAD, Sight

_ENDS = {
    UNREAD: "{} has no reading there",
    BY_SCENE: "hidden from {}",
    BY_ARM: "hidden from {} by the arm",
    BY_OBSTACLE: "hidden from {} by an obstacle",
}


@dataclass(frozen=True, eq=False)
class Reasons:
    """A Space's `explain`. A held arm asks again and again, so the answers are kept."""

    grid: Grid
    sights: Mapping[str, Sight]
    unseen: Cells
    unknown: Cells
    _said: dict[tuple[int, ...], str] = field(default_factory=dict)

    def __call__(self, point: Array, unknown: bool) -> str:
        at = np.nan_to_num((point - self.grid.origin) / self.grid.cell).clip(0, np.array(self.grid.shape) - 1)
        key = (unknown, *np.rint(at).astype(int).tolist())
        if key not in self._said:
            self._said[key] = self._words(np.array(key[1:]), self.unknown if unknown else self.unseen)
        return self._said[key]

    def _words(self, at: Array, cells: Cells) -> str:
        mask = unpack(cells)
        for span in (4, 12, 2 * len(mask)):  # most often it is near
            low = np.maximum(at - span, 0).astype(int)
            found = np.argwhere(mask[tuple(map(slice, low, at + span + 1))]) + low
            if len(found) and (apart := np.linalg.norm(found - at, axis=1)).min() <= span:
                return why_unseen(self.sights, self.grid.origin + self.grid.cell * found[apart.argmin()])
        return "the cameras see all the space within the arm's reach"


def why_unseen(sights: Mapping[str, Sight], place: Array) -> str:
    """Names a place in the root frame, and what keeps each camera from seeing it."""
    reasons = ", ".join(_reason(sight, place).format(name) for name, sight in sights.items())
    return "no camera sees ({:.1f}, {:.1f}, {:.1f}): ".format(*place.round(1) + 0.0) + reasons


def _reason(sight: Sight, place: Array) -> str:
    u, v, z = sight.projection @ (*place, 1)
    rows, columns = sight.tiles.shape
    if not (0 <= u < columns * z and 0 <= v < rows * z):
        return "outside {}'s view"
    if z < sight.min_range:
        return "too near to {}"
    return _ENDS[int(sight.tiles[int(v / z), int(u / z)]) & 3]
