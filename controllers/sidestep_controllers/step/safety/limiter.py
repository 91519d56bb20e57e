"""The last word on every command: position, velocity, acceleration and jerk limits.

Velocity, acceleration and jerk are the backward differences of the commands that are sent. `follow` and
`stop` read a LIMITS and a MOTION record, and write only `out`, which may be that same MOTION.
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
def shorten(velocity: Array, most: Array, share: float, joints: int) -> None:
    """Shorten `velocity`, keeping its direction, until |velocity| ≤ share·most."""
    kept = 1.0
    for j in range(joints):
        if abs(velocity[j]) * kept > share * most[j]:
            kept = share * most[j] / abs(velocity[j])
    for j in range(joints):
        velocity[j] *= kept


@kernel
def follow(
    limits: Record, now: Record, target: Array, a_ref: Array, feed: float, dt: float, out: Record
) -> None:
    """One step towards the velocity `target`, which is itself changing at feed·a_ref."""
    for j in range(limits.joints):
        if abs(feed * a_ref[j]) > limits.acceleration[j]:
            feed = limits.acceleration[j] / abs(a_ref[j])
    # All joints close the same share of their gap, so that the change keeps its direction.
    gain, kept = 1.0 / dt, 1.0
    for j in range(limits.joints):
        gain = _gain(limits, j, target[j] - now.v[j] - feed * a_ref[j] * dt, limits.acceleration[j], dt, gain)
    for j in range(limits.joints):
        wanted = abs(feed * a_ref[j] + gain * (target[j] - now.v[j] - feed * a_ref[j] * dt))
        if wanted * kept > limits.acceleration[j]:
            kept = limits.acceleration[j] / wanted
    for j in range(limits.joints):
        wanted = feed * a_ref[j] + gain * (target[j] - now.v[j] - feed * a_ref[j] * dt)
        _advance(limits, now, j, kept * wanted, dt, out)


@kernel
def stop(limits: Record, now: Record, deceleration: Array, dt: float, out: Record) -> None:
    """One step of a stop that is straight in joint space, at no more than each positive `deceleration`."""
    gain, kept = 1.0 / dt, 1.0
    for j in range(limits.joints):
        most = (
            min(deceleration[j], limits.acceleration[j]) if deceleration[j] > 0.0 else limits.acceleration[j]
        )
        gain = _gain(limits, j, now.v[j], most, dt, gain)
    # Left to themselves, the jerk limits would clip each joint alone, and bend the way to rest.
    for j in range(limits.joints):
        change = abs(gain * now.v[j] + now.a[j])
        if change * kept > limits.jerk[j] * dt:
            kept = limits.jerk[j] * dt / change
    for j in range(limits.joints):
        _advance(limits, now, j, now.a[j] - kept * (gain * now.v[j] + now.a[j]), dt, out)


@kernel
def _gain(limits: Record, j: int, gap: float, most: float, dt: float, gain: float) -> float:
    """`gain` in 1/s, lowered to the rate at which joint j can close a gap in its velocity."""
    size = abs(gap)
    if size <= limits.jerk[j] * dt * dt and size <= most * dt:  # within one step
        return gain
    return min(gain, min(reach(size, limits.jerk[j], dt), most) / size)


@kernel
def _advance(limits: Record, now: Record, j: int, wanted: float, dt: float, out: Record) -> None:
    q, v, jerk, most, fastest = now.q[j], now.v[j], limits.jerk[j], limits.acceleration[j], limits.speed[j]
    low, high, a = now.a[j] - jerk * dt, now.a[j] + jerk * dt, wanted
    if abs(v) + abs(a) * (abs(a) / jerk + dt) > fastest:  # else it can ramp down short of the speed limit
        a = min(max(a, reach(-fastest - v, jerk, dt)), reach(fastest - v, jerk, dt))
    a = min(max(min(max(a, -most), most), low), high)

    # A joint that was found outside its range may stay there or come back.
    lower, upper = min(limits.lower[j], q), max(limits.upper[j], q)
    speed, gently, smoothly = v + a * dt, _BRAKING_SHARE * most, _BRAKING_SHARE * jerk
    onward = q + speed * dt
    if (
        onward + stopping_distance(speed, a, gently, smoothly) > upper
        or onward - stopping_distance(-speed, -a, gently, smoothly) < lower
    ):
        a = min(max(min(max(reach(-v, jerk, dt), -most), most), low), high)

    fastest = max(fastest, abs(v))
    speed = min(max(v + a * dt, -fastest, (lower - q) / dt), fastest, (upper - q) / dt)
    out.q[j], out.v[j], out.a[j] = min(max(q + speed * dt, lower), upper), speed, (speed - v) / dt
