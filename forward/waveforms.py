"""Incident fields against time, and their spectra."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import finite_array, require_positive
from forward.constants import ComplexArray, RealArray

RISE_PER_SIGMA = 2.5631
"""A Gaussian edge's rise time from 10 % to 90 %, over its standard deviation."""
_WIDTH_PER_SIGMA = 2.3548


@dataclass(frozen=True)
class Step:
    """A unit step, half risen at time 0, with a Gaussian edge that takes `edge` seconds from 10 % to 90 %.

    Without an edge it rises in h/2c, or at once under the report's method, whose band then sets the rise.
    """

    edge: float | None = None

    def __post_init__(self) -> None:
        if self.edge is not None:
            require_positive(edge=self.edge)

    @property
    def span(self) -> tuple[float, float]:
        """The times in seconds between which the field changes."""
        return -2 * (self.edge or 0.0), 2 * (self.edge or 0.0)

    def spectrum(self, frequency_hz: RealArray) -> ComplexArray:
        """The Fourier transform in seconds, at frequencies above zero."""
        return gaussian_filter(frequency_hz, (self.edge or 0.0) / RISE_PER_SIGMA) / (2j * np.pi * frequency_hz)


@dataclass(frozen=True)
class GaussianPulse:
    """A pulse with a peak of 1 at time 0, `width` seconds wide at half its height."""

    width: float

    def __post_init__(self) -> None:
        require_positive(width=self.width)

    @property
    def span(self) -> tuple[float, float]:
        """The times in seconds between which the field changes."""
        return -2.5 * self.width, 2.5 * self.width

    def spectrum(self, frequency_hz: RealArray) -> ComplexArray:
        """The Fourier transform in seconds."""
        sigma = self.width / _WIDTH_PER_SIGMA
        return np.asarray(sigma * math.sqrt(2 * math.pi) * gaussian_filter(frequency_hz, sigma), dtype=complex)


class SampledWaveform:
    """An incident field at evenly spaced times: band-limited between them, and constant before and after."""

    def __init__(self, time_s: ArrayLike, field: ArrayLike) -> None:
        if np.iscomplexobj(field):
            raise ValueError("a sampled waveform's field must be real")
        self.time_s, self.field = finite_array("time_s", time_s).copy(), finite_array("field", field).copy()
        if self.time_s.ndim != 1 or self.time_s.shape != self.field.shape or self.time_s.size < 2:
            raise ValueError("a sampled waveform needs one value of the field at each of two or more times")
        even, self._interval = np.linspace(*self.span, self.time_s.size, retstep=True)
        if self._interval <= 0 or np.abs(self.time_s - even).max() > 0.05 * self._interval:
            raise ValueError("a sampled waveform's times must increase in equal steps; resample it with numpy.interp")

    @property
    def span(self) -> tuple[float, float]:
        """The times in seconds between which the field changes."""
        return float(self.time_s[0]), float(self.time_s[-1])

    def spectrum(self, frequency_hz: RealArray) -> ComplexArray:
        """The Fourier transform above 0 Hz, taken from the increments because the field need not end at 0."""
        passed = frequency_hz * self._interval < 0.5
        delay = np.exp(-2j * np.pi * frequency_hz[passed] * self._interval)
        spectrum = np.zeros(frequency_hz.shape, dtype=complex)
        spectrum[passed] = np.polynomial.polynomial.polyval(delay, np.diff(self.field)) * delay / (1 - delay)
        return spectrum * self._interval * np.exp(-2j * np.pi * frequency_hz * self.time_s[0])


Waveform = Step | GaussianPulse | SampledWaveform


def gaussian_filter(frequency_hz: RealArray, sigma_s: float) -> RealArray:
    """The response, 1 at 0 Hz, of smoothing by a Gaussian whose standard deviation is `sigma_s`."""
    return np.exp(-0.5 * (2 * np.pi * frequency_hz * sigma_s) ** 2)
