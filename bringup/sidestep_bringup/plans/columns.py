"""Which of a table's columns are an arm's joints, as people and loggers head them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from sidestep_bringup.plans.plan import match_joints
from sidestep_description.common import InputError, Sheet, split_unit
from sidestep_description.model import Robot

_FIELD = re.compile(r"(.+?)(?:([./_ ])pos(?:ition)?|\.(velocity|acceleration))", re.I)
_LISTED = re.compile(r"(.*[./]|)position(\.?\d+|\[\d+\])")  # a JointState's array, beside that of its names


@dataclass(frozen=True)
class Column:
    heading: str
    unit: str = ""


@dataclass(frozen=True)
class JointColumns:
    """Each list is in the arm's order of joints."""

    positions: list[Column]
    velocities: list[Column] | None = None
    accelerations: list[Column] | None = None
    topic: str | None = None  # if a logger wrote them among other topics' columns
    measured: bool = False


def joint_columns(sheet: Sheet, robot: Robot, prefix: str | None, with_rates: bool) -> JointColumns:
    """A logger's measured velocities are passed over, as a bag's are: they may be noise, or all zero."""
    topics = _by_topic(sheet, robot)
    matches, refusals = {}, []
    for topic, columns in topics.items():
        names = [name for name, field in columns if field == "position"]
        try:
            matches[topic] = match_joints(names, robot, prefix and prefix.removeprefix(f"{topic}/"))
        except InputError as error:
            refusals.append((len(set(robot.joint_names) & set(names)), len(names), error))
    if not matches:
        for series in ("actual_q", "target_q"):  # Universal Robots' RTDE recorder, from the base to the wrist
            headings = [f"{series}_{j}" for j in range(6)]
            if len(robot.joints) == 6 and set(headings) <= set(sheet.header):
                return JointColumns([Column(heading) for heading in headings], measured=True)
        raise InputError(f"{sheet.source}: {max(refusals, key=lambda refusal: refusal[:2])[2]}")
    usual = [topic for topic in matches if topic.strip("/") in ("", "joint_states")]
    if len(chosen := usual[:1] or list(matches)) > 1:
        raise InputError(
            f"{sheet.source}: {len(chosen)} topics have the joints; choose one with --prefix: "
            + " or ".join(f"{topic}/" for topic in chosen)
        )
    columns, joints = topics[chosen[0]], matches[chosen[0]]
    positions = [columns[joint, "position"] for joint in joints]
    if chosen[0]:
        return JointColumns(positions, topic=chosen[0], measured=True)
    if not with_rates:
        return JointColumns(positions)
    rates = []
    for field in ("velocity", "acceleration"):
        missing = [joint for joint in joints if (joint, field) not in columns]
        if 0 < len(missing) < len(joints):
            raise InputError(
                f"{sheet.source}: there is no column '{missing[0]}.{field}'; give the {field} of every "
                "joint, or of none"
            )
        rates.append(None if missing else [columns[joint, field] for joint in joints])
    return JointColumns(positions, rates[0], rates[1])


def _by_topic(sheet: Sheet, robot: Robot) -> dict[str, dict[tuple[str, str], Column]]:
    """The columns by name and field, under their topic. Headings that name no topic are under ""."""
    topics: dict[str, dict[tuple[str, str], Column]] = {"": {}}
    listed = _listed(sheet)
    for heading in sheet.header:
        name, field, unit, topic = heading, "position", "", ""
        if heading in listed:
            topic, name = listed[heading]
        elif not _is_joint(heading, robot):
            name, unit = split_unit(heading)
            if not _is_joint(name, robot) and (found := _FIELD.fullmatch(name)):
                name, field = found[1], (found[3] or "position").lower()
                if found[2] == "/" and "/" in name:  # PlotJuggler's /TOPIC/JOINT/position
                    own = next((j for j in robot.joint_names if name.endswith(f"/{j}")), name.split("/")[-1])
                    topic, name = name.removesuffix(f"/{own}"), own
            if field == "position" and "/" in unit:  # some rate or other
                continue
        key = _respelt(name, robot.joint_names, sheet.header), field
        columns = topics.setdefault(topic, {})
        if key not in columns or heading in (name, f"{name}.position"):
            columns[key] = Column(heading, unit)
    return topics


def _is_joint(name: str, robot: Robot) -> bool:
    """Whether it is a joint's name but for a prefix, though it may end like a unit, as "joint_s" does."""
    name = name.lower()
    return any(name.endswith(joint) or joint.endswith(name) for joint in map(str.lower, robot.joint_names))


def _listed(sheet: Sheet) -> dict[str, tuple[str, str]]:
    """The topic and joint of each heading such as field.position0, which `rostopic echo -p` writes."""
    found = {
        match[0]: (match[1].rstrip("./") or "field", f"{match[1]}name{match[2]}")
        for match in filter(None, map(_LISTED.fullmatch, sheet.header))
    }
    found = {heading: each for heading, each in found.items() if each[1] in sheet.header}
    return {heading: (topic, sheet.constant(names)) for heading, (topic, names) in found.items()}


def _respelt(name: str, joints: Sequence[str], header: Sequence[str]) -> str:
    """A name such as "Left Elbow Joint", with the joint in it spelt as the URDF spells it."""
    loose = name.lower().replace(" ", "_")
    for joint in sorted(joints, key=len, reverse=True):
        if loose.endswith(joint.lower()) and not any(joint in heading for heading in header):
            return name[: len(name) - len(joint)] + joint
    return name
