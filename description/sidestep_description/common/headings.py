"""What a table's headings say: a column's unit, and which column is the time."""

import math
import re
from collections.abc import Sequence

import numpy as np

from sidestep_description.common.arrays import Array
from sidestep_description.common.errors import InputError
from sidestep_description.common.tables import Table

_UNITS = {  # each kind's spellings, and their size in SI
    "time": {
        "s sec secs second seconds": 1.0,
        "ms msec millis milliseconds": 1e-3,
        "us µs μs usec microseconds": 1e-6,
        "ns nsec nanosec nanoseconds": 1e-9,
        "min minutes": 60.0,
    },
    "angle": {"rad radian radians": 1.0, "deg degree degrees °": math.pi / 180, "mrad": 1e-3},
    "length": {"m metres meters": 1.0, "cm": 0.01, "mm": 1e-3},
}
_SIZES = {kind: {w: size for ws, size in units.items() for w in ws.split()} for kind, units in _UNITS.items()}
_BRACKETED = re.compile(r"(.*?\S)\s*[\[(]([^\d\[(][^\[(]{0,19})[\])]")
_SUFFIXED = re.compile(rf"(.+?)(?:[_/ ]| in )({'|'.join(w for s in _SIZES.values() for w in s)})", re.I)
_PER_SECOND = re.compile(r"(/s(ec)?(\^?2|²|/s)?|[ ·*]s\^?-[12])$")
_TIMES = (
    "t",
    "timefromstart",
    "time",
    "timestamp",
    "stamp",
    "elapsed",
    "elapsedtime",
    "seconds",
    "secs",
    "sec",
)
_STAMP = re.compile(r"(.*(?:stamp|time_from_start)[./_]|)secs?", re.I)
_EPOCH = 1.7e9  # s since 1970, roughly


def split_unit(heading: str) -> tuple[str, str]:
    """The name and the unit, if any, in "elbow [deg]", "Time (ms)" or "time_ms"."""
    found = _BRACKETED.fullmatch(heading) or _SUFFIXED.fullmatch(heading)
    return (found[1], found[2].strip().lower()) if found else (heading, "")


def unit_size(source: str, heading: str, unit: str, kind: str) -> float:
    """What takes `unit` to SI. `kind` is "time", "angle" or "length"; the last two may be per second."""
    if unit in ("", "-"):
        return 1.0
    if (size := _SIZES[kind].get(unit if kind == "time" else _PER_SECOND.sub("", unit))) is None:
        known = ", ".join(words.split()[0] for words in _UNITS[kind])
        raise InputError(f"{source}: the unit of '{heading}' is not known as one of {kind}; give {known}")
    return size


def time_columns(header: Sequence[str]) -> list[str]:
    """The heading of the time, and of its nanoseconds if they are apart; none if there is no time."""
    names = {re.sub(r"[\s_%]", "", split_unit(heading)[0].lower()): heading for heading in reversed(header)}
    for found in filter(None, map(_STAMP.fullmatch, header)):
        parts = [
            h for h in header if h.lower() in (found[1].lower() + n for n in ("nanosec", "nsec", "nsecs"))
        ]
        if parts and (not any(name in names for name in _TIMES[:3]) or found[0] in names.values()):
            return [found[0], parts[0]]
    timely = [names[name] for name in _TIMES if name in names]
    # "T (°C)" is no time, but if there is no other, its unit is what to tell of.
    return sorted(timely, key=lambda h: split_unit(h)[1] not in ("", *_SIZES["time"]))[:1]


def seconds(table: Table, columns: Sequence[str]) -> Array:
    """The times in `time_columns`. With no unit they are in s, unless they are dates in ms, µs or ns."""
    values = table.numbers(columns)
    if len(columns) == 2:
        return np.asarray(values[:, 0] + values[:, 1] * 1e-9)
    unit = split_unit(columns[0])[1] or "ns" * (columns[0] == "%time")  # as rostopic prints it
    size = unit_size(table.source, columns[0], unit, "time")
    if not unit and len(values):
        size = next((size for size in (1e-3, 1e-6, 1e-9) if 0.5 < values[0, 0] * size / _EPOCH < 2), 1.0)
    return np.asarray(values[:, 0] * size)
