"""Smoothing a dodge. Each frame moves the obstacles by its noise, and a stiff law would pass that on."""

from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel
from sidestep_description.model import MAX_JOINTS

_FOLLOWING, _FIRST, _SECOND = 0, MAX_JOINTS, 2 * MAX_JOINTS  # places in `cycle.memory`
MEMORY_USED = 3 * MAX_JOINTS
_NOTHING = 1e-9  # rad/s; the filter ends exactly, and never computes with subnormal numbers


@kernel
def begin_dodge(cycle: Record, velocity: Array) -> None:
    """Note the follower's velocity. What the law changes from here on is the dodge."""
    for j in range(cycle.joints):
        cycle.memory[_FOLLOWING + j] = velocity[j]


@kernel
def smooth_dodge(cycle: Record, lag: float, velocity: Array) -> None:
    """Pass the dodge, but not the follower's velocity, through 1 / (1 + s·lag/2)², with `lag` in s."""
    if lag <= 0.0:
        return
    memory, share = cycle.memory, cycle.dt / (cycle.dt + lag / 2)
    for j in range(cycle.joints):
        following, first, second = memory[_FOLLOWING + j], memory[_FIRST + j], memory[_SECOND + j]
        first += share * (velocity[j] - following - first)
        second += share * (first - second)
        if abs(first) + abs(second) < _NOTHING:
            first, second = 0.0, 0.0
        memory[_FIRST + j], memory[_SECOND + j], velocity[j] = first, second, following + second
