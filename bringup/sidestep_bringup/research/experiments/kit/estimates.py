"""Shares and percentiles, each with its 95% confidence interval, and how they are shown."""

import math
from collections.abc import Iterable, Sequence
from statistics import NormalDist
from typing import TypedDict

import numpy as np

from sidestep_description.common import Array

_Z = NormalDist().inv_cdf(0.975)
_RESAMPLES = 1000


class Estimate(TypedDict):
    value: float
    ci95: list[float]


def share(flags: Sequence[bool]) -> Estimate | None:
    """Wilson's interval: (k + z²/2 ± z·√(k·(n − k)/n + z²/4)) / (n + z²), for k of n."""
    k, n = sum(flags), len(flags)
    if not n:
        return None
    middle, half = k + _Z**2 / 2, _Z * math.sqrt(k * (n - k) / n + _Z**2 / 4)
    return _estimate(k / n, abs(middle - half) / (n + _Z**2), (middle + half) / (n + _Z**2))


def exact_share(flags: Sequence[bool]) -> Estimate | None:
    """With Clopper and Pearson's interval, which never understates how likely a rare event is."""
    from scipy.stats import binomtest

    if not flags:
        return None
    test = binomtest(sum(flags), len(flags))
    return _estimate(test.statistic, *test.proportion_ci(method="exact"))


def ratio(above: Sequence[float], below: Sequence[float]) -> Estimate | None:
    """Σ above / Σ below, with the interval of a bootstrap over the pairs."""
    from scipy.stats import bootstrap

    def of_sums(a: Array, b: Array, axis: int = -1) -> Array:
        return np.asarray(a.sum(axis) / np.maximum(b.sum(axis), 1e-3))

    if sum(below) < 1e-3:
        return None
    value = sum(above) / sum(below)
    if len(above) == 1:
        return _estimate(value, value, value)
    found = bootstrap(
        (above, below), of_sums, n_resamples=_RESAMPLES, paired=True, method="percentile", random_state=0
    )
    return _estimate(value, *found.confidence_interval)


def percentile(values: Iterable[float | None], percent: float) -> Estimate | None:
    """Of the values that are not None, with a bootstrap interval."""
    return _bootstrapped(values, percent)


def mean(values: Iterable[float | None]) -> Estimate | None:
    """Of the values that are not None, with a bootstrap interval."""
    return _bootstrapped(values, None)


def most(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def least(values: Iterable[float | None]) -> float | None:
    return min((value for value in values if value is not None), default=None)


def shown(estimate: Estimate | None, digits: int, scale: float = 1.0, unit: str = "") -> str:
    """Such as `5.1 cm (4.2 to 6.0)`."""
    if estimate is None:
        return "–"
    value, low, high = (f"{scale * x:z.{digits}f}" for x in (estimate["value"], *estimate["ci95"]))
    return f"{value}{unit} ({low} to {high})".replace("-", "−")


def _bootstrapped(values: Iterable[float | None], percent: float | None) -> Estimate | None:
    known = np.array([value for value in values if value is not None])
    if not len(known):
        return None
    samples = np.vstack([known, np.random.default_rng(0).choice(known, (_RESAMPLES, len(known)))])
    found = samples.mean(axis=1) if percent is None else np.percentile(samples, percent, axis=1)
    return _estimate(found[0], *np.percentile(found[1:], (2.5, 97.5)))


def _estimate(value: float, low: float, high: float) -> Estimate:
    return {"value": round(float(value), 6), "ci95": [round(float(low), 6), round(float(high), 6)]}
