"""Where one more wire would explain most: images of the data or of a residual, matched to trial wires' echoes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from invscat.model.channels import Channel
from invscat.model.problem import Problem
from invscat.parts.view import nominal_looks

_FEWEST_VIEWS, _NARROWEST_SECTOR_DEG, _FULL_TURN_DEG = 12, 40.0, 300.0
# In shortest wavelengths. An element's image is about three pixels wide.
_PIXEL, _MOST_PIXELS = 0.14, 320
_PEAKS_OF_A_TRIAL = 8
# The most pixels times samples for one image, and the nominal microseconds that each such product takes.
_MOST_PRODUCTS, _PRODUCT_WORK = 60_000_000, 4e-4
_FEWEST_FREQUENCIES = 16
# A floor for whitening, as a share of the mean power, so that frequencies with only noise are not amplified.
_LEAST_POWER = 0.1


def turntable_channel(problem: Problem) -> Channel | None:
    """The largest channel that has phase, a band, and enough angles in one plane to place a wire."""

    def is_usable(channel: Channel) -> bool:
        is_turned = channel not in problem.without_angle and np.ptp(channel.angle_deg) >= _NARROWEST_SECTOR_DEG
        return channel.kind == "complex" and channel.views >= _FEWEST_VIEWS and bool(is_turned)

    usable = filter(is_usable, problem.channels if problem.has_band and problem.index == 1 else ())
    return max(usable, key=lambda channel: (channel.views, len(channel.data)), default=None)


@dataclass(frozen=True)
class Peak:
    """A peak of an image: the energy that a trial wire explains at `place` (x + jy) and `range_m`, in metres."""

    energy: float
    trial: int
    place: complex
    range_m: float = 0.0


class Imager:
    """Forms images on a square about the turntable's axis that covers the whole echo, and at least `least_reach_m`.

    Trial wires come in lists, as their echoes (trial, sample) on the axis. The wires of a list differ only in size,
    so they share one pattern, and the samples are imaged once for the whole list.
    """

    def __init__(self, problem: Problem, channel: Channel, least_reach_m: float = 0.0) -> None:
        self.problem, self.channel = problem, channel
        self.ranges_m, reach_m = _extent(channel)
        reach_m = max(reach_m, least_reach_m)
        pixel = max(_PIXEL * problem.shortest_wavelength, 2 * reach_m / _MOST_PIXELS)
        self.axis = pixel * np.arange(-(half := round(reach_m / pixel)), half + 1)
        looks = nominal_looks(channel)
        slopes = (looks[0] + looks[-1])[:2, 0] * channel.wavenumber
        # Gaps in angle raise the sidelobes, so only frequencies are left out: unevenly, so that no range aliases.
        count = len(channel.grid.frequency_hz)
        affordable = max(count * _MOST_PRODUCTS // (len(channel.data) * len(self.axis) ** 2), _FEWEST_FREQUENCIES)
        self._columns = np.sort(np.argsort(np.arange(count) ** 2 * 0.618034 % 1)[:affordable])
        self._rows = [np.flatnonzero(channel.grid.column == column) for column in self._columns]
        self._waves = [np.exp(-1j * self.axis[:, None] * slopes[:, None, rows]).astype("c8") for rows in self._rows]

    def births(self, residual: ComplexArray, lists: Sequence[ComplexArray]) -> list[Peak]:
        """The peaks where a trial wire best explains `residual`, best first. The echoes must include gain and range."""
        found = []
        for trial, (images, spectrum) in enumerate(self._matched(residual, lists)):
            image = np.maximum((spectrum @ images).real, 0).reshape(len(self.axis), -1) ** 2
            found += [Peak(energy, trial, place) for energy, place in self._peaks(image)]
        return sorted(found, key=lambda peak: -peak.energy)

    def firsts(self, lists: Sequence[ComplexArray]) -> list[Peak]:
        """Peaks for a first wire, of unknown gain: the brightest place at each range, the best focused first.

        Their `energy` is the focus: the sum of the image's fourth power, which a chance peak hardly raises.
        """
        k, best = 2 * np.pi * self.channel.grid.frequency_hz[self._columns] / SPEED_OF_LIGHT, dict[int, Peak]()
        delays = np.exp(2j * self.ranges_m[:, None] * k).astype("c8")
        for trial, (images, spectrum) in enumerate(self._matched(self.channel.data, lists)):
            powers = np.abs((delays * spectrum) @ images) ** 2
            self.problem.spend((0.008 + 2e-4 * len(k)) * powers.size)
            for index, power in enumerate(powers):
                if (focus := float(power @ power)) > (best[index].energy if index in best else 0):
                    x, y = self.axis[list(divmod(power.argmax(), len(self.axis)))]
                    best[index] = Peak(focus, trial, complex(x, y), float(self.ranges_m[index]))
        return sorted(best.values(), key=lambda peak: -peak.energy)

    def _matched(self, samples: ComplexArray, lists: Sequence[ComplexArray]) -> Iterator[tuple[NDArray, NDArray]]:
        """For each trial: its list's images (frequency, pixel), and the weights (frequency,) that match them to it."""
        column = self.channel.grid.column
        # To one wire the others' echoes are noise, which is strongest at resonance.
        power = np.bincount(column, np.abs(samples) ** 2) / np.bincount(column)
        whitening = (power + _LEAST_POWER * power.mean())[column] ** -0.5
        samples = samples * whitening
        for echoes in lists:
            middle = echoes[len(echoes) // 2]
            patterns = [middle[rows].conj() / (np.linalg.norm(middle[rows]) + 1e-300) for rows in self._rows]
            weights = (samples[rows] * pattern for rows, pattern in zip(self._rows, patterns, strict=True))
            pairs = zip(self._waves, weights, strict=True)
            images = np.array([((x * weight.astype("c8")) @ y.T).ravel() for (x, y), weight in pairs])
            self.problem.spend(_PRODUCT_WORK * len(self.axis) * (len(self.axis) + 20) * sum(map(len, self._rows)))
            for echo in echoes * whitening:
                spectrum = np.array([echo[rows] @ pattern for rows, pattern in zip(self._rows, patterns, strict=True)])
                yield images, (spectrum.conj() / (np.linalg.norm(spectrum) + 1e-300)).astype("c8")

    def _peaks(self, image: RealArray) -> Iterator[tuple[float, complex]]:
        x, y = np.nonzero((image > 0.3 * image.max()) & (image == maximum_filter(image, 3)))
        for peak in np.argsort(-image[x, y])[:_PEAKS_OF_A_TRIAL]:
            yield float(image[x[peak], y[peak]]), complex(self.axis[x[peak]], self.axis[y[peak]])


imager_of = lru_cache(maxsize=3)(Imager)


def distinct(peaks: Sequence[Peak], apart_m: float, most: int) -> list[Peak]:
    """The first `most` peaks that are over `apart_m` from each other: in range, or in place if the range is equal."""
    kept: list[Peak] = []
    for peak in peaks:
        gaps = (abs(peak.range_m - other.range_m) or abs(peak.place - other.place) for other in kept)
        if len(kept) < most and all(gap > apart_m for gap in gaps):
            kept.append(peak)
    return kept


def _extent(channel: Channel) -> tuple[RealArray, float]:
    """The ranges at which the turntable's axis may lie, and how far from it the target may reach; in metres."""
    window = np.hanning(len(channel.grid.frequency_hz) + 2)[1:-1] ** 0.5
    power = np.abs(channel.delays(channel.grid.arrange(channel.data) * window)) ** 2
    # A high quantile over views keeps a row's end, which is nearest in few views, but not its brief broadside flash.
    profile = np.quantile(power, 0.9, axis=0)
    profile -= np.quantile(profile, 0.25)
    first = int(profile.argmax()) - len(profile) // 2
    profile = np.roll(profile, -first) / profile.max()
    # Ringing draws the echo out, so its end says less of the target's size than its start does.
    near, far = np.flatnonzero(profile > 0.02)[0], np.flatnonzero(profile > 0.15)[-1]
    middle = np.average(np.arange(near, far + 1), weights=np.maximum(profile[near : far + 1], 0))
    cell = SPEED_OF_LIGHT / (2 * channel.delays.step_hz * len(profile))
    k = 2 * np.pi * channel.grid.frequency_hz / SPEED_OF_LIGHT
    # Ringing delays the middle of the echo: by about a wavelength for one wire, and by several for a long Yagi.
    nearest = min((first + near) * cell, (first + middle) * cell - 7 / k.mean())
    ranges = np.arange(nearest, (first + middle) * cell + 3 / k.mean(), 0.45 / np.ptp(k))
    # On a full turn every element comes in front of the axis.
    cells = middle - near if np.ptp(channel.angle_deg) > _FULL_TURN_DEG else max(middle - near, far - middle)
    return ranges, float(cells * cell + SPEED_OF_LIGHT / sum(channel.band_hz))
