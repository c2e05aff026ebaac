"""The search's queue: which moves could still beat the best fit, and their priorities. It knows no part by name."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import islice

from invscat.inference.fit import Fit
from invscat.model.moves import Effort, Fitted, Move
from invscat.model.problem import Problem
from invscat.model.tuning import (
    BEAM,
    BUILT_WITHIN,
    CLOSE_FIT,
    FINISHING_BUDGET,
    PATIENCE,
    ROUGH_FIT,
    SEARCH_BUDGET,
    TURN,
    VARIANTS_BUDGET,
    WORTH_VARYING,
)
from invscat.search.loop import Branch, best_first
from invscat.search.pool import Pool
from invscat.search.watch import Watch

# A promise is a move's chance of giving the answer divided by its cost, relative to a local move from a good layout.
_PROMISE = {Effort.LOCAL: 1.0, Effort.PARTS: 0.2, Effort.AFRESH: 0.03, Effort.WIDE: 0.04}
_BASIC = 2.5
# A layout that leaves much of the echo, or needs nuisance parameters to fit, or trails another family, is seldom right.
_UNSUPPORTED, _WITH_NUISANCE, _TRAILING = 0.15, 0.25, 0.1
# The least promise that is worth a move: while the echo is unexplained, when the evidence leaves the count uncertain,
# and when the data may merely be ambiguous.
_UNEXPLAINED, _UNCERTAIN, _AMBIGUOUS = 2e-4, 0.006, 0.025
# A move counts as progress if it leaves less than this share of its family's least residual power.
_PROGRESS = 0.75
# A family that progresses, and leaves less than this many times the least residual power of any, may yet overtake.
_CATCHING_UP = 3.0
# Variants seldom beat the best fit, so they come last. They have no least promise, since probabilities need them.
_LAST = 1e-6

Queue = Iterator[tuple[float, Branch[Move]]]


@dataclass(frozen=True)
class Source:
    """Starts of one kind, and their promise. With a promise of 1 or more they are tried even if no echo shows."""

    starts: Callable[[Problem], Iterable[Move]]
    promise: float


@dataclass(frozen=True)
class SearchSpace:
    """Where to start, where to go from a fit, and whether very different models may fit as well as a given one."""

    sources: Sequence[Source]
    moves: Callable[[Fitted, Effort], Iterable[Move]]
    is_ambiguous: Callable[[Fitted], bool]


class Search(Pool):
    """The fits so far, and the queue of moves still to make."""

    def __init__(self, problem: Problem, space: SearchSpace, watch: Watch | None = None) -> None:
        super().__init__(problem, space.is_ambiguous)
        self.watch = watch or Watch()
        self.space, self.budget = space, problem.work + SEARCH_BUDGET
        self._starts = [(one.promise, Branch("", one, _lazily(one.starts, problem))) for one in space.sources]
        self._moves = cache(lambda fit, effort: list(space.moves(fit, effort)))
        self._branches: dict[Hashable, Branch[Move]] = {}
        self._variants: dict[object, Branch[Move]] = {}
        self._made_once: set[str] = set()
        self._spent: defaultdict[Hashable, float] = defaultdict(float)
        # The least residual power, and the work done, when the search as a whole last made progress.
        self._record, self._record_work = float("inf"), problem.work

    def run(self, is_count_uncertain: bool = False, least_promise: float = 0.0) -> None:
        """Search, or go on searching.

        Args:
            is_count_uncertain: Whether the evidence leaves the count open, even if the best fit explains the echo.
            least_promise: If above zero, skip the moves with less promise, and the variants.
        """
        queue = partial(self._queue, is_count_uncertain, least_promise)
        try:
            for _ in best_first(queue, self._make, lambda: self.problem.work, self.budget, TURN, self._spent):
                if self.fits:
                    self.watch.report("searching", min(self.problem.work / self.budget, 1), self.fits[0].label)
                    self.watch.has_stopped |= self.watch.is_overdue
        except KeyboardInterrupt:
            if not (self.fits and self.watch.stops_on_interrupt) or self.watch.has_stopped:
                raise
            self.watch.has_stopped = True
        # The search is unfinished if the budget ran out before the best fit's neighbouring counts were tried.
        if self.problem.work >= self.budget and self.fits and not self._branch(self.fits[0], Effort.LOCAL).is_done:
            self.watch.has_stopped = True

    def _make(self, move: Move, branch: Branch[Move]) -> bool:
        """Make a move, and return whether its family made progress."""
        before = self.least_residual(branch.family)
        self.make(move, branch.family)
        after, least = self.least_residual(branch.family), self.least_residual()
        has_progressed = after < _PROGRESS * before < float("inf")
        is_catching_up = has_progressed and bool(branch.family) and after < _CATCHING_UP * least
        if least < _PROGRESS * self._record or is_catching_up:
            self._record, self._record_work = least, self.problem.work
        return has_progressed

    def _queue(self, is_count_uncertain: bool, least_promise: float) -> Queue:
        """The branches that are worth a move now, each with its promise."""
        first = [(promise, one) for promise, one in self._starts if promise >= 1 and not one.is_done]
        if not self.fits:
            yield from first or self._starts
        if not self.fits or self.watch.has_stopped:
            return
        best = self.fits[0]
        is_array = best.model.has_layout and best.model.count != 1
        if first and not (is_array and self.has_converged()):
            yield from first
        elif self.has_echo:
            least = max(self._least_promise(is_count_uncertain), least_promise)
            if least_promise <= _PROMISE[Effort.LOCAL]:
                yield (
                    _PROMISE[Effort.LOCAL] * (_WITH_NUISANCE if self.has_nuisance(best) else 1),
                    self._branch(best, Effort.LOCAL),
                )
            # An image tests a layout so well that no other family can beat a close fit that was built up from one.
            is_built = bool(self.family[best]) and self.problem.is_imaged
            is_open = not (is_built and best.misfit.least < CLOSE_FIT)
            # If the best fit's layout is probably right, a new start seldom helps.
            chance = _TRAILING if is_built and best.misfit.least < BUILT_WITHIN else 1.0
            chance /= 1 + 2 * self.is_supported(best)
            starts = [(promise * chance, branch) for promise, branch in (*self._starts, *self._fresh_designs())]
            is_stuck = self.problem.work > self._record_work + PATIENCE
            for promise, branch in self._last_tries(starts) if is_stuck else (*starts, *self._expansions()):
                if promise >= least and (is_open or branch.family == self.family[best]):
                    yield promise, branch
            yield from () if least_promise else self._close_variants()

    def _least_promise(self, is_count_uncertain: bool) -> float:
        """The promise below which moves are skipped; infinite when only the finishing moves remain."""
        best = self.fits[0]
        if self.problem.work > self.budget - FINISHING_BUDGET:
            return float("inf")
        if not self.has_support(best) or self.lacks(best):
            return _UNEXPLAINED
        if not self.explains(best):
            # The smaller the best fit's misfit, the less likely it is that anything beats it.
            return min(
                _UNEXPLAINED * max(2 * ROUGH_FIT / best.misfit.least, 1) ** 2,
                _UNCERTAIN if is_count_uncertain else _AMBIGUOUS,
            )
        if is_count_uncertain:
            return _UNCERTAIN
        return _AMBIGUOUS if self.space.is_ambiguous(best) or self.has_low_prior(best) else float("inf")

    def _last_tries(self, starts: Iterable[tuple[float, Branch[Move]]]) -> Queue:
        """Before giving up: a turn for each kind of start, the best fit's parts, and the closest fit's neighbours."""
        yield from ((promise, branch) for promise, branch in starts if branch.work < TURN)
        if not self.explains(self.fits[0]):
            yield _PROMISE[Effort.PARTS], self._branch(self.fits[0], Effort.PARTS)
            if (closest := min(self.fits, key=lambda fit: fit.misfit.mean_square)).model.is_built_up:
                yield _PROMISE[Effort.LOCAL], self._branch(closest, Effort.LOCAL)

    def _fresh_designs(self) -> Queue:
        """Starts that take the view and the rough size from the best plain fit."""
        for fit in islice((fit for fit in self.fits if self.is_bare(fit) and not self.family[fit]), 1):
            yield _PROMISE[Effort.AFRESH], self._branch(fit, Effort.AFRESH)

    def _expansions(self) -> Queue:
        """Moves from the best fit of each of a family's leading layouts, and from its best without optional parts."""
        least = min(fit.misfit.mean_square for fit in self.leaders(BEAM, without_nuisance=True))
        by_family: dict[tuple[str, bool], list[Fit]] = {}
        for fit in self.fits:
            by_family.setdefault((self.family[fit], self.has_nuisance(fit)), []).append(fit)
        for (_, has_nuisance), fits in by_family.items():
            if has_nuisance and fits[0] is not self.fits[0]:
                continue
            closest = min(fits, key=lambda fit: fit.misfit.mean_square)
            standing = _WITH_NUISANCE if has_nuisance else 1.0
            if closest.model.is_built_up and not self.explains(fits[0]):
                # Until most elements are there, one more may lower the residual and yet not pay for its parameters.
                yield standing / 4, self._branch(closest, Effort.LOCAL, True)
            bare = {fit.model.roles.get("layout"): fit for fit in reversed(fits) if self.is_bare(fit)}
            for rank, fit in enumerate(self.leaders(2 * BEAM, among=fits)):
                chance = standing * (1.0 if self.is_supported(fit) else _UNSUPPORTED)
                chance *= _TRAILING if self.family[fit] and closest.misfit.mean_square > least else 1.0
                is_growing = not rank and (fit.model.is_built_up or not self.family[fit])
                yield (standing if is_growing else chance / 2 / (1 + rank) ** 3), self._branch(fit, Effort.LOCAL)
                for parent in dict.fromkeys((bare.get(fit.model.roles.get("layout"), fit), fit)):
                    yield from self._with_effort(parent, chance, rank, is_best=parent is fit)

    def _with_effort(self, fit: Fit, chance: float, rank: int, is_best: bool) -> Queue:
        """A fit's part and wide moves. Basic ones reach lower ranks, as a missing part can demote the right layout."""
        for effort in (Effort.PARTS, Effort.WIDE):
            # The most that a part could gain is the residual above the noise.
            if effort is Effort.WIDE or not self.explains(fit):
                power = 1 if effort is Effort.PARTS else 3
                yield _BASIC * _PROMISE[effort] * chance / (1 + rank) ** power, self._branch(fit, effort, True)
            # A wrong part on the best fit could hide the right one, so its plain fit is offered every part too.
            if (is_best or (effort is Effort.PARTS and not rank)) and not self.explains(fit):
                # Try every part on a well-supported leading layout before trying any on the alternatives.
                is_favourite = effort is Effort.PARTS and not rank and self.is_supported(fit)
                yield _BASIC**is_favourite * _PROMISE[effort] * chance / (1 + rank) ** 3, self._branch(fit, effort)

    def _close_variants(self) -> Queue:
        """Variants of the leading layouts that may fit as well, since each adds to its count's probability."""
        best = self.fits[0]
        close = [fit for fit in self.leaders(BEAM) if fit.log_evidence > best.log_evidence - WORTH_VARYING]
        # Other elements in the same layout may yet overtake the best, with another load.
        others = (fit for fit in self.fits if type(fit.model.element) is not type(best.model.element))
        close += [
            fit
            for fit in islice(others, int(bool(best.model.element.name)))
            if fit.log_evidence > best.log_evidence - 2 * WORTH_VARYING and fit.model.has_termination
        ]
        work = sum(branch.work for branch in self._variants.values())
        for rank, fit in enumerate(close):
            if (branch := self._variants.get(_scene(fit))) is None or not (branch.work or branch.is_done):
                branch = self._variants[_scene(fit)] = self._branch(fit, Effort.VARIANTS)
            if (work if rank else max(branch.work, work / 2)) < VARIANTS_BUDGET:
                yield _LAST / (1 + rank), branch

    def _branch(self, fit: Fit, effort: Effort, only_basic: bool = False) -> Branch[Move]:
        """The branch of a fit's moves at that effort, created at first use."""
        if (key := (fit, effort, only_basic)) not in self._branches:
            # Wide moves take turns with local ones, which would otherwise keep refining a wrong layout.
            account = self.family[fit], Effort.LOCAL if effort is Effort.PARTS else effort
            self._branches[key] = Branch(self.family[fit], account, self._new_moves(fit, effort, only_basic))
        return self._branches[key]

    def _new_moves(self, fit: Fit, effort: Effort, only_basic: bool) -> Iterator[Move]:
        """The fit's moves that have not been made yet."""
        for move in self._moves(fit, effort):
            made, key = (self._made_once, move.name) if move.once else (self.made[fit], f"{effort.name} {move.name}")
            if key not in made and (move.is_basic or not only_basic):
                made.add(key)
                yield move

    @cached_property
    def has_echo(self) -> bool:
        """Whether there is more than noise, as the first starts show."""
        return self.outweighs_noise()


def _lazily(starts: Callable[[Problem], Iterable[Move]], problem: Problem) -> Iterator[Move]:
    yield from starts(problem)


def _scene(fit: Fit) -> object:
    """A key that a model shares with its variants: its layout, kind of element and optional parts."""
    layout = fit.model.count if fit.model.is_built_up else fit.model.roles.get("layout")
    return layout, type(fit.model.element), *(part.name for part in fit.model.parts if part.name)
