"""One view's spectrum, in the basis of polynomials in which its background and noise are independent."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from forward.constants import ComplexArray, IndexArray, RealArray

# Degrees share a variance in groups, each this much longer than the one before.
_GROUP_GROWTH = 1.25
_FEWEST_FOR_NOISE = 6


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The samples of one view that are fitted.

    Attributes:
        frequency_hz: Ascending.
        values: Complex amplitudes, or powers where there is no phase. The largest has a magnitude of about 1.
        weight: The reciprocal of each sample's noise, up to a common factor.
        least_noise: The lowest standard deviation that a fit may give a weighted value.
        is_transient: Whether they are the Fourier coefficients of a record, which starts and ends at zero delay.
        envelope: The smooth curve by which the values were divided.
    """

    frequency_hz: RealArray
    values: NDArray[Any]
    weight: RealArray
    least_noise: float
    is_transient: bool = False
    envelope: RealArray | float = 1.0

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def has_phase(self) -> bool:
        """Whether the values are complex amplitudes."""
        return np.iscomplexobj(self.values)

    @cached_property
    def half_band_hz(self) -> float:
        """Half the span of the frequencies."""
        return float(np.ptp(self.frequency_hz) / 2)

    @cached_property
    def step_hz(self) -> RealArray:
        """The distance from each frequency to its nearer neighbour."""
        steps = np.diff(self.frequency_hz)
        return np.minimum(np.append(steps, np.inf), np.append(np.inf, steps))

    def position(self, frequency_hz: RealArray) -> RealArray:
        """Frequencies on a scale from -1 to 1 across the band. A delay is in radians per unit of this scale."""
        return (frequency_hz - self.frequency_hz[0]) / self.half_band_hz - 1

    @cached_property
    def x(self) -> RealArray:
        """Each sample's `position`, from -1 to 1."""
        return self.position(self.frequency_hz)

    @cached_property
    def delays(self) -> RealArray:
        """Two delays in each resolution cell, over the range that the frequency steps tell apart."""
        cells = min(round(2 / np.median(np.diff(self.x))), 2 * len(self))
        return np.arange(-cells, cells) * np.pi / 2

    @cached_property
    def phasors(self) -> ComplexArray:
        """The spectrum (sample, delay) of a point echo at each of those delays."""
        return np.exp(-1j * np.outer(self.x, self.delays))

    @cached_property
    def basis(self) -> RealArray:
        """The weighted polynomials (degree, sample), orthonormal on these samples."""
        # Reducing this matrix to Hessenberg form runs the polynomials' recurrence stably, up to the highest degree.
        bordered = np.diag(np.append(0.0, self.x))
        bordered[0, 1:] = bordered[1:, 0] = self.weight
        return np.ascontiguousarray(linalg.hessenberg(bordered, calc_q=True)[1][1:, 1:].T)

    @cached_property
    def group(self) -> IndexArray:
        """For each degree, the number of the group whose variance it shares. The last group holds noise alone."""
        last = len(self) - max(len(self) // 5, _FEWEST_FOR_NOISE)
        starts = np.unique(np.floor(_GROUP_GROWTH ** np.arange(40)))
        return np.searchsorted([*starts[starts * _GROUP_GROWTH**0.5 < last], last], np.arange(len(self)), side="right")

    def coefficients(self, columns: ComplexArray) -> ComplexArray:
        """Columns (sample, column) of values, weighted and expanded in the polynomials."""
        weighted = np.ascontiguousarray(columns * self.weight[:, None], dtype=complex)
        return (self.basis @ weighted.view(float)).view(complex)

    def samples(self, coefficients: NDArray[Any]) -> NDArray[Any]:
        """The values that have these coefficients."""
        imaginary = 1j * (coefficients.imag @ self.basis) if self.has_phase else 0.0
        return (coefficients.real @ self.basis + imaginary) / self.weight

    def as_rows(self, coefficients: ComplexArray) -> RealArray:
        """The real numbers that are observed: real parts, and below them the imaginary parts if there is phase."""
        return np.concatenate([coefficients.real, coefficients.imag]) if self.has_phase else coefficients.real

    def from_rows(self, rows: RealArray) -> NDArray[Any]:
        """The inverse of `as_rows`."""
        return rows[: len(self)] + 1j * rows[len(self) :] if self.has_phase else rows
