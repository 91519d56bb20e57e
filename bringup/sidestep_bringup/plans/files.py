"""Reading a trajectory file of any kind."""

import os
import re
from itertools import pairwise
from pathlib import Path

import numpy as np

from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import SAME_PLACE, Plan, fit, join, match_joints
from sidestep_bringup.plans.sense import sensible
from sidestep_bringup.plans.tables import table_plan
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

_POINT = re.compile(r"time_from_start[\"']? *:")
_CHOOSE = "--plan (or 'plan' under a scenario's 'trajectory')"


def read_plan(path: Path, robot: Robot, number: int | None = None, prefix: str | None = None) -> Plan:
    """The motion that a file gives `robot`, in the arm's order of joints.

    `number` picks one of several plans, from 1; without it they are played in turn. `prefix` picks an arm.
    """
    try:
        plans, prefix = _read(path, robot, prefix, whole=number is None)
        if not plans:
            raise InputError("there is no JointTrajectory here: nothing has 'joint_names' and any 'points'")
        if number is not None and number > len(plans):
            raise InputError(f"there is no plan {number}; choose from 1 to {len(plans)}")
        chosen = {k: plan for k, plan in enumerate(plans, 1) if number in (None, k)}
        return _in_turn(_for_arm(chosen, robot, prefix))
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _read(path: Path, robot: Robot, prefix: str | None, whole: bool) -> tuple[list[Plan], str | None]:
    """The file's plans, and the prefix that their names still carry. With `whole`, all are to be played."""
    suffix, most = path.suffix.lower(), max_points(len(robot.joints))
    if path.name == "metadata.yaml":
        path = path.parent
    if suffix in (".bag", ".mcap", ".db3") or os.path.isdir(path):  # noqa: PTH112 - it never raises
        from sidestep_bringup.plans.bags import read_bag

        return read_bag(path, len(robot.joints), most), prefix
    is_yaml = suffix in (".yaml", ".yml", ".json")
    text = read_text(path, MAX_YAML_BYTES if is_yaml else MAX_TABLE_BYTES)
    if not is_yaml and "joint_names" not in text:
        return [table_plan(Sheet(text, str(path)), robot, prefix, most)], None
    if len(text) > MAX_YAML_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_YAML_BYTES / 1e6:g} MB")
    # The points are counted before they are parsed, which takes a hundred times as long.
    counts = [len(_POINT.findall(part)) for part in text.split("joint_names")]
    if (count := sum(counts) if whole and prefix is None else max(counts)) > most:
        raise InputError(f"it has {count:,} points; the most is {most:,}")
    return find_plans(parse_yaml(text, str(path))), prefix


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
        gap = np.abs(first.positions[-1] - second.positions[0]).max()
        if not gap <= SAME_PLACE:
            raise InputError(
                f"plan {k} begins {gap:.3g} rad from where plan {i} ends, so they cannot be played in turn; "
                f"choose one from 1 to {max(plans)} with {_CHOOSE}"
            )
    return join(list(plans.values()))
