"""Turns the joints towards the middle of their ranges, on the way to a tool goal."""

import math

from sidestep_controllers import Array, Parameters, Record, parameter
from sidestep_controllers.laws.task_priority.solver import climb
from sidestep_description.linalg import kernel


class Centring(Parameters):
    centring_gain: float = parameter(10.0, "", "k₀: joint speed for each unit of the gradient.", 0, 1000)


@kernel
def measure_centring(cycle: Record, gradient: Array) -> float:
    """c = −Σ((q − middle)/range)² / 2n and its gradient (Adami 2.46, 2.47). Continuous joints add 0."""
    arm, c = cycle.arm, 0.0
    for j in range(cycle.joints):
        span = arm.upper[j] - arm.lower[j]
        off = (cycle.q[j] - arm.lower[j]) / span - 0.5 if span < math.inf else 0.0
        c, gradient[j] = c - off * off / (2 * cycle.joints), -off / (span * cycle.joints)
    return c


@kernel
def centring(cycle: Record, p: Record) -> None:
    """q̇ = k₀·∇c."""
    measure_centring(cycle, cycle.row)
    for j in range(cycle.joints):
        cycle.row[j] *= p.centring_gain
    climb(cycle.stack, p, cycle.v_max, cycle.row)
