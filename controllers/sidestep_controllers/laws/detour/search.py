"""Choosing the bend: in each cycle one variation of it is tried, and kept if it would save time.

A round begins by forecasting the chosen bend afresh. The variations come in a fixed order, so a run repeats.
"""

import math

import numpy as np

from sidestep_controllers import Arm, Array, LawState, Plan, World, orientation_error
from sidestep_controllers.laws.detour.curve import DEGREE, Curve
from sidestep_controllers.laws.detour.forecast import SAMPLES, Forecast, delay, look_ahead, trespass
from sidestep_controllers.laws.detour.parameters import DetourParameters
from sidestep_controllers.laws.detour.stretch import Stretch

_SHORTEST_ROUND, _LONGEST_ROUND = 6, 16  # cycles; a new frame ends a round early
_WORTH = 0.005  # s that a change must save, so that the arm keeps to the side that it has picked
_TURNING = 0.1  # under this rate of the clock, the bend may set off in a new direction
_PUSHES = (0.02, 0.8)  # m, of a collision sphere; the curve moves by about a third of that
_EVERY = 8  # of so many tries, one straightens the bend and one turns a single joint
_STRIDES = np.sqrt(np.array([2.0, 3.0, 5.0, 7.0, 11.0])) % 1  # their multiples, mod 1, fill a cube evenly
_DAMPING = 0.05  # m
_LEVER = 0.3  # m that a rad of the tool's turning is worth


class Search(LawState):
    ahead: Forecast
    # Of the chosen bend:
    cost: float  # s
    rates: Array = np.ones(SAMPLES)  # that the limits leave the clock
    hindered: bool  # whether people slow it anywhere
    frame: int  # the obstacles that it was forecast with
    left: int  # cycles of the round
    tries: int


def improve(
    arm: Arm, world: World, plan: Plan, p: DetourParameters, stretch: Stretch, search: Search, chosen: Curve
) -> Curve:
    """`chosen`, or a better bend."""
    ahead, rates, horizon = search.ahead, np.ones(SAMPLES), min(chosen.start + stretch.horizon, stretch.end)
    search.left -= 1
    if search.left < 0 or (world.frame != search.frame and search.left <= _LONGEST_ROUND - _SHORTEST_ROUND):
        look_ahead(arm, plan, chosen.start, horizon, ahead)
        ahead.peak, search.frame, search.left = 1.02 * stretch.peak, world.frame, _LONGEST_ROUND
        tried, enough = chosen.until(horizon if search.hindered else chosen.end), math.inf
    elif search.hindered or chosen.points.any():
        tried = _vary(arm, plan, stretch, search, chosen)
        enough = search.cost - (_WORTH if search.hindered else 0.0)
        if plan.time >= stretch.start:
            step = tried.at(chosen.start) - chosen.at(chosen.start)
            enough -= plan.rate * (np.abs(step[1]) / arm.a_max).max() + p.jolt_cost * plan.rate**4 * (
                step[2] @ step[2]
            )
    else:
        return chosen
    cost, hindered = delay(arm, world, plan, p, ahead, tried, enough, rates)
    if cost < enough:
        cost += trespass(arm, world, plan, p, ahead, tried)
    if not cost < enough:
        return chosen
    search.cost, search.rates, search.hindered = cost, rates, hindered
    return tried


def _vary(arm: Arm, plan: Plan, stretch: Stretch, search: Search, chosen: Curve) -> Curve:
    """Straighten the bend; or push the tool or a joint some way, at one collision sphere or from one on."""
    search.tries += 1
    draw, points = search.tries * _STRIDES % 1, chosen.points.copy()
    if not search.hindered or search.tries % _EVERY == 0:
        points[2 + int(2 * draw[1]) :] *= max(1.25 * draw[0] - 0.25, 0.0)
        return Curve(points, chosen.start, chosen.end)
    first = 1 if plan.time > stretch.start and plan.rate < _TURNING else 2
    first += int(draw[3] * (DEGREE - 1 - first))
    up, around = 2 * draw[0] - 1, 2 * math.pi * draw[1]
    level, size = math.sqrt(1 - up * up), _PUSHES[0] + _PUSHES[1] * draw[2] ** 2
    push = size * np.array([level * math.cos(around), level * math.sin(around), up])
    for m in range(first, first + 1 if draw[4] < 0.5 else DEGREE - 1):
        time = chosen.start + (chosen.end - chosen.start) * m / DEGREE
        if search.tries % _EVERY == _EVERY // 2:  # for what leaves the tool alone, such as a spare joint
            points[m, int(draw[1] * arm.joints)] += math.copysign(size / _LEVER, up)
        else:
            points[m] += _joint_push(arm, plan.at(time).q, chosen.at(time)[0], push)
    return Curve(points, chosen.start, chosen.end)


def _joint_push(arm: Arm, planned: Array, bend: Array, push: Array) -> Array:
    """The damped least-squares step that moves the tool by `push`, and turns it back as it was planned."""
    posture = arm.at(planned + bend)
    J, turn = (
        posture.tool_jacobian(),
        2 * orientation_error(arm.at(planned).tool_rotation, posture.tool_rotation),
    )
    J[3:] *= _LEVER
    step: Array = J.T @ np.linalg.solve(
        J @ J.T + _DAMPING**2 * np.eye(6), np.concatenate((push, _LEVER * turn))
    )
    return step
