"""Putting an arm into a fresh CYCLE record."""

from contextlib import nullcontext, suppress
from itertools import combinations

import numpy as np

from sidestep_controllers.step.other_joints import write_other_joints
from sidestep_controllers.step.records import CYCLE
from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_description.kinematics import body_poses, locate
from sidestep_description.kinematics.compiled import arm_record, masses_record, new_record, singularity_model
from sidestep_description.linalg import Record
from sidestep_description.model import held, sphere_order

_POSES, _POSES_WITH_OTHERS = 400, 4000  # two arms meet in few of theirs
_NEIGHBOURS = 0.12  # m; two spheres that never part by more are neighbours on the arm, not a collision
_FOLDING = 2.0  # across one joint, nor are those that never part by this times their two radii
_APART = 0.05  # m; two that never come nearer cannot meet


def new_cycle(robot: Robot, period: float, by_effort: bool = False) -> Record:
    cycle = new_record(CYCLE)
    cycle.joints, cycle.period, cycle.scaling = len(robot.joints), period, 1.0
    cycle.urdf_speed[: cycle.joints] = [joint.velocity for joint in robot.joints]
    cycle["arm"] = arm_record(robot)
    cycle.limits.joints, cycle.limits.lower, cycle.limits.upper = (
        cycle.joints,
        cycle.arm.lower,
        cycle.arm.upper,
    )
    cycle.by_effort, cycle.torque.identity = by_effort, np.eye(len(cycle.torque.identity))
    cycle.torque.strongest[: cycle.joints] = [joint.effort or np.inf for joint in robot.joints]
    # Without masses, the shield counts only the payload.
    with nullcontext() if by_effort else suppress(InputError):
        cycle.torque["masses"] = masses_record(robot)
    cycle["exact"] = singularity_model(robot, decoupled=False)
    cycle["decoupled"] = singularity_model(robot, decoupled=True)
    cycle.near.tool_point = _tool_point(robot)
    _pair_points(cycle.pairs, robot, robot)
    return cycle


def write_spheres(tuning: Record, whole: Robot, loading: int, count: int | None = None) -> None:
    """Put the spheres of an arm and its loads into a TUNING record, under a new number `loading`.

    Joints after the first `count` are read, not commanded.
    """
    count = count or len(whole.joints)
    robot = held(whole, count)
    tuning["arm"], tuning.tool_point = arm_record(robot), _tool_point(robot)
    tuning.loading, tuning.pairs.groups = loading, 0
    _pair_points(tuning.pairs, robot, whole)
    write_other_joints(tuning.others, whole, count)


def _tool_point(robot: Robot) -> int:
    """The collision sphere nearest to the tool's origin, on the last body that has any."""
    points = robot.control_points
    tool = robot.frames[robot.tool]
    body, origin = tool.body, tool.body_from_link[:3, 3]
    while body > 0 and body not in points.bodies:
        body, origin = robot.bodies[body].parent, robot.bodies[body].parent_from_body[:3, 3]
    away = np.where(points.bodies == body, np.linalg.norm(points.centres - origin, axis=1), np.inf)
    return int(np.argmin(away)) if len(away) else 0


def _pair_points(pairs: Record, robot: Robot, whole: Robot) -> None:
    """Find the spheres of different bodies that could meet, from random poses of the `whole`."""
    points = robot.control_points
    first = np.searchsorted(points.bodies, np.arange(len(robot.bodies) + 1))
    pairs.first_point[: len(first)] = first
    lower = np.array([max(joint.lower, -np.pi) if joint.upper > 0 else joint.lower for joint in whole.joints])
    upper = np.minimum([joint.upper for joint in whole.joints], lower + 2 * np.pi)
    tries = _POSES if whole is robot else _POSES_WITH_OTHERS
    poses = body_poses(whole, np.random.default_rng(0).uniform(lower, upper, (tries, len(lower))))
    order, own = sphere_order(whole, len(robot.joints)), whole.control_points
    centres = locate(poses[:, own.bodies[order]], own.centres[order])

    count = 0
    for one, other in combinations(range(len(robot.bodies)), 2):
        if whole is robot and _never_meet(robot, poses, one, other):
            continue
        mine, yours = slice(first[one], first[one + 1]), slice(first[other], first[other + 1])
        gaps = np.linalg.norm(centres[:, mine, None] - centres[:, None, yours], axis=-1)
        radii = points.radii[mine, None] + points.radii[yours]
        gaps -= radii
        parting = np.maximum(_NEIGHBOURS, _FOLDING * radii * (robot.bodies[other].parent == one))
        found = np.argwhere(
            (gaps.min(axis=0) < _APART) & (gaps.max(axis=0) > parting) & (gaps.mean(axis=0) > 0)
        )
        if len(found):
            pairs.points[count : count + len(found)] = found + np.array([first[one], first[other]])
            count += len(found)
            pairs.groups += 1
            pairs.first_pair[pairs.groups] = count


def _never_meet(robot: Robot, poses: Array, one: int, other: int) -> bool:
    """Whether two bodies with one between them are kept apart, as on a turntable.

    Their shapes then stay on either side of a plane across the first joint's axis.
    """
    between = robot.bodies[other].parent
    if robot.bodies[between].parent != one or robot.bodies[between].prismatic:
        return False
    spans = []
    for body in (one, other):
        vertices = np.vstack([np.empty((0, 3)), *(s.vertices for s in robot.shapes if s.body == body)])
        along = robot.bodies[between].axis @ (np.linalg.inv(poses[::4, between]) @ poses[::4, body])[:, :3]
        heights = along[:, :3] @ vertices.T + along[:, 3:]
        spans.append((heights.min(initial=np.inf), heights.max(initial=-np.inf)))
    return bool(max(spans[0][0] - spans[1][1], spans[1][0] - spans[0][1]) > _APART)
