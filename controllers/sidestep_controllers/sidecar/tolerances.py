"""A plan's tolerances: the controller's, overridden by a goal's."""

import math
from typing import Any

import numpy as np

from sidestep_controllers.sidecar.configuration import Configuration
from sidestep_description import InputError
from sidestep_description.common import suggest

_STOPPED = "constraints.stopped_velocity_tolerance"


def resolve_tolerances(goal: Any, configuration: Configuration) -> dict[str, Any]:
    """The PLAN record's fields. `goal` is a FollowJointTrajectory goal, or None."""
    joints, measured = configuration.joints, "velocity" in configuration["state_interfaces"]
    # The default is below the noise of many arms, so with position commands it counts only if it was set.
    stopped = measured and (
        "velocity" in configuration["command_interfaces"] or _STOPPED in configuration.given
    )
    fields: dict[str, Any] = {
        "goal_time": configuration["constraints.goal_time"],
        "path_tolerance": configuration.per_joint("constraints.{}.trajectory"),
        "goal_tolerance": configuration.per_joint("constraints.{}.goal"),
        "path_speed_tolerance": np.zeros(len(joints)),
        "goal_speed_tolerance": np.full(len(joints), configuration[_STOPPED] if stopped else 0.0),
    }
    if goal is None:
        return fields
    if goal.multi_dof_trajectory.points or goal.component_path_tolerance or goal.component_goal_tolerance:
        raise InputError("the goal has a multi_dof_trajectory or its tolerances, which are not supported")
    allowed = goal.goal_time_tolerance.sec + goal.goal_time_tolerance.nanosec * 1e-9
    fields["goal_time"] = _override("goal_time_tolerance", allowed, fields["goal_time"])
    fields["most_late"] = max(allowed, 0.0)
    for part in ("path", "goal"):
        for tolerance in getattr(goal, f"{part}_tolerance"):
            where = f"{part}_tolerance of '{tolerance.name}'"
            if tolerance.name not in joints:
                raise InputError(f"{where}: there is no such joint; {suggest(tolerance.name, joints)}")
            j, position, speed = joints.index(tolerance.name), f"{part}_tolerance", f"{part}_speed_tolerance"
            fields[position][j] = _override(f"{where}: position", tolerance.position, fields[position][j])
            fields[speed][j] = _override(f"{where}: velocity", tolerance.velocity, fields[speed][j])
            if fields[speed][j] and not measured:
                raise InputError(f"{where}: velocity cannot be checked without a velocity state; give 0")
            if _override(f"{where}: acceleration", tolerance.acceleration, 0.0):
                raise InputError(f"{where}: acceleration is not supported; give 0")
    return fields


def _override(name: str, value: float, default: float) -> float:
    if math.isclose(value, -1.0, abs_tol=1e-7):
        return 0.0
    if not value >= 0.0:
        raise InputError(f"{name} is {value:g}; it must be positive, 0 for the default, or -1 for none")
    return value or default
