"""The last check of each command, whichever controller gave it and whichever driver takes it."""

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
        self._command = self._setpoint = np.zeros(0)

    def restart(self) -> None:
        """Forget every earlier command."""
        self._command = np.zeros(0)

    def check(self, state: JointState) -> None:
        shape = (len(self._joints),)
        if np.shape(state.position) != shape or np.shape(state.velocity) != shape:
            raise ArmFault(f"the driver's state must have {shape[0]} positions and {shape[0]} velocities")
        if not np.isfinite([state.position, state.velocity]).all():
            raise ArmFault(f"the arm's state is not finite: {state.position}, {state.velocity}")

    def admit(self, command: Array, state: JointState) -> Array:
        """The setpoint to send. NaN repeats a joint's last command. Raises ArmFault."""
        measured, first = np.asarray(state.position, float), not len(self._command)
        last = measured if first else self._command
        command = np.where(np.isnan(command), last, command)
        move = command - last
        # A controller may always fall back to where the arm is.
        step = np.minimum(np.abs(move), np.abs(command - measured))
        self._refuse(step, self._max_step, "the command of {} jumps by {:.3g}, more than max_step ({:g})")
        self._command = command
        if first or not state.signals.get(SCALING, 1.0) > 0:
            self._setpoint = measured.copy()
            return self._setpoint
        reach = self._setpoint + _CATCH_UP * move
        self._setpoint = command.clip(np.minimum(self._setpoint, reach), np.maximum(self._setpoint, reach))
        error = np.abs(self._setpoint - measured)
        self._refuse(error, self._max_error, "{} is {:.3g} from its command, more than max_error ({:g})")
        return self._setpoint

    def _refuse(self, sizes: Array, most: float, message: str) -> None:
        j = int(sizes.argmax())
        if sizes[j] > most:
            raise ArmFault(message.format(self._joints[j], sizes[j], most))
