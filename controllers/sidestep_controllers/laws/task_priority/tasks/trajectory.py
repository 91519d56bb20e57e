"""Follows the joints' plan, or holds their place. It is idle while there is a Cartesian goal."""

import numpy as np

from sidestep_controllers import (
    Arm,
    LawState,
    Parameters,
    Reference,
    World,
    track,
)
from sidestep_controllers.laws.task_priority.solver import Stack


def trajectory(
    arm: Arm, world: World, reference: Reference, p: Parameters, state: LawState, stack: Stack
) -> None:
    """q̇ = the follower's velocity."""
    if not reference.goal.active:
        stack.serve(np.eye(arm.joints), track(arm, reference, p), np.ones(arm.joints))
