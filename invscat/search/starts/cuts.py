"""The data as the search wants them: plain sweeps at one angle, and patterns at a few frequencies."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import SPEED_OF_LIGHT, IndexArray, RealArray
from invscat.measurement import FEWEST_SAMPLES
from invscat.model.channels import Channel
from invscat.model.problem import Problem
from invscat.model.spectra import local_maxima
from invscat.parts.polarization import polarization_factor

_DIRECTIONS_DEG = np.arange(0.0, 180, 2)


@dataclass(frozen=True)
class Cut:
    """Some of a channel's points, with its polarizations combined into one value at each.

    Attributes:
        points: Indices into the channel's points.
        values: Complex, or magnitudes if the channel has no phase.
        noise: The standard deviation of each real part of `values`.
    """

    channel: Channel
    points: IndexArray
    values: NDArray
    noise: float

    def select(self, rows: NDArray | slice) -> "Cut":
        """The cut at the selected `rows`."""
        return Cut(self.channel, self.points[rows], self.values[rows], self.noise)

    @property
    def frequency_hz(self) -> RealArray:
        """The frequency of each value."""
        return self.channel.frequency_hz[self.points]

    @property
    def angle_deg(self) -> RealArray:
        """The angle of each value."""
        return self.channel.angle_deg[self.points]

    @property
    def phase_per_metre(self) -> RealArray:
        """The two-way phase step ψ (rad) between neighbours, for each metre of d·sin φ."""
        bistatic = self.channel.coordinate("bistatic_deg")
        narrowing = 1.0 if bistatic is None else np.abs(np.cos(np.radians(bistatic[self.points]) / 2))
        elevation = self.channel.coordinate("elevation_deg")
        level = 1.0 if elevation is None else np.cos(np.radians(elevation[self.points]))
        return 4 * np.pi * self.frequency_hz / SPEED_OF_LIGHT * narrowing * level

    @property
    def magnitude(self) -> RealArray:
        """The echo's magnitude, with the noise power subtracted."""
        return np.sqrt(np.maximum(np.abs(self.values) ** 2 - 2 * self.noise**2, 0))


def _places(channel: Channel) -> tuple[IndexArray, IndexArray]:
    """The first point at each distinct angle and frequency, and which of those each point belongs to."""
    keys = [*map(channel.coordinate, ("elevation_deg", "bistatic_deg")), channel.angle_deg, channel.frequency_hz]
    table = np.column_stack([key for key in keys if key is not None])
    _, first, group = np.unique(table, axis=0, return_index=True, return_inverse=True)
    return first, group.ravel()


def _project(channel: Channel, factor: NDArray, group: IndexArray) -> NDArray:
    """The data's component along `factor` in each group."""
    factor = np.abs(factor) if channel.kind == "amplitude" else factor
    total = np.zeros(group.max() + 1, dtype=channel.spectrum.dtype)
    np.add.at(total, group, channel.spectrum * factor.conj())
    return total / np.sqrt(np.bincount(group, np.abs(factor) ** 2) + 1e-12)


def likely_directions(problem: Problem) -> list[float]:
    """Directions of the wires (degrees) that suit the polarizations about equally well, best first."""
    if not problem.polarized:
        return []
    energy = np.zeros(len(_DIRECTIONS_DEG))
    for channel in problem.polarized:
        group = _places(channel)[1]
        factors = polarization_factor(channel, _DIRECTIONS_DEG[:, None])
        energy += [np.sum(np.abs(_project(channel, factor, group)) ** 2) for factor in factors]
    peaks = np.flatnonzero(local_maxima(np.r_[energy[-1], energy, energy[0]])[1:-1] & (energy > 0.9 * energy.max()))
    return [float(_DIRECTIONS_DEG[peak]) for peak in sorted(peaks, key=lambda peak: -energy[peak])[:2]] or [0.0]


def whole_cut(problem: Problem, channel: Channel, direction_deg: float) -> Cut:
    """The whole channel, in order of angle and then frequency."""
    if channel.kind == "transient":
        # The synthesis oversamples the record's spectrum, and the search has no use for that.
        points = np.arange(0, len(channel.frequency_hz), 2)
        return Cut(channel, points, channel.spectrum[points], channel.noise_floor * np.sqrt(len(channel.data) / 2))
    first, group = _places(channel)
    factor = np.ones(len(group))
    if channel in problem.polarized:
        factor = polarization_factor(channel, np.array([[direction_deg]]))[0]
    return Cut(channel, first, _project(channel, factor, group), channel.noise_floor)


def sweep_cuts(whole: Cut, most: int = 3) -> list[Cut]:
    """Sweeps at up to `most` of the angles, spread over those that have enough frequencies."""
    starts = np.flatnonzero(np.diff(whole.frequency_hz) <= 0) + 1
    runs = [rows for rows in np.split(np.arange(len(whole.points)), starts) if len(rows) >= FEWEST_SAMPLES]
    runs = [rows for rows in runs if np.ptp(whole.angle_deg[rows]) == 0]
    if len(runs) > most and whole.channel.measurement.incidence_deg is not None:
        runs.sort(key=lambda rows: -abs(np.sin(np.radians(whole.angle_deg[rows[0]]))))
        runs = runs[: max(most, len(runs) // 2)]
    chosen = sorted({int((pick + 0.3) / most * len(runs)) for pick in range(most)})
    return [whole.select(runs[index]) for index in chosen if runs]


def pattern_cut(whole: Cut, most_points: int = 900) -> Cut | None:
    """The channel at a few of its frequencies, if it has enough angles to be a pattern."""
    if whole.channel.views < 7:
        return None
    frequencies = np.unique(whole.frequency_hz)
    used = min(len(frequencies), max(2, most_points * len(frequencies) // len(whole.points)))
    picks = ((np.arange(used) + 0.5) / used * len(frequencies)).astype(int)
    return whole.select(np.isin(whole.frequency_hz, frequencies[picks]))
