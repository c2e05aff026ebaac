"""Model-free estimates from a record: its noise floor, and where in delay its echo lies."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from forward.constants import IndexArray, RealArray
from invscat.prepare.delay_transform import DelayTransform as DelayTransform

GOLDEN_STEP = 0.618034
"""Its multiples, modulo 1, spread evenly without repeating, and so stand in for random numbers."""


def mean_power(values: NDArray, group: IndexArray) -> RealArray:
    """The mean squared magnitude in each group, given the index of each value's group."""
    return np.bincount(group, np.abs(values) ** 2) / np.bincount(group)


def periodogram(values: NDArray, tapered: bool = True) -> RealArray:
    """Power in each Fourier bin, scaled so that white noise averages its mean square."""
    window = np.hanning(len(values) + 2)[1:-1] if tapered else np.ones(len(values))
    return np.abs(fft.fft(values * window)) ** 2 / np.sum(window**2)


def white_floor(power: RealArray) -> float:
    """The mean of the noise among exponentially distributed `power`, of which most bins hold no echo."""
    floor = np.quantile(power, 0.3) / -np.log(0.7)
    for _ in range(3):
        # The mean of an exponential variable, given that it is below three times its mean.
        floor = np.mean(power[power <= 3 * floor]) / 0.8428
    return float(floor)


def smoothed(values: RealArray, width: int) -> RealArray:
    """The circular running mean over `width` entries."""
    return np.mean([np.roll(values, shift) for shift in range(-(width // 2), width // 2 + 1)], axis=0)


def peak_position(power: RealArray) -> RealArray:
    """The fractional index of each row's circular maximum, by a parabola."""
    top = power.argmax(axis=-1)
    left, middle, right = (
        np.take_along_axis(power, (top[..., None] + shift) % power.shape[-1], -1)[..., 0] for shift in (-1, 0, 1)
    )
    return top + 0.5 * (right - left) / np.maximum(2 * middle - left - right, 1e-30)


def local_maxima(score: RealArray) -> NDArray[np.bool_]:
    """Which entries exceed the previous one along the last axis, and are at least the next."""
    padded = np.pad(score, [(0, 0)] * (score.ndim - 1) + [(1, 1)], constant_values=-np.inf)
    return (score > padded[..., :-2]) & (score >= padded[..., 2:])
