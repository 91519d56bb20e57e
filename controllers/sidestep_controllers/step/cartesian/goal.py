"""A goal for the tool: checking it against an arm, and laying it out for the step."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.step.trajectory.plan import Trajectory, write_plan, write_stop
from sidestep_description import InputError, Robot
from sidestep_description.common import Array, suggest
from sidestep_description.linalg import Record, from_xyz_rpy

PATHS = ("", "line", "circle")
_START_SPEED = 0.3  # of the joints' limits
_QUINTIC_PEAK = 1.875  # times the mean speed


class _Law(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def tool_goals(self) -> bool: ...


@dataclass(frozen=True)
class ToolGoal:
    """A pose for the tool, in the root link's frame or, if `relative`, in the tool's own."""

    position: Sequence[float] = (0.0, 0.0, 0.0)  # m
    rpy: Sequence[float] | None = None  # rad, Rz(yaw)·Ry(pitch)·Rx(roll); None keeps the orientation
    relative: bool = False
    position_only: bool = False  # any orientation will do
    start: str = ""  # the name of a joint vector to go to first
    path: str = ""  # "line" or "circle", to run from the pose once it is reached
    path_size: float = 0.3  # m, its length or diameter
    path_period: float = 10.0  # s
    laps: int = 1  # 0 goes on until the goal is cancelled
    hold: float = 0.0  # s to stay before the goal has succeeded
    timeout: float = 0.0  # s in which to reach the pose; with 0, only a stall ends the goal

    def check(self, law: _Law) -> None:
        if not law.tool_goals:
            raise InputError(f"the law {law.name} takes no tool goals; use task_priority or compliant")
        for name, values in (
            ("position", self.position),
            ("rpy", (0, 0, 0) if self.rpy is None else self.rpy),
        ):
            if len(values) != 3 or not all(abs(value) <= 1000 for value in values):
                raise InputError(
                    f"the goal's {name} is {list(map(float, values))}; give three numbers within ±1000"
                )
        if self.path not in PATHS:
            raise InputError(f"there is no path '{self.path}'; {suggest(self.path, PATHS[1:])}")
        bounds = {"hold": (0.0, 86400), "timeout": (0.0, 86400), "laps": (0, 1e9)}
        bounds |= {"path_size": (0.001, 10), "path_period": (0.1, 3600)} if self.path else {}
        for name, (low, high) in bounds.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(
                    f"the goal's {name} is {getattr(self, name):g}; it must be from {low:g} to {high:g}"
                )


def named_start(name: str, starts: Mapping[str, ArrayLike]) -> Array:
    if name not in starts:
        hint = suggest(name, starts) if starts else "none has been named"
        raise InputError(f"there is no start '{name}'; {hint}")
    return np.asarray(starts[name], float)


def write_tool_goal(plan: Record, robot: Robot, goal: ToolGoal, q: Array) -> None:
    """Write a checked `goal` into `plan`, for an arm at `q`. If it is refused, `plan` is untouched."""
    if goal.start:
        start = named_start(goal.start, robot.starts)
        slowest = (np.abs(start - q) / [joint.velocity for joint in robot.joints]).max()
        due, rest = (
            max(_QUINTIC_PEAK * slowest / _START_SPEED, math.sqrt(slowest), 0.1),
            np.zeros((1, len(q))),
        )
        write_plan(plan, robot, Trajectory(robot.joint_names, np.array([due]), start[None], rest, rest))
    else:
        write_stop(plan)
    order = plan.tool
    order.given, order.keeps_rotation, order.path = 1, goal.rpy is None, PATHS.index(goal.path)
    order.rotation[:] = from_xyz_rpy((0, 0, 0), (0, 0, 0) if goal.rpy is None else goal.rpy)[:3, :3]
    for name in (
        "position",
        "relative",
        "position_only",
        "path_size",
        "path_period",
        "laps",
        "hold",
        "timeout",
    ):
        order[name] = getattr(goal, name)
