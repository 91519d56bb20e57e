"""How fast the shield lets the arm move in a given direction."""

import math

import numpy as np

from sidestep_controllers.step.obstacles.distance import single
from sidestep_controllers.step.shield.separation import AMPLE, Approach, separation_factor
from sidestep_controllers.step.shield.zones import free_length
from sidestep_controllers.step.status import Reason
from sidestep_description.common import Array
from sidestep_description.kinematics.compiled import move_bodies, place, point_velocity
from sidestep_description.linalg import Record, Vector, kernel, norm, scale, store, subtract, vector

# What is steered by the bound counts on this share of the deceleration. The rest keeps it under the bound.
STEERING = 0.9
LEVEL = 0.01  # of the quickest sphere's speed; a slower closing is none


@kernel
def stopping_time(cycle: Record, velocity: Array) -> float:
    """τ in s, at the full deceleration."""
    longest = 0.0
    for j in range(cycle.joints):
        longest = max(longest, abs(velocity[j]) / cycle.limits.acceleration[j])
    return longest


@kernel
def _reaction_time(cycle: Record, p: Record, cloud: Record) -> float:
    """T: the oldest frame's age by the time the next one comes, the drive's lag and the ramp of the brake."""
    own, ramp = cycle.shield, 0.0
    if cloud.watched and cloud.stamp != own.stamp:
        since = min(cycle.t - own.arrived, p.camera_timeout) if cycle.count else 0.0
        own.due = max(cycle.t - cloud.stamp, 0.0) + (cloud.interval if cloud.interval > 0.0 else since)
        own.stamp, own.arrived = cloud.stamp, cycle.t
    for j in range(cycle.joints):  # from full acceleration to full deceleration
        ramp = max(ramp, 2 * cycle.limits.acceleration[j] / cycle.limits.jerk[j])
    age = min(max(own.due, cycle.t - cloud.seen_at), 2 * p.camera_timeout) if cloud.watched else 0.0
    return float(age + max(p.lead, cycle.dt) + ramp)


@kernel
def locate_arm(cycle: Record, p: Record, cloud: Record) -> None:
    """Once a cycle: where the arm really is, the reaction time, and the protective distance at its speed."""
    own, arm, quickest = cycle.shield, cycle.arm, 0.0
    own.reaction = _reaction_time(cycle, p, cloud)
    place(arm, cycle.measured.q, own.pose)
    move_bodies(arm, cycle.pose, cycle.command.v, own.twists)
    for i in range(cycle.pairs.first_point[1], arm.points):
        commanded = vector(cycle.pose.centre[i])
        speed = norm(point_velocity(own.twists, arm.point_body[i], commanded))
        # An arm that is further from its command than the lag explains may close that distance at any time.
        astray = norm(subtract(commanded, vector(own.pose.centre[i]))) - speed * p.lead
        own.radius[i], quickest = arm.point_radius[i] + max(astray, 0.0), max(quickest, speed)
    stopping = stopping_time(cycle, cycle.command.v)
    own.protective_distance = protective_distance(p, quickest, own.reaction, stopping)
    if cycle.others.carried > 0.0:  # a rail, say, goes on while the arm reacts and stops
        carried = cycle.others.carried * (own.reaction + stopping)
        own.protective_distance += carried
        for i in range(cycle.pairs.first_point[1], arm.points):
            own.radius[i] += carried


@kernel
def protective_distance(p: Record, speed: float, reaction: float, stopping: float) -> float:
    """S = v_h·(T + τ) + v·(T + τ/2) + C, in m."""
    return float(
        p.human_speed * (reaction + stopping) + speed * (reaction + stopping / 2) + p.protective_margin
    )


@kernel
def approach_of(
    cycle: Record, p: Record, at: Vector, moving: Vector, radius: float, quickest: float, stopping: float
) -> Approach:
    """That of one sphere, on an arm whose `quickest` has that speed and which takes `stopping` s to rest."""
    return Approach(
        single(at),
        single(moving),
        np.float32(norm(moving)),
        np.float32(radius + p.protective_margin),
        np.float32(LEVEL * quickest),
        np.float32(stopping),
        np.float32(cycle.shield.reaction),
        np.float32(p.human_speed),
        np.float32(p.contact_speed),
    )


@kernel
def allowed_factor(cycle: Record, p: Record, cloud: Record, velocity: Array, braking_share: float) -> float:
    """The greatest x, up to AMPLE, for which x·velocity keeps every bound.

    Under 1, `shield.bound` says which.
    """
    own, arm, first = cycle.shield, cycle.arm, cycle.pairs.first_point[1]
    stopping, quickest, least = stopping_time(cycle, velocity) / braking_share, 0.0, AMPLE
    if stopping == 0.0 or not (cloud.blocks or cloud.space.given or p.keep_out_count):
        return least
    move_bodies(arm, own.pose, velocity, own.twists)
    for i in range(first, arm.points):
        store(own.velocity[i], point_velocity(own.twists, arm.point_body[i], vector(own.pose.centre[i])))
        quickest = max(quickest, norm(vector(own.velocity[i])))
    # From the hand inwards: the quickest spheres bind soonest, and the others can then skip more.
    for i in range(arm.points - 1, first - 1, -1):
        at, moving = vector(own.pose.centre[i]), vector(own.velocity[i])
        speed = norm(moving)
        if speed <= LEVEL * quickest or least == 0.0:
            continue
        approach = approach_of(cycle, p, at, moving, own.radius[i], quickest, stopping)
        least = _lower(
            cycle, least, separation_factor(cloud, approach, least, own.keys), Reason.SEPARATION.value, i
        )
        for zone in (Reason.UNSEEN.value, Reason.KEEP_OUT.value):
            if cloud.space.given if zone == Reason.UNSEEN.value else p.keep_out_count:
                # x·v·T + x²·v·τ/2 ≤ L, as neither moves
                reacting, braking = speed * own.reaction, speed * stopping
                enough = least * (reacting + least * braking / 2)
                free = free_length(p, cloud.space, zone, at, own.radius[i], scale(moving, 1 / speed), enough)
                if free < enough:
                    factor = 2 * free / (reacting + math.sqrt(reacting**2 + 2 * braking * free))
                    least = _lower(cycle, least, factor, zone, i)
    return least


@kernel
def _lower(cycle: Record, least: float, factor: float, bound: int, sphere: int) -> float:
    if factor < min(least, 1.0):
        cycle.shield.bound = bound
        store(cycle.shield.place, vector(cycle.shield.pose.centre[sphere]))
    return min(least, factor)
