"""How the tool kept to its plan: its excursion and tilt, and the stops that it missed."""

import math

import numpy as np
from scipy.spatial import KDTree

from sidestep_bringup.plans import Plan
from sidestep_bringup.score.motion import Motion
from sidestep_description.common import Array
from sidestep_description.model import Robot

AT_STOP = 0.011  # rad or m, in every joint
_AT_REST = 1e-3  # rad/s or m/s
_SPACING, _MOST_POSES = 0.005, 200_000  # rad or m between the poses of a plan


def planned_motion(robot: Robot, plan: Plan) -> Motion:
    """Poses along the plan: on lines, on cubics if it has velocities, on quintics with accelerations too."""
    return Motion(robot, *plan.along(_SPACING, _MOST_POSES))


def departures(tool: Array, path: Array) -> tuple[Array, Array]:
    """The distance (m) of each tool pose from the line through the path's, and its z axis's angle there."""
    moved = np.append(True, np.abs(np.diff(path[:, :3, 3], axis=0)).max(axis=1, initial=0.0) > 1e-9)
    path, places = path[moved], tool[:, :3, 3]
    nearest = KDTree(path[:, :3, 3], leafsize=64).query(places)[1]
    start, distances = path[nearest, :3, 3], []
    for step in (-1, 1):
        along = path[(nearest + step).clip(0, len(path) - 1), :3, 3] - start
        shares = ((places - start) * along).sum(axis=1) / (along * along).sum(axis=1).clip(1e-30)
        distances.append(np.linalg.norm(places - start - shares.clip(0, 1)[:, None] * along, axis=1))
    return np.minimum(*distances), tilts(tool, path[nearest])


def tilts(one: Array, other: Array) -> Array:
    """The angle between the z axes of two poses."""
    return np.asarray(2 * np.arcsin((np.linalg.norm(one[:, :3, 2] - other[:, :3, 2], axis=1) / 2).clip(0, 1)))


def stops_missed(plan: Plan, motion: Motion, clock: Array, completed: bool) -> int:
    """How many of the plan's points of rest its `clock` left behind without the arm coming there.

    A stop's turn lasts from half way after the stop before it to half way to the next.
    """
    if plan.velocities is None:
        pauses = np.abs(np.diff(plan.positions, axis=0)).max(axis=1) < _AT_REST * np.diff(plan.times)
        rests = np.append(pauses, True) | np.append(True, pauses)
    else:
        rests = np.abs(plan.velocities).max(axis=1) < _AT_REST
        rests[[0, -1]] = True
    stops: list[list[int]] = []  # the first and the last point of each
    for k in np.flatnonzero(rests).tolist():
        if stops and np.abs(plan.positions[stops[-1][0] : k + 1] - plan.positions[k]).max() < AT_STOP / 2:
            stops[-1][1] = k
        else:
            stops.append([k, k])
    first, last = plan.times[np.transpose(stops)]
    restarts = np.flatnonzero(np.diff(clock) < 0)  # for the moves that follow the plan
    clock = clock[: restarts[0] + 1] if len(restarts) else clock
    turns = [0, *clock.searchsorted((last[:-1] + first[1:]) / 2), len(clock)]
    endless, missed = [joint.kind == "continuous" for joint in motion.robot.joints], 0
    for (k, _), begin, end in zip(stops, turns, turns[1:], strict=False):
        if end < len(clock) or completed:
            off = motion.q[max(begin - 1, 0) : end + 1] - plan.positions[k]
            off = np.where(endless, (off + np.pi) % math.tau - np.pi, off)
            missed += not (np.abs(off).max(axis=1) <= AT_STOP).any()
    return missed
