"""A plain law in a process of its own, where no other Python thread can hold it up."""

import gc
import itertools
import multiprocessing
import os
import signal
from multiprocessing.connection import Connection
from time import monotonic, perf_counter, sleep
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.interface.entry import call_plain, set_up
from sidestep_controllers.interface.loading import Law
from sidestep_controllers.step.status import Reason
from sidestep_description import InputError, Robot
from sidestep_description.common import Arena, Bell, die_with_parent

_LONG_COLLECTION = 0.0005  # s
_REFUSED = 86  # the exit status of a process whose setup failed
_STUCK = 2.0  # s on one answer, after which the law is given up
_WATCH = 0.05  # s between looks at its process
_TEXT = 2048  # bytes


class Mailbox:
    """What PlainLaw (controllers/core/sidestep/plain_law.hpp) shares with the law: a copy of the cycle."""

    def __init__(
        self, arena: Arena, cycle: NDArray[Any], own: NDArray[Any], parameters: np.dtype[Any], patience: float
    ) -> None:
        self.asked, self.answered = Bell(arena, "plain.asked"), Bell(arena, "plain.answered")
        copy = arena.array("plain.cycle", cycle.dtype)
        self._cycle, self._own = copy.view(np.recarray)[0], own.view(np.recarray)[0]
        self._parameters = arena.array("plain.parameters", parameters).view(np.recarray)[0]
        self._exception = arena.array("plain.exception", f"S{_TEXT}")
        self._began = arena.array("plain.began", "f8")  # on the present answer; 0 between answers
        arena.note_copies("plain.question", [(cycle, copy)])
        arena.note("plain.patience_ns", round(patience * 1e9))

    @property
    def exception(self) -> str:
        return str(self._exception[0].decode(errors="replace"))

    @property
    def stuck(self) -> bool:
        return bool(0 < self._began[0] < monotonic() - _STUCK)

    def answer(self, law: Law) -> None:
        self.asked.wait()
        self._began[0] = monotonic()
        if raised := call_plain(law, self._cycle, self._parameters, self._own):
            self._exception[0] = raised.encode(errors="replace")
        self._began[0] = 0
        self.answered.ring()

    def give_up(self, why: str) -> None:
        """Fail this activation for a process that has ended, and settle the answer that it owed."""
        self._exception[0], self._own.fault = why.encode(errors="replace"), Reason.LAW_RAISED
        if self._began[0]:
            self._began[0] = 0
            self.answered.ring()


def start_law_process(law: Law, robot: Robot, mailbox: Mailbox) -> None:
    """Fork, so call this from the main thread before ROS starts. Raises what the law's `setup` does."""
    ours, theirs = multiprocessing.Pipe()
    if os.fork() == 0:
        try:
            _keep_serving(law, robot, mailbox, theirs)
        finally:
            os._exit(1)
    theirs.close()
    try:
        refusal = ours.recv()
    except EOFError:
        refusal = f"{law.path}: the law's process ended during setup()"
    if refusal:
        raise InputError(refusal)


def _keep_serving(law: Law, robot: Robot, mailbox: Mailbox, report: Connection) -> None:
    """Start the law's process, and start it afresh whenever it dies or hangs, for the next activation."""
    die_with_parent()
    while True:
        if (child := os.fork()) == 0:
            _serve(law, robot, mailbox, report)
            os._exit(_REFUSED)
        report.close()
        while not (ended := os.waitpid(child, os.WNOHANG))[0]:
            if mailbox.stuck:
                os.kill(child, signal.SIGKILL)
            sleep(_WATCH)
        code = os.waitstatus_to_exitcode(ended[1])
        mailbox.give_up(
            f"{law.path}: its process ended with {f'signal {-code}' if code < 0 else f'status {code}'}"
        )
        if code == _REFUSED:
            return


def _serve(law: Law, robot: Robot, mailbox: Mailbox, report: Connection) -> None:
    """Returns only if the law's `setup` fails. The first process says how that went."""
    die_with_parent()
    try:
        set_up(law, robot)
        refusal = ""
    except InputError as error:
        refusal = str(error)
    if not report.closed:
        report.send(refusal)
    gc.disable()
    gc.freeze()
    for count in () if refusal else itertools.count(1):
        mailbox.answer(law)
        collect_briefly(count)


def collect_briefly(count: int) -> None:
    """Collect between cycles. What the law keeps is set aside for good once it makes this slow."""
    started = perf_counter()
    gc.collect(2 if count % 10 == 0 else 0)
    if perf_counter() - started > _LONG_COLLECTION:
        gc.freeze()
