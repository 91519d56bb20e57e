"""What an experiment is asked to do, and the running of its trials."""

import functools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from sidestep_bringup.experiments.kit.contenders import Contender
from sidestep_bringup.scenario import Scenario
from sidestep_bringup.workspace import Workspace
from sidestep_controllers import Controller, load_law
from sidestep_description import Robot, load_robot

Result = TypeVar("Result")
Progress = Callable[[int, int], None]  # how many trials are done, and of how many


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

    def turn(self, index: int) -> Workspace:
        """The arms take turns, and so share the size."""
        return workspace(self.robots[index % len(self.robots)])

    def enter(self, law: Contender, scenario: Scenario) -> Scenario:
        """The scenario under this law, and with the sensing that was asked for."""
        return law.enter(
            scenario.model_copy(update={"sensing": self.sensing if scenario.cameras else "ideal"})
        )

    def run(self, trial: Callable[..., Result], arguments: Sequence[tuple[Any, ...]]) -> list[Result]:
        """`trial(*each)` for all the arguments, in their order. `trial` is a function of a module."""
        for law in self.laws:  # compile, or refuse, once and before any trial
            Controller(arm(self.robots[0]), load_law(law.law), law.parameters)
        results: dict[int, Result] = {}
        self.progress(0, len(arguments))
        for index, result in _results(trial, arguments, min(self.jobs, len(arguments))):
            results[index] = result
            self.progress(len(results), len(arguments))
        return [results[index] for index in range(len(arguments))]


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _results(
    trial: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], jobs: int
) -> Iterator[tuple[int, Result]]:
    if jobs <= 1:
        yield from enumerate(trial(*each) for each in arguments)
        return
    os.environ.setdefault("OMP_NUM_THREADS", "1")  # each worker has one core
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _serve_parent)
    try:
        places = {pool.submit(trial, *each): index for index, each in enumerate(arguments)}
        yield from ((places[future], future.result()) for future in as_completed(places))
    finally:
        pool.shutdown(cancel_futures=True)


def _serve_parent() -> None:
    """A worker ends with its parent, and at Ctrl-C with no traceback."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
