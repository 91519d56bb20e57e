"""Plots as plain data, which plots.js hands to Plotly in the browser."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sidestep_description.common import Array

# Red is left for contacts and failures.
COLOURS = (
    *("#7a869a", "#f09300", "#1769e0", "#00a087", "#a64ac9", "#8a5a2b"),
    *("#3cb4e5", "#222b3a", "#e87fb4", "#9bb01e", "#1c3f8f", "#0b5c45"),
)
MAX_LINE_POINTS = 1500


@dataclass(frozen=True, eq=False)
class Series:
    """One line, set of points or set of bars. `x` may hold names; a `y` that is not finite leaves a gap."""

    name: str
    x: ArrayLike
    y: ArrayLike
    style: Literal["line", "wide", "dashed", "points", "line+points", "bars"] = "line"
    colour: str | None = None


@dataclass(frozen=True, eq=False)
class Plot:
    """A plot and a sentence on how to read it. The axes' labels carry their units."""

    title: str
    series: Sequence[Series]
    x_label: str
    y_label: str
    note: str = ""
    levels: Mapping[str, float] = field(default_factory=dict)  # named horizontal lines, such as a limit
    log_y: bool = False
    equal_axes: bool = False  # for paths in a plane

    def as_data(self) -> dict[str, Any]:
        colours = (COLOURS[2], COLOURS[1], *COLOURS[3:], COLOURS[0])
        return {
            "series": [_series(s, colours[i % len(colours)]) for i, s in enumerate(self.series)],
            "xLabel": self.x_label,
            "yLabel": self.y_label,
            "levels": list(self.levels.items()),
            "logY": self.log_y,
            "equalAxes": self.equal_axes,
        }


def bgr(colour: str) -> tuple[int, ...]:
    """#rrggbb, as OpenCV takes it."""
    return tuple(bytes.fromhex(colour[1:])[::-1])


def peak_rows(values: Array, limit: int = MAX_LINE_POINTS) -> NDArray[np.intp]:
    """About `limit` rows that draw the same line: the ends, and each short stretch's lowest and highest."""
    if len(values) <= limit:
        return np.arange(len(values))
    width = -(-2 * len(values) // limit)
    stretches = np.pad(values, (0, -len(values) % width), mode="edge").reshape(-1, width)
    finite = np.isfinite(stretches)
    starts = np.arange(len(stretches)) * width
    lowest = starts + np.where(finite, stretches, np.inf).argmin(axis=1)
    highest = starts + np.where(finite, stretches, -np.inf).argmax(axis=1)
    return np.unique(np.concatenate([[0, len(values) - 1], lowest, highest]))


def _series(series: Series, colour: str) -> dict[str, Any]:
    x, y = np.asarray(series.x), np.asarray(series.y, dtype=np.float64)
    if series.style in ("line", "wide", "dashed"):
        rows = peak_rows(y)
        x, y = x[rows], y[rows]
    return {
        "name": series.name,
        "x": _short(x, 8) if x.dtype.kind == "f" else x.tolist(),
        "y": _short(y, 5),
        "style": series.style,
        "colour": series.colour or colour,
    }


def _short(values: Array, digits: int) -> list[float | None]:
    pairs = zip(values.tolist(), np.isfinite(values).tolist(), strict=True)
    return [float(f"{value:.{digits}g}") if finite else None for value, finite in pairs]
