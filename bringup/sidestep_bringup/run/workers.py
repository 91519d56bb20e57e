"""Running a function over many arguments, on several cores."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any, Self

Progress = Callable[[int, int], None]  # how many are done, and of how many


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Workers:
    """A context manager of up to `jobs` processes. With one job, all runs in this process."""

    def __init__(self, jobs: int) -> None:
        self._pool = None
        if jobs > 1:
            os.environ.setdefault("OMP_NUM_THREADS", "1")  # each worker has one core
            self._pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _serve_parent)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def map[Result](
        self, function: Callable[..., Result], arguments: Sequence[tuple[Any, ...]], progress: Progress
    ) -> list[Result]:
        """`function(*each)` for all the arguments, in their order. It is a function of a module."""
        finished: Iterable[tuple[int, Result]] = enumerate(function(*each) for each in arguments)
        if self._pool:
            places = {self._pool.submit(function, *each): index for index, each in enumerate(arguments)}
            finished = ((places[future], future.result()) for future in as_completed(places))
        results: dict[int, Result] = {}
        progress(0, len(arguments))
        for index, result in finished:
            results[index] = result
            progress(len(results), len(arguments))
        return [results[index] for index in range(len(arguments))]


def _serve_parent() -> None:
    """A worker ends with its parent, and at Ctrl-C with no traceback."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    logging.getLogger("sidestep_bringup.scenario").setLevel(logging.ERROR)  # the parent has read the plan too

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
