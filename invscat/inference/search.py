"""One search for every geometry: propose, fit briefly, and let the best fits offer their moves."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import islice, takewhile

import numpy as np

from invscat.inference.fit import Fit, aligned, coarse_fit, rank, with_evidence
from invscat.inference.objective import Objective
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move
from invscat.model.part import Part
from invscat.model.problem import Problem, batch_size
from invscat.model.tuning import (
    BEAM,
    COARSE_ERROR,
    COSTLY_EVALUATION,
    EXPLAINED_WITHIN,
    ROUGH_FIT,
    SEARCH_BUDGET,
    SUPPORTED_WITHIN,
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
        self._started: set[object] = set()
        self._costs: dict[Model, float] = {}
        self._scans: set[str] = set()
        self._limit = problem.work + SEARCH_BUDGET

    def run(self) -> None:
        """Effort grows only while the best fit leaves more than noise, and the budget lasts.

        A flexible part can make almost any layout fit one sweep, so layouts are first compared without those.
        """
        self.start(Effort.LOCAL)
        if not self.fits or not self.has_echo():
            return
        self.pursue(Effort.LOCAL, 1, rigid=True)
        if self._leaders(1, rigid=True)[0].misfit.least < SUPPORTED_WITHIN and not self.space.is_ambiguous(
            self.fits[0]
        ):
            self.pursue(Effort.PARTS, 1, rigid=True)
        if not self._is_settled() and self.problem.is_narrow:
            self._scan_bare()
        if not self._is_settled():
            self.start(Effort.PARTS)
            self.pursue(Effort.LOCAL, 1, rigid=True)
        if not self._explains(self._leaders(1, rigid=True)[0]):
            self._start_afresh()
        if not self._is_settled():
            if not self._explains(self.fits[0]) or not self._has_rigid_support(self.fits[0]):
                with self._spending(0.3):
                    self._broaden()
            self.pursue(Effort.PARTS, 1, rigid=True)
        if not self._is_settled() and self._has_rigid_support(self.fits[0]):
            self.pursue(Effort.PARTS, 1)
        if not self._is_settled():
            # A flexible fit may have found the layout, and its cheap moves lead back to plain elements.
            self.pursue(Effort.LOCAL, 1)
        if not self._is_settled():
            self._scan_bare()
        if not self._is_settled():
            with self._spending(0.55):
                self._expand(self._leaders(1, rigid=True)[0], Effort.WIDE)
                self.pursue(Effort.WIDE, BEAM, rigid=True)
            self.pursue(Effort.WIDE, 1)
        if not self._explains(self.fits[0]) and self.fits[0].misfit.least > ROUGH_FIT / 2:
            self.start(Effort.WIDE)
            self.pursue(Effort.WIDE, BEAM)
        if self._is_contrived(self.fits[0]):
            self._challenge()
        self._vary()

    def _start_afresh(self) -> None:
        """Other kinds of target get a search of their own, which goes on only if it leaves less than this one."""
        before, leaders, own = self.problem.work, self._leaders(BEAM, rigid=True), Search(self.problem, self.space)
        for move in self.space.moves(next(filter(self._is_bare, self.fits), leaders[0]), Effort.AFRESH):
            if not (own.fits and own._is_settled()):
                own.make(move)
        least = min(fit.misfit.mean_square for fit in leaders)
        if any(fit.misfit.mean_square < least or self.lacks(leaders[0]) for fit in own.fits):
            own._limit = self.problem.work + SEARCH_BUDGET
            own.pursue(Effort.PARTS, 2, rigid=True)
        for fit in own.fits:
            self._keep(fit)
            self._made[fit] = own._made[fit]
        self._scans |= own._scans
        self._limit += (self.problem.work - before) / 2

    def _scan_bare(self) -> None:
        """A bare array is likelier than any with parts, so its wide search is made once, whatever those have cost."""
        bare = next((fit for fit in self.fits if self._is_bare(fit) and fit.model.count != 1), None)
        if bare is None or any(name.startswith("coupled") for name in self._scans):
            return
        before = self.problem.work
        self._make_basic(bare, Effort.WIDE)
        self._limit += self.problem.work - before
        self.pursue(Effort.LOCAL, 1, rigid=True)

    def _make_basic(self, fit: Fit, effort: Effort) -> None:
        for move in self.space.moves(fit, effort):
            if move.is_basic:
                self._make_once(fit, effort, move)

    def _make_once(self, fit: Fit, effort: Effort, move: Move) -> bool:
        """Return whether the move was new. A basic wide one finds the same from any fit."""
        is_scan = move.once
        if (effort, move.name) in self._made[fit] or (is_scan and move.name in self._scans):
            return False
        self._made[fit].add((effort, move.name))
        self._scans |= {move.name} if is_scan else set()
        self.make(move)
        return True

    def _is_contrived(self, fit: Fit) -> bool:
        """Whether the fit is so unlikely beforehand that a plainer one of another layout may have been passed over."""
        bare, layout = fit.model.bare, fit.model.roles.get("layout")
        oddities = (
            len(fit.model.parts) - len(bare.parts) + self._is_flexible(bare) + 2 * len(getattr(layout, "missing", ()))
        )
        return oddities > 1 and self.problem.is_swept

    def _challenge(self) -> None:
        """Give other layouts their parts too, although the best fit may explain the echo."""
        self._limit = max(self._limit, self.problem.work + SEARCH_BUDGET / 3)
        self.start(Effort.PARTS, until_settled=False)
        self._broaden()
        self.pursue(Effort.PARTS, 1)

    def _broaden(self) -> None:
        """A missing part can put the right layout behind several wrong ones, so the common parts are tried on each."""
        layouts: dict[Part | None, Fit] = {}
        for fit in self.fits:
            layout = fit.model.roles.get("layout")
            if not self._is_flexible(fit.model) and fit.model.count != 1 and not getattr(layout, "missing", ()):
                layouts.setdefault(layout, fit)
        bare = {fit.model.roles.get("layout"): fit for fit in reversed(self.fits) if self._is_bare(fit)}
        for layout, fit in islice(layouts.items(), 2 * BEAM):
            for start in dict.fromkeys((bare.get(layout, fit), fit)):
                if self._can_afford():
                    self._make_basic(start, Effort.PARTS)
            if self._is_settled() and not self._is_contrived(self.fits[0]):
                return

    def go_on(self) -> None:
        """Continue from the fits so far, with some more budget."""
        self._limit = self.problem.work + SEARCH_BUDGET / 4
        self.pursue(Effort.PARTS, 1)
        self._vary()

    def start(self, effort: Effort, until_settled: bool = True) -> None:
        """Fit the starts of that effort, until an array among them leaves no doubt."""
        for number, move in enumerate(self.space.starts(self.problem, effort) if effort not in self._started else ()):
            if (effort, number) in self._started:
                continue
            self._started.add((effort, number))
            if not self._can_afford():
                return
            self.make(move)
            is_array = bool(self.fits) and "layout" in self.fits[0].model.roles and self.fits[0].model.count != 1
            if until_settled and is_array and self._is_settled():
                return
        self._started.add(effort)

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
        if judge is not self.problem and sum(batch_size(c.trials) for c in candidates if c.trials) > 100:
            judge = self.problem.rough
        most = max(move.keep, move.screened) if len(candidates) < 4 else 1 + bool(move.screened)
        ranked, allowed = [], self.problem.work + SEARCH_BUDGET / 5
        for candidate in takewhile(lambda _: self.problem.work < allowed, candidates):
            ranked += rank(judge, candidate, most)
        ranked.sort(key=lambda pair: pair[0])
        limit = rank(judge, move.to_beat)[0][0] if move.to_beat and ranked else np.inf
        ranked = [pair for pair in ranked if pair[0] < limit]
        if move.screened and len(ranked) > move.keep:
            judge = self.problem.rough
            starts = (aligned(judge, candidate) for _, candidate in ranked[: move.screened])
            brief = [coarse_fit(judge, start, move.steps, rough=True) for start in starts]
            brief.sort(key=lambda fit: -fit.log_evidence)
            ranked = [
                (0.0, fit.candidate)
                for n, fit in enumerate(brief)
                if not any(b.holds(fit.model, fit.point) for b in brief[:n])
            ]
        for _, candidate in ranked[: move.keep]:
            if self.problem.work < allowed + SEARCH_BUDGET / 5 and not self._is_known(candidate):
                fit = self._fitted(candidate, move.steps, judge is self.problem)
                _log.debug(
                    "%.0f %s: %s, misfit %.3f, %.1f",
                    self.problem.work / 1e3,
                    move.name,
                    fit.label,
                    fit.misfit.value,
                    fit.log_evidence,
                )
                self._keep(fit)
                is_promising = fit.misfit.mean_square < self._hopeless_above()
                for following in move.then(fit) if move.then and is_promising else ():
                    self.make(following)

    def _leaders(self, most: int, rigid: bool = False) -> list[Fit]:
        """The best fit of each layout, best first; if `rigid`, among those without flexible parts, if any."""
        best: dict[object, Fit] = {}
        for fit in [fit for fit in self.fits if not (rigid and self._is_flexible(fit.model))] or self.fits:
            best.setdefault(fit.model.roles.get("layout"), fit)
        return list(best.values())[:most]

    def _is_flexible(self, model: Model) -> bool:
        """Views from many angles test a layout whatever the gain does."""
        is_swept = self.problem.is_swept
        stated = self.problem.options.stated_parts
        return is_swept and any(part.is_flexible and part.name not in stated for part in model.parts)

    def _is_bare(self, fit: Fit) -> bool:
        return not self._is_flexible(fit.model) and not any(part.name for part in fit.model.parts)

    def _has_rigid_support(self, fit: Fit) -> bool:
        """Whether the fit's layout also leads without flexible parts, and then holds most of the echo."""
        rigid = self._leaders(1, rigid=True)[0]
        is_same = rigid.model.roles.get("layout") == fit.model.roles.get("layout") and fit.model.count != 1
        return not self._is_flexible(fit.model) or (is_same and rigid.misfit.least < SUPPORTED_WITHIN)

    @contextmanager
    def _spending(self, share: float) -> Iterator[None]:
        """Keep the rest of what is left of the budget for later."""
        limit = self._limit
        self._limit -= (1 - share) * max(limit - self.problem.work, 0)
        yield
        self._limit = limit

    def _fitted(self, candidate: Candidate, steps: int, is_aligned: bool) -> Fit:
        problem, thin, hopeless = self.problem, self.problem.thinned, self._hopeless_above()
        if thin is not problem and self._cost(candidate) > COSTLY_EVALUATION:
            rough = coarse_fit(
                thin, aligned(thin, candidate) if is_aligned else candidate, steps, hopeless_above=hopeless
            )
            # One step on all the data gives a fit that compares with the others.
            return coarse_fit(problem, aligned(problem, rough.candidate), int(rough.misfit.mean_square < hopeless))
        return coarse_fit(
            problem, candidate if is_aligned else aligned(problem, candidate), steps, hopeless_above=hopeless
        )

    def _hopeless_above(self) -> float:
        """The mean square residual of a fit that is far behind the best that can be trusted."""
        if not self.fits or self.lacks(self.fits[0]):
            return np.inf
        misfit, samples = (
            self._leaders(1, rigid=not self._is_settled())[0].misfit,
            sum(len(channel.data) * channel.parts for channel in self.problem.channels),
        )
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

    def _keep(self, fit: Fit) -> None:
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
            same += [
                o
                for o in self.fits
                if o.model == fit.model and abs(fit.misfit.mean_square / o.misfit.mean_square - 1) < 0.03
            ]
            self._made[fit] = self._made[same[0]] if same else set()
            if any(self._is_explained.get(other) for other in same):
                self._is_explained[fit] = True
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
        best = self.fits[0]
        return self._explains(best) and self._has_rigid_support(best) and not self.space.is_ambiguous(best)

    def _expand(self, fit: Fit, effort: Effort) -> bool:
        """Make the fit's moves of that effort, and return whether it had any. A much better fit cuts them short."""
        made, rigid = self._made[fit], not self._is_flexible(fit.model)
        if effort in made:
            return False
        leader = self._leaders(1, rigid)[0]
        for move in self.space.moves(fit, effort):
            if not self._can_afford() or not self._make_once(fit, effort, move):
                continue
            best = self._leaders(1, rigid)[0]
            is_much_better = best.misfit.mean_square < 0.8 * leader.misfit.mean_square and effort is not Effort.VARIANTS
            if is_much_better and (
                effort is Effort.LOCAL or self._explains(best) or best.misfit.value < 0.4 * leader.misfit.value
            ):
                return True
        made.add(effort)
        return True

    def pursue(self, effort: Effort, layouts: int, rigid: bool = False) -> None:
        """Expand the best fit of each of the first `layouts`, with the least effort that is new, up to `effort`."""
        while self._can_afford():
            leaders = self._leaders(layouts, rigid)
            if self._expand(leaders[0], Effort.LOCAL):
                continue
            if self._explains(leaders[0]) or self._is_settled():
                return
            if not any(self._expand(fit, Effort(level)) for level in range(effort + 1) for fit in leaders):
                return

    def _vary(self) -> None:
        """Try the leading layouts with whatever else may fit as well, since each adds to its count's probability."""
        self._limit = self.problem.work + SEARCH_BUDGET / 4
        varied: set[object] = set()
        while self._can_afford() and len(varied) <= BEAM:
            best = self.fits[0]
            close = [fit for fit in self._leaders(BEAM) if fit.log_evidence > best.log_evidence - WORTH_VARYING]
            # Other elements in the same layout may yet overtake the best, with another load.
            others = (fit for fit in self.fits if type(fit.model.element) is not type(best.model.element))
            close += [
                fit
                for fit in islice(others, 1)
                if fit.log_evidence > best.log_evidence - 2 * WORTH_VARYING
                and "termination" in fit.model.roles
                and best.model.element.name
            ]
            new = next((fit for fit in close if _scene(fit) not in varied), None)
            if new is None:
                return
            if not (new is self.fits[0] and self._expand(new, Effort.LOCAL)):
                varied.add(_scene(new))
                self._expand(new, Effort.VARIANTS)


def _scene(fit: Fit) -> object:
    """What a model's variants have in common."""
    return fit.model.roles.get("layout"), type(fit.model.element), *(part.name for part in fit.model.parts if part.name)
