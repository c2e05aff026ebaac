"""Where in delay a sweep's echoes lie."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray, RealArray
from invscat.prepare.delay_transform import DelaySums, coarse_step

Mask = NDArray[np.bool_]


DYNAMIC_RANGE = 1e-11
"""Power this far below the peak is treated as noise; the taper's sidelobes are lower still."""

_STEEPEST = 15.0
_BLOCK = 2**21


@dataclass(frozen=True, eq=False)
class DelayPower:
    """Mean echo power against delay, scaled so that a point echo of amplitude a peaks at a².

    `index` counts steps of `transform` over one period. `noise` is the mean power of noise alone, and `found` marks
    the delays that stand out from it. `leaky` says that an uneven grid's leakage may hide weaker echoes.
    """

    transform: DelaySums
    index: IndexArray
    power: RealArray
    noise: float
    found: Mask
    leaky: bool = False

    @property
    def delay(self) -> RealArray:
        """Seconds."""
        return self.index * self.transform.step

    def extent(self) -> tuple[float, float] | None:
        """The shortest span of delays, in seconds, that holds every echo found. On an even grid it may wrap around."""
        delay, period = self.delay[self.found], self.transform.period
        if not len(delay):
            return None
        gaps = np.diff(delay, prepend=delay[-1] - period)
        first = int(gaps.argmax()) if self.transform.even else 0
        if first == 0:
            return float(delay[0]), float(delay[-1])
        start, stop = float(delay[first]), float(delay[first - 1]) + period
        return (start, stop) if start + stop < 1.75 * period else (start - period, stop - period)


def delay_profile(
    transform: DelaySums,
    values: NDArray[Any],
    *,
    variance: RealArray | float = 1.0,
    ramp: float = 1.0,
    start: int | None = None,
) -> DelayPower:
    """The profile of the sweeps in the rows of `values`, from the delay index `start` on.

    `ramp` is the share of the band over which the taper rises: 1 separates echoes best, while a smaller one also
    sees what lies near the band's edges. `variance` is the noise's at each frequency, up to a factor.
    """
    index = np.arange(transform.size) + (-(transform.size // 8) if start is None else start)
    profile = _tapered(transform, values, index, _taper(transform.frequency, ramp, _STEEPEST), variance, ramp)
    # A Kaiser window's sidelobes fall by 8 dB for each unit of β. The mildest that hides them is sharpest.
    beta = max(5.0, 10 * math.log10(profile.power.max() / profile.noise + 1) / 8 + 2)
    if ramp == 1 and beta < _STEEPEST - 1:
        return _tapered(transform, values, index, _taper(transform.frequency, ramp, beta), variance, ramp)
    return profile


def _tapered(
    transform: DelaySums,
    values: NDArray[Any],
    index: IndexArray,
    weight: RealArray,
    variance: RealArray | float,
    ramp: float,
) -> DelayPower:
    power = np.zeros(transform.size)
    for block in np.array_split(values, min(len(values), 1 + values.size * 8 // _BLOCK)):
        power += (np.abs(transform.to_delay(block * weight, index)) ** 2).sum(axis=0) / len(values)
    floor = DYNAMIC_RANGE * power.max()
    if not transform.even:
        # An uneven grid leaks each echo over all delays, and most where the strongest frequencies are.
        far = np.arange(min(round(24 / ramp), transform.size // 4), transform.size * 3 // 4)
        leak = np.abs(transform.to_delay(weight[None], far)).max() ** 2
        floor = max(floor, 4 * leak * np.mean(np.abs(values) ** 2, axis=0)[weight > 0.1 * np.median(weight)].max())
    noise, found = stand_out(power, floor, _correlated_cells(transform, weight, variance), len(values))
    return DelayPower(transform, index, power, noise, found, floor > max(noise, DYNAMIC_RANGE * power.max()))


def _correlated_cells(transform: DelaySums, weight: RealArray, variance: RealArray | float) -> float:
    """Over how many delay steps the noise's power is alike: more, the less of the band the noise comes from."""
    spread = weight**2 * variance + np.finfo(float).tiny
    spread /= spread.sum()
    return float((spread**2 / np.gradient(transform.frequency)).sum()) / transform.step


def _taper(frequency: RealArray, ramp: float, beta: float) -> RealArray:
    """A Kaiser window, smeared to a flat top if `ramp` < 1, times each sample's share of the band. Sums to 1."""
    position = (frequency - frequency[0]) / (frequency[-1] - frequency[0])
    if ramp == 1:
        shape = np.i0(beta * np.sqrt(np.maximum(4 * position * (1 - position), 0)))
    else:
        rise = np.cumsum(np.kaiser(8193, beta))
        shape = np.interp(np.minimum(position, 1 - position), np.linspace(0, ramp, len(rise)), rise)
    steps = np.gradient(frequency)
    weight = shape * np.minimum(steps, 2 * coarse_step(frequency))
    return weight / weight.sum()


def stand_out(power: RealArray, floor: float, correlated: float = 1.0, averaged: int = 1) -> tuple[float, Mask]:
    """The noise level of a power spectrum, and the cells that exceed it singly or as a stretch.

    Noise is alike over `correlated` cells, and `averaged` spectra went into `power`. Nothing under `floor` counts.
    """
    low, high = np.quantile(power, [0.1, 0.35])
    noise = scatter = high / -math.log(0.65)
    if averaged >= 4:
        # Part of the noise may be common to the sweeps, so its scatter is measured rather than assumed.
        scatter = min(max((high - low) / math.log(0.9 / 0.65), high / math.sqrt(averaged)), noise)
        noise = high + scatter * (1 + math.log(0.65))
    noise = max(float(noise), floor / 20, np.finfo(float).tiny)
    surprise = math.log(len(power)) + 7
    found = np.zeros(len(power), bool)
    width = 1
    while width == 1 or width <= len(power) / 16:
        share = surprise / max(1.0, width / correlated)
        threshold = max(noise + scatter * (math.sqrt(2 * share) + share), floor)
        found |= widen(running_mean(np.where(found, noise, power), width) > threshold, width // 2)
        width = 4 * width + 1
    return noise, found


def running_mean(values: RealArray, width: int) -> RealArray:
    """The mean over about `width` neighbours along the last axis, mirrored at the ends."""
    half = min(width // 2, values.shape[-1] - 1)
    if not half:
        return values
    total = np.cumsum(np.pad(values, [(0, 0)] * (values.ndim - 1) + [(half + 1, half)], "symmetric"), axis=-1)
    return (total[..., 2 * half + 1 :] - total[..., : -2 * half - 1]) / (2 * half + 1)


def stretches(mask: Mask) -> IndexArray:
    """A row of start and stop for each run of the mask."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def widen(mask: Mask, cells: int) -> Mask:
    """The mask grown by `cells` on each side."""
    return running_mean(mask.astype(float), 2 * cells + 1) > 0
