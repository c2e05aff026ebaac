"""Elements of unknown shape that ring and couple as dipoles do: folded dipoles, bow-ties, loops, printed strips.

Each is an equivalent dipole: a wire of any thickness whose reactance is a free curve, with a smooth factor in frequency
and in angle for what its shape adds.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter, model_error
from invscat.model.part import Quantiles
from invscat.model.priors import LogUniform, Normal
from invscat.model.problem import Point, Problem, Values
from invscat.parts.gain import FLAT, GENTLE, Gain
from invscat.parts.load import PERMITTIVITY, LumpedLoad, Termination
from invscat.parts.point import pattern_parameters, smooth_pattern
from invscat.parts.wire import OF_THE_WIRE, DipoleElement

_SHAPE = Gain("", (1.0, 0.15, 0.1, 0.06, 0.04, 0.02), 1.0)
_RESONANT_BETA_H = 1.4
# In half-lengths: the radii of the wires that flat and folded elements are equivalent to.
_EQUIVALENT_RADII = (0.008, 0.06)


@dataclass(frozen=True)
class Resonator(DipoleElement):
    """An element modelled as an equivalent dipole. Its resonance is reported, but not its length or radius."""

    kind = "equivalent dipole"
    name = "resonator"
    spacing_systematic = 0.5

    def noun(self, plural: bool) -> str:
        return f"resonator{'s' * plural} of unknown shape"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.05))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        own = {
            "radius_m": Parameter(LogUniform(1e-3, 0.06), per="half_length_m"),
            "model_error": model_error(0.03, 1.0),
        }
        return super().parameters(problem, model, start) | own | pattern_parameters(problem, model, 0.2)

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        return super().scatter(arrangement) * smooth_pattern(arrangement)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort in (Effort.PARTS, Effort.VARIANTS) and (candidate := as_resonators(fitted)):
            yield one_move(cls.name, candidate, steps=12)

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        if name == "resonance_hz":
            return super().obstacle(fitted, name, quantiles)
        return Note("not_wires_but_resonant") if name in OF_THE_WIRE else None


@dataclass(frozen=True)
class WideDipole(Resonator):
    """A folded dipole, a strip or a narrow bow-tie, which echoes just as a thick wire does. Only its prior differs."""

    def noun(self, plural: bool) -> str:
        return f"wide dipole{'s' * plural} of unknown shape"

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        wider = {"radius_m": Parameter(LogUniform(*_EQUIVALENT_RADII), per="half_length_m")}
        return super().parameters(problem, model, start) | wider | {"model_error": model_error(0.01, 1.0)}

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is not Effort.VARIANTS or fitted.model.element.kind != "wire" or not _may_be_shaped(fitted.problem):
            return
        if fitted.point["radius_m"] > 0.7 * _EQUIVALENT_RADII[0] * fitted.point["half_length_m"]:
            yield one_move("wide dipoles", with_parts(fitted, cls()), steps=3)


def as_resonators(fitted: Fitted) -> Candidate | None:
    """A candidate with resonators in place of a fit's equal, loaded wires; None if those are not allowed."""
    problem, model, point = fitted.problem, fitted.model, fitted.point
    if not model.find(LumpedLoad) or model.is_unequal or not _may_be_shaped(problem):
        return None
    h, gain = point["half_length_m"], _SHAPE if model.gain in (FLAT, GENTLE) else model.gain
    trials = combinations(
        half_length_m=h * np.array([0.8, 0.9, 1.0, 1.12]),
        radius_m=[point["radius_m"], 0.04 * h],
        shape_resistance_ohm=[5, 25, max(point.get("resistance_ohm", 0), 70)],
        shape_reactance_ohm=[0, 60],
    )
    return with_parts(fitted, Resonator(), _Shape(), gain, trials=trials)


def _may_be_shaped(problem: Problem) -> bool:
    """Whether resonators may be tried. Stating a wire's load or size rules them out, unless they are stated too."""
    options = problem.options
    has_wires = options.load is not None or set(OF_THE_WIRE) & set(options.priors)
    is_allowed = problem.has_band and options.allows(Resonator.name)
    return is_allowed and (Resonator.name in options.stated_parts or not has_wires)


@dataclass(frozen=True)
class _Shape(Termination):
    """What the element's shape and load add to the equivalent dipole's impedance, as a series about its resonance."""

    def suits(self, problem: Problem, model: Model) -> bool:
        return type(model.element) is Resonator

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {
            "shape_resistance_ohm": Parameter(LogUniform(1, 500)),
            "shape_reactance_ohm": Parameter(Normal(0, 80)),
            "shape_slope_ohm": Parameter(Normal(0, 100)),
            "shape_curvature_ohm": Parameter(Normal(0, 40)),
            "gap_capacitance_f": Parameter(Normal(0, 0.3 * PERMITTIVITY), per="half_length_m"),
        }

    def impedance(self, problem: Problem, frequency_hz: RealArray, values: Values) -> ComplexArray:
        names = ("resistance", "reactance", "slope", "curvature")
        resistance, reactance, slope, curvature = (values[f"shape_{name}_ohm"][:, None] for name in names)
        detuning = 2 * np.pi * values["half_length_m"][:, None] * frequency_hz / SPEED_OF_LIGHT - _RESONANT_BETA_H
        return resistance + 1j * (reactance + detuning * (slope + detuning * curvature))
