"""Choosing the bend: in each cycle one variation of it is tried, and kept if it would save time.

A round begins by forecasting the chosen bend afresh. The variations come in a fixed order, so a run repeats.
"""

import math

import numpy as np

from sidestep_controllers import Arm, Array, LawState, Plan, World, orientation_error
from sidestep_controllers.laws.detour.curve import DEGREE, FREE, Curve
from sidestep_controllers.laws.detour.forecast import SAMPLES, Forecast, delay, look_ahead, trespass
from sidestep_controllers.laws.detour.parameters import DetourParameters
from sidestep_controllers.laws.detour.stretch import Stretch

_SHORTEST_ROUND, _LONGEST_ROUND = 6, 16  # cycles; a new frame ends a round early
_WORTH = 0.015  # s that a change must save, so that the arm keeps to the side that it has picked
_SETTLED = 0.1  # of the horizon; so near its end, a bend is left as it is
# Under these rates of the clock, the bend may set off in a new direction, and step its acceleration.
_TURNING, _SWERVING = 0.04, 0.15
_PUSHES = (0.02, 0.8)  # m, of a control point; the curve moves by about a third of that
_RETREATS = (0.2, 0.5)  # m, likewise
_LONGEST_HOLD = 2.5  # control points, over which a retreat gives up the plan's own advance
_EVERY = 8  # of so many tries, one straightens the bend, one turns a single joint and two start afresh
_STRIDES = np.sqrt(np.array([2.0, 3.0, 5.0, 7.0, 11.0])) % 1  # their multiples, mod 1, fill a cube evenly
_DAMPING = 0.05  # m
_LEVER = 0.3  # m that a rad of the tool's turning is worth


class Search(LawState):
    ahead: Forecast
    # Of the chosen bend:
    cost: float  # s
    rates: Array = np.ones(SAMPLES)  # that the limits and the shield leave the clock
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
    elif (search.hindered or chosen.points.any()) and chosen.end - chosen.start > _SETTLED * stretch.horizon:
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
    """Straighten the bend; retreat; or push the tool or a joint, at one control point or from one on."""
    search.tries += 1
    draw, points = search.tries * _STRIDES % 1, chosen.points.copy()
    if not search.hindered or search.tries % _EVERY == 0:
        points[2 + int(2 * draw[1]) :] *= max(1.25 * draw[0] - 0.25, 0.0)
        return Curve(points, chosen.start, chosen.end)
    first = 3 if plan.rate > _SWERVING else 1 if plan.time > stretch.start and plan.rate < _TURNING else 2
    if search.tries % (_EVERY // 2) == 1:
        push = (_RETREATS[0] + _RETREATS[1] * draw[2]) * _direction(draw[0], draw[1])
        return _retreat(arm, plan, chosen, first, push, max(first - 1, 1) + _LONGEST_HOLD * draw[3])
    first += int(draw[3] * (FREE - first))
    up, size = 2 * draw[0] - 1, _PUSHES[0] + _PUSHES[1] * draw[2] ** 2
    push = size * _direction(up, draw[1])
    for m in range(first, first + 1 if draw[4] < 0.5 else FREE):
        time = chosen.start + (chosen.end - chosen.start) * m / DEGREE
        if search.tries % _EVERY == _EVERY // 2:  # for what leaves the tool alone, such as a spare joint
            points[m, int(draw[1] * arm.joints)] += math.copysign(size / _LEVER, up)
        else:
            points[m] += _joint_push(arm, plan.at(time).q, chosen.at(time)[0], push)
    return Curve(points, chosen.start, chosen.end)


def _direction(up: float, turns: float) -> Array:
    level, around = math.sqrt(1 - up * up), 2 * math.pi * turns
    return np.array([level * math.cos(around), level * math.sin(around), up])


def _retreat(arm: Arm, plan: Plan, chosen: Curve, first: int, push: Array, hold: float) -> Curve:
    """A new bend, `push` away from the plan. Up to the control point `hold` it only backs off.

    Small pushes cannot free an arm that someone has stopped, as each still closes on them with the plan.
    """
    points, here = chosen.points.copy(), plan.at(chosen.start).q + chosen.points[0]
    for m in range(first, FREE):
        planned = plan.at(chosen.start + (chosen.end - chosen.start) * m / DEGREE).q
        held = min(max(hold + 1 - m, 0.0), 1.0)
        back, half = held * (here - planned), (1 - held * (1 - m / 4)) * push / 2
        step = _joint_push(arm, planned, back, half)
        points[m] = back + step + _joint_push(arm, planned + back, step, half)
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
