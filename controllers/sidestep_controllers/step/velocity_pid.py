"""The command for hardware that takes only velocities."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from sidestep_description.common import InputError, suggest
from sidestep_description.linalg import Record, kernel

_DEFAULTS = {"feed_forward": 1.0, "p": 0.0, "i": 0.0, "d": 0.0}
_DEFAULTS |= {"i_min": -math.inf, "i_max": math.inf, "u_min": -math.inf, "u_max": math.inf}


def write_gains(tuning: Record, joints: int, gains: Mapping[str, ArrayLike]) -> None:
    """Turn the PID on in a TUNING record. Each gain is one number for all joints, or one for each."""
    tuning.by_velocity = 1
    for name, given in {**_DEFAULTS, **gains}.items():
        values = np.asarray(given, float)
        if name not in _DEFAULTS:
            raise InputError(f"there is no gain '{name}'; {suggest(name, _DEFAULTS)}")
        if (
            values.shape not in ((), (joints,))
            or not (np.isfinite(values) | (values == _DEFAULTS[name])).all()
        ):
            raise InputError(f"the gain {name} is {values.tolist()}; give 1 or {joints} numbers")
        tuning[name][:joints] = values


@kernel
def command_by_velocity(cycle: Record, gains: Record) -> None:
    """u = ff·v + p·e + ∫i·e dt + d·ė in rad/s, where e is how far the arm is behind the last command.

    A paused arm cannot follow, so the integral rests. Else it would store up motion for when the pause ends.
    """
    command, dt = cycle.command, cycle.dt
    for j in range(cycle.joints):
        error = command.q[j] - command.v[j] * dt - cycle.measured.q[j]
        slip = command.v[j] - command.a[j] * dt - cycle.measured.v[j]
        gained = gains.i[j] * error * dt if cycle.scaling > 0.0 else 0.0
        integral = min(max(cycle.output_integral[j] + gained, gains.i_min[j]), gains.i_max[j])
        feedback = min(max(gains.p[j] * error + integral + gains.d[j] * slip, gains.u_min[j]), gains.u_max[j])
        fastest = cycle.limits.speed[j]
        cycle.output[j] = min(max(gains.feed_forward[j] * command.v[j] + feedback, -fastest), fastest)
        cycle.output_integral[j] = integral
