"""Attraction to the plan."""

import math

from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_INTEGRAL_SHARE = 0.25  # of return_speed, the most that the integral may contribute


@kernel
def attract(cycle: Record, p: Record, velocity: Array) -> None:
    """velocity = q̇_ref + kp·e + ki·∫e + kd·ė, with e = q_ref − q, in rad/s.

    The correction is shortened to `return_speed`, and to a speed from which the arm can brake on the plan.
    """
    integral, share = cycle.work.integral, 1.0
    for j in range(cycle.joints):
        error, most = cycle.q_ref[j] - cycle.q[j], _INTEGRAL_SHARE * p.return_speed
        integral[j] = min(max(integral[j] + p.ki * error * cycle.dt, -most), most) if p.ki > 0.0 else 0.0
        velocity[j] = p.kp * error + integral[j] + p.kd * (cycle.v_ref[j] - cycle.v[j])
        fastest = min(p.return_speed, math.sqrt(p.max_acceleration[j] * abs(error)) + abs(integral[j]))
        if abs(velocity[j]) * share > fastest:
            share = fastest / abs(velocity[j])
    for j in range(cycle.joints):
        velocity[j] = cycle.v_ref[j] + share * velocity[j]
