"""Fitting the clutter in a sweep, so that subtracting it leaves the target's echo whole."""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.prepare.delays import DelayPower, running_mean, widen
from invscat.prepare.echo_fit import MARGIN, fit_echoes, prior
from invscat.prepare.learned_priors import learned_priors
from invscat.prepare.zones import Choice

_MODELS = ((0, 1e2), (MARGIN, 1e2), (2 * MARGIN, 1e5))
"""Margin and headroom of the clutter's prior. The last suits a wall that echoes mostly at the band's edge."""

_GUARD = 200  # Delay steps from clutter within which even an unseen part of the target is protected.
_NARROW = 1e-3  # Ringing leaves a quarter of the band this far below its peak.
_QUARTILE = 0.67  # The lower quartile of a mean of five noise powers, over its mean.
_REFITS = 8
_MISFIT = 9.0  # A mean of five noise powers seldom exceeds its lower quartile by this factor.


def fit_clutter(
    profile: DelayPower, values: ComplexArray, variance: RealArray, choice: Choice
) -> tuple[ComplexArray, RealArray]:
    """What to subtract from each row of `values`, and the factor by which its error raises each frequency's noise.

    The target is fitted too, so that it does not leak into the clutter. The fewer delays the clutter is given, the
    less of the target it can take, so a narrow model is used if it fits. That error is its difference from a wider
    one, and from a sparse one whose priors are learned from the whole band. They differ mostly at the band's edges.
    """
    certain = np.ones(len(variance))
    if not choice.clutter.any():
        return np.zeros_like(values), certain
    protected = profile.found | choice.target & widen(choice.clutter, _GUARD)
    others = prior(profile, protected & ~widen(choice.clutter, MARGIN))
    fits = [_ClutterFit(profile, values, variance, prior(profile, choice.clutter, *model)) for model in _MODELS]
    clutters = [fit.clutter(others) for fit in fits]
    left = [fit.leftover(clutter, others) for fit, clutter in zip(fits, clutters, strict=True)]
    noise, least = _quiet(left[-1]) / _QUARTILE, left[-1].mean()
    # Misfit that even the widest model leaves is the target's, and that model has then taken some of the target too.
    allowed = least + max(0.1 * noise, 20 * (least - 1.15 * noise))
    best = next(rank for rank, each in enumerate(left) if each.mean() <= allowed)
    clutter = _sparing_ringing(fits[max(best, 1)], clutters[best], others, choice)
    alternatives = []
    if not best:
        alternatives.append(
            clutters[1] if clutter is clutters[0] else _sparing_ringing(fits[0], clutters[0], others, choice)
        )
    priors = learned_priors(profile, values, variance, (fits[1].prior, _with_tail(fits[1], clutter, others, choice)))
    sparse = _ClutterFit(profile, values, variance, priors[0])
    alternatives.append(sparse.clutter(priors[1]))
    # Where the target is misfitted, the sparse fit may leave less, and so estimate the noise better.
    noise = min(noise, _quiet(sparse.leftover(alternatives[-1], priors[1])) / _QUARTILE)
    doubts = [running_mean(np.mean(np.abs(one - clutter) ** 2, axis=0) / variance / noise, 5) for one in alternatives]
    return clutter, np.sqrt(np.max([certain, *doubts], axis=0))


def reference_doubt(profile: DelayPower, raw: ComplexArray, cleaned: ComplexArray, choice: Choice) -> RealArray:
    """The squared relative error that clutter may have left in the `cleaned` reference, at each frequency."""
    variance = np.ones(raw.shape[1])
    if not choice.clutter.any() or not (choice.target & profile.found).any():
        return np.zeros(raw.shape[1])
    echo = prior(profile, widen(choice.target & profile.found, MARGIN) & ~choice.clutter)
    priors = learned_priors(profile, raw, variance, (echo, prior(profile, choice.clutter)))
    difference = np.abs(fit_echoes(profile, raw, *priors) - cleaned) ** 2
    return np.max(difference / np.maximum(np.abs(cleaned) ** 2, np.finfo(float).tiny), axis=0)


def _with_tail(fit: "_ClutterFit", clutter: ComplexArray, others: RealArray, choice: Choice) -> RealArray:
    """The target's prior, with room for ringing until the next clutter."""
    peak = int(np.where(choice.target, fit.profile.power, 0).argmax())
    stop = next(iter(np.flatnonzero(choice.clutter[peak + 1 :]) + peak + 1), len(others))
    return np.maximum(others, _ringing(fit.profile, fit.values - clutter, peak, int(stop)))


def _sparing_ringing(fit: "_ClutterFit", plain: ComplexArray, others: RealArray, choice: Choice) -> ComplexArray:
    """The `plain` fit of the clutter, or a better one if the target rings until the clutter arrives."""
    profile, values = fit.profile, fit.values
    later = np.flatnonzero(choice.clutter[choice.start :]) + choice.start
    if not (len(later) and (choice.target & profile.found)[: later[0]].any()):
        return plain
    peak = int(np.where(choice.target, profile.power, 0)[: later[0]].argmax())
    progress = (np.arange(len(others)) - peak) / (later[0] - peak)
    noise = _quiet(fit.leftover(plain, others))
    ringing = np.maximum(others, _ringing(profile, values - plain, peak, later[0]))
    # What comes late must fill only a narrow band to be ringing. Otherwise it is more elements: try later delays.
    for share in (0.5, 0.7, 0.85):
        if fit.leftover(plain, others * (progress < share)).max() < _MISFIT * noise:
            return plain
        bridged, left = fit.bridged(fit.clutter(ringing), ringing * (progress < share))
        if _quiet(left) < max(1.5 * noise, _NARROW * left.max()):
            return bridged
    return plain


@dataclass(frozen=True, eq=False)
class _ClutterFit:
    profile: DelayPower
    values: ComplexArray
    variance: RealArray
    prior: RealArray

    def clutter(self, others: RealArray, inflation: RealArray | float = 1.0) -> ComplexArray:
        return fit_echoes(self.profile, self.values, self.prior, others, variance=self.variance * inflation)

    def leftover(self, clutter: ComplexArray, others: RealArray) -> RealArray:
        """The power at each frequency that neither the clutter nor the `others` prior accounts for."""
        rest = self.values - clutter
        rest = rest - fit_echoes(self.profile, rest, others, variance=self.variance)
        return running_mean(np.mean(np.abs(rest) ** 2, axis=0) / self.variance, 5)

    def bridged(self, clutter: ComplexArray, early: RealArray) -> tuple[ComplexArray, RealArray]:
        """The clutter refitted with whatever follows the `early` echo treated as noise, and the leftover power.

        Ringing that reaches the clutter cannot be told from it by delay. But it fills only a narrow band, which gets
        little weight, so that the clutter is carried across that band from either side.
        """
        left = self.leftover(clutter, early)
        for _ in range(_REFITS):
            if left.max() < _MISFIT * _quiet(left):
                break
            clutter = self.clutter(early, np.maximum(left / _quiet(left) / 3, 1))
            left = self.leftover(clutter, early)
        return clutter, left


def _quiet(power: RealArray) -> float:
    return max(float(np.quantile(power, 0.25)), 1e-200)


def _ringing(profile: DelayPower, echo: ComplexArray, peak: int, stop: int) -> RealArray:
    """A prior that decays from the level of the echo's strongest frequency to the noise's by `stop`.

    The profile's taper hides a resonance near the band's edge, whose tail would otherwise go unprotected.
    """
    level = np.zeros(len(profile.power))
    top = np.clip(np.mean(np.abs(echo) ** 2, axis=0).max() / profile.noise, 1, 1e12)
    first, stop = max(peak - 2 * MARGIN, 0), min(stop, peak + _GUARD)
    level[first:stop] = top ** np.minimum(1, (stop - np.arange(first, stop)) / (stop - peak))
    return level
