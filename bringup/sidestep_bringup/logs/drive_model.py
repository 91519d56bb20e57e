"""Fitting a drive to one joint's commands and positions.

    position = e^(−d·s) / (1 + a·s + b·s²) · command + offset

The lag L = d + a is the time by which the position trails a steadily moving command, which is what `lead`
makes up for. b is 0 unless it explains much more, as it does for a drive that overshoots.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares
from scipy.signal import lfilter

from sidestep_description.common import Array

LONGEST = 0.5  # s, of a lag that is looked for
_SETTLES = 0.5  # s in which a drive forgets the motion before the log began
_LINGERS = 0.05  # s for which the command's speed counts, as the answer to a step comes after it
_FINEST = 1e-5  # rad or m; no position counts as more exact
_BLOCK = 0.2  # s over which errors may go together
_ASTRAY = 0.01  # s; an error that this much more lag would explain is not noise
_CLOSE = 0.0005  # s; what less lag than this would explain is no reason to fit b
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Fit:
    lag: float  # s, L
    doubt: float  # s, three standard errors of it
    dead_time: float  # s, d
    noise: float  # rad or m, the usual error in motion
    astray: float  # the share of the motion in which the joint was not where the fit has it


class _Samples:
    """The log with its gaps closed, the command on an even grid, and the rows that are compared."""

    def __init__(self, t: Array, command: Array, position: Array) -> None:
        steps, moves = np.diff(t), np.diff(command)
        usual = float(np.median(steps))
        gaps = steps > max(0.05, 4 * usual)
        t = np.append(0.0, np.where(gaps, usual, steps).cumsum())
        jumped = np.append(command[0], np.where(gaps, moves, 0.0)).cumsum()
        command, position, self.period = command - jumped, position - jumped, t[-1] / (len(t) - 1)
        self.grid = np.arange(len(t)) * self.period
        self.command = np.interp(self.grid, t, command)
        rate, kept = np.abs(np.gradient(self.command, self.period)), np.exp(-self.period / _LINGERS)
        speed = np.interp(t, self.grid, np.maximum(rate, lfilter([1 - kept], [1, -kept], rate)))
        peak, settled = np.percentile(speed[speed > 0], 99), np.ones(len(t), bool)
        for first in (0, *(np.flatnonzero(gaps) + 1)):
            if first or speed[0] > 0.02 * peak:
                settled[first : t.searchsorted(t[first] + _SETTLES)] = False
        moving = speed > 0.02 * peak
        rows = np.union1d(_thinned(settled & moving), _thinned(settled & ~moving))
        self.t, self.position, self.speed, self.moving = t[rows], position[rows], speed[rows], moving[rows]

    def errors(self, x: Array) -> Array:
        """x is L, the offset, a and perhaps √b. The bilinear transform keeps the filter's lag at a."""
        lag, offset, a, *root = x
        k, b = 2 / self.period, root[0] ** 2 if root else 0.0
        if root:
            filtered = lfilter(
                [1, 2, 1], [1 + a * k + b * k * k, 2 - 2 * b * k * k, 1 - a * k + b * k * k], self.command
            )
        else:
            filtered = lfilter([1, 1], [1 + a * k, 1 - a * k], self.command)
        return np.asarray(self.position - offset - np.interp(self.t - (lag - a), self.grid, filtered))

    def noise(self, errors: Array) -> float:
        return max(1.48 * float(np.median(np.abs(errors[self.moving]))), _FINEST)


def _thinned(chosen: NDArray[np.bool_]) -> NDArray[np.intp]:
    rows = np.flatnonzero(chosen)
    return rows[:: len(rows) // _MOST_ROWS + 1]


def fit_drive(t: Array, command: Array, position: Array) -> Fit | None:
    """`t` rises. None if the command moves in too few cycles."""
    steps = np.diff(t)
    if len(t) < 20 or not np.diff(command)[steps <= max(0.05, 4 * np.median(steps))].any():
        return None
    samples = _Samples(t, command, position)
    if np.count_nonzero(samples.moving) < 10:
        return None
    delays = np.arange(0.0, LONGEST, 0.005)
    errors = (samples.position - np.interp(samples.t - d, samples.grid, samples.command) for d in delays)
    misfits, offsets = np.transpose([(np.abs(e - (mid := np.median(e))).mean(), mid) for e in errors])
    lag, offset = delays[misfits.argmin()], offsets[misfits.argmin()]
    x, plain = _solve(samples, np.array([lag, offset, max(lag / 2, 0.002)]))
    if plain.noise <= max(_FINEST, _CLOSE * np.median(samples.speed[samples.moving])):
        return plain
    a = max(x[2], x[0] / 2, 0.002)
    _, richer = _solve(samples, np.array([x[0], x[1], a, a / 2]))
    return richer if richer.noise < 0.7 * plain.noise and richer.doubt < max(plain.doubt, 0.002) else plain


def _solve(samples: _Samples, x: Array) -> tuple[Array, Fit]:
    """Cauchy's loss keeps a stall or a lost message from pulling the fit. Its scale follows the error."""
    bounds = [-0.1, -np.inf, 1e-5, 1e-5][: len(x)], [2 * LONGEST, np.inf, LONGEST, LONGEST][: len(x)]
    scale = np.inf
    while (width := 3 * samples.noise(samples.errors(x))) < 0.7 * scale:
        scale = width
        x = least_squares(
            lambda x, scale=scale: samples.errors(x) / scale,
            np.clip(x, *bounds),
            bounds=bounds,
            loss="cauchy",
            x_scale=0.01,
            ftol=1e-6,
            max_nfev=40,
        ).x
    errors = samples.errors(x)
    noise = samples.noise(errors)
    astray = np.abs(errors) > 5 * noise + _ASTRAY * samples.speed
    doubt = 3 * _standard_error(samples, x, errors, noise)
    return x, Fit(
        float(x[0]), doubt, max(float(x[0] - x[2]), 0.0), noise, float(astray[samples.moving].mean())
    )


def _standard_error(samples: _Samples, x: Array, errors: Array, noise: float) -> float:
    """Of L: the greater of that for independent errors, and the sandwich estimate over blocks of time."""
    weights = 1 / np.sqrt(1 + (errors / (3 * noise)) ** 2)
    slopes = np.column_stack(
        [(samples.errors(x + d) - errors) / 1e-4 * weights for d in 1e-4 * np.eye(len(x))]
    )
    # Only that part of L's effect counts which the other unknowns could not have had.
    own = slopes[:, 0] - slopes[:, 1:] @ np.linalg.lstsq(slopes[:, 1:], slopes[:, 0], rcond=1e-6)[0]
    information = max(float(own @ own), 1e-30)
    blocks = np.bincount((samples.t / _BLOCK).astype(int), own * weights * errors)
    return max(noise / information**0.5, float(np.linalg.norm(blocks)) / information)
