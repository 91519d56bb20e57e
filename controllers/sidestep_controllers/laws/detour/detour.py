"""Goes round people: the path ahead is bent so that the shield has the least reason to slow the arm."""

import math

import numpy as np

from sidestep_controllers import (
    MAX_JOINTS,
    Activity,
    Arm,
    Array,
    Command,
    LawState,
    Plan,
    Reference,
    World,
    signal,
    track,
)
from sidestep_controllers.laws.detour.curve import DEGREE, Curve
from sidestep_controllers.laws.detour.forecast import bound
from sidestep_controllers.laws.detour.pace import Pace, ease, foreseen_rate
from sidestep_controllers.laws.detour.parameters import DetourParameters
from sidestep_controllers.laws.detour.search import Search, improve
from sidestep_controllers.laws.detour.stretch import Stretch, survey

_EXACT_UNDER = 0.01  # m of max_excursion
_ASTRAY, _CATCH_UP = 0.03, 10.0  # rad, 1/s; an arm that is held this far off its bend draws the bend to it
_OVER_PEAK = 1.05


class Detour(DetourParameters):
    pass


class State(LawState):
    serial: int = -1  # of the plan that `stretch` is of
    stretch: Stretch
    search: Search
    points: Array = np.zeros((DEGREE + 1, MAX_JOINTS))  # the Curve's fields
    start: float
    end: float
    pace: Pace
    bend: float = signal("rad")


def control(arm: Arm, world: World, reference: Reference, p: Detour, state: State) -> Command:
    plan, points, state.bend = reference.plan, state.points[:, : arm.joints], 0.0
    if not _may_bend(arm, world, plan, p, state):
        points[:], state.search.left = 0.0, 0
        return Command(track(arm, reference, p), pace=ease(state.pace, math.inf, reference, p, arm.dt))
    curve = _choose(arm, world, reference, p, state)
    points[:], state.start, state.end = curve.points, curve.start, curve.end
    wanted = foreseen_rate(plan, state.search) if points.any() or state.search.hindered else math.inf
    pace = ease(state.pace, wanted, reference, p, arm.dt)
    if plan.time < state.stretch.start or not points.any():
        return Command(track(arm, reference, p), pace=pace)

    # q̇ = q̇_ref + δ̇ + kp·(q_ref + δ − q), with the correction shortened as `track` shortens it.
    bend, onward = curve.points[0], curve.at(curve.start + plan.rate * arm.dt)
    state.bend, error = np.abs(bend).max(), reference.q + bend - arm.q
    distance = np.maximum(np.abs(error), 1e-12)
    gain = min(p.kp, (np.minimum(p.return_speed, np.sqrt(arm.a_max * distance)) / distance).min())
    velocity = reference.v + (onward[0] - bend) / (arm.dt * max(reference.scaling, 1e-3)) + gain * error
    tool_speed = float(np.linalg.norm(arm.tool_jacobian()[:3] @ velocity))
    velocity *= min(_OVER_PEAK * state.stretch.peak / max(tool_speed, 1e-9), 1.0)
    return Command(velocity, pace=pace, activity=Activity.DODGING, bend=bend, bend_rate=onward[1])


def _may_bend(arm: Arm, world: World, plan: Plan, p: Detour, state: State) -> bool:
    """Whether some of this move's stretch lies ahead, with someone in view or a bend to finish."""
    if not (plan.active and p.shield and bound(p.max_excursion) >= _EXACT_UNDER):
        return False
    if state.serial != plan.serial or state.stretch.stop != plan.next_stop:
        if world.frame:
            survey(arm, plan, state.stretch)
            state.serial = plan.serial
        return False
    now = max(plan.time, state.stretch.start) + 1e-6
    if now >= state.end:
        state.points[:, : arm.joints] = 0.0
    return now < state.stretch.end and bool(world.frame or state.points[:, : arm.joints].any())


def _choose(arm: Arm, world: World, reference: Reference, p: Detour, state: State) -> Curve:
    """The bend from now on."""
    plan, stretch, points = reference.plan, state.stretch, state.points[:, : arm.joints]
    now = max(plan.time, stretch.start)
    if not points.any():
        state.start, state.end = now, min(now + stretch.horizon, stretch.end)
    curve = Curve(points, state.start, state.end).since(now)
    error = reference.q + curve.points[0] - arm.q
    if plan.time > stretch.start and points.any() and np.abs(error).max() > _ASTRAY:
        curve.points[:2] -= error * min(_CATCH_UP * arm.dt, 1.0)
    return improve(arm, world, plan, p, stretch, state.search, curve)
