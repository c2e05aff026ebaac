"""A channel is the part of a measurement that shares one gain, range and noise level, made ready to fit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from forward.constants import SPEED_OF_LIGHT, ComplexArray, IndexArray, RealArray
from forward.wire.views import SampleGrid
from invscat.errors import InputError
from invscat.imaging.shortening import shortened_scan
from invscat.measurement import ANTENNA_FIELDS, FEWEST_SAMPLES, Measurement
from invscat.model.medium import in_free_space
from invscat.model.spectra import GOLDEN_STEP, DelayTransform, mean_power, periodogram, smoothed, white_floor
from invscat.model.tuning import SAMPLES_FOR_EACH_DETAIL, SPARSE_SAMPLES
from invscat.polarization import jones
from invscat.prepare.reduction import is_small, reduce
from invscat.prepare.scans import scan_spectra
from invscat.prepare.wild_samples import Mask, interpolated, without_spikes

MOST_SEPARATE_VIEWS = 6

# A transient's model is periodic; this many records to a period let its tail die before it wraps round.
_RECORDS_PER_PERIOD = 3
_SYNTHESIS_MARGIN = 1.25
# The fewest frequencies kept: for a fit, for ranking trials, and in an image, which has at least `_MANY_VIEWS`.
_FEWEST_THINNED, _FEWEST_ROUGH, _FEWEST_IMAGED, _MANY_VIEWS = 64, 44, 16, 36
# A frequency whose amplitude is this many times the median counts as a sharp resonance.
_OUTSHINES = 2.0
# The weight of a sample that is not kept. It is above zero so that the model can still be read off there.
_DISCOUNTED = 1e-9
_DIRECTIONS = ("incidence_deg", "azimuth_deg", "bistatic_deg", "elevation_deg", "theta_deg", "phi_deg", "position_m")


class Channel:
    """Samples scaled to uniform noise and unit mean square, and the points at which a model must give its field.

    For sweeps and patterns the points are the samples. For a transient they are the frequencies of its synthesis.
    Samples that are not `kept` have no weight, and `size` counts the others. A channel that was chosen from another
    has its `rows` there.
    """

    def __init__(self, measurement: Measurement, suffix: str = "", kept: Mask | None = None) -> None:
        self.measurement, self.kind = measurement, measurement.kind
        self.suffix = suffix
        self.kept = np.ones(len(measurement), dtype=bool) if kept is None else kept
        self.size, self.rows = int(self.kept.sum()), np.arange(len(measurement))
        noise = measurement.relative_noise
        self.plain_weight = np.ones(len(measurement)) if noise is None else np.median(noise) / noise
        self.offset = float(np.mean(measurement.values[self.kept])) if self.kind == "transient" else 0.0
        weighted = (interpolated(measurement, ~self.kept) - self.offset) * self.plain_weight
        largest = np.abs(weighted).max()
        if largest <= 1e-12 * abs(self.offset):
            raise InputError(f"{measurement.name}: every value is the same, so it holds neither echo nor noise")
        self.scale = float(largest * np.sqrt(np.mean(np.abs(weighted[self.kept] / largest) ** 2)))
        # Gaps would spread over every delay, so model-free estimates use a copy in which they are interpolated.
        self._filled, discount = weighted / self.scale, np.where(self.kept, 1.0, _DISCOUNTED)
        self.data, self.weight = self._filled * discount, self.plain_weight * discount
        self.parts = 2 if self.kind == "complex" else 1
        if self.kind == "transient":
            self.frequency_hz, self.band_hz = self._transient_frequencies()
        else:
            self.frequency_hz = measurement.axis
            self.band_hz = (float(self.frequency_hz.min()), float(self.frequency_hz.max()))
        self.grid = SampleGrid.of(self.frequency_hz)

    def coordinate(self, name: str) -> RealArray | None:
        """One of the measurement's coordinates at each point."""
        values = getattr(self.measurement, name)
        if values is None or self.kind != "transient":
            return values
        return np.full(len(self.frequency_hz), values[0])

    @cached_property
    def angle_deg(self) -> RealArray:
        """Incidence or azimuth at each point; zero where neither was given."""
        angle = self.coordinate("angle_deg")
        return np.zeros(len(self.frequency_hz)) if angle is None else angle

    @cached_property
    def views(self) -> int:
        """The number of distinct directions."""
        varying = [column for column in self.directions.values() if len(column) > 1]
        return len(np.unique(np.column_stack(varying), axis=0)) if varying else 1

    @property
    def has_many_views(self) -> bool:
        """Whether there are enough directions to form a pattern, and not just a few separate sweeps."""
        return self.views > MOST_SEPARATE_VIEWS

    @cached_property
    def wavenumber(self) -> RealArray:
        """The wavenumber in rad/m at each point."""
        return 2 * np.pi * self.frequency_hz / SPEED_OF_LIGHT

    @cached_property
    def directions(self) -> dict[str, RealArray]:
        """The antennas' coordinates by name, in radians or metres; a constant coordinate has one entry."""
        given = {name: self.coordinate(name) for name in _DIRECTIONS}
        given = {name: c if np.ptp(c) else c[:1] for name, c in given.items() if c is not None}
        return {name: np.radians(c) if name.endswith("_deg") else c for name, c in given.items() if c is not None}

    @cached_property
    def polarizations(self) -> tuple[ComplexArray, ComplexArray]:
        """The transmitter's and the receiver's Jones vectors, each (H and V, point or 1). They are V unless stated.

        The echo is receiverᵀ S transmitter, with S as `forward.scattering_matrix` gives it.
        """
        antennas = self.measurement.antennas
        if antennas is None or self.kind == "transient":
            antennas = np.array([self.measurement.antenna_pair])
        sides = (side if np.ptp(side, axis=0).any() else side[:1] for side in (antennas[:, ::2], antennas[:, 1::2]))
        transmitter, receiver = (np.ascontiguousarray(jones(*side.T).T) for side in sides)
        return transmitter, receiver

    @property
    def is_scan(self) -> bool:
        """Whether the antenna moves along a line."""
        return self.measurement.position_m is not None

    @property
    def is_grid(self) -> bool:
        """Whether the directions are given as θ and φ, as they are for a grid."""
        return "theta_deg" in self.directions

    @cached_property
    def point_table(self) -> IndexArray:
        """The index of the point at each (frequency, view), padded with the first point."""
        return self.grid.arrange(np.arange(len(self.frequency_hz))).T

    def is_same_at_each_frequency(self, values: NDArray) -> bool:
        """Whether `values` (..., point) depend on the view alone."""
        table = values[..., self.point_table]
        return bool((table == table[..., :1, :]).all())

    @cached_property
    def view_table(self) -> IndexArray:
        """The index of the point at each (view, frequency); a single column if all frequencies share their views."""
        is_shared = all(self.is_same_at_each_frequency(c) for c in self.directions.values() if len(c) > 1)
        return self.point_table[: 1 if is_shared else None].T

    @cached_property
    def unambiguous_range(self) -> float:
        """The range in metres at which echoes alias; infinite for a single frequency."""
        return float(SPEED_OF_LIGHT / (2 * np.median(np.diff(self.grid.frequency_hz)))) if self.is_wideband else np.inf

    @cached_property
    def degrees_of_freedom(self) -> int:
        """About how many independent real numbers the echo holds above the noise."""
        power = periodogram(self._filled)
        return max(int(np.sum(power > max(5 * white_floor(power), 1e-3 * power.max()))), 4) * self.parts

    def thinned(self, rough: bool = False, also: Sequence[int] = ()) -> "Channel":
        """A copy with as few frequencies as still resolve the echo, spaced unevenly so that no range aliases.

        A `rough` choice holds only enough to rank trials. The frequencies with the indices in `also` are always kept.
        """
        frequencies, cells = len(self.grid.frequency_hz), self.degrees_of_freedom / self.parts
        fewest = _FEWEST_ROUGH if rough else _FEWEST_THINNED
        # Thinning throws signal away, which only a clean record can spare.
        points = max(fewest, 2 * cells * (not rough), 1500 * self.noise_floor**2) * (1 + (self.kind == "amplitude"))
        wanted = max(int(min(points, 700) * frequencies / len(self.data)), 8 if self.views > 1 else fewest)
        views = np.ones(len(self.data), dtype=bool)
        if self.views >= _MANY_VIEWS and wanted < _FEWEST_IMAGED < frequencies and not self.is_scan:
            # Sharp resonances need more frequencies than that, so some of the views go instead.
            turn = np.unique(
                np.column_stack([c for c in self.directions.values() if len(c) > 1]), axis=0, return_inverse=True
            )[1]
            views, wanted = turn.ravel() ** 2 * GOLDEN_STEP % 1 < wanted / _FEWEST_IMAGED, _FEWEST_IMAGED
        if self.kind == "transient" or 1.5 * wanted > frequencies:
            return self
        level = np.sqrt(mean_power(self.data, self.grid.column))
        chance = np.arange(frequencies) ** 2 * GOLDEN_STEP % 1 / (level + 0.5)
        chance[-1] = 0
        columns = np.union1d(np.argsort(chance)[:wanted], np.array(also, dtype=int))
        thin = self._selected(np.isin(self.grid.column, columns) & views)
        thin.delays = replace(self.delays, bins=self.delays.bins[columns])
        thin.noise_floor, thin.unambiguous_range = self.noise_floor * self.scale / thin.scale, self.unambiguous_range
        return thin

    def levelled(self) -> "Channel":
        """A copy with less weight on frequencies far stronger than the rest, such as a long Yagi's resonances.

        Resonances come late in the echo and depend on every element at once, so a search does better on the early part.
        """
        # Among few frequencies, the antennas' own response would pass for a resonance.
        is_dense = self.views >= _MANY_VIEWS and len(self.grid.frequency_hz) > _FEWEST_IMAGED
        if self.kind != "complex" or not is_dense or self.is_scan:
            return self
        level = np.sqrt(mean_power(self.data, self.grid.column))
        if (excess := np.maximum(level / np.median(level), 1)).max() < _OUTSHINES:
            return self
        noise = excess[self.grid.column] / self.plain_weight
        return Channel(replace(self.measurement, relative_noise=noise), self.suffix, self.kept)

    def sparse(self) -> "Channel":
        """A copy with a random subset of the samples, whose size is proportional to `degrees_of_freedom`."""
        fewest, most = SPARSE_SAMPLES
        samples = np.clip(SAMPLES_FOR_EACH_DETAIL * self.degrees_of_freedom / self.parts, fewest, most)
        if self.size <= samples:
            return self
        chosen = self.kept & (np.random.default_rng(0).random(len(self.data)) < samples / self.size)
        if self.kind == "transient":
            # Its synthesis needs even times, so the other samples stay, without weight.
            few = Channel(self.measurement, self.suffix, chosen)
            few.frequency_hz, few.grid = self.frequency_hz, self.grid
        else:
            few = self._selected(chosen)
        few.noise_floor, few.unambiguous_range = self.noise_floor * self.scale / few.scale, self.unambiguous_range
        few.degrees_of_freedom, few.band_hz = self.degrees_of_freedom, self.band_hz
        return few

    def _selected(self, rows: Mask) -> "Channel":
        few = self.measurement.select(rows)
        if self.is_scan:
            # `render` can only subtract the mean over the positions that are left.
            few = replace(few, values=_less_mean(few.values, SampleGrid.of(few.axis)))
        chosen = Channel(few, self.suffix, self.kept[rows])
        chosen.rows = np.flatnonzero(rows)
        return chosen

    @property
    def highest_hz(self) -> float:
        """The highest frequency at which the model must hold. A sharp edge shows far above most of a step's energy."""
        return max(self.band_hz[1], float(self.frequency_hz.max()) / _SYNTHESIS_MARGIN)

    @property
    def is_wideband(self) -> bool:
        """Whether there is more than one frequency."""
        return len(self.grid.frequency_hz) > 1

    @cached_property
    def delays(self) -> DelayTransform:
        """The transform from this channel's frequencies to delay."""
        return DelayTransform.of(self.grid.frequency_hz)

    @cached_property
    def noise_floor(self) -> float:
        """A model-free estimate of the noise in each real part of `data`."""
        return float(np.sqrt(white_floor(periodogram(self._filled)) / self.parts))

    @property
    def time_step_s(self) -> float:
        """A transient's sampling interval in seconds."""
        return float(np.ptp(self.measurement.axis) / (len(self.data) - 1))

    @cached_property
    def period(self) -> int:
        """The number of samples in one period of a transient's model."""
        return int(fft.next_fast_len(_RECORDS_PER_PERIOD * len(self.data), real=True))

    def render(self, field: ComplexArray) -> NDArray:
        """What the instrument records of a `field` (..., point), before gain and noise."""
        if self.is_scan:
            # The mean over positions went with the direct wave.
            field = _less_mean(field, self.grid)
        if self.kind == "complex":
            return field * self.weight
        if self.kind == "amplitude":
            return np.abs(field) * self.weight
        spectrum = np.zeros((*field.shape[:-1], self.period // 2 + 1), dtype=complex)
        spectrum[..., 1 : field.shape[-1] + 1] = field
        trace = fft.irfft(spectrum, self.period, norm="forward")[..., : len(self.data)]
        return (trace - (trace @ self.kept)[..., None] / self.size) * self.weight

    def in_measured_units(self, samples: NDArray) -> NDArray:
        """The `samples` converted from the units of `data` to those of the measurement."""
        return samples * self.scale / self.weight + self.offset

    def unit_response(self, edge_s: RealArray | None, excitation: str) -> RealArray | float:
        """The factor that gives `render` unit gain: for a transient, under a step or pulse of unit height."""
        if edge_s is None:
            return 1.0
        return (np.sqrt(2 * np.pi) * edge_s if excitation == "pulse" else 1.0) / (self.period * self.time_step_s)

    def recorded(self, changes: ComplexArray, any_phase: bool = False) -> NDArray:
        """The change in the record caused by small `changes` (row, point) of the echo.

        For a transient, `any_phase` appends a row for each change in quadrature.

        Magnitudes move with the part that is in phase with the echo, which is taken to be real.
        """
        if self.kind == "amplitude":
            return changes.real * self.weight
        return self.render(np.vstack([changes, 1j * changes]) if any_phase and self.kind == "transient" else changes)

    @cached_property
    def spectrum(self) -> NDArray:
        """The data at the model's points: for a transient, their Fourier transform."""
        return self.transform(self.data)

    def transform(self, samples: NDArray) -> NDArray:
        """The `samples` at the model's points: for a transient, their Fourier transform."""
        return fft.rfft(samples, self.period)[1 : len(self.frequency_hz) + 1] if self.kind == "transient" else samples

    def _transient_frequencies(self) -> tuple[RealArray, tuple[float, float]]:
        """The synthesis frequencies, up to where the echo is lost in noise, and the band that holds its energy."""
        trace, count = self._filled, len(self._filled)
        power = periodogram(trace - np.linspace(trace[0], trace[-1], count) * (count > 64), tapered=False)
        floor = white_floor(periodogram(trace))
        level = smoothed(power, 7)[1 : count // 2]
        echo = np.where(level > max(4 * floor, 1e-6 * level.max()), level - floor, 0)
        if not echo.any():
            echo[: max(4, count // 16)] = 1
        lowest, highest, last = 1 + np.searchsorted(np.cumsum(echo) / echo.sum(), (0.01, 0.99, 0.9999))
        top = min(_SYNTHESIS_MARGIN * min(last, 2.5 * highest) + 3, count / 2 - 1)
        record = count * self.time_step_s
        frequency = np.arange(1, int(top * self.period / count)) / (self.period * self.time_step_s)
        return frequency, (float(lowest / record), float((highest + 1) / record))


def make_channels(measurements: Sequence[Measurement], shorten: bool = True) -> list[Channel]:
    """Split measurements into channels, and shorten long records if asked.

    Each of a few views is a channel with its own gain and range, since the antenna may have moved between them.
    """
    parts: list[Measurement] = []
    for given in measurements:
        is_scan = given.position_m is not None
        measurement = without_spikes(given) if is_scan or (shorten and not is_small(given)) else given
        measurement = scan_spectra(measurement) if is_scan else measurement
        measurement = shortened_scan(measurement) if is_scan and shorten else measurement
        measurement = in_free_space(reduce(measurement) if shorten else measurement)
        if measurement.kind == "transient":
            pieces = measurement.split()
        else:
            pieces = measurement.split(*_DIRECTIONS)
            is_short = any(len(np.unique(piece.axis)) < FEWEST_SAMPLES for piece in pieces)
            if measurement.position_m is not None or len(pieces) > MOST_SEPARATE_VIEWS or is_short:
                pieces = [measurement]
        for piece in pieces:
            if (distinct := _distinct_samples(piece)) < FEWEST_SAMPLES:
                raise InputError(
                    f"{piece.name}: {distinct} distinct samples are too few; "
                    f"measure at least {FEWEST_SAMPLES} frequencies, angles or times, and better some hundreds"
                )
            parts.append(_in_order(piece))
    return [Channel(part, f"[{index}]" if len(parts) > 1 else "") for index, part in enumerate(parts, 1)]


def _less_mean(values: ComplexArray, grid: SampleGrid) -> ComplexArray:
    """Values (..., point), less the mean of those at the same frequency."""
    order, counts = np.argsort(grid.column, kind="stable"), np.bincount(grid.column)
    sums = np.add.reduceat(values[..., order], np.cumsum(counts) - counts, axis=-1)
    return values - (sums / counts)[..., grid.column]


def _places(measurement: Measurement) -> list[RealArray]:
    return [measurement.axis, *(key for name in _DIRECTIONS if (key := getattr(measurement, name)) is not None)]


def _distinct_samples(measurement: Measurement) -> int:
    return len(np.unique(np.column_stack(_places(measurement)), axis=0))


def _in_order(measurement: Measurement) -> Measurement:
    """Sort the samples so that neighbours lie along the finest coordinate, where misfit shows as structure."""
    keys = sorted(_places(measurement), key=lambda key: -len(np.unique(key)))
    turns = [key for name in ANTENNA_FIELDS if (key := getattr(measurement, name)) is not None]
    return measurement.select(np.lexsort([*keys, *turns]))
