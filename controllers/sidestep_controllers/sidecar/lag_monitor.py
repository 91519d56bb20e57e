"""The drives' lag as the controller meets it, against the one that it counts on."""

from collections import deque
from typing import Any

import numpy as np

from sidestep_description.common import Array

_WINDOW, _EVERY = 3.0, 0.5  # s
_APART = 0.015  # s, at least, between samples; speeds over less would be mostly noise
_GAP = 0.25  # s with no sample, after which the window starts afresh
_LEAST_SAMPLES = 25
_LEAST_SPREAD = 0.003  # rad/s or m/s, of a joint's speed
_TOLERANCE, _SHARE = 0.005, 0.15  # s, and of the lag; a smaller difference is none


def lag_in(t: Array, command: Array, position: Array) -> float | None:
    """The lag of the slowest joint that shows one clearly, in s.

    command − position = L·v + offset, with v the mean of their speeds. That holds to second order in L,
    for a dead time and for a first-order lag alike.
    """
    middle = (command + position) / 2
    speed = (middle[2:] - middle[:-2]) / (t[2:] - t[:-2])[:, None]
    error = (command - position)[1:-1]
    speed, error = speed - speed.mean(axis=0), error - error.mean(axis=0)
    spread = np.maximum(speed.std(axis=0), 1e-12)
    lags = (speed * error).mean(axis=0) / spread**2
    doubt = (error - lags * speed).std(axis=0) / spread  # s, of one sample
    clear = (spread > _LEAST_SPREAD) & (doubt < np.maximum(_TOLERANCE, 2 * _SHARE * lags))
    return max(float(lags[clear].max()), 0.0) if clear.any() else None


class LagMonitor:
    def __init__(self, period: float) -> None:
        self.lag: float | None = None  # s, as last measured
        self._before: float | None = None
        self._period, self._measured = period, -np.inf
        self._samples: deque[tuple[float, Array, Array]] = deque()
        self._told: tuple[float, bool] | None = None

    def add(self, snapshot: Any) -> None:
        t, samples = float(snapshot["t"]), self._samples
        if samples and not 0 <= t - samples[-1][0] < _GAP:
            samples.clear()
        if samples and t - samples[-1][0] < _APART:
            return
        samples.append((t, snapshot["command.q"], snapshot["measured.q"]))
        while t - samples[0][0] > _WINDOW:
            samples.popleft()
        if len(samples) >= _LEAST_SAMPLES and abs(t - self._measured) >= _EVERY:
            self._measured = t
            if (lag := lag_in(*(np.array(part) for part in zip(*samples, strict=True)))) is not None:
                self._before, self.lag = self.lag, lag

    def excess(self, lead: float) -> float:
        """s by which both of the last two lags are over, or under, what is counted on; 0 within tolerance."""
        if self.lag is None or self._before is None:
            return 0.0
        counted = max(lead, self._period)  # as in the shield's reaction time
        less, more = sorted((self._before - counted, self.lag - counted))
        excess = max(less, 0.0) + min(more, 0.0)
        return excess if abs(excess) > max(_TOLERANCE, 1.5 * self._period, _SHARE * counted) else 0.0

    def warning(self, lead: float, shield: bool) -> str:
        """Empty if the lag is as it is counted on."""
        if not (excess := self.excess(lead)):
            return ""
        if excess < 0:
            effect = "the arm runs ahead of its plan" + ", and the shield holds it back too soon" * shield
        else:
            effect = "the shield's reaction time is too short" if shield else "the arm trails its plan"
        return (
            f"The drives lag {self.lag:.3f} s, but lead is {lead:g} s, so {effect}; "
            "set lead to what `sidestep identify` finds"
        )

    def news(self, lead: float, shield: bool) -> str:
        """The warning, once for each `lead` that is too short and once for each that is too long."""
        if not (excess := self.excess(lead)) or self._told == (lead, excess > 0):
            return ""
        self._told = lead, excess > 0
        return self.warning(lead, shield)
