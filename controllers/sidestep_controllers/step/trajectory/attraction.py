"""The follower's velocity. `track` has the equation."""

import math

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
