"""Calling a law as plain Python."""

import numpy as np

from sidestep_controllers.interface.loading import Law
from sidestep_description import InputError, Robot
from sidestep_description.linalg import Record


def set_up(law: Law, robot: Robot) -> None:
    """Let the law prepare itself, before any motion."""
    try:
        if law.setup:
            law.setup(robot)
    except (Exception, SystemExit) as error:
        raise InputError(law.blame(error)) from None


def call_plain(law: Law, cycle: Record, p: Record) -> str:
    """Run the law on `cycle`. Return what it raised and where, or an empty string."""
    velocity = cycle.velocity[: cycle.joints]
    try:
        with np.errstate(all="ignore"):  # as in compiled code; the step refuses an answer that is not finite
            answer = law.function(cycle, p, velocity)
        if answer is not None:
            velocity[:] = np.asarray(answer, dtype=float).reshape(len(velocity))
    except (Exception, SystemExit) as error:
        return law.blame(error)
    return ""
