"""Noise level, smoothing and turning points of a sampled curve."""

from dataclasses import dataclass

import numpy as np

from forward.constants import IndexArray, RealArray

SIGNIFICANCE = 4.5
"""A feature must stand this many standard deviations out of the noise."""
MIN_SAMPLES = 16
MAX_SAMPLES = 2048
"""Longer curves are averaged down to this, which still leaves eight samples to each of 256 minima."""


@dataclass(frozen=True, eq=False)
class Series:
    """Magnitudes along a strictly increasing axis, and the standard deviation of their noise."""

    axis: RealArray
    level: RealArray
    noise: float

    @classmethod
    def from_samples(cls, axis: RealArray, level: RealArray, noise: float | None = None) -> "Series":
        """Sort the samples, average repeats and surplus ones, and estimate the noise unless it is given."""
        # Angles either side of endfire give the same position but for rounding.
        resolution = 1e-9 * np.ptp(axis) or 1.0
        _, group = np.unique(np.round(axis / resolution), return_inverse=True)
        group //= group.max() // MAX_SAMPLES + 1
        sizes = np.bincount(group)
        mean = np.bincount(group, level) / sizes
        return cls(np.bincount(group, axis) / sizes, mean, noise_level(mean) if noise is None else noise)

    def at(self, position: RealArray) -> RealArray:
        """The level at any positions; NaN outside the axis."""
        return np.interp(position, self.axis, self.level, left=np.nan, right=np.nan)

    def smoothed(self, width: float) -> "Series":
        """The curve under a Gaussian window with a standard deviation of `width` samples."""
        reach = int(3 * width)
        if not reach:
            return self
        window = np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2)
        window /= window.sum()
        level = np.convolve(np.pad(self.level, reach, mode="reflect"), window, mode="valid")
        return Series(self.axis, level, self.noise * float(np.linalg.norm(window)))

    def minima(self, rise: float, ratio: float) -> RealArray:
        """Positions of the dips with, on both sides, a level `rise` above theirs and `ratio` times theirs."""
        return self._vertices(_dips(self.level, np.maximum(self.level + rise, self.level * ratio)), self.level**2)

    def peaks(self, fall: float, ratio: float) -> RealArray:
        """Positions of the peaks with, on both sides, a level `fall` below theirs and 1/`ratio` of theirs."""
        return self._vertices(_dips(-self.level, -np.minimum(self.level - fall, self.level / ratio)), self.level)

    def _vertices(self, indices: IndexArray, shape: RealArray) -> RealArray:
        """Positions between the samples, from a parabola through each turning point and its neighbours."""
        before, here, after = shape[indices - 1], shape[indices], shape[indices + 1]
        bend = before - 2 * here + after
        shift = np.divide(before - after, 2 * bend, out=np.zeros(len(indices)), where=bend != 0)
        return np.interp(indices + shift, np.arange(len(self.axis)), self.axis)


def noise_level(values: RealArray) -> float:
    """The standard deviation of white noise on a smooth curve, from the median size of its fourth differences."""
    if len(values) < 5:
        return 0.0
    return float(np.median(np.abs(np.diff(values, 4))) / (0.6745 * np.sqrt(70)))


def _dips(level: RealArray, rim: RealArray) -> IndexArray:
    """The samples from which the curve climbs above `rim` on both sides before it goes any lower."""
    inner = level[1:-1]
    turns = np.flatnonzero((inner < level[:-2]) != (level[2:] < inner)) + 1
    heights, rims = level.tolist(), rim.tolist()
    dips, lowest, crest = [], 0, heights[0]
    highest = crest
    for index in [*turns.tolist(), len(heights) - 1]:
        highest = max(highest, heights[index])
        if heights[index] > rims[lowest]:
            if crest > rims[lowest]:
                dips.append(lowest)
            lowest, crest, highest = index, heights[index], heights[index]
        elif heights[index] < heights[lowest]:
            lowest, crest = index, max(crest, highest)
    return np.array(dips, dtype=np.intp)
