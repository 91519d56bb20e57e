"""An arm's joints over time in CSV: a plan, a logger's recording or a capture's joints."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sidestep_bringup.plans.columns import Column, joint_columns
from sidestep_bringup.plans.plan import Plan
from sidestep_description.common import Array, InputError, Sheet, Table, seconds, time_columns, unit_size
from sidestep_description.model import Robot

_ENDS = 200_000  # characters


def read_joints(
    sheet: Sheet,
    robot: Robot,
    prefix: str | None,
    most: int,
    others: Sequence[str] = (),
    with_rates: bool = False,
) -> tuple[Plan, Table]:
    """The rows as they stand, in SI and under the arm's names; and their table, with `others` too."""
    if not (clock := time_columns(sheet.header)):
        raise InputError(
            f"{sheet.source}: there is no time column among {', '.join(sheet.header[:8])[:200]}"
            f"{'…' * (len(sheet.header) > 8)}; name one 't', 'time' or 'time_from_start'"
        )
    found = joint_columns(sheet, robot, prefix, with_rates)
    groups = found.positions, found.velocities, found.accelerations
    headings = [column.heading for group in groups for column in group or ()]
    # A logger gives each message a row, in which the cells of the other topics are empty.
    sparse = len(robot.joints) if found.topic else 0
    stamps = [h for h in sheet.header if found.topic and h.startswith(found.topic) and h.endswith("stamp")][
        :1
    ]
    table = sheet.table([*headings, *clock, *stamps, *others], most, sparse)
    if not table.rows:
        raise InputError(f"{sheet.source}: there are no rows below the header")
    times = seconds(table, clock)
    if stamps and all(table.column(stamps[0])):  # messages arrive in bursts, so their own stamps are better
        stamped = seconds(table, stamps)
        times = stamped if (np.diff(stamped) > 0).all() and np.ptp(stamped) < 2 * np.ptp(times) else times

    def values(columns: list[Column]) -> Array:
        sizes = [
            unit_size(sheet.source, c.heading, c.unit, "length" if joint.kind == "prismatic" else "angle")
            for c, joint in zip(columns, robot.joints, strict=True)
        ]
        return table.numbers([column.heading for column in columns]) * sizes

    rates = [values(group) if group else None for group in groups[1:]]
    return Plan(
        robot.joint_names, times, values(found.positions), rates[0], rates[1], measured=found.measured
    ), table


def time_span(text: str, sheet: Sheet) -> float:
    """The seconds from `sheet`'s first row to its last, read from the ends of its text; 0 if that fails."""
    head, tail, clock = text.find("\n", _ENDS), text.rfind("\n", 0, -_ENDS), time_columns(sheet.header)
    try:
        ends = Sheet(text[:head] + text[tail:], sheet.source) if 0 < head < tail else sheet
        times = seconds(ends.table(clock), clock) if clock else np.zeros(0)
    except InputError:  # it is found again, with its true line
        return 0.0
    return float(times[-1] - times[0]) if len(times) else 0.0


def table_plan(sheet: Sheet, robot: Robot, prefix: str | None, most: int) -> Plan:
    """The arm's columns, with times from 0. Other columns are passed over."""
    plan, table = read_joints(sheet, robot, prefix, most, with_rates=True)
    return replace(plan, times=plan.times - plan.times[0], lines=np.array(table.lines))
