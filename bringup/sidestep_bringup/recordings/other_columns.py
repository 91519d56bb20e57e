"""The columns of a capture's joints.csv for joints that the arm does not command."""

from dataclasses import replace

from sidestep_bringup.plans import joint_columns
from sidestep_description.common import InputError, Sheet, unit_size
from sidestep_description.model import Robot


def other_columns(
    sheet: Sheet, robot: Robot, prefix: str | None, lines: list[int]
) -> dict[int, dict[str, float]]:
    """For each of the lines, the joints that it gives. An empty cell is a joint that is not known."""
    found: dict[int, dict[str, float]] = {line: {} for line in lines}
    before, own, _ = (
        joint_columns(sheet, robot, prefix, False).positions[0].heading.partition(robot.joint_names[0])
    )
    for joint in robot.others.joints:
        try:  # under the arm's own prefix, and no other
            (column,) = joint_columns(
                sheet, replace(robot, joints=(joint,)), before if own else "", False
            ).positions
        except InputError:
            continue
        table = sheet.table([column.heading], sparse=1)
        size = unit_size(
            sheet.source, column.heading, column.unit, "length" if joint.kind == "prismatic" else "angle"
        )
        for line, value in zip(table.lines, size * table.numbers([column.heading])[:, 0], strict=True):
            found.get(line, {})[joint.name] = float(value)
    return found
