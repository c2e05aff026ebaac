"""A simulated case, and the instrument that records it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat import Measurement

Random = np.random.Generator
Truth = dict[str, Any]
Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Case:
    """Data and the right answer. `args` are all that the invscat `command` is told beyond the data."""

    data: Measurement
    truth: Truth
    args: Sequence[str] = ()
    command: str = "characterize"


def log_uniform(rng: Random, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def count_between(rng: Random, fewest: int, most: int) -> int:
    """A whole number, with each octave equally likely."""
    return round(log_uniform(rng, fewest - 0.49, most + 0.49))


def pick(rng: Random, *choices: Choice) -> Choice:
    """One of the choices, whatever their types."""
    return choices[rng.integers(len(choices))]


def white_noise(rng: Random, shape: tuple[int, ...]) -> ComplexArray:
    """Complex, of unit power."""
    return rng.standard_normal((*shape, 2)) @ [1, 1j] / np.sqrt(2)


def rms(values: ArrayLike) -> float:
    """The root of the mean power."""
    return float(np.sqrt(np.mean(np.abs(values) ** 2)))


def with_noise(rng: Random, echo: ComplexArray, snr_db: float) -> ComplexArray:
    """The ratio is that of the mean powers."""
    return echo + rms(echo) * 10 ** (-snr_db / 20) * white_noise(rng, echo.shape)


def recorded(rng: Random, echo: ComplexArray, snr_db: float, has_phase: bool = True, **axes: ArrayLike) -> Measurement:
    """The echo under an unknown gain and range, with noise. The `axes` are a Measurement's, and broadcast to it."""
    columns = {name: np.broadcast_to(axis, echo.shape).ravel().astype(float) for name, axis in axes.items()}
    steps = np.diff(np.unique(columns["frequency_hz"]))
    # The delay stays within what the frequency step leaves unambiguous.
    delay = rng.uniform(0, 0.4) / steps.max() if steps.size else 0
    gain = log_uniform(rng, 1e-3, 10) * np.exp(2j * np.pi * (rng.random() - columns["frequency_hz"] * delay))
    values = with_noise(rng, gain * echo.ravel(), snr_db)
    return Measurement(values if has_phase else np.abs(values), **columns)


def off_axis(rng: Random, reach_m: float, frequency_hz: ArrayLike, azimuth_deg: ArrayLike) -> ComplexArray:
    """The phase factor of a target that stands up to `reach_m` from the turntable's axis, in x and in y."""
    (x, y), azimuth = rng.uniform(-reach_m, reach_m, 2), np.radians(azimuth_deg)
    return np.exp(4j * np.pi * np.multiply(frequency_hz, x * np.cos(azimuth) + y * np.sin(azimuth)) / SPEED_OF_LIGHT)


def hertz(kh: ArrayLike, half_length: float) -> RealArray:
    """The frequencies at which a wire has these electrical half-lengths, in radians. It resonates near 1.5."""
    return np.asarray(kh) * SPEED_OF_LIGHT / (2 * np.pi * half_length)
