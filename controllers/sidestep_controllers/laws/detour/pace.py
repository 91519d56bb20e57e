"""A cap on the plan's clock. Each frame moves the shield's bound, and an arm that rode it would jerk."""

import math

import numpy as np

from sidestep_controllers import LawState, Plan, Reference
from sidestep_controllers.laws.detour.parameters import DetourParameters
from sidestep_controllers.laws.detour.search import Search

_SLOWING, _QUICKENING = 0.5, 1.5  # 1/s, at which the clock's rate falls ahead of a tight place, and may rise
_FALL_LAG, _RAMP = 0.1, 0.04  # s
_LEEWAY = 0.02  # the cap is at most this over the rate, so it rises from where the shield left that
_AIM = 1.2  # beyond the full rate, so as to reach it


class Pace(LawState):
    cap: float = 1.0
    rise: float  # 1/s


def foreseen_rate(plan: Plan, search: Search) -> float:
    """The greatest rate r from which the clock can slow to each rate ahead: r² ≤ r_k² + 2·b·(s_k − s)."""
    room = np.maximum(search.ahead.times - plan.time, 0.0)
    return math.sqrt((search.rates**2 + 2 * _SLOWING * room).min())


def ease(pace: Pace, wanted: float, reference: Reference, p: DetourParameters, dt: float) -> float:
    """Move the cap towards the rate `wanted`, through a second-order lag. With inf it ends at exactly 1."""
    if wanted == math.inf and pace.cap >= 1.0:
        pace.rise = 0.0
        return 1.0
    scaling = max(reference.scaling, 1e-3)
    wanted, highest = _AIM if wanted >= scaling else wanted / scaling, reference.plan.rate / scaling + _LEEWAY
    if pace.cap > highest:
        pace.cap, pace.rise = highest, min(pace.rise, 0.0)
    lag = p.pace_lag if wanted > pace.cap else _FALL_LAG
    pace.rise += dt / (dt + _RAMP) * (min((wanted - pace.cap) / lag, _QUICKENING) - pace.rise)
    pace.cap = min(max(pace.cap + pace.rise * dt, _LEEWAY), 1.0)
    return pace.cap
