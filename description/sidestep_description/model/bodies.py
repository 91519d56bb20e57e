"""From a URDF's links and joints to the rigid bodies that the commanded joints move."""

import math
from dataclasses import replace

import numpy as np

from sidestep_description.common import Array, InputError
from sidestep_description.linalg import joint_motion
from sidestep_description.model.robot import MAX_BODIES, MAX_JOINTS, Body, Frame, Joint, Others
from sidestep_description.model.urdf import Link, Urdf, UrdfJoint

# For a joint whose URDF gives no speed limit.
CAUTIOUS_TURN = 1.0  # rad/s
CAUTIOUS_SLIDE = 0.25  # m/s


def commanded_joints(commanded: list[UrdfJoint], notes: list[str]) -> tuple[Joint, ...]:
    if len(commanded) > MAX_JOINTS:
        raise InputError(f"the arm has {len(commanded)} joints; at most {MAX_JOINTS} can be commanded")
    return tuple(_commanded_joint(joint, notes) for joint in commanded)


def _commanded_joint(joint: UrdfJoint, notes: list[str]) -> Joint:
    if joint.lower >= joint.upper or joint.velocity < 0:
        raise InputError(
            f"joint '{joint.name}': its limits are lower {joint.lower:g}, upper {joint.upper:g} and velocity "
            f"{joint.velocity:g}; lower must be below upper, and velocity positive"
        )
    lower, upper = max(joint.lower, joint.soft[0]), min(joint.upper, joint.soft[1])
    if lower >= upper:
        raise InputError(
            f"joint '{joint.name}': its soft limits, {joint.soft[0]:g} to {joint.soft[1]:g}, leave nothing "
            f"of {joint.lower:g} to {joint.upper:g}; correct its <safety_controller>"
        )
    if (lower, upper) != (joint.lower, joint.upper):
        notes.append(f"joint '{joint.name}' keeps to its soft limits, {lower:g} to {upper:g}")
    limits = replace(_limits(joint), lower=lower, upper=upper)
    if not joint.velocity:
        unit = "m/s" if joint.kind == "prismatic" else "rad/s"
        notes.append(
            f"joint '{joint.name}' has no velocity limit, so it is held to {limits.velocity:g} {unit}"
        )
    return limits


def _limits(joint: UrdfJoint) -> Joint:
    slides = joint.kind == "prismatic"
    return Joint(
        joint.name,
        "prismatic" if slides else "continuous" if joint.kind == "continuous" else "revolute",
        joint.lower,
        joint.upper,
        joint.velocity or (CAUTIOUS_SLIDE if slides else CAUTIOUS_TURN),
        joint.effort if joint.effort > 0 else math.inf,
    )


def build_bodies(urdf: Urdf, commanded: list[str]) -> tuple[tuple[Body, ...], dict[str, Frame]]:
    """The bodies, and every link's place on one. A joint that is not the arm's stands nearest to zero."""
    frames = {urdf.root: Frame(0, np.eye(4))}
    drivers: list[UrdfJoint] = []
    for joint in urdf.joints.values():
        above = frames[joint.parent]
        if joint.moves and all(j.leader in commanded for j in urdf.paths[joint.child] if j.moves):
            drivers.append(joint)
            frames[joint.child] = Frame(len(drivers), np.eye(4))
        else:
            leader = urdf.joints[joint.leader]
            rest = joint.multiplier * min(max(0.0, leader.lower), leader.upper) + joint.offset
            motion = joint_motion(joint.axis, joint.kind == "prismatic", rest)
            frames[joint.child] = Frame(above.body, above.body_from_link @ joint.parent_from_child @ motion)
    if len(drivers) >= MAX_BODIES:
        raise InputError(f"the arm has {len(drivers)} moving bodies; the most is {MAX_BODIES - 1}")
    parts: list[list[tuple[Link, Array]]] = [[] for _ in range(len(drivers) + 1)]
    for name, frame in frames.items():
        parts[frame.body].append((urdf.links[name], frame.body_from_link))
    bodies = [Body(urdf.root, -1, np.eye(4), -1, np.array([0.0, 0, 1]), False, 1.0, 0.0, *_inertia(parts[0]))]
    for joint, links in zip(drivers, parts[1:], strict=True):
        above = frames[joint.parent]
        origin, index = above.body_from_link @ joint.parent_from_child, commanded.index(joint.leader)
        mass, centre, inertia = _inertia(links)
        drive = (joint.axis, joint.kind == "prismatic", joint.multiplier, joint.offset)
        bodies.append(Body(joint.child, above.body, origin, index, *drive, mass, centre, inertia))
    return tuple(bodies), frames


def other_bodies(urdf: Urdf, commanded: list[str], count: int, frames: dict[str, Frame]) -> Others:
    """What `build_bodies`, which gave `count` bodies and `frames`, has left standing. It has no mass."""
    names, own, bodies = list(commanded), dict[str, Frame](), list[Body]()
    for joint in urdf.joints.values():
        above = own.get(joint.parent) or frames[joint.parent]
        origin = above.body_from_link @ joint.parent_from_child
        if joint.moves and (joint.parent in own or joint.leader not in commanded):
            names += [joint.leader] * (joint.leader not in names)
            index = names.index(joint.leader)
            drive = (joint.axis, joint.kind == "prismatic", joint.multiplier, joint.offset)
            own[joint.child] = Frame(count + len(bodies), np.eye(4))
            bodies.append(
                Body(joint.child, above.body, origin, index, *drive, 0.0, np.zeros(3), np.zeros((3, 3)))
            )
        elif joint.parent in own:
            own[joint.child] = Frame(above.body, origin)
    return Others(tuple(_limits(urdf.joints[name]) for name in names[len(commanded) :]), tuple(bodies), own)


def _inertia(links: list[tuple[Link, Array]]) -> tuple[float, Array, Array]:
    return combined([(link.mass, link.inertia, pose @ link.link_from_inertial) for link, pose in links])


def combined(parts: list[tuple[float, Array, Array]]) -> tuple[float, Array, Array]:
    """The mass, its centre c, and I = Σ R·Iᵢ·Rᵀ + mᵢ·(|d|²·1 − d·dᵀ) with d = cᵢ − c.

    Each part is a mass, its inertia, and the pose of the frame at its centre that the inertia is given in.
    """
    total = sum(mass for mass, _, _ in parts)
    centre = np.sum([mass * pose[:3, 3] for mass, _, pose in parts], axis=0) / (total or 1.0)
    inertia = np.zeros((3, 3))
    for mass, own, pose in parts:
        rotation, d = pose[:3, :3], pose[:3, 3] - centre
        inertia += rotation @ own @ rotation.T + mass * (d @ d * np.eye(3) - np.outer(d, d))
    return total, centre, inertia
