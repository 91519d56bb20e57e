"""Which of the joints that a controller does not command it reads from the hardware's state."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from xml.etree.ElementTree import fromstring

from sidestep_description import InputError, Robot
from sidestep_description.common import suggest
from sidestep_description.loading import robot_from_urdf
from sidestep_description.model import Urdf, held, named_starts, parse_urdf


def whole_arm(
    text: str, tool: str | None, joints: Sequence[str], wanted: Sequence[str], shapes: bool
) -> Robot:
    """The arm with `joints` first, and then those that are read.

    Those that carry the arm always are. Of the rest it is the `wanted`; by default, if there is room,
    all whose position the hardware reports; and with ["none"], none. Raises InputError.
    """
    urdf = parse_urdf(text)
    free = [name for name, joint in urdf.joints.items() if joint.moves and joint.leader == name]
    given = "ros2_control/joint/state_interface[@name='position']/.."
    reported = {joint.get("name") for joint in fromstring(text).findall(given)}
    named = [name for name in wanted if name != "none"]
    for name in (name for name in named if name not in free or name in joints):
        others = [other for other in free if other not in joints]
        raise InputError(f"read_joints: '{name}' is no joint that is left to read; {suggest(name, others)}")
    carrying = _above(urdf, joints, joints)
    for name in (name for name in carrying if name not in reported and name not in named):
        raise InputError(
            f"joints: '{name}' carries the arm, but no hardware reports its position, so the arm's "
            "place would be unknown; list it, give it a state interface, or make it a fixed joint"
        )
    own = robot_from_urdf(text, tool=tool, joints=[*joints, *carrying], shapes=False)
    read = list(dict.fromkeys([*carrying, *_above(urdf, named, joints), *named]))
    if not wanted:
        known = reported | set(joints)
        every = [
            name
            for name in free
            if name in reported and name not in joints and known >= set(_above(urdf, [name], ()))
        ]
        with suppress(InputError):  # there are too many, or one has no sound limits
            robot_from_urdf(text, tool=own.tool, joints=[*joints, *every], shapes=False)
            read = every
    return robot_from_urdf(text, tool=own.tool if read else tool, joints=[*joints, *read], shapes=shapes)


def commanded_arm(whole: Robot, count: int) -> Robot:
    """What the laws and the goals know of: the first `count` joints, and the starts that place those."""
    arm = held(whole, count)
    return arm if arm is whole else replace(arm, starts=named_starts(parse_urdf(whole.urdf), arm.joints))


def _above(urdf: Urdf, names: Sequence[str], but: Sequence[str]) -> list[str]:
    """The joints that move these."""
    paths = (urdf.paths[urdf.joints[name].child] for name in names if name in urdf.joints)
    leaders = dict.fromkeys(joint.leader for path in paths for joint in path if joint.moves)
    return [name for name in leaders if name not in but and name not in names and urdf.joints[name].moves]
