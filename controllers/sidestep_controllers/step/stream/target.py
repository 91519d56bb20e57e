"""Where a stream of positions wants the arm now, x, and how fast that place moves, u.

u is the velocity that the source gives, plus an estimate of what that leaves unexplained. The estimate is the
lesser of the last two slopes, and zero where they differ in sign (minmod). So one jump is no velocity, and
the jitter of a message's arrival mostly cancels.
"""

import math

from sidestep_controllers.step.stream.sample import Source, due, point, points, source, stamp
from sidestep_description.linalg import Record, kernel

_GRACE = 0.02  # s by which a sample may be late before the target counts as standing
_LEAST_BASE, _MOST_BASE = 0.015, 0.04  # s over which a slope is taken
_NOTICE = 0.05  # s; a shorter window with no velocities tells only where to be next
_SMOOTHING = 0.2  # of the interval between samples, for each one


@kernel
def _position(cycle: Record, i: int, j: int) -> float:
    """Point i's, within the joint's range. A continuous joint takes the short way."""
    q = point(cycle, i, j)[0]
    if cycle.arm.continuous[j]:
        q += 2 * math.pi * math.floor((cycle.stream.aim[j] - q) / (2 * math.pi) + 0.5)
    return float(min(max(q, cycle.limits.lower[j]), cycle.limits.upper[j]))


@kernel
def _velocity(cycle: Record, i: int, j: int) -> float:
    v = point(cycle, i, j)[1]
    return v if math.isfinite(v) else 0.0


@kernel
def begin_target(cycle: Record) -> None:
    """A new stream of positions leads in from the setpoint."""
    own = cycle.stream
    own.interval, own.base = 0.0, -1.0
    for j in range(cycle.joints):
        own.x[j], own.aim[j], own.tangent[j] = own.motion.q[j], own.motion.q[j], own.motion.v[j]
        own.given[j], own.slope[j], own.estimate[j] = 0.0, 0.0, 0.0


@kernel
def take_sample(cycle: Record, passed: float) -> None:
    own = cycle.stream
    if own.base >= 0.0:
        own.interval += (own.age - own.interval) * (_SMOOTHING if own.interval > 0.0 else 1.0)
    own.time = 0.0 if math.isnan(stamp(cycle)) else cycle.t - stamp(cycle)
    own.start_time = own.time - passed  # x is still the last cycle's
    for j in range(cycle.joints):
        own.start.q[j], own.start.v[j], own.start_given[j] = own.x[j], own.tangent[j], own.given[j]


@kernel
def coarseness(cycle: Record) -> float:
    """s between the target's steps, over which the motion is smoothed. A window has none."""
    return 0.0 if source(cycle) == Source.WINDOW.value else float(cycle.stream.interval)


@kernel
def way_left(cycle: Record, j: int) -> float:
    """How far joint j has to travel from the setpoint, through the window's points that are still to come."""
    at, left, last = cycle.stream.motion.q[j], 0.0, points(cycle) - 1
    for i in range(last + 1):
        if i == last or due(cycle, i) > cycle.stream.time:
            onward = _position(cycle, i, j)
            at, left = onward, left + abs(onward - at)
    return left


@kernel
def stops_at_end(cycle: Record) -> bool:
    """Whether to expect no other window in time: it is overdue, or this one gives notice of a rest."""
    own, last = cycle.stream, points(cycle) - 1
    rests = due(cycle, last) - own.start_time >= _NOTICE
    for j in range(cycle.joints):
        rests = rests and _velocity(cycle, last, j) == 0.0
    overdue = own.interval > 0.0 and own.age > own.interval + _GRACE
    return bool(source(cycle) == Source.WINDOW.value and (rests or overdue))


@kernel
def _interpolate(cycle: Record, time: float) -> None:
    """Set x, its tangent and the given velocity from a window; linear, or a cubic if it has velocities."""
    own, i, last = cycle.stream, 0, points(cycle) - 1
    while i < last and due(cycle, i) <= time:
        i += 1
    leads_in = i == 0 or due(cycle, i - 1) <= own.start_time
    begun, late = own.start_time if leads_in else due(cycle, i - 1), time - due(cycle, i)
    span = max(due(cycle, i) - begun, 1e-9)
    s = (time - begun) / span
    for j in range(cycle.joints):
        q0, v0, given = own.start.q[j], own.start.v[j], own.start_given[j]
        if not leads_in:
            q0, v0 = _position(cycle, i - 1, j), _velocity(cycle, i - 1, j)
            given = v0
        q1, v1 = _position(cycle, i, j), _velocity(cycle, i, j)
        own.aim[j] = q1
        if late >= 0.0:
            v1 = v1 if late <= _GRACE else 0.0
            own.x[j], own.tangent[j], own.given[j] = q1 + v1 * late, v1, v1
            continue
        c1, c2, c3 = q1 - q0, 0.0, 0.0
        if math.isfinite(point(cycle, i, j)[1]):
            c1, c2, c3 = v0 * span, 3 * (q1 - q0) - (2 * v0 + v1) * span, (v0 + v1) * span - 2 * (q1 - q0)
        own.x[j], own.tangent[j] = q0 + s * (c1 + s * (c2 + s * c3)), (c1 + s * (2 * c2 + s * 3 * c3)) / span
        own.given[j] = given + s * (v1 - given)


@kernel
def _estimate(cycle: Record, fresh: bool) -> None:
    """Close a base, over which the target has moved by `unexplained`."""
    own = cycle.stream
    least = 1e-9 if source(cycle) == Source.CHAINED.value else _LEAST_BASE
    overdue = source(cycle) == Source.WINDOW.value and own.base >= _MOST_BASE
    if own.base >= 0.0 and not (overdue or (fresh and own.base >= least)):
        return
    for j in range(cycle.joints):
        slope, before = own.unexplained[j] / own.base if own.base > 0.0 else 0.0, own.slope[j]
        own.estimate[j] = math.copysign(min(abs(slope), abs(before)), slope) if slope * before > 0.0 else 0.0
        own.slope[j], own.unexplained[j] = slope, 0.0
    own.base = 0.0


@kernel
def _run_window(cycle: Record, passed: float) -> None:
    own = cycle.stream
    for j in range(cycle.joints):
        own.unexplained[j] -= own.x[j] + own.given[j] * passed
    _interpolate(cycle, own.time)
    for j in range(cycle.joints):
        own.unexplained[j] += own.x[j]


@kernel
def move_target(cycle: Record, passed: float, fresh: bool) -> None:
    """Set x, and u in `stream.wish`, `passed` seconds after the last cycle."""
    own = cycle.stream
    if own.base >= 0.0:
        own.base += passed
    if source(cycle) == Source.WINDOW.value:
        _run_window(cycle, passed)
        _estimate(cycle, fresh)
        for j in range(cycle.joints):
            own.wish[j] = own.given[j] + own.estimate[j]
        return
    for j in range(cycle.joints if fresh else 0):
        moved = _position(cycle, 0, j) - own.aim[j]
        own.aim[j] += moved
        own.unexplained[j] += moved
        if moved * own.estimate[j] <= 0.0:
            own.estimate[j] = 0.0
    _estimate(cycle, fresh)
    # x comes to each position as the next is due, and never passes it. A source that adds its step to the
    # measured position, as MoveIt Servo does, would otherwise be fed its own speed, and race.
    for j in range(cycle.joints):
        own.wish[j] = own.estimate[j] if own.age <= own.interval + _GRACE else 0.0
        own.x[j] = own.aim[j] - own.wish[j] * max(own.interval - own.age, 0.0)
