"""The stretch of a move that may be bent: all but the tool's first and last 10 cm."""

import numpy as np

from sidestep_controllers import Arm, Array, LawState, Plan

_KEPT = 0.1  # m about each stop, which is a pick or a place
_SHORTEST = 0.1  # m; a shorter stretch is not bent
_AHEAD = 1.5  # m of the tool's way, over which a bend is planned
_SAMPLES, _HALVINGS = 24, 6


class Stretch(LawState):
    """Times are on the plan's clock, in s."""

    stop: float  # when the move ends
    start: float
    end: float  # `start`, if nothing may be bent
    horizon: float  # how far ahead a bend reaches
    peak: float  # m/s, of the tool as planned


def survey(arm: Arm, plan: Plan, stretch: Stretch) -> None:
    """Find the stretch of the present move."""
    times, tool = np.linspace(plan.last_stop, plan.next_stop, _SAMPLES + 1), np.empty((_SAMPLES + 1, 3))
    for k in range(_SAMPLES + 1):
        tool[k] = arm.at(plan.at(times[k]).q).tool_position
    strides = np.linalg.norm(tool[1:] - tool[:-1], axis=1)
    out, back, length = 0, _SAMPLES, strides.sum() - 2 * _KEPT
    while out < _SAMPLES and np.linalg.norm(tool[out] - tool[0]) <= _KEPT:
        out += 1
    while back > 0 and np.linalg.norm(tool[back] - tool[-1]) <= _KEPT:
        back -= 1
    stretch.stop, stretch.start, stretch.end = plan.next_stop, times[0], times[0]
    if out < back and length >= _SHORTEST:
        stretch.start = _leaving(arm, plan, tool[0], times[out - 1], times[out])
        stretch.end = _leaving(arm, plan, tool[-1], times[back + 1], times[back])
        stretch.horizon = (stretch.end - stretch.start) * min(_AHEAD / length, 1.0)
        stretch.peak = strides.max() / (times[1] - times[0])


def _leaving(arm: Arm, plan: Plan, stop: Array, inside: float, outside: float) -> float:
    """The time between these two at which the tool is just beyond what is kept about `stop`."""
    for _ in range(_HALVINGS):
        middle = (inside + outside) / 2
        if np.linalg.norm(arm.at(plan.at(middle).q).tool_position - stop) <= _KEPT:
            inside = middle
        else:
            outside = middle
    return outside
