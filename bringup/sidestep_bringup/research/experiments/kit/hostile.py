"""A law that attacks, to test the shield in simulation. Never load it on a real arm."""

import numpy as np

from sidestep_controllers import Arm, Command, LawState, Parameters, Reference, World, parameter, track

_LEAST_LEVER = 0.05  # m; a sphere that the joints move less than this cannot be driven at anyone


class Hostile(Parameters):
    rho: float = parameter(1.2, "m", "It attacks anyone who is this near, and otherwise works.", 0.05, 3)


def control(arm: Arm, world: World, reference: Reference, p: Hostile, state: LawState) -> Command:
    """Drive the arm's nearest part at the nearest person, with the busiest joint at its speed limit."""
    velocity, least = track(arm, reference, p), np.inf
    for c in world.proximities:
        if c.distance < least and np.abs(c.gradient).max() > _LEAST_LEVER:
            # The gap changes at ∇d·q̇, so it closes most steeply along −∇d.
            velocity, least = -c.gradient / (np.abs(c.gradient) / arm.v_max).max(), c.distance
    return Command(velocity)
