"""One search for every geometry: propose, fit briefly, and let the best fits offer their moves."""

import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from invscat.inference.fit import Fit, aligned, coarse_fit, rank, with_evidence
from invscat.inference.objective import Objective
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move
from invscat.model.problem import Problem, batch_size
from invscat.model.tuning import (
    BEAM,
    COSTLY_EVALUATION,
    EXPLAINED_WITHIN,
    ROUGH_FIT,
    SEARCH_BUDGET,
    WORTH_REFINING,
    WORTH_VARYING,
)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SearchSpace:
    """Where to start, where to go from a fit, and whether very different models may fit as well as a given one."""

    starts: Callable[[Problem, Effort], Iterable[Move]]
    moves: Callable[[Fitted, Effort], Iterable[Move]]
    is_ambiguous: Callable[[Fitted], bool]


class Search:
    """The coarse fits so far, best first, with one for each peak of each model."""

    def __init__(self, problem: Problem, space: SearchSpace) -> None:
        self.problem, self.space = problem, space
        self.fits: list[Fit] = []
        self._made: dict[Fit, set[object]] = {}
        self._is_explained: dict[Fit, bool] = {}
        self._costs: dict[Model, float] = {}
        self._limit = problem.work + SEARCH_BUDGET

    def run(self) -> None:
        """Effort grows only while the best fit leaves more than noise, and the budget lasts."""
        self.start(Effort.LOCAL)
        if not self.fits or not self.has_echo():
            return
        self.pursue(Effort.PARTS, 1)
        if self._is_settled():
            return self._vary()
        self.start(Effort.PARTS)
        if self._explains(self.fits[0]):
            self._expand(self.fits[0], Effort.WIDE)
        self.pursue(Effort.WIDE, 1)
        if not self._explains(self.fits[0]):
            self.pursue(Effort.PARTS, BEAM)
        if not self._explains(self.fits[0]) and self.fits[0].misfit.least > ROUGH_FIT / 2:
            self.start(Effort.WIDE)
            self.pursue(Effort.WIDE, BEAM)
        return self._vary()

    def go_on(self) -> None:
        """Continue from the fits so far, with some more budget."""
        self._limit = self.problem.work + SEARCH_BUDGET / 4
        self.pursue(Effort.PARTS, 1)
        self._vary()

    def start(self, effort: Effort) -> None:
        """Fit the starts of that effort."""
        for move in self.space.starts(self.problem, effort):
            if self._can_afford():
                self.make(move)

    def has_echo(self) -> bool:
        """Whether the best fit so far takes more from the data than fitting noise could."""
        best, silence = self.fits[0], Objective(self.problem, Model(), {})
        if best.misfit.mean_square < 0.05:
            return True
        noise = with_evidence(silence, np.zeros(len(silence.names)))
        return with_evidence(best.objective, best.z).log_evidence > noise.log_evidence - 4

    def make(self, move: Move) -> None:
        """Rank the move's candidates, and fit the best."""
        candidates = [c for c in move.candidates() if c.trials or not self._is_known(c)]
        many = len(candidates) > 3 or any(c.trials and batch_size(c.trials) > 3 for c in candidates)
        judge = self.problem.thinned if many and not any(c.unplaced for c in candidates) else self.problem
        most = move.keep if len(candidates) < 4 else 1
        ranked = sorted((pair for c in candidates for pair in rank(judge, c, most)), key=lambda pair: pair[0])
        for loss, candidate in ranked[: move.keep]:
            if np.isfinite(loss):
                fit = self._fitted(candidate, move.steps, judge is self.problem)
                _log.debug("%s: %s, misfit %.3f, %.1f", move.name, fit.label, fit.misfit.value, fit.log_evidence)
                self._keep(fit)

    def layouts(self) -> Iterator[Fit]:
        """The best fit of each layout, best first."""
        seen = set()
        for fit in self.fits:
            if (key := (fit.model.roles.get("layout"), fit.model.count)) not in seen:
                seen.add(key)
                yield fit

    def _fitted(self, candidate: Candidate, steps: int, is_aligned: bool) -> Fit:
        problem, thin = self.problem, self.problem.thinned
        if thin is not problem and self._cost(candidate) > COSTLY_EVALUATION:
            rough = coarse_fit(thin, aligned(thin, candidate) if is_aligned else candidate, steps)
            # One step on all the data gives a fit that compares with the others.
            return coarse_fit(problem, aligned(problem, rough.candidate), 0 if self._is_hopeless(rough) else 1)
        return coarse_fit(problem, candidate if is_aligned else aligned(problem, candidate), steps)

    def _is_hopeless(self, rough: Fit) -> bool:
        return bool(self.fits) and rough.misfit.mean_square > 2 * self.fits[0].misfit.mean_square

    def _cost(self, candidate: Candidate) -> float:
        if candidate.model not in self._costs:
            thin = Objective(self.problem.thinned, candidate.model, candidate.start)
            thin.fields(thin.values(thin.locate(candidate.start)[None]))
            sizes = [sum(len(c.frequency_hz) for c in one.channels) for one in (self.problem, self.problem.thinned)]
            self._costs[candidate.model] = thin.cost * sizes[0] / sizes[1] + 0.2 * sizes[0]
        return self._costs[candidate.model]

    def _is_known(self, candidate: Candidate) -> bool:
        return any(fit.holds(candidate.model, candidate.start, slack=0.002) for fit in self.fits)

    def _keep(self, fit: Fit) -> None:
        if not np.isfinite(fit.log_evidence):
            return
        alike = [other for other in self.fits if other.holds(fit.model, fit.point) or fit.holds(other.model, other.point)]
        if all(fit.log_evidence > other.log_evidence for other in alike):
            # A fit that has hardly improved has nothing new to offer.
            same = [other for other in alike if fit.misfit.mean_square > 0.8 * other.misfit.mean_square]
            self._made[fit] = set().union(*(self._made[other] for other in same))
            self._is_explained |= {fit: True for other in same if self._is_explained.get(other)}
            self.fits = sorted([fit, *(other for other in self.fits if other not in alike)], key=self._rank)

    def _rank(self, fit: Fit) -> tuple[int, float]:
        """Models that lack a stated part are only steps on the way."""
        return self.lacks(fit), -fit.log_evidence

    def lacks(self, fit: Fit) -> int:
        """How many of the stated parts the fit has not."""
        return len(self.problem.options.stated_parts - {part.name for part in fit.model.parts})

    def _can_afford(self) -> bool:
        return self.problem.work < self._limit

    def _explains(self, fit: Fit) -> bool:
        if self.lacks(fit) or fit.misfit.least > ROUGH_FIT:
            return False
        if fit.misfit.least > EXPLAINED_WITHIN and fit not in self._is_explained:
            # What is left may be the coarse solver's own error.
            objective = Objective(self.problem, fit.model, fit.point)
            is_rough = objective.correct(objective.locate(fit.point)) > 0.5 * fit.misfit.least
            corrected = coarse_fit(self.problem, fit.candidate, 2, corrected=True) if is_rough else fit
            self._is_explained[fit] = corrected.misfit.least < EXPLAINED_WITHIN
        return fit.misfit.least <= EXPLAINED_WITHIN or self._is_explained[fit]

    def _is_settled(self) -> bool:
        return self._explains(self.fits[0]) and not self.space.is_ambiguous(self.fits[0])

    def _expand(self, fit: Fit, effort: Effort) -> bool:
        """Make the fit's moves of that effort, and return whether it had any left. A much better fit cuts them short."""
        made, leader = self._made[fit], self.fits[0]
        if effort in made:
            return False
        for move in self.space.moves(fit, effort):
            if (effort, move.name) not in made and (self._can_afford() or effort is Effort.VARIANTS):
                made.add((effort, move.name))
                self.make(move)
                best = self.fits[0]
                if best is not leader and effort is not Effort.VARIANTS and best.misfit.mean_square < 0.8 * leader.misfit.mean_square:
                    if effort is Effort.LOCAL or self._explains(best):
                        return True
        made.add(effort)
        return True

    def pursue(self, effort: Effort, layouts: int) -> None:
        """Expand the best fit of each of the first `layouts`, with the least effort that is new, up to `effort`."""
        while self._can_afford():
            if self._expand(self.fits[0], Effort.LOCAL):
                continue
            if self._explains(self.fits[0]):
                return
            leaders = [fit for fit, _ in zip(self.layouts(), range(layouts), strict=False)]
            if not any(self._expand(fit, Effort(level)) for level in range(effort + 1) for fit in leaders):
                return

    def _vary(self) -> None:
        """Try the leading layouts with whatever else may fit as well, since each adds to its count's probability."""
        varied: list[Fit] = []
        for _ in range(BEAM + 1):
            self._limit = max(self._limit, self.problem.work + SEARCH_BUDGET / 10)
            self._expand(self.fits[0], Effort.LOCAL)
            close = [fit for fit in self.layouts() if fit.log_evidence > self.fits[0].log_evidence - WORTH_VARYING]
            new = [
                fit
                for fit in close[:BEAM]
                if all(fit.model.roles.get("layout") != old.model.roles.get("layout") or fit.log_evidence > old.log_evidence + WORTH_REFINING / 2 for old in varied)
            ]
            if not new or (varied and self._cost(new[0].candidate) > 4 * COSTLY_EVALUATION):
                return
            varied.append(new[0])
            self._expand(new[0], Effort.VARIANTS)
