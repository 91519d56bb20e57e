"""What a bend would cost: the time that the way ahead would take under the shield, if nobody moved."""

import math

import numpy as np

from sidestep_controllers import Arm, Array, LawState, Plan, World
from sidestep_controllers.laws.detour.curve import Curve
from sidestep_controllers.laws.detour.parameters import DetourParameters

SAMPLES = 10
_CREEP = 0.2  # m/s; a blocked way counts as passable at this speed, as people move on
_ROOM = 0.94  # of max_excursion and max_tilt; the guard slows an arm that nears either
_ACCELERATION = 0.8  # of the limit; the rest is for changing the clock's rate
_JOINT_LEVER = 0.1  # m that a rad of bend is worth, so that a bend which leaves the tool alone ends too
_SWAY, _LEAST_SHARE = 0.06, 0.3  # 1/s; a lasting acceleration costs this much of a step in it
_GAP = 0.04  # m, beyond cell_margin
_LIMIT_GAP = 0.05  # rad
_FORBIDDEN = 50.0  # s for each m or rad beyond a bound


class Forecast(LawState):
    """The poses ahead at which bends are compared, as planned. The first is the present one."""

    times: Array = np.zeros(SAMPLES)
    stride: float  # s between them
    peak: float  # m/s, that the tool may reach
    tool: Array = np.zeros((SAMPLES, 3))
    axis: Array = np.zeros((SAMPLES, 3))
    quickest: Array = np.zeros(SAMPLES)  # m/s, of any sphere


def look_ahead(arm: Arm, plan: Plan, start: float, end: float, ahead: Forecast) -> None:
    ahead.stride = (end - start) / (SAMPLES - 0.7)  # at the very end all bends are alike
    for k in range(SAMPLES):
        ahead.times[k] = start + k * ahead.stride
        planned = plan.at(ahead.times[k])
        posture = arm.at(planned.q)
        ahead.tool[k], ahead.axis[k] = posture.tool_position, posture.tool_rotation[:, 2]
        ahead.quickest[k] = _quickest(posture.velocities(planned.v))


def _quickest(velocities: Array) -> float:
    most = 0.0
    for v in velocities:
        most = max(most, v[0] * v[0] + v[1] * v[1] + v[2] * v[2])
    return math.sqrt(most)


def bound(value: float | None) -> float:
    return math.inf if value is None or math.isnan(value) else value


def _joints_rate(arm: Arm, v: Array, a: Array, planned_a: Array) -> float:
    """The greatest rate r ≤ 1 with r·|v| and r²·|a| within the limits."""
    rate = 1.0
    for j in range(arm.joints):
        most = max(_ACCELERATION * arm.a_max[j], min(abs(planned_a[j]), arm.a_max[j]))
        rate = min(rate, arm.v_max[j] / max(abs(v[j]), 1e-9), math.sqrt(most / max(abs(a[j]), 1e-9)))
    return rate


def delay(
    arm: Arm,
    world: World,
    plan: Plan,
    p: DetourParameters,
    ahead: Forecast,
    curve: Curve,
    enough: float,
    rates: Array,
) -> tuple[float, bool]:
    """The cost in s over that of the plan in an empty cell, and whether people add to it.

    It is cut short once it is `enough`. `rates` gets the clock's greatest rate at each pose.
    """
    cost, hindered = 0.0, False
    for k in range(SAMPLES):
        planned, bend = plan.at(ahead.times[k]), curve.at(ahead.times[k])
        posture, v = arm.at(planned.q + bend[0]), planned.v + bend[1]
        quickest, tool_speed = (
            _quickest(posture.velocities(v)),
            float(np.linalg.norm(posture.tool_jacobian()[:3] @ v)),
        )
        rate = min(_joints_rate(arm, v, planned.a + bend[2], planned.a), ahead.peak / max(tool_speed, 1e-9))
        if quickest > ahead.quickest[k]:
            rate = min(rate, bound(p.max_dodge_speed) / quickest)
        offset = float(np.linalg.norm(posture.tool_position - ahead.tool[k]))
        tilt = math.acos(min(posture.tool_rotation[:, 2] @ ahead.axis[k], 1.0))
        cost += _FORBIDDEN * max(offset - _ROOM * bound(p.max_excursion), tilt - _ROOM * bound(p.max_tilt), 0)
        cost += p.bend_cost * (offset + _JOINT_LEVER * np.abs(bend[0]).max()) / SAMPLES
        if cost >= enough:
            return cost, hindered
        share = world.allowed_share(posture, rate * v, p.berth)
        hindered, rates[k] = hindered or share < 1, rate * share
        cost += (
            p.jolt_cost * _SWAY * ahead.stride * (rate * max(share, _LEAST_SHARE)) ** 3 * (bend[2] @ bend[2])
        )
        # The way is Δs·quickest long, and is covered at rate·share·quickest.
        cost += ahead.stride * ((quickest + _CREEP / rate) / (rate * share * quickest + _CREEP) - 1)
    return cost, hindered


def trespass(arm: Arm, world: World, plan: Plan, p: DetourParameters, ahead: Forecast, curve: Curve) -> float:
    """The cost of passing nearer than planned to the cell, itself, unknown space, limits or singularities."""
    depth = 0.0
    for time in ahead.times:
        planned, bend = plan.at(time).q, curve.at(time)[0]
        if bend.any():
            q = planned + bend
            depth += world.intrusion(arm.at(q), arm.at(planned), p.cell_margin + _GAP)
            under = np.minimum(arm.lower + _LIMIT_GAP, planned) - q
            depth += np.maximum(under, q - np.maximum(arm.upper - _LIMIT_GAP, planned)).max(initial=0.0)
            closeness = arm.singularities(False, q).closeness
            if closeness.max(initial=0.0) > p.sing_limit:
                allowed = np.maximum(arm.singularities(False, planned).closeness, p.sing_limit)
                depth += (closeness - allowed).max(initial=0.0)
    return _FORBIDDEN * depth / SAMPLES
