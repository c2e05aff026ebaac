"""The instrument's gain against frequency: a Legendre series whose coefficients are integrated out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.moves import Effort, Fitted, Move, one_move, with_parts
from invscat.model.notes import Note
from invscat.model.part import GainSeries
from invscat.model.priors import Fixed, LogNormal, Prior
from invscat.model.problem import Problem, Values

CALIBRATION = LogNormal(1.0, 0.04)
"""The gain of calibrated data: ±0.7 dB at 95 %."""

_MOST_FREE_GAINS = 32


@dataclass(frozen=True)
class Gain(GainSeries):
    """One way in which the gain may vary.

    Attributes:
        spreads: Each coefficient's prior standard deviation, relative to the data's level.
        share: Its prior probability.
        free: Whether a pattern at a few frequencies gets a gain for each instead.
        calibrated: Whether channels marked as calibrated are held to a gain of one.
    """

    takes_priors = ("gain",)

    words: str
    spreads: tuple[float, ...]
    share: float
    free: bool = False
    calibrated: bool = False

    @property
    def label(self) -> str:
        return self.words

    @property
    def is_nuisance(self) -> bool:  # type: ignore[override]
        return len(self.spreads) > 1

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(self.share))

    def basis(self, channel: Channel) -> NDArray:
        return _basis(self, channel)

    def independent_gains(self, channel: Channel) -> int:
        return len(channel.grid.frequency_hz) if self.free and _has_free_gains(channel) else 1

    def magnitude_prior(self, problem: Problem, channel: Channel) -> Prior | None:
        if not self.calibrated:
            return None
        stated = problem.options.priors.get("gain", CALIBRATION if channel.measurement.calibrated else None)
        return LogNormal(stated.known, 1e-3) if isinstance(stated, Fixed) else stated

    def moves(self, fitted: Fitted, effort: Effort) -> Iterator[Move]:
        channels = fitted.problem.channels
        if self in (unknown := unknown_responses(channels)):
            others = list(unknown) if effort is Effort.VARIANTS else []
        elif self in _OF_ANTENNAS and effort in (Effort.PARTS, Effort.VARIANTS):
            others = [FLAT, GENTLE] if effort is Effort.VARIANTS and self == FLAT else list(_OF_ANTENNAS[1:])
            others = [SMOOTH] if effort is Effort.PARTS and self == FLAT else others
            others = others if fitted.problem.is_wideband else []
            others += [EACH_FREQUENCY] * all(_has_free_gains(c) and c.is_wideband for c in channels)
            others += [MISCALIBRATED] * fitted.problem.is_calibrated
        else:
            others = []
        return (one_move(other.words, with_parts(fitted, other)) for other in others if other != self)

    def warnings(self, fitted: Fitted, draws: Values) -> Iterator[Note]:
        if self == MISCALIBRATED:
            yield Note("miscalibrated")
        elif self in (GENTLE, MODERATE, SMOOTH, EACH_FREQUENCY):
            yield Note("gain_varies")


FLAT = Gain("flat gain", (1.0,), 0.7, calibrated=True)
MISCALIBRATED = Gain("flat gain, calibration off", (1.0,), 0.03)
GENTLE = Gain("gently sloping gain", (1.0, 0.08, 0.04, 0.02), 0.11)
MODERATE = Gain("moderately varying gain", (1.0, 0.25, 0.15, 0.08, 0.05, 0.03, 0.015), 0.06)
SMOOTH = Gain("smooth unknown gain", (1.0, 0.7, 0.4, 0.25, 0.15, 0.1, 0.06, 0.04), 0.08)
EACH_FREQUENCY = Gain("a gain for each frequency", (1.0,), 0.02, free=True)
_OF_ANTENNAS = (MISCALIBRATED, FLAT, GENTLE, MODERATE, SMOOTH)

SLOPING = Gain("", (1.0, 0.3, 0.1), 1.0)
"""For an element whose own response is modelled only in outline."""

FREE = Gain("", (1.0,), 1.0, free=True)
_UNKNOWN = tuple(
    Gain(f"response of {terms} terms", tuple(0.7 / np.sqrt(1 + np.arange(terms))), 1 / 3, free=True)
    for terms in (6, 14, 28)
)


def unknown_responses(channels: Sequence[Channel]) -> tuple[Gain, ...]:
    """The alternative gains that can describe the response of an unknown element, simplest first."""
    return (FREE,) if all(map(_has_free_gains, channels)) else _UNKNOWN


def _has_free_gains(channel: Channel) -> bool:
    return channel.views > 1 and len(channel.grid.frequency_hz) <= _MOST_FREE_GAINS


@lru_cache(maxsize=64)
def _basis(gain: Gain, channel: Channel) -> NDArray:
    frequencies = len(channel.grid.frequency_hz)
    if gain.free and _has_free_gains(channel):
        return np.eye(frequencies)[:, channel.grid.column]
    spreads = np.array(gain.spreads)[: max(1, frequencies // 2)]
    position = np.interp(channel.frequency_hz, channel.grid.frequency_hz[[0, -1]], (-1, 1))
    basis = (legendre.legvander(position, len(spreads) - 1) * np.sqrt(2 * np.arange(len(spreads)) + 1) * spreads).T
    # A real trace has real coefficients, so a response that shifts phase needs quadrature functions too.
    return np.vstack([basis, 1j * basis]) if channel.kind == "transient" and len(basis) > 1 else basis
