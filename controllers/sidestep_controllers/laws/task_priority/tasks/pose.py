"""Takes the tool to its goal. It is idle unless there is a Cartesian goal."""

import numpy as np

from sidestep_controllers import (
    Arm,
    Array,
    LawState,
    Parameters,
    Reference,
    World,
    orientation_error,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack


class Pose(Parameters):
    pose_gain: float = parameter(2.0, "1/s", "How quickly the tool's error decays.", 0, 50)


def _shortened(a: Array, most: float) -> Array:
    return a * most / max(float(np.linalg.norm(a)), most)


def pose(arm: Arm, world: World, reference: Reference, p: Pose, state: LawState, stack: Stack) -> None:
    """J·q̇ = ẋ_goal + γ·e, where e is p_goal − p (m) and then sin(θ/2)·axis of the turn to the goal."""
    goal = reference.goal
    if not goal.active:
        return
    linear = goal.velocity + p.pose_gain * (goal.position - arm.tool_position)
    angular = goal.spin + p.pose_gain * orientation_error(goal.rotation, arm.tool_rotation)
    rate = np.concatenate((_shortened(linear, p.pose_speed), _shortened(angular, p.pose_turn_speed)))
    rows = 3 if goal.position_only else 6
    stack.serve(arm.tool_jacobian()[:rows], rate[:rows], np.ones(rows), geared=True)
