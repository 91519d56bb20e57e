"""Plans and recordings in CSV."""

import re
from dataclasses import replace

import numpy as np

from sidestep_bringup.plans.plan import Plan, match_joints
from sidestep_description.common import InputError, Table
from sidestep_description.model import Robot

_TIMES = ("t", "time_from_start", "time")


def respelt(table: Table, robot: Robot) -> Table:
    """`table` with headings such as "Elbow Joint.Velocity" spelt as the URDF and the format spell them."""
    header = [
        re.sub(r"(?i)\.(position|velocity|acceleration)$", lambda m: m[0].lower(), h) for h in table.header
    ]
    for joint in robot.joint_names:
        loosely = "(?i)" + "[_ ]".join(map(re.escape, joint.split("_"))) + r"(?=(\.[a-z]+)?$)"
        if not any(joint in heading for heading in header):
            header = [re.sub(loosely, joint.replace("\\", r"\\"), heading) for heading in header]
    return replace(table, header=tuple(header)) if len(set(header)) == len(header) else table


def table_plan(table: Table, robot: Robot, prefix: str | None) -> Plan:
    """The arm's columns, under its own names and with times from 0. Other columns are passed over."""
    table = respelt(table, robot)
    time = next((name for known in _TIMES for name in table.header if name.lower() == known), None)
    if time is None:
        raise InputError(f"there is no time column; name one {', '.join(map(repr, _TIMES))}")
    if not table.rows:
        raise InputError("there are no rows below the header")
    # A joint's position is headed JOINT or, as in log.csv, JOINT.position.
    headings = {name.removesuffix(".position"): name for name in table.header if name != time}
    joints = match_joints(list(headings), robot, prefix)
    times = table.numbers([time])[:, 0]
    for k in np.flatnonzero(np.diff(times) <= 0)[:1]:
        before, after = table.column(time)[k : k + 2]
        raise InputError(
            f"line {table.lines[k + 1]}: '{time}' is {after} after {before}; times must increase"
        )
    rates = []
    for field in ("velocity", "acceleration"):
        names = [f"{joint}.{field}" for joint in joints]
        missing = [name for name in names if name not in table.header]
        if 0 < len(missing) < len(names):
            raise InputError(
                f"there is no column '{missing[0]}'; give the {field} of every joint, or of none"
            )
        rates.append(None if missing else table.numbers(names))
    return Plan(robot.joint_names, times - times[0], table.numbers([headings[j] for j in joints]), *rates)
