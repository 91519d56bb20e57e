"""A plain law in a process of its own, where no other Python thread can hold it up."""

import ctypes
import gc
import itertools
import multiprocessing
import os
import signal
from multiprocessing.connection import Connection
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sidestep_controllers.interface.loading import Law
from sidestep_controllers.interface.plain import call_plain, set_up
from sidestep_controllers.step.status import Reason
from sidestep_description import InputError, Robot
from sidestep_description.common import Arena, Bell

_PR_SET_PDEATHSIG = 1
_LONG_COLLECTION = 0.0005  # s
_TEXT = 2048  # bytes


class Mailbox:
    """What PlainLaw (controllers/core/sidestep/plain_law.hpp) shares with the law: a copy of the cycle."""

    def __init__(self, arena: Arena, cycle: NDArray[Any], parameters: np.dtype[Any], patience: float) -> None:
        self.asked, self.answered = Bell(arena, "plain.asked"), Bell(arena, "plain.answered")
        copy = arena.array("plain.cycle", cycle.dtype)
        self.cycle = copy.view(np.recarray)[0]
        self.parameters = arena.array("plain.parameters", parameters).view(np.recarray)[0]
        self._exception = arena.array("plain.exception", f"S{_TEXT}")
        arena.note_copies("plain.question", [(cycle, copy)])
        arena.note_copies("plain.answer", [(copy, cycle)])
        arena.note_copies("plain.late_answer", [(copy[name], cycle[name]) for name in ("memory", "fault")])
        arena.note("plain.patience_ns", round(patience * 1e9))

    @property
    def exception(self) -> str:
        return str(self._exception[0].decode(errors="replace"))

    def answer(self, law: Law) -> None:
        if raised := call_plain(law, self.cycle, self.parameters):
            self._exception[0], self.cycle.fault = raised.encode(errors="replace"), Reason.LAW_RAISED


def start_law_process(law: Law, robot: Robot, mailbox: Mailbox) -> None:
    """Fork, so call this from the main thread before ROS starts. Raises what the law's `setup` does."""
    ours, theirs = multiprocessing.Pipe()
    if os.fork() == 0:
        try:
            _serve(law, robot, mailbox, theirs)
        finally:
            os._exit(1)
    theirs.close()
    try:
        refusal = ours.recv()
    except EOFError:
        refusal = f"{law.path}: the law's process ended during setup()"
    if refusal:
        raise InputError(refusal)


def _serve(law: Law, robot: Robot, mailbox: Mailbox, report: Connection) -> None:
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    try:
        set_up(law, robot)
    except InputError as error:
        report.send(str(error))
        return
    gc.disable()
    gc.freeze()
    report.send("")
    for count in itertools.count(1):
        mailbox.asked.wait()
        mailbox.answer(law)
        mailbox.answered.ring()
        collect_briefly(count)


def collect_briefly(count: int) -> None:
    """Collect between cycles. What the law keeps is set aside for good once it makes this slow."""
    started = perf_counter()
    gc.collect(2 if count % 10 == 0 else 0)
    if perf_counter() - started > _LONG_COLLECTION:
        gc.freeze()
