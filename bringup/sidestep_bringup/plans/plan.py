"""A timed path in joint space, as a file gives it, and how its joints map to an arm's."""

import os
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sidestep_controllers.step.trajectory.curves import coefficients
from sidestep_description.common import Array, InputError, suggest
from sidestep_description.model import Robot

FIELDS = ("positions", "velocities", "accelerations")
SAME_PLACE = 0.01  # rad or m, within which one motion may start where another has ended


@dataclass(frozen=True, eq=False)
class Plan:
    """n points of j joints."""

    names: tuple[str, ...]
    times: Array  # (n,), s
    positions: Array  # (n, j)
    velocities: Array | None = None
    accelerations: Array | None = None
    lines: Array | None = None  # (n,), where each point is in a table
    measured: bool = False  # a logger recorded it from an arm
    notes: tuple[str, ...] = ()  # what the user should know of how it was read
    topic: str = ""  # of a bag's joint states
    began: float = 0.0  # s, the stamp of the first of those

    @property
    def fields(self) -> list[Array]:
        """The positions, and those of their derivatives that shape the curve."""
        given = [self.positions, self.velocities, self.accelerations]
        return [values for values in given[: 1 if self.velocities is None else 3] if values is not None]

    def along(self, spacing: float, most: int) -> tuple[Array, Array]:
        """Times and poses on the curve, `spacing` rad or m apart: its points, and up to `most` more."""
        spans = np.diff(self.times)
        if not len(spans):
            return self.times, self.positions
        ends = [values[end : len(spans) + end] for values in self.fields for end in (0, 1)]
        pieces, powers = coefficients(ends, spans[:, None]), np.arange(len(ends))
        coarse = np.tensordot(np.linspace(0, 1, 9)[:, None] ** powers, pieces, 1)
        lengths = 8 * np.abs(np.diff(coarse, axis=0)).max(axis=(0, 2))
        counts = np.ceil(lengths / max(spacing, lengths.sum() / most)).astype(int).clip(1)
        piece = np.repeat(np.arange(len(spans)), counts)
        s = (np.arange(len(piece)) - (counts.cumsum() - counts)[piece]) / counts[piece]
        poses = np.einsum("ni,inj->nj", s[:, None] ** powers, pieces[:, piece])
        times = self.times[piece] + s * spans[piece]
        return np.append(times, self.times[-1]), np.vstack([poses, self.positions[-1]])

    def place(self, k: int) -> str:
        """Point k, as the user can find it in the file."""
        if self.lines is not None:
            return f"line {self.lines[k]}"
        return f"the joint state at {self.times[k]:.3f} s" if self.measured else f"points[{k}]"


def join(plans: list[Plan]) -> Plan:
    """One after the other, each first point taking the place of the last point before it."""
    starts = np.cumsum([plans[0].times[0], *(plan.times[-1] - plan.times[0] for plan in plans[:-1])])
    times = [start + plan.times - plan.times[0] for start, plan in zip(starts, plans, strict=True)]
    fields = {f: [getattr(plan, f) for plan in plans] for f in FIELDS}
    joined: dict[str, Any] = {
        name: np.concatenate([*(part[:-1] for part in parts[:-1]), parts[-1]])
        for name, parts in {"times": times, **fields}.items()
        if all(part is not None for part in parts)
    }
    notes = [note for plan in plans for note in plan.notes]
    for name in (name for name in FIELDS if name not in joined):
        if any(part is not None for part in fields[name]):
            notes.append(f"only some of the plans have {name}, so all are left out")
    return Plan(plans[0].names, notes=tuple(notes), **joined)


def match_joints(names: list[str], robot: Robot, prefix: str | None) -> list[str]:
    """The name among `names` of each of the arm's joints: the same, but for a prefix that all share."""
    wanted = robot.joint_names
    own = "".join(os.path.commonprefix(wanted).rpartition("_")[:2])  # noqa: RUF071
    stems = [name.removeprefix(own) for name in wanted]
    if prefix is None and not set(wanted) <= set(names):
        if set(stems) <= set(names):
            return stems
        prefix = _only_prefix(names, wanted)
    matched = [(prefix or "") + name for name in wanted]
    for name in matched:
        if name not in names:
            others = [other for other in names if other not in matched] or names
            raise InputError(f"joint '{name}' of {robot.name} is not in the file; {suggest(name, others)}")
    return matched


def _only_prefix(names: list[str], wanted: tuple[str, ...]) -> str:
    """The prefix under which the most joints are found."""
    found = [name.removesuffix(joint) for name in set(names) for joint in wanted if name.endswith(joint)]
    whole = sorted(prefix for prefix in set(found) if found.count(prefix) == len(wanted))
    if len(whole) > 1:
        raise InputError(
            f"the file moves {len(whole)} arms; choose one with --prefix (or 'prefix' under a scenario's "
            f"'trajectory'): {' or '.join(whole)}"
        )
    return max(sorted(found), key=found.count, default="")


def fit(plan: Plan, joints: list[str], robot: Robot) -> Plan:
    """`plan` with `joints` alone, which are its names for the arm's joints, under the arm's own names."""
    for name in joints:
        if plan.names.count(name) != 1:
            raise InputError(f"joint_names has '{name}' {plan.names.count(name)} times; give it once")
    prefix = joints[0].removesuffix(robot.joint_names[0]) if joints[0].endswith(robot.joint_names[0]) else ""
    notes = tuple(
        f"'{name}' is left out: {robot.name} does not command it"
        for name, values in zip(plan.names, plan.positions.T, strict=True)
        if name not in joints and name.startswith(prefix) and np.ptp(values) > 0
    )
    columns = [plan.names.index(name) for name in joints]
    fields = {f: values[:, columns] for f in FIELDS if (values := getattr(plan, f)) is not None}
    return replace(plan, names=robot.joint_names, notes=plan.notes + notes, **fields)
