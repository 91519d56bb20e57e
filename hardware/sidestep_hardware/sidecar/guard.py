"""The last check of each command, whichever controller gave it and whichever driver takes it."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from sidestep_description.common import Array
from sidestep_hardware.driver import SCALING, JointState

Positive = Annotated[float, Field(gt=0, le=3600)]
_CATCH_UP = 1.25  # times the command's own speed


class ArmFault(Exception):
    """The arm cannot be trusted to follow any longer."""


class Guard:
    """Lets the arm move only while the command moves, and never by a jump.

    After activation or a stop, the arm may stand apart from the command c. The setpoint s starts at the arm,
    and s ← clip(c, s + min(0, 1.25·Δc), s + max(0, 1.25·Δc)). Once s has met c, it is c exactly.
    It works on lists, as NumPy takes longer over so few numbers, and this runs in every period.
    """

    def __init__(
        self,
        joints: Sequence[str],
        real_time: bool = True,
        *,
        state_timeout: Positive | None = None,  # s
        max_step: Positive | None = None,  # rad or m, from one command to the next
        max_error: Positive | None = None,  # rad or m, from the setpoint to the arm
    ) -> None:
        timeout, step, error = (0.04, 0.1, 0.3) if real_time else (10.0, 1e3, 1e3)
        self.state_timeout = state_timeout or timeout
        self._joints, self._max_step, self._max_error = joints, max_step or step, max_error or error
        self._command, self._setpoint = list[float](), list[float]()

    def restart(self) -> None:
        """Forget every earlier command."""
        self._command = []

    def check(self, state: JointState) -> None:
        shape = (len(self._joints),)
        if np.shape(state.position) != shape or np.shape(state.velocity) != shape:
            raise ArmFault(f"the driver's state must have {shape[0]} positions and {shape[0]} velocities")
        if not all(map(math.isfinite, _floats(state.position) + _floats(state.velocity))):
            raise ArmFault(f"the arm's state is not finite: {state.position}, {state.velocity}")

    def admit(self, command: Array, state: JointState) -> Array:
        """The setpoint to send. NaN repeats a joint's last command. Raises ArmFault."""
        measured, first = _floats(state.position), not self._command
        last = measured if first else self._command
        wanted = [old if math.isnan(c) else c for c, old in zip(_floats(command), last, strict=True)]
        # A controller may always fall back to where the arm is.
        step = [min(abs(c - old), abs(c - q)) for c, old, q in zip(wanted, last, measured, strict=True)]
        self._refuse(step, self._max_step, "the command of {} jumps by {:.3g}, more than max_step ({:g})")
        self._command = wanted
        if first or not state.signals.get(SCALING, 1.0) > 0:
            self._setpoint = measured
            return np.array(measured)
        self._setpoint = list(map(_approach, self._setpoint, last, wanted))
        error = [abs(s - q) for s, q in zip(self._setpoint, measured, strict=True)]
        self._refuse(error, self._max_error, "{} is {:.3g} from its command, more than max_error ({:g})")
        return np.array(self._setpoint)

    def _refuse(self, sizes: list[float], most: float, message: str) -> None:
        if (size := max(sizes)) > most:
            raise ArmFault(message.format(self._joints[sizes.index(size)], size, most))


def _floats(values: Array) -> list[float]:
    floats: list[float] = np.asarray(values, float).tolist()
    return floats


def _approach(setpoint: float, last: float, command: float) -> float:
    reach = setpoint + _CATCH_UP * (command - last)
    return min(max(command, min(setpoint, reach)), max(setpoint, reach))
