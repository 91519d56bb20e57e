"""Attraction to the plan."""

import math
from typing import Any

import numpy as np

from sidestep_controllers.interface.arm import Arm
from sidestep_controllers.interface.reference import Reference
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel


@kernel
def write_tracking(cycle: Record, p: Record, velocity: Array) -> None:
    joints, q_ref, v_ref, command, share = cycle.joints, cycle.setpoint.q, cycle.v_ref, cycle.command, 1.0
    for j in range(joints):
        error, integral = q_ref[j] - command.q[j], cycle.integral[j]
        velocity[j] = p.kp * error + integral + p.kd * (cycle.setpoint.v[j] - command.v[j])
        fastest = min(p.return_speed, math.sqrt(cycle.limits.acceleration[j] * abs(error)) + abs(integral))
        if abs(velocity[j]) * share > fastest:
            share = fastest / abs(velocity[j])
    for j in range(joints):
        velocity[j] = v_ref[j] + share * velocity[j]


@kernel
def track(arm: Arm, reference: Reference, p: Any) -> Array:
    """q̇ = q̇_ref + kp·e + ki·∫e + kd·ė, with e = q_ref − q, in rad/s.

    The correction is shortened to `return_speed`, and to a speed from which the arm can brake on the plan.
    """
    velocity = np.empty(arm.joints)
    write_tracking(reference._cycle, p._record, velocity)
    return velocity
