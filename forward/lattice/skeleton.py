"""Many plane waves as sums of a few of them.

A cut through an array's pattern holds only about two independent waves for each wavelength of aperture, however
finely it is sampled. Only those need to be solved for.
"""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray

# The fraction of a wave's power that may be left out.
_TOLERANCE = 1e-13


@dataclass(frozen=True)
class PlaneWaves:
    """Waves on wires of one length: their phase factors at the centres (wire, wave) and along one (dipole, wave)."""

    at_centres: ComplexArray
    along: ComplexArray

    @classmethod
    def of(cls, wavenumber: float, centres: RealArray, heights: RealArray, directions: RealArray) -> "PlaneWaves":
        """Waves from unit `directions` (wave, xyz). The wavenumber is in rad/m and positions are in metres."""
        exponents = (1j * wavenumber * centres) @ directions.T
        return cls(np.exp(exponents, out=exponents), np.exp(1j * wavenumber * np.outer(heights, directions[:, 2])))

    def reactions(self, moments: ComplexArray) -> ComplexArray:
        """The reaction of each wave with the dipole `moments` (wire, dipole)."""
        return (np.ascontiguousarray(moments.T) @ self.at_centres * self.along).sum(axis=0)

    def skeleton(self) -> tuple[IndexArray, ComplexArray]:
        """Choose a few waves that span all of them. Returns their indices, and their weights (chosen, wave).

        They are chosen by a pivoted Cholesky factorisation of the waves' inner products.
        """
        from scipy.linalg import solve_triangular

        count, power = self.along.shape[1], len(self.at_centres) * len(self.along)
        factor, unexplained = np.empty((0, count), dtype=complex), np.ones(count)
        chosen: list[int] = []
        while unexplained[wave := int(unexplained.argmax())] > _TOLERANCE:
            products = (self.at_centres[:, wave].conj() @ self.at_centres) * (self.along[:, wave].conj() @ self.along)
            pivot = np.sqrt(unexplained[wave])
            row = (products / power - factor[:, wave].conj() @ factor) / pivot
            unexplained -= np.abs(row) ** 2
            # Set these exactly, so that rounding cannot choose a wave twice.
            row[wave], unexplained[wave] = pivot, 0
            factor = np.vstack([factor, row])
            chosen.append(wave)
        return np.array(chosen), solve_triangular(factor[:, chosen], factor)
