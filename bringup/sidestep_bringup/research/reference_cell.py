"""The reference cell: an arm swings over a table, and people walk in, work at its edge and leave."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sidestep_bringup.people import body, build_person, read_clip
from sidestep_bringup.scenario import Person, Scenario, Step, read_job
from sidestep_description import load_robot
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import (
    arm_size,
    inverse_kinematics,
    sphere_centres,
    tool_jacobian,
    tool_pose,
)
from sidestep_description.linalg import from_xyz_rpy
from sidestep_description.model import Robot

# For a UR10e. Lengths in the plane scale with another arm's size; the floor and the people do not.
UR_POSTURE, PANS, SWING = (-1.25, 1.75, -2.07, -1.57, 0.0), (-1.0, 0.6), 2.5  # rad, rad, s
FLOOR, TABLE = -0.8, ((-0.35, -0.9), (1.0, 0.9))
HIPS = 0.16  # m from the table's edge, at their nearest
BEYOND_TOOL = 0.3  # m from the tool's furthest place to the hips, in another cell
APPROACH = 2.0  # m that a person walks in, and out


@dataclass(frozen=True)
class Visit:
    """Someone who comes from `side` (degrees about the base, from +x) and sets out at the time `start`."""

    motion: Path | None = None  # a clip; with none, a scripted person reaches at the swing and stays 3 s
    side: float = 0.0
    start: float = 1.0
    seconds: float | None = None  # play only this much of the clip, about its furthest reach
    rate: float | None = None  # frames a second, if the file has them wrong
    seed: int | None = (
        None  # draws a scripted person's build, gait and reaches, or which part of a clip to play
    )


class _Site(NamedTuple):
    """Where people may stand."""

    boxes: Array  # (n, 2, 2), in plan; the hips keep off them
    nearest: float  # m from the base to the hips
    floor: float
    work_height: float  # at which a scripted hand reaches


def reference_cell(
    visits: Sequence[Visit] = (),
    law: str = "follower",
    parameters: Mapping[str, Any] | None = None,
    robot: str = "ur10e",
    swings: int | None = None,
    **keys: Any,
) -> Scenario:
    """By default the arm swings until all have left, and once more. `keys` replace the scenario's own."""
    arm = load_robot(robot, tool=keys.get("tool"), arguments=keys.get("arguments"))
    scale = round(arm_size(arm) / arm_size(load_robot("ur10e")), 2)
    ends, table = _swing(arm, scale), np.round(scale * np.array(TABLE), 3)
    site = _Site(table[None], table[1, 0] + HIPS, FLOOR, min(0.35 * scale, 0.6))
    people = [_visitor(visit, site) for visit in visits]
    duration = max(SWING, 15 / 8 * (PANS[1] - PANS[0]) / (0.8 * arm.joints[0].velocity))
    if swings is None:
        left = max((build_person(person, FLOOR).times[-1] for person in people), default=3 * duration)
        swings = math.ceil(left / duration) + 1
    far = max(scale, 0.85)  # the cameras must still see a whole person
    cell = {
        "robot": robot,
        "law": law,
        "parameters": {"max_acceleration": 5.0, **(parameters or {})},
        "drive": "ur",
        "start": ends[0].tolist(),
        "moves": [{"to": ends[(k + 1) % 2].tolist(), "duration": duration} for k in range(swings)],
        "floor": FLOOR,
        "fixtures": [{"min": [*table[0], FLOOR], "max": [*table[1], 0.0]}],
        "cameras": [
            {"at": [0.9 * scale, y * far, 1.9 * far], "look_at": [0.7 * scale, 0.0, 0.2 * scale]}
            for y in (1.9, -1.9)
        ],
        "people": people,
    }
    return Scenario.model_validate(cell | keys)


def visited(scenario: Scenario, visits: Sequence[Visit]) -> Scenario:
    """Any cell, with these visitors in place of its own people and balls.

    Their sides count from where the tool mostly is. Moves that end at their start repeat until all have left.
    """
    arm = load_robot(scenario.robot, tool=scenario.tool, arguments=scenario.arguments)
    start, plan = read_job(scenario, arm)
    if plan is None or scenario.recording or not all(move.is_planned for move in scenario.moves):
        raise InputError("people can only visit a scenario of joint moves or a trajectory, with no recording")
    between = np.linspace(plan.positions[:-1], plan.positions[1:], 5).reshape(-1, len(start))
    tool, floor = tool_pose(arm, between)[:, :3, 3], scenario.floor or 0.0
    x, y, z = tool.mean(axis=0).tolist()
    solids = (*scenario.fixtures, *scenario.scenery)
    boxes = [
        (box.min[:2], box.max[:2]) for box in solids if box.min[2] < floor + 1.8 and box.max[2] > floor + 0.1
    ]
    nearest = float(body.length(tool[:, :2]).max()) + BEYOND_TOOL
    site = _Site(np.reshape(boxes, (-1, 2, 2)), nearest, floor, min(max(z, floor + 0.5), floor + 1.4))
    people = [_visitor(replace(v, side=v.side + math.degrees(math.atan2(y, x))), site) for v in visits]
    laps = 1
    if np.allclose(plan.positions[-1], start) and not scenario.workpieces:
        left = max(build_person(person, floor).times[-1] for person in people)
        laps = math.ceil(left / plan.times[-1])
    return scenario.model_copy(
        update={"people": tuple(people), "obstacles": (), "moves": scenario.moves * laps}
    )


def presence(scenario: Scenario) -> float:
    """The seconds from the first person's setting out until the last has left. Time lost is a share of it."""
    spans = [build_person(person, scenario.floor).times[[0, -1]] for person in scenario.people]
    return float(np.ptp(spans)) if spans else 0.0


def _swing(arm: Robot, scale: float) -> Array:
    """(2, joints): the ends of a swing of the first joint, in the posture that is most like the UR10e's."""
    ends = np.array([[pan, *UR_POSTURE] for pan in PANS])
    first = tool_pose(load_robot("ur10e"), ends[0])
    first[:3, 3] *= scale
    if len(arm.joints) == 6 and np.allclose(tool_pose(arm, ends[0]), first, atol=0.05):  # a UR
        return ends
    spins = [first @ from_xyz_rpy((0, 0, 0), (0, 0, k * math.pi / 2)) for k in range(4)]
    lower, upper = np.clip([(joint.lower, joint.upper) for joint in arm.joints], -9, 9).T
    turn = np.eye(len(lower))[0] * (PANS[1] - PANS[0]) * round(tool_jacobian(arm, 0 * lower)[5, 0])
    for targets in (spins, [first[:3, 3]]):  # the tool points down if it can
        found = np.vstack([inverse_kinematics(arm, target) for target in targets])
        # Of those that keep over the table, the one that is furthest from its joints' limits.
        room = np.minimum(np.minimum(found, found + turn) - lower, upper - np.maximum(found, found + turn))
        spheres = arm.control_points
        heights = (sphere_centres(arm, found)[..., 2] - spheres.radii)[:, spheres.bodies > 2]
        fit = (room > 0).all(axis=1) & (heights > 0.05 * scale).all(axis=1) & turn.any()
        if fit.any():
            merit = (
                np.minimum(room, 1).min(axis=1)
                + heights.mean(axis=1) / scale
                - 0.02 * np.abs(found).sum(axis=1)
            )
            start = found[fit][merit[fit].argmax()]
            return np.array([start, start + turn]).round(4)
    raise InputError(f"{arm.name} cannot swing its tool over a table by turning its first joint")


def _visitor(visit: Visit, site: _Site) -> Person:
    outward = np.array([math.cos(math.radians(visit.side)), math.sin(math.radians(visit.side))])
    random, height, speed = np.random.default_rng(visit.seed or 0), None, None
    if visit.motion is None:
        place = _work_place(np.zeros((1, 2)), outward, site)
        hand = (*(place - 0.55 * outward).tolist(), site.work_height)
        work = [Step(reach=hand, time=0.7), Step(stay=3.0)]
        if visit.seed is not None:
            height, speed = random.uniform((1.6, 0.9), (1.9, 1.6)).round(2).tolist()
            work = _reaches(place, outward, site, random)
    else:
        clip, span = read_clip(visit.motion, visit.rate), None
        if visit.seconds and visit.seconds < clip.times[-1]:
            furthest = clip.times[clip.poses[:, body.HANDS, 0].max(axis=1).argmax()]
            first = float(np.clip(furthest - visit.seconds / 2, 0, clip.times[-1] - visit.seconds))
            if visit.seed is not None:
                first = random.uniform(0, clip.times[-1] - visit.seconds)
            clip = clip.between(*(span := (first, first + visit.seconds)))
        heading = visit.side % 360 - 180
        hips = body.turned(clip.poses[:, body.PELVIS], math.radians(heading))[:, :2]
        place = _work_place(hips, outward, site)
        work = [Step(motion=visit.motion, heading=heading, span=span, rate=visit.rate)]
    door = tuple((place + APPROACH * outward).tolist())
    does = (Step(walk=tuple(place.tolist()), speed=speed), *work, Step(walk=door, speed=speed))
    return Person(at=door, start=visit.start, height=height, does=does)


def _reaches(place: Array, outward: Array, site: _Site, random: np.random.Generator) -> list[Step]:
    """Two to four reaches towards the arm, the quickest at about 4 m/s, each followed by a pause."""
    steps = []
    for _ in range(random.integers(2, 5)):
        ahead, aside, up, time, stay = random.uniform((0.3, -0.3, -0.2, 0.35, 0.3), (0.65, 0.3, 0.2, 1, 2))
        x, y = (place - ahead * outward + aside * outward[::-1] * (-1, 1)).round(3).tolist()
        z = min(site.work_height + up, site.floor + 1.4)
        steps += [Step(reach=(x, y, round(z, 3)), time=round(time, 2)), Step(stay=round(stay, 2))]
    return steps


def _work_place(hips: Array, outward: Array, site: _Site) -> Array:
    """The nearest place along `outward` from which these moves of the hips keep off the boxes.

    From any side they also keep as far from the base as they do in front of it.
    """
    nearest, (lows, highs) = site.nearest, site.boxes.transpose(1, 0, 2)
    along, across = hips @ outward, hips @ (-outward[1], outward[0])
    distance = np.max(
        np.sqrt(np.abs(nearest**2 - across**2)) - along, where=np.abs(across) < nearest, initial=0
    )
    hips = np.vstack([hips, np.outer(np.linspace(0, APPROACH, 21)[1:], outward)])  # and on the way in
    while True:
        places = (distance * outward + hips)[:, None]
        if body.length(places - places.clip(lows, highs)).min(initial=np.inf) > HIPS - 1e-6:
            return np.asarray(distance * outward)
        distance += 0.005
