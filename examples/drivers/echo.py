"""The least that a driver can be: an arm that is always where it was last told to be.

ros2 launch sidestep cell.launch.py hardware:=real driver:=echo.py driver_settings:=angle:=0.5
"""

import time

import numpy as np

from sidestep_hardware import Arm, Driver, JointState


class Echo(Driver):
    def __init__(self, arm: Arm, *, angle: float = 0.0) -> None:
        self.position = np.full(len(arm.joints), angle)  # connect here

    def read(self) -> JointState:
        # A real driver gives the stamp of the arm's newest packet, so that silence is noticed.
        return JointState(time.monotonic(), self.position, np.zeros(len(self.position)))

    def write(self, position: np.ndarray) -> None:
        self.position = position
