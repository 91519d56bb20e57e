"""A trajectory: checking it against an arm, and laying it out for the step."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from sidestep_controllers.step.records import PLAN_NUMBERS
from sidestep_controllers.step.trajectory.curves import check_curves, unwrapped
from sidestep_controllers.step.trajectory.stops import planned_stops
from sidestep_description import InputError, Robot
from sidestep_description.common import Array, suggest
from sidestep_description.linalg import Record
from sidestep_description.model import MAX_JOINTS

_ROUNDING = 1e-4  # rad; a limit written with fewer digits may lie this far outside the URDF's


@dataclass(frozen=True, eq=False)
class Trajectory:
    """Waypoints, joined linearly; by cubics if they have velocities; by quintics with accelerations too."""

    names: Sequence[str]  # the joints, in any order
    times: Array  # (points,), s from the start
    positions: Array  # (points, joints)
    velocities: Array | None = None
    accelerations: Array | None = None


@dataclass(frozen=True)
class Tolerances:
    """Each is one number for all joints or one for each, in the robot's order. 0 is not checked."""

    path: ArrayLike = 0.0  # rad; further from the plan, the goal is aborted
    goal: ArrayLike = 0.0  # rad; further from the last point, it has not succeeded
    path_speed: ArrayLike = 0.0  # rad/s
    goal_speed: ArrayLike = 0.0
    goal_time: float = 0.0  # s after the end in which to meet the goal's; with 0, `wait_timeout`

    def fields(self, joints: int) -> dict[str, Array]:
        """As the record PLAN has them. Raises InputError."""
        found = {}
        for name, given in vars(self).items():
            values, each = np.asarray(given, float), name != "goal_time"
            if values.shape not in ((), (joints,) * each) or not ((values >= 0) & (values < math.inf)).all():
                many = f", or {joints} of them" * each
                raise InputError(f"the tolerance {name} is {values.tolist()}; give a number from 0 up{many}")
            found[f"{name}_tolerance" if each else name] = np.resize(values, MAX_JOINTS) if each else values
        return found


def max_points(joints: int) -> int:
    return PLAN_NUMBERS // (1 + 3 * joints)


def write_plan(plan: Record, robot: Robot, trajectory: Trajectory, *, partial: bool = False) -> None:
    """Check `trajectory` and write it into `plan`: to start at once, from the last command, no tolerances.

    With `partial`, the joints that it leaves out hold their place. If it is refused, `plan` is untouched.
    """
    columns = joint_columns(robot, trajectory.names, partial)
    times = _times(trajectory, len(robot.joints))
    fields = _fields(trajectory, times)
    _check_limits(robot, columns, times, fields[0])
    named = [robot.joints[column] for column in columns]
    fields[0] = unwrapped(named, times, fields[0])
    check_curves(named, times, fields)

    write_stop(plan)
    joints = len(robot.joints)
    plan.count, plan.fields = len(times), len(fields)
    plan.held[:joints] = 1
    plan.held[columns] = 0
    rows = plan.numbers[: len(times) * (1 + 3 * joints)].reshape(len(times), -1)
    rows[:] = 0.0
    rows[:, 0] = times
    for order, values in enumerate(fields):
        rows[:, [1 + order * joints + column for column in columns]] = values
    stops = planned_stops(times, *fields[:2])
    plan.stop_count, plan.stops[: len(stops)] = len(stops), stops


def write_stop(plan: Record) -> None:
    """Make `plan` an order to brake and hold."""
    plan.serial += 1
    plan.count, plan.stepwise, plan.stamp, plan.goal_time = 0, 0, math.nan, 0.0
    plan.from_command, plan.start_fields, plan.tool.given, plan.most_late = 1, 3, 0, 0.0
    for name in ("path_tolerance", "goal_tolerance", "path_speed_tolerance", "goal_speed_tolerance"):
        plan[name][:] = 0.0
    plan.deceleration[:] = 0.0


def joint_columns(robot: Robot, names: Sequence[str], partial: bool) -> list[int]:
    if not len(names):
        raise InputError("the trajectory names no joints")
    for name, times in Counter(names).items():
        if name not in robot.joint_names:
            raise InputError(f"the arm has no joint '{name}'; {suggest(name, robot.joint_names)}")
        if times > 1:
            raise InputError(f"the trajectory names the joint '{name}' {times} times")
    missing = [name for name in robot.joint_names if name not in names]
    if missing and not partial:
        raise InputError(f"the trajectory leaves out {', '.join(missing)}")
    return [robot.joint_names.index(name) for name in names]


def _times(trajectory: Trajectory, joints: int) -> Array:
    times = np.asarray(trajectory.times, dtype=float)
    if times.ndim != 1 or not len(times):
        raise InputError("the trajectory has no points")
    if len(times) > max_points(joints):
        raise InputError(f"the trajectory has {len(times):,} points; the most is {max_points(joints):,}")
    for i in np.flatnonzero(~np.isfinite(times) | (times < 0))[:1]:
        raise InputError(f"point {i} is due at {times[i]:g} s; times must be finite and not negative")
    for i in np.flatnonzero(np.diff(times) <= 0)[:1]:
        raise InputError(
            f"point {i + 1} is due at {times[i + 1]:g} s, not after point {i} at {times[i]:g} s; "
            "times must increase"
        )
    return times


def _fields(trajectory: Trajectory, times: Array) -> list[Array]:
    if trajectory.accelerations is not None and trajectory.velocities is None:
        raise InputError("the trajectory has accelerations but no velocities; give both or neither")
    fields = []
    for label in ("positions", "velocities", "accelerations"):
        if getattr(trajectory, label) is None:
            continue
        values = np.asarray(getattr(trajectory, label), dtype=float)
        if values.shape != (shape := (len(times), len(trajectory.names))):
            raise InputError(f"the {label} have the shape {values.shape}; points by joints is {shape}")
        for i, j in np.argwhere(~np.isfinite(values))[:1]:
            raise InputError(
                f"point {i} has {values[i, j]} among its {label}, for {trajectory.names[j]}; give a number"
            )
        fields.append(values)
    return fields


def _check_limits(robot: Robot, columns: list[int], times: Array, positions: Array) -> None:
    for values, joint in zip(positions.T, (robot.joints[column] for column in columns), strict=True):
        for i in np.flatnonzero((values < joint.lower - _ROUNDING) | (values > joint.upper + _ROUNDING))[:1]:
            raise InputError(
                f"point {i}, at {times[i]:g} s, puts {joint.name} at {values[i]:g}, "
                f"outside its limits of {joint.lower:g} to {joint.upper:g}"
            )
