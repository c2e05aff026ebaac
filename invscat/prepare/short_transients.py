"""Fewer samples for transients: crop to the echo, then keep only the band that it fills."""

import math

import numpy as np
from scipy import fft

from forward.constants import RealArray
from invscat.measurement import Measurement
from invscat.prepare.delays import stand_out
from invscat.prepare.stacks import Stack, annotated, even_step, on_new_axis
from invscat.text.units import engineering

_SHORTEST = 400
_LONGEST = 20_000
_CHUNK = 32
_FINEST_ECHO = 1e-4  # Amplitude below the peak that counts as quiet in noise-free data.


def shorten_transient(measurement: Measurement, stack: Stack, wanted: int) -> Measurement:
    """The stack's traces on about `wanted` even time steps, or as many more as the echo needs."""
    values = measurement.values[stack.rows]
    kept = _crop(values)
    time, values = stack.axis[kept], values[:, kept]
    noise = np.sqrt(np.mean(stack.noise(measurement)[:, kept] ** 2, axis=1, keepdims=True))
    # Times printed with few digits stray from their even grid by a fraction of a step.
    if even_step(time, 0.05) is None:
        time, values = _resample(time, values)
    if len(time) > 100_000:
        length = fft.prev_fast_len(len(time), real=True)
        time, values = time[:length], values[:, :length]
    # Cutting a cosine transform short is an ideal low-pass filter that leaves white noise white.
    spectrum = fft.dct(values, norm="ortho")
    needed = coefficients_needed(spectrum)
    count = min(len(time), max(wanted, 3 * needed if 3 * needed < _LONGEST / 2 else 3 * needed // 2), _LONGEST)
    ratio, step = len(time) / count, (time[-1] - time[0]) / (len(time) - 1)
    values = fft.idct(spectrum[:, :count], norm="ortho") / math.sqrt(ratio)
    time = time[0] + step * ((np.arange(count) + 0.5) * ratio - 0.5)
    limit = engineering(0.5 / (ratio * step), "Hz")
    return annotated(
        on_new_axis(measurement, stack, time, values, noise / math.sqrt(ratio)),
        f"The record was kept from {engineering(time[0], 's', 6)} to {engineering(time[-1], 's', 6)}, up to {limit}.",
        warnings=(f"The record is too long to keep what it holds above {limit}; crop it to the echo with --gate.",)
        if needed > count
        else (),
    )


def _crop(values: RealArray) -> slice:
    """The samples that hold an echo in any trace, a lead-in, and twice their length for the tail under the noise."""
    peak = float(np.ptp(values))
    spans = [span for trace in values if (span := _active_span(trace, peak))]
    if not spans:
        return slice(None)
    first, last = min(span[0] for span in spans), max(span[1] for span in spans)
    length = max(last - first, _SHORTEST // 3)
    return slice(max(0, first - length // 3), last + 2 * length)


def _active_span(trace: RealArray, peak: float) -> tuple[int, int] | None:
    """The first and last sample that differ from noise at any time scale, by Haar wavelets.

    Each scale is judged by its own quiet stretches, since a scope's noise is not white.
    """
    steps = np.abs(np.diff(trace[:100_000]))
    quantum = min(steps[steps > 0].min(initial=peak), peak / 30)
    floor = max(_FINEST_ECHO * peak / 7, 0.3 * quantum)
    span, scale = None, 2
    while len(trace) >= 8 * _CHUNK:
        even, odd = trace[: len(trace) // 2 * 2 : 2], trace[1::2]
        detail, trace = (even - odd) / math.sqrt(2), (even + odd) / math.sqrt(2)
        chunks = np.mean(detail[: len(detail) // _CHUNK * _CHUNK].reshape(-1, _CHUNK) ** 2, axis=1)
        # The lowest tenth of χ² with 32 degrees of freedom ends at 0.7 of its mean.
        noise = max(math.sqrt(np.quantile(chunks, 0.1) / 0.7), floor)
        loud = np.union1d(
            np.flatnonzero(np.abs(detail) > 6.8 * noise), np.flatnonzero(chunks > 4 * noise**2) * _CHUNK + _CHUNK // 2
        )
        if span:
            # A coarse block or chunk that touches the echo already found says nothing new about its ends.
            outside = (loud + _CHUNK // 2 + 1) * scale < span[0], (loud - _CHUNK // 2) * scale > span[1]
            loud = loud[outside[0] | outside[1]]
        if len(loud):
            first, last = int(loud[0]) * scale, int(loud[-1] + 1) * scale
            span = (min(first, span[0]), max(last, span[1])) if span else (first, last)
        scale *= 2
    return span


def _resample(time: RealArray, values: RealArray) -> tuple[RealArray, RealArray]:
    """The traces on even steps as fine as the typical one."""
    from scipy.interpolate import make_interp_spline

    count = min(round((time[-1] - time[0]) / np.median(np.diff(time))) + 1, 4 * len(time))
    even = np.linspace(time[0], time[-1], count)
    steps = np.diff(time)
    # A cubic through samples that nearly coincide would magnify their noise.
    smooth = 3 < len(time) < 1_000_000 and np.abs(np.log(steps[1:] / steps[:-1])).max() < math.log(5)
    return even, make_interp_spline(time, values, k=3 if smooth else 1, axis=1)(even)


def coefficients_needed(spectrum: RealArray) -> int:
    """How many of the cosine coefficients it takes to hold the echo."""
    power = np.mean(spectrum[:, 1:] ** 2, axis=0)
    if len(power) < _CHUNK:
        return spectrum.shape[1]
    power = power[: len(power) // 2 * 2].reshape(-1, 2).mean(axis=1)
    _, found = stand_out(power, _FINEST_ECHO**2 * power.max(), averaged=len(spectrum))
    return 2 * int(np.flatnonzero(found).max(initial=0)) + 3
