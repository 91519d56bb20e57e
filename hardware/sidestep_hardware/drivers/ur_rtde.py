"""A Universal Robots arm through the ur_rtde library: pip install "sidestep[ur]"."""

import math
import re
import select
import socket
import time
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field

from sidestep_description.common import Array, InputError
from sidestep_hardware.driver import SCALING, Arm, Driver, JointState

_JOINTS = [
    f"{name}_joint" for name in ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
]
_RECIPE = [
    *("timestamp", "actual_q", "actual_qd", "speed_scaling", "target_speed_fraction"),
    *("runtime_state", "robot_mode", "safety_mode"),
]
_POWERED = 7  # of robot_mode
_STOPPED, _PLAYING = 1, 2  # of runtime_state
_MAY_MOVE = (1, 2)  # safety modes: normal and reduced
_MAY_RESUME = (3, 5, 12, 13)  # protective, safeguard, automatic-mode and enabling-device stops
_EXPLANATION = 0.1  # s, by which a safety stop may be seen after the pause that it caused
_CB3_PERIOD = 0.00799  # s; it runs at 125 Hz
_RAMP = 0.2  # s, for the scaling to come back from 0 to 1
_RTDE_PORT = 30004


class _Links:
    """Tells when one of this process's RTDE sockets is lost, which ur_rtde does not.

    Given a command for a lost link, the library reconnects, restarts the script without its watchdog and
    sends the old target. These are copies of its sockets, so a link that it has replaced stays lost.
    """

    def __init__(self) -> None:
        self._copies: list[socket.socket] = []
        self._poll = select.poll()
        for path in [path for path in Path("/proc/self/fd").iterdir() if path.is_socket()]:
            # Not socket.dup, which would make the library's end a blocking one.
            copy = partial(socket.fromfd, int(path.name), socket.AF_INET, socket.SOCK_STREAM)
            with suppress(OSError), copy() as link:
                if link.getpeername()[1:] == (_RTDE_PORT,):
                    self._copies.append(copy())
                    self._poll.register(self._copies[-1], select.POLLRDHUP)

    def check(self) -> None:
        if self._poll.poll(0):
            raise ConnectionError("the UR arm has closed the connection")

    def disconnect(self) -> None:
        for link in self._copies:
            link.close()


class RtdeDriver(Driver):
    """Streams servoj targets to ur_rtde's script on the robot.

    A paused script keeps its last target, and lunges for it on resuming. So a protective stop ends the
    script, and a fresh one is sent when the stop is released. Meanwhile the speed scaling is 0.
    """

    signals = (SCALING, "gpio/robot_mode", "gpio/safety_mode", "gpio/program_running")

    def __init__(
        self,
        arm: Arm,
        *,
        address: str,
        lookahead: Annotated[float, Field(ge=0.03, le=0.2)] = 0.03,
        gain: Annotated[float, Field(ge=100, le=2000)] = 2000.0,
        watchdog: Annotated[float, Field(ge=0.1, le=125)] = 10.0,  # Hz; with fewer commands the script ends
    ) -> None:
        if len(arm.joints) != len(_JOINTS) or not all(map(str.endswith, arm.joints, _JOINTS)):
            raise InputError(f"a UR arm's joints are {', '.join(_JOINTS)}; these are {', '.join(arm.joints)}")
        try:
            from dashboard_client import DashboardClient
            from rtde_control import RTDEControlInterface
            from rtde_receive import RTDEReceiveInterface
        except ImportError:
            raise InputError('the driver ur_rtde needs its library: pip install "sidestep[ur]"') from None
        self._period, self._servo, self._watchdog = arm.period, (lookahead, gain), watchdog
        try:
            self._dashboard = DashboardClient(address)
            self._dashboard.connect()
        except (RuntimeError, ValueError) as error:
            raise ConnectionError(
                f"cannot reach the UR arm at {address}: {error}. If it runs PolyScope X, which lacks the "
                "dashboard server that ur_rtde needs, use the driver ur_robot_driver"
            ) from None
        try:
            if arm.period < _CB3_PERIOD and re.match(r"\D*3\.", self._dashboard.polyscopeVersion()):
                raise ConnectionError(
                    f"the UR arm at {address} is a CB3, which takes 125 Hz and not {1 / arm.period:g}; "
                    "give its ur_type, or set that update_rate"
                )
            self._receive = RTDEReceiveInterface(address, 1 / arm.period, _RECIPE)
            self._control = RTDEControlInterface(address, 1 / arm.period)
        except (RuntimeError, ValueError) as error:
            raise ConnectionError(f"cannot reach the UR arm at {address}: {error}") from None
        self._links = _Links()
        # Starting and ending a script takes many periods, so a thread does it.
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[None] = self._worker.submit(lambda: None)
        self._started = False  # our script
        self._held = False  # the arm, by its safety system
        self._interrupted = (
            math.inf
        )  # when the script was seen to stop for no known reason, on the arm's clock
        self._ramp = 0.0

    def read(self) -> JointState:
        receive = self._receive
        self._links.check()
        if not receive.isConnected():
            raise ConnectionError("the UR arm has stopped sending its state")
        stamp, playing = receive.getTimestamp(), receive.getRuntimeState() == _PLAYING
        mode, safety = receive.getRobotMode(), receive.getSafetyMode()
        if mode != _POWERED or safety not in _MAY_MOVE + _MAY_RESUME:
            raise ConnectionError(
                f"the UR arm cannot move: its robot mode is {mode}, its safety mode {safety}"
            )
        self._held = safety not in _MAY_MOVE
        if self._held:
            self.stop()
            self._interrupted = math.inf
        elif stamp > self._interrupted + _EXPLANATION:
            raise ConnectionError("the program on the UR arm has been stopped or paused")
        scaling = min(receive.getSpeedScaling() * receive.getTargetSpeedFraction(), self._ramp)
        signals = dict(zip(self.signals, (scaling, mode, safety, playing), strict=True))
        return JointState(stamp, np.array(receive.getActualQ()), np.array(receive.getActualQd()), signals)

    def write(self, position: Array) -> None:
        if not self._job.done() or self._held or self._interrupted < math.inf:
            return
        self._job.result()
        self._links.check()
        if not self._started:
            self._started, self._job = True, self._worker.submit(self._start_script)
        elif self._control.servoJ(position.tolist(), 0.0, 0.0, self._period, *self._servo):
            self._ramp = min(self._ramp + self._period / _RAMP, 1.0)
        else:
            self.stop()
            self._interrupted = self._receive.getTimestamp()

    def stop(self) -> None:
        if self._started:
            self._started, self._ramp, self._job = False, 0.0, self._worker.submit(self._end_script)

    def close(self) -> None:
        self._worker.submit(self._end_script)
        self._worker.shutdown()
        for interface in (self._control, self._receive, self._links, self._dashboard):
            interface.disconnect()

    def _start_script(self) -> None:
        self._control.reuploadScript()
        end = time.monotonic() + 5
        while not self._control.isProgramRunning():
            if time.monotonic() > end:
                raise ConnectionError("the UR arm does not start the program; is it in remote control?")
            time.sleep(self._period)
        if not self._control.setWatchdog(self._watchdog):
            raise ConnectionError("the UR arm does not start its watchdog")

    def _end_script(self) -> None:
        try:
            self._dashboard.stop()
        except RuntimeError:  # refused if no program runs
            if self._receive.getRuntimeState() != _STOPPED:
                raise
