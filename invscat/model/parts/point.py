"""Identical scatterers of which nothing is known but that their pattern is smooth. The gain takes their response."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray
from invscat.model.arrangement import Arrangement
from invscat.model.axes import seen_axes
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move, combinations, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.parameters import Parameter
from invscat.model.part import Element, Part, Quantiles, Stage
from invscat.model.parts.gain import SMOOTH, Gain, unknown_responses
from invscat.model.parts.scatter import STRENGTH_PER_SIZE
from invscat.model.parts.wire import OF_THE_WIRE
from invscat.model.priors import LogNormal, LogUniform, Normal
from invscat.model.problem import Point, Problem, Values

# A pair's echo over one element's: about twice the mutual impedance over the loaded element's own.
_COUPLING = 0.2


@dataclass(frozen=True)
class PointElement(Element):
    """They do not interact, unless `NeighbourCoupling` is there."""

    mimicry = 0.8

    def noun(self, plural: bool) -> str:
        return "identical scatterers of unknown kind" if plural else "scatterer of unknown kind"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.12))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return pattern_parameters(problem, model, 1.0) | {
            "model_error": Parameter(LogNormal(0.05, 1.3), discrepancy=True)
        }

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        from forward.scene.kernels import phasor

        layout, channel = arrangement.model.layout, arrangement.channel
        terms = 4 if arrangement.is_lattice and not arrangement.distances else len(layout.occupied)
        arrangement.solver.cost[channel] = 0.03 * terms * len(channel.frequency_hz)
        arrangement.problem.spend(arrangement.size * arrangement.solver.cost[channel])
        if arrangement.is_lattice and not arrangement.distances:
            coupling = arrangement.model.find(NeighbourCoupling)
            pairs = coupling.pair_echoes(arrangement) if coupling else ()
            return layout.array_factor(arrangement, pairs) * smooth_pattern(arrangement)
        centres = np.moveaxis(arrangement.centres, 2, 0)[..., None]
        strengths = 1.0 if arrangement.sizes is None else np.exp(STRENGTH_PER_SIZE * arrangement.sizes)[..., None]
        path = 0.0
        for side in (0, -1):
            look = arrangement.looks[side][:, :, None]
            if arrangement.distances:
                distance = arrangement.distances[side][:, None]
                away = np.linalg.norm(distance * look - centres, axis=0)
                path, strengths = path + distance - away, strengths * distance / away
            else:
                path = path + np.sum(look * centres, axis=0)
        return np.sum(strengths * phasor(path * channel.wavenumber), axis=1) * smooth_pattern(arrangement)

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort in (Effort.PARTS, Effort.VARIANTS) and "termination" in fitted.model.roles:
            yield one_move("unknown elements", with_parts(fitted, cls(), usual_response(fitted.problem)))

    def obstacle(self, fitted: Fitted, name: str, quantiles: Quantiles) -> Note | None:
        return Note("not_wires") if name in OF_THE_WIRE else None

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        if len(fitted.model.layout.counts) == 1:
            yield Note("unknown_elements")


@dataclass(frozen=True)
class RingingPoint(PointElement):
    """One with a resonance. Under an unknown gain, only their coupling tells wires from these."""

    def noun(self, plural: bool) -> str:
        return f"uncoupled resonator{'s' * plural} of unknown kind"

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(0.08))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        pole = {
            "ringing_hz": LogUniform(0.8 * problem.band_hz[0], 1.2 * problem.band_hz[1]),
            "ringing_q": LogUniform(0.5, 60),
        }
        return super().parameters(problem, model, start) | {name: Parameter(prior) for name, prior in pole.items()}

    def scatter(self, arrangement: Arrangement) -> ComplexArray:
        tuning = arrangement.channel.frequency_hz / arrangement.values["ringing_hz"][:, None]
        response = tuning**2 / (1 - tuning**2 + 1j * tuning / arrangement.values["ringing_q"][:, None])
        return super().scatter(arrangement) * response

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, model = fitted.problem, fitted.model
        if effort is Effort.VARIANTS and "termination" in model.roles and model.gain == SMOOTH:
            trials = combinations(ringing_hz=np.geomspace(*problem.band_hz, 12), ringing_q=(1, 2.5, 6))
            yield one_move("uncoupled resonators", with_parts(fitted, cls(), trials=trials), keep=2, steps=10)


@dataclass(frozen=True)
class NeighbourCoupling(Part):
    """To first order, coupling adds an echo from midway between neighbours. Its phase holds in a narrow band."""

    role = "coupling"
    stage = Stage.DEFECTS

    def suits(self, problem: Problem, model: Model) -> bool:
        is_plain = model.find(PointElement) and not {"scatter", "distance"} & set(model.roles)
        return bool(is_plain) and model.layout.slots > 1 and problem.fractional_bandwidth < 0.3

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        axes = [axis for axis, count in enumerate(model.layout.counts) if (count or 0) > 1]
        return {
            f"coupling_{axis}_{part}": Parameter(Normal(0, _COUPLING)) for axis in axes for part in ("real", "imag")
        }

    def pair_echoes(self, arrangement: Arrangement) -> list[ComplexArray]:
        """For each axis, (batch, 1)."""
        values, zero = arrangement.values, np.zeros(1)
        return [
            (values.get(f"coupling_{axis}_real", zero) + 1j * values.get(f"coupling_{axis}_imag", zero))[:, None]
            for axis in range(len(arrangement.model.layout.counts))
        ]

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and cls.role not in fitted.model.roles and cls().suits(fitted.problem, fitted.model):
            # Magnitudes do not change with the imaginary part at zero, so the fit starts beside it.
            start = {"coupling_0_imag": 0.05, "coupling_1_imag": 0.05}
            yield one_move("coupling", with_parts(fitted, cls(), start=start))


def usual_response(problem: Problem) -> Gain:
    """The response with which an unknown element is first tried."""
    responses = unknown_responses(problem.channels)
    return responses[len(responses) // 2]


def pattern_parameters(problem: Problem, model: Model, spread: float) -> dict[str, Parameter]:
    """Coefficients of the logarithm of a pattern, along each axis from which the data see several directions."""
    if all(channel.views == 1 for channel in problem.channels if channel not in problem.without_angle):
        return {}
    if model.layout.count == 1 and problem.on_turntable:
        return {}
    priors = {"taper": Normal(0.4 * spread, spread), "grazing_taper": Normal(0.2 * spread, 0.5 * spread)}
    priors["tilt"] = Normal(0, 0.15 * spread)
    if problem.has_phase:
        priors["element_phase"] = Normal(0, spread)
    return {f"{name}_{axis}": Parameter(prior) for axis in seen_axes(problem) for name, prior in priors.items()}


def smooth_pattern(arrangement: Arrangement) -> ComplexArray | float:
    """The factor (batch, point) that `pattern_parameters` describe."""
    values, looks, exponent = arrangement.values, arrangement.looks, 0j
    for axis in (axis for axis in (0, 1) if f"taper_{axis}" in values):
        sine = (looks[0][1 + axis] + looks[-1][1 + axis]) / 2
        squares = [look[1 + axis] ** 2 for look in looks]
        grazing = sum(np.log1p(-0.98 * square) + square for square in squares) / len(squares)
        exponent = (
            exponent + values[f"grazing_taper_{axis}"][:, None] * grazing + values[f"tilt_{axis}"][:, None] * sine
        )
        exponent = exponent - values[f"taper_{axis}"][:, None] * sine**2
        if f"element_phase_{axis}" in values:
            exponent = exponent + 1j * values[f"element_phase_{axis}"][:, None] * (sum(squares) / len(squares))
    return np.exp(exponent)
