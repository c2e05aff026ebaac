"""Where in delay a sweep's echoes lie."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.prepare.stacks import even_step

Mask = NDArray[np.bool_]

FEWEST_POINTS = 32
"""Shorter sweeps have too few delay cells to tell echoes from noise."""

DYNAMIC_RANGE = 1e-10
"""Power this far below the peak is treated as noise; the taper's sidelobes are lower still."""

_KAISER_BETA = 13.0
_BLOCK = 2**21


class DelayTransform:
    """Fourier sums between a rising frequency grid, even or not, and delays about half a resolution cell apart.

    The `size` delays span `period`: the unambiguous range of an even grid, and that of the coarser steps of an
    uneven one. Index i is the delay i·`step`, and any whole i may be asked for.
    """

    def __init__(self, frequency: RealArray) -> None:
        from scipy.fft import next_fast_len

        self.frequency = frequency
        self.bandwidth = float(frequency[-1] - frequency[0])
        spacing = even_step(frequency)
        self.even = spacing is not None
        self.period = 1 / (spacing or _coarse_step(frequency))
        self.size = next_fast_len(2 * round(self.bandwidth * self.period) + 2)
        self.step = self.period / self.size
        position = (frequency - frequency[0]) * self.period
        self._exact = bool(np.abs(position - np.arange(len(position))).max() < 1e-9)
        # Off an even grid, each sample goes to the nearest point of a finer one and a Taylor series makes up the rest.
        self._refine = 1 if self._exact else 4
        self._nearest = np.rint(position * self._refine).astype(np.intp)
        self._offset = position - self._nearest / self._refine

    def to_delay(self, values: NDArray[Any], index: IndexArray) -> ComplexArray:
        """Σ values·exp(+j2π(f − f₀)τ) at the indexed delays, for each row of `values`."""
        length = self.size * self._refine
        result = np.zeros((len(values), len(index)), complex)
        for across, along in self._series(index):
            grid = np.zeros((len(values), length), complex)
            np.add.at(grid, (slice(None), self._nearest), values * across)
            result += along * np.fft.ifft(grid, norm="forward")[:, index % length]
        return result

    def to_frequency(self, amplitudes: ComplexArray, index: IndexArray) -> ComplexArray:
        """The sweeps made by echoes of these amplitudes at the indexed delays: the adjoint of `to_delay`."""
        length = self.size * self._refine
        result = np.zeros((len(amplitudes), len(self.frequency)), complex)
        for across, along in self._series(index):
            grid = np.zeros((len(amplitudes), length), complex)
            np.add.at(grid, (slice(None), index % length), amplitudes * along.conj())
            result += across * np.fft.fft(grid)[:, self._nearest]
        return result

    def _series(self, index: IndexArray) -> Any:
        phase = 2j * np.pi * index / self.size
        reach = 0.0 if self._exact else np.abs(phase).max() * np.abs(self._offset).max()
        order = 0
        while order == 0 or reach**order / math.factorial(order) > 1e-14:
            yield self._offset**order, phase**order / math.factorial(order)
            order += 1


def _coarse_step(frequency: RealArray) -> float:
    """The step that all but a tenth of the band is sampled at or better than, holes in the band aside."""
    steps = np.sort(np.diff(frequency))
    steps = steps[steps <= max(steps.sum() / FEWEST_POINTS, steps[len(steps) // 2])]
    step = steps[np.searchsorted(np.cumsum(steps), 0.9 * steps.sum())]
    return float(max(step, (frequency[-1] - frequency[0]) / (8 * len(frequency))))


@dataclass(frozen=True, eq=False)
class Profile:
    """Mean echo power against delay, scaled so that a point echo of amplitude a peaks at a².

    `index` counts steps of `transform` over one period. `noise` is the mean power of noise alone, and `found` marks
    the delays that stand out from it.
    """

    transform: DelayTransform
    index: IndexArray
    power: RealArray
    noise: float
    found: Mask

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
    transform: DelayTransform,
    values: NDArray[Any],
    *,
    variance: RealArray | float = 1.0,
    ramp: float = 1.0,
    start: int | None = None,
) -> Profile:
    """The profile of the sweeps in the rows of `values`, from the delay index `start` on.

    `ramp` is the share of the band over which the taper rises: 1 separates echoes best, while a smaller one also
    sees what lies near the band's edges. `variance` is the noise's at each frequency, up to a factor.
    """
    index = np.arange(transform.size) + (-(transform.size // 8) if start is None else start)
    weight = _taper(transform.frequency, ramp)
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
    return Profile(transform, index, power, noise, found)


def _correlated_cells(transform: DelayTransform, weight: RealArray, variance: RealArray | float) -> float:
    """Over how many delay steps the noise's power is alike: more, the less of the band the noise comes from."""
    spread = weight**2 * variance + np.finfo(float).tiny
    spread /= spread.sum()
    return float((spread**2 / np.gradient(transform.frequency)).sum()) / transform.step


def _taper(frequency: RealArray, ramp: float) -> RealArray:
    """A Kaiser window, smeared to a flat top if `ramp` < 1, times each sample's share of the band. Sums to 1."""
    position = (frequency - frequency[0]) / (frequency[-1] - frequency[0])
    if ramp == 1:
        shape = np.i0(_KAISER_BETA * np.sqrt(np.maximum(4 * position * (1 - position), 0)))
    else:
        rise = np.cumsum(np.kaiser(8193, _KAISER_BETA))
        shape = np.interp(np.minimum(position, 1 - position), np.linspace(0, ramp, len(rise)), rise)
    steps = np.gradient(frequency)
    weight = shape * np.minimum(steps, 2 * _coarse_step(frequency))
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


def widen(mask: Mask, cells: int) -> Mask:
    """The mask grown by `cells` on each side."""
    return running_mean(mask.astype(float), 2 * cells + 1) > 0
