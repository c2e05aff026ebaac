"""Thin, centre-loaded wires, coupled to each other and to whatever stands near them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

import forward
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.macro.shapes import DIPOLE
from forward.wire.mesh import LOWEST_REACH
from forward.wire.validity import THICKEST_RATIO
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Element, Quantiles
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem, Values
from invscat.model.tuning import ROUGH_FIT
from invscat.parts.description import as_outline
from invscat.parts.end_to_end import EndToEnd
from invscat.parts.gain import FLAT, SMOOTH
from invscat.parts.ground import Ground
from invscat.parts.lattice import Lattice
from invscat.parts.load import CIRCUIT, LumpedLoad, plain_load, termination_of, wire_trials, with_load
from invscat.parts.macro_fields import macro_bodies, macro_echo
from invscat.parts.resonance import electrical_half_length, first_resonance_hz
from invscat.parts.wire_fields import coupled_echo, element_sizes, is_coupled, isolated_echo

OF_THE_WIRE = ("resonance_hz", "half_length_m", "radius_m", *CIRCUIT)

ASKEW_DEG = 2.0
"""The standard deviation of the angle between a grid's wires and its axis."""

_LONGEST_BETA_H = 2 * LOWEST_REACH
# Least spacings in half-lengths: side by side, one current per wire starts to fail; end to end, wires touch.
_CROWDED, _TOUCHING = 0.7, 2.03


@dataclass(frozen=True)
class DipoleElement(Element):
    """Centre-loaded wires, all of one length and radius unless another part says how they differ."""

    kind = "wire"
    takes_priors = ("half_length_m", "radius_m")

    def noun(self, plural: bool) -> str:
        return "wire" + "s" * plural

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.7))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        radian = problem.shortest_wavelength / (2 * np.pi)
        error = model_error(0.005, 1.0) if is_coupled(model) else model_error(0.03, 1.3)
        # A grid's wires lie along one of its axes, and coupling and pattern show which.
        direction = Parameter(Normal(90.0 * (model.along == 2), ASKEW_DEG), instrumental=True, discrepancy=True)
        is_grid = model.has_layout and len(model.layout.counts) > 1
        return ({"polarization_deg": direction} if is_grid else {}) | {
            "half_length_m": Parameter(LogUniform(0.6 * radian, _LONGEST_BETA_H * radian), systematic=1.5),
            "radius_m": Parameter(LogUniform(1e-4, 0.03), per="half_length_m"),
            "length_error": Parameter(Normal(0, 1), discrepancy=True),
            "resonance_error": Parameter(Normal(0, 1), instrumental=True, discrepancy=True),
            "model_error": error,
        }

    def penalties(self, problem: Problem, model: Model, values: Values) -> Sequence[RealArray]:
        if not (layout := model.find(Lattice)):
            return ()
        h, along = values["half_length_m"], model.along - 1
        return [
            np.maximum(np.log((_TOUCHING if axis == along else _CROWDED) * h / layout.pitch(axis, values)), 0)
            / (0.01 if axis == along else 0.15)
            for axis, count in enumerate(layout.counts)
            if count != 1 and not model.is_unequal
        ]

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        solve = coupled_echo if arrangement.shapes is None else macro_echo
        return solve(arrangement, electrical_half_length(arrangement.values))

    def bodies(self, arrangement: Arrangement) -> list[forward.Element]:
        """The wires, each with a central gap of its own name. An equivalent dipole is given only as an outline."""
        if arrangement.shapes is not None:
            return macro_bodies(arrangement, electrical_half_length(arrangement.values))
        sizes, bodies = element_sizes(arrangement, electrical_half_length(arrangement.values)), []
        for body, half_length, radius in zip(super().bodies(arrangement), *sizes, strict=True):
            start, end = body.centre + np.outer([-half_length, half_length], np.eye(3)[arrangement.along])
            wire = forward.StraightWire(start, end, float(radius), [forward.Gap(body.name)])
            bodies.append(forward.Element(body.name, [wire]))
        return bodies if self.kind == "wire" else [as_outline(body, self.kind) for body in bodies]

    def alone(self, problem: Problem, model: Model, frequency_hz: RealArray, values: Values) -> ComplexArray:
        """√σ (batch, frequency) of one loaded element in free space, at broadside."""
        load = termination_of(model).across_gap(problem, frequency_hz, values)
        return isolated_echo(electrical_half_length(values), values["radius_m"], load, frequency_hz)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if type(model.element) is cls or model.count is None:
            return
        # What a radar finds in the ground or in concrete is long, and does not ring.
        if problem.index != 1 and problem.is_scan:
            return
        if model.find(LumpedLoad):
            yield from [one_move("wires", with_parts(fitted, cls()), steps=3)] * (effort is Effort.VARIANTS)
        elif effort is (Effort.LOCAL if model.element.kind == "unknown" else Effort.VARIANTS):
            for gain in (FLAT, SMOOTH)[: 1 + problem.is_wideband]:
                wires = model.with_(cls(), plain_load(problem), gain).tidied(problem)
                wires = wires.without("scatter") if model.element.kind == "unknown" else wires
                move = one_move(f"wires, {gain.label}", *as_wires(fitted, wires), keep=1 + (gain == FLAT))
                # Over many angles, a ground plane's pattern suits unknown elements better than wires without it.
                yield move if problem.is_swept or gain != FLAT else replace(move, then=_over_ground, then_below=0.25)
            # A sharply tuned load can be why plain wires lost to unknown elements.
            if len(model.layout.counts) == 1 and problem.has_band and "series" in problem.options.load_families:
                tuned = model.bare.with_(cls(), LumpedLoad("series"), FLAT).tidied(problem)
                yield one_move("tuned wires", *as_wires(fitted, tuned), keep=2, steps=9)

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        return {"resonance_hz": first_resonance_hz(DIPOLE, draws)}

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        problem = fitted.problem
        if name not in OF_THE_WIRE or "half_length_m" in problem.options.priors:
            return None
        if fitted.misfit.least > 1.5 * ROUGH_FIT:
            return Note("not_wires")
        if not problem.has_band:
            return Note("needs_a_sweep")
        (low, resonance, high), band = quantiles("resonance_hz"), problem.band_hz
        if not 0.8 * band[0] < resonance < 1.2 * band[1]:
            return Note("resonance_out_of_band", side="lower" if resonance < band[0] else "higher")
        return Note("length_trades") if high > 2.5 * low else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        if self.kind == "wire" and np.median(draws["radius_m"] / draws["half_length_m"]) > THICKEST_RATIO:
            yield Note("thick_wires")

    def advice(self, fitted: Fitted, quantiles: Quantiles) -> Iterator[Note]:
        if self.kind == "wire" and not self.obstacle(fitted, "resonance_hz", quantiles):
            low, _, high = quantiles("resonance_hz")
            if high > 1.1 * low:
                yield Note("sharpen_resonance")


def _over_ground(wires: Fitted) -> Iterator[Move]:
    if wires.misfit.least > ROUGH_FIT and wires.problem.options.allows(Ground.name):
        yield from Ground.offers(wires, Effort.PARTS)


def as_wires(fitted: Fitted, wires: Model) -> list[Candidate]:
    """Candidates with the model `wires` in the fitted layout, at trial lengths; in a grid, along either axis."""
    if len(wires.layout.counts) == 1:
        return [with_load(fitted, wires.find(LumpedLoad) or plain_load(fitted.problem), False, wires)]
    # A grid's wires are costly, and near their resonance if they return much at all.
    problem, radian = fitted.problem, SPEED_OF_LIGHT / (np.pi * sum(fitted.problem.band_hz))
    trials = wire_trials(problem, wires, 14 if problem.has_band else 36, (1.1 * radian, 2.1 * radian))
    start = {name: value for name, value in fitted.point.items() if name != "polarization_deg"}
    return [Candidate(model, start, trials) for model in (wires.without(EndToEnd.role), wires.with_(EndToEnd()))]
