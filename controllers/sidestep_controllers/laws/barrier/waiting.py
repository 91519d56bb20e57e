"""Waiting for an obstacle to leave the plan's pose.

An arm that keeps pressing towards a pose that it cannot have slides round the obstacle, and so gets
into its way out.
"""

import numpy as np

from sidestep_controllers import Arm, Array, Proximity, Reference, World
from sidestep_controllers.laws.barrier.parameters import BarrierParameters

_FORESIGHT = 0.5  # s; the arm sets off behind an obstacle that is leaving
_RAMP = 0.1  # m over which the pull fades


def behind_surface(c: Proximity, depth: float) -> Array:
    """The place `depth` m inside the obstacle, as seen from the sphere."""
    return c.point - (c.radius + c.distance + depth) * c.normal


def wait_for_room(
    arm: Arm, world: World, reference: Reference, p: BarrierParameters, velocity: Array
) -> Array:
    """Drop the plan's pull while an obstacle is within `wait_distance` of it and `stand_off` of the arm."""
    if world.clearance >= p.stand_off + _RAMP:
        return velocity
    nearest = world.proximities[0]
    for c in world.proximities:
        if c.distance < nearest.distance:
            nearest = c
    soon = behind_surface(nearest, 0.0) + _FORESIGHT * nearest.velocity
    gaps = np.linalg.norm(arm.at(reference.q).centres - soon, axis=1) - arm.radii
    planned = np.where(arm.bodies > 0, gaps, np.inf).min()
    share = min(max(planned - p.wait_distance, world.clearance - p.stand_off, 0.0) / _RAMP, 1.0)
    pulled: Array = reference.v + share * (velocity - reference.v)
    return pulled
