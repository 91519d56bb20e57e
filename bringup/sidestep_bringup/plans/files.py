"""Reading a trajectory file of any kind."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import pairwise
from pathlib import Path

import numpy as np

from sidestep_bringup.plans.bags import read_bag
from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import SAME_PLACE, Plan, fit, join, match_joints
from sidestep_bringup.plans.sense import sensible
from sidestep_bringup.plans.tables import table_plan
from sidestep_bringup.plans.topics import find_bag
from sidestep_controllers.step.trajectory.plan import max_points
from sidestep_description.common import (
    MAX_TABLE_BYTES,
    MAX_YAML_BYTES,
    InputError,
    Sheet,
    parse_yaml,
    read_text,
)
from sidestep_description.model import Robot

_NAMES = re.compile(r"^[^#\n]*joint_names[\"']? *:", re.MULTILINE)
_POINT = re.compile(r"time_from_start[\"']? *:")
_DUE = re.compile(
    r"time_from_start\W+(?:n(?:ano)?secs?\W+\d+\W+)?(?:secs?\W+)?(?<!\.)(\d+)\.?\d*[\s,}]"
)  # whole s
_MANY = 5000  # points, which take a second to parse
_KNOWN: ContextVar[dict[object, Plan]] = ContextVar("plans")
_CHOOSE = "--plan (or 'plan' under a scenario's 'trajectory')"


@contextmanager
def reading_once() -> Iterator[None]:
    """Within this a file is read once, however often its plan is checked and run."""
    token = _KNOWN.set({})
    try:
        yield
    finally:
        _KNOWN.reset(token)


def read_plan(
    path: Path, robot: Robot, number: int | None = None, prefix: str | None = None, longest: float = math.inf
) -> Plan:
    """The motion that a file gives `robot`, in the arm's order of joints.

    `number` picks one of several plans, from 1; without it they are played in turn. `prefix` picks an arm.
    A file that plainly lasts over `longest` seconds may be refused without being read.
    """
    known, key = _KNOWN.get({}), (path, robot.name, robot.joints, number, prefix)
    if key not in known:
        known[key] = _read_plan(path, robot, number, prefix, longest)
    return known[key]


def _read_plan(path: Path, robot: Robot, number: int | None, prefix: str | None, longest: float) -> Plan:
    try:
        plans, prefix = _read(path, robot, prefix, number is None, longest)
        if not plans:
            raise InputError("there is no JointTrajectory here: nothing has 'joint_names' and any 'points'")
        if number is not None and number > len(plans):
            raise InputError(f"there is no plan {number}; choose from 1 to {len(plans)}")
        chosen = {k: plan for k, plan in enumerate(plans, 1) if number in (None, k)}
        plan = _in_turn(_for_arm(chosen, robot, prefix))
        if len(plan.times) > (most := max_points(len(robot.joints))):
            raise InputError(f"it has {len(plan.times):,} points; the most is {most:,}")
        return plan
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _read(
    path: Path, robot: Robot, prefix: str | None, whole: bool, longest: float
) -> tuple[list[Plan], str | None]:
    """The file's plans, and the prefix that their names still carry. With `whole`, all are to be played."""
    suffix, most = path.suffix.lower(), max_points(len(robot.joints))
    if bag := find_bag(path):
        return read_bag(bag, len(robot.joints), most), prefix
    if os.path.isdir(path):  # noqa: PTH112 - it never raises
        raise InputError("this folder is no bag: it has no .mcap, .db3 or .bag file")
    is_yaml = suffix in (".yaml", ".yml", ".json")
    text = read_text(path, MAX_YAML_BYTES if is_yaml else MAX_TABLE_BYTES)
    if not (is_yaml or ("joint_names" in text and _NAMES.search(text))):
        return [table_plan(Sheet(text, str(path)), robot, prefix, most)], None
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_YAML_BYTES / 1e6:g} MB")
    _check_size(text, most, longest, whole and prefix is None)
    return find_plans(parse_yaml(text, str(path))), prefix


def _check_size(text: str, most: int, longest: float, whole: bool) -> None:
    """From the text of a YAML file, as parsing it takes a hundred times as long."""
    counts = [len(_POINT.findall(part)) for part in text.split("joint_names")]
    if (count := sum(counts) if whole else max(counts)) > most:
        raise InputError(f"it has {count:,} points; the most is {most:,}")
    if count > _MANY and count == sum(counts) == max(counts):  # one plan
        first, last = (_DUE.match(text, find("time_from_start")) for find in (text.find, text.rfind))
        if first and last and (span := float(last[1]) - float(first[1])) > longest + 1:
            raise InputError(
                f"it lasts {span:g} s, but the longest allowed is {longest:g} s; times are in seconds"
            )


def _for_arm(plans: dict[int, Plan], robot: Robot, prefix: str | None) -> dict[int, Plan]:
    """The plans that move this arm. Those for a gripper or another arm are passed over."""
    names = list(dict.fromkeys(name for plan in plans.values() for name in plan.names))
    joints = match_joints(names, robot, prefix)
    return {
        k: sensible(fit(plan, joints, robot), robot, f"plan {k}: " * (len(plans) > 1))
        for k, plan in plans.items()
        if set(joints) & set(plan.names)
    }


def _in_turn(plans: dict[int, Plan]) -> Plan:
    for (i, first), (k, second) in pairwise(plans.items()):
        if first.topic and second.began < first.began + first.times[-1]:
            raise InputError(
                f"plans {i} ({first.topic}) and {k} ({second.topic}) are joint states of the same time: are "
                f"there two arms, or did a second node publish joint states? Choose one with {_CHOOSE}"
            )
        gap = np.abs(first.positions[-1] - second.positions[0]).max()
        if not gap <= SAME_PLACE:
            raise InputError(
                f"plan {k} begins {gap:.3g} rad from where plan {i} ends, so they cannot be played in turn; "
                f"choose one from 1 to {max(plans)} with {_CHOOSE}"
            )
    return join(list(plans.values()))
