"""Which covers get fitted: every peak that the search finds, against no cover and against noise."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from invscat.estimate.fit import Fit, aligned, by_evidence, mean_square, refine, screen, weigh
from invscat.estimate.model_error import error_modes
from invscat.estimate.objective import Objective
from invscat.estimate.patterns import contenders, has_phase, without_phase
from invscat.estimate.problem import Problem
from invscat.estimate.ring.requirements import kinds_of_ring, ring_problem
from invscat.estimate.ring.search import COVER, starts
from invscat.estimate.ring.target import Ring
from invscat.estimate.target import NOTHING, Candidate
from invscat.units import engineering

_STARTS = 10
_MOST_PEAKS = 6


def explore(problem: Problem) -> list[Fit]:
    """Every explanation that was weighed, best first."""
    problem = ring_problem(problem)
    magnitudes = without_phase(problem)
    rough = _distinct(fit for ring in kinds_of_ring(problem) for fit in _screen_magnitudes(magnitudes, ring))
    screened = rough
    if has_phase(problem):
        screened = _distinct(screen(problem, aligned(problem, fit.candidate), steps=12) for fit in rough[:10])
        if screened[0].misfit.least > max(0.15, 3 * rough[0].misfit.least):
            problem, screened = magnitudes, rough
    modes = error_modes(screened[0].objective, screened[0].z)
    peaks: list[Fit] = []
    for fit in by_evidence(refine(problem, fit.candidate, modes) for fit in contenders(screened, _MOST_PEAKS)):
        if not any(_is_within(peak, fit) or _is_within(fit, peak) for peak in peaks):
            peaks.append(fit)
    return by_evidence([*map(_named, peaks), refine(problem, NOTHING, modes)])


def _screen_magnitudes(problem: Problem, ring: Ring) -> list[Fit]:
    """Search at the lowest frequency, where the peaks are widest, and take the best of them on to all."""
    lowest = Problem(problem.channels[:1], problem.options)
    lowest.band_hz = problem.band_hz
    candidates = starts(problem, ring, _STARTS)
    if not set(COVER) & set(problem.options.priors):
        candidates += starts(problem, replace(ring, bare=True), 1)
    fits = _distinct(screen(lowest, candidate, steps=10) for candidate in candidates)
    if len(problem.channels) == 1:
        return fits
    return _distinct(screen(problem, fit.candidate, steps=10) for fit in fits[:8])


def _distinct(fits: Iterable[Fit]) -> list[Fit]:
    """Screened fits, best first, without those that ended on the same cover."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=mean_square):
        alike = (other for other in kept if other.target == fit.target)
        if not any(np.allclose(_cover(fit), _cover(other), rtol=0.03, atol=0) for other in alike):
            kept.append(fit)
    return kept


def _cover(fit: Fit) -> list[float]:
    return [fit.point.get(name, 0.0) for name in COVER]


def _is_within(peak: Fit, other: Fit) -> bool:
    """Whether `other` lies in the part of the posterior that `peak` stands for."""
    if peak.target != other.target:
        return False
    assert peak.covariance is not None
    cover = np.isin(peak.objective.names, COVER)
    offset = (other.z - peak.z)[cover]
    covariance = peak.covariance[np.ix_(cover, cover)] + 0.01**2 * np.eye(len(offset))
    return bool(offset @ np.linalg.solve(covariance, offset) < 9)


def _named(fit: Fit) -> Fit:
    """The fit with its cover in its label."""
    assert isinstance(fit.target, Ring)
    thickness, permittivity = _cover(fit)
    ring = replace(fit.target, cover=f"{engineering(thickness, 'm')} of permittivity {permittivity:.3g}")
    old = fit.objective
    return weigh(Objective(old.problem, Candidate(ring, old.response, old.start), old.modes), fit.z)
