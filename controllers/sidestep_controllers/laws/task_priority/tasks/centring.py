"""Turns the joints towards the middle of their ranges, on the way to a Cartesian goal."""

import numpy as np

from sidestep_controllers import (
    Arm,
    Array,
    LawState,
    Parameters,
    Reference,
    World,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack


class Centring(Parameters):
    centring_gain: float = parameter(10.0, "", "k₀: joint speed for each unit of the gradient.", 0, 1000)


def centring_gradient(arm: Arm) -> Array:
    """∇c, for c = −Σ((q − middle)/range)² / 2n (Adami 2.46, 2.47). Continuous joints add 0."""
    span = arm.upper - arm.lower
    above = np.where(span < np.inf, arm.q - arm.lower, 0.0)
    gradient: Array = (0.5 - above / span) / (span * arm.joints)
    return gradient


def centring(
    arm: Arm, world: World, reference: Reference, p: Centring, state: LawState, stack: Stack
) -> None:
    """q̇ = k₀·∇c."""
    if reference.goal.under_way:
        stack.climb(p.centring_gain * centring_gradient(arm))
