"""What an experiment is asked to do, and the running of its trials."""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from sidestep_bringup.research.experiments.kit.contenders import Contender
from sidestep_bringup.research.experiments.kit.visits import SIDES
from sidestep_bringup.run.workers import Progress, Workers
from sidestep_bringup.scenario import Scenario, Workspace
from sidestep_controllers import Controller, load_law
from sidestep_description import Robot, load_robot


@functools.cache
def arm(source: str) -> Robot:
    """The arm, loaded once in each process."""
    return load_robot(source)


@functools.cache
def workspace(source: str) -> Workspace:
    return Workspace(arm(source), source)


@dataclass(frozen=True)
class Request:
    robots: Sequence[str]
    laws: Sequence[Contender]
    size: int
    seed: int = 0
    sensing: Literal["depth", "ideal"] = "depth"
    jobs: int = 1  # processes
    progress: Progress = lambda done, total: None
    # Of `people` alone:
    people: Path | None = None  # a folder of clips
    split: str = "all"
    scenario: Scenario | None = None  # in place of the reference cell
    sweeps: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    sides: Sequence[float] = SIDES

    def turn(self, index: int) -> Workspace:
        """The arms take turns, and so share the size."""
        return workspace(self.robots[index % len(self.robots)])

    def enter(self, law: Contender, scenario: Scenario) -> Scenario:
        """The scenario under this law, and with the sensing that was asked for."""
        return law.enter(
            scenario.model_copy(update={"sensing": self.sensing if scenario.cameras else "ideal"})
        )

    def run[Result](self, trial: Callable[..., Result], arguments: Sequence[tuple[Any, ...]]) -> list[Result]:
        """`trial(*each)` for all the arguments, in their order. `trial` is a function of a module."""
        own = self.scenario
        robot = load_robot(own.robot, tool=own.tool, arguments=own.arguments) if own else arm(self.robots[0])
        for law in self.laws:  # compile, or refuse, once and before any trial
            Controller(robot, load_law(law.law), law.parameters)
        with Workers(min(self.jobs, len(arguments))) as workers:
            return workers.map(trial, arguments, self.progress)
