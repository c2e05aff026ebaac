"""Echoes in time, from the steady-state echo by Fourier's integral."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import ModelRangeWarning, finite_array, require_positive
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray, Wire
from forward.scattering import Model, Wires, bistatic

Spectrum = Callable[[RealArray], ComplexArray]

TOLERANCE = 1e-4
"""What the band and the duration may leave out, relative to the peak."""
DEFAULT_EDGE = 0.5
"""The rise time of a step that is given none, in units of h/c."""
MAX_BETA_H = 48.0
MAX_FREQUENCIES = 2**16
_RISE_PER_SIGMA = 2.5631
_WIDTH_PER_SIGMA = 2.3548
_OVERSAMPLING = 8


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
        return _gaussian(frequency_hz, (self.edge or 0.0) / _RISE_PER_SIGMA) / (2j * np.pi * frequency_hz)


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
        return np.asarray(sigma * math.sqrt(2 * math.pi) * _gaussian(frequency_hz, sigma), dtype=complex)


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


def transient(
    array: Wires,
    time_s: ArrayLike,
    incidence_deg: float = 0.0,
    *,
    observation_deg: float | None = None,
    waveform: Waveform = Step(),
    model: Model = "wire",
    method: Literal["converged", "report"] = "converged",
    synthesis: bool = False,
) -> RealArray:
    """The co-polar echo √(4π) r E(t) in the H plane, in metres times the waveform's unit: the counterpart of √σ.

    Time is retarded, and 0 when the waveform's own time 0 passes the array's centre; nearer wires echo earlier.
    The observer is at the source unless `observation_deg` is given.

    "converged" widens the band and the duration until the answer is causal and free of wrap-around. "report" is the
    integral of NRL Report 6823 over 0.05 <= βh <= 4.05, precursors included. With `synthesis`, either one is applied to
    the report's approximation: N delayed copies of the echo in the reflected direction, each 1/N as large.
    """
    time = finite_array("time_s", time_s)
    observation_deg = incidence_deg if observation_deg is None else observation_deg
    if np.ndim(incidence_deg) or np.ndim(observation_deg):
        raise ValueError("a transient has one angle of incidence and one of observation; call once for each")
    if not isinstance(waveform, Waveform):
        raise ValueError(f"waveform must be a Step, GaussianPulse or SampledWaveform, not {waveform!r}")
    if method not in ("converged", "report"):
        raise ValueError(f'method must be "converged" or "report", not {method!r}')
    response = _response(array, incidence_deg, observation_deg, model, synthesis)
    wires = (array,) if isinstance(array, Wire) else array.wires
    transit = max(wire.half_length for wire in wires) / SPEED_OF_LIGHT
    lead = 2 * max(math.hypot(wire.x, wire.y) + wire.radius for wire in wires) / SPEED_OF_LIGHT
    if method == "report":
        return _band_limited(
            lambda f: response(f) * waveform.spectrum(f), time, transit, lead + max(np.abs(waveform.span))
        )
    return _converged(response, Step(DEFAULT_EDGE * transit) if waveform == Step() else waveform, time, transit, lead)


def _response(array: Wires, incidence_deg: float, observation_deg: float, model: Model, synthesis: bool) -> Spectrum:
    if not isinstance(array, Wires):
        raise ValueError(f"expected a LinearArray, WireArray or Wire, not {type(array).__name__}")
    if not synthesis:
        return lambda frequency: bistatic(array, frequency, incidence_deg, observation_deg, model=model)
    if not isinstance(array, LinearArray):
        raise ValueError("the synthesis from N echoes needs a LinearArray")
    advances = array.positions * np.sin(np.radians([incidence_deg, observation_deg])).sum() / SPEED_OF_LIGHT

    def echoes(frequency: RealArray) -> ComplexArray:
        copies = sum(np.exp(2j * np.pi * frequency * advance) for advance in advances)
        return bistatic(array, frequency, incidence_deg, -incidence_deg, model=model) * copies / array.count

    return echoes


def _converged(response: Spectrum, waveform: Waveform, time: RealArray, transit: float, lead: float) -> RealArray:
    """A Fourier series whose period is doubled until the echo has died away within it."""
    from scipy.interpolate import CubicSpline

    first, last = waveform.span
    period = 2 * (last - first + 2 * lead) + 100 * transit
    incident, count = _band(waveform, period, transit)
    if count > MAX_FREQUENCIES:
        raise ValueError("the waveform or the array is too long for so wide a band; shorten or smooth the waveform")
    frequency = np.arange(1, count + 1) / period
    spectrum = response(frequency) * incident(frequency)
    while True:
        # The quiet stretch before the first echo is where the tail wraps around to.
        start = first - lead - period / 4
        size = 2 * _OVERSAMPLING * len(frequency)
        echo = np.fft.irfft(np.r_[0, spectrum * np.exp(2j * np.pi * frequency * start)], size) * size / period
        wrapped, peak = np.abs(echo[: size // 8]).max(), np.abs(echo).max()
        if wrapped <= TOLERANCE * peak:
            break
        if 2 * len(frequency) > MAX_FREQUENCIES:
            message = (
                f"the echo still rings after {period:.3g} s, so it is wrong by about {wrapped / peak:.2g} of its peak"
            )
            warnings.warn(message, ModelRangeWarning, stacklevel=3)
            break
        period *= 2
        between = frequency - 1 / period
        spectrum = np.column_stack([response(between) * incident(between), spectrum]).ravel()
        frequency = np.column_stack([between, frequency]).ravel()
    return np.nan_to_num(CubicSpline(start + np.arange(size) * period / size, echo, extrapolate=False)(time))


def _band(waveform: Waveform, period: float, transit: float) -> tuple[Spectrum, int]:
    """The spectrum to use, and how many harmonics of `period` it needs."""
    harmonics = math.ceil(MAX_BETA_H / (2 * np.pi * transit) * period)
    probes = min(harmonics, MAX_FREQUENCIES)
    # A slow waveform's band is a small part of the whole, so the probes start at the first harmonic.
    orders = np.unique(np.r_[np.arange(1, probes + 1), np.linspace(1, harmonics, 1000).round()])
    frequency = orders / period
    # A wire's echo grows as (βh)² up to its resonance, and hardly at all above.
    weight = np.abs(waveform.spectrum(frequency)) * np.minimum(1, 2 * np.pi * frequency * transit) ** 2
    count = int(orders[weight >= TOLERANCE * weight.max()][-1]) if weight.any() else 1
    if count < 0.97 * harmonics:
        return waveform.spectrum, count + 1
    sigma = math.sqrt(-2 * math.log(TOLERANCE)) * transit / MAX_BETA_H
    warnings.warn(
        f"the waveform reaches beyond βh = {MAX_BETA_H:g}, so it was smoothed with a rise time of "
        f"{sigma * _RISE_PER_SIGMA:.3g} s",
        ModelRangeWarning,
        stacklevel=4,
    )
    return lambda frequency: waveform.spectrum(frequency) * _gaussian(frequency, sigma), harmonics


def _band_limited(spectrum: Spectrum, time: RealArray, transit: float, longest_delay: float) -> RealArray:
    """Filon's rule over 0.05 <= βh <= 4.05 in steps of 0.05, subdivided for arrays longer than the report's."""
    intervals = 80 * math.ceil(longest_delay / (16 * transit))
    frequency, step = np.linspace(0.05, 4.05, intervals + 1, retstep=True)
    frequency, step = frequency / (2 * np.pi * transit), step / (2 * np.pi * transit)
    values = spectrum(frequency)
    theta = 2 * np.pi * step * time
    turn = np.exp(1j * theta)
    first, last = values[0], values[-1] * turn**intervals
    even = np.polynomial.polynomial.polyval(turn**2, values[::2]) - (first + last) / 2
    odd = np.polynomial.polynomial.polyval(turn**2, values[1::2]) * turn
    ends_weight, even_weight, odd_weight = _filon_weights(theta)
    integral = step * (1j * ends_weight * (first - last) + even_weight * even + odd_weight * odd)
    return np.asarray(2 * np.real(integral * np.exp(2j * np.pi * frequency[0] * time)))


def _filon_weights(theta: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """Filon's α, β and γ, which become Simpson's weights as θ goes to 0."""
    small = np.abs(theta) < 1e-3
    t = np.where(small, 1.0, theta)
    sine, cosine = np.sin(t), np.cos(t)
    return (
        np.where(small, 0, (t**2 + t * sine * cosine - 2 * sine**2) / t**3),
        np.where(small, 2 / 3, 2 * (t * (1 + cosine**2) - 2 * sine * cosine) / t**3),
        np.where(small, 4 / 3, 4 * (sine - t * cosine) / t**3),
    )


def _gaussian(frequency_hz: RealArray, sigma_s: float) -> RealArray:
    return np.exp(-0.5 * (2 * np.pi * frequency_hz * sigma_s) ** 2)
