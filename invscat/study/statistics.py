"""Statistics of simulated trials, each with the 95 % interval of its sampling error."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

Statistic = dict[str, Any]


def share(outcomes: ArrayLike) -> Statistic:
    """The share of trials that succeeded, with Wilson's interval, which has a width even at 0 and 1."""
    found = np.asarray(outcomes, dtype=bool)
    if not found.size:
        return _statistic(0)
    interval = stats.binomtest(int(found.sum()), found.size).proportion_ci(method="wilson")
    return _statistic(found.size, found.mean(), interval.low, interval.high)


def mean(values: ArrayLike) -> Statistic:
    """With Student's interval."""
    found = np.asarray(values, dtype=float)
    if found.size < 2:
        return _statistic(found.size, *found)
    half = stats.t.ppf(0.975, found.size - 1) * found.std(ddof=1) / np.sqrt(found.size)
    return _statistic(found.size, found.mean(), found.mean() - half, found.mean() + half)


def root_mean_square(values: ArrayLike, *, of_errors: bool = True) -> Statistic:
    """With a χ² interval whose degrees of freedom fall as outliers dominate the sum.

    A small sample of errors rarely shows its tails, so they are taken to be no lighter than a Gaussian's.
    """
    squares = np.asarray(values, dtype=float) ** 2
    if squares.size < 2 or not squares.any():
        return _statistic(squares.size, *np.sqrt(squares[:1]))
    scatter = max(np.var(squares / squares.mean(), ddof=1), 2.0 if of_errors else 1e-12)
    freedom, value = 2 * squares.size / scatter, np.sqrt(squares.mean())
    return _statistic(squares.size, value, *value * np.sqrt(freedom / stats.chi2.ppf([0.975, 0.025], freedom)))


def scaled(statistic: Statistic, factor: float) -> Statistic:
    """The statistic times a positive number."""
    return {key: number if key == "trials" else number * factor for key, number in statistic.items()}


def capped(statistic: Statistic, most: float) -> Statistic:
    """The statistic of something that lies between zero and `most`."""
    return statistic | {key: float(np.clip(statistic[key], 0, most)) for key in ("value", "low", "high")}


def _statistic(trials: int, value: float = np.nan, low: float = np.nan, high: float = np.nan) -> Statistic:
    return {"value": float(value), "low": float(low), "high": float(high), "trials": int(trials)}
