"""Runs a driver for sidestep/System. hardware/plugin/driver_link.hpp is the other end of the memory."""

import gc
import math
import signal
import sys
import threading
import traceback
from collections.abc import Mapping
from contextlib import closing

import numpy as np

from sidestep_description.common import (
    MEMORY,
    Arena,
    Array,
    Bell,
    Channel,
    InputError,
    Ring,
    TripleBuffer,
    Word,
)
from sidestep_hardware.driver import Driver, JointState
from sidestep_hardware.priority import raise_priority
from sidestep_hardware.sidecar.guard import ArmFault
from sidestep_hardware.sidecar.system import System

_BACKLOG = 8192  # commands
_REASON_BYTES = 1024
_GRACE = 0.5  # s
_BEHIND = 0.1  # s of commands that wait for a simulator, at which the user is told


class Memory:
    def __init__(self, descriptor: int, system: System) -> None:
        arena = Arena(descriptor)
        self.states = TripleBuffer(arena, "states", [("values", "f8", (len(system.states),))])
        record = [("epoch", "u8"), ("values", "f8", (len(system.commands),))]
        self.commands = Ring(arena, "commands", record, _BACKLOG)
        self.bell = Bell(arena, "bell")
        # The plugin counts up `epoch` on activating and on deactivating. `heartbeat` counts new states.
        self.epoch, self.abandoned, self.heartbeat, self.failed = (
            Word(arena.array(name, "u8")) for name in ("epoch", "abandoned", "heartbeat", "failed")
        )
        self.reason = arena.array("reason", np.uint8, _REASON_BYTES)
        arena.note("state_timeout_ns", round(system.guard.state_timeout * 1e9))
        self.layout = arena.finish()

    def fail(self, why: str) -> None:
        text = why.encode(errors="replace")[: _REASON_BYTES - 1]
        self.reason[: len(text)] = list(text)
        self.failed.exchange(1)


class Host:
    """Passes every command on once and in order, for as long as the activation that gave it lasts."""

    def __init__(self, system: System, driver: Driver, memory: Memory) -> None:
        self._system, self._driver, self._memory = system, driver, memory
        self._stamp = -math.inf
        self._unchanged: JointState | None = None  # a simulator's last state, until it is written to
        self._epoch = 0  # of the commands that the arm is following, if any
        self._may_warn = not driver.real_time

    def cycle(self) -> None:
        memory, guard = self._memory, self._system.guard
        if self._epoch not in (0, memory.epoch.load()):
            self._epoch, self._unchanged = 0, None
            guard.restart()
            self._driver.stop()
        commands = memory.commands.drain()
        if self._may_warn and (behind := len(commands) * self._system.arm.period) >= _BEHIND:
            self._may_warn = False
            print(
                f"sidestep: the simulator is {behind:.2f} s behind its commands, which looks like a drive's "
                "lag. Free a core, or allow real-time priority; see `ulimit -r`",
                file=sys.stderr,
            )
        for epoch, values in zip(commands["epoch"].tolist(), commands["values"], strict=True):
            if epoch == memory.epoch.load() and self._epoch in (0, epoch):
                self._epoch = epoch
                self._write(values)
        if not (len(commands) and self._driver.real_time):  # a simulator has news as soon as it is written to
            state = self._read()
            self._unchanged = None if self._driver.real_time else state

    def serve(self, longest: float = 0.0) -> None:
        """Until the plugin lets go, or the driver raises.

        A cycle that takes `longest` seconds ends the process, by SIGALRM. A library that waits for its link
        to come back would otherwise deliver an old command then.
        """
        try:
            while not self._memory.abandoned.load():
                signal.setitimer(signal.ITIMER_REAL, longest)
                self.cycle()
                signal.setitimer(signal.ITIMER_REAL, 0)
                self._memory.bell.wait()
        except Exception as error:
            self._memory.fail(_explain(error))

    def _write(self, values: Array) -> None:
        """Positions, and then torques if the URDF has those. They are NaN unless a controller gives them."""
        joints, guard = len(self._system.arm.joints), self._system.guard
        state, self._unchanged = self._unchanged or self._read(), None
        if len(values) > joints and np.isfinite(values[joints:]).all():
            guard.restart()
            self._driver.write_effort(values[joints:])
        else:
            self._driver.write(guard.admit(values[:joints], state))

    def _read(self) -> JointState:
        state = self._driver.read()
        self._system.guard.check(state)
        if state.stamp > self._stamp:
            self._stamp = state.stamp
            self._memory.states.draft["values"] = self._system.values(state)
            self._memory.states.publish()
            self._memory.heartbeat.count_up()
        return state


def _explain(error: Exception) -> str:
    if isinstance(error, InputError | ArmFault | OSError):
        return str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{place.filename}, line {place.lineno}: {type(error).__name__}: {error}"


def run(bundled: Mapping[str, str]) -> None:
    """The sidecar's whole life: one connection to one arm."""
    channel = Channel()
    if not (question := channel.receive()):
        return
    _, number, name, rate, urdf = question
    try:
        system = System(urdf.decode(), name.decode(), float(rate), bundled)
        memory = Memory(MEMORY, system)
        driver = system.connect()
    except Exception as error:
        channel.send("refusal", number, _explain(error))
        return

    def await_hang_up() -> None:
        channel.receive()
        memory.abandoned.exchange(1)
        memory.bell.ring()

    with closing(driver):
        threading.Thread(target=await_hang_up, daemon=True).start()
        gc.freeze()  # a collection then has little to go through
        sys.setswitchinterval(system.arm.period / 4)
        host = Host(system, driver, memory)
        try:
            host.cycle()
        except Exception as error:
            channel.send("refusal", number, _explain(error))
            return
        if driver.real_time and not raise_priority():
            print("sidestep: the driver may not run at real-time priority; see `ulimit -r`", file=sys.stderr)
        channel.send("answer", number, memory.layout, "\n".join(system.states), "\n".join(system.commands))
        host.serve(system.guard.state_timeout + _GRACE if driver.real_time else 0.0)
        signal.setitimer(signal.ITIMER_REAL, _GRACE if driver.real_time else 0.0)  # for closing
