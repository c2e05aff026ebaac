"""From measurements to the few spectra that are fitted."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.estimate.resonances.fit import ViewFit
from invscat.estimate.resonances.spectrum import Spectrum
from invscat.estimate.resonances.wild import Mask, judged, runs_of_zeros, suspects
from invscat.measurement import FEWEST_SAMPLES, Measurement
from invscat.model.spectra import peak_position, periodogram, smoothed, white_floor
from invscat.prepare.reduction import reduce
from invscat.prepare.stacks import labels, without_zero_frequency

MOST_POINTS = 601
MOST_VIEWS = 6

# No value is trusted to better than this share of the largest, so that rounding and meshing errors are not fitted.
LEAST_NOISE = 1e-3
# A gate or a smoothing filter removes the noise at long delays, and the ringing with it. So the noise is taken to be
# no lower there than at this degree, up to this share of the largest value.
_MOST_RAISED_NOISE, _RINGING_DEGREE = 0.03, 12
# Several views share this many points, down to the fewest for one.
_SHARED_POINTS, _FEWEST_POINTS = 1200, 301
# Without phase, a sample in a null counts as if its power were at least this share of the largest.
_LEAST_POWER = 0.03
_FEWEST_BINS = 48


@dataclass(frozen=True, eq=False)
class Sweep:
    """One view against frequency.

    Attributes:
        source: The view as it was measured, with one sample at each frequency or time.
        values: Complex amplitudes, or powers where there is no phase; for a transient, its Fourier transform.
        noise: The standard deviation of each value, up to a common factor.
        wild: The samples of `source` that are discounted.
        points: The most that are fitted; more are averaged in groups.
        least_noise: The lowest noise that a fit may find, as a share of the largest value.
    """

    source: Measurement
    frequency_hz: RealArray
    values: NDArray[Any]
    noise: RealArray
    wild: Mask
    points: int
    least_noise: float = LEAST_NOISE
    is_conjugated: bool = False

    @property
    def trusted(self) -> Mask:
        """The values that are fitted. A transient's wild samples are replaced before it is transformed."""
        return np.ones(len(self.values), dtype=bool) if self.source.kind == "transient" else ~self.wild

    @cached_property
    def scale(self) -> float:
        """The largest trusted value."""
        return float(np.abs(self.values[self.trusted]).max()) or 1.0

    @property
    def group_size(self) -> int:
        """How many neighbouring values are averaged into one point."""
        return -(-len(self.values) // self.points)

    @cached_property
    def carrier(self) -> ComplexArray | float:
        """The phase of the strongest echo's delay, which is taken out so that neighbours can be averaged."""
        if self.source.kind != "complex":
            return 1.0
        return _carrier(self.frequency_hz, self.values * self.trusted)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The points that are fitted."""
        kept = np.flatnonzero(self.trusted)
        starts = np.flatnonzero(np.diff(kept // self.group_size, prepend=-1))
        precision = (np.median(self.noise) / self.noise[kept]) ** 2
        total = np.add.reduceat(precision, starts)
        frequency, values = (
            np.add.reduceat(column[kept] * precision, starts) / total
            for column in (self.frequency_hz, self.values / self.carrier / self.scale)
        )
        weight = np.sqrt(total / np.median(total))
        if self.source.kind != "transient":
            return Spectrum(frequency, values, weight, self.least_noise)
        envelope = _envelope(values)
        return Spectrum(frequency, values / envelope, weight * envelope, self.least_noise, True, envelope)

    def predicted(self, view: ViewFit) -> NDArray[Any]:
        """The fit to `spectrum` at every frequency, in the units of `values`."""
        points = self.spectrum.frequency_hz
        background = view.aligned - view.noise - view.terms_at(points)
        aligned = view.terms_at(self.frequency_hz) + np.interp(self.frequency_hz, points, background)
        if self.spectrum.has_phase:
            aligned = aligned * np.exp(-1j * view.model.delay * self.spectrum.position(self.frequency_hz))
        return aligned * self.carrier * self.spectrum.envelope * self.scale

    def as_measured(self, values: NDArray[Any]) -> NDArray[Any]:
        """Values such as this sweep's, in the units and the convention of its source."""
        if self.source.kind == "amplitude":
            values = np.sqrt(np.maximum(values, 0))
        return (values.conj() if self.is_conjugated else values) * _unit_of(self.source)

    def revised(self, view: ViewFit) -> "Sweep":
        """A copy with the wild samples and uneven noise that the fit shows; the same sweep if it shows nothing new."""
        revised, deviation = self, np.sqrt(view.model.variance)
        if (least := min(deviation[_RINGING_DEGREE], _MOST_RAISED_NOISE)) > 3 * deviation[-1]:
            revised = replace(self, least_noise=least)
        if self.source.kind == "transient":
            return revised
        residual = (self.values - self.predicted(view)) * np.median(self.noise) / self.noise
        wild, rise = judged(residual, self.trusted, revised.least_noise * self.scale)
        wild |= runs_of_zeros(self.values)
        if (np.array_equal(wild, self.wild) and rise.max() < 1.5) or np.sum(~wild) < FEWEST_SAMPLES:
            return revised
        return replace(revised, noise=self.noise * rise, wild=wild)

    def conjugated(self) -> "Sweep":
        """The sweep in the other convention for the sign of phase."""
        return replace(self, values=self.values.conj(), is_conjugated=True) if self.source.kind == "complex" else self


def sweeps_of(measurements: Sequence[Measurement]) -> tuple[list[Sweep], int]:
    """The sweeps to fit, and the number of views that have enough samples to be chosen.

    Of many views, the strongest of each run of neighbours is chosen, so that all directions and polarizations are seen.
    """
    views = [(one, rows) for one in map(without_zero_frequency, measurements) for rows in _views(one)]
    strength = np.array([np.median(np.abs(np.diff(one.values[rows], prepend=0))) for one, rows in views])
    runs = np.array_split(np.arange(len(views)), MOST_VIEWS)
    chosen = [views[run[strength[run].argmax()]] for run in runs if len(run)]
    points = int(np.clip(_SHARED_POINTS // max(len(chosen), 1), _FEWEST_POINTS, MOST_POINTS))
    sources = [_without_repeats(one.select(rows)) for one, rows in chosen]
    sweeps = [(_transformed if one.kind == "transient" else _swept)(one, points) for one in sources]
    return [sweep for sweep in sweeps if sweep.trusted.sum() >= FEWEST_SAMPLES], len(views)


def _views(measurement: Measurement) -> list[IndexArray]:
    """The rows of each view that has enough distinct frequencies or times at which it is not zero."""
    label = labels(measurement)
    order = np.lexsort([measurement.axis, label])
    starts = np.flatnonzero(np.diff(label[order], prepend=-1))
    counts = (np.diff(measurement.axis[order], prepend=-np.inf) != 0) & (measurement.values[order] != 0)
    stops, is_long = np.append(starts[1:], len(order)), np.add.reduceat(counts, starts) >= FEWEST_SAMPLES
    return [order[start:stop] for start, stop in zip(starts[is_long], stops[is_long], strict=True)]


def _without_repeats(view: Measurement) -> Measurement:
    starts = np.flatnonzero(np.diff(view.axis, prepend=-np.inf))
    if len(starts) == len(view):
        return view
    precision = _noise_of(view) ** -2.0
    total = np.add.reduceat(precision, starts)
    mean = np.add.reduceat(view.values * precision, starts) / total
    return replace(view.select(starts), values=mean, relative_noise=total**-0.5)


def _noise_of(view: Measurement) -> RealArray:
    return np.ones(len(view)) if view.relative_noise is None else view.relative_noise / np.median(view.relative_noise)


def _unit_of(view: Measurement) -> float:
    """A magnitude that few samples exceed."""
    return float(np.quantile(np.abs(view.values[view.values != 0]), 0.9))


def _swept(view: Measurement, points: int) -> Sweep:
    frequency, noise, wild = view.axis, _noise_of(view), runs_of_zeros(view.values)
    values = steady = view.values / _unit_of(view)
    if view.kind == "complex":
        steady = values / _carrier(frequency, values / np.maximum(np.abs(values), 1))
    wild[~wild] = suspects(steady[~wild], LEAST_NOISE)
    if view.kind == "complex" or np.sum(~wild) < FEWEST_SAMPLES:
        return Sweep(view, frequency, values, noise, wild, points)
    # Noise in a magnitude gives its square a noise in proportion to that magnitude.
    power = values**2
    level = np.interp(frequency, frequency[~wild], ndimage.uniform_filter1d(power[~wild], 7))
    return Sweep(view, frequency, power, noise * np.sqrt(level / level.max() + _LEAST_POWER), wild, points)


def _carrier(frequency_hz: RealArray, values: ComplexArray) -> ComplexArray:
    """A point echo at the delay where the values add up most."""
    step = max(np.median(np.diff(frequency_hz)), np.ptp(frequency_hz) / (8 * len(values)))
    slots = np.rint((frequency_hz - frequency_hz[0]) / step).astype(int)
    gridded = np.zeros(fft.next_fast_len(4 * (slots[-1] + 1)), dtype=complex)
    np.add.at(gridded, slots, values / np.abs(values).max())
    turns_a_step = (peak_position(np.abs(fft.ifft(gridded)) ** 2) / len(gridded) + 0.1) % 1 - 0.1
    return np.exp(-2j * np.pi * turns_a_step * (frequency_hz - frequency_hz[0]) / step)


def _transformed(view: Measurement, points: int) -> Sweep:
    """A transient's Fourier coefficients, up to where its echo is lost in noise."""
    # An echo may begin as abruptly as a spike does.
    wild = suspects(view.values - np.median(view.values), LEAST_NOISE * np.ptp(view.values), both_ends=True)
    short = reduce(replace(view, values=np.interp(view.axis, view.axis[~wild], view.values[~wild])))
    time = np.linspace(short.axis[0], short.axis[-1], len(short))
    trace = np.interp(time, short.axis, short.values) / _unit_of(view)
    trace = trace - trace.mean()
    low, high = _occupied_bins(trace)
    if high - low > points:
        # A shorter record has fewer coefficients in the same band.
        length = len(trace) * points // (high - low + 2)
        start = np.clip(np.argmax(np.abs(trace) > 0.3 * np.abs(trace).max()) - length // 10, 0, len(trace) - length)
        low, high = max(low * length // len(trace), 1), high * length // len(trace)
        trace = trace[start : start + length]
    values, frequency = fft.rfft(trace)[low:high], np.arange(low, high) / (len(trace) * (time[1] - time[0]))
    return Sweep(view, frequency, values, np.ones(len(values)), wild, points)


def _occupied_bins(trace: RealArray) -> tuple[int, int]:
    """The range of Fourier coefficients that holds the echo, with a margin."""
    unit = trace / (np.abs(trace).max() or 1)
    end = max(len(unit) // 20, 1)
    slope = np.linspace(unit[:end].mean(), unit[-end:].mean(), len(unit))
    level = smoothed(periodogram(unit - slope - np.mean(unit - slope), tapered=False), 7)[: len(unit) // 2]
    strong = np.flatnonzero(level >= min(max(5 * white_floor(periodogram(unit)), 1e-3 * level.max()), level.max()))
    margin = max(np.ptp(strong) // 10, (_FEWEST_BINS - np.ptp(strong)) // 2)
    low = max(strong[0] - margin, 1)
    return int(low), int(min(max(strong[-1] + margin, low + _FEWEST_BINS), (len(trace) + 1) // 2))


def _envelope(values: NDArray[Any]) -> RealArray:
    """A Gaussian through the magnitudes. Dividing by it levels a pulse's spectrum, and moves no pole."""
    x, magnitude = np.linspace(-1, 1, len(values)), np.abs(values) / (np.abs(values).max() or 1) + LEAST_NOISE
    envelope = magnitude
    for _ in range(3):
        envelope = np.exp(
            np.polyval(np.polyfit(x, np.log(magnitude), 2, w=np.minimum(envelope / envelope.max(), 0.1)), x)
        )
    return np.maximum(envelope / envelope.max(), 1e-6)
