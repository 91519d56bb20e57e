"""Printed targets: a ChArUco board, or an ArUco diamond, which is such a board of 3×3 squares.

A target's frame is at the middle of its pattern, with x to the right, y up and z out of the paper.
"""

import re
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from sidestep_description.common import Array, InputError, suggest

_LAYOUTS = {"diamond": "3x3", "charuco": "7x5"}
_PATTERN = 0.24, 0.165  # m; the most that fits across both A4 and US Letter, with margins and a caption
_MOST_SQUARES = 30


@dataclass(frozen=True)
class Target:
    columns: int
    rows: int
    square: float  # m, the side of a square
    marker: float  # m, the side of a marker
    dictionary: str  # OpenCV's name, without DICT_
    ids: tuple[int, ...] | None = None  # of the markers; by default from 0

    @property
    def is_diamond(self) -> bool:
        return self.columns == self.rows == 3

    def board(self, legacy: bool = False) -> Any:
        """`legacy` is the layout that OpenCV before 4.6 gave a board with an even count of rows."""
        dictionary = cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, f"DICT_{self.dictionary}"))
        ids = None if self.ids is None else np.array(self.ids, np.int32)
        board = cv2.aruco.CharucoBoard((self.columns, self.rows), self.square, self.marker, dictionary, ids)
        board.setLegacyPattern(legacy)
        return board

    def centred(self, points: Any) -> Array:
        """(n, 3): points of OpenCV's board, whose origin is top left with y down, in the target's frame."""
        middle = np.array([self.columns, self.rows, 0]) * self.square / 2
        return np.asarray((np.reshape(points, (-1, 3)) - middle) * [1, -1, 1], np.float64)

    def __str__(self) -> str:
        kind = "ArUco diamond" if self.is_diamond else f"ChArUco board of {self.columns}x{self.rows}"
        return (
            f"{kind}, {1000 * self.square:g} mm squares, {1000 * self.marker:g} mm markers, {self.dictionary}"
        )


def make_target(
    name: str, square: float | None = None, marker: float | None = None, dictionary: str = "4X4_250"
) -> Target:
    """`name` is diamond, charuco, or a board's squares, such as 9x6. Sizes default to what fills a page."""
    layout = re.fullmatch(r"(\d{1,3})[x×](\d{1,3})", _LAYOUTS.get(name.lower(), name.lower()))
    if not layout or not all(3 <= int(side) <= _MOST_SQUARES for side in layout.groups()):
        raise InputError(
            f"--target is '{name}'; give diamond, charuco, or a board's squares across and down, such as "
            f"9x6, each from 3 to {_MOST_SQUARES}"
        )
    columns, rows = map(int, layout.groups())
    if square is None:
        square = int(1000 * min(_PATTERN[0] / columns, _PATTERN[1] / rows) + 1e-6) / 1000
    if not 0.002 <= square <= 0.5:
        raise InputError(f"--square is {square:g}; give a square's side in metres, from 0.002 to 0.5")
    marker = 0.7 * square if marker is None else marker
    if not 0.3 * square <= marker <= 0.9 * square:
        raise InputError(f"--marker is {marker:g}; give metres, from {0.3 * square:g} to {0.9 * square:g}")
    known = {key[5:].upper(): key[5:] for key in dir(cv2.aruco) if key.startswith("DICT_")}
    if (key := dictionary.upper().removeprefix("DICT_")) not in known:
        raise InputError(f"--dictionary is '{dictionary}'; {suggest(key, known)}")
    target = Target(columns, rows, square, marker, known[key])
    if (count := len(target.board().getDictionary().bytesList)) < columns * rows // 2:
        raise InputError(f"the board needs {columns * rows // 2} markers, but --dictionary {key} has {count}")
    return target
