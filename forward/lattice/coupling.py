"""Multiple scattering among columns of point dipoles at one frequency, in SI units.

The dipole moments p obey p = T(e - Kp) + s, for polarizabilities T, incident field e and driven moments s.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray

_TOLERANCE = 1e-8


def dipole_kernel(wavenumber: float, across: RealArray, along: RealArray) -> ComplexArray:
    """Minus the axial field (V/m) of a 1 A·m dipole, at distances `across` and `along` its axis."""
    distance = np.hypot(across, along)
    phase = wavenumber * distance
    shape = (1 + 1j * phase) * (2 * distance**2 - 3 * across**2) + (phase * across) ** 2
    return 1j * FREE_SPACE_IMPEDANCE / (4 * np.pi * wavenumber) * np.exp(-1j * phase) * shape / distance**5


@dataclass(frozen=True)
class RegularGrid:
    """Each wire's place on a regular grid in the y-z plane, and the grid's pitch in metres."""

    column: IndexArray
    row: IndexArray
    pitch: tuple[float, float]


def find_lattice(centres: RealArray) -> RegularGrid | None:
    """The grid that holds the centres (wire, xyz), if at least a quarter of it is filled."""
    tolerance = 1e-9 * np.ptp(centres, axis=0).max()
    if np.ptp(centres[:, 0]) > tolerance:
        return None
    places, pitches = [], []
    for coordinate in (centres[:, 1:] - centres[:, 1:].min(axis=0)).T:
        steps = np.diff(np.sort(coordinate))
        pitch = steps[steps > tolerance].min() if (steps > tolerance).any() else 1.0
        place = np.rint(coordinate / pitch).astype(np.intp)
        if np.abs(place * pitch - coordinate).max() > tolerance:
            return None
        places.append(place)
        pitches.append(float(pitch))
    if (places[0].max() + 1.0) * (places[1].max() + 1.0) > 4 * len(centres):
        return None
    return RegularGrid(places[0], places[1], (pitches[0], pitches[1]))


Field = Callable[[ComplexArray], ComplexArray]
"""Maps the moments (wire, dipole, case) that the wires would have alone to the field -Kp at every dipole."""


def neighbours_field(
    wavenumber: float, lattice: RegularGrid, heights: RealArray, polarizability: ComplexArray
) -> Field:
    """The solver for the field that the wires send to each other.

    It uses GMRES, with the block-Toeplitz product by FFT and T. Chan's circulant as the preconditioner.
    """
    from scipy import fft
    from scipy.sparse.linalg import LinearOperator, gmres

    shape = (int(lattice.column.max()) + 1, int(lattice.row.max()) + 1)
    kernel, circulant = _lattice_kernels(wavenumber, lattice.pitch, shape, heights)
    spectrum = fft.fft2(kernel, axes=(0, 1), overwrite_x=True)
    inverse = np.linalg.inv(np.eye(len(heights)) + polarizability.mean(axis=0) @ fft.fft2(circulant, axes=(0, 1)))

    def convolve(blocks: ComplexArray, vector: ComplexArray) -> ComplexArray:
        grid = np.zeros((*blocks.shape[:3], 1), dtype=complex)
        grid[lattice.column, lattice.row] = vector.reshape(-1, len(heights), 1)
        return fft.ifft2(blocks @ fft.fft2(grid, axes=(0, 1)), axes=(0, 1))[lattice.column, lattice.row]

    def apply_system(vector: ComplexArray) -> ComplexArray:
        guess = convolve(inverse, vector)
        return (guess + polarizability @ convolve(spectrum, guess)).ravel()

    size = len(polarizability) * len(heights)
    system = LinearOperator((size, size), apply_system, dtype=complex)

    def field(case: ComplexArray) -> ComplexArray:
        solution, failed = gmres(system, case.ravel(), rtol=_TOLERANCE, restart=150, maxiter=20)
        if failed:
            raise ValueError("the array's currents did not converge: it is at a nearly lossless resonance")
        return -convolve(spectrum, convolve(inverse, solution))

    return lambda moments: np.concatenate([field(case) for case in np.moveaxis(moments, -1, 0)], axis=-1)


def _lattice_kernels(
    wavenumber: float, pitch: tuple[float, float], shape: tuple[int, int], heights: RealArray
) -> tuple[ComplexArray, ComplexArray]:
    """Coupling blocks at every lag in FFT order, and their average along each wrapped diagonal."""
    column_lags, row_lags = (np.r_[0:count, 1 - count : 0] for count in shape)
    across = np.abs(column_lags[:, None]) * pitch[0] + np.zeros(len(row_lags))
    across[0, 0] = 1.0
    along = row_lags[:, None, None] * pitch[1] + heights[:, None] - heights
    kernel = np.array([dipole_kernel(wavenumber, line[:, None, None], along) for line in across])
    kernel[0, 0] = 0
    weight = np.outer(1 - np.abs(column_lags) / shape[0], 1 - np.abs(row_lags) / shape[1])
    circulant = np.zeros((*shape, *kernel.shape[2:]), dtype=complex)
    np.add.at(circulant, (column_lags[:, None], row_lags), weight[:, :, None, None] * kernel)
    return kernel, circulant
