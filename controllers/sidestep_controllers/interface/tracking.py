"""Attraction to the plan."""

from typing import Any

import numpy as np

from sidestep_controllers.interface.arm import Arm
from sidestep_controllers.interface.reference import Reference
from sidestep_controllers.step.trajectory.attraction import write_tracking
from sidestep_description.common import Array
from sidestep_description.linalg import kernel


@kernel
def track(arm: Arm, reference: Reference, p: Any) -> Array:
    """q̇ = q̇_ref + kp·e + ki·∫e + kd·ė, with e = q_ref − q, in rad/s.

    The correction is shortened to `return_speed`, and to a speed from which the arm can brake on the plan.
    """
    velocity = np.empty(arm.joints)
    write_tracking(reference._cycle, p._record, velocity)
    return velocity
