"""The real ur_rtde library against an emulated controller."""

import multiprocessing
import signal
import time

import numpy as np
import pytest

from emulators.process import running
from emulators.rtde import EMERGENCY_STOP, PAUSED, STOPPED
from emulators.rtde_client import ARM, connected, drive, lose_the_link, scaled
from sidestep_description import InputError
from sidestep_hardware import SCALING, Arm
from sidestep_hardware.drivers.ur_rtde import RtdeDriver

START = np.array([0.1, -1.2, 1.5, -1.8, -1.5, 0.3])


@pytest.fixture(scope="module")
def robot():
    with running("ur", START) as emulator:
        yield emulator


def test_it_follows_scales_and_comes_through_a_protective_stop(robot):
    with connected() as driver:
        assert driver.read().position.tolist() == START.tolist()
        drive(driver, scaled(1.0))
        assert robot.get("watchdog") == 0.1
        drive(driver, lambda state: np.allclose(state.position, START + 0.02, atol=1e-3), START + 0.02)
        robot.set(slider=0.4)
        drive(driver, scaled(0.4))
        robot.set(slider=1.0)

        robot.safety_stop()
        robot.set(target=START + 0.5)  # where the paused script would go
        state = drive(driver, lambda state: robot.get("runtime") == STOPPED and not state.velocity.any())
        assert state.signals["gpio/safety_mode"] == 3
        assert state.signals[SCALING] == 0
        robot.release()
        assert drive(driver, scaled(1.0)).position == pytest.approx(state.position, abs=1e-9)

        robot.set(runtime=PAUSED)  # from the pendant, which only the user may undo
        with pytest.raises(ConnectionError, match="stopped or paused"):
            drive(driver, lambda _: False)
        robot.safety_stop(EMERGENCY_STOP)
        time_then = robot.get("time")
        while robot.get("time") < time_then + 0.1:
            time.sleep(0.01)
        with pytest.raises(ConnectionError, match="safety mode 7"):
            driver.read()
    assert robot.get("runtime") == STOPPED
    robot.release()


@pytest.mark.parametrize("inputs_only", [False, True])
def test_an_interrupted_stream_needs_a_whole_handshake_and_resumes_nothing(robot, inputs_only):
    """The driver has a process of its own, as in a cell: ur_rtde's thread aborts one whose link is lost."""
    context = multiprocessing.get_context("spawn")
    errors = context.SimpleQueue()
    sidecar = context.Process(target=lose_the_link, args=(robot, inputs_only, errors))
    sidecar.start()
    sidecar.join()
    assert sidecar.exitcode in (0, -signal.SIGABRT)
    if sidecar.exitcode == 0 or not errors.empty():
        assert errors.get() == "the UR arm has closed the connection"
    end = time.monotonic() + 30
    while robot.get("runtime") != STOPPED or robot.get("qd").any():
        assert time.monotonic() < end
        time.sleep(0.01)
    assert robot.get("when_interrupted").tolist() == [robot.count("targets"), robot.get("scripts")]

    handshakes, rest = robot.get("handshakes"), robot.get("q")
    with connected() as driver:
        assert drive(driver, scaled(1.0)).position.tolist() == rest.tolist()
        assert robot.get("handshakes") == handshakes + 2


def test_joints_out_of_the_arms_order_are_refused_before_connecting():
    with pytest.raises(InputError, match="these are left_wrist_3_joint"):
        RtdeDriver(Arm(ARM.joints[::-1], 0.002), address="127.0.0.1")


def test_a_cb3_is_refused_the_rate_of_an_e_series(robot):
    robot.set(version="3.15.8.106339")
    try:
        with pytest.raises(ConnectionError, match="is a CB3, which takes 125 Hz and not 500"):
            connected()
    finally:
        robot.set(version="5.12.0.1101")
