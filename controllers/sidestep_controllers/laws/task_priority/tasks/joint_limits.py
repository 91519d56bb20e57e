"""Keeps each joint out of a band at either end of its range."""

import numpy as np

from sidestep_controllers import (
    Arm,
    LawState,
    Parameters,
    Reference,
    World,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack, activation


class JointLimits(Parameters):
    joint_limits_gain: float = parameter(2.0, "1/s", "How quickly a joint leaves the band.", 0, 50)
    joint_limits_band: float = parameter(0.1, "rad", "Its width; at most a quarter of the range.", 0.001, 3)


def joint_limits(
    arm: Arm, world: World, reference: Reference, p: JointLimits, state: LawState, stack: Stack
) -> None:
    """q̇ = λ·(q_min + δ − q) at the activation act(q; q_min, δ), and the mirror of that near q_max."""
    above, below = arm.q - arm.lower, arm.upper - arm.q
    gap, band = np.minimum(above, below), np.minimum(p.joint_limits_band, (above + below) / 4)
    if (gap < band).any():
        rate = p.joint_limits_gain * (band - gap) * np.where(above < below, 1.0, -1.0)
        stack.serve(np.eye(arm.joints), rate, np.where(gap < band, activation(gap, 0.0, band), 0.0))
