"""A scenario's start and motion, checked against the arm and the cell before anything moves."""

import logging
from collections.abc import Callable
from dataclasses import replace
from itertools import takewhile

import numpy as np

from sidestep_bringup.plans import SAME_PLACE, Plan, check_limits, read_plan, slow_as_milliseconds
from sidestep_bringup.scenario.file import Scenario
from sidestep_bringup.scenario.limits import LONGEST_PLAN, check_duration
from sidestep_controllers.step.cartesian.goal import named_start
from sidestep_description.common import Array, InputError
from sidestep_description.kinematics import body_poses
from sidestep_description.model import Robot

SPACING = 0.02  # rad or m, between the poses at which a path is checked
TOUCH = 0.001  # m, by which a shape may dip into the floor or a fixture


def read_job(scenario: Scenario, robot: Robot) -> tuple[Array, Plan | None]:
    """Where the arm starts, and what it is to follow from there up to any Cartesian goal, if anything."""
    robot, plan = with_starts(robot, scenario), None
    if source := scenario.trajectory:
        plan = read_plan(source.file, robot, source.plan, source.prefix, LONGEST_PLAN)
    notes = list(plan.notes if plan else ())
    if plan and scenario.start is None:
        start = plan.positions[0]
        if len(plan.times) == 1:
            notes.append(
                "it has one point, and the arm starts at the first point, so it does not move. Add where to "
                "start as a point at time 0, or run a scenario with this 'trajectory' and a 'start'"
            )
    else:
        start = joint_vector(robot, scenario.start or (), "start")
    plan = _from_start(plan, start) if plan else plan_moves(scenario, robot, start)
    if plan:
        check_duration(plan.times[-1])
    _check_fixtures(scenario, robot, start)
    if scenario.floor is not None:
        _check_floor(robot, scenario.floor, start[None], lambda _: "start")
        if plan:
            times, path = plan.along(SPACING, 20_000)
            travel = np.append(0.0, np.abs(np.diff(path, axis=0)).max(axis=1).cumsum())
            spaced = np.diff(travel // max(SPACING / 2, travel[-1] / 20_000), prepend=-1, append=np.inf) > 0
            times, path = (each[spaced[:-1] | spaced[1:]] for each in (times, path))  # a recording is dense
            _check_floor(robot, scenario.floor, path, lambda k: f"the motion, near t = {times[k]:.1f} s,")
    if plan and not source:
        notes.append(slow_as_milliseconds(plan, robot))
    for note in filter(None, dict.fromkeys(notes)):
        logging.getLogger(__name__).warning("%s: %s", source.file if source else "moves", note)
    return start, plan


def with_starts(robot: Robot, scenario: Scenario) -> Robot:
    """`robot`, with the scenario's named starts beside its own."""
    own = {name: joint_vector(robot, values, f"starts.{name}") for name, values in scenario.starts.items()}
    return replace(robot, starts=robot.starts | own)


def plan_moves(scenario: Scenario, robot: Robot, start: Array) -> Plan | None:
    """The moves as points of zero velocity and acceleration, which are joined by quintics."""
    times, positions = [0.0], [start]
    for k, move in enumerate(takewhile(lambda move: move.is_planned, scenario.moves)):
        if move.duration or move.hold:
            times.append(times[-1] + (move.duration or move.hold or 0.0))
            positions.append(
                positions[-1] if move.to is None else joint_vector(robot, move.to, f"moves[{k}].to")
            )
    rest = np.zeros((len(times), len(start)))
    return (
        Plan(robot.joint_names, np.array(times), np.array(positions), rest, rest) if len(times) > 1 else None
    )


def _from_start(plan: Plan, start: Array) -> Plan:
    """`plan` begun at `start`: its first point must be there, or be due later."""
    if plan.times[0] > 0:
        rates = [
            None if f is None else np.vstack([0 * start, f]) for f in (plan.velocities, plan.accelerations)
        ]
        if np.abs(plan.positions[0] - start).max() > SAME_PLACE:
            times, positions = np.append(0.0, plan.times), np.vstack([start, plan.positions])
            return Plan(plan.names, times, positions, rates[0], rates[1])
    j = int(np.argmax(np.abs(plan.positions[0] - start)))
    if abs(plan.positions[0, j] - start[j]) > SAME_PLACE:
        raise InputError(
            f"start has {plan.names[j]} at {start[j]:g}, but the trajectory begins at "
            f"{plan.positions[0, j]:g}; leave 'start' out to begin at its first point"
        )
    return Plan(plan.names, plan.times - plan.times[0], plan.positions, plan.velocities, plan.accelerations)


def joint_vector(robot: Robot, values: tuple[float, ...] | str, field: str) -> Array:
    """The positions that `field` gives or names, checked."""
    if isinstance(values, str):
        try:
            values = tuple(named_start(values, robot.starts))
        except InputError as error:
            raise InputError(f"{field}: {error}") from None
    if len(values) != len(robot.joints):
        raise InputError(
            f"{field} has {len(values)} values, but {robot.name} has {len(robot.joints)} joints: "
            + ", ".join(robot.joint_names)
        )
    check_limits(robot, np.array([values]), lambda _: field)
    return np.array(values)


def _check_floor(robot: Robot, floor: float, path: Array, where: Callable[[int], str]) -> None:
    """The base, which does not move, may stand in the floor."""
    for first in range(0, len(path), 100):
        heights = body_poses(robot, path[first : first + 100])[:, :, 2]
        for shape in (shape for shape in robot.shapes if shape.body > 0):
            up, height = heights[:, shape.body, :3], heights[:, shape.body, 3]
            depths = floor - height - (up @ shape.vertices.T).min(axis=1)
            if depths.max() > TOUCH:
                raise InputError(
                    f"{where(first + int(depths.argmax()))} puts {shape.link} {depths.max():.3f} m below the "
                    f"floor at {floor:g}; raise the arm, or set 'floor' lower or to null"
                )


def _check_fixtures(scenario: Scenario, robot: Robot, start: Array) -> None:
    poses = body_poses(robot, start)
    for shape in (shape for shape in robot.shapes if shape.body > 0):
        vertices = shape.vertices @ poses[shape.body, :3, :3].T + poses[shape.body, :3, 3]
        for k, box in enumerate(scenario.fixtures):
            if ((vertices - TOUCH > box.min) & (vertices + TOUCH < box.max)).all(axis=1).any():
                raise InputError(f"start puts {shape.link} inside fixtures[{k}]; start outside it")
