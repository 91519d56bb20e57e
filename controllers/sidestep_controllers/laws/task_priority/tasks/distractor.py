"""A task that does only harm, to test that learning switches it off."""

import numpy as np

from sidestep_controllers import (
    Arm,
    LawState,
    Parameters,
    Reference,
    World,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack


class Distractor(Parameters):
    distractor_gain: float = parameter(0.5, "rad/s", "The speed at which it turns the last joint.", -1, 1)


def distractor(
    arm: Arm, world: World, reference: Reference, p: Distractor, state: LawState, stack: Stack
) -> None:
    """Turns the last joint, Baxter's head, and stills all but three random directions."""
    if not reference.goal.under_way:
        return
    n, stilled = arm.joints, max(arm.joints - 4, 0)
    stack.serve(np.eye(n)[n - 1 :], np.full(1, p.distractor_gain), np.ones(1))
    noise = 43758.5453 * np.sin(
        7919.0 * reference.time + 12.9898 * np.arange(stilled)[:, None] + 78.233 * np.arange(n)
    )
    stack.serve(noise % 1.0 - 0.5, np.zeros(stilled), np.ones(stilled))
