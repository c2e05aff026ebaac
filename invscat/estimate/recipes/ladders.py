"""Scoring explanations of a curve's minima.

On an axis proportional to ψ, N elements put a minimum on every rung of a ladder of equal steps, except that every Nth
rung is a grating lobe. The ladder starts at zero, so hidden minima and those outside the band can be counted too.
Scores are rough log-likelihoods, against minima that fall anywhere.
"""

from dataclasses import dataclass

import numpy as np

from forward.constants import IndexArray, RealArray
from invscat.estimate.recipes.curves import SIGNIFICANCE, Series

SCATTER = 0.09
"""How far, in steps, coupling and noise usually move a minimum."""
_STRAY = 0.1
"""The share of minima that have other causes."""
_ON_RUNG = 0.25
_HIGHEST_RUNG = 400
_DEPTH = 1.3
"""The least ratio of the neighbouring peaks to a minimum."""
_LOBE_CONTRAST = 1.8
_LOBE_REWARD, _ABSENT_LOBE_COST, _STRAY_LOBE_COST, _FILLED_COST = 3.0, 3.5, 3.5, 1.0
_PROBES = np.array([0, -0.5, 0.5, -1, 1, -1.5, 1.5])[:, None]
"""In steps from a lobe: its top, shoulders, nulls and first side lobes."""


@dataclass(frozen=True, eq=False)
class Ladder:
    """One explanation. `count` is None if it has no grating lobe in the band; `fill` is 0 for perfect nulls."""

    score: float
    step: float
    count: int | None
    minima: RealArray
    fill: float


def find_ladders(curve: Series, finest_step: float) -> list[Ladder]:
    """The ladders, no finer than `finest_step`, that most of the curve's minima lie on."""
    minima = curve.minima(SIGNIFICANCE * curve.noise, _DEPTH)
    if len(minima) < 2:
        return []
    ladders = []
    for step in _steps(minima):
        offsets = minima / step - np.round(minima / step)
        on_rung = minima[np.abs(offsets) < _ON_RUNG]
        if step > finest_step and len(on_rung) >= max(2, 0.7 * len(minima)):
            ladders += _with_each_count(curve, float(step), on_rung, float(_log_likelihood(offsets).sum()))
    return ladders


def _log_likelihood(offsets: RealArray) -> RealArray:
    return np.log(_STRAY + (1 - _STRAY) * np.exp(-0.5 * (offsets / SCATTER) ** 2) / (SCATTER * np.sqrt(2 * np.pi)))


def _steps(minima: RealArray) -> RealArray:
    """The steps that fit the minima best. Gaps are one step, or two across a lobe, or more where minima hide."""
    gap = np.quantile(np.diff(minima), 0.4)
    highest_rung = np.abs(minima).max() / gap
    if highest_rung > _HIGHEST_RUNG:
        return np.empty(0)
    rates = np.linspace(0.7, 2.4, int(25 * highest_rung) + 100) / gap
    # A sample of a long ladder's minima is enough to find its step.
    rungs = rates[:, None] * minima[np.unique(np.linspace(0, len(minima) - 1, 30).astype(int))]
    score = _log_likelihood(rungs - np.round(rungs)).sum(axis=1)
    summits = np.flatnonzero((score[1:-1] > score[:-2]) & (score[1:-1] >= score[2:])) + 1
    summits = summits[score[summits] > score.max() - 8]
    return 1 / rates[summits[np.argsort(-score[summits])][:6]]


def _with_each_count(curve: Series, step: float, minima: RealArray, score: float) -> list[Ladder]:
    """The ladder without lobes, and one for each count that puts a lobe where one is seen."""
    rungs = np.arange(np.ceil(curve.axis[0] / step), np.floor(curve.axis[-1] / step) + 1).astype(int)
    probed = curve.at((rungs + _PROBES) * step)
    level, shoulder, flank = probed[0], np.sqrt(probed[1] * probed[2]), np.fmax(probed[3], probed[4])
    clear = SIGNIFICANCE * curve.noise
    is_minimum = np.isin(rungs, np.round(minima / step))
    is_lobe = ~is_minimum & (level > _LOBE_CONTRAST * flank) & (level > flank + clear)
    is_filled = ~is_minimum & (level > 2 * clear) & (level > 0.9 * shoulder)
    # A resonance fills in a minimum, and can make it look like a lobe.
    as_minimum = -np.where(is_lobe, _STRAY_LOBE_COST, _FILLED_COST * is_filled)
    not_lobe = -_ABSENT_LOBE_COST * ~np.isnan(probed[3] + probed[4])

    ladders = [Ladder(score + as_minimum[rungs != 0].sum(), step, None, minima, 0.0)]
    for count in _divisors(rungs[is_lobe]):
        due = rungs % count == 0
        if not (due & is_minimum).any():
            # The lobes of two elements look like the side lobes of many, so they are no evidence.
            reward = _LOBE_REWARD if count > 2 else 0.0
            as_lobe = np.where(is_lobe, reward - _shape_cost(probed, count, curve.noise), not_lobe)
            total = score + np.where(due, as_lobe, as_minimum)[rungs != 0].sum()
            seen = ~due & (shoulder > 2 * clear)
            fill = float(np.median((level[seen] - 2 * curve.noise) / shoulder[seen])) if seen.any() else 0.0
            ladders.append(Ladder(total, step, int(count), minima, fill))
    return ladders


def _divisors(rungs: IndexArray) -> IndexArray:
    """The numbers above 1 that divide any of the rungs but 0."""
    candidates = np.arange(2, np.abs(rungs).max(initial=0) + 1)
    return candidates[(rungs[rungs != 0, None] % candidates == 0).any(axis=0)]


def _shape_cost(probed: RealArray, count: int, noise: float) -> RealArray:
    """How unlike a grating lobe each rung is, by its shoulders and side lobes. Pairs cancel the element's slope."""
    top = np.maximum(probed[0], 1e-300)
    cost = np.zeros(len(top))
    for rows, offset, tolerance in ((slice(1, 3), 0.5, 0.2), (slice(5, 7), 1.5, 0.45)):
        expected = np.hypot(top / abs(count * np.sin(np.pi * offset / count)), noise)
        left, right = np.log(np.maximum(probed[rows] / expected, 1e-9))
        one_sided = np.nan_to_num(np.fmax(left, right)) / 2
        cost += 0.5 * (np.where(np.isnan(left + right), one_sided, (left + right) / 2) / tolerance) ** 2
    return np.minimum(cost, _LOBE_REWARD + _ABSENT_LOBE_COST)
