"""What goes on the tape, and when it is saved. The step's snapshots are all that it needs of the loop."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from sidestep_controllers.sidecar.flight.record import About, Kind
from sidestep_controllers.sidecar.flight.rescue import Rescuer, Will
from sidestep_controllers.sidecar.flight.store import Store, records_folder
from sidestep_controllers.sidecar.flight.tape import REMARK_EVERY, SIGHT_EVERY, Tape
from sidestep_controllers.sidecar.supervisor import Supervisor
from sidestep_controllers.step.status import Outcome
from sidestep_controllers.step.thresholds import AT_REST
from sidestep_description import InputError
from sidestep_description.common import Arena, Obstacles, memory_file

_AFTERMATH = 0.5, 3.0  # s that a save waits for the arm to stop: at least, and at most
_ABORTS_APART = 10.0  # s between their saves; a client that retries must not keep a core busy


class FlightRecorder:
    """`name` is the controller's, and `tell` writes to the log. Any thread may call `see`.

    Nothing is allocated or started until the controller is first active.
    """

    def __init__(self, name: str, supervisor: Supervisor, tell: Callable[[str], object]) -> None:
        self._name, self._supervisor, self._tell = name, supervisor, tell
        configuration = self._configuration = supervisor.configuration
        self._seconds: float = configuration["flight_recorder.seconds"]
        folder = records_folder(configuration["flight_recorder.folder"])
        self._store = Store(folder, 1e6 * configuration["flight_recorder.megabytes"])
        self._saver = ThreadPoolExecutor(1)  # a slow disk must not hold up the heartbeat
        self._tape: Tape | None = None
        self._rescuer: Rescuer | None = None
        self._obstacles: Obstacles | None = None  # the newest, if it is not on the tape yet
        self._sighted, self._reason, self._remarked = -math.inf, 0, dict[int, float]()
        self._faulted = 0  # the last activation that ended in a fault
        self._aborted_plan: int | None = None  # the serial of the last cycle's, if that stood aborted
        self._aborted_goal = supervisor.last_abort
        self._incident: tuple[Kind, str, float] | None = None  # that waits to be saved, and since when
        self._saved, self._moving = -math.inf, False

    def see(self, obstacles: Obstacles) -> None:
        self._obstacles = obstacles

    def add(self, snapshots: NDArray[Any]) -> None:
        """Take the cycles since the last call, even if there are none."""
        if len(snapshots) and self._seconds:
            self._keep(self._tape or self._start(), snapshots)
        if (ending := self._supervisor.last_abort) is not self._aborted_goal and ending:
            self._aborted_goal = ending
            self._note("abort", ending.text)
        if self._incident:
            kind, _, since = self._incident
            now, (least, most) = time.monotonic(), _AFTERMATH
            stopped = not (len(snapshots) or self._supervisor.active) or now >= since + (
                most if self._moving else least
            )
            if stopped and (kind == "fault" or now >= self._saved + _ABORTS_APART):
                self._save_incident()

    def save(self, kind: Kind = "request", cause: str = "") -> "Future[Path]":
        """The file that will have been written, or an InputError."""
        return self._saver.submit(
            self._write, self._about().model_copy(update={"kind": kind, "cause": cause})
        )

    def close(self) -> None:
        """Save what waits to be saved."""
        self.add(self._supervisor.snapshots())
        self._save_incident()
        self._saver.shutdown()
        if self._rescuer:
            self._rescuer.dismiss()

    def _start(self) -> Tape:
        memory, descriptor = self._supervisor.memory, memory_file("flight-tape")
        arena, slots, period = Arena(descriptor), memory.snapshots.slots, float(memory.cycle.period)
        self._tape = Tape(arena, slots.dtype, period, self._seconds, len(self._supervisor.read_joints))
        places = (memory.descriptor, memory.layout), (descriptor, arena.finish())
        self._will = Will(*places, slots.dtype, len(slots), period, self._seconds, self._store, self._about())
        try:
            self._rescuer = Rescuer(self._will)
        except OSError as error:
            self._tell(f"No flight record will be saved if the sidecar dies: {error}")
        return self._tape

    def _keep(self, tape: Tape, snapshots: NDArray[Any]) -> None:
        supervisor, last = self._supervisor, snapshots[-1]
        t, reason, faulted = float(last["t"]), int(last["reason"]), bool(last["fault"])
        if read := len(supervisor.read_joints):
            tape.place(t, supervisor.memory.cycle.others.q[:read])
        tape.cycles.add(snapshots)
        if self._obstacles and abs(t - self._sighted) >= SIGHT_EVERY:
            obstacles, self._obstacles, self._sighted = self._obstacles, None, t
            tape.see(t, obstacles)
        if reason != self._reason and abs(t - self._remarked.get(reason, -math.inf)) >= REMARK_EVERY:
            self._remarked[reason] = t
            tape.remark(t, reason, supervisor.explain(last, reason))
        if faulted and (activation := (supervisor.memory.epoch.load() + 1) // 2) != self._faulted:
            self._faulted = activation
            self._note("fault", supervisor.explain(last, int(last["fault"])))
        aborted = int(last["progress.serial"]) if last["progress.outcome"] == Outcome.ABORTED else None
        if aborted not in (None, self._aborted_plan) and not faulted:  # a stream's too, which is no goal
            self._note("abort", supervisor.explain(last, reason))
        self._reason, self._aborted_plan = reason, aborted
        if self._incident:
            self._moving = bool(abs(last["command.v"]).max() > AT_REST)
        if supervisor.configuration is not self._configuration and self._rescuer:
            self._configuration = supervisor.configuration
            self._rescuer.rewrite(replace(self._will, about=self._about()))

    def _note(self, kind: Kind, cause: str) -> None:
        """One record serves all that happens until it is saved. It is named for the first, or for a fault."""
        if self._tape and (not self._incident or (kind == "fault" and self._incident[0] != "fault")):
            self._incident, self._tape.unsaved[0] = (kind, cause, time.monotonic()), True

    def _save_incident(self) -> None:
        if self._incident:
            (kind, cause, _), self._incident, self._saved = self._incident, None, time.monotonic()
            self.save(kind, cause).add_done_callback(self._tell_of)

    def _tell_of(self, saving: "Future[Path]") -> None:
        if self._tape and not self._incident:
            self._tape.unsaved[0] = False
        error = saving.exception()
        self._tell(f"No flight record: {error}" if error else f"Saved the flight record {saving.result()}")

    def _write(self, about: About) -> Path:
        if not self._seconds:
            raise InputError("the flight recorder is off, as flight_recorder.seconds is 0")
        if not (record := self._tape and self._tape.record(about)):
            raise InputError("nothing has been recorded, as the controller has not been active")
        try:
            return self._store.save(record)
        except OSError as error:
            raise InputError(f"cannot write to {self._store.folder}: {error.strerror or error}") from None

    def _about(self) -> About:
        supervisor = self._supervisor
        configuration, robot = supervisor.configuration, supervisor.robot
        return About(
            joints=configuration.joints,
            read_joints=list(supervisor.read_joints),
            controller=self._name,
            law=configuration.law.name,
            compiled=configuration.law.compiled,
            urdf=robot.urdf,
            tool=robot.tool,
            parameters=configuration.law_parameters.model_dump(mode="json"),
            signal_units={name: unit for name, (_, unit) in supervisor.memory.signals.items()},
        )
