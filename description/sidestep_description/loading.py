"""Loading an arm from a bundled name, a file or a robot_description."""

import logging
import os
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from sidestep_description.common import InputError, read_text, suggest
from sidestep_description.geometry import with_geometry
from sidestep_description.model import (
    BUNDLED,
    MAX_URDF_BYTES,
    CollisionSpheres,
    Robot,
    build_bodies,
    commanded_joints,
    declared_arm,
    expand_xacro,
    find_file,
    named_starts,
    other_bodies,
    parse_urdf,
    range_rays,
    select_arm,
    unit_warnings,
)

BUNDLED_ROBOTS = ("ur10e", "supsi", "kr150_ur10e", "baxter", "panda")


def load_robot(
    source: str | Path,
    *,
    tool: str | None = None,
    joints: Sequence[str] | None = None,
    arguments: Mapping[str, str] | None = None,
) -> Robot:
    """The arm in `source`: a bundled name, or a URDF or xacro file.

    `tool` is the link at the end of the arm, and `joints` are the joints to command, in order. Either is
    found from the URDF if it is left out. `arguments` are xacro arguments. Raises InputError, and
    logs what is doubtful, such as a link with no shape.
    """
    path = _description_file(str(source))
    text = read_text(path, MAX_URDF_BYTES)
    try:
        if "xmlns:xacro" in text or "<xacro:" in text or arguments:
            text = expand_xacro(text, path, arguments or {})
        robot = robot_from_urdf(text, folder=path.parent, tool=tool, joints=joints)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    for warning in robot.warnings:
        _warn(f"{source}: {warning}")
    return robot


@cache
def _warn(text: str) -> None:
    """Once, although a command may load its arm many times, and again in each of its workers."""
    workers = sys.modules.get("multiprocessing")
    if not (workers and workers.parent_process()):
        logging.getLogger(__name__).warning(text)


def robot_from_urdf(
    text: str,
    *,
    folder: Path | None = None,
    tool: str | None = None,
    joints: Sequence[str] | None = None,
    shapes: bool = True,
) -> Robot:
    """The arm in a URDF's text. Relative paths, and packages that ROS does not know, are near `folder`.

    Without `shapes` it has only its kinematics and masses, and takes no time.
    """
    urdf = parse_urdf(text)
    commanded, tool = select_arm(urdf, *declared_arm(urdf, tool, joints))
    warnings = unit_warnings(urdf, commanded)
    notes = list(warnings)
    limits = commanded_joints(commanded, notes)
    names = [joint.name for joint in commanded]
    bodies, frames = build_bodies(urdf, names)
    driven = {body.name for body in bodies}
    if others := [joint.name for joint in urdf.joints.values() if joint.moves and joint.child not in driven]:
        notes.append(f"not commanded, so their shapes cover their whole range: {', '.join(others)}")
    no_points = CollisionSpheres(np.empty(0, np.int64), np.empty((0, 3)), np.empty(0))
    extras = (
        named_starts(urdf, limits),
        range_rays(urdf, frames),
        other_bodies(urdf, names, len(bodies), frames),
    )
    bare = Robot(
        urdf.name, text, limits, bodies, frames, tool, (), no_points, tuple(notes), *extras, tuple(warnings)
    )
    return with_geometry(bare, urdf, folder and Path(folder).resolve()) if shapes else bare


def _description_file(source: str) -> Path:
    if source in BUNDLED_ROBOTS:
        return BUNDLED / f"{source}.urdf.xacro"
    if "://" in source:
        return find_file(source, Path.cwd()).absolute()
    path = Path(source).expanduser()
    if not os.path.exists(path):  # noqa: PTH110 - unlike Path.exists, it never raises
        hint = "" if path.suffix else f"; {suggest(source.lower(), BUNDLED_ROBOTS)}"
        raise InputError(
            f"robot '{source}' is neither a bundled arm nor a URDF or xacro file that exists{hint}"
        )
    return path.absolute()
