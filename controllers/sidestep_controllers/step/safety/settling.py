"""Bringing a dodge to rest. A law that flees the nearer of two obstacles swings between them.

While the reference rests and the obstacles do nothing new, each time that the arm turns back after the first
cuts the law's velocity to a tenth. An obstacle that comes or goes restores it within 0.15 s; one
noisy frame does not.
"""

import math

from sidestep_controllers.step.qp import inner
from sidestep_controllers.step.status import Mode
from sidestep_controllers.step.thresholds import AT_REST
from sidestep_description.linalg import Record, dot, kernel, norm

_CUT = 0.1
_MOST_SWINGS = 4.0
_FORGETTING, _WAKING = 0.25, 20.0  # swings a second: always, and on news
_HEADING = 0.2  # s over which the arm's direction is averaged
_FORESIGHT = 0.3  # s
_NEWS = 0.05  # m; a change of the clearance, now or within the foresight, that is not noise
_SLOW = 0.1  # rad/s; an arm that is quicker changes the clearance itself


@kernel
def _reference_rests(cycle: Record) -> bool:
    if cycle.mode == Mode.CARTESIAN.value:
        return norm(cycle.goal.velocity) + norm(cycle.goal.spin) <= AT_REST
    return inner(cycle.setpoint.v, cycle.setpoint.v, cycle.joints) <= AT_REST**2


@kernel
def _is_quiet(cycle: Record) -> bool:
    """Whether no obstacle comes or goes."""
    near, own, soon = cycle.near, cycle.settling, math.inf
    if own.swings == 0.0 or inner(cycle.command.v, cycle.command.v, cycle.joints) > _SLOW**2:
        own.clearance = near.clearance
    for k in range(near.count):
        i = near.within[k]
        soon = min(soon, near.distance[i] + _FORESIGHT * dot(near.velocity[i], near.direction[i]))
    return bool(soon > own.clearance - _NEWS and near.clearance < own.clearance + _NEWS)


@kernel
def settle(cycle: Record) -> None:
    """Count the arm's swings, and shorten `cycle.target` by them."""
    own, v = cycle.settling, cycle.command.v
    waits = cycle.near.count > 0 and _reference_rests(cycle)
    turned = inner(own.heading, v, cycle.joints) < 0.0
    if not waits:
        own.swings = 0.0
    elif _is_quiet(cycle):
        own.swings = min(max(own.swings + turned - _FORGETTING * cycle.dt, 0.0), _MOST_SWINGS)
    else:
        own.swings = max(own.swings - _WAKING * cycle.dt, 0.0)
    blend = 1.0 if turned or not waits else cycle.dt / (_HEADING + cycle.dt)
    for j in range(cycle.joints):
        own.heading[j] += blend * (v[j] - own.heading[j])
    if own.swings > 1.0:
        share = _CUT ** (own.swings - 1.0)
        for j in range(cycle.joints):
            cycle.target[j] *= share
