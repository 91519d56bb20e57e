"""Reading a trajectory file of any kind."""

import os
from itertools import pairwise
from pathlib import Path

import numpy as np

from sidestep_bringup.plans.messages import find_plans
from sidestep_bringup.plans.plan import SAME_PLACE, Plan, fit, join, match_joints
from sidestep_bringup.plans.tables import table_plan
from sidestep_description.common import (
    MAX_TABLE_BYTES,
    InputError,
    read_table,
    read_text,
    read_yaml_documents,
)
from sidestep_description.model import Robot

_CHOOSE = "--plan (or 'plan' under a scenario's 'trajectory')"


def read_plan(path: Path, robot: Robot, number: int | None = None, prefix: str | None = None) -> Plan:
    """The motion that a file gives `robot`, in the arm's order of joints.

    `number` picks one of several plans, from 1; without it they are played in turn. `prefix` picks an arm.
    """
    try:
        plans, prefix = _read(path, robot, prefix)
        if not plans:
            raise InputError("there is no JointTrajectory here: nothing has 'joint_names' and any 'points'")
        if number is not None and number > len(plans):
            raise InputError(f"there is no plan {number}; choose from 1 to {len(plans)}")
        chosen = {k: plan for k, plan in enumerate(plans, 1) if number in (None, k)}
        return _in_turn(_for_arm(chosen, robot, prefix))
    except InputError as error:
        raise InputError(str(error) if str(path) in str(error) else f"{path}: {error}") from None


def _read(path: Path, robot: Robot, prefix: str | None) -> tuple[list[Plan], str | None]:
    """The file's plans, and the prefix that their names still carry."""
    suffix = path.suffix.lower()
    if path.name == "metadata.yaml":
        path = path.parent
    if suffix in (".bag", ".mcap", ".db3") or os.path.isdir(path):  # noqa: PTH112 - it never raises
        from sidestep_bringup.plans.bags import read_bag

        return read_bag(path), prefix
    if suffix in (".yaml", ".yml", ".json") or "joint_names" in read_text(path, MAX_TABLE_BYTES):
        return find_plans(read_yaml_documents(path)), prefix
    return [table_plan(read_table(path), robot, prefix)], None


def _for_arm(plans: dict[int, Plan], robot: Robot, prefix: str | None) -> dict[int, Plan]:
    """The plans that move this arm. Those for a gripper or another arm are passed over."""
    names = list(dict.fromkeys(name for plan in plans.values() for name in plan.names))
    joints = match_joints(names, robot, prefix)
    own = {k: plan for k, plan in plans.items() if set(joints) & set(plan.names)}
    for k, plan in own.items():
        for i in np.flatnonzero(~(np.diff(plan.times) > 0))[:1]:
            which = f"plan {k}: " if len(plans) > 1 else ""
            raise InputError(
                f"{which}points[{i + 1}].time_from_start is {plan.times[i + 1]:g} s "
                f"after {plan.times[i]:g} s; times must increase"
            )
    return {k: fit(plan, joints, robot) for k, plan in own.items()}


def _in_turn(plans: dict[int, Plan]) -> Plan:
    for (i, first), (k, second) in pairwise(plans.items()):
        gap = np.abs(first.positions[-1] - second.positions[0]).max()
        if not gap <= SAME_PLACE:
            raise InputError(
                f"plan {k} begins {gap:.3g} rad from where plan {i} ends, so they cannot be played in turn; "
                f"choose one from 1 to {max(plans)} with {_CHOOSE}"
            )
    return join(list(plans.values()))
