"""Clips of motion capture, from CSV and BVH files."""

import logging
import os
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from sidestep_bringup.people import body
from sidestep_bringup.people.body import length
from sidestep_bringup.people.bvh import MOST_FRAMES, Bvh
from sidestep_bringup.people.names import match_keypoints
from sidestep_bringup.people.skeleton import NEEDED, whole_person
from sidestep_bringup.plans import time_span
from sidestep_bringup.scenario import LONGEST_RUN
from sidestep_description.common import (
    MAX_TABLE_BYTES,
    Array,
    InputError,
    Sheet,
    Table,
    read_sheet,
    read_text,
    seconds,
    time_columns,
)

FASTEST = 12.0  # m/s; a keypoint that is quicker is a fault of the capture
LONGEST_GAP = 0.5  # s for which a keypoint may be missing
_COORDINATE = re.compile(r"(.+?)[\s._:/-]*([xyz])\s*([\[(]\w+[\])])?", re.I)
_BLANK = ("", "nan", "na", "n/a", "#n/a")
_LARGE = 1_000_000  # bytes
_PACE = "give times in seconds, head their column like 't [ms]', or give the frames a second as 'rate'"


@dataclass(frozen=True, eq=False)
class Clip:
    """A person who starts over the origin and faces +x. z is up from the floor, in m."""

    source: str
    times: Array  # (k,), from 0
    poses: Array  # (k, keypoints, 3)
    height: float

    def resized(self, height: float) -> "Clip":
        return replace(self, poses=self.poses * (height / self.height), height=height)

    def between(self, start: float, end: float) -> "Clip":
        """That part, moved to start over the origin. It is not turned."""
        kept = (self.times >= start - 1e-9) & (self.times <= end + 1e-9)
        if kept.sum() < 2:
            raise InputError(
                f"{self.source} lasts {self.times[-1]:g} s, and has no motion from {start:g} to {end:g} s"
            )
        times, poses = self.times[kept], self.poses[kept]
        return replace(self, times=times - times[0], poses=poses - poses[0, body.PELVIS] * (1, 1, 0))


def holds_motion(path: Path) -> bool:
    """Whether a file is meant as a clip, sound or not: a BVH file, or a table with coordinates."""
    if path.suffix.lower() == ".bvh":
        return True
    return sum(bool(_COORDINATE.fullmatch(name)) for name in read_sheet(path).header) >= 3


def _is_bvh(path: Path, text: str) -> bool:
    return path.suffix.lower() == ".bvh" or bool(re.match(r"\s*HIERARCHY\s", text))


def unread_length(path: Path, rate: float | None, longest: float) -> float:
    """The seconds that a large file lasts, at a glance. It may be given as 0 if it is not over `longest`."""
    if not (os.path.isfile(path) and path.stat().st_size > _LARGE):  # noqa: PTH113 - it never raises
        return 0.0
    text = read_text(path, MAX_TABLE_BYTES)
    if _is_bvh(path, text):
        file = Bvh(text, str(path))
        return (file.frames - 1) * (1 / rate if rate else file.period)
    return _table_length(text, Sheet(text, str(path)), rate, longest)


def read_clip(path: Path, rate: float | None = None) -> Clip:
    """`rate`, in frames a second, overrules the file's times."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return _read_clip(path, rate, None)  # which says why not
    return _read_clip(path, rate, (status.st_dev, status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=32)
def _read_clip(path: Path, rate: float | None, _version: object) -> Clip:
    text = read_text(path, MAX_TABLE_BYTES)
    is_bvh = _is_bvh(path, text)
    times, tracks = (
        _from_bvh(Bvh(text, str(path)), path, rate) if is_bvh else _from_table(text, str(path), rate)
    )
    try:
        poses, height = whole_person(times, tracks)
        first = _after_t_pose(times, poses, height)
        times, poses = times[first:] - times[first], poses[first:]
        _smooth_jumps(times, poses, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    heading = float(body.facing(poses[0]))
    if is_bvh or abs(heading) > np.pi / 4:  # a table that faces +x may have its shoulders a little askew
        poses = body.turned(poses, -heading)
    return Clip(str(path), times, poses, height).between(0, times[-1])


def _from_bvh(file: Bvh, path: Path, rate: float | None) -> tuple[Array, dict[str, Array]]:
    if not (rate or 1e-4 <= file.period <= 1):
        raise InputError(f"{path}: Frame Time is {file.period:g} s; give the frames a second as 'rate'")
    times = _checked(
        np.arange(file.frames, dtype=np.float64) * (1 / rate if rate else file.period), str(path)
    )
    names = _keypoints(file.names, str(path))
    tracks = {key: file.positions(name) for key, name in names.items() if not key.endswith("_hand")}
    if "head" in names:
        # The joint is at the base of the skull, and what hangs from it ends at the crown.
        crown = f"{names['head']} end"
        tracks["head"] = (
            tracks["head"] + file.positions(crown if crown in file.names else names["head"])
        ) / 2
    return times, tracks


def _from_table(text: str, source: str, rate: float | None) -> tuple[Array, dict[str, Array]]:
    sheet = Sheet(text, source)
    clock = [] if rate else time_columns(sheet.header)
    if not (rate or clock):
        raise InputError(f"{sheet.source} has no time column; name one 't', or give a 'rate' of frames")
    columns: dict[str, dict[str, str]] = {}
    for found in filter(None, map(_COORDINATE.fullmatch, sheet.header)):
        columns.setdefault(found[1], {})[found[2].lower()] = found[0]
    headings = {
        key: [columns[name].get(axis, f"{name}.{axis}") for axis in "xyz"]
        for key, name in _keypoints(list(columns), sheet.source).items()
    }
    _check_duration(_table_length(text, sheet, rate, LONGEST_RUN), source)
    table = sheet.table([*clock, *(heading for three in headings.values() for heading in three)], MOST_FRAMES)
    if not rate:  # a frame that was logged twice counts once
        kept = [k for k, row in enumerate(table.rows) if not k or row != table.rows[k - 1]]
        table = replace(table, rows=[table.rows[k] for k in kept], lines=[table.lines[k] for k in kept])
    times = np.arange(len(table.rows)) / rate if rate else seconds(table, clock)
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(
            f"{table.source}, line {table.lines[k + 1]}: the time is {times[k + 1]:g} after {times[k]:g}; "
            "times must increase"
        )
    times = _checked(times - times[:1], table.source)
    return times, {
        key: np.column_stack([_bridged(table, heading, times) for heading in three])
        for key, three in headings.items()
    }


def _bridged(table: Table, heading: str, times: Array) -> Array:
    """A column, with straight lines through the short spells in which its marker was hidden."""
    cells = table.column(heading)
    seen = [k for k, cell in enumerate(cells) if cell.lower() not in _BLANK]
    if not seen:
        raise InputError(
            f"{table.source}: the column '{heading}' is empty; fill it, or leave its keypoint out"
        )
    bounds = np.array([-1, *seen, len(times)])
    spells = np.diff(times[bounds.clip(0, len(times) - 1)])
    for k in np.flatnonzero((np.diff(bounds) > 1) & (spells > LONGEST_GAP))[:1]:
        raise InputError(
            f"{table.source}, line {table.lines[bounds[k] + 1]}: '{heading}' is missing for "
            f"{spells[k]:.2f} s; the longest gap that is bridged is {LONGEST_GAP:g} s"
        )
    known = Table(table.source, (heading,), [[cells[k]] for k in seen], [table.lines[k] for k in seen])
    return np.asarray(np.interp(times, times[seen], known.numbers([heading])[:, 0]))


def _table_length(text: str, sheet: Sheet, rate: float | None, longest: float) -> float:
    """In s, without the keypoints being read. It may be given as 0 if it is not over `longest`."""
    if not rate:
        return time_span(text, sheet)
    return (len(sheet.table([], MOST_FRAMES).rows) - 1) / rate if text.count("\n") > longest * rate else 0.0


def _check_duration(duration: float, source: str) -> None:
    if duration > LONGEST_RUN:
        raise InputError(f"{source} lasts {duration:g} s, but the longest run is {LONGEST_RUN:g} s; {_PACE}")


def _checked(times: Array, source: str) -> Array:
    if not 2 <= len(times) <= MOST_FRAMES:
        raise InputError(f"{source} has {len(times):,} frames, but a motion has 2 to {MOST_FRAMES:,}")
    _check_duration(times[-1], source)
    if (period := np.median(np.diff(times))) >= 1:
        raise InputError(f"{source} has frames {period:g} s apart, but they must be under a second; {_PACE}")
    return times


def _keypoints(names: list[str], source: str) -> dict[str, str]:
    found = match_keypoints(names)
    if missing := [key for key in NEEDED if key not in found]:
        has = ", ".join(name[:40] for name in names[:30]) or "no columns such as 'left_wrist.x'"
        raise InputError(f"{source}: nothing is named like {', '.join(missing)}; it has {has}")
    return found


def _speeds(times: Array, poses: Array) -> Array:
    return np.asarray(length(np.diff(poses, axis=0)) / np.diff(times)[:, None])


def _after_t_pose(times: Array, poses: Array, height: float) -> int:
    """The first frame of the motion. A leading rest pose is one that the body leaves quicker than it can."""
    speeds = _speeds(times, poses).max(axis=1)
    arms = poses[0, body.WRISTS] - poses[0, body.SHOULDERS]
    spread = length(arms[0] - arms[1]) > 1.3 * (body.UPPER_ARM + body.FOREARM) * height
    moving = int(np.argmax(speeds > 0.05))
    if speeds[moving : moving + 3].max() < (FASTEST / 3 if spread else FASTEST):
        return 0
    start = moving + int(speeds[moving : moving + 3].argmax())
    calm = np.flatnonzero(speeds[start:] < FASTEST / 3)
    return start + int(calm[0]) if len(calm) and times[start + calm[0]] - times[start] < 0.5 else 0


def _smooth_jumps(times: Array, poses: Array, path: Path) -> None:
    """A keypoint that jumps follows at FASTEST instead. If the whole body does, these are two takes."""
    steps, speeds = length(np.diff(poses, axis=0)), _speeds(times, poses)
    for k in np.flatnonzero(((steps > 0.5) & (speeds > FASTEST)).all(axis=1))[:1]:
        raise InputError(
            f"the person jumps {steps[k].min():.1f} m at {times[k + 1]:.2f} s; split the file there"
        )
    if len(late := np.flatnonzero(speeds.max(axis=1) > FASTEST)):
        logging.getLogger(__name__).warning(
            "%s: a keypoint jumps at %.2f s, and is slowed to %g m/s", path, times[late[0] + 1], FASTEST
        )
        for k in range(late[0], len(times) - 1):
            step = poses[k + 1] - poses[k]
            excess = np.maximum(length(step) - FASTEST * (times[k + 1] - times[k]), 0)
            poses[k + 1] -= body.unit(step) * excess[:, None]
