"""What a trajectory does between its points, which is where numbers in a wrong unit show.

Sound points can be joined by a wild curve: with velocities in deg/s, points within 1 rad swing through 9.
"""

import math
from collections.abc import Sequence

import numpy as np

from sidestep_description import InputError
from sidestep_description.common import Array
from sidestep_description.model import Joint

TURN = 2 * math.pi
_PAST_LIMIT = 0.02  # rad or m, by which a curve may pass a joint's limit; the limiter trims that much
_SWING, _WIDE_SWING = 0.05, 1.0  # rad or m beyond both of a piece's ends
_SHARES = np.linspace(0, 1, 17)[1:-1]
_LEAP = 5.0  # times a joint's speed limit, which no plan means


def coefficients(ends: Sequence[Array], spans: Array) -> Array:
    """cᵢ of the pieces q(s) = Σ cᵢ·sⁱ, s from 0 to 1, whose `ends` are q₀, q₁[, v₀, v₁[, a₀, a₁]]."""
    conditions = [divmod(k, 2) for k in range(len(ends))]  # the derivative, and s
    basis = [[math.perm(i, n) * s ** max(i - n, 0) for i in range(len(ends))] for n, s in conditions]
    return np.tensordot(np.linalg.inv(basis), [end * spans ** (k // 2) for k, end in enumerate(ends)], 1)


def unwrapped(joints: Sequence[Joint], times: Array, positions: Array) -> Array:
    """`positions` without the leaps of a continuous joint that was recorded within one turn, as ±π.

    A step of over half a turn may also be meant. It is a wrap only if no joint could make it, or if the
    short way goes on at the pace of a step beside it.
    """
    positions, spans = positions.copy(), np.diff(times)
    for joint, values in zip(joints, positions.T, strict=True):
        if joint.kind != "continuous" or not math.pi < np.ptp(values) < TURN + 0.01:
            continue
        steps = np.diff(values)
        long, short = np.abs(steps) > math.pi, steps - TURN * np.sign(steps)
        rates = np.pad(np.where(long, 0.0, steps / spans), 1)
        wraps = np.abs(steps) > _LEAP * joint.velocity * spans
        for beside in (rates[:-2], rates[2:]):
            wraps |= np.abs(short - beside * spans) < 0.9 * np.abs(beside * spans)
        values[1:] -= TURN * np.cumsum(np.sign(steps) * (long & wraps))
    return positions


def check_curves(joints: Sequence[Joint], times: Array, fields: Sequence[Array]) -> None:
    """Refuse velocities and accelerations that cannot be those of the positions. Too fast is no fault."""
    if len(fields) == 1:
        return
    if len(times) == 1:
        for joint, velocity in zip(joints, fields[1][0], strict=True):
            if abs(velocity) > _LEAP * joint.velocity and abs(velocity) * times[0] > _WIDE_SWING:
                raise InputError(
                    f"point 0 gives {joint.name} a velocity of {velocity:g}, but its limit is "
                    f"{joint.velocity:.3g}; give rad/s, or m/s for a sliding joint"
                )
        return
    spans = np.diff(times)
    with np.errstate(all="ignore"):
        if (ratio := _ratio(fields[0], fields[1], spans, least=0.05)) > 8:
            raise InputError(
                f"the velocities are about {ratio:.0f} times what the positions and times give; "
                "give rad/s or m/s, not deg/s or mm/s, and times in seconds"
            )
        if (
            len(fields) == 3
            and len(spans) > 2
            and (ratio := _ratio(fields[1], fields[2], spans, least=0.5)) > 20
        ):
            raise InputError(
                f"the accelerations are about {ratio:.0f} times what the velocities and times give; "
                "give rad/s² or m/s², not deg/s² or mm/s²"
            )
        _check_swings(joints, spans, fields)


def _ratio(values: Array, rates: Array, spans: Array, least: float) -> float:
    """k in (ẋ₀ + ẋ₁)·Δt/2 ≈ k·Δx by least squares, which is about 1 in a sound plan.

    It is 0 if the rates add up to less than `least`, or do not follow the values, as noise does not.
    """
    given = rates.any(axis=0)
    claimed = ((rates[1:] + rates[:-1]) / 2 * spans[:, None])[:, given]
    steps = np.diff(values, axis=0)[:, given]
    shared, own = float((claimed * steps).sum()), float((steps**2).sum())
    follows = shared * shared > 0.5 * own * float((claimed**2).sum())
    return shared / own if follows and own and np.abs(claimed).sum() > least else 0.0


def _check_swings(joints: Sequence[Joint], spans: Array, fields: Sequence[Array]) -> None:
    """A piece may pass its ends, as at a turning point; but not far, too quickly, or past a joint's limit."""
    # The Hermite bases of a velocity and of an acceleration stay under 0.2 and 0.02.
    bound = sum(
        share * (np.abs(rates[1:]) + np.abs(rates[:-1])) * spans[:, None] ** order
        for order, (share, rates) in enumerate(zip((0.2, 0.02), fields[1:], strict=False), 1)
    )
    i, j = np.nonzero(~(np.asarray(bound) <= _PAST_LIMIT))
    if not len(i):
        return
    ends = [values[i + end, j] for values in fields for end in (0, 1)]
    inside = _SHARES[:, None] ** np.arange(len(ends)) @ coefficients(ends, spans[i])
    curve = np.vstack([ends[0], inside, ends[1]])
    least, most = curve.min(axis=0), curve.max(axis=0)
    below, above = np.minimum(*ends[:2]) - least, most - np.maximum(*ends[:2])
    lower, upper, limit = np.array([(joint.lower, joint.upper, joint.velocity) for joint in joints])[j].T
    speed = np.abs(np.diff(curve, axis=0)).max(axis=0) / (_SHARES[0] * spans[i])
    steps = np.pad(np.abs(np.diff(fields[0], axis=0)), ((1, 1), (0, 0)))
    swing, near = np.maximum(below, above), np.max([steps[i + k, j] for k in range(3)], axis=0)
    stray = (swing > np.maximum(_SWING, near / 2)) & ((speed > limit) | (swing > _WIDE_SWING))
    outside = ~((least >= lower - _PAST_LIMIT) & (most <= upper + _PAST_LIMIT))  # or not finite
    for k in np.flatnonzero(stray | outside)[:1]:
        where = f", outside its limits of {lower[k]:.4g} to {upper[k]:.4g}" if outside[k] else ""
        raise InputError(
            f"between points {i[k]} and {i[k] + 1}, at {ends[0][k]:.3g} and {ends[1][k]:.3g}, the velocities"
            f"{' and accelerations' * (len(fields) == 3)} swing {joints[j[k]].name} from {least[k]:.3g} to "
            f"{most[k]:.3g}{where}; give ones that fit the positions, in rad or m and seconds"
        )
