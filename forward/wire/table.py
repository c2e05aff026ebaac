"""One wire's response over βh and radius, tabulated once so that any wire is an interpolation away."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.polynomial import chebyshev, legendre

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.target import Element, Gap, StraightWire, Target
from forward.wire.mesh import EVEN, dipole_heights
from forward.wire.store import stored

if TYPE_CHECKING:
    from forward.moments.equations import Equations

THINNEST, THICKEST = 1e-5, 0.06
STEP = 0.05
MARGIN = 3
MOST_FUNCTIONS = 4

REFERENCE_LOAD = 300.0
"""The table holds the wire with this load, which damps every resonance and so makes it smooth."""

_RADII = 9
_DEGREES = np.arange(float(_RADII))
_SNAPSHOT_STEP = 3
_FAINTEST_RESPONSE = 1e-5


@dataclass(frozen=True)
class ResponseTable:
    """Even or odd responses at x = (i + 1/2 - MARGIN) STEP.

    An odd current does not pass the feed. There the first field stands in for it, so that the reference load damps.

    Attributes:
        heights: The point dipoles on the upper half of the wire; each stands for itself and its mirror image.
        fields: The Legendre polynomials (rows) of that parity at those heights.
        series: Chebyshev series in the radius of (x, entry). The entries are the feed's admittance, the moments for
            1 V at the feed, and then the moments for each of the `fields`.
    """

    heights: RealArray
    fields: RealArray
    series: ComplexArray

    def at(self, radius: RealArray, rows: slice = slice(None), functions: int = MOST_FUNCTIONS) -> ComplexArray:
        """The table (wire, x, entry) of wires with these radii, as far as the first few fields' entries."""
        weights = radius_weights(radius)
        series = self.series[:, rows, : 1 + (1 + functions) * len(self.heights)]
        return (weights @ series.reshape(_RADII, -1).view(float)).view(complex).reshape(-1, *series.shape[1:])

    @property
    def x(self) -> RealArray:
        """βh of each row."""
        return (np.arange(self.series.shape[1], dtype=float) + 0.5 - MARGIN) * STEP


_THICKNESS_RANGE = (-1 / math.log(THINNEST), -1 / math.log(THICKEST))


def table_pairs(reach: float) -> int:
    """The dipoles on each half of a wire, in the table that goes up to βh = `reach`."""
    return int(0.55 * reach) + 3


def radius_weights(radius: RealArray) -> RealArray:
    """What multiplies each term (last axis) of a table's series, for radii in half-lengths."""
    # Thin-wire theory is smooth in -1/ln(a/h), which is scaled to run from -1 to 1.
    low, high = _THICKNESS_RANGE
    thickness = (-2 / (high - low)) / np.log(radius) - (high + low) / (high - low)
    return np.cos(np.arccos(np.minimum(np.maximum(thickness, -1), 1))[..., None] * _DEGREES)


@lru_cache(maxsize=16)
def response_table(gap: float, reach: float, parity: int = EVEN) -> ResponseTable:
    """The table for one ratio of gap to half-length, up to βh = `reach`."""
    pairs = table_pairs(reach)
    heights = dipole_heights(2 * pairs)[pairs:]
    fields = legendre.legvander(heights, 2 * MOST_FUNCTIONS - 1).T[int(parity != EVEN) :: 2].astype(float, order="C")

    def tabulate() -> ComplexArray:
        from threadpoolctl import threadpool_limits

        # The table is kept, and its last digits would depend on how many threads its first user allowed.
        with threadpool_limits(1):
            return _tabulate(gap, reach, parity, fields)

    # Other gaps are too many to keep on disk.
    series = stored(f"response-{reach:g}-{parity:+d}", tabulate) if gap == DEFAULT_GAP_RATIO else tabulate()
    return ResponseTable(heights, fields, series)


def _tabulate(gap: float, reach: float, parity: int, fields: RealArray) -> ComplexArray:
    x = (np.arange(round(reach / STEP) + MARGIN + 1, dtype=float) + 0.5) * STEP
    nodes = chebyshev.chebpts1(_RADII)
    tables = []
    for radius in np.exp(-1 / np.interp(nodes, (-1, 1), _THICKNESS_RANGE)):
        rows = _responses(radius, gap, parity, fields, x)
        # A real system's response at -x is the conjugate, which lets the stencil reach down to x = 0.
        tables.append(np.vstack([rows[MARGIN - 1 :: -1].conj(), rows]))
    return np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, _RADII - 1)), np.array(tables), 1)


def _responses(radius: float, gap: float, parity: int, fields: RealArray, x: RealArray) -> ComplexArray:
    """The table's entries (x, entry) for a wire with a half-length of 1 m."""
    from scipy.sparse import csr_array

    from forward.moments.equations import Equations
    from forward.moments.mesh import Mesh

    mesh = Mesh.of(Target([Element("", [StraightWire((0, 0, -1), (0, 0, 1), radius, [Gap(width=gap / 2)])])]), x[-1])
    equations, pairs = Equations.of(mesh, *mesh.functions()), fields.shape[1]
    moments = (mesh.dipole_moments(2 * pairs) @ equations.functions).toarray().T
    moments = moments[:, pairs:] + parity * moments[:, pairs - 1 :: -1]
    feed = equations.gaps.toarray() if parity == EVEN else 2 * moments @ fields[0]
    sources = np.column_stack([feed, moments @ fields.T])
    basis = _response_basis(equations, sources, x[-1])
    reduced, sources = equations.combined(csr_array(basis), np.zeros(basis.shape[1], np.intp)), basis.T @ sources
    currents = _loaded_currents(reduced, sources, x).swapaxes(1, 2)
    return np.column_stack([currents[:, 0] @ sources[:, 0], (currents @ (basis.T @ moments)).reshape(len(x), -1)])


def _loaded_currents(equations: "Equations", sources: RealArray, x: RealArray) -> ComplexArray:
    """Currents (x, function, source) with the reference load across the gap, which is the first source."""
    matrices = np.array(list(equations.matrices(x * SPEED_OF_LIGHT / (2 * np.pi))))
    return np.linalg.solve(matrices + REFERENCE_LOAD * np.outer(sources[:, 0], sources[:, 0]), sources[None])


def _response_basis(equations: "Equations", sources: RealArray, reach: float) -> RealArray:
    """Real basis currents (columns) that span the responses at a few βh, and very nearly those between them."""
    currents = _loaded_currents(equations, sources, np.linspace(0.5, reach, int(reach / _SNAPSHOT_STEP) + 4))
    currents /= np.linalg.norm(currents, axis=1, keepdims=True)
    vectors, sizes, _ = np.linalg.svd(np.hstack([*currents.real, *currents.imag]), full_matrices=False)
    return vectors[:, sizes > _FAINTEST_RESPONSE]
