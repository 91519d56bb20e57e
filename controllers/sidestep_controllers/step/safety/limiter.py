"""The last word on every command: position, velocity, acceleration and jerk limits.

Velocity, acceleration and jerk are the backward differences of the commands that are sent.
"""

import math

from sidestep_description.common import Array
from sidestep_description.linalg import Record, kernel

_BRAKING_SHARE = 0.9  # of the limits, planned for a stop at a joint limit; the rest absorbs an uneven period


@kernel
def reach(change: float, jerk: float, dt: float) -> float:
    """The greatest acceleration that can be ramped back to zero before the velocity has gained `change`.

    Starting from a, n = ⌊a/(j·dt)⌋ further steps gain dt·((n + 1)·a − j·dt·n·(n + 1)/2) in all.
    """
    size, notch = abs(change), jerk * dt
    n = math.floor((math.sqrt(1.0 + 8.0 * min(size / (notch * dt), 1e15)) - 1.0) / 2.0)
    return math.copysign(size / (dt * (n + 1)) + notch * n / 2.0, change)


@kernel
def stopping_distance(v: float, a: float, acceleration: float, jerk: float) -> float:
    """How far a joint goes on in the positive direction if it stops as quickly as the limits allow."""
    if v + max(a, 0.0) ** 2 / (2 * jerk) <= 0.0:
        return 0.0
    peak = max(min(acceleration, math.sqrt(jerk * v + a * a / 2)), 1e-12)
    ramp = max(a + peak, 0.0) / jerk  # s to reach the peak deceleration
    after, last = v + a * ramp - jerk * ramp**2 / 2, peak * peak / (2 * jerk)
    ramping = v * ramp + a * ramp**2 / 2 - jerk * ramp**3 / 6
    return max(
        ramping + max(after * after - last * last, 0.0) / (2 * peak) + peak**3 / (6 * jerk * jerk), 0.0
    )


@kernel
def scale_into(velocity: Array, lowest: Array, highest: Array, joints: int) -> None:
    """Shorten `velocity`, keeping its direction, until −lowest ≤ velocity ≤ highest."""
    share = 1.0
    for j in range(joints):
        limit = highest[j] if velocity[j] > 0.0 else lowest[j]
        if abs(velocity[j]) * share > limit:
            share = limit / abs(velocity[j])
    for j in range(joints):
        velocity[j] *= share


@kernel
def limit(cycle: Record, p: Record, target: Array, feed: float) -> None:
    """Move the command one step towards the velocity `target`, itself changing at feed · a_ref."""
    dt = cycle.dt
    for j in range(cycle.joints):
        if abs(feed * cycle.a_ref[j]) > p.max_acceleration[j]:
            feed = p.max_acceleration[j] / abs(cycle.a_ref[j])
    # All joints close the same share of their gap, so that the change keeps its direction.
    gain = 1.0 / dt
    for j in range(cycle.joints):
        gap = abs(target[j] - cycle.v[j] - feed * cycle.a_ref[j] * dt)
        if gap > 0.0:
            gain = min(gain, min(reach(gap, p.max_jerk[j], dt), p.max_acceleration[j]) / gap)
            if cycle.progress.braking and not cycle.fault and cycle.progress.deceleration[j] > 0.0:
                gain = min(gain, cycle.progress.deceleration[j] / gap)
    wanted = cycle.row
    for j in range(cycle.joints):
        fed = feed * cycle.a_ref[j]
        wanted[j] = fed + gain * (target[j] - cycle.v[j] - fed * dt)
    scale_into(wanted, p.max_acceleration, p.max_acceleration, cycle.joints)
    if cycle.straight:
        _share_jerk(cycle, p, wanted)
    cycle.at_rest = 1
    for j in range(cycle.joints):
        _advance(cycle, p, j, wanted[j])
        if abs(cycle.v[j]) > 1e-9 or abs(cycle.a[j]) > 1e-6:
            cycle.at_rest = 0


@kernel
def _share_jerk(cycle: Record, p: Record, wanted: Array) -> None:
    """Shorten the change of acceleration into the jerk limits, which otherwise clip each joint alone."""
    share = 1.0
    for j in range(cycle.joints):
        if abs(wanted[j] - cycle.a[j]) * share > p.max_jerk[j] * cycle.dt:
            share = p.max_jerk[j] * cycle.dt / abs(wanted[j] - cycle.a[j])
    for j in range(cycle.joints):
        wanted[j] = cycle.a[j] + share * (wanted[j] - cycle.a[j])


@kernel
def _advance(cycle: Record, p: Record, j: int, wanted: float) -> None:
    dt, q, v, jerk, most = cycle.dt, cycle.q[j], cycle.v[j], p.max_jerk[j], p.max_acceleration[j]
    low, high = cycle.a[j] - jerk * dt, cycle.a[j] + jerk * dt
    a = min(max(wanted, reach(-cycle.v_max[j] - v, jerk, dt)), reach(cycle.v_max[j] - v, jerk, dt))
    a = min(max(min(max(a, -most), most), low), high)

    # A joint that was found outside its range may stay there or come back.
    lower, upper = min(cycle.arm.lower[j], q), max(cycle.arm.upper[j], q)
    speed, gently, smoothly = v + a * dt, _BRAKING_SHARE * most, _BRAKING_SHARE * jerk
    onward = q + speed * dt
    if (
        onward + stopping_distance(speed, a, gently, smoothly) > upper
        or onward - stopping_distance(-speed, -a, gently, smoothly) < lower
    ):
        a = min(max(min(max(reach(-v, jerk, dt), -most), most), low), high)

    fastest = max(cycle.v_max[j], abs(v))
    speed = min(max(v + a * dt, -fastest, (lower - q) / dt), fastest, (upper - q) / dt)
    cycle.q[j], cycle.v[j], cycle.a[j] = min(max(q + speed * dt, lower), upper), speed, (speed - v) / dt
