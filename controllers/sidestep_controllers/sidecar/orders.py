"""Checking a JointTrajectory or FollowJointTrajectory goal, and writing it as a plan.

The messages are read by their fields' names, so nothing here needs ROS.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_controllers.sidecar.tolerances import resolve_tolerances
from sidestep_controllers.step.trajectory.plan import Trajectory, joint_columns, max_points, write_plan
from sidestep_description import InputError, Robot
from sidestep_description.common import Array
from sidestep_description.linalg import Record

_FIELDS = ("positions", "velocities", "accelerations")
_STANDSTILL = float(np.finfo(np.float32).eps)  # rad/s


def seconds(time: Any) -> float:
    """A Time or Duration message."""
    return float(time.sec + time.nanosec * 1e-9)


@dataclass(frozen=True, eq=False)
class Order:
    """A trajectory with all that the controller's settings add to it."""

    trajectory: Trajectory
    orders: Array  # (points,): 1 for a point with positions only, 2 with velocities, 3 with accelerations too
    partial: bool
    fields: dict[str, Any]  # of the PLAN record

    def write(self, plan: Record, robot: Robot) -> None:
        """Raises InputError, leaving `plan` as it was."""
        write_plan(plan, robot, self.trajectory, partial=self.partial)
        joints = len(robot.joints)
        rows = plan.numbers[: plan.count * (1 + 3 * joints)].reshape(plan.count, -1)
        for order in range(1, plan.fields):
            rows[self.orders == order, 1 + order * joints :] = math.nan
        for name, value in self.fields.items():
            if np.ndim(value):
                plan[name][:joints] = value
            else:
                plan[name] = value


def read_order(
    message: Any, goal: Any, configuration: Configuration, robot: Robot, cycle: Record, now: float
) -> Order:
    """`message` is the JointTrajectory, and `goal` the action goal around it, or None. Raises InputError."""
    names, points = list(message.joint_names), message.points
    partial = configuration["allow_partial_joints_goal"]
    columns = joint_columns(robot, names, partial=True)
    if not partial and (missing := [name for name in robot.joint_names if name not in names]):
        raise InputError(
            f"the trajectory leaves out {', '.join(missing)}, but allow_partial_joints_goal is false"
        )
    most = max_points(len(robot.joints))
    if not 0 < len(points) <= most:
        raise InputError(f"the trajectory has {len(points):,} points; it must have from 1 to {most:,}")
    times, stamp = (
        np.array([seconds(point.time_from_start) for point in points]),
        seconds(message.header.stamp),
    )
    if stamp and stamp + times[-1] < now:
        hint = "; do the sender and the controller agree on use_sim_time?" if now - stamp > 1e8 else ""
        raise InputError(
            f"the trajectory is stamped {stamp:.6f} s and ends at {stamp + times[-1]:.6f} s, "
            f"before the present, {now:.6f} s; a stamp of 0 starts at once{hint}"
        )
    if stamp - now > 1e8:
        raise InputError(
            f"the trajectory is stamped {stamp:.0f} s, but the present is {now:.0f} s; "
            "do the sender and the controller agree on use_sim_time?"
        )

    values, present = _tabulate(points, len(names))
    if not present[:, 0].all():
        if not configuration["allow_integration_in_goal_trajectories"]:
            raise InputError(
                f"point {np.argmin(present[:, 0])} has no positions, "
                "but allow_integration_in_goal_trajectories is false"
            )
        start = cycle.command if configuration.from_command else cycle.measured
        steps = np.diff(times, prepend=now - stamp if stamp else 0.0)
        _integrate(values, present, steps, start.q[columns], start.v[columns])
    for i in np.flatnonzero(present[:, 2] & ~present[:, 1])[:1]:
        raise InputError(f"point {i} has accelerations but no velocities; give both or neither")
    if not configuration["allow_nonzero_velocity_at_trajectory_end"]:
        for name, speed in zip(names, points[-1].velocities, strict=False):
            if abs(speed) > _STANDSTILL:
                raise InputError(
                    f"the last point gives {name} a velocity of {speed:g}, "
                    "but allow_nonzero_velocity_at_trajectory_end is false"
                )

    orders = present.sum(axis=1)
    fields = resolve_tolerances(goal, configuration) | {
        "stamp": stamp or math.nan,
        "from_command": configuration.from_command,
        "stepwise": configuration["interpolation_method"] == "none",
    }
    return Order(Trajectory(names, times, *values.swapaxes(0, 1)[: orders.max()]), orders, partial, fields)


def _tabulate(points: Any, joints: int) -> tuple[Array, Any]:
    """(points, 3, joints) values, 0 where there are none, and (points, 3) flags for those that are there."""
    values, present = np.zeros((len(points), 3, joints)), np.zeros((len(points), 3), bool)
    for i, point in enumerate(points):
        if len(point.effort):
            raise InputError(f"point {i} has efforts, but a trajectory may give none")
        for order, field in enumerate(_FIELDS):
            if len(numbers := getattr(point, field)) not in (0, joints):
                raise InputError(f"point {i} has {len(numbers)} {field} for {joints} joint names")
            if len(numbers):
                values[i, order], present[i, order] = numbers, True
    return values, present


def _integrate(values: Array, present: Any, steps: Array, q: Array, v: Array) -> None:
    """Fill in by the trapezoid rule, x₁ = x₀ + (ẋ₀ + ẋ₁)·Δt/2, from the state (q, v)."""
    before = np.array([q, v, np.zeros_like(q)])
    for i, step in enumerate(steps):
        if not present[i].any():
            raise InputError(f"point {i} has no positions, velocities or accelerations")
        if not present[i, 0]:
            if not present[i, 1]:
                values[i, 1] = before[1] + (before[2] + values[i, 2]) * step / 2
                present[max(i - 1, 0), 2] = True
            values[i, 0] = before[0] + (before[1] + values[i, 1]) * step / 2
            present[max(i - 1, 0) : i + 1, 1] = present[i, 0] = True
        before = values[i]
