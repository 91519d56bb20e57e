"""The parameters of a stack: the order of its tasks, and each task's own."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import field_validator, model_validator

from sidestep_controllers import LawState, Parameters, parameter
from sidestep_controllers.laws.task_priority.solver import SolverParameters
from sidestep_controllers.laws.task_priority.stack_file import read_stack
from sidestep_controllers.laws.task_priority.tasks import TASKS
from sidestep_controllers.laws.task_priority.tasks.obstacle import WARY

NAMES = tuple(task.__name__ for task in TASKS)


def _declared(base: type) -> list[type]:
    """The subclasses of `base` in the tasks' files, the last task's first."""
    return [
        one
        for task in reversed(TASKS)
        for one in vars(sys.modules[task.__module__]).values()
        if isinstance(one, type) and issubclass(one, base) and one.__module__ == task.__module__
    ]


Task: Any = Any if TYPE_CHECKING else Literal[NAMES]  # in the law, a task's place in TASKS
_OfTasks: Any = type("Tasks", (*_declared(Parameters), SolverParameters), {"__module__": __name__})
StackState: Any = type("StackState", (*_declared(LawState), LawState), {})


class StackParameters(_OfTasks):  # type: ignore[misc]
    stack: str = parameter("", "", "A stack file. It gives the order and the gains that are not set here.")
    order: list[Task] = parameter(
        ["joint_limits", "obstacle", "pose", "trajectory", "manipulability", "centring"],
        "",
        "The active tasks, from the highest down. If `trajectory` is left out, it comes last.",
    )

    @classmethod
    def from_files(cls, given: Mapping[str, Any]) -> dict[str, Any]:
        path = given.get("stack")
        return read_stack(Path(path).expanduser(), cls, NAMES) if path and isinstance(path, str) else {}

    @field_validator("order")
    @classmethod
    def _whole(cls, order: list[Task]) -> list[Task]:
        if len(set(order)) < len(order):
            raise ValueError("no task may be listed twice")
        return order if "trajectory" in order else [*order, "trajectory"]

    @model_validator(mode="after")
    def _band_in_sight(self) -> Self:
        """ρ is raised, if need be, to take in the obstacle task's band."""
        self.__dict__.update(rho=max(self.rho, self.obstacle_distance + self.obstacle_band + WARY))
        return self
