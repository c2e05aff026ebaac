"""The frequencies and directions at which an echo is asked for."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import frequency_array, require_positive, samples
from forward.constants import IndexArray, RealArray


@dataclass(frozen=True)
class Views:
    """Checked arguments, flattened from their common `shape`.

    Attributes:
        frequency_hz: The frequency of each sample.
        angles: Azimuth and elevation in degrees as (sample or 1, 2): the transmitter's and, if it stands elsewhere,
            the receiver's.
        distance: The antennas' distance from the origin in metres, or None for plane waves.
    """

    shape: tuple[int, ...]
    frequency_hz: RealArray
    angles: tuple[RealArray, ...]
    distance: float | None = None

    @classmethod
    def of(
        cls,
        frequency_hz: ArrayLike,
        incidence_deg: ArrayLike,
        elevation_deg: ArrayLike = 0.0,
        observation_deg: ArrayLike | None = None,
        observation_elevation_deg: ArrayLike | None = None,
        distance: float | None = None,
    ) -> "Views":
        """Check and broadcast the arguments. The receiver's angles default to the transmitter's."""
        if distance is not None:
            require_positive(distance=distance)
        given = {"observation_deg": observation_deg, "observation_elevation_deg": observation_elevation_deg}
        given = {name: angle for name, angle in given.items() if angle is not None}
        shape, (frequency, azimuth, elevation, *others) = samples(
            frequency_hz=frequency_array(frequency_hz),
            incidence_deg=incidence_deg,
            elevation_deg=elevation_deg,
            **given,  # type: ignore[arg-type]
        )
        own = dict(zip(given, others, strict=True))
        receiver = own.get("observation_deg", azimuth), own.get("observation_elevation_deg", elevation)
        return cls.of_columns(shape, frequency, (azimuth, elevation), receiver, distance)

    @classmethod
    def of_columns(
        cls,
        shape: tuple[int, ...],
        frequency_hz: RealArray,
        transmitter: tuple[RealArray, RealArray],
        receiver: tuple[RealArray, RealArray],
        distance: float | None = None,
    ) -> "Views":
        """Build the views from the flattened columns that `checks.samples` gives."""
        is_monostatic = all(
            one is other or (one == other).all() for one, other in zip(transmitter, receiver, strict=True)
        )
        angles = []
        for azimuth, elevation in [transmitter] if is_monostatic else [transmitter, receiver]:
            angles.append(np.empty((max(len(azimuth), len(elevation)), 2)))
            angles[-1][:, 0], angles[-1][:, 1] = azimuth, elevation
        frequency = frequency_hz if frequency_hz.size > 1 else frequency_hz.repeat(math.prod(shape))
        return cls(shape, frequency, tuple(angles), distance)

    @property
    def size(self) -> int:
        """The number of samples."""
        return len(self.frequency_hz)

    @cached_property
    def _sorted(self) -> tuple[IndexArray, IndexArray]:
        """The samples in order of frequency, and where each frequency starts among them and the last one ends."""
        order = np.argsort(self.frequency_hz, kind="stable")
        rising = self.frequency_hz[order]
        return order, np.flatnonzero(np.concatenate([[True], rising[1:] > rising[:-1], [True]]))

    @cached_property
    def distinct_hz(self) -> RealArray:
        """Each frequency once, rising."""
        order, starts = self._sorted
        return self.frequency_hz[order[starts[:-1]]]

    def by_frequency(self) -> Iterator[IndexArray]:
        """The indices of the samples at each of `distinct_hz`."""
        order, starts = self._sorted
        return (order[start:stop] for start, stop in pairwise(starts))

    def tables(self) -> Iterator[IndexArray]:
        """The samples as tables (view, frequency), one for all the frequencies that have equally many views."""
        order, starts = self._sorted
        if len(starts) > len(order):
            yield order[None]
            return
        counts = np.diff(starts)
        for count in np.unique(counts):
            yield order[np.arange(count)[:, None] + starts[:-1][counts == count]]

    def angles_at(self, samples: IndexArray) -> list[RealArray]:
        """The `angles` of those samples. Angles that all share stay single."""
        return [angles if len(angles) == 1 else angles[samples] for angles in self.angles]


def unit_vectors(angles: RealArray) -> RealArray:
    """The unit vectors (xyz, ...) toward azimuths and elevations (..., 2) in degrees."""
    azimuth, elevation = np.radians(angles[..., 0]), np.radians(angles[..., 1])
    level = np.cos(elevation)
    return np.array([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
