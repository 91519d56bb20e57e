"""What the shield and the collision guard would make of a pose that a law is considering.

These are forecasts from the present obstacles. They write nothing, and the step does not rely on them.
"""

import numpy as np

from sidestep_controllers.step.records import MAX_BLOCKS
from sidestep_controllers.step.safety.gaps import measure_gap, next_gap
from sidestep_controllers.step.shield.separation import separation_factor
from sidestep_controllers.step.shield.speed import LEVEL, STEERING, approach_of, stopping_time
from sidestep_controllers.step.shield.unknown_space import known_gap
from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel, norm, vector


@kernel
def allowed_share(
    cycle: Record, p: Record, cloud: Record, pose: Record, velocity: Array, moving: Array, margin: float
) -> float:
    """The share of `velocity`, up to 1, that speed and separation leaves. The spheres are `moving` by it."""
    arm, first, least, quickest = cycle.arm, cycle.pairs.first_point[1], 1.0, 0.0
    stopping, keys = stopping_time(cycle, velocity) / STEERING, np.empty(MAX_BLOCKS, np.int32)
    for i in range(first, arm.points):
        quickest = max(quickest, norm(vector(moving[i])))
    for i in range(arm.points - 1, first - 1, -1):
        if cloud.blocks and norm(vector(moving[i])) > LEVEL * quickest and least > 0.0:
            at, radius = vector(pose.centre[i]), arm.point_radius[i] + margin
            approach = approach_of(cycle, p, at, vector(moving[i]), radius, quickest, stopping)
            least = separation_factor(cloud, approach, least, keys)
    return least


@kernel
def intrusion(cycle: Record, p: Record, cloud: Record, pose: Record, planned: Record, margin: float) -> float:
    """In m, the most by which a gap at `pose` is narrower than both `margin` and that gap at `planned`."""
    deepest, k = 0.0, -1
    while (k := next_gap(cycle, p, pose, margin, k)) >= 0:
        gap = measure_gap(cycle, p, pose, k)[0]
        if gap < margin - deepest:
            deepest = max(deepest, min(margin, measure_gap(cycle, p, planned, k)[0]) - gap)
    for body in range(1, cycle.arm.bodies if p.shield and cloud.space.given else 0):
        gap = known_gap(cycle, cloud.space, pose, body)[0]
        if gap < margin - deepest:
            deepest = max(deepest, min(margin, known_gap(cycle, cloud.space, planned, body)[0]) - gap)
    return deepest
