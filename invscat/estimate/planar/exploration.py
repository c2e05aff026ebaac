"""Which grids get fitted: the search's leads, their neighbours, the same as dipoles, and solids."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from invscat.estimate.fit import Fit, aligned, by_evidence, mean_square, rank, refine, screen, weigh
from invscat.estimate.instrument import UNKNOWN_RESPONSES
from invscat.estimate.patterns import FREE_GAIN, contenders, has_phase, without_phase
from invscat.estimate.planar import moves, views
from invscat.estimate.planar.flaws import grid_error_modes
from invscat.estimate.planar.search import FARTHEST_OFFSET_WAVELENGTHS, Lead, centred, first_envelopes, scan
from invscat.estimate.planar.targets import CENTRE, MOST_COUPLED, Dipoles, Grid, grid_of
from invscat.estimate.planar.views import SPACINGS
from invscat.estimate.problem import Problem, batch
from invscat.estimate.target import NOTHING, Candidate

_FIRST_LEADS = 5
_SMALL_WAVELENGTHS = 8
_MOST_CLIMBS = 6
_MOST_WEIGHED = 10


def explore(problem: Problem) -> list[Fit]:
    """Every explanation that was weighed, best first."""
    problem = views.planar_problem(problem)
    explorer = Explorer(problem)
    explorer.screen_grids()
    if has_phase(problem) and explorer.best.misfit.least > 0.3:
        fallback = Explorer(without_phase(problem))
        fallback.screen_grids()
        explorer.adopt(fallback.best)
        if fallback.has_echo() and explorer.best.misfit.least > max(0.3, 3 * fallback.best.misfit.least):
            explorer = fallback
    return explorer.weigh()


class Explorer:
    """The screened fits so far, best first, one for each geometry and kind of element."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.seen = problem, views.seen_axes(problem)
        self.response = UNKNOWN_RESPONSES[0] if any(c.is_wideband for c in problem.channels) else FREE_GAIN
        self.fits: list[Fit] = []
        self._climbed: list[Fit] = []

    @property
    def best(self) -> Fit:
        """The screened fit with the least residual."""
        return self.fits[0]

    def screen_grids(self) -> None:
        """Search, fit the leads, and improve on them."""
        leads = [scan(self.problem, axis, first_envelopes(self.problem, axis)) for axis in (0, 1)]
        self._screen_leads(leads, _FIRST_LEADS)
        # In noise, the many wide grids outscore a small one by chance.
        widest = _SMALL_WAVELENGTHS * self.problem.shortest_wavelength
        self._screen_leads([[lead for lead in line if lead.count * lead.spacing_m < widest] for line in leads], 2)
        self._try_element(self.best, replace(grid_of(self.best), polarized=True))
        if not (self.seen and self.has_echo()):
            return
        for _ in range(3):
            before = mean_square(self.best)
            for axis in self.seen:
                self._search_again(axis)
            if mean_square(self.best) > 0.8 * before:
                break
        self._climb(Grid)
        self._screen_dipoles()

    def adopt(self, other: Fit) -> None:
        """Try the geometry that another explorer found."""
        self._try(self._placed(other.candidate))

    def has_echo(self) -> bool:
        """Whether the best fit so far takes more from the data than fitting noise could."""
        silence = screen(self.problem, NOTHING)
        echo, noise = (weigh(fit.objective, fit.z).log_evidence for fit in (self.best, silence))
        return echo > noise - 4

    def weigh(self) -> list[Fit]:
        """Refine what is still in the running, against solids, one element and noise alone."""
        modes, unknown = grid_error_modes(self.best), self._of_kind(Grid)[0]
        if views.is_one_oblique_cut(self.problem):
            for fit in contenders(self.fits, 4):
                if views.allows(self.problem, grid_of(fit).counts[::-1]):  # type: ignore[arg-type]
                    self._try(moves.transposed(fit))
        chosen = contenders(self.fits, _MOST_WEIGHED)
        chosen += [unknown] * (unknown not in chosen)
        rivals = [self._try(solid) for solid in moves.solids(unknown)] if self.seen else []
        if views.allows(self.problem, (1, 1)):
            for kind in dict.fromkeys(grid_of(fit) for fit in (unknown, *self._of_kind(Dipoles)[:1])):
                single = replace(unknown.candidate, target=moves.with_counts(self.problem, kind, (1, 1)))
                rivals.append(self._try(single))
        chosen += [fit for fit in contenders([self.best, *rivals], 6) if fit not in chosen]
        weighed: list[Fit] = []
        for fit in by_evidence(refine(self.problem, fit.candidate, modes, steps=12) for fit in chosen):
            if not any(self._is_same(fit.candidate, better) for better in weighed):
                weighed.append(fit)
        return by_evidence([*weighed, refine(self.problem, NOTHING, modes)])

    def _of_kind(self, kind: type) -> list[Fit]:
        return [fit for fit in self.fits if type(fit.target) is kind and fit.target.count]

    def _is_same(self, candidate: Candidate, fit: Fit) -> bool:
        if candidate.target != fit.target:
            return False
        grid, tolerance = grid_of(fit), self.problem.shortest_wavelength / 6
        stated = {
            name: p.value(0.0) for name, p in self.problem.options.priors.items() if name not in fit.objective.names
        }
        return all(
            abs(grid.width(a, {**candidate.start, **stated}) - grid.width(a, fit.point)) < tolerance for a in (0, 1)
        )

    def _try(self, candidate: Candidate, again: bool = False) -> Fit:
        """Screen the candidate, unless its like has been."""
        if not again and (known := next((fit for fit in self.fits if self._is_same(candidate, fit)), None)):
            return known
        fit = screen(self.problem, aligned(self.problem, candidate), steps=7)
        alike = [other for other in self.fits if self._is_same(fit.candidate, other)]
        kept = min([fit, *alike], key=mean_square)
        self.fits = sorted([kept, *(other for other in self.fits if other not in alike)], key=mean_square)
        return kept

    def _try_element(self, fit: Fit, kind: Grid) -> Fit:
        return self._try(self._best_start(fit, kind)[1], again=True)

    def _best_start(self, fit: Fit, kind: Grid) -> tuple[float, Candidate]:
        candidate = moves.as_kind(fit, kind)
        if type(kind) is not type(fit.target):
            # The unknown element's phase had taken over part of the offset's.
            candidate = centred(self.problem, candidate, [0, 0, 1.5 * self.problem.shortest_wavelength])
        return rank(self.problem, candidate, moves.element_trials(self.problem, candidate.target))[0]  # type: ignore[arg-type]

    def _placed(self, candidate: Candidate) -> Candidate:
        start = {
            name: value for name, value in candidate.start.items() if not name.startswith((*CENTRE, "element_phase"))
        }
        reach = [FARTHEST_OFFSET_WAVELENGTHS * self.problem.shortest_wavelength] * 3
        return centred(self.problem, replace(candidate, start=start), reach)

    def _screen_leads(self, leads: Sequence[Sequence[Lead]], most: int) -> None:
        pairs = sorted(((x, y) for x in leads[0] for y in leads[1]), key=lambda pair: -pair[0].score - pair[1].score)
        allowed = (pair for pair in pairs if views.allows(self.problem, (pair[0].count, pair[1].count)))
        for _, (x, y) in zip(range(most), allowed, strict=False):
            start = dict(zip(SPACINGS, (x.spacing_m, y.spacing_m), strict=True))
            self._try(self._placed(Candidate(Grid((x.count, y.count), self.seen), self.response, start)))

    def _search_again(self, axis: int) -> None:
        """Scan one axis under the element and the other axis that fit best so far."""
        best, values = self.best, batch(self.best.point)
        grid = grid_of(best)
        envelopes = [
            np.abs(grid.element(c, values) * grid.line_factor(1 - axis, c, values))[0] for c in self.problem.channels
        ]
        starts = (
            moves.resized(best, axis, lead.count, lead.spacing_m) for lead in scan(self.problem, axis, [envelopes])
        )
        allowed = (start for start in starts if views.allows(self.problem, start.target.counts))  # type: ignore[attr-defined]
        for _, start in zip(range(3), allowed, strict=False):
            if not any(self._is_same(start, fit) for fit in self.fits):
                self._try(self._placed(start))

    def _climb(self, kind: type) -> None:
        """Move to better neighbours while there are any."""
        for _ in range(_MOST_CLIMBS):
            if (best := self._of_kind(kind)[0]) in self._climbed:
                return
            self._climbed.append(best)
            for axis in self.seen:
                ranked = [rank(self.problem, start)[0] for start in moves.neighbours(self._of_kind(kind)[0], axis)]
                for _, start in sorted(ranked, key=lambda pair: pair[0])[:3]:
                    self._try(start)

    def _screen_dipoles(self) -> None:
        """Coupling can put a wrong grid of unknown elements first, so several get dipoles."""
        grids = contenders(self._of_kind(Grid), len(self.fits))
        # Dense grids with strong coupling mimic a sparse one, and would crowd it out.
        sparsest = sorted(grids, key=lambda fit: fit.target.count or 0)
        first, *others = dict.fromkeys([grids[0], *sparsest[:3], *grids[1:2]])
        starts = [self._best_start(first, kind) for kind in moves.kinds_of_dipoles(self.problem, grid_of(first))]
        for _, start in sorted(starts, key=lambda pair: pair[0])[:2]:
            self._try(start)
        if self._of_kind(Dipoles)[0] is self.best and self.best.misfit.least < 0.03:
            others = []
        for fit in others:
            self._try_element(fit, grid_of(self._of_kind(Dipoles)[0]))
        dipoles = self._of_kind(Dipoles)[0]
        is_near = (dipoles.target.count or 0) <= MOST_COUPLED and mean_square(dipoles) < 2.5 * mean_square(self.best)
        if is_near or dipoles in contenders(self.fits, len(self.fits)):
            self._climb(Dipoles)
