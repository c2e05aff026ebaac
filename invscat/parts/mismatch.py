"""A second trip between two mismatches in the antenna's feed: it repeats the echo later, and ripples the gain."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move, one_move, with_parts
from invscat.model.parameters import Parameter, complex_value
from invscat.model.part import Part, Stage
from invscat.model.priors import Normal, Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.parts.mount import strongest_range

# A repeat with less than this share of the residual's power is not worth a fit.
_LEAST_SHARE = 0.04
_SLOW_TERMS = 12


@dataclass(frozen=True)
class Mismatch(Part):
    """The repeat lies `mismatch_range_m` behind the echo. All channels share the antenna, and so the repeat."""

    role = "mismatch"
    stage = Stage.INSTRUMENT
    name = "mismatch"
    probability = 0.1
    reported = ("mismatch_range_m", "mismatch_level")

    @property
    def label(self) -> str:
        return "with a mismatch ripple"

    def suits(self, problem: Problem, model: Model) -> bool:
        return _sweep(problem) is not None

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        priors = {
            "mismatch_range_m": Uniform(0, problem.channels[_sweep(problem) or 0].unambiguous_range),
            "mismatch_real": Normal(0, 0.06),
            "mismatch_imag": Normal(0, 0.06),
        }
        return {name: Parameter(prior, instrumental=True) for name, prior in priors.items()}

    def transfer(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray | None:
        return 1 + complex_value(values, "mismatch") * _delayed(problem, channel, values["mismatch_range_m"])

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        problem, index = fitted.problem, _sweep(fitted.problem)
        if effort is not Effort.PARTS or index is None:
            return
        channel, residual = problem.channels[index], fitted.residuals[index]
        echo = channel.data - residual
        # A repeat within the echo's own length is left to the gain's slope.
        product = residual * echo.conj()
        slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(echo)), _SLOW_TERMS) * np.abs(echo[:, None]) ** 2
        product = product - slow @ np.linalg.lstsq(slow, product)[0] if channel.views == 1 else product
        behind = strongest_range(channel, product[None], channel.unambiguous_range / 2)
        repeat = echo * _delayed(problem, channel, behind)[0]
        level = np.vdot(repeat, residual) / np.vdot(repeat, repeat)
        is_there = abs(level) ** 2 * np.vdot(echo, echo).real > _LEAST_SHARE * np.vdot(residual, residual).real
        if is_there or cls.name in problem.options.stated_parts:
            start = {"mismatch_range_m": behind[0], "mismatch_real": level.real, "mismatch_imag": level.imag}
            yield one_move(cls.name, with_parts(fitted, cls(), start=start))

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        return {"mismatch_level": np.hypot(draws["mismatch_real"], draws["mismatch_imag"])}


def _sweep(problem: Problem) -> int | None:
    """The index of the first channel that has phase and a band, if any."""
    able = (i for i, c in enumerate(problem.channels) if c.kind == "complex" and c.is_wideband)
    return next(able, None)


def _delayed(problem: Problem, channel: Channel, range_m: RealArray) -> ComplexArray:
    """The factor (batch, point) for an extra range, with zero phase at the band's centre whatever the range."""
    centre = channel.wavenumber[0] / channel.frequency_hz[0] * np.mean(problem.band_hz)
    return np.exp(-2j * range_m[:, None] * (channel.wavenumber - centre))
