"""Saving the record of a sidecar that has died, alone or with controller_manager.

A shell sleeps on a pipe from the sidecar, and holds the tape and the host's memory open. If the pipe closes
with no word, the shell becomes this program, which adds the cycles of the stop and saves them all.
"""

import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from sidestep_controllers.sidecar.flight.record import About
from sidestep_controllers.sidecar.flight.store import Store
from sidestep_controllers.sidecar.flight.tape import Tape
from sidestep_controllers.step.status import Reason, explain
from sidestep_description.common import ReopenedArena, Ring, Word, memory_file

_QUIET = 0.3  # s with no cycle, after which none will come
_LONGEST_STOP = 10.0  # s


@dataclass(frozen=True)
class Will:
    """All that the rescue needs to know."""

    host: tuple[int, str]  # the descriptor of some shared memory, and its layout
    tape: tuple[int, str]
    snapshot: np.dtype[Any]
    snapshots: int  # in the host's ring
    period: float
    seconds: float
    store: Store
    about: About


class Rescuer:
    """The sidecar's end. The shell has a session of its own, so it is not killed with the sidecar."""

    def __init__(self, will: Will) -> None:
        self._will = memory_file("flight-will")
        self.rewrite(will)
        program = sys.executable, "-m", __name__, str(self._will)
        far_end, self._pipe = os.pipe()
        try:
            subprocess.run(
                ["setsid", "--fork", "sh", "-c", 'read -r _ || exec nice "$@"', "flight-recorder", *program],
                stdin=far_end,
                pass_fds=(self._will, will.host[0], will.tape[0]),
                check=False,
            )
        finally:
            os.close(far_end)

    def rewrite(self, will: Will) -> None:
        os.pwrite(self._will, pickle.dumps(will), 0)

    def dismiss(self) -> None:
        with suppress(BrokenPipeError):
            os.write(self._pipe, b"\n")
        os.close(self._pipe)
        os.close(self._will)


def rescue(will: Will) -> None:
    host = ReopenedArena(*will.host)
    tape = Tape(
        ReopenedArena(*will.tape), will.snapshot, will.period, will.seconds, len(will.about.read_joints)
    )
    ring, active = Ring(host, "snapshots", will.snapshot, will.snapshots), Word(host.array("epoch", "u8"))
    end, ran, faulted = time.monotonic() + _LONGEST_STOP, False, False
    while len(snapshots := ring.drain()) and time.monotonic() < end:
        tape.cycles.add(snapshots)
        ran, faulted = True, faulted or bool(snapshots["fault"].any())
        time.sleep(_QUIET)
    if not (ran or active.load() % 2 or tape.unsaved[0]):
        return
    cause = explain(Reason.SIDECAR_LOST, "", 0.0)
    if not faulted and active.load() % 2:
        cause = "aborted: controller_manager died while the controller was active"
    if record := tape.record(will.about.model_copy(update={"kind": "fault", "cause": cause})):
        try:
            print(
                f"{will.about.controller}: saved the flight record {will.store.save(record)}", file=sys.stderr
            )
        except OSError as error:
            sys.exit(f"{will.about.controller}: cannot save the flight record: {error}")


if __name__ == "__main__":
    _descriptor = int(sys.argv[1])
    rescue(pickle.loads(os.pread(_descriptor, os.fstat(_descriptor).st_size, 0)))
