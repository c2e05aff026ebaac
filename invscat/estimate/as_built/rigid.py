"""A design fitted as a rigid body, to some of the samples: the start of every full fit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invscat.estimate.as_built.changes import MOST_TRIED, near_field
from invscat.estimate.as_built.linearised import unit_of
from invscat.estimate.as_built.poses import Placing
from invscat.inference.fit import Fit, coarse_fit, rank
from invscat.model.model import Model
from invscat.model.moves import Candidate, with_parts
from invscat.model.part import GainSeries
from invscat.model.problem import Problem
from invscat.model.tuning import ROUGH_FIT
from invscat.parts.design.unit import Unit
from invscat.parts.gain import FLAT, MISCALIBRATED, SMOOTH
from invscat.parts.mount import Mount
from invscat.parts.strays import Strays, with_more_strays

_FITTED, _MOST_FAILURES, _FEW = 2, 3, 4
# Poses whose mean square residuals are within this factor are left to the full fit to decide between.
_ALIKE = 1.3
# Ratios of misfit: one that halves its power, and one that removes a third of it, as one of three failures does.
_FAR_BETTER, _WORTH_A_FAILURE = 0.7, 0.85


def rigid_fit(problem: Problem, unit: Unit, placing: Placing, gain: GainSeries | None = None) -> Fit:
    """A coarse fit from that placing, to some of the samples, with only the shared departures free."""
    return rigid_fits(problem, unit, [placing], gain)[0]


def rigid_fits(problem: Problem, unit: Unit, placings: Sequence[Placing], gain: GainSeries | None = None) -> list[Fit]:
    """A `rigid_fit` from the best of the placings; and from the next, if it is distinct and fits about as well.

    Upside down, an antenna may differ only in the side that its feed is on, which a changed element would outweigh.
    """
    is_near = "distance" in problem.options.stated_parts or "distance_m" in placings[0].start
    few, parts = problem.thinned, [near_field(unit)] * is_near
    gain = gain or (MISCALIBRATED if problem.is_calibrated else FLAT)
    models = [(Model().with_(unit, one.pose, Mount(), gain, *parts), one.start) for one in placings]
    ranked = [rank(few, Candidate(model, start, unplaced=True))[0] for model, start in models]
    ranked.sort(key=lambda pair: pair[0])
    fits = [coarse_fit(few, ranked[0][1])]
    alike = _ALIKE * fits[0].misfit.mean_square
    fits += [coarse_fit(few, candidate, pruned_above=alike) for _, candidate in ranked[1:_FITTED]]
    fits.sort(key=lambda fit: -fit.log_evidence)
    others = [fit for fit in fits[1:] if fit.misfit.mean_square < _ALIKE * fits[0].misfit.mean_square]
    return [fits[0], *(fit for fit in others if not fits[0].holds(fit.model, fit.point))]


def mended(fit: Fit) -> Fit:
    """A poor rigid fit with the failed elements, shape of gain or stray echoes that make it far better.

    The full fit would first distort every element to make up for them.
    """
    problem, count = fit.problem, len(unit_of(fit).nominal.bodies)
    # Each element gives about an equal share of the power, which bounds what a few failures can leave.
    is_within_reach = fit.misfit.least**2 < (_MOST_FAILURES + 1) / count and count <= MOST_TRIED
    while fit.misfit.least > ROUGH_FIT and len(unit_of(fit).changes) < _MOST_FAILURES:
        unit, failed = unit_of(fit), {change.body for change in unit_of(fit).changes}
        bodies = sorted(set(range(count)) - failed) if is_within_reach else []
        others = [unit.with_changes(unit.changes | {one}) for body in bodies for one in unit.nominal.failures_of(body)]
        start = {"shared_length": 0.0} if unit.nominal.is_measured else {}
        # Among a few elements, one that has failed draws the rigid fit off the others' places.
        trials = [
            replace(with_parts(fit, one, start=start), unplaced=count <= _FEW) for one in others if one.count(fit.model)
        ]
        ranked = [rank(problem, trial)[0] for trial in trials]
        candidates = [candidate for _, candidate in sorted(ranked, key=lambda pair: pair[0])[:_FITTED]]
        if fit.model.gain != SMOOTH and problem.is_wideband:
            candidates.append(with_parts(fit, SMOOTH))
        fits = [coarse_fit(problem, candidate, 5) for candidate in candidates]
        best = max(fits, key=lambda one: one.log_evidence, default=fit)
        if not best.misfit.value < _WORTH_A_FAILURE * fit.misfit.value:
            break
        fit = best
    # Stray echoes come last, since in one sweep a few of them can pass for any failure.
    is_wanted = fit.misfit.least > ROUGH_FIT and problem.options.allows(Strays.name)
    if not (is_wanted and (more := with_more_strays(fit)) and (strays := more.model.find(Strays))):
        return fit
    strongest = replace(more, model=more.model.with_(Strays(tuple(min(count, 1) for count in strays.counts))))
    best = max((coarse_fit(problem, one, 5) for one in (strongest, more)), key=lambda one: one.log_evidence)
    return best if fits_far_better(best, fit) else fit


def fits_far_better(one: Fit, other: Fit) -> bool:
    """Whether one rigid fit has far less misfit than the other.

    A wrong pose or gain can absorb some of a changed element's effect, so a small improvement proves nothing.
    """
    return one.misfit.most < _FAR_BETTER * other.misfit.value


def solved_band(problem: Problem) -> tuple[float, float]:
    """The lowest and highest frequency in Hz at which a field is needed."""
    frequency = np.concatenate([channel.frequency_hz for channel in problem.channels])
    return float(frequency.min()), float(frequency.max())
