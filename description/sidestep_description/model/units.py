"""Numbers in a URDF that were written in degrees or millimetres."""

import math

import numpy as np

from sidestep_description.common import InputError
from sidestep_description.model.urdf import Urdf, UrdfJoint

MAX_EXTENT = 30.0  # m; a larger part was drawn in millimetres
LONGEST_LINK = 5.0  # m; no arm has a longer one
_MANY_TURNS = (20.0, 3600.0)  # rad; a wider limit than these is a way to write "none"
_QUICK = {"prismatic": 15.0, "revolute": 25.0, "continuous": 25.0}  # m/s and rad/s


def unit_warnings(urdf: Urdf, commanded: list[UrdfJoint]) -> list[str]:
    """Raises InputError for lengths that no arm has."""
    travels = {j: max(-j.lower, j.upper) for j in urdf.joints.values() if j.moves and j.leader == j.name}
    slides = {j: travel for j, travel in travels.items() if j.kind == "prismatic"}
    suspects = {
        "limits look like degrees, but are taken as radians": [
            (j, travel)
            for j, travel in travels.items()
            if j not in slides and _MANY_TURNS[0] <= travel <= _MANY_TURNS[1]
        ],
        "limits look like millimetres, but are taken as metres": [
            (j, travel)
            for j, travel in slides.items()  # one that moves no shape of its own is a mobile base's
            if MAX_EXTENT < travel < 1e4 and urdf.links[j.child].geometries
        ],
        "velocity limits look like degrees or millimetres a second, but are taken as rad/s or m/s": [
            (j, j.velocity) for j in commanded if j.velocity > _QUICK[j.kind]
        ],
    }
    warnings = [
        f"these joints' {what}: " + ", ".join(f"'{joint.name}' ({value:g})" for joint, value in found)
        for what, found in suspects.items()
        if found
    ]
    if urdf.widest_rpy > 4 * math.pi:
        warnings.append(f"an rpy of {urdf.widest_rpy:g} looks like degrees, but is taken as radians")
    length, owner = max(_lengths(urdf), default=(0.0, ""))
    if length > MAX_EXTENT:
        raise InputError(
            f"{owner} is {length:g} m long; if that is in millimetres, give all lengths in metres"
        )
    if length > LONGEST_LINK:
        warnings.append(f"{owner} is {length:g} m long, which looks like centimetres or inches; give metres")
    return warnings


def _lengths(urdf: Urdf) -> list[tuple[float, str]]:
    """Of what moves. A floor or a rail may be of any size."""
    moving = {link for link, path in urdf.paths.items() if any(joint.moves for joint in path)}
    lengths = [
        (float(np.linalg.norm(joint.parent_from_child[:3, 3])), f"the origin of joint '{joint.name}'")
        for joint in urdf.joints.values()
        if joint.parent in moving
    ]
    for link in moving:
        for geometry in (each for each in urdf.links[link].geometries if each.kind != "mesh"):
            owner, origin = f"the <{geometry.kind}> of link '{link}'", geometry.link_from_geometry[:3, 3]
            lengths += [
                (float(geometry.size.max()), owner),
                (float(np.linalg.norm(origin)), f"the origin of {owner}"),
            ]
    return lengths
