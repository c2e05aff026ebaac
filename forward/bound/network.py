"""Backscatter of a linear array behind a given network. Impedances are over one element's radiation resistance."""

import numpy as np
from numpy.typing import ArrayLike

from forward.bound.precise import Element, impedance_row, precise_backscatter
from forward.checks import finite_array, require_count, require_positive
from forward.constants import ComplexArray

WORST_CONDITION = 1e9
"""Beyond this condition number, double precision leaves fewer than about six digits."""


def impedance_matrix(count: int, spacing_wavelengths: float, *, element: Element = "isotropic") -> ComplexArray:
    """The array's impedance matrix Z_a; each element is resonant, so the diagonal is 1."""
    require_count(count=count)
    require_positive(spacing_wavelengths=spacing_wavelengths)
    require_element(element)
    row = np.array([complex(z) for z in impedance_row(int(count), float(spacing_wavelengths), element)])
    index = np.arange(count)
    return row[np.abs(index[:, None] - index)]


def relative_backscatter(
    count: int,
    spacing_wavelengths: float,
    angle_from_axis_deg: float,
    network: ArrayLike,
    *,
    element: Element = "isotropic",
    cancel_mutual_reactance: bool = False,
) -> float:
    """Backscatter over that of one resonant, shorted element.

    `network` is one load for all, one for each element, or an impedance matrix; an infinite load or diagonal entry is
    an open circuit. `cancel_mutual_reactance` adds -jX_a to it exactly, which a matrix of floats cannot do for a
    superdirective array.
    """
    array = impedance_matrix(count, spacing_wavelengths, element=element)
    angle = finite_array("angle_from_axis_deg", angle_from_axis_deg)
    if angle.ndim:
        raise ValueError("angle_from_axis_deg must be one angle; call once for each")
    matrix = _passive_matrix(network, count)
    closed = np.isfinite(matrix.diagonal())
    if not closed.any():
        return 0.0
    if cancel_mutual_reactance:
        array = array.real.astype(complex)
    block = np.ix_(closed, closed)
    total = array[block] + matrix[block]
    if np.abs(array).max() > WORST_CONDITION * np.linalg.svd(total, compute_uv=False)[-1]:
        return precise_backscatter(
            float(spacing_wavelengths), float(angle), element, matrix, cancel_mutual_reactance=cancel_mutual_reactance
        )
    drive = np.exp(2j * np.pi * spacing_wavelengths * np.cos(np.radians(angle)) * np.flatnonzero(closed))
    return float(abs(drive @ np.linalg.solve(total, drive)) ** 2)


def require_element(element: str) -> None:
    """Raise ValueError unless `element` names a kind of element."""
    if element not in ("isotropic", "dipole"):
        raise ValueError(f"element must be 'isotropic' or 'dipole' (parallel half-wave dipoles), not {element!r}")


def _passive_matrix(network: ArrayLike, count: int) -> ComplexArray:
    matrix = np.array(network, dtype=complex)
    if matrix.shape in ((), (count,)):
        matrix = np.diag(np.broadcast_to(matrix, count))
    if matrix.shape != (count, count):
        raise ValueError(f"network must be one load, {count} loads or a {count} × {count} matrix, not {matrix.shape}")
    closed = ~np.isinf(matrix.diagonal())
    block = matrix[np.ix_(closed, closed)]
    if not np.isfinite(block).all():
        raise ValueError("network must be finite, but for open circuits on its diagonal")
    if block.size and np.linalg.eigvalsh(block + block.conj().T)[0] < -1e-12 * np.abs(block).max():
        raise ValueError("network is not passive: its resistance is negative for some set of currents")
    return matrix
