"""Choose the poles and echoes: add the likeliest terms one by one, then drop those that the evidence does not need."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from forward.constants import RealArray
from invscat.estimate.resonances.fit import Fit, ViewModel, improved
from invscat.estimate.resonances.spectrum import Spectrum
from invscat.estimate.resonances.trials import (
    MOST_POLES,
    Start,
    Trials,
    all_ringing,
    bare_model,
    has_room,
    new_ringing,
    recentred,
    with_plain_background,
)
from invscat.estimate.resonances.vector_fitting import vector_fitted

Move = Callable[[Fit], Start | None]

_BRIEF_STEPS, _FULL_STEPS = 5, 25
# Gains in log evidence at which a fit stops.
_ROUGH_TOLERANCE, _FINE_TOLERANCE = 1.0, 0.1
# Where many terms are missing, the first few that are added may each lower the evidence.
_PATIENCE = 4
# A term whose loss costs this much log evidence is kept without trying others in its place.
_DECISIVE = 100.0
# The work after which no more terms are added, in steps of a small fit. It is counted, not timed, so that the answer
# is the same on any machine.
_BUDGET = 2500.0


class Search:
    """A search of some spectra for the fit with the highest evidence.

    Attributes:
        tried: The log evidence and the poles of every fit that was made.
    """

    def __init__(self, spectra: Sequence[Spectrum]) -> None:
        self.spectra, self.spent = spectra, 0.0
        self.tried: list[tuple[float, RealArray]] = []
        self._trials = Trials(spectra)
        self._bare = Fit(spectra, np.zeros((0, 2)), [bare_model(spectrum) for spectrum in spectra])

    def run(self, earlier: Fit | None = None) -> Fit:
        """The best of several paths. An `earlier` fit, to the same data weighted otherwise, starts one more."""
        pole, echoes, jumps = self._trials.new_pole, self._trials.new_echoes, self._trials.new_jumps
        moves = [pole, echoes, jumps, new_ringing, all_ringing]
        start = self._refitted(self._bare.poles, self._bare.models)
        fits = [self._grown(self._carried_over(earlier), moves)] if earlier else []
        fits.append(self.poles_alone())
        without_poles = self._grown(start, [echoes, jumps])
        fits += [self._grown(fits[-1], moves), without_poles, self._grown(start, [pole, echoes, jumps])]
        if models := recentred(without_poles):
            fits.append(self._grown(self._refitted(start.poles, models), [pole, echoes]))
        best = self._pruned(max(fits, key=_score))
        larger = self._grown(best, moves)
        return best if larger is best else self._pruned(larger)

    def poles_alone(self, most: int = MOST_POLES) -> Fit:
        """The best fit on a path that adds poles by plain least squares, which finds the strongest first."""
        fit, misses = with_plain_background(self._bare), 0.0
        best = self._refitted(self._bare.poles, self._bare.models)
        while misses < _PATIENCE and len(fit.poles) < most and any(map(has_room, fit.views)):
            starts = [(vector_fitted(fit, len(fit.poles) + 1), fit.models), self._trials.new_pole(fit)]
            trials = [Fit(self.spectra, *start) for start in filter(None, starts)]
            last, fit = fit, max((self._improved(one, 2 * _BRIEF_STEPS, plain=True) for one in trials), key=_score)
            freed = self._improved(fit, _BRIEF_STEPS)
            if _score(freed) > _score(best):
                best, misses = freed, 0
            else:
                # While the plain fit still gains, more poles may yet explain what the background now holds.
                misses += 0.5 if _score(fit) > _score(last) else 2
        return best

    def without_pole(self, fit: Fit, index: int) -> Fit:
        """The best fit near this one that lacks a pole, with or without another term in its place."""
        fewer = self._refitted(np.delete(fit.poles, index, axis=0), fit.models, 2 * _BRIEF_STEPS)
        if fewer.log_evidence < fit.log_evidence - _DECISIVE or self.spent > 1.5 * _BUDGET:
            return fewer
        moves = [self._trials.new_echoes, self._trials.new_jumps, new_ringing, all_ringing]
        return max([fewer, *self._additions(fewer, moves)], key=_score)

    def _grown(self, fit: Fit, moves: Sequence[Move]) -> Fit:
        """The best fit on a path that makes the likeliest move at each step."""
        best, misses = fit, 0
        while misses < _PATIENCE and self.spent < _BUDGET and (trials := list(self._additions(fit, moves))):
            fit = self._improved(max(trials, key=_score), _FULL_STEPS, _ROUGH_TOLERANCE / 2)
            best, misses = (fit, 0) if _score(fit) > _score(best) else (best, misses + 1)
        return best

    def _additions(self, fit: Fit, moves: Sequence[Move]) -> Iterator[Fit]:
        """Brief fits with one more term.

        A background that has grown to hold the missing terms hides them, so they are also sought with a plain one.
        """
        plain = with_plain_background(fit)
        for move in moves:
            if start := move(fit):
                yield self._refitted(*start, _BRIEF_STEPS)
            if (other := move(plain)) and not (start and _same_terms(start, other)):
                yield self._improved(self._improved(Fit(self.spectra, *other), 2, plain=True), _BRIEF_STEPS)

    def _pruned(self, fit: Fit) -> Fit:
        """The fit without the terms that lower its evidence."""
        for index in reversed(range(len(fit.poles))):
            if index < len(fit.poles):
                fit = max(fit, self.without_pole(fit, index), key=_score)
        for number in range(len(self.spectra)):
            for index in reversed(range(len(fit.models[number].echoes))):
                if self.spent < 1.5 * _BUDGET:
                    fit = max([fit, *self._with_less_of_echo(fit, number, index)], key=_score)
        return max(fit, self._improved(fit, _FULL_STEPS, _FINE_TOLERANCE), key=_score)

    def _with_less_of_echo(self, fit: Fit, number: int, index: int) -> Iterator[Fit]:
        model = fit.models[number]
        for simpler in [model.without_echo(index)] + [model.with_ringing(index, False)] * int(model.rings[index]):
            yield self._refitted(fit.poles, [*fit.models[:number], simpler, *fit.models[number + 1 :]], _BRIEF_STEPS)

    def _carried_over(self, earlier: Fit) -> Fit:
        models = []
        for model, spectrum in zip(earlier.models, self.spectra, strict=True):
            variance = np.pad(model.variance, (0, len(spectrum)), "edge")[: len(spectrum)]
            models.append(replace(model, variance=np.maximum(variance, spectrum.least_noise**2)))
        return self._pruned(self._refitted(earlier.poles, models))

    def _refitted(self, poles: RealArray, models: Sequence[ViewModel], steps: int = _FULL_STEPS) -> Fit:
        return self._improved(Fit(self.spectra, poles, models), steps)

    def _improved(self, fit: Fit, steps: int, tolerance: float = _ROUGH_TOLERANCE, plain: bool = False) -> Fit:
        fit, taken = improved(fit, steps, tolerance, plain)
        for view in fit.views:
            points, columns = len(view.spectrum), len(view.gradient) + len(view.amplitudes) + 4
            self.spent += (taken + 1) * (0.5 + points * (points + 6 * columns) * columns / 4e6)
        if fit.crowded_pole is None:
            self.tried.append((fit.log_evidence, fit.poles))
        if plain or fit.crowded_pole is None:
            return fit
        fewer = with_plain_background(Fit(self.spectra, np.delete(fit.poles, fit.crowded_pole, axis=0), fit.models))
        return self._improved(self._improved(fewer, _BRIEF_STEPS, plain=True), steps, tolerance)


def _score(fit: Fit) -> float:
    return fit.log_evidence


def _same_terms(one: Start, other: Start) -> bool:
    return np.array_equal(one[0], other[0]) and all(
        np.array_equal(first.echoes, second.echoes)
        and np.array_equal(first.rings, second.rings)
        and first.jumps_hz == second.jumps_hz
        for first, second in zip(one[1], other[1], strict=True)
    )
