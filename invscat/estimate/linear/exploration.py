"""Which explanations get fitted. Effort grows only while the best of them leaves more than noise."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from invscat.errors import InputError
from invscat.estimate.fit import Fit, aligned, by_evidence, mean_square, rank, refine, screen, weigh
from invscat.estimate.instrument import FLAT, GENTLE, MISCALIBRATED, SMOOTH, unknown_responses
from invscat.estimate.likelihood import ErrorModes
from invscat.estimate.linear import moves
from invscat.estimate.linear.bank_search import Span
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.leads import Lead, Search
from invscat.estimate.linear.moves import row_of, wires_of
from invscat.estimate.linear.rivals import (
    WORTH_REFINING,
    contenders,
    distinct,
    is_close,
    keep,
    same_geometry,
    same_mode,
    same_start,
    uniform,
)
from invscat.estimate.linear.scan import scan
from invscat.estimate.linear.sight import blindness, is_ambiguous, lobes_in_view
from invscat.estimate.linear.targets import Row, Strip, Wires
from invscat.estimate.model_error import error_modes
from invscat.estimate.problem import Problem
from invscat.estimate.target import NOTHING, Candidate

WIRES_FIT_WITHIN = 0.025
"""A misfit that wires of another solver's making stay below; above it, other explanations are tried."""

# In log evidence: how far behind the best an explanation may be and still be tried with other instruments.
_WORTH_VARYING = 6
_MOST_GEOMETRIES = 6
_MANY = 16
_MOST_GAPS = 4
# Misfits of a screened fit: more than its fixed radius accounts for, and more than any change of load will mend.
_POOR, _ROUGH = 0.045, 0.1
_JITTERS = (0.12, 0.02)


def explore(problem: Problem) -> list[Fit]:
    """Every explanation that was weighed, best first."""
    for channel in problem.channels:
        if channel.measurement.theta_deg is not None:
            raise InputError(f"{channel.measurement.name} has theta_deg and phi_deg; pass --geometry planar")
    explorer = Explorer(problem)
    fits = explorer.echo_or_noise() if blindness(problem) else explorer.rows()
    return by_evidence([*fits, refine(problem, NOTHING, explorer.modes)])


class Explorer:
    """The screened fits so far: the best element found for each geometry."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.responses = unknown_responses(problem.channels)
        self.plain_load = moves.plain_load(problem)
        self.wires: list[Fit] = []
        self.unknown: list[Fit] = []
        self.leads: list[Lead] = []
        self.directions: list[float] = []
        self.modes: Sequence[ErrorModes] = ()
        self._tried: dict[str, list[Fit]] = {}

    def rows(self) -> list[Fit]:
        """Wires, then wires from a wider search, then other elements too, until one of them explains the echo."""
        for thorough, tolerated in ((False, _ROUGH), (True, WIRES_FIT_WITHIN)):
            self.screen_wires(thorough)
            promising = self.wires[0].misfit.least < tolerated or not self.has_echo()
            if promising and not self.is_doubtful((fits := self.weigh_wires())[0]):
                return fits
        self.screen_unknown_elements()
        return self.weigh_wires() + self.weigh_unknown_elements()

    def echo_or_noise(self) -> list[Fit]:
        """Where the geometry hides the array, one scatterer stands for any echo."""
        starts = [aligned(self.problem, Candidate(Row(Layout(1)), response, {})) for response in self.responses]
        screened = [screen(self.problem, start) for start in starts]
        self.modes = error_modes(screened[0].objective, screened[0].z)
        return [refine(self.problem, fit.candidate, self.modes) for fit in screened]

    def has_echo(self) -> bool:
        """Whether the best fit so far takes more from the data than fitting noise could."""
        best, silence = self.wires[0], screen(self.problem, NOTHING)
        fits = (weigh(best.objective, best.z), weigh(silence.objective, silence.z))
        return fits[0].log_evidence > fits[1].log_evidence - 4

    def is_doubtful(self, best: Fit) -> bool:
        """Whether wires seen through a flat gain leave something to explain."""
        return best.misfit.least > WIRES_FIT_WITHIN or len(best.objective.response.spreads) > 1

    def screen_leads(self, thorough: bool) -> Search:
        """Fit the search's first leads briefly, and mend the best one's element."""
        search = Search(self.problem, thorough)
        self.directions, self.leads = search.directions, list(islice(search.leads(), 60))
        single = search.singles() if 1 in self.problem.options.counts or not self.leads else ()
        self._screen_leads([*self.leads[: self._effort(thorough)], *single], thorough)
        if self.has_echo():
            self._improve_element(self.wires[0], anywhere=thorough)
        return search

    def screen_wires(self, thorough: bool) -> None:
        """Climb from the best of the leads through its neighbours and flaws."""
        search, effort = self.screen_leads(thorough), self._effort(thorough)
        if not self.has_echo():
            return
        self._share_element()
        self._climb(self.wires)
        self._screen_gaps(self.wires)
        if self.wires[0].misfit.least > _POOR or (is_ambiguous(self.problem, self.wires[0]) and not thorough):
            self._screen_leads(self.leads[effort : effort + 8], thorough)
            self._scan(search.span(1.0))
            self._climb(self.wires)
            self._screen_gaps(self.wires)
        self._screen_uneven()
        self._screen_best(self.wires, moves.reflections(self.problem, self.wires[0]), 1)

    def screen_unknown_elements(self) -> None:
        """Fit identical scatterers of any response, and give wires with an unknown gain the geometries they find."""
        response = self.responses[len(self.responses) // 2]
        starts = [Candidate(Row(lead.layout), response, lead.start) for lead in _from_both_ends(self.leads[:12])]
        starts += [Candidate(Row(row_of(fit).layout), response, fit.point) for fit in self.wires[:3]]
        for start in starts:
            if not isinstance(start.target, Row) or not start.target.layout.jitter:
                keep(self.unknown, screen(self.problem, aligned(self.problem, start)))
        self._climb(self.unknown)
        self._screen_gaps(self.unknown)
        affordable = (f for f in self.unknown if row_of(f).layout.slots <= _MANY or f.misfit.least < _ROUGH)
        for fit in islice(affordable, 1):
            for response in (FLAT, SMOOTH):
                for start in moves.other_elements(self.problem, fit, self.plain_load, response, 2, anywhere=True):
                    keep(self.wires, screen(self.problem, moves.with_best_angle(self.problem, start)))
        self._climb(self.wires)

    def weigh_wires(self) -> list[Fit]:
        """Refine the geometries that are still in the running, and give the best of them every load and response."""
        best = min(self.wires[:1] + self.unknown[:1], key=mean_square)
        self.modes = error_modes(best.objective, best.z, from_residual=True)
        if not self.has_echo() or self.wires[0].misfit.least > 2 * _ROUGH:
            return distinct(refine(self.problem, fit.candidate, self.modes, steps=6) for fit in self.wires[:2])
        groups = [[refine(self.problem, fit.candidate, self.modes)] for fit in contenders(self.wires)]
        top, affordable = -np.inf, int(np.clip(72 // row_of(self.wires[0]).layout.slots, 1, _MOST_GEOMETRIES))
        for group in sorted(groups, key=lambda group: -group[0].log_evidence)[:affordable]:
            if group[0].log_evidence > top - WORTH_REFINING or is_close(group[0], groups):
                group += self._other_elements(group[0])
                top = max(top, *(fit.log_evidence for fit in group))
        fits = distinct(fit for group in groups for fit in group)
        for fit in [fit for fit in fits if fit.log_evidence > top - _WORTH_VARYING / 2][:4]:
            fits += [refine(self.problem, candidate, self.modes) for candidate in self._variants(fit, fit is fits[0])]
        return distinct(fits + self._mirror_directions(distinct(fits)))

    def weigh_unknown_elements(self) -> list[Fit]:
        """Refine the unknown elements with responses of each length, against one scatterer and a solid strip."""
        starts = [fit.candidate for fit in contenders(self.unknown)[:4]]
        best = self.unknown[0]
        starts.append(aligned(self.problem, moves.rearranged(best, Layout(1))))
        strips = [
            replace(moves.rearranged(fit, Layout(2), (row_of(fit).layout.slots - less) / 2), target=Strip())
            for fit in self.unknown[:3]
            for less in (0, 1)
            if row_of(fit).layout.slots > 1
        ]
        screened = [screen(self.problem, aligned(self.problem, strip)) for strip in strips]
        starts += [fit.candidate for fit in sorted(screened, key=mean_square)[:1]]
        fits = [
            refine(self.problem, replace(start, response=response), self.modes)
            for start in starts
            for response in self.responses
        ]
        return distinct(fits + self._mirror_directions(distinct(fits)))

    def _effort(self, thorough: bool) -> int:
        return (12 if thorough else 4) * (1 + bool(self.problem.on_turntable))

    def _allows(self, load: str) -> bool:
        return load in self.problem.options.load_families

    def _screen_leads(self, leads: Iterable[Lead], thorough: bool) -> None:
        for lead in _from_both_ends(leads):
            keep(self.wires, screen(self.problem, moves.wires_from(self.problem, lead, thorough), steps=7))

    def _improve_element(self, fit: Fit, anywhere: bool) -> None:
        """A rough element blurs the difference between geometries, so mend it before comparing them."""
        if fit.misfit.least > WIRES_FIT_WITHIN and self._is_new(f"element anywhere={anywhere}", fit):
            for load in [load for load in ("resistive", "series", "given") if self._allows(load)]:
                for start in moves.other_elements(self.problem, fit, load, FLAT, 1 + anywhere, anywhere):
                    keep(self.wires, screen(self.problem, start))

    def _share_element(self) -> None:
        """Let the rivals try the best element too, so that none is dropped for a poor start."""
        best, *rivals = self.wires[:12]
        self._screen_best(self.wires, (moves.with_element_of(best, rival) for rival in rivals), 2)

    def _climb(self, fits: list[Fit]) -> None:
        while (best := next(uniform(fits), None)) and self._is_new("neighbours", best):
            self._screen_best(fits, moves.neighbours(self.problem, best), 3)

    def _is_new(self, move: str, fit: Fit) -> bool:
        """Whether the move is yet to be made from this geometry, at about this quality of fit. Notes that it is."""
        tried = self._tried.setdefault(f"{move} of {type(fit.target).__name__}", [])
        if any(same_geometry(fit, other) and mean_square(fit) > 0.8 * mean_square(other) for other in tried):
            return False
        tried.append(fit)
        return True

    def _screen_best(self, fits: list[Fit], candidates: Iterable[Candidate], most: int) -> None:
        ranked = sorted((rank(self.problem, candidate)[0] for candidate in candidates), key=lambda pair: pair[0])
        for _, candidate in ranked[:most]:
            keep(fits, screen(self.problem, candidate, steps=7))

    def _scan(self, span: Span) -> None:
        """Give the leading rows other elements, and the best element every small row."""
        for fit in list(uniform(self.wires))[:3]:
            self._improve_element(fit, anywhere=True)
        if (rows := [fit for fit in self.wires if row_of(fit).layout.slots > 1]) and self._is_new("scan", rows[0]):
            for candidate in scan(self.problem, rows, span, kept=8):
                keep(self.wires, screen(self.problem, candidate, steps=14, with_radius=True))
        for fit in self.wires[:3]:
            self._improve_element(fit, anywhere=False)
        self._share_element()

    def _screen_gaps(self, fits: list[Fit]) -> None:
        """Try empty slots, unless the residual is too small to hide one."""
        best = fits[0]
        slots = row_of(best).layout.slots
        if slots < 2 or best.misfit.most < 0.3 / np.sqrt(slots) or not self._is_new("gaps", best):
            return
        if slots > _MANY and best.misfit.least**2 > _MOST_GAPS / slots:
            return
        rivals = [fit for fit in fits[1:3] if best.misfit.least > _ROUGH and row_of(fit).layout.slots <= _MANY]
        extra = (0, 1, 2) if slots <= _MANY else (0,)
        self._screen_best(fits, (c for fit in (best, *rivals) for c in moves.with_a_gap(self.problem, fit, extra)), 3)
        for _ in range(_MOST_GAPS):
            if mean_square(fits[0]) > 0.85 * mean_square(best) or (best := fits[0]).misfit.least < _ROUGH:
                break
            self._screen_best(fits, moves.with_a_gap(self.problem, best, (0,)), 2)
        # Gaps spoil a long row's fast solver, so such a row gets more work only if they explain the echo.
        if fits[0].misfit.least > _ROUGH and isinstance(best.target, Wires):
            fits[:] = [fit for fit in fits if row_of(fit).layout.slots <= _MANY or not row_of(fit).layout.missing]

    def _screen_uneven(self) -> None:
        """Free the elements from their slots. A tuned load hides much of a wrong row, so plain ones are tried too."""
        best = self.wires[0]
        if best.misfit.least < WIRES_FIT_WITHIN or not any(lobes_in_view(self.problem, f) for f in self.wires[:3]):
            return
        rough = best.misfit.least > _ROUGH
        rows = [fit for fit in uniform(self.wires) if moves.can_loosen(fit)][: 5 if rough else 0]
        rows = [fit for fit in rows if row_of(fit).layout.slots <= _MANY]
        for fit in [best, *rows]:
            if moves.can_loosen(fit) and not row_of(fit).layout.jitter and self._is_new("loosen", fit):
                starts = [fit]
                if rough and wires_of(fit).load != self.plain_load:
                    plain = moves.other_elements(self.problem, fit, self.plain_load, FLAT, 1, anywhere=True)[0]
                    starts.append(screen(self.problem, plain, steps=2))
                for start in starts:
                    loose = screen(self.problem, moves.loosened(start, _JITTERS[0]), steps=14)
                    # Free positions are dear, and take a little from any residual.
                    if loose.misfit.value < 0.8 * best.misfit.value:
                        keep(self.wires, loose)
        if row_of(self.wires[0]).layout.jitter:
            self._improve_element(self.wires[0], anywhere=False)

    def _other_elements(self, fit: Fit) -> list[Fit]:
        """The fit's geometry with each family of load, from several starts where length trades against reactance."""
        problem, response = self.problem, fit.objective.response
        screened = []
        for load in problem.options.load_families:
            starts = moves.other_elements(problem, fit, load, response, 3 if load == "series" else 1)
            if (plain := load in ("short", "resistive")) and load != wires_of(fit).load:
                starts.append(moves.with_load(fit, load))
            # The radius alone sets a plain wire's Q. Held fixed, it would hand the fit to a tuned load.
            screened += [screen(problem, start, steps=8, with_radius=plain) for start in starts]
        fits: list[Fit] = []
        started: list[Fit] = []
        for rough in contenders(sorted(screened, key=mean_square), most=7):
            known = any(same_mode(done, rough) for done in (fit, *fits))
            if not known and not any(same_start(earlier, rough) for earlier in started):
                started.append(rough)
                fits.append(refine(problem, rough.candidate, self.modes))
        return fits

    def _variants(self, fit: Fit, is_best: bool) -> list[Candidate]:
        """The fit through other instruments, and with another allowance for uneven spacing."""
        responses = [FLAT, GENTLE, SMOOTH] if is_best or len(fit.objective.response.spreads) > 1 else [GENTLE]
        if not any(channel.is_wideband for channel in self.problem.channels):
            responses = []
        if any(channel.measurement.calibrated for channel in self.problem.channels):
            responses.append(MISCALIBRATED)
        variants = [replace(fit.candidate, response=r) for r in responses if r != fit.objective.response]
        # Without a grating lobe in view, free positions would only excuse a wrong count.
        flawed = is_best and fit.misfit.least > 0.01 and lobes_in_view(self.problem, fit)
        if moves.can_loosen(fit) and (flawed or row_of(fit).layout.jitter == _JITTERS[0]):
            variants.append(moves.loosened(fit, _JITTERS[1]))
        return variants

    def _mirror_directions(self, fits: list[Fit]) -> list[Fit]:
        """The leading fits again, where a second direction of the wires suits the polarizations too."""
        leading = [fit for fit in fits if fit.log_evidence > fits[0].log_evidence - _WORTH_VARYING]
        return [
            refine(self.problem, replace(fit.candidate, start={**fit.point, "polarization_deg": other}), self.modes)
            for other in self.directions[1:]
            for fit in leading
        ]


def _from_both_ends(leads: Iterable[Lead]) -> Iterator[Lead]:
    """The search sees neither the sign of the angle nor, in magnitudes, which end a gap is nearer."""
    for lead in leads:
        yield from (replace(lead, layout=layout) for layout in dict.fromkeys((lead.layout, lead.layout.mirrored)))
