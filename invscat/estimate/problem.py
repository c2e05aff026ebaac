"""The data and options of one run, and what they allow to be asked."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.options import Options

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
    """Channels to be fitted jointly."""

    def __init__(self, channels: Sequence[Channel], options: Options) -> None:
        self.channels, self.options = list(channels), options
        self.band_hz = (min(c.band_hz[0] for c in channels), max(c.band_hz[1] for c in channels))

    @property
    def shortest_wavelength(self) -> float:
        """In metres, at the top of the band."""
        return SPEED_OF_LIGHT / self.band_hz[1]

    @property
    def fractional_bandwidth(self) -> float:
        """Width of the band over its centre."""
        return 2 * (self.band_hz[1] - self.band_hz[0]) / sum(self.band_hz)

    @cached_property
    def on_turntable(self) -> list[Channel]:
        """The channels whose azimuths, taken together, can reveal the array's orientation."""
        turned = [c for c in self.channels if c.measurement.azimuth_deg is not None]
        azimuths = {round(float(angle) % 180, 6) for c in turned for angle in np.unique(c.angle_deg)}
        return turned if len(azimuths) > 1 or "orientation_deg" in self.options.priors else []

    @cached_property
    def blind(self) -> list[Channel]:
        """The channels whose angle is unknown, and which therefore see only d·sin φ."""
        return [c for c in self.channels if c.measurement.incidence_deg is None and c not in self.on_turntable]

    @cached_property
    def polarized(self) -> list[Channel]:
        """The channels taken at more than one polarization."""
        return [channel for channel in self.channels if _polarizations(channel) > 1]


def _polarizations(channel: Channel) -> int:
    turns = [channel.coordinate(name) for name in ("polarization_deg", "receive_polarization_deg")]
    given = [turn % 180 for turn in turns if turn is not None]
    return len(np.unique(np.column_stack(given), axis=0)) if given else 0
