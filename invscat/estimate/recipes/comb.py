"""Reading the interference factor off a curve.

On an axis proportional to ψ, N elements put a minimum at every multiple of one step, except that every Nth is a
grating lobe. The ladder starts at zero, so hidden minima and lobes outside the band can be counted too.
"""

from dataclasses import dataclass, field

import numpy as np

from forward.constants import RealArray
from invscat.estimate.interval import Estimate
from invscat.estimate.recipes.curves import MIN_SAMPLES, Curve

SMOOTHING_WIDTHS = (0, 1, 2, 4, 8, 16, 32)
SIGNIFICANCE = 4.5
"""A feature must stand this many standard deviations out of the noise."""
DEPTH = 1.3
"""The least ratio of the neighbouring peaks to a minimum."""
SCATTER = 0.09
"""How far, in steps, coupling and noise usually move a minimum."""
STRAY = 0.1
"""The share of minima that have other causes."""
ON_RUNG = 0.25
"""A minimum this close to a multiple of the step belongs to it."""
LOBE_CONTRAST = 1.8
MIN_SCORE = 2.0
MARGIN = 3.0
"""Ladders whose log-likelihood is within this of the best are its rivals."""


@dataclass(frozen=True, eq=False)
class Comb:
    """The count, and the period of the grating lobes and the features' positions in the units of the curve's axis."""

    count: Estimate
    period: Estimate
    lobes: RealArray = field(default_factory=lambda: np.empty(0))
    minima: RealArray = field(default_factory=lambda: np.empty(0))

    @classmethod
    def unreadable(cls, reason: str) -> "Comb":
        """No answer, for this reason."""
        return cls(Estimate(None, reason=reason), Estimate(None, reason=reason))


@dataclass(frozen=True, eq=False)
class _Ladder:
    """One explanation of the minima. `count` is None if it has no grating lobe in the band."""

    score: float
    step: float
    count: int | None
    minima: RealArray


def read_comb(curve: Curve, remedy: str, *, smooth: bool = True) -> Comb:
    """Find the count and the period. `remedy` says what to measure if too little of the comb is seen."""
    if len(curve.axis) < MIN_SAMPLES:
        return Comb.unreadable(f"{len(curve.axis)} samples are too few to show lobes and minima")
    widths = [width for width in SMOOTHING_WIDTHS if width <= len(curve.axis) / 40] if smooth else [0]
    ladders = [ladder for width in widths for ladder in _ladders(curve.smoothed(width), width)]
    best = max(ladders, key=lambda ladder: ladder.score, default=None)
    if best is None or best.score < MIN_SCORE:
        return Comb.unreadable(f"too few evenly spaced minima stand out of the noise; {remedy}")
    rivals = [ladder for ladder in ladders if ladder.score > best.score - MARGIN]
    if best.count is None or any(rival.count is None for rival in rivals):
        return Comb.unreadable(f"no grating lobe stands out between the minima; {remedy}")
    period = best.step * best.count
    if any(abs(rival.step * (rival.count or 0) - period) > best.step / 2 for rival in rivals):
        return Comb.unreadable(f"the order of the grating lobes is ambiguous; {remedy}")
    counts = sorted({rival.count or 0 for rival in rivals})
    count = Estimate(best.count, best.count, best.count)
    if len(counts) > 1:
        count = Estimate(None, reason=f"the minima that stand out of the noise allow {counts[0]} to {counts[-1]}")
    lobes = period * np.arange(np.ceil(curve.axis[0] / period), np.floor(curve.axis[-1] / period) + 1)
    return Comb(count, _period(best, rivals), lobes, best.minima)


def _ladders(curve: Curve, width: float) -> list[_Ladder]:
    minima = curve.minima(SIGNIFICANCE * curve.noise, DEPTH)
    if len(minima) < 2:
        return []
    finest = float(np.median(np.diff(curve.axis))) * max(2.5, 3 * width)
    ladders = []
    for step in _steps(minima):
        offsets = minima / step - np.round(minima / step)
        on_rung = minima[np.abs(offsets) < ON_RUNG]
        if step > finest and len(on_rung) >= max(2, 0.7 * len(minima)):
            score = float(_log_likelihood(offsets).sum())
            ladders += [_Ladder(score - cost, step, count, on_rung) for count, cost in _counts(curve, step, on_rung)]
    return ladders


def _log_likelihood(offsets: RealArray) -> RealArray:
    """Of minima this many steps off the ladder, against minima that fall anywhere."""
    return np.log(STRAY + (1 - STRAY) * np.exp(-0.5 * (offsets / SCATTER) ** 2) / (SCATTER * np.sqrt(2 * np.pi)))


def _steps(minima: RealArray) -> RealArray:
    """The steps that fit the minima best. Gaps are one step, or two across a lobe, or more where minima hide."""
    gap = np.quantile(np.diff(minima), 0.4)
    farthest = np.abs(minima).max() / gap
    rates = np.linspace(0.7, 2.4, int(min(60 * farthest, 3000)) + 20) / gap
    rungs = rates[:, None] * minima
    score = _log_likelihood(rungs - np.round(rungs)).sum(axis=1)
    summit = (score[1:-1] > score[:-2]) & (score[1:-1] >= score[2:]) & (score[1:-1] > score.max() - 2 * MARGIN)
    found = np.flatnonzero(summit) + 1
    return 1 / rates[found[np.argsort(-score[found])][:6]]


def _counts(curve: Curve, step: float, minima: RealArray) -> list[tuple[int | None, float]]:
    """The counts that agree with what is seen on each rung, each with a penalty for the rungs that disagree."""
    rungs = np.arange(np.ceil(curve.axis[0] / step), np.floor(curve.axis[-1] / step) + 1).astype(int)
    level = curve.at(rungs * step)
    shoulders = curve.at((rungs + np.array([[-0.5], [0.5]])) * step)
    flanks = curve.at((rungs + np.array([[-1], [1]])) * step)
    clear = SIGNIFICANCE * curve.noise
    is_minimum = np.isin(rungs, np.round(minima / step))
    flank, shoulder = np.fmax(*flanks), np.fmax(*shoulders)
    # Shoulders tell a lobe from the narrow spike that is left when the sweep is too coarse for the minima.
    is_lobe = ~is_minimum & (level > LOBE_CONTRAST * flank) & (level > flank + clear) & (shoulder > 0.4 * level)
    is_filled = ~is_minimum & ~is_lobe & (level > 2 * clear) & (level > 0.9 * np.mean(shoulders, axis=0))
    common = int(np.gcd.reduce(rungs[is_lobe]))
    if not common:
        return [(None, float(is_filled.sum()))]
    counts: list[tuple[int | None, float]] = []
    for count in range(2, common + 1):
        due = rungs % count == 0
        if common % count == 0 and not (due & is_minimum).any():
            absent = due & ~is_lobe & ~np.isnan(flanks).any(axis=0)
            counts.append((count, float((is_filled & ~due).sum() + MARGIN * 1.1 * absent.sum())))
    return counts


def _period(best: _Ladder, rivals: list[_Ladder]) -> Estimate:
    """Least squares of the minima's positions against their rungs."""
    assert best.count is not None
    rungs = np.round(best.minima / best.step)
    step = float(rungs @ best.minima / (rungs @ rungs))
    # Two imagined minima of the usual scatter keep a few lucky ones from claiming too much.
    variance = (np.sum((best.minima - rungs * step) ** 2) + 2 * (SCATTER * step) ** 2) / (len(rungs) + 1)
    half_width = 2.3 * best.count * float(np.sqrt(variance / (rungs @ rungs)))
    periods = [step * best.count, *(r.step * (r.count or 0) for r in rivals if r.count != best.count)]
    return Estimate(periods[0], min(periods) - half_width, max(periods) + half_width)
