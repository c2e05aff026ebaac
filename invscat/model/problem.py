"""The data and options of one run, and what they allow to be asked."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.measurement import ANTENNA_FIELDS
from invscat.model.channels import Channel
from invscat.model.statements import Statements
from invscat.model.tuning import DISCREPANCY_SAMPLES, IMAGED_DISCREPANCY_SAMPLES

Values = Mapping[str, RealArray]
"""Parameters by name, each with one entry for every member of a batch."""

Point = Mapping[str, float]
"""Parameters by name."""


def batch(*points: Point) -> dict[str, RealArray]:
    """Points with the same names as one batch."""
    return {name: np.array([point[name] for point in points], dtype=float) for name in points[0]}


def member(values: Values, index: int) -> dict[str, float]:
    """One point of a batch."""
    return {name: float(column[index]) for name, column in values.items()}


def batch_size(values: Values) -> int:
    """The number of points in a batch."""
    return len(next(iter(values.values())))


class Problem:
    """Channels to be fitted jointly, scaled to free space if the medium has a refractive `index`.

    For a subset of the samples, `whole` is the full problem. For a `levelled` one, `as_measured` is the original.
    """

    def __init__(self, channels: Sequence[Channel], options: Statements, index: float = 1.0) -> None:
        self.index, self.is_sparse = index, False
        self._work, self.whole, self.as_measured = 0.0, self, self
        self.channels, self.options = list(channels), options
        self.band_hz = (min(c.band_hz[0] for c in channels), max(c.band_hz[1] for c in channels))

    def spend(self, work: float) -> None:
        """Add that many nominal microseconds to `work`."""
        self.whole._work += work

    @property
    def work(self) -> float:
        """The nominal microseconds that have been spent on these data."""
        return self.whole._work

    @cached_property
    def thinned(self) -> "Problem":
        """A copy with fewer frequencies, for trying many models."""
        return self._with_fewer([channel.thinned() for channel in self.channels])

    def thinned_with(self, columns: Sequence[int]) -> "Problem":
        """`thinned`, with the first channel's frequencies of these indices as well."""
        return self._with_fewer([self.channels[0].thinned(also=columns), *self.thinned.channels[1:]])

    @cached_property
    def rough(self) -> "Problem":
        """A copy with even fewer frequencies than `thinned`, for ranking many trials."""
        return self._with_fewer([channel.thinned(rough=True) for channel in self.channels])

    def sparse(self) -> "Problem":
        """A copy with fewer samples, for data in which the model error outweighs the noise."""
        few = self._with_fewer([channel.sparse() for channel in self.channels])
        few.is_sparse = few is not self
        return few

    def levelled(self) -> "Problem":
        """A copy with less weight on sharp resonances, for the search."""
        channels = [channel.levelled() for channel in self.channels]
        if channels == self.channels:
            return self
        levelled = Problem(channels, self.options, self.index)
        levelled.as_measured = self
        return levelled

    def _with_fewer(self, channels: Sequence[Channel]) -> "Problem":
        if channels == self.channels:
            return self
        few = Problem(channels, self.options, self.index)
        few.whole, few.band_hz, few.thinned, few.rough = self.whole, self.band_hz, few, few
        return few

    @property
    def is_scan(self) -> bool:
        """Whether the antenna moves along a line."""
        return self.channels[0].is_scan

    @property
    def is_grid(self) -> bool:
        """Whether the directions are given as θ and φ, as they are for a grid."""
        return self.channels[0].is_grid

    @property
    def is_wideband(self) -> bool:
        """Whether any channel has more than one frequency."""
        return any(channel.is_wideband for channel in self.channels)

    @property
    def is_calibrated(self) -> bool:
        """Whether any channel is calibrated."""
        return any(channel.measurement.calibrated for channel in self.channels)

    @property
    def has_incidence(self) -> bool:
        """Whether every channel states its angle from the array's normal."""
        return all("incidence_deg" in channel.directions for channel in self.channels)

    @property
    def has_no_angle(self) -> bool:
        """Whether no channel's angle is known, so that the data show only d·sin φ."""
        return self.without_angle == self.channels

    @property
    def has_polarization(self) -> bool:
        """Whether every channel states its polarization."""
        return all(channel.measurement.polarization_deg is not None for channel in self.channels)

    @property
    def has_phase(self) -> bool:
        """Whether any channel is complex."""
        return any(channel.kind == "complex" for channel in self.channels)

    def with_complex_values(self, change: Callable[[ComplexArray], NDArray]) -> "Problem":
        """A copy with `change`, such as `np.abs` or `np.conj`, applied to every complex channel's values."""
        channels = [
            Channel(replace(c.measurement, values=change(c.measurement.values)), c.suffix, c.kept)
            if c.kind == "complex"
            else c
            for c in self.channels
        ]
        return Problem(channels, self.options, self.index)

    def discounting(self, wild: Sequence[NDArray[np.bool_]]) -> "Problem":
        """A copy in which exactly the `wild` samples of each channel have no weight."""
        pairs = list(zip(self.channels, wild, strict=True))
        if all(np.array_equal(channel.kept, ~own) for channel, own in pairs):
            return self
        return Problem([Channel(c.measurement, c.suffix, ~own) for c, own in pairs], self.options, self.index)

    @property
    def shortest_wavelength(self) -> float:
        """The wavelength in metres at the top of the band."""
        return SPEED_OF_LIGHT / self.band_hz[1]

    @property
    def fractional_bandwidth(self) -> float:
        """Width of the band over its centre."""
        return 2 * (self.band_hz[1] - self.band_hz[0]) / sum(self.band_hz)

    @property
    def has_band(self) -> bool:
        """Whether the data span enough frequencies to show a resonance."""
        return self.fractional_bandwidth > 0.1

    @property
    def is_swept(self) -> bool:
        """Whether every channel is seen from one direction."""
        return all(channel.views == 1 for channel in self.channels)

    @property
    def is_imaged(self) -> bool:
        """Whether a channel has both many views and many frequencies."""
        return any(channel.has_many_views and channel.is_wideband for channel in self.channels)

    @property
    def misfit_samples(self) -> int:
        """The number of independent real samples that a coarse fit's misfit is taken to have."""
        samples = sum(channel.size * channel.parts for channel in self.channels)
        return min(IMAGED_DISCREPANCY_SAMPLES if self.is_imaged else DISCREPANCY_SAMPLES, samples)

    @property
    def is_narrow(self) -> bool:
        """Whether the band is little over an octave or less, and so may hold no grating lobe."""
        return self.fractional_bandwidth < 0.8

    @cached_property
    def on_turntable(self) -> list[Channel]:
        """The channels whose azimuths, taken together, can reveal the array's orientation."""
        turned = [c for c in self.channels if c.measurement.azimuth_deg is not None]
        azimuths = {round(float(angle) % 180, 6) for c in turned for angle in np.unique(c.angle_deg)}
        return turned if len(azimuths) > 1 or "orientation_deg" in self.options.priors else []

    @cached_property
    def without_angle(self) -> list[Channel]:
        """The channels whose angle is unknown, and which therefore see only d·sin φ."""
        unknown = [c for c in self.channels if not {"incidence_deg", "theta_deg", "position_m"} & set(c.directions)]
        return [channel for channel in unknown if channel not in self.on_turntable]

    @cached_property
    def polarized(self) -> list[Channel]:
        """The channels taken at more than one polarization."""
        return [channel for channel in self.channels if _polarizations(channel) > 1]


def _polarizations(channel: Channel) -> int:
    turns = [channel.coordinate(name) for name in ANTENNA_FIELDS]
    given = [turn % 180 for turn in turns if turn is not None]
    return len(np.unique(np.column_stack(given), axis=0)) if given else 0
