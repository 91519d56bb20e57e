"""The ur_rtde driver, run against the emulator as its host would run it."""

import time
from contextlib import closing

from sidestep_hardware import SCALING, Arm
from sidestep_hardware.drivers.ur_rtde import RtdeDriver

NAMES = ("shoulder_pan", "shoulder_lift", "elbow", "wrist_1", "wrist_2", "wrist_3")
ARM = Arm(tuple(f"left_{name}_joint" for name in NAMES), 0.002)


def connected():
    return closing(RtdeDriver(ARM, address="127.0.0.1", watchdog=0.1))


def drive(driver, done, target=None):
    """Command `target`, or else the measured pose, until `done(state)`."""
    end = time.monotonic() + 30
    while not done(state := driver.read()):
        assert time.monotonic() < end
        driver.write(state.position if target is None else target)
        time.sleep(0.002)
    return state


def scaled(factor):
    return lambda state: state.signals[SCALING] == factor


def lose_the_link(robot, inputs_only, errors):
    with connected() as driver:
        far = drive(driver, scaled(1.0)).position + 0.2
        drive(driver, lambda state: state.velocity.any(), far)
        robot.interrupt(close=True, inputs_only=inputs_only)
        try:
            drive(driver, lambda _: False, far)
        except ConnectionError as error:
            errors.put(str(error))
