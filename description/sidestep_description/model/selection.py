"""Which of a URDF's joints are the arm's, and which link is its tool."""

import os
import re
from collections.abc import Sequence

from sidestep_description.common import InputError, suggest
from sidestep_description.model.urdf import Urdf, UrdfJoint

# Names for the end of an arm, best first.
_TOOLS = [
    re.compile(rf"(^|[_/-])({name})(_link|_frame)?$", re.IGNORECASE)
    for name in ("tool0", "tcp", "eef?|end_?effector", "tool", "flange")
]
_FLANGE = re.compile(r"(^|[_/-])(tool0|flange|link_eef?)$", re.IGNORECASE)
_FINGER_JOINT = re.compile("finger|grip|jaw|knuckle|claw|thumb", re.IGNORECASE)
_FINGER_LINK = re.compile("finger|knuckle|thumb|moving_?jaw", re.IGNORECASE)
_SENSOR = re.compile("camera|optical|sensor|ft_frame", re.IGNORECASE)


def select_arm(urdf: Urdf, tool: str | None, joints: Sequence[str] | None) -> tuple[list[UrdfJoint], str]:
    """The joints to command, in order, and the tool link."""
    if tool is not None and tool not in urdf.links:
        raise InputError(f"tool: there is no link '{tool}'; {suggest(tool, urdf.links)}")
    if joints is not None:
        commanded = _named_joints(urdf, joints)
        chains = [_moving(urdf, link) for link in urdf.links]
        chain = max((c for c in chains if all(joint.leader in joints for joint in c)), key=len)
    else:
        chain = _find_chain(urdf) if tool is None else _moving(urdf, tool)
        commanded = [urdf.joints[name] for name in dict.fromkeys(joint.leader for joint in chain)]
    if not commanded:
        where = f"between '{urdf.root}' and the tool '{tool}'" if tool else "to command"
        raise InputError(f"there is no revolute, continuous or prismatic joint {where}")
    return commanded, tool or _find_tool(urdf, chain)


def _moving(urdf: Urdf, link: str) -> list[UrdfJoint]:
    return [joint for joint in urdf.paths[link] if joint.moves]


def _named_joints(urdf: Urdf, names: Sequence[str]) -> list[UrdfJoint]:
    free = [joint.name for joint in urdf.joints.values() if joint.moves and joint.leader == joint.name]
    for name in names:
        if name not in urdf.joints:
            raise InputError(f"joints: there is no joint '{name}'; {suggest(name, free)}")
        joint = urdf.joints[name]
        if name not in free:
            why = f"mimics '{joint.leader}'" if joint.moves else "is fixed"
            raise InputError(f"joints: '{name}' {why}, so it cannot be commanded; leave it out")
        if list(names).count(name) > 1:
            raise InputError(f"joints: '{name}' is listed twice")
        for above in _moving(urdf, joint.child):
            if above.leader not in names:
                raise InputError(
                    f"joints: '{above.leader}' carries '{name}' but is not listed, so the arm's place would "
                    "be unknown; list it, or make it a fixed joint"
                )
    return [urdf.joints[name] for name in names]


def _find_chain(urdf: Urdf) -> list[UrdfJoint]:
    """Walk out from the root until the tree ends, or forks into branches of like depth: fingers."""
    paths = [_moving(urdf, link) for link in urdf.links]
    chain: list[UrdfJoint] = []
    while onward := [p[len(chain) :] for p in paths if len(p) > len(chain) and p[: len(chain)] == chain]:
        known = {joint.leader for joint in chain}
        # A branch that only follows the arm, such as a counterweight, is taken last.
        onward = [p for p in onward if any(joint.leader not in known for joint in p)] or onward
        depths = {p[0]: len(p) for p in sorted(onward, key=len)}
        best, *others = sorted(depths, key=lambda joint: -depths[joint])
        if others and depths[best] < depths[others[0]] + (2 if chain else 1):
            if not chain or len(chain) < 4 <= depths[others[0]]:
                raise InputError(
                    f"there are several arms, starting at '{best.name}' and '{others[0].name}'; "
                    "choose one by naming its tool link"
                )
            break
        chain.append(best)
    return _without_finger(urdf, chain)


def _without_finger(urdf: Urdf, chain: list[UrdfJoint]) -> list[UrdfJoint]:
    """`chain` up to a lone finger, which is known by its name, its place past the flange or its stroke."""
    names = [joint.name for joint in chain] + [joint.child for joint in chain]
    prefix = os.path.commonprefix(names)  # noqa: RUF071
    for index, joint in enumerate(chain[1:], start=1):
        name, child = joint.name.removeprefix(prefix), joint.child.removeprefix(prefix)
        named = _FINGER_JOINT.search(name) or _FINGER_LINK.search(child)
        carrier = [link for link in urdf.links if _moving(urdf, link) == chain[:index]]
        past_flange = index >= 4 and any(_FLANGE.search(link) for link in carrier)
        short = index >= 6 and joint.upper - joint.lower < (0.15 if joint.kind == "prismatic" else 1.6)
        leads_to_flange = any(_FLANGE.search(link) and joint in urdf.paths[link] for link in urdf.links)
        if (named or past_flange or short) and not leads_to_flange:
            return chain[:index]
    return chain


def _find_tool(urdf: Urdf, chain: list[UrdfJoint]) -> str:
    """Of the links fixed to the end of `chain`, one with a customary name, or else the furthest down."""
    links = [link for link in urdf.paths if _moving(urdf, link) == chain]
    for pattern in _TOOLS:
        if named := [link for link in links if pattern.search(link)]:
            return named[0]
    return max(links, key=lambda link: (not _SENSOR.search(link), len(urdf.paths[link])))
