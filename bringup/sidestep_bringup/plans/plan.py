"""A timed path in joint space, as a file gives it, and how its joints map to an arm's."""

import logging
import os
from dataclasses import dataclass, replace

import numpy as np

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


def join(plans: list[Plan]) -> Plan:
    """One after the other, each first point taking the place of the last point before it."""
    starts = np.cumsum([plans[0].times[0], *(plan.times[-1] - plan.times[0] for plan in plans[:-1])])
    times = [start + plan.times - plan.times[0] for start, plan in zip(starts, plans, strict=True)]
    fields = {f: [getattr(plan, f) for plan in plans] for f in FIELDS}
    joined = {
        name: np.concatenate([*(part[:-1] for part in parts[:-1]), parts[-1]])
        for name, parts in {"times": times, **fields}.items()
        if all(part is not None for part in parts)
    }
    return Plan(plans[0].names, **joined)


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
    for name, values in zip(plan.names, plan.positions.T, strict=True):
        if name not in joints and name.startswith(prefix) and np.ptp(values) > 0:
            logging.getLogger(__name__).warning("'%s' is left out: %s does not command it", name, robot.name)
    columns = [plan.names.index(name) for name in joints]
    fields = {f: values[:, columns] for f in FIELDS if (values := getattr(plan, f)) is not None}
    return replace(plan, names=robot.joint_names, **fields)
