"""The last cycles, obstacles and words, in memory that can outlive the sidecar."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from sidestep_controllers.controller import PLACED
from sidestep_controllers.sidecar.flight.record import About, FlightRecord
from sidestep_controllers.step.status import explain
from sidestep_description.common import Arena, Array, Obstacles

SIGHT_EVERY = 0.1  # s
REMARK_EVERY = 0.5  # s, while one reason comes and goes
_MOST_POINTS = 400
_MOST_BYTES = 200_000_000
_SIGHT = np.dtype([("t", "f8"), ("count", "i8"), ("capsules", "f4", (_MOST_POINTS, 10))])
_REMARK = np.dtype([("t", "f8"), ("reason", "i8"), ("words", "S1000")])
# The snapshot's field behind each column.
_FIELDS = {
    "t": "t",
    "reference": "reference.q",
    "command": "command.q",
    "position": "measured.q",
    "velocity": "measured.v",
    "effort": "effort",
    "trajectory_time": "progress.clock",
    "scaling": "scaling",
    "sensed_clearance": "near.clearance",
}


class Loop:
    """The newest records of one writer, who never waits for a reader and may die at any moment."""

    def __init__(self, arena: Arena, name: str, dtype: DTypeLike, count: int) -> None:
        self._counts = arena.array(f"{name}.counts", "i8", 2)  # of the records begun, and of those finished
        self._dtype = np.dtype(dtype)
        self._slots = arena.array(name, f"V{self._dtype.itemsize}", count)  # bytes are copied the quickest

    def add(self, records: NDArray[Any]) -> None:
        size = len(self._slots)
        rows = records[-size:].view(self._slots.dtype)
        done = int(self._counts[1])
        self._counts[0] = done + len(rows)
        at = done % size
        head = min(len(rows), size - at)
        self._slots[at : at + head] = rows[:head]
        if head < len(rows):
            self._slots[: len(rows) - head] = rows[head:]
        self._counts[1] = done + len(rows)

    def read(self) -> NDArray[Any]:
        """A copy, oldest first, without any that were overwritten meanwhile or precede a clock's reset."""
        size, end = len(self._slots), int(self._counts[1])
        first = max(end - size, 0)
        rows: NDArray[Any] = self._slots.take(np.arange(first, end) % size).view(self._dtype)
        rows = rows[max(int(self._counts[0]) - size - first, 0) :]
        return rows[np.flatnonzero(np.diff(rows["t"]) < -1.0).max(initial=-1) + 1 :]


class Tape:
    """One thread may write, and any may read.

    `snapshot` is the type of the step's snapshots, and `read` counts the joints that are only read.
    """

    def __init__(
        self, arena: Arena, snapshot: np.dtype[Any], period: float, seconds: float, read: int
    ) -> None:
        self._seconds = seconds
        cycles = min(math.ceil(seconds / period) + 1, _MOST_BYTES // snapshot.itemsize)
        self.cycles = Loop(arena, "cycles", snapshot, cycles)
        self._sights = Loop(arena, "sights", _SIGHT, math.ceil(seconds / SIGHT_EVERY) + 1)
        self._remarks = Loop(arena, "remarks", _REMARK, 4 * math.ceil(seconds / REMARK_EVERY) + 4)
        self._pose = np.zeros(1, [("t", "f8"), ("q", "f8", (read,))])
        self._poses = Loop(arena, "poses", self._pose.dtype, cycles)
        self.unsaved = arena.array("unsaved", "i8")  # whether a fault or an abort waits to be saved
        self._sight = np.zeros(1, _SIGHT)

    def see(self, t: float, obstacles: Obstacles) -> None:
        every = max(math.ceil(len(obstacles.radii) / _MOST_POINTS), 1)
        parts = obstacles.points, obstacles.shadows, obstacles.velocities, obstacles.radii
        capsules = np.column_stack([part[::every] for part in parts])
        self._sight["t"], self._sight["count"] = t, len(capsules)
        self._sight["capsules"][0, : len(capsules)] = capsules
        self._sights.add(self._sight)

    def place(self, t: float, q: Array) -> None:
        """Keep the positions of the joints that are read."""
        self._pose[0] = t, q
        self._poses.add(self._pose)

    def remark(self, t: float, reason: int, words: str) -> None:
        """Keep the words of a reason, with what only the sidecar knows: which camera, place or exception."""
        self._remarks.add(np.array([(t, reason, words.encode(errors="replace"))], _REMARK))

    def record(self, about: About) -> FlightRecord | None:
        """None before the first cycle."""
        cycles = self.cycles.read()
        if not len(cycles):
            return None
        names = cycles.dtype.names or ()
        columns = {name: cycles[field] for name, field in _FIELDS.items() if field in names}
        columns |= {name: cycles[name] for name in names if name.startswith("signal.")}
        columns["risk"] = cycles["risk"].max(axis=1)
        if about.read_joints:
            poses = self._poses.read()
            columns["read_position"] = np.transpose(
                [np.interp(cycles["t"], poses["t"], q) for q in poses["q"].T]
            )
        if "torque.wrench" in names:  # no position is commanded
            columns["force"] = cycles["torque.wrench"][:, :3]
            del columns["command"]
        if about.parameters.get("shield"):
            held = np.isin(cycles["reason"], list(PLACED))[:, None]
            columns["held_at"] = np.where(held, cycles["shield.place"], np.nan)
            columns["protective_distance"] = cycles["shield.protective_distance"]
            columns["reaction_time"] = cycles["shield.reaction"]
        reasons, columns["reason"] = self._reasons(cycles, about.joints)
        record = FlightRecord(about.model_copy(update={"reasons": reasons}), columns, self._seen())
        return record.since(cycles["t"][-1] - self._seconds)

    def _reasons(self, cycles: NDArray[Any], joints: list[str]) -> tuple[list[str], NDArray[np.intp]]:
        """The words of each stretch of cycles with one reason, and each cycle's index into them."""
        remarks, t, reasons = self._remarks.read(), cycles["t"], cycles["reason"]
        edges = np.flatnonzero(np.diff(reasons, prepend=-1, append=-1))
        codes, found = {"": 0}, []
        for first, end in pairwise(edges):
            said = np.flatnonzero((remarks["reason"] == reasons[first]) & (remarks["t"] <= t[end - 1]))
            if len(said) and (first == 0 or remarks["t"][said[-1]] >= t[first] - REMARK_EVERY):
                words = remarks["words"][said[-1]].decode(errors="ignore")
            else:
                words = explain(reasons[first], joints[cycles["culprit"][first]], cycles["error"][first])
            found.append(codes.setdefault(words, len(codes)))
        return list(codes), np.repeat(found, np.diff(edges))

    def _seen(self) -> Array:
        sights = self._sights.read()
        sights["capsules"][sights["count"] == 0, 0] = np.nan
        counts = sights["count"].clip(1)
        capsules = sights["capsules"][np.arange(_MOST_POINTS) < counts[:, None]]
        return np.column_stack([np.repeat(sights["t"], counts), capsules.astype(float)])
