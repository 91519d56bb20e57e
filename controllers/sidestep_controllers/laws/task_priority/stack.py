"""The parameters of a stack: the order of its tasks, and each task's own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import field_validator, model_validator

from sidestep_controllers.interface.declaration import parameter
from sidestep_controllers.laws.task_priority.solver import SolverParameters
from sidestep_controllers.laws.task_priority.stack_file import read_stack
from sidestep_controllers.laws.task_priority.tasks.centring import Centring
from sidestep_controllers.laws.task_priority.tasks.distractor import Distractor
from sidestep_controllers.laws.task_priority.tasks.height import Height
from sidestep_controllers.laws.task_priority.tasks.joint_limits import JointLimits
from sidestep_controllers.laws.task_priority.tasks.manipulability import Manipulability
from sidestep_controllers.laws.task_priority.tasks.obstacle import WARY, Obstacle
from sidestep_controllers.laws.task_priority.tasks.pose import Pose

Task = Literal[
    "joint_limits", "obstacle", "height", "pose", "trajectory", "manipulability", "centring", "distractor"
]
TASKS: tuple[str, ...] = get_args(Task)


class StackParameters(
    Distractor, Centring, Manipulability, Pose, Height, Obstacle, JointLimits, SolverParameters
):
    stack: str = parameter("", "", "A stack file. It gives the order and the gains that are not set here.")
    order: list[Task] = parameter(
        ["joint_limits", "obstacle", "pose", "trajectory", "manipulability", "centring"],
        "",
        "The active tasks, from the highest down. If `trajectory` is left out, it comes last.",
    )

    @classmethod
    def from_files(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        path = given.get("stack")
        return read_stack(Path(path).expanduser(), cls, TASKS) if path and isinstance(path, str) else {}

    @field_validator("order")
    @classmethod
    def _whole(cls, order: list[Task]) -> list[Task]:
        if len(set(order)) < len(order):
            raise ValueError("no task may be listed twice")
        return order if "trajectory" in order else [*order, "trajectory"]

    @model_validator(mode="after")
    def _band_in_sight(self) -> Self:
        """ρ is raised, if need be, to take in the obstacle task's band."""
        vars(self)["rho"] = max(self.rho, self.obstacle_distance + self.obstacle_band + WARY)
        return self
