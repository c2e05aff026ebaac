"""From the posterior to the answer, with a reason for everything that stays unknown."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from forward.constants import RealArray
from invscat.estimate.detuning import detuning
from invscat.estimate.element_map import element_map, fault_probabilities, is_numbered_alike
from invscat.estimate.interval import Estimate, central_interval, direction_interval, unknown
from invscat.estimate.poles import has_one_kind_of_dipole, natural_frequencies
from invscat.estimate.result import Answer, Count, ScenePart
from invscat.estimate.verdict import Judgement
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component, shares, total_probability
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.model.tuning import SURE
from invscat.parts.axes import axes_of
from invscat.parts.custom import CustomElement
from invscat.parts.fault import STATES
from invscat.parts.lattice import Lattice, lattice_of
from invscat.parts.load import CIRCUIT, LumpedLoad
from invscat.parts.point import PrintedElement
from invscat.parts.solid import SolidBody
from invscat.parts.unmodelled import Unmodelled
from invscat.search.catalogue import GEOMETRIES

_KEPT_DRAWS, _KEPT_ROWS = 1000, 200
# Elements are called wires, and given a length, down to this probability; below `SURE` as "equivalent dipole".
_LIKELY_WIRES = 0.3
# A family of load, or a driven element, is named above this probability.
_SURE_LOAD = 0.8
# A user's model with fewer pooled draws than this is drawn afresh, so that its intervals are not ragged.
_FEWEST_DRAWS = 200
_DIRECTIONS = {"polarization_deg": Note("add_polarization"), "orientation_deg": Note("add_azimuth")}

Draws = dict[str, RealArray]


def answer_from(
    problem: Problem, components: Sequence[Component], judgement: Judgement
) -> "tuple[Answer, Findings | None]":
    """The answer without its warnings, and the findings behind it if anything is estimated."""
    geometry, count = GEOMETRIES[problem.options.geometry or "linear"], judgement.count
    totals = shares(components, lambda fit: fit.model.count)
    counts = {
        n: min(share, 1.0)
        for n, share in sorted(totals.items(), key=lambda p: p[0] or 0)
        if n is not None and share > 1e-6
    }
    if judgement.verdict == "single" and count.probability:
        counts[1] = count.probability
    answer = Answer(judgement.verdict, count, {}, counts if count.value is not None else {})
    findings = Findings(components, judgement)
    if judgement.verdict in ("none", "unexplained"):
        reason = count.reason or Note("no_echo")
        is_grid = "spacing_x_m" in geometry.quantities
        sides: dict[str, Any] = {axis.count: Count(None, reason=reason) for axis in axes_of(2)[::-1] if is_grid}
        estimates = sides | dict.fromkeys((*geometry.quantities, *geometry.foreign), unknown(reason))
        return replace(answer, estimates=estimates, scene=findings.solid() | findings.custom()), None
    sides = dict(reversed(judgement.sides.items()))
    estimates = {name: findings.estimate(name) for name in geometry.quantities}
    estimates = sides | estimates | {name: unknown(reason) for name, reason in geometry.foreign.items()}
    return findings.fill(replace(answer, estimates=estimates)), findings


class Findings:
    """Estimates from the posterior. Values are of the likeliest count; intervals also span the other hypotheses."""

    def __init__(self, components: Sequence[Component], judgement: Judgement) -> None:
        self.all, self.judgement = components, judgement
        self.targets = [c for c in components if len(c) and c.fit.model.parts and not c.fit.model.is_unmodelled]
        self.unmodelled = [c for c in components if len(c) and c.fit.model.find(Unmodelled)]
        self.spanned = self.targets + self.unmodelled
        self.leading = [component for component in judgement.leading if len(component)]
        self._draws: dict[Component, Draws] = {}

    @cached_property
    def kinds(self) -> dict[str | None, float]:
        """The probability of each kind of element, given the count."""
        return shares(self.leading, lambda fit: fit.model.element.kind)

    @cached_property
    def best(self) -> Fit:
        """The likeliest hypothesis; or the likeliest with wires, if wires are likely enough to be measured."""
        are_wires = self.kinds.get("wire", 0) > max(
            _LIKELY_WIRES, self.kinds.get(None, 0), self.kinds.get("unknown", 0)
        )
        return next(c.fit for c in self.leading if not are_wires or c.fit.model.element.kind == "wire")

    @cached_property
    def alike(self) -> list[Component]:
        """The leading hypotheses that number their elements as the best does, likeliest first."""
        if self.best.model.is_built_up:
            return [component for component in self.leading if is_numbered_alike(component.fit, self.best)]
        regular = [component for component in self.leading if component.fit.model.find(Lattice)]
        missing = next(iter(shares(regular, lambda fit: fit.model.layout.missing)))
        return [component for component in regular if component.fit.model.layout.missing == missing]

    def draws(self, component: Component) -> Draws:
        """A hypothesis's parameters and quantities. An equivalent dipole's sizes are no wire's, and are left out."""
        fit = component.fit
        if component not in self._draws:
            draws = dict(component.draws)
            for part in fit.model.parts:
                draws |= part.quantities(fit.problem, fit.model, component.draws)
            if fit.model.element.kind == "equivalent dipole":
                draws = {name: column for name, column in draws.items() if name not in ("half_length_m", "radius_m")}
            self._draws[component] = draws
        return self._draws[component]

    def pooled(self, name: str, components: Sequence[Component]) -> RealArray:
        """One quantity's draws from those of the hypotheses that have it."""
        return np.concatenate([draws[name] for draws in self._have(name, components)] or [np.zeros(0)])

    def with_alternatives(self, components: Sequence[Component]) -> list[Component]:
        """Those hypotheses, followed by the `Unmodelled` alternative to each."""
        models = {component.fit.model for component in components}
        return [*components, *(c for c in self.unmodelled if c.fit.model.without(Unmodelled.role) in models)]

    def given(self, name: str, components: Sequence[Component]) -> tuple[Estimate, ...]:
        """A quantity, or each element's, given those hypotheses. The interval also spans their alternatives."""
        own, spanned = (self.pooled(name, some) for some in (components, self.with_alternatives(components)))
        values = np.atleast_1d(np.median(own, axis=0)) if len(own) else ()
        return tuple(map(central_interval, np.atleast_2d(spanned.T), values))

    def quantiles(self, name: str) -> RealArray:
        """A quantity's 2.5 %, 50 % and 97.5 % points, over all targets and their alternatives."""
        return np.quantile(self.pooled(name, self.spanned), (0.025, 0.5, 0.975))

    def estimate(self, name: str) -> Estimate:
        """One quantity, unless a part knows why the data do not determine it."""
        best = self.best
        for axis in lattice_of(best.model).axes if self.judgement.sides else ():
            if axis.spacing == name and (reason := self.judgement.sides[axis.count].reason):
                return unknown(reason)
        for part in best.model.parts:
            if reason := part.obstacle(best, name, self.quantiles):
                return unknown(reason)
        if name in CIRCUIT and self.loads:
            return self._of_the_load(name)
        alike = [c for c in self.leading if c.fit.model.element.kind == best.model.element.kind]
        if not len(own := self.pooled(name, alike)):
            if best.model.find(CustomElement):
                return unknown(Note("not_in_custom"))
            return unknown(Note("grid_polarization" if self.judgement.sides else "one_polarization"))
        if name in _DIRECTIONS:
            return direction_interval(self.pooled(name, self.spanned), _DIRECTIONS[name], own)
        return central_interval(self.pooled(name, self.spanned), float(np.median(own)))

    @cached_property
    def loads(self) -> dict[str, float]:
        """The probability of each family of load, given that the elements are wires."""
        wires = [component for component in self.leading if component.fit.model.find(LumpedLoad)]
        has_load = self.best.model.find(LumpedLoad) and not self.best.model.has_own_loads
        return shares(wires, _family) if has_load else {}

    def fill(self, answer: Answer) -> Answer:
        """The `answer` with everything else that can be estimated."""
        best, random = self.best, np.random.default_rng(self.best.problem.options.seed)
        kind = best.model.element.kind
        rings = self.kinds.get("wire", 0) + self.kinds.get("equivalent dipole", 0) > 0.5
        rings = (rings or bool(self.leading[0].fit.model.find(PrintedElement))) and has_one_kind_of_dipole(best)
        others = [c for c in self.spanned if all(c is not one for one in self.leading)]
        names = [n for n, one in answer.estimates.items() if isinstance(one, Estimate) and one.value is not None]
        custom = self.custom()
        if own := best.model.find(CustomElement):
            answer = replace(answer, estimates={**answer.estimates, **custom["custom"].estimates})
            names = list(own.reported)
        answer = replace(
            answer,
            elements="equivalent dipole" if kind == "wire" and self.kinds["wire"] < SURE else kind,
            load=self.loads,
            natural_frequencies=natural_frequencies(self.leading, others) if rings else (),
            samples=self._samples([name for name in names if name not in CIRCUIT], random),
            scene={**dict(self._scene()), **custom},
        )
        return self._with_layout(answer, random) if best.model.has_layout else answer

    def custom(self) -> dict[str, ScenePart]:
        """The scene's entry for a user's own model, however unlikely; empty if there is none."""
        own = [c for c in self.all if c.fit.model.find(CustomElement) and not c.fit.model.is_unmodelled]
        if not own:
            return {}
        element, drawn = (
            own[0].fit.model.element,
            [c for c in own if len(c) > _FEWEST_DRAWS] or [own[0].redrawn(_KEPT_DRAWS)],
        )
        estimates = {name: self.given(name, drawn)[0] for name in element.reported}
        return {"custom": ScenePart(total_probability(own), element.noun(True), estimates)}

    def solid(self) -> dict[str, ScenePart]:
        """The scene's entry for a solid body and its width, if that is more likely than not."""
        own = [component for component in self.targets if component.fit.model.find(SolidBody)]
        if (probability := total_probability(own)) <= 0.5:
            return {}
        problem = own[0].fit.problem
        estimates = {} if problem.has_no_angle else {"width_m": self.given("width_m", own)[0]}
        return {"solid": ScenePart(probability, "one solid body", estimates)}

    def part_probabilities(self) -> dict[str, float]:
        """The probability of each optional part, given that the target is a modelled one."""
        names = dict.fromkeys(part.name for c in self.targets for part in c.fit.model.parts if part.name)
        # In a grid, lying end to end only names the wires' axis.
        left_out = ("custom", "end_to_end") if self.judgement.sides else ("custom",)
        return {name: self._share_with(name) for name in names if name not in left_out}

    def _share_with(self, name: str) -> float:
        return min(shares(self.targets, lambda fit: _part(fit, name) is not None)[True], 1.0)

    def _have(self, name: str, components: Sequence[Component]) -> list[Draws]:
        return [draws for draws in map(self.draws, components) if name in draws]

    def _of_the_load(self, name: str) -> Estimate:
        """A load's component, given the likeliest family, since a resistance means something else in each."""
        family, share = next(iter(self.loads.items()))
        if share < _SURE_LOAD:
            return unknown(Note("load_in_doubt"))
        found = self.given(name, [c for c in self.leading if _family(c.fit) == family])
        return found[0] if found else unknown(Note("load_lacks_part", family=family))

    def _scene(self) -> Iterator[tuple[str, ScenePart]]:
        for name, probability in self.part_probabilities().items():
            having = [c for c in self.leading if _part(c.fit, name)] or [c for c in self.targets if _part(c.fit, name)]
            if probability > 0.5:
                part = _part(having[0].fit, name)
                alike = [c for c in having if _part(c.fit, name).reported == part.reported]
                estimates = {key: estimate for key in part.reported for estimate in self.given(key, alike)}
                yield name, ScenePart(probability, part.label or part.noun(True), estimates)

    def _samples(self, names: Sequence[str], random: np.random.Generator) -> Draws:
        """A manageable number of draws, in which equal indices belong together."""
        complete = [c for c in self.leading if all(name in self.draws(c) for name in names)]
        if not (names and complete):
            return {}
        kept = random.permutation(sum(map(len, complete)))[:_KEPT_DRAWS]
        return {name: self.pooled(name, complete)[kept] for name in names}

    def _with_layout(self, answer: Answer, random: np.random.Generator) -> Answer:
        alike, lattice = self.alike, self.best.model.find(Lattice)
        odds = fault_probabilities(self.targets, self.best)
        fed = [draws["driven"][0] if "driven" in (draws := self.draws(c)) else 0 for c in alike]
        driven = np.bincount(np.array(fed, dtype=int), [c.probability for c in alike])
        axes = lattice.axes if lattice else ()
        is_placed = answer.count.value and all(answer.estimates[axis.spacing].value for axis in axes)
        answer = replace(
            answer,
            missing=tuple(slot + 1 for slot in alike[0].fit.model.layout.missing),
            faulty=tuple(slot for slot, own in enumerate(odds, 1) if sum(own[state] for state in STATES) > 0.5),
            fault_probabilities=odds,
            fault_limit=found.limit if (found := detuning(self.best)) else None,
            driven=int(driven.argmax()) or None if driven.max() > _SURE_LOAD * driven.sum() else None,
            element_map=element_map(alike, self.with_alternatives(alike)[len(alike) :]) if is_placed else (),
        )
        differ = (
            self.best.model.is_unequal
            or (not lattice and answer.half_length_m.value is None)
            or ("scatter" in answer.scene and answer.half_length_m.value)
        )
        if differ and self._have("half_lengths_m", alike):
            answer = replace(answer, half_lengths_m=self.given("half_lengths_m", alike))
        if answer.spacing_m.value is None or not self._have("positions_m", alike):
            return answer
        rows = [draws["positions_m"] for draws in self._have("positions_m", self.targets)]
        width = max(row.shape[1] for row in rows)
        padded = np.vstack([np.pad(row, ((0, 0), (0, width - row.shape[1])), constant_values=np.nan) for row in rows])
        return replace(
            answer,
            positions_m=self.given("positions_m", alike),
            samples={**answer.samples, "positions_m": random.permutation(padded)[:_KEPT_ROWS]},
        )


def _family(fit: Fit) -> str:
    return load.family if (load := fit.model.find(LumpedLoad)) else ""


def _part(fit: Fit, name: str) -> Any:
    return next((part for part in fit.model.parts if part.name == name), None)
