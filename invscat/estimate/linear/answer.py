"""From the posterior over rows to the answer, with a reason for everything that stays unknown."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forward.constants import RealArray
from invscat.estimate.interval import Estimate, central_interval, direction_interval, unknown
from invscat.estimate.linear.cautions import advice, cautions
from invscat.estimate.linear.moves import row_of, wires_of
from invscat.estimate.linear.quantities import natural_frequencies, quantity_draws
from invscat.estimate.linear.verdict import count_probabilities, is_wires, judge
from invscat.estimate.posterior import Component, Posterior, shares
from invscat.estimate.problem import Problem
from invscat.estimate.result import Characterization

_OF_THE_ROW = ("spacing_m", "projected_spacing_m", "orientation_deg")
_OF_THE_WIRE = ("resonance_hz", "half_length_m", "radius_m")
_OF_THE_LOAD = ("resistance_ohm", "inductance_h", "capacitance_f")
QUANTITIES = ("spacing_m", *_OF_THE_WIRE[:2], "polarization_deg", *_OF_THE_ROW[1:], "radius_m", *_OF_THE_LOAD)

_KEPT_DRAWS = 1000
_KEPT_ROWS = 200

Draws = dict[str, RealArray]


def conclude(problem: Problem, posterior: Posterior) -> tuple[Characterization, Component]:
    """The answer, and the explanation to show beside the data."""
    probabilities = count_probabilities(posterior.components)
    count, probability = next(iter(probabilities.items()))
    leading = [c for c in posterior.components if c.fit.target.count == count]
    verdict, counted = judge(problem, leading[0].fit, probability)
    if verdict in ("none", "unexplained"):
        reason = counted.reason or "there is no echo above the noise"
        result = Characterization(verdict, counted, dict.fromkeys(QUANTITIES, unknown(reason)))
    else:
        result = Findings(problem, posterior, leading).fill(Characterization(verdict, counted, {}))
    if verdict != "unexplained":
        shown = {n: min(p, 1.0) for n, p in probabilities.items() if n is not None and p > 1e-6}
        result = replace(result, count_probabilities=dict(sorted(shown.items())))
    warnings = tuple(cautions(problem, posterior, leading[0].fit, result))
    return replace(result, warnings=warnings, advice=tuple(advice(problem, leading[0].fit, result))), leading[0]


class Findings:
    """Values come from the likeliest count; intervals from every count, so that a rival's answer lies within them."""

    def __init__(self, problem: Problem, posterior: Posterior, leading: Sequence[Component]) -> None:
        self.problem, self.random = problem, np.random.default_rng(problem.options.seed)
        self.leading = [component for component in leading if len(component)]
        rows = [component for component in posterior.components if len(component) and component.fit.target.count]
        self.everywhere = [quantity_draws(component, self.random) for component in rows]
        self.likeliest = [
            draws
            for c, draws in zip(rows, self.everywhere, strict=True)
            if c.fit.target.count == leading[0].fit.target.count
        ]
        self.wires = [component for component in self.leading if is_wires(component.fit)]
        self.are_wires = sum(map(len, self.wires)) > 0.9 * sum(map(len, self.leading))

    def fill(self, result: Characterization) -> Characterization:
        """`result` with everything that can be estimated."""
        estimates = self._row() | self._element()
        layouts = shares(self.leading, lambda fit: row_of(fit).layout.missing)
        missing = next(iter(layouts))
        samples = self._samples([name for name in QUANTITIES[:7] if estimates[name].value is not None])
        positions: tuple[Estimate, ...] = ()
        if estimates["spacing_m"].value is not None:
            alike = [
                d for c, d in zip(self.leading, self.likeliest, strict=True) if row_of(c.fit).layout.missing == missing
            ]
            positions = tuple(map(central_interval, _pooled(alike, "positions_m").T))
            samples["positions_m"] = self._position_draws()
        has_poles = estimates["resonance_hz"].value is not None or (self.are_wires and self._has_band())
        return replace(
            result,
            estimates={name: estimates[name] for name in QUANTITIES},
            elements="wire" if self.are_wires else "unknown",
            load=self._loads() if self.are_wires else {},
            missing=tuple(slot + 1 for slot in missing),
            positions_m=positions,
            natural_frequencies=natural_frequencies(self.wires, self.random) if has_poles else (),
            samples=samples,
        )

    def _interval(self, name: str) -> Estimate:
        return central_interval(_pooled(self.everywhere, name), float(np.median(_pooled(self.likeliest, name))))

    def _row(self) -> dict[str, Estimate]:
        problem, direction = self.problem, unknown("only one polarization was measured; add sweeps at two more")
        if problem.polarized:
            remedy = "add a sweep with the antennas turned between those measured"
            direction = direction_interval(_pooled(self.everywhere, "polarization_deg"), remedy)
        if self.leading[0].fit.target.count == 1:
            return {**dict.fromkeys(_OF_THE_ROW, unknown("there is only one element")), "polarization_deg": direction}
        spacing = self._interval("spacing_m")
        if len(problem.blind) == len(problem.channels) and "spacing_m" not in problem.options.priors:
            spacing = unknown(
                "one view at an unknown angle gives only d·sin φ (projected_spacing_m); "
                "state the angle with --incidence, or add a view about 90° away with its azimuth"
            )
        orientation = unknown("needs two or more views at known azimuths")
        if problem.on_turntable:
            remedy = "add a view at another azimuth"
            orientation = direction_interval(_pooled(self.everywhere, "orientation_deg"), remedy)
        projected = self._interval("projected_spacing_m") if problem.blind else unknown("the spacing itself is given")
        return dict(zip((*_OF_THE_ROW, "polarization_deg"), (spacing, projected, orientation, direction), strict=True))

    def _has_band(self) -> bool:
        return self.problem.fractional_bandwidth > 0.1

    def _element(self) -> dict[str, Estimate]:
        names = (*_OF_THE_WIRE, *_OF_THE_LOAD)
        if not self.are_wires:
            reason = "thin wires do not explain the echo; if the elements are wires, calibrate against a sphere"
            return dict.fromkeys(names, unknown(reason))
        resonance, (low, high) = self._interval("resonance_hz"), self.problem.band_hz
        assert resonance.value and resonance.low and resonance.high
        if "half_length_m" not in self.problem.options.priors:
            if not self._has_band():
                return dict.fromkeys(names, unknown("needs a sweep across the resonance, not a single frequency"))
            if not 0.8 * low < resonance.value < 1.2 * high:
                side = "lower" if resonance.value < low else "higher"
                return dict.fromkeys(
                    names, unknown(f"the wires resonate outside the band; sweep to {side} frequencies")
                )
            if resonance.high > 2.5 * resonance.low:
                reason = "length, load and gain trade against each other here; state the load, or calibrate"
                return dict.fromkeys(names, unknown(reason))
        return {name: self._interval(name) for name in _OF_THE_WIRE} | self._load_parts()

    def _loads(self) -> dict[str, float]:
        return shares(self.wires, lambda fit: wires_of(fit).load)

    def _load_parts(self) -> dict[str, Estimate]:
        """Given the likeliest family: a resistance means something else in each."""
        family, share = next(iter(self._loads().items()))
        members = [c.draws for c in self.wires if wires_of(c.fit).load == family]
        if share < 0.8:
            return dict.fromkeys(_OF_THE_LOAD, unknown("the kind of load is in doubt; state it with --load"))
        absent = unknown(f"the load ({family}) has no such part")
        return {
            name: central_interval(_pooled(members, name)) if name in members[0] else absent for name in _OF_THE_LOAD
        }

    def _samples(self, names: Sequence[str]) -> Draws:
        complete = [draws for draws in self.likeliest if all(name in draws for name in names)]
        if not names:
            return {}
        kept = self.random.permutation(len(_pooled(complete, names[0])))[:_KEPT_DRAWS]
        return {name: _pooled(complete, name)[kept] for name in names}

    def _position_draws(self) -> RealArray:
        """Rows of every count, padded with NaN."""
        rows = [draws["positions_m"] for draws in self.everywhere if "positions_m" in draws]
        width = max(row.shape[1] for row in rows)
        padded = np.vstack([np.pad(row, ((0, 0), (0, width - row.shape[1])), constant_values=np.nan) for row in rows])
        return self.random.permutation(padded)[:_KEPT_ROWS]


def _pooled(draws: Sequence[Draws], name: str) -> RealArray:
    return np.concatenate([one[name] for one in draws if name in one])
