"""From the posterior to what has changed in each element, by how much, and how surely."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

import forward
from forward.constants import RealArray
from invscat.estimate.as_built.costs import Draw, costs_of
from invscat.estimate.as_built.linearised import unit_of
from invscat.estimate.as_built.result import STATES, AsBuilt, BuiltElement, Departure
from invscat.estimate.as_built.sensitivity import limits, shortfall, views_to_add
from invscat.estimate.as_built.symmetry import Numberings, numberings
from invscat.estimate.interval import Estimate, central_interval
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component
from invscat.model.problem import member
from invscat.parts.design.departures import DEFAULT_TOLERANCE, KINDS, LOADS, SHARED, Change
from invscat.parts.design.pose import Pose
from invscat.parts.design.unit import SPREADS_IN_A_TOLERANCE, Unit
from invscat.parts.gain import CALIBRATION
from invscat.parts.strays import Strays

# Insulation, a boom and the solver's own error together shift all lengths by up to this much, in a sound unit too.
_USUAL_SHARED = 0.03
# Each draw is a solve. The range of this many holds a further one 95 % of the time.
_COST_DRAWS = 39
_NEPER_DB = 20 / np.log(10)


def design_probabilities(components: Sequence[Component], names: Sequence[str]) -> dict[str, float]:
    """The probability of each design that was offered, by name, likeliest first."""
    found = dict.fromkeys(names, 0.0)
    for component in filter(_is_a_unit, components):
        found[unit_of(component.fit).nominal.target.name] += component.probability
    return {name: _rounded(found[name]) for name in sorted(found, key=lambda name: -found[name])}


class Run(NamedTuple):
    """What a fit says of its measurement: the echo's level over the model's if calibrated, and its stray echoes."""

    level_db: float | None
    strays: int


def run_of(fit: Fit) -> Run:
    """The level and the number of stray echoes that a fit finds in its measurement."""
    pairs = zip(fit.problem.channels, fit.carriers, strict=True)
    gains = [np.abs(carrier) * c.scale for c, carrier in pairs if c.measurement.calibrated and c.kind != "transient"]
    level = float(_NEPER_DB * np.mean(np.log(np.concatenate(gains)))) if gains else None
    return Run(level, _strays(fit))


def tags_of(bodies: Sequence[forward.Element]) -> list[int]:
    """Each body's lowest GW tag, or 0 if it has none. Where no body has one, their slots, as a blind fit names them."""
    tags = [min((wire.tag for wire in body.wires if wire.tag), default=0) for body in bodies]
    slots = [int(body.name) if body.name.isdecimal() else 0 for body in bodies]
    return tags if any(tags) else [slot or index for index, slot in enumerate(slots, 1)]


class UnitFindings:
    """Findings on the likeliest design. In a comparison, `good` and `orders` are the good unit's run and numberings."""

    def __init__(self, components: Sequence[Component], good: Run | None = None, orders: Numberings = ()) -> None:
        self.all, self.good, self.orders = components, good, orders
        self.best = next(filter(_is_a_unit, components)).fit
        self.nominal, self.options = unit_of(self.best).nominal, self.best.problem.options
        self.own = [c for c in components if _is_a_unit(c) and len(c) and unit_of(c.fit).nominal is self.nominal]
        self.tags = tags_of(self.nominal.target.elements)

    def as_built(self, with_costs: bool = True) -> AsBuilt:
        """All the findings, as plain data."""
        (totals, causes), pose = self._outcomes(), self.best.model.find(Pose)
        assert pose is not None
        wanted = self.options.tolerance or DEFAULT_TOLERANCE
        found = AsBuilt(
            design=self.nominal.target.name,
            probabilities={name: _rounded(share) for name, share in totals.items()},
            other_causes={name: _rounded(causes[name]) for name in sorted(causes, key=lambda name: -causes[name])},
            elements=tuple(self._elements()),
            tolerance=self._tolerance(self.best),
            scatter=float(unit_of(self.best).spread),
            shared=dict(self._shared()),
            up=pose.up,
            boom="xyz"[np.ptp([one.centre for one in self.nominal.target.elements], axis=0).argmax()],
            is_sensitive=shortfall(self.best, wanted) <= 1,
        )
        if found.status == "undecided" and not found.is_sensitive:
            angles, decibels = views_to_add(self.best, wanted)
            found = replace(found, views_to_add_deg=angles, noise_to_shed_db=decibels)
        if not with_costs:
            return found
        # Twins share a change, so it is the fit's own numbering that says what to repair.
        repaired: dict[int, int | None] = {n: tag for n, tag in enumerate(self.tags) if self._states[n].sum() > 0.5}
        if abs(found.shared["length_percent"].value or 0) > 100 * found.scatter:
            repaired[SHARED] = None
        return replace(found, costs=costs_of(self.nominal, self._draws(), repaired))

    def pooled(self, name: str) -> RealArray:
        """A parameter's draws from the hypotheses that have it."""
        return np.concatenate([np.zeros(0), *(c.draws[name] for c in self.own if name in c.draws)])

    def _tolerance(self, fit: Fit) -> float:
        """The stated tolerance; or else the whole multiple of the default that suits the fit's spread."""
        multiple = int(SPREADS_IN_A_TOLERANCE * unit_of(fit).spread / DEFAULT_TOLERANCE + 0.25)
        return self.options.tolerance or DEFAULT_TOLERANCE * max(multiple, 1)

    @cached_property
    def _excesses(self) -> list[dict[Change, RealArray]]:
        """For each hypothesis and draw, each change's size over its tolerance. A failure's is infinite."""
        found = []
        for component in self.own:
            unit, tolerance = unit_of(component.fit), self._tolerance(component.fit)
            sizes = {
                change: np.abs(component.draws[change.name]) / (tolerance * self.nominal.unit(change.kind))
                for change in self.nominal.departures
                if change.name in component.draws
            }
            found.append(sizes | {change: np.full(len(component), np.inf) for change in unit.failures})
        return found

    @cached_property
    def _states(self) -> RealArray:
        """The probabilities (body, state). In each draw, a body has the state of its largest excess."""
        states = np.zeros((len(self.nominal.bodies), len(STATES)))
        for component, excesses in zip(self.own, self._excesses, strict=True):
            by_state = np.zeros((*states.shape, len(component)))
            for change, excess in excesses.items():
                row = by_state[change.body, STATES.index(KINDS[change.kind].state)]
                np.maximum(row, excess, out=row)
            is_largest = np.arange(len(STATES))[:, None] == by_state.argmax(axis=1)[:, None]
            states += component.probability * np.mean(is_largest & (by_state > 1), axis=-1)
        if len(states) == 2:
            # Of two elements, only the distance between them shows.
            states[:, STATES.index("moved")] = min(states[:, STATES.index("moved")].mean(), 0.5)
        return states

    def _outcomes(self) -> tuple[dict[str, float], dict[str, float]]:
        """The probabilities of "unchanged", "changed" and "other", and of each other cause.

        Each draw counts toward the first of `_conditions` that holds for it.
        """
        shares: dict[str, float] = defaultdict(float)
        for component, excesses in zip(self.own, self._excesses, strict=True):
            left = np.ones(len(component), dtype=bool)
            for name, holds in self._conditions(component, excesses):
                shares[name] += component.probability * float(np.mean(left & holds))
                left &= ~np.asarray(holds)
        totals = {name: shares.pop(name, 0.0) for name in ("unchanged", "changed")}
        shares["no_echo"] = sum(c.probability for c in self.all if not c.fit.model.parts)
        shares["unknown"] = max(1 - sum(totals.values()) - sum(shares.values()), 0.0)
        return totals | {"other": sum(shares.values())}, shares

    def _conditions(
        self, component: Component, excesses: dict[Change, RealArray]
    ) -> Iterator[tuple[str, np.ndarray | bool]]:
        count, draws = self.nominal.target.count, component.draws
        for change in sorted(excesses):
            yield "changed" if change.body < count else self.nominal.bodies[change.body].name, excesses[change] > 1
        tolerance = self._tolerance(component.fit)
        allowed = tolerance if self.nominal.is_measured else max(tolerance, _USUAL_SHARED)
        shared = {
            kind: draws.get(Change(SHARED, kind).name, 0.0) / self.nominal.unit(kind)
            for kind in KINDS
            if KINDS[kind].unit
        }
        shared["length"] = shared["length"] + shared["scale"]
        yield "shared", np.any([np.abs(size) + np.zeros(len(component)) > allowed for size in shared.values()], axis=0)
        if self._level is not None:
            yield "level", abs(self._level.value or 0) > 1.5 * ((self._level.high or 0) - (self._level.value or 0))
        if self.good is not None:
            yield "stray", _strays(component.fit) > self.good.strays
        yield "unchanged", True

    @cached_property
    def _level(self) -> Estimate | None:
        """The echo's level in dB over the design's or the good unit's, with the calibration's interval; or None."""
        own, usual = run_of(self.best).level_db, 0.0 if self.good is None else self.good.level_db
        if own is None or usual is None:
            return None
        reach = 1.96 * _NEPER_DB * CALIBRATION.spread * np.sqrt(1 if self.good is None else 2)
        return Estimate(own - usual, float(own - usual - reach), float(own - usual + reach))

    def _elements(self) -> Iterator[BuiltElement]:
        orders, smallest = self.orders or numberings(self.best), limits(self.best)
        states, support = np.zeros_like(self._states), np.zeros(len(self._states))
        for probability, order in orders:
            states[order] += probability * self._states
            support[order] += probability * (self._states.sum(axis=1) > 0.5)
        # Twins that share a change evenly must not both be named for the slight chance of a second one.
        is_tied = (support < 0.5 + 1e-6) & (states.sum(axis=1) > 0.5)
        states[is_tied] *= (0.5 - 1e-6) / states[is_tied].sum(axis=1, keepdims=True)
        for index, (body, tag) in enumerate(zip(self.nominal.target.elements, self.tags, strict=True)):
            departures = {}
            for change in (change for change in smallest if change.body == index):
                pairs = zip(self.own, self._excesses, strict=True)
                beyond = _rounded(sum(c.probability * np.mean(own[change] > 1) for c, own in pairs if change in own))
                draws, limit = self.pooled(change.name), smallest[change]
                units = (
                    {"length_percent": 100, "length_m": body.length} if change.kind == "length" else {change.kind: 1}
                )
                for key, unit in units.items():
                    sizes = unit * (np.expm1(draws) if change.kind == "length" else draws)
                    departures[key] = Departure(central_interval(sizes), beyond, limit and limit * unit)
            twins = sorted({self.tags[order[index]] for _, order in orders if order[index] != index})
            own = dict(zip(STATES, map(_rounded, states[index]), strict=True))
            yield BuiltElement(tag, body.name, own, departures, tuple(twins))

    def _shared(self) -> Iterator[tuple[str, Estimate]]:
        """The errors that all elements share, by name. The length is the electrical one, and includes the slowing."""
        draws = {
            name.removeprefix("shared_"): self.pooled(name) for name in self.best.point if name.startswith("shared_")
        }
        for kind, own in draws.items():
            if kind in LOADS:
                yield kind, central_interval(own)
            else:
                yield f"{kind}_percent", central_interval(100 * np.expm1(own))
        if self._level is not None:
            yield "level_db", self._level

    def _draws(self) -> list[Draw]:
        """Draws for the costs, spread evenly over the pooled hypotheses."""
        owners = [(component, index) for component in self.own for index in range(len(component))]
        chosen = [owners[int((n + 0.5) * len(owners) / _COST_DRAWS)] for n in range(_COST_DRAWS)]
        return [(member(component.draws, index), unit_of(component.fit).failures) for component, index in chosen]


def _is_a_unit(component: Component) -> bool:
    return bool(component.fit.model.find(Unit)) and not component.fit.model.is_unmodelled


def _strays(fit: Fit) -> int:
    return sum(strays.counts) if (strays := fit.model.find(Strays)) else 0


def _rounded(probability: float) -> float:
    return round(min(float(probability), 1.0), 9)
