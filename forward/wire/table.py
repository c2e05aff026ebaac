"""One wire's response over βh and radius, tabulated once so that any wire is an interpolation away."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from forward.wire.galerkin import retarded_impedance, static_impedance
from forward.wire.mesh import EVEN, dipole_heights, dipole_moments, lagrange_basis, shared_mesh

THINNEST, THICKEST = 1e-5, 0.06
STEP = 0.05
MARGIN = 3
MOST_FUNCTIONS = 4

REFERENCE_LOAD = 300.0
"""The table holds the wire with this load, which damps every resonance and so makes it smooth."""

_RADII = 9


@dataclass(frozen=True)
class ResponseTable:
    """Even responses at x = (i + 1/2 - MARGIN) STEP.

    Attributes:
        heights: The point dipoles on the upper half of the wire; each stands for itself and its mirror image.
        fields: The even Legendre polynomials (rows) at those heights.
        series: Chebyshev series in the radius of (x, entry). The entries are the feed's admittance, the moments for
            1 V at the feed, and then the moments for each of the `fields`.
    """

    heights: RealArray
    fields: RealArray
    series: ComplexArray

    def at(self, radius: RealArray, rows: slice = slice(None)) -> ComplexArray:
        """The table (wire, x, entry) of wires with these radii."""
        thickness = np.clip(_thickness(radius), -1, 1)
        weights = np.cos(np.arccos(thickness)[:, None] * np.arange(_RADII))
        series = self.series[:, rows]
        return (weights @ series.reshape(_RADII, -1).view(float)).view(complex).reshape(-1, *series.shape[1:])

    @property
    def x(self) -> RealArray:
        """βh of each row."""
        return (np.arange(self.series.shape[1]) + 0.5 - MARGIN) * STEP


_THICKNESS_RANGE = (-1 / np.log(THINNEST), -1 / np.log(THICKEST))


def _thickness(radius: RealArray) -> NDArray[np.floating]:
    """-1/ln(a/h), in which thin-wire theory is smooth, scaled to run from -1 to 1."""
    low, high = _THICKNESS_RANGE
    return (-2 / np.log(radius) - low - high) / (high - low)


@lru_cache(maxsize=8)
def response_table(gap: float, reach: float) -> ResponseTable:
    """The table for one ratio of gap to half-length, up to βh = `reach`."""
    mesh = shared_mesh(gap, reach, 1.0)
    pairs = int(0.55 * reach) + 3
    heights = dipole_heights(2 * pairs)[pairs:]
    fields = legendre.legvander(heights, 2 * MOST_FUNCTIONS - 2).T[::2].copy()
    moments = 2 * dipole_moments(mesh, EVEN, 2 * pairs)[:, pairs:]
    sources = np.column_stack([mesh.gap_average, moments @ fields.T])

    x = (np.arange(round(reach / STEP) + MARGIN + 1) + 0.5) * STEP
    common = retarded_impedance(mesh, EVEN, x) + REFERENCE_LOAD * np.outer(mesh.gap_average, mesh.gap_average)
    nodes = chebyshev.chebpts1(_RADII)
    tables = []
    for radius in np.exp(-1 / np.interp(nodes, (-1, 1), _THICKNESS_RANGE)):
        currents = np.linalg.solve(common + static_impedance(mesh, EVEN, radius, x), sources[None]).swapaxes(1, 2)
        rows = np.column_stack([currents[:, 0] @ mesh.gap_average, (currents @ moments).reshape(len(x), -1)])
        # A real system's response at -x is the conjugate, which lets the stencil reach down to x = 0.
        tables.append(np.vstack([rows[MARGIN - 1 :: -1].conj(), rows]))
    series = np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, _RADII - 1)), np.array(tables), 1)
    return ResponseTable(heights, fields, series)


@lru_cache(maxsize=32)
def separation_rule(pairs: int, count: int) -> tuple[RealArray, RealArray]:
    """Replace the sum over every two dipoles of two wires by a sum over `count` axial separations.

    Returns the separations, and each one's weight (separation, dipole, dipole) for the mirrored dipoles.
    """
    heights = dipole_heights(2 * pairs)[pairs:]
    # The coupling is smoother in the distance between wires a half-length apart than in the separation itself.
    distances = (1, np.sqrt(5))
    nodes = legendre.leggauss(count)[0]
    weights = np.zeros((pairs * pairs, count))
    for sign in (1, -1):
        distance = np.hypot(1, heights[:, None] + sign * heights).ravel()
        weights += lagrange_basis(nodes, np.interp(distance, distances, (-1, 1))) / 2
    return np.sqrt(np.interp(nodes, (-1, 1), distances) ** 2 - 1), weights.T.reshape(count, pairs, pairs).copy()
