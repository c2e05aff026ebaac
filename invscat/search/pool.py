"""The coarse fits that a search has made, and how a move adds to them."""

import logging
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile

import numpy as np

from invscat.inference.fit import Fit, aligned, coarse_fit, rank, with_evidence
from invscat.inference.objective import Objective
from invscat.model.model import Model
from invscat.model.moves import Candidate, Move
from invscat.model.part import Layout
from invscat.model.problem import Problem, batch_size
from invscat.model.tuning import (
    COARSE_ERROR,
    COSTLY_EVALUATION,
    EXPLAINED_WITHIN,
    NOT_NOISE_ABOVE,
    RANKING_BUDGET,
    ROUGH_FIT,
    SUPPORTED_WITHIN,
    VERY_COSTLY_EVALUATION,
    WORTH_REFINING,
)

_log = logging.getLogger(__name__)

_MANY_TRIALS = 100
# In residual power, over that of the fitted samples: more in all samples is overfitting, and more at one frequency is
# a resonance that the fit has missed. So many of those join the fitted samples, at a time and in all.
_OVERFITTED, _MISSED, _ADDED_AT_ONCE, _MOST_ADDED = 1.15, 2.0, 4, 12
# A fit that leaves less than this many times the leader's residual power in its own samples may yet lead.
_MAY_LEAD = 1.3


class Pool:
    """The coarse fits so far, best first, with one for each peak of each model.

    Attributes:
        family: The line of search that led to each fit.
        made: The moves that have been made from each.
    """

    def __init__(self, problem: Problem, is_ambiguous: Callable[[Fit], bool]) -> None:
        self.problem, self._is_ambiguous = problem, is_ambiguous
        self.fits: list[Fit] = []
        self.family: dict[Fit, str] = {}
        self.made: dict[Fit, set[str]] = {}
        self._is_explained: dict[Fit, bool] = {}
        self._costs: dict[Model, float] = {}
        # The samples that costly models are fitted to, and the frequencies that have been added to them.
        self._thinned, self._added = problem.thinned, list[int]()

    def make(self, move: Move, parent: str = "") -> None:
        """Rank the move's candidates, and fit the best. They join the `parent` family unless the move names another."""
        family = move.family or parent
        # Beside the regular family, a new one is only worth its turns if it does better than the one it came from.
        to_beat = self.least_residual(parent) if parent and family != parent else np.inf
        # First, so that what a dictionary costs does not count against the fits.
        proposed = move.candidates()
        allowed = self.problem.work + 2 * RANKING_BUDGET
        judge, candidates = self._ranked(move, proposed)
        if move.screened and len(candidates) > 2 * move.keep:
            judge, candidates = (
                self.problem.rough,
                self._screened(
                    candidates[: move.screened], move.screening_steps or move.steps, self._pruned_above(family)
                ),
            )
        for candidate in candidates[: move.keep]:
            if self.problem.work < allowed and not self._is_known(candidate):
                fit = self._fitted(candidate, move.steps, judge is self.problem, self._pruned_above(family))
                facts = (
                    self.problem.work / 1e3,
                    family,
                    move.name,
                    fit.label,
                    fit.misfit.mean_square**0.5,
                    fit.log_evidence,
                )
                _log.debug("%.0f %s %s: %s, residual %.3f, %.1f", *facts)
                self.keep(fit, family if fit.misfit.mean_square < to_beat else parent)
                is_promising = fit.misfit.mean_square < max(self._pruned_above(family), move.then_below)
                for following in move.then(fit) if move.then and is_promising else ():
                    self.make(following, family)

    def least_residual(self, family: str | None = None) -> float:
        """The least mean square residual of fits without nuisance parameters, in one family or in all."""
        own = (fit for fit in self.fits if family in (None, self.family[fit]) and not self.has_nuisance(fit))
        return min((fit.misfit.mean_square for fit in own), default=np.inf)

    def _ranked(self, move: Move, proposed: Iterable[Candidate]) -> tuple[Problem, list[Candidate]]:
        """The samples that they were judged on, which are fewer for many; and the best trials, best first."""
        candidates = [c for c in proposed if c.trials or not self._is_known(c)]
        trials, judge = sum(batch_size(c.trials) if c.trials else 1 for c in candidates), self.problem
        if trials > 3 and not any(candidate.unplaced for candidate in candidates):
            judge = self.problem.rough if trials > _MANY_TRIALS else self.problem.thinned
        most = (
            max(move.keep, move.screened) if len(candidates) < 4 else 1 + bool(move.screened and trials > _MANY_TRIALS)
        )
        ranked, allowed = [], self.problem.work + RANKING_BUDGET
        for candidate in takewhile(lambda _: self.problem.work < allowed, candidates):
            ranked += rank(judge, candidate, most)
        limit = rank(judge, move.to_beat)[0][0] if move.to_beat and ranked else np.inf
        return judge, [candidate for loss, candidate in sorted(ranked, key=lambda pair: pair[0]) if loss < limit]

    def _screened(self, candidates: list[Candidate], steps: int, pruned_above: float) -> list[Candidate]:
        """After a rough fit of each, best first."""
        rough = self.problem.rough
        brief = [
            coarse_fit(
                rough,
                aligned(rough, one),
                steps,
                pruned_above=pruned_above,
                rough=True,
                misfit=self._expected_misfit(one),
            )
            for one in candidates
        ]
        brief = sorted(
            (fit for fit in brief if fit.misfit.mean_square < pruned_above), key=lambda fit: -fit.log_evidence
        )
        if all(fit.model.is_built_up and fit.misfit.least > SUPPORTED_WITHIN for fit in brief):
            # While most of the echo is unexplained, the evidence would have the elements added one at a time.
            brief.sort(key=lambda fit: fit.misfit.mean_square)
        return [
            fit.candidate for n, fit in enumerate(brief) if not any(b.holds(fit.model, fit.point) for b in brief[:n])
        ]

    def outweighs_noise(self) -> bool:
        """Whether the data are surely not white, or the best fit so far takes more from them than it could of noise."""
        best, silence = self.fits[0], Objective(self.problem, Model(), {})
        if best.misfit.mean_square < 0.05:
            return True
        noise = with_evidence(silence, np.zeros(len(silence.names)))
        if noise.misfit.structured_share > NOT_NOISE_ABOVE:
            return True
        return with_evidence(best.objective, best.z).log_evidence > noise.log_evidence - 4

    def leaders(self, most: int, without_nuisance: bool = False, among: Sequence[Fit] = ()) -> list[Fit]:
        """The best fit of each layout, best first; if `without_nuisance`, of those that have none, if any."""
        best: dict[object, Fit] = {}
        fits = among or self.fits
        for fit in [fit for fit in fits if not (without_nuisance and self.has_nuisance(fit))] or fits:
            best.setdefault(fit.model.roles.get("layout"), fit)
        return list(best.values())[:most]

    def has_nuisance(self, fit: Fit) -> bool:
        """Whether a part could make almost any layout fit one sweep. Many angles test a layout whatever it does."""
        found = (part for part in fit.model.parts if part.name not in self.problem.options.stated_parts)
        return self.problem.is_swept and any(
            part.is_nuisance or fit.misfit.least > part.nuisance_above for part in found
        )

    def is_bare(self, fit: Fit) -> bool:
        """Whether it has neither nuisance parameters nor optional parts."""
        return not self.has_nuisance(fit) and not any(part.name for part in fit.model.parts)

    def has_support(self, fit: Fit) -> bool:
        """Whether it has no nuisance parameters, or else its layout also leads without them and holds most echo."""
        plain = self.leaders(1, without_nuisance=True)[0]
        is_same = plain.model.roles.get("layout") == fit.model.roles.get("layout") and fit.model.count != 1
        return not self.has_nuisance(fit) or (is_same and plain.misfit.least < SUPPORTED_WITHIN)

    def is_supported(self, fit: Fit) -> bool:
        """Whether its layout is probably right, even if it does not explain the echo."""
        return fit.misfit.least < SUPPORTED_WITHIN and self.has_support(fit)

    def has_low_prior(self, fit: Fit) -> bool:
        """Whether it has so many optional parts that a plainer fit of another layout may have been passed over."""
        bare, layout = fit.model.bare, fit.model.find(Layout)
        optional = len(fit.model.parts) - len(bare.parts) + any(part.is_nuisance for part in bare.parts)
        return self.problem.is_swept and optional + 2 * len(layout.missing if layout else ()) > 1

    def _fitted(self, candidate: Candidate, steps: int, is_aligned: bool, pruned_above: float) -> Fit:
        problem, thin = self.problem, self._thinned
        if thin is not problem and self._cost(candidate) > COSTLY_EVALUATION:
            if problem.is_imaged or self._cost(candidate) > VERY_COSTLY_EVALUATION:
                start = aligned(thin, candidate) if is_aligned else candidate
                fit = coarse_fit(
                    thin,
                    start,
                    steps,
                    pruned_above=pruned_above,
                    judged_on=problem,
                    misfit=self._expected_misfit(candidate),
                )
                return self._refitted(fit, steps) if self._was_overfitted(fit) else fit
            rough = coarse_fit(
                thin, aligned(thin, candidate) if is_aligned else candidate, steps, pruned_above=pruned_above
            )
            # One step on all the data gives a fit that compares with the others.
            return coarse_fit(problem, aligned(problem, rough.candidate), int(rough.misfit.mean_square < pruned_above))
        return coarse_fit(
            problem, candidate if is_aligned else aligned(problem, candidate), steps, pruned_above=pruned_above
        )

    def _expected_misfit(self, candidate: Candidate) -> float:
        """What a built-up layout on a shared line will leave, or else 0. Unless priors hold it, the line is shorted."""
        is_wired = any(part.is_shared for part in candidate.model.parts)
        if not (candidate.model.is_built_up and is_wired):
            return 0.0
        return min((fit.misfit.least for fit in self.fits if fit.model.is_built_up), default=1.0) / 2

    def _was_overfitted(self, fit: Fit) -> bool:
        """Whether a fit that may lead leaves much more in the other samples, as when they hold a sharp resonance."""
        residual = np.abs(fit.residuals[0]) ** 2
        fitted = residual[self._thinned.channels[0].rows].mean()
        if fit.model.is_built_up:
            least = min((other.misfit.mean_square for other in self.fits), default=np.inf)
            may_lead = fitted < min(_MAY_LEAD * least, SUPPORTED_WITHIN**2)
        else:
            may_lead = not self.fits or self.rank(fit, 2 * WORTH_REFINING) <= self.rank(self.fits[0])
        return bool(may_lead and fit.misfit.least > COARSE_ERROR / 2 and residual.mean() > _OVERFITTED * fitted)

    def _refitted(self, fit: Fit, steps: int) -> Fit:
        """Take a step on all samples; or refit a built-up layout with its worst frequencies, which later fits keep."""
        residual, column = np.abs(fit.residuals[0]) ** 2, self.problem.channels[0].grid.column
        rows, power = self._thinned.channels[0].rows, np.bincount(column, residual) / np.bincount(column)
        power[column[rows]] = 0
        missed = [n for n in np.argsort(-power)[:_ADDED_AT_ONCE].tolist() if power[n] > _MISSED * residual[rows].mean()]
        if not (missed and fit.model.is_built_up) or len(self._added) >= _MOST_ADDED:
            return coarse_fit(self.problem, fit.candidate, 1)
        self._added += missed
        self._thinned = self.problem.thinned_with(self._added)
        return coarse_fit(self._thinned, fit.candidate, steps, judged_on=self.problem)

    def _pruned_above(self, family: str) -> float:
        """The mean square residual of a fit that is far behind the best of its family that can be trusted."""
        own = [fit for fit in self.fits if self.family[fit] == family]
        if not own or self.lacks(own[0]):
            return np.inf
        misfit = self.leaders(1, not self.has_converged(), own)[0].misfit
        samples = sum(len(channel.data) * channel.parts for channel in self.problem.channels)
        chance = self.problem.misfit_samples / samples * misfit.mean_square
        return misfit.mean_square + 2 * (min(misfit.least**2, misfit.mean_square) + COARSE_ERROR**2 + chance)

    def _cost(self, candidate: Candidate) -> float:
        if candidate.model not in self._costs:
            thin = Objective(self.problem.thinned, candidate.model, candidate.start)
            thin.fields(thin.values(thin.locate(candidate.start)[None]))
            sizes = [sum(len(c.frequency_hz) for c in one.channels) for one in (self.problem, self.problem.thinned)]
            self._costs[candidate.model] = thin.cost * sizes[0] / sizes[1] + 0.2 * sizes[0]
        return self._costs[candidate.model]

    def _is_known(self, candidate: Candidate) -> bool:
        return any(fit.holds(candidate.model, candidate.start, slack=0.002, reach=0.2) for fit in self.fits)

    def keep(self, fit: Fit, family: str = "") -> None:
        """Add the fit, unless one as good has the same peak."""
        if not np.isfinite(fit.log_evidence):
            return
        alike = [
            other
            for other in self.fits
            if other.holds(fit.model, fit.point, reach=0.5) or fit.holds(other.model, other.point, reach=0.5)
        ]
        if all(fit.log_evidence > other.log_evidence for other in alike):
            # A fit that has hardly improved on another of its model has nothing new to offer.
            same = [other for other in alike if fit.misfit.mean_square > 0.8 * other.misfit.mean_square]
            peers = (other for other in self.fits if other.model == fit.model and self.family[other] == family)
            same += [other for other in peers if abs(fit.misfit.mean_square / other.misfit.mean_square - 1) < 0.03]
            self.family[fit] = family
            self.made[fit] = self.made[same[0]] if same else set()
            if any(self._is_explained.get(other) for other in same):
                self._is_explained[fit] = True
            self.fits = sorted([fit, *(other for other in self.fits if other not in alike)], key=self.rank)

    def rank(self, fit: Fit, margin: float = 0.0) -> tuple[int, float]:
        """A model that lacks a stated part is only a step on the way. So is a layout that is still being built up."""
        return self.lacks(fit) + fit.is_unfinished, -fit.log_evidence - margin

    def lacks(self, fit: Fit) -> int:
        """How many of the stated parts the fit has not."""
        return len(self.problem.options.stated_parts - {part.name for part in fit.model.parts})

    def explains(self, fit: Fit) -> bool:
        if self.lacks(fit) or fit.misfit.least > ROUGH_FIT:
            return False
        if fit.misfit.least > EXPLAINED_WITHIN and fit not in self._is_explained:
            # What is left may be the coarse solver's own error.
            objective = Objective(self.problem, fit.model, fit.point)
            is_rough = objective.correct(objective.locate(fit.point)) > 0.5 * fit.misfit.least
            corrected = coarse_fit(self.problem, fit.candidate, 2, corrected=True) if is_rough else fit
            self._is_explained[fit] = corrected.misfit.least < EXPLAINED_WITHIN
        return fit.misfit.least <= EXPLAINED_WITHIN or self._is_explained[fit]

    def has_converged(self) -> bool:
        best = self.fits[0]
        return self.explains(best) and self.has_support(best) and not self._is_ambiguous(best)
