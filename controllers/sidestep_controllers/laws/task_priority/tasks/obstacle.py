"""Keeps the nearest links away from obstacles."""

import numpy as np

from sidestep_controllers import (
    MAX_BODIES,
    Arm,
    Array,
    LawState,
    Parameters,
    Reference,
    World,
    parameter,
)
from sidestep_controllers.laws.task_priority.solver import Stack, activation

WARY = 0.05  # m outside the band, over which the gradient tasks below fade out
_BLEND = 0.02  # m; a sphere this much further than its link's nearest counts 1/e as much


class Obstacle(Parameters):
    obstacle_gain: float = parameter(2.0, "1/s", "How quickly a link leaves the band.", 0, 50)
    obstacle_distance: float = parameter(0.1, "m", "The task is fully active at this distance.", 0, 1)
    obstacle_band: float = parameter(0.2, "m", "It fades out over this much more.", 0.001, 2)
    obstacle_links: int = parameter(6, "", "How many links are kept away at once; the thesis has 1.", 1, 12)
    obstacle_hysteresis: float = parameter(
        0.03, "m", "Another link takes over if it is this much nearer.", 0, 1
    )


class Links(LawState):
    chosen: Array = np.zeros(MAX_BODIES)  # 1 for each body that is being kept away


def _choose_links(chosen: Array, distance: Array, p: Obstacle) -> None:
    """The nearest link in the band joins, if there is room or it is clearly nearer than the furthest."""
    chosen[:] = np.where(distance < p.obstacle_distance + p.obstacle_band, chosen, 0.0)
    candidate = np.where(chosen > 0, np.inf, distance).argmin()
    furthest = np.where(chosen > 0, distance, -np.inf).argmax()
    if chosen[candidate] > 0 or distance[candidate] >= p.obstacle_distance + p.obstacle_band:
        return
    if chosen.sum() < p.obstacle_links:
        chosen[candidate] = 1.0
    elif distance[candidate] < distance[furthest] - p.obstacle_hysteresis:
        chosen[candidate], chosen[furthest] = 1.0, 0.0


def obstacle(arm: Arm, world: World, reference: Reference, p: Obstacle, state: Links, stack: Stack) -> None:
    """Each chosen link leaves along n: n·J·q̇ = λ·(d_min + δ − d) + n·v_obstacle, at act(d; d_min, δ)."""
    edge, chosen = p.obstacle_distance + p.obstacle_band, state.chosen
    # A gradient below would press a link into the band, where the push back would disturb the tool.
    stack.leisure[0] = 1 - activation(world.clearance, edge, WARY)
    if world.clearance >= edge:
        chosen[:] = 0.0
        return
    d = np.full(len(chosen), np.inf)
    for c in world.proximities:
        d[c.body] = min(d[c.body], c.distance)
    _choose_links(chosen, d, p)

    # A link's n·J and n·v_obstacle are means over its spheres, in which the nearest count most.
    J, coming, total = np.zeros((len(d), arm.joints)), np.zeros(len(d)), np.zeros(len(d))
    for c in world.proximities:
        if chosen[c.body] > 0:
            weight = np.exp((d[c.body] - c.distance) / _BLEND)
            J[c.body] += weight * c.gradient
            coming[c.body] += weight * max(c.approach, 0.0)
            total[c.body] += weight
            stack.risk[c.sphere] = activation(c.distance, p.obstacle_distance, p.obstacle_band)
    links = chosen > 0
    d, total = d[links], total[links]
    rate = p.obstacle_gain * (edge - d) + coming[links] / total
    stack.serve(J[links] / total[:, None], rate, activation(d, p.obstacle_distance, p.obstacle_band))
