"""The tasks of `task_priority`. To add one, write its file and list its function here.

A task is a function (arm, world, reference, p, state, stack) that adds its levels to the stack. Any subclass
of Parameters or of LawState in its file becomes part of the law's.
"""

from collections.abc import Callable

from sidestep_controllers.laws.task_priority.tasks import (
    centring,
    distractor,
    height,
    joint_limits,
    manipulability,
    obstacle,
    pose,
    trajectory,
)

TASKS: tuple[Callable[..., None], ...] = (
    joint_limits.joint_limits,
    obstacle.obstacle,
    height.height,
    pose.pose,
    trajectory.trajectory,
    manipulability.manipulability,
    centring.centring,
    distractor.distractor,
)
