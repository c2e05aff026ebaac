"""Reading the interference factor off a curve, or declining to."""

from dataclasses import dataclass, field

import numpy as np

from forward.constants import RealArray
from invscat.estimate.interval import Estimate, unknown
from invscat.estimate.recipes.curves import MIN_SAMPLES, Series
from invscat.estimate.recipes.ladders import SCATTER, Ladder, find_ladders

_SMOOTHING_WIDTHS = (0, 1, 2, 4, 8, 16, 32)
_MIN_SCORE = 6.5
_MIN_SCORE_OF_PAIR = 3.5
"""The lobes of two elements add nothing to the score, so a pair needs a lower one."""
_MARGIN = 2.5
"""Ladders that score within this of the best are alternatives to it."""
_MAX_FILL = 0.3
_COUPLING_ERROR = 0.002
"""Coupling moves all the minima together by up to this fraction."""


@dataclass(frozen=True, eq=False)
class Comb:
    """The count, and the period of the grating lobes and the features' positions in the units of the curve's axis."""

    count: Estimate
    period: Estimate
    lobes: RealArray = field(default_factory=lambda: np.empty(0))
    minima: RealArray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def unreadable(cls, reason: str) -> "Comb":
        """A comb with no count and no period, for this reason."""
        return cls(unknown(reason), unknown(reason))


def read_comb(curve: Series, remedy: str, *, smooth: bool = True) -> Comb:
    """Find the count and the period. `remedy` says what to measure if too little of the comb is seen."""
    if len(curve.axis) < MIN_SAMPLES:
        return Comb.unreadable(f"{len(curve.axis)} samples are too few to show lobes and minima")
    widths = [width for width in _SMOOTHING_WIDTHS if width <= len(curve.axis) / 40] if smooth else [0]
    interval = float(np.quantile(np.diff(curve.axis), 0.8))
    ladders = [ladder for w in widths for ladder in find_ladders(curve.smoothed(w), interval * max(2.5, 4 * w))]
    best = max(ladders, key=lambda ladder: ladder.score, default=None)
    if best is None or best.score < (_MIN_SCORE if (best.count or 0) > 2 else _MIN_SCORE_OF_PAIR):
        return Comb.unreadable(f"too few evenly spaced minima stand out of the noise; {remedy}")
    others = [ladder for ladder in ladders if ladder.score > best.score - _MARGIN]
    if best.count is None or any(other.count is None for other in others):
        return Comb.unreadable(f"no grating lobe stands out between the minima; {remedy}")
    if not _has_run(best):
        return Comb.unreadable(f"too few neighbouring minima stand out of the noise; {remedy}")
    if any(abs(other.step * (other.count or 0) - best.step * best.count) > best.step / 2 for other in others):
        return Comb.unreadable(f"the order of the grating lobes is ambiguous; {remedy}")
    period = _period(best, others)
    assert period.value is not None
    orders = np.arange(np.ceil(curve.axis[0] / period.value), np.floor(curve.axis[-1] / period.value) + 1)
    return Comb(_count(best, others), period, period.value * orders, best.minima)


def _has_run(ladder: Ladder) -> bool:
    """Whether three minima follow each other with none hidden between. Scattered ones fit many ladders by chance."""
    assert ladder.count is not None
    rungs = np.round(ladder.minima / ladder.step)
    adjacent = np.diff(rungs - rungs // ladder.count) == 1
    return bool(adjacent.all() or (adjacent[1:] & adjacent[:-1]).any())


def _count(best: Ladder, others: list[Ladder]) -> Estimate:
    counts = sorted({other.count or 0 for other in others})
    if len(counts) > 1:
        return unknown(f"the minima that stand out allow {counts[0]} to {counts[-1]} elements")
    if min(other.fill for other in others) > _MAX_FILL:
        return unknown("the minima are too shallow to count; an element may be missing or misplaced")
    return Estimate(best.count, best.count, best.count)


def _period(best: Ladder, others: list[Ladder]) -> Estimate:
    """The period, by least squares of the minima's positions against their rungs."""
    assert best.count is not None
    rungs = np.round(best.minima / best.step)
    step = float(rungs @ best.minima / (rungs @ rungs))
    # Two imagined minima of the usual scatter keep a few lucky ones from claiming too much.
    variance = (np.sum((best.minima - rungs * step) ** 2) + 2 * (SCATTER * step) ** 2) / (len(rungs) + 1)
    half_width = best.count * float(np.hypot(2.3 * np.sqrt(variance / (rungs @ rungs)), _COUPLING_ERROR * step))
    periods = [step * best.count, *(r.step * (r.count or 0) for r in others if r.count != best.count)]
    return Estimate(periods[0], min(periods) - half_width, max(periods) + half_width)
