"""The job of the battery cell: cells go from a pack to a tray, while an operator's ball comes and goes."""

import functools
import math

import numpy as np

from sidestep_bringup.scenario import (
    ATTEMPTS,
    RADIUS,
    RUN_UP,
    SPEEDS,
    Approach,
    Move,
    Obstacle,
    Scenario,
    Task,
    Waypoint,
    Workspace,
    fits,
    unit,
    watched,
)
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import body_poses, sphere_centres, tool_solutions

CELLS = 8  # in a pack, in two rows
DIP, GRIP, CARRY = 0.5, 0.1, 1.5  # s
CYCLE = 2 * (2 * DIP + GRIP + CARRY)
_LOW, _HIGH = 0.15, 0.3  # m, the tool's height; these and the places are for a UR10e, and scale with the arm
_PACK, _TRAY, _PITCH = (0.6, -0.6), (0.6, 0.45), 0.06


def clear_cycle(space: Workspace, cell: int) -> Scenario:
    """One cell is picked and placed, with nobody near and so no cameras."""
    above_pack, in_pack, above_tray, in_tray = (tuple(q) for q in _poses(space, cell))
    moves = []
    for above, inside, onward in ((above_pack, in_pack, above_tray), (above_tray, in_tray, above_pack)):
        moves += [Move(to=inside, duration=DIP), Move(hold=GRIP), Move(to=above, duration=DIP)]
        moves.append(Move(to=onward, duration=CARRY))
    return Scenario(robot=space.source, start=above_pack, moves=tuple(moves))


def visited_cycle(space: Workspace, cell: int, moving: bool, random: np.random.Generator) -> Scenario:
    """The same, with a ball that stands beside the path or comes up to it."""
    above_pack, _, above_tray, _ = _poses(space, cell)
    carry = Task(above_pack, above_tray, CARRY)
    for _ in range(ATTEMPTS):
        if ball := (_moving if moving else _standing)(space, carry, random):
            return watched(space, carry, random, moves=clear_cycle(space, cell).moves, obstacles=[ball])
    raise InputError(f"no place for a ball was found beside the path of {space.robot.name}")


def _standing(space: Workspace, carry: Task, random: np.random.Generator) -> Obstacle | None:
    """It stands 0.1 to 0.35 m from the arm's path for the planned length of a cycle, then leaves."""
    way = _way(space, carry, random, 0.1, 0.35)
    stops = way and ((0.0, way.target), (CYCLE, way.target), (CYCLE + way.time(SPEEDS[1]), way.rest))
    return Obstacle(path=tuple(Waypoint(t=t, at=tuple(at.round(4))) for t, at in stops)) if stops else None


def _moving(space: Workspace, carry: Task, random: np.random.Generator) -> Obstacle | None:
    """It comes onto the path or within 0.3 m of it while the arm works, stays a second, and leaves."""
    if (way := _way(space, carry, random, -RADIUS, 0.3)) is None:
        return None
    travel = way.time(random.uniform(*SPEEDS))
    return way.ball(random.uniform(travel, max(travel, CYCLE - CARRY / 2)), travel, 1.0)


def _way(
    space: Workspace, carry: Task, random: np.random.Generator, least: float, most: float
) -> Approach | None:
    """From the operator's side, to a place whose gap from the carrying arm's path is within these bounds."""
    points = space.robot.control_points
    swept = sphere_centres(space.robot, carry.at(np.linspace(0, 1, 30)))
    tool = sphere_centres(space.robot, carry.at(random.uniform(0.3, 0.7)))[-1]
    back = unit(unit(tool * (1, 1, 0)) + random.uniform((-0.4, -0.4, 0), 0.4))
    target = tool + random.uniform(0, most + 2 * RADIUS) * back
    gap = (np.linalg.norm(swept - target, axis=-1) - points.radii).min() - RADIUS
    way = Approach(target + RUN_UP * max(space.scale, 1.0) * back, target)
    return way if least <= gap <= most and fits(space, carry, way) else None


@functools.cache
def _poses(space: Workspace, cell: int) -> list[Array]:
    """Above the pack, in it, above the tray and in it: the tool points down, and the elbow is up."""
    robot, found = space.robot, list[Array]()
    for x, y in np.add((_PACK, _TRAY), _PITCH * np.array(divmod(cell, 2))):
        for height in (_HIGH, _LOW):
            root_from_tool = np.diag([1.0, -1.0, -1.0, 1.0])
            root_from_tool[:3, 3] = space.scale * np.array([x, y, height])
            q = tool_solutions(robot, root_from_tool)
            if not len(q):
                raise InputError(f"{robot.name} cannot reach the battery pack and the tray, tool downwards")
            if found:  # the nearest, by whole turns where the limits allow
                near = q + math.tau * np.round((found[-1] - q) / math.tau)
                lower, upper = np.array([(joint.lower, joint.upper) for joint in robot.joints]).T
                q = np.where((near >= lower) & (near <= upper), near, q)
                found.append(q[np.abs(q - found[-1]).sum(axis=1).argmin()])
            else:
                heights = body_poses(robot, q)[:, robot.chain(), 2, 3].sum(axis=1)
                found.append(q[heights.round(6).argmax()])
    return found
