"""The plan at a given time."""

import math

from sidestep_description.linalg import Record, kernel

_CORNER_SHARE = 0.5  # of the acceleration limit, used to round a corner
_LONG_CORNER = 0.01  # s; the acceleration of a shorter one is noise in a recording, and is not fed forward


@kernel
def due_at(cycle: Record, plan: Record, i: int) -> float:
    """When point i is due. Point −1 is the state that the plan started from."""
    due: float = cycle.progress.start_time if i < 0 else plan.numbers[i * (1 + 3 * cycle.joints)]
    return due


@kernel
def end_time(cycle: Record, plan: Record) -> float:
    return due_at(cycle, plan, plan.count - 1)


@kernel
def waypoint(cycle: Record, plan: Record, i: int, j: int) -> tuple[float, float, float]:
    """Joint j's position, velocity and acceleration at point i."""
    if i < 0:
        start = cycle.progress.start
        return start.q[j], start.v[j], start.a[j]
    if plan.held[j]:
        return cycle.progress.held[j], 0.0, 0.0
    at = i * (1 + 3 * cycle.joints) + 1 + j
    position = plan.numbers[at] + cycle.progress.turns[j]
    return position, plan.numbers[at + cycle.joints], plan.numbers[at + 2 * cycle.joints]


@kernel
def _segment(cycle: Record, plan: Record, time: float) -> int:
    """The last point that is due by `time`, or −1."""
    low, high = -1, plan.count
    while high - low > 1:
        middle = (low + high) // 2
        if due_at(cycle, plan, middle) <= time:
            low = middle
        else:
            high = middle
    return low


@kernel
def sample(cycle: Record, plan: Record, time: float, out: Record) -> int:
    """Write the plan's state at `time` into `out`, and return the segment. Past its end it rests."""
    i = _segment(cycle, plan, time)
    if i == plan.count - 1 or plan.stepwise:
        held = i if i < 0 or i == plan.count - 1 else i + 1
        for j in range(cycle.joints):
            out.q[j], out.v[j], out.a[j] = waypoint(cycle, plan, held, j)[0], 0.0, 0.0
        return i
    fields = min(plan.fields, plan.start_fields) if i < 0 else plan.fields
    span = max(due_at(cycle, plan, i + 1) - due_at(cycle, plan, i), 1e-9)
    per_span = 1.0 / span
    s = max(time - due_at(cycle, plan, i), 0.0) * per_span
    for j in range(cycle.joints):
        # q(s) = q0 + c1·s + … + c5·s⁵ for s from 0 to 1, meeting the given fields at both ends.
        q0, v0, a0 = waypoint(cycle, plan, i, j)
        q1, v1, a1 = waypoint(cycle, plan, i + 1, j)
        rise, v0, v1, a0, a1 = q1 - q0, v0 * span, v1 * span, a0 * span * span, a1 * span * span
        c1, c2, c3, c4, c5 = rise, 0.0, 0.0, 0.0, 0.0
        if fields == 1 or math.isnan(v0 + v1):
            pass
        elif fields == 2 or math.isnan(a0 + a1):
            c1, c2, c3 = v0, 3 * rise - 2 * v0 - v1, v0 + v1 - 2 * rise
        else:
            c1, c2 = v0, a0 / 2
            c3 = 10 * rise - 6 * v0 - 4 * v1 - 1.5 * a0 + 0.5 * a1
            c4 = -15 * rise + 8 * v0 + 7 * v1 + 1.5 * a0 - a1
            c5 = 6 * rise - 3 * v0 - 3 * v1 - 0.5 * a0 + 0.5 * a1
        out.q[j] = q0 + s * (c1 + s * (c2 + s * (c3 + s * (c4 + s * c5))))
        out.v[j] = (c1 + s * (2 * c2 + s * (3 * c3 + s * (4 * c4 + s * 5 * c5)))) * per_span
        out.a[j] = (2 * c2 + s * (6 * c3 + s * (12 * c4 + s * 20 * c5))) * per_span * per_span
    return i


@kernel
def _velocity_step(cycle: Record, plan: Record, i: int, j: int) -> float:
    """How much joint j's velocity jumps at point i of a linear plan."""
    here, due = waypoint(cycle, plan, i, j)[0], due_at(cycle, plan, i)
    step = (waypoint(cycle, plan, i - 1, j)[0] - here) / (due - due_at(cycle, plan, i - 1))
    if i < plan.count - 1:
        step += (waypoint(cycle, plan, i + 1, j)[0] - here) / (due_at(cycle, plan, i + 1) - due)
    return step


@kernel
def sample_rounded(cycle: Record, plan: Record, time: float, out: Record) -> None:
    """As `sample`, with a parabola through each corner of a linear plan, so that the arm cannot overshoot it.

    Within h of a corner at t_i where the velocity jumps by Δv, add Δv·(h − |t − t_i|)² / 4h.
    """
    segment = sample(cycle, plan, time, out)
    if plan.fields > 1 or plan.stepwise:
        return
    for i in range(max(segment, 0), min(segment + 2, plan.count)):
        due = due_at(cycle, plan, i)
        room = due - due_at(cycle, plan, i - 1)
        if i < plan.count - 1:
            room = min(room, due_at(cycle, plan, i + 1) - due)
        if abs(time - due) >= room or room < 1e-6:
            continue
        half = 0.0
        for j in range(cycle.joints):
            half = max(
                half,
                abs(_velocity_step(cycle, plan, i, j)) / (2 * _CORNER_SHARE * cycle.limits.acceleration[j]),
            )
        half = min(half, room)
        inside = half - abs(time - due)
        if inside > 0.0:
            for j in range(cycle.joints):
                step = _velocity_step(cycle, plan, i, j)
                out.q[j] += step * inside * inside / (4 * half)
                out.v[j] += step * math.copysign(inside, due - time - 1e-300) / (2 * half)
                out.a[j] += step / (2 * half) if half > _LONG_CORNER else 0.0
