"""Stray echoes: small things in the room, which stay where they are when the target turns."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Candidate, Effort, Fitted, Move, one_move, with_parts
from invscat.model.parameters import Parameter
from invscat.model.part import Part, Stage
from invscat.model.priors import Uniform
from invscat.model.problem import Point, Problem, Values
from invscat.parts.mount import strongest_range

_MOST_IN_A_CHANNEL = 10
_MOST_AT_ONCE = 6
# In units of the residual's typical power: noise does not reach this in any of some hundreds of range cells.
_LEAST_PEAK = 14
# The odds of each further echo.
_ANOTHER = 0.8


@dataclass(frozen=True)
class Strays(Part):
    """`counts` echoes in each channel, flat in frequency. Their amplitudes are normal, of `level` times the data's."""

    role = "strays"
    stage = Stage.INSTRUMENT
    name = "strays"
    probability = 0.15
    is_nuisance = True
    level = 0.08

    counts: tuple[int, ...] = ()

    @property
    def label(self) -> str:
        return f"{sum(self.counts)} stray echo{'es' * (sum(self.counts) > 1)}"

    @property
    def reported(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(f"stray_{number + 1}_m" for number in range(sum(self.counts)))

    def log_prior(self, problem: Problem, model: Model) -> float:
        """Their ranges have no order, so each labelling counts."""
        orders = sum(np.log(np.arange(1, count + 1)).sum() for count in self.counts)
        chance = (1 - _ANOTHER) * _ANOTHER ** (sum(self.counts) - 1)
        return super().log_prior(problem, model) + float(orders + np.log(chance))

    def _names(self, problem: Problem, channel: Channel) -> list[str]:
        count = self.counts[[one.suffix for one in problem.channels].index(channel.suffix)]
        return [f"stray_range_{number + 1}_m{channel.suffix}" for number in range(count)]

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        parameters = {}
        for channel in problem.channels:
            for name in self._names(problem, channel):
                centre, half = start.get(name, 0.0), channel.unambiguous_range / 2
                parameters[name] = Parameter(Uniform(centre - half, centre + half), instrumental=True)
        return parameters

    def additions(self, problem: Problem, channel: Channel, values: Values) -> ComplexArray | None:
        if not (names := self._names(problem, channel)):
            return None
        return self.level * _echoes(channel, np.column_stack([values[name] for name in names]))

    @classmethod
    def offers(cls, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.PARTS and (candidate := with_more_strays(fitted)):
            yield one_move(cls.name, candidate, steps=5)

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        if effort is Effort.LOCAL and sum(self.counts) > 1:
            yield Move("fewer strays", lambda: self._with_one_fewer(fitted), steps=4)

    def _with_one_fewer(self, fitted: Fitted) -> Iterator[Candidate]:
        for index, channel in enumerate(fitted.problem.channels):
            names = self._names(fitted.problem, channel)
            fewer = Strays(tuple(count - (i == index) for i, count in enumerate(self.counts)))
            yield from (with_parts(fitted, fewer, start={name: fitted.point[names[-1]]}) for name in names)

    def quantities(self, problem: Problem, model: Model, draws: Values) -> dict[str, RealArray]:
        """Each stray echo's distance in metres behind the target's centre, in order of range."""
        behind = []
        for channel in problem.channels:
            period, names = channel.unambiguous_range if channel.is_wideband else 1, self._names(problem, channel)
            own = [
                (draws[name] - draws["range_m" + channel.suffix] + period / 2) % period - period / 2 for name in names
            ]
            behind += sorted(own, key=np.median)
        return dict(zip(self.reported, behind, strict=True))


@dataclass(frozen=True)
class Clutter(Strays):
    """The hypothesis of unrelated echoes, as strong as the supposed elements, which are only a few more of them."""

    is_unmodelled = True
    level = 0.3

    @property
    def label(self) -> str:
        return "unrelated echoes, of which some resemble {}"


def _echoes(channel: Channel, ranges: RealArray) -> ComplexArray:
    from forward.scene.kernels import phasor

    return phasor(-2 * ranges[..., None] * channel.wavenumber) * channel.weight


def with_more_strays(fitted: Fitted) -> Candidate | None:
    """A candidate with a stray echo at each of the residual's peaks in range; None if it has no peak."""
    problem, own = fitted.problem, fitted.model.find(Strays)
    counts, start = list(own.counts if own else [0] * len(problem.channels)), {}
    for index, (channel, residual) in enumerate(zip(problem.channels, fitted.residuals, strict=True)):
        if channel.kind != "complex" or len(channel.grid.frequency_hz) < 4 * _MOST_IN_A_CHANNEL:
            continue
        first = 0.0
        for _ in range(min(_MOST_AT_ONCE, _MOST_IN_A_CHANNEL - counts[index])):
            distance = strongest_range(channel, residual[None], fitted.point["range_m" + channel.suffix])
            echo = _echoes(channel, distance)[0]
            amplitude = np.vdot(echo, residual) / np.vdot(echo, echo)
            residual, power = residual - amplitude * echo, abs(amplitude) ** 2 * len(residual)
            first = first or power
            if power < max(_LEAST_PEAK * np.median(np.abs(np.fft.fft(residual)) ** 2) / len(residual), 0.02 * first):
                break
            counts[index] += 1
            start[f"stray_range_{counts[index]}_m{channel.suffix}"] = float(distance[0])
    return with_parts(fitted, replace(own or Strays(), counts=tuple(counts)), start=start) if start else None
