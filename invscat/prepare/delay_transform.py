"""Fourier sums between frequency and delay.

`DelayTransform` is one FFT, fast enough for a search. `DelaySums` corrects it to rounding error on uneven grids, and
has an adjoint. `sum_at_delays` takes any even run of delays.
"""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.prepare.stacks import even_step

FEWEST_POINTS = 32
"""Shorter sweeps have too few delay cells to tell echoes from noise."""


@dataclass(frozen=True)
class DelayTransform:
    """Σ v(f) exp(+j2πft) on a grid of delays, by FFT. Uneven frequencies go to the nearest point of a finer grid."""

    bins: IndexArray
    step_hz: float
    size: int

    @classmethod
    def of(cls, frequency_hz: RealArray, oversampling: int = 4) -> "DelayTransform":
        """The transform for two or more distinct, increasing frequencies."""
        from scipy import fft

        offsets = frequency_hz - frequency_hz[0]
        step = offsets[-1] / round(offsets[-1] / np.median(np.diff(offsets)))
        if np.abs(offsets / step - np.rint(offsets / step)).max() > 0.05:
            step /= 8
        step = max(step, offsets[-1] / 2**16)
        bins = np.rint(offsets / step).astype(np.intp)
        return cls(bins, float(step), fft.next_fast_len(int(oversampling * (bins[-1] + 1))))

    @property
    def delay_step_s(self) -> float:
        """Seconds between the delays of the result."""
        return 1 / (self.size * self.step_hz)

    def __call__(self, spectra: NDArray[Any], dtype: type = np.complex64) -> ComplexArray:
        from scipy import fft

        grid: ComplexArray = np.zeros((*spectra.shape[:-1], self.size), dtype=dtype)
        if (np.diff(self.bins) > 0).all():
            grid[..., self.bins] = spectra
        else:
            np.add.at(grid.T, self.bins, spectra.T)
        return fft.ifft(grid, norm="forward", overwrite_x=True)


class DelaySums:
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
        self.period = 1 / (spacing or coarse_step(frequency))
        self.size = next_fast_len(2 * round(self.bandwidth * self.period) + 2)
        self.step = self.period / self.size
        self._place((frequency - frequency[0]) * self.period)

    def _place(self, position: RealArray) -> None:
        self._exact = bool(np.abs(position - np.arange(len(position))).max() < 1e-9)
        # Off an even grid, each sample goes to the nearest point of a finer one and a Taylor series makes up the rest.
        self._refine = 1 if self._exact else 4
        self._nearest = np.rint(position * self._refine).astype(np.intp)
        self._offset = position - self._nearest / self._refine

    def at(self, frequency: RealArray) -> "DelaySums":
        """The same delays and phases, for evaluating echoes at other frequencies within the band."""
        moved = copy.copy(self)
        moved._place((frequency - self.frequency[0]) * self.period)
        moved.frequency = frequency
        return moved

    def to_delay(self, values: NDArray[Any], index: IndexArray) -> ComplexArray:
        """Σ values·exp(+j2π(f − f₀)τ) at the indexed delays, for each row of `values`."""
        nearest = DelayTransform(self._nearest, 1 / (self.period * self._refine), self.size * self._refine)
        result = np.zeros((len(values), len(index)), complex)
        for across, along in self._series(index):
            result += along * nearest(values * across, complex)[:, index % nearest.size]
        return result

    def to_frequency(self, amplitudes: ComplexArray, index: IndexArray) -> ComplexArray:
        """The sweeps made by echoes of these amplitudes at the indexed delays: the adjoint of `to_delay`."""
        length = self.size * self._refine
        result = np.zeros((len(amplitudes), len(self.frequency)), complex)
        for across, along in self._series(index):
            grid = np.zeros((len(amplitudes), length), complex)
            np.add.at(grid.T, index % length, (amplitudes * along.conj()).T)
            result += across * np.fft.fft(grid)[:, self._nearest]
        return result

    def _series(self, index: IndexArray) -> Iterator[tuple[RealArray, ComplexArray]]:
        phase = 2j * np.pi * index / self.size
        reach = 0.0 if self._exact else np.abs(phase).max() * np.abs(self._offset).max()
        order = 0
        while order == 0 or reach**order / math.factorial(order) > 1e-14:
            yield self._offset**order, phase**order / math.factorial(order)
            order += 1


def sum_at_delays(
    omega: RealArray, sweeps: NDArray[Any], start: float, step: float, count: int, accuracy: float
) -> ComplexArray:
    """Σ sweep·exp(jωτ) for each of the `sweeps` (..., frequency), at `count` delays from `start`, by FINUFFT.

    `omega` is in radians for each unit of delay: a second, or a metre of range.
    """
    from finufft import nufft1d1

    # FINUFFT's modes are centred on zero.
    centred = np.ascontiguousarray(sweeps * np.exp(1j * omega * (start + count // 2 * step)))
    sums = nufft1d1(wrapped_radians(omega * step), centred, count, eps=accuracy, nthreads=1)
    return np.asarray(sums, dtype=complex).reshape(*sweeps.shape[:-1], count)


def wrapped_radians(angle: RealArray) -> RealArray:
    """The same angles within ±π."""
    return np.asarray(angle - 2 * np.pi * np.rint(angle / (2 * np.pi)), dtype=float)


def coarse_step(frequency: RealArray) -> float:
    """The step that all but a tenth of the band is sampled at or better than, holes in the band aside."""
    steps = np.sort(np.diff(frequency))
    steps = steps[steps <= max(steps.sum() / FEWEST_POINTS, steps[len(steps) // 2])]
    step = steps[np.searchsorted(np.cumsum(steps), 0.9 * steps.sum())]
    return float(max(step, (frequency[-1] - frequency[0]) / (8 * len(frequency))))
