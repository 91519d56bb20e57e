"""Waiting for an obstacle to leave the plan's pose.

An arm that keeps pressing towards a pose that it cannot have slides round the obstacle, and so gets
into its way out.
"""

import math

from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import place
from sidestep_description.linalg import Record, Vector, add, kernel, norm, scale, subtract, vector

_FORESIGHT = 0.5  # s; the arm sets off behind an obstacle that is leaving
_RAMP = 0.1  # m over which the pull fades


@kernel
def obstacle_point(cycle: Record, i: int, depth: float) -> Vector:
    """The place `depth` m behind the surface that is nearest to control point i, in the root link's frame."""
    length = cycle.arm.point_radius[i] + cycle.near.distance[i] + depth
    return add(vector(cycle.pose.centre[i]), scale(vector(cycle.near.direction[i]), length))


@kernel
def _planned_gap(cycle: Record) -> float:
    """From the plan's pose to where the nearest obstacle point is about to be, in m."""
    arm, near, nearest = cycle.arm, cycle.near, 0
    for i in range(arm.points):
        if near.distance[i] < near.distance[nearest]:
            nearest = i
    at = add(obstacle_point(cycle, nearest, 0.0), scale(vector(near.velocity[nearest]), _FORESIGHT))
    place(arm, cycle.q_ref, cycle.work.pose)
    least = math.inf
    for i in range(arm.points):
        if arm.point_body[i] > 0:
            least = min(least, norm(subtract(at, vector(cycle.work.pose.centre[i]))) - arm.point_radius[i])
    return least


@kernel
def wait_for_room(cycle: Record, p: Record, velocity: Array) -> None:
    """Drop the plan's pull while an obstacle is within `wait_distance` of it and `stand_off` of the arm."""
    if cycle.near.clearance >= p.stand_off + _RAMP:
        return
    share = min(
        max(_planned_gap(cycle) - p.wait_distance, cycle.near.clearance - p.stand_off, 0.0) / _RAMP, 1.0
    )
    for j in range(cycle.joints):
        velocity[j] = cycle.v_ref[j] + share * (velocity[j] - cycle.v_ref[j])
