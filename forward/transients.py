"""Echoes in time, from the steady-state echo by Fourier's integral."""

import math
import warnings
from collections.abc import Callable
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import ModelRangeWarning, finite_array
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.echoes import scattering_matrix
from forward.geometry import LinearArray, Wires, require_wires, wires_of
from forward.parallel import AnyTarget, as_target
from forward.scattering import Model, bistatic
from forward.waveforms import RISE_PER_SIGMA, GaussianPulse, SampledWaveform, Step, Waveform, gaussian_filter

__all__ = ["GaussianPulse", "SampledWaveform", "Step", "Waveform", "transient"]

Spectrum = Callable[[RealArray], ComplexArray]

TOLERANCE = 1e-4
"""What the band and the duration may leave out, relative to the peak."""
DEFAULT_EDGE = 0.5
"""The rise time of a step that is given none, in units of h/c."""
MAX_BETA_H = 48.0
MAX_FREQUENCIES = 2**16
_OVERSAMPLING = 8
_PLAIN_STEP = Step()


def transient(
    array: AnyTarget,
    time_s: ArrayLike,
    incidence_deg: float = 0.0,
    *,
    observation_deg: float | None = None,
    elevation_deg: float = 0.0,
    polarization: Literal["HH", "HV", "VH", "VV"] = "VV",
    waveform: Waveform = _PLAIN_STEP,
    model: Model = "wire",
    method: Literal["converged", "report"] = "converged",
    synthesis: bool = False,
) -> RealArray:
    """The echo √(4π) r E(t) of any target, in metres times the waveform's unit: the counterpart of √σ.

    Time is retarded, and 0 when the waveform's own time 0 passes the origin; nearer wires echo earlier. The
    observer is at the source unless `observation_deg` is given. `polarization` is the received and then the sent one.

    "converged" widens the band and the duration until the answer is causal and free of wrap-around. "report" is the
    integral of NRL Report 6823 over 0.05 <= βh <= 4.05, precursors included. With `synthesis`, either one is applied to
    the report's approximation: N delayed copies of the echo in the reflected direction, each 1/N as large.
    """
    time = finite_array("time_s", time_s)
    observation_deg = incidence_deg if observation_deg is None else observation_deg
    if np.ndim(incidence_deg) or np.ndim(observation_deg) or np.ndim(elevation_deg):
        raise ValueError("a transient has one angle of incidence and one of observation; call once for each")
    if not isinstance(waveform, Waveform):
        raise ValueError(f"waveform must be a Step, GaussianPulse or SampledWaveform, not {waveform!r}")
    if method not in ("converged", "report"):
        raise ValueError(f'method must be "converged" or "report", not {method!r}')
    if polarization not in ("HH", "HV", "VH", "VV"):
        raise ValueError(f'polarization must be "HH", "HV", "VH" or "VV", not {polarization!r}')
    if model != "wire" or synthesis:
        if elevation_deg or polarization != "VV":
            raise ValueError("the report's model and synthesis hold only for VV at an elevation of 0")
        response = _report_response(require_wires(array), incidence_deg, observation_deg, model, synthesis)  # type: ignore[arg-type]
    else:
        received, sent = ("HV".index(letter) for letter in polarization)
        view = {"observation_deg": observation_deg, "elevation_deg": elevation_deg}

        def response(frequency: RealArray) -> ComplexArray:
            return scattering_matrix(array, frequency, incidence_deg, **view)[:, received, sent]  # type: ignore[arg-type]

    transit, lead = _times(array, elevation_deg)
    if method == "report":
        return _band_limited(
            lambda f: response(f) * waveform.spectrum(f), time, transit, lead + max(np.abs(waveform.span))
        )
    return _converged(
        response, Step(DEFAULT_EDGE * transit) if waveform == _PLAIN_STEP else waveform, time, transit, lead
    )


def _times(array: AnyTarget, elevation_deg: float) -> tuple[float, float]:
    """The seconds that light takes to cross half the largest body, and the most by which an echo precedes time 0."""
    if isinstance(array, Wires) and not elevation_deg:
        wires = wires_of(array)
        half_size, reach = max(w.half_length for w in wires), max(math.hypot(w.x, w.y) + w.radius for w in wires)
    else:
        target = as_target(array)
        bodies = [
            np.array([(w.start, w.end) for w in body.wires]).reshape(-1, 3) for body in target.bodies if body.wires
        ]
        if not bodies:
            raise ValueError("the target has no wires")
        half_size = max(float(np.linalg.norm(np.ptp(ends, axis=0))) / 2 for ends in bodies)
        ends = np.vstack(bodies)
        ends = ends if target.ground is None else np.vstack([ends, target.ground.images(ends)])
        reach = np.linalg.norm(ends, axis=1).max() + max(wire.radius for wire in target.wires)
    return half_size / SPEED_OF_LIGHT, 2 * reach / SPEED_OF_LIGHT


def _report_response(
    array: Wires, incidence_deg: float, observation_deg: float, model: Model, synthesis: bool
) -> Spectrum:
    if not synthesis:
        return lambda frequency: bistatic(array, frequency, incidence_deg, observation_deg, model=model)
    if not isinstance(array, LinearArray):
        raise ValueError("the synthesis from N echoes needs a LinearArray")
    advances = array.positions * np.sin(np.radians([incidence_deg, observation_deg])).sum() / SPEED_OF_LIGHT

    def echoes(frequency: RealArray) -> ComplexArray:
        copies = sum(np.exp(2j * np.pi * frequency * advance) for advance in advances)
        echo = bistatic(array, frequency, incidence_deg, -incidence_deg, model=model)
        return np.asarray(echo * copies / array.count, dtype=complex)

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
        # The highest frequency sets the mesh, which must be the same for the old and the new ones.
        added = response(np.append(between, frequency[-1]))[:-1] * incident(between)
        spectrum = np.column_stack([added, spectrum]).ravel()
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
        f"{sigma * RISE_PER_SIGMA:.3g} s",
        ModelRangeWarning,
        stacklevel=4,
    )
    return lambda frequency: waveform.spectrum(frequency) * gaussian_filter(frequency, sigma), harmonics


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
