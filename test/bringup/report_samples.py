"""Made-up runs for the report's tests, which need no simulator."""

from dataclasses import replace
from functools import cache

import numpy as np

from sidestep_bringup.results import Run, StepTimes, Summary
from sidestep_description import load_robot
from sidestep_description.common.messages import Camera, Obstacles
from sidestep_description.kinematics.forward import sphere_centres, tool_pose
from sidestep_description.loading import robot_from_urdf

POSE = np.array([0, -1.2, 1.5, -1.87, -1.57, 0])


@cache
def ur10e():
    return load_robot("ur10e")


@cache
def snake():
    """Twelve joints, of which one slides, and a thirteenth that mimics the second."""
    shape = '<collision><origin xyz="0 0 0.1"/><geometry><box size="0.06 0.08 0.2"/></geometry></collision>'
    parts = [f'<link name="l{i}">{shape}</link>' for i in range(14)]
    for i in range(13):
        mimic = '<mimic joint="j1" multiplier="-0.5" offset="0.2"/>' if i == 12 else ""
        parts.append(
            f'<joint name="j{i}" type="{"prismatic" if i == 4 else "revolute"}">{mimic}'
            f'<parent link="l{i}"/><child link="l{i + 1}"/><origin xyz="0 0.01 0.2" rpy="0.1 0.2 0.3"/>'
            f'<axis xyz="{("0 0 1", "0 1 0", "0.6 0 0.8")[i % 3]}"/>'
            '<limit lower="-2" upper="2" velocity="2" effort="10"/></joint>'
        )
    return robot_from_urdf(f'<robot name="snake">{"".join(parts)}</robot>')


def empty_run(robot=None, law="follower", seconds=4.0, dodge=0.0):
    """The first joint sweeps 1.6 rad in an empty cell, and the second leaves the plan by `dodge` midway."""
    robot = robot or ur10e()
    t = np.arange(round(seconds * 500) + 1) / 500
    phase = t / (seconds or 1)
    reference = np.tile(POSE if len(robot.joints) == 6 else np.full(len(robot.joints), 0.2), (len(t), 1))
    reference[:, 0] = -0.8 * np.cos(np.pi * phase)
    position = reference.copy()
    position[:, 1] -= dodge * np.sin(np.pi * phase) ** 4
    return Run(
        robot=robot,
        summary=Summary(law, True, True, None, seconds, 0, None, dodge, StepTimes(12.5, 31.0, 208.0)),
        t=t,
        reference=reference,
        command=position,
        position=position,
        velocity=np.gradient(position, t, axis=0) if seconds else 0 * position,
        clearance=np.full(len(t), np.inf),
        sensed_clearance=np.full(len(t), np.inf),
        risk=0 * t,
        trajectory_time=t,
        reason=("",) * len(t),
        step_seconds=0 * t,
        ball_radii=np.empty(0),
        ball_positions=np.empty((len(t), 0, 3)),
        cameras=(),
        floor=None,
        fixtures=np.empty((0, 2, 3)),
        seen=(),
    )


def encounter(law="follower", dodge=0.0, reason="obstacle near"):
    """The same sweep in a furnished cell, through the second of two balls unless it dodges."""
    run = empty_run(law=law, dodge=dodge)
    centres = np.array([[-0.2, 0.7, 0.3], tool_pose(run.robot, POSE)[:3, 3]])
    gaps = np.linalg.norm(sphere_centres(run.robot, run.position) - centres[1], axis=2)
    clearance = (gaps - run.robot.control_points.radii).min(axis=1) - 0.1
    directions = np.random.default_rng(0).normal(size=(200, 3))
    points = centres[1] + 0.1 * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    above = np.array([[1.0, 0, 0, 0.6], [0, -1, 0, 0], [0, 0, -1, 1.5], [0, 0, 0, 1]])
    return replace(
        run,
        summary=replace(run.summary, contacts=int(clearance.min() <= 0), min_clearance_m=clearance.min()),
        clearance=clearance,
        sensed_clearance=clearance - 0.02,
        reason=tuple(reason if dodge and 1 < t < 3 else "" for t in run.t),
        ball_radii=np.array([0.1, 0.1]),
        ball_positions=np.tile(centres, (len(run.t), 1, 1)),
        cameras=(Camera("above", 424, 240, 223.0, 223.0, 211.5, 119.5, above),),
        floor=0.0,
        fixtures=np.array([[[0.6, -0.2, 0], [1.0, 0.2, 0.15]]]),
        seen=((1.0, Obstacles(1.0, points, 0 * points, np.zeros(200), 0 * points, 1.0)),),
    )
