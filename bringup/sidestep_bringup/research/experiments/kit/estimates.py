"""Shares and percentiles, each with its 95% confidence interval, and how they are shown."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, TypedDict

import numpy as np

from sidestep_description.common import Array

_RESAMPLES = 1000


class Estimate(TypedDict):
    value: float
    ci95: list[float]


def share(flags: Sequence[bool]) -> Estimate | None:
    """With Wilson's interval."""
    return _binomial(flags, "wilson")


def exact_share(flags: Sequence[bool]) -> Estimate | None:
    """With Clopper and Pearson's interval, which never understates how likely a rare event is."""
    return _binomial(flags, "exact")


def ratio(above: Sequence[float], below: Sequence[float]) -> Estimate | None:
    """Σ above / Σ below, with the interval of a bootstrap over the pairs."""

    def of_sums(a: Array, b: Array, axis: int = -1) -> Array:
        return np.asarray(a.sum(axis) / np.maximum(b.sum(axis), 1e-3))

    return _bootstrapped(of_sums, above, below, seed=0) if sum(below) >= 1e-3 else None


def percentile(values: Iterable[float | None], percent: float) -> Estimate | None:
    """Of the values that are not None, with a bootstrap interval."""
    return _bootstrapped(partial(np.percentile, q=percent), [value for value in values if value is not None])


def mean(values: Iterable[float | None]) -> Estimate | None:
    """Of the values that are not None, with a bootstrap interval."""
    return _bootstrapped(np.mean, [value for value in values if value is not None])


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


# SciPy's statistics take half a second to import, which the workers and a refusal need not wait for.
def _binomial(flags: Sequence[bool], method: str) -> Estimate | None:
    from scipy.stats import binomtest

    if not len(flags):
        return None
    test = binomtest(int(sum(flags)), len(flags))
    return _estimate(test.statistic, *test.proportion_ci(method=method))


def _bootstrapped(
    statistic: Callable[..., Any], *paired: Sequence[float], seed: int | None = None
) -> Estimate | None:
    from scipy.stats import bootstrap

    if not len(paired[0]):
        return None
    samples, random = (
        [np.array(each, float) for each in paired],
        np.random.default_rng(0) if seed is None else seed,
    )
    value = statistic(*samples, axis=-1)
    if len(paired[0]) == 1:
        return _estimate(value, value, value)
    found = bootstrap(
        samples,
        statistic,
        n_resamples=_RESAMPLES,
        vectorized=True,
        paired=True,
        method="percentile",
        random_state=random,
    )
    return _estimate(value, *found.confidence_interval)


def _estimate(value: float, low: float, high: float) -> Estimate:
    return {"value": round(float(value), 6), "ci95": [round(float(low), 6), round(float(high), 6)]}
