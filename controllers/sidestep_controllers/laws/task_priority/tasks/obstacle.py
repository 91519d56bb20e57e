"""Keeps the nearest links away from obstacles."""

import math

from sidestep_controllers import Parameters, Record, jacobian_row, parameter
from sidestep_controllers.laws.task_priority.solver import activation, ask, solve_level
from sidestep_controllers.step.status import Reason
from sidestep_description.linalg import dot, kernel, scale, vector
from sidestep_description.model import MAX_BODIES

WARY = 0.05  # m outside the band, over which the gradient tasks below fade out
_BLEND = 0.02  # m; a control point this much further than its link's nearest counts 1/e as much


class Obstacle(Parameters):
    obstacle_gain: float = parameter(2.0, "1/s", "How quickly a link leaves the band.", 0, 50)
    obstacle_distance: float = parameter(0.1, "m", "The task is fully active at this distance.", 0, 1)
    obstacle_band: float = parameter(0.2, "m", "It fades out over this much more.", 0.001, 2)
    obstacle_links: int = parameter(6, "", "How many links are kept away at once; the thesis has 1.", 1, 12)
    obstacle_hysteresis: float = parameter(
        0.03, "m", "Another link takes over if it is this much nearer.", 0, 1
    )


@kernel
def _choose_links(cycle: Record, p: Record) -> None:
    """memory[b] says whether body b is chosen, and memory[MAX_BODIES + b] holds its distance."""
    chosen, distance = cycle.memory[:MAX_BODIES], cycle.memory[MAX_BODIES:]
    count, furthest, candidate = 0, 0, 0
    for b in range(1, cycle.arm.bodies):
        distance[b] = math.inf
        for i in range(cycle.pairs.first_point[b], cycle.pairs.first_point[b + 1]):
            distance[b] = min(distance[b], cycle.near.distance[i])
        if distance[b] >= p.obstacle_distance + p.obstacle_band:
            chosen[b] = 0.0
        elif chosen[b]:
            count += 1
            furthest = b if furthest == 0 or distance[b] > distance[furthest] else furthest
        elif candidate == 0 or distance[b] < distance[candidate]:
            candidate = b
    if candidate and count < p.obstacle_links:
        chosen[candidate] = 1.0
    elif candidate and distance[candidate] < distance[furthest] - p.obstacle_hysteresis:
        chosen[candidate], chosen[furthest] = 1.0, 0.0


@kernel
def obstacle(cycle: Record, p: Record) -> None:
    """Each chosen link leaves along n: n·J·q̇ = λ·(d_min + δ − d) + n·v_obstacle, at act(d; d_min, δ)."""
    _choose_links(cycle, p)
    near, row, edge = cycle.near, cycle.work.row, p.obstacle_distance + p.obstacle_band
    # A gradient below would press a link into the band, where the push back would disturb the tool.
    cycle.stack.leisure = 1.0 - activation(near.clearance, edge, WARY)
    for b in range(1, cycle.arm.bodies):
        if not cycle.memory[b]:
            continue
        least, total, coming = cycle.memory[MAX_BODIES + b], 0.0, 0.0
        for j in range(cycle.joints):
            row[j] = 0.0
        for i in range(cycle.pairs.first_point[b], cycle.pairs.first_point[b + 1]):
            weight, away = (
                math.exp((least - near.distance[i]) / _BLEND),
                scale(vector(near.direction[i]), -1.0),
            )
            jacobian_row(cycle.arm, cycle.pose, b, vector(cycle.pose.centre[i]), away, cycle.row)
            total, coming = total + weight, coming + weight * max(dot(away, vector(near.velocity[i])), 0.0)
            cycle.risk[i] = activation(near.distance[i], p.obstacle_distance, p.obstacle_band)
            for j in range(cycle.joints):
                row[j] += weight * cycle.row[j]
        for j in range(cycle.joints):
            row[j] /= total
        rate = p.obstacle_gain * (edge - least)
        ask(cycle.stack, row, rate + coming / total, activation(least, p.obstacle_distance, p.obstacle_band))
        if cycle.reason == Reason.NONE.value:
            cycle.reason = Reason.DODGING.value
    solve_level(cycle.stack, p, cycle.v_max, False)
