"""One shape's macro basis functions, and its admittance between them against size and radius.

The shape is solved alone on its whole mesh, for plane waves and for a source in its gap. Balanced truncation keeps the
few currents, and the few shapes of incident field, that carry most of those reactions. The admittance is exact for
those fields, so the element's resonances do not depend on how few they are.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.interpolate import NdBSpline, make_interp_spline

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.macro.shapes import Shape
from forward.moments.antennas import Antennas, spread_angles
from forward.moments.equations import Equations
from forward.moments.mesh import Mesh, gauss, polynomials
from forward.target import Target
from forward.wire.store import stored

REACHES = (3.4, 6.8, 13.6)
"""The greatest wavenumber times size of each table."""
RADII = (1e-4, 0.06)
"""The least and greatest radius over size."""

_RADIUS_NODES, _STEP, _LOWEST = 8, 0.04, 0.1
# Ends of the pieces in which a wire's current is sampled. They crowd toward its tips, where the charge does.
_EDGES = (1 - np.cos(np.linspace(0, np.pi, 129))) / 2
_MOST_FUNCTIONS = 16
# Functions weaker than this share of the strongest are dropped; keyed by `Table.is_fine`.
_TOLERANCE = {False: 4e-3, True: 2e-4}


@dataclass(frozen=True, eq=False)
class Moments:
    """Functions (columns) as the moments of their `current` and of its `slope` at Gauss points (rows)."""

    place: RealArray
    tangent: RealArray
    current: RealArray
    slope: RealArray


@dataclass(frozen=True)
class Table:
    """One shape's basis functions and admittances, for wavenumber times size up to `reach`.

    Attributes:
        is_even: Whether the target and the antennas are mirrored in z = 0, so that half the functions are not needed.
        is_fine: Whether to keep enough functions for a final fit, and not only for a search.
    """

    shape: Shape
    reach: float
    is_even: bool
    is_fine: bool

    @classmethod
    def reaching(cls, shape: Shape, x: float, is_even: bool, is_fine: bool) -> "Table":
        """The smallest table that holds a wavenumber times size of `x`, or else the largest."""
        return _shared(cls(shape, next((reach for reach in REACHES if reach >= x), REACHES[-1]), is_even, is_fine))

    @cached_property
    def count(self) -> int:
        """The number of functions."""
        strengths = _functions(self.shape, self.reach, self.is_even)[2]
        return int(np.sum(strengths > _TOLERANCE[self.is_fine] * strengths[0]))

    def admittance(self, x: RealArray, radius: RealArray) -> ComplexArray:
        """Siemens (..., n, n) among the functions and, last, the gap; at wavenumber times size and radius over size."""
        points = np.stack(np.broadcast_arrays(np.log(np.clip(radius, *RADII)), np.clip(x, _LOWEST, self.reach)), -1)
        return np.asarray(self._spline(points).view(complex) * np.minimum(x / _LOWEST, 1)[..., None, None])

    def resonance(self, radius: RealArray) -> RealArray:
        """The wavenumber times size of the first series resonance at the gap, for each radius over size."""
        x = np.linspace(1.1, 2.0, 91)
        reactance = (1 / self.admittance(x, radius[:, None])[..., -1, -1]).imag
        first = np.argmax((reactance[:, :-1] < 0) & (reactance[:, 1:] >= 0), axis=1)
        below, above = np.take_along_axis(reactance, first[:, None] + np.arange(2), axis=1).T
        return x[first] + (x[1] - x[0]) * below / (below - above)

    @cached_property
    def moments(self) -> tuple[Moments, Moments]:
        """The moments at coarse points, enough for a wave, and at fine points, enough for a close neighbour's field."""
        currents = _functions(self.shape, self.reach, self.is_even)[0][..., : self.count]
        return _moments(self.shape, currents, self.reach, False), _moments(self.shape, currents, self.reach, True)

    @cached_property
    def _spline(self) -> NdBSpline:
        name = f"{self.shape.name}-{self.reach}-{'even' if self.is_even else 'whole'}".replace(" ", "_")
        table = stored(name, lambda: _admittances(self.shape, self.reach, self.is_even))
        size = round(table.shape[2] ** 0.5)
        kept = np.append(np.arange(self.count), size - 1)
        values = table.reshape(*table.shape[:2], size, size)[:, :, kept[:, None], kept].copy().view(float)
        along_x = make_interp_spline(_sizes(self.reach), values, axis=1)
        along_radius = make_interp_spline(np.log(_radii()), along_x.c, axis=1)
        return NdBSpline((along_radius.t, along_x.t), along_radius.c, 3)


@cache
def _shared(table: Table) -> Table:
    """The first equal table, which keeps what has been computed."""
    return table


def _sizes(reach: float) -> RealArray:
    return np.linspace(_LOWEST, reach, round(reach / _STEP))


def _radii() -> RealArray:
    return np.geomspace(*RADII, _RADIUS_NODES)


def _ends(shape: Shape) -> tuple[RealArray, RealArray]:
    """Each wire's start, and the vector from there to its end."""
    start, end = (np.array([wire[side] for wire in shape.wires], dtype=float) for side in (0, 1))
    return start, end - start


def _responses(shape: Shape, radius: float, reach: float, x: RealArray, fields: RealArray) -> ComplexArray:
    """Amperes (x, edge of every wire and then the gap, case) for `fields` (edge, case), and then 1 V in the gap."""
    mesh = Mesh.of(Target([shape.element("1", 1.0, radius)]), reach)
    equations = Equations.of(mesh, *mesh.functions())
    sampled = (mesh.sampled(_EDGES) @ equations.functions).toarray()
    gap = equations.gaps.toarray()
    matrices = np.array(list(equations.matrices(x * SPEED_OF_LIGHT / (2 * np.pi))))
    return np.vstack([sampled, gap.T]) @ np.linalg.solve(matrices, np.hstack([sampled.T @ fields, gap]))


@cache
def _functions(shape: Shape, reach: float, is_even: bool) -> tuple[RealArray, RealArray, RealArray]:
    """The currents (wire, edge, function); the volts (edge, function) that are dual to them; and their strengths."""
    name = f"{shape.name}-{reach}-{'even' if is_even else 'whole'}-functions".replace(" ", "_")
    currents, fields, strengths = stored(name, lambda: _balanced(shape, reach, is_even)).real
    return currents.reshape(len(shape.wires), len(_EDGES), -1), fields, strengths[0]


def _balanced(shape: Shape, reach: float, is_even: bool) -> ComplexArray:
    """The currents, fields and strengths of `_functions`, by balanced truncation, stacked in one array."""
    start, span = _ends(shape)
    places = (start[:, None] + _EDGES[:, None] * span[:, None]).reshape(-1, 3)
    lengths = (np.convolve(np.diff(_EDGES), [0.5, 0.5])[:, None] * span[:, None]).reshape(-1, 3)
    toward, polarizations = Antennas(spread_angles(12 + 2 * int(reach))).axes
    sizes = np.interp(chebyshev.chebpts1(4 + int(2 * reach)), (-1, 1), (0.15 * reach, reach))
    waves = np.exp(1j * sizes[:, None, None] * (places @ toward.T))[..., None] * (polarizations @ lengths.T).transpose(
        2, 0, 1
    )
    if is_even:
        mirror = np.array([1, 1, -1])
        images = (polarizations * mirror @ lengths.T).transpose(2, 0, 1)
        waves -= np.exp(1j * sizes[:, None, None] * (places @ (toward * mirror).T))[..., None] * images
    waves = waves.reshape(len(sizes), len(places), -1)
    fields = _leading(np.hstack(list(waves)), 3 * _MOST_FUNCTIONS)
    basis = fields / np.linalg.norm(fields, axis=0)
    responses = _responses(shape, np.sqrt(RADII[0] * RADII[1]), reach, sizes, basis)[:, :-1]
    lit, driven = responses[..., :-1] @ (basis.T @ waves), responses[..., -1:]
    # Every size counts alike, and a load's current counts as much as all the waves' together.
    cases = [one / np.linalg.norm(one) for group in (lit, driven) for one in group]
    currents = _leading(np.hstack(cases), 3 * _MOST_FUNCTIONS)
    left, strengths, right = np.linalg.svd(fields.T @ currents)
    kept = np.flatnonzero(strengths > 1e-6 * strengths[0])[:_MOST_FUNCTIONS]
    currents, fields = currents @ right[kept].T, fields @ left[:, kept]
    scale = np.abs(currents).max(axis=0)
    parts = currents / scale, fields * scale / strengths[kept], np.tile(strengths[kept], (len(places), 1))
    return np.array(parts, dtype=complex)


def _leading(snapshots: ComplexArray, most: int) -> RealArray:
    """The `most` leading principal components of the snapshots' real and imaginary parts, scaled by their strengths."""
    real = np.ascontiguousarray(snapshots).view(float)
    powers, vectors = np.linalg.eigh(real @ real.T)
    return (vectors * np.sqrt(np.maximum(powers, 1e-30 * powers[-1])))[:, -most:]


def _admittances(shape: Shape, reach: float, is_even: bool) -> ComplexArray:
    """The admittance matrices in siemens, flattened: (radius, wavenumber times size, entry)."""
    fields = _functions(shape, reach, is_even)[1]
    tests = np.pad(fields, ((0, 1), (0, 1)))
    tests[-1, -1] = 1
    table = np.array([tests.T @ _responses(shape, radius, reach, _sizes(reach), fields) for radius in _radii()])
    return table.reshape(*table.shape[:2], -1)


def _moments(shape: Shape, currents: RealArray, reach: float, is_fine: bool) -> Moments:
    """The functions' moments at coarse or fine Gauss points along the shape's wires."""
    middles, parts = (_EDGES[1:] + _EDGES[:-1]) / 2, []
    for start, span, current in zip(*_ends(shape), currents, strict=True):
        length = float(np.linalg.norm(span))
        count, amperes = int(0.4 * reach * length + 2.5), (current[1:] + current[:-1]) / 2
        # Gauss points crowd toward the ends of each half, and so toward the middle, where another dipole may cross.
        for first, last, points in ((0, 0.5, count + 3), (0.5, 1, count + 3)) if is_fine else ((0, 1, count),):
            nodes, own = gauss(points)[0], (first < middles) & (middles < last)
            lagrange = polynomials((middles - first) / (last - first), points) @ np.linalg.inv(
                polynomials(nodes, points)
            )
            moments = (lagrange.T * own) @ (amperes * np.diff(_EDGES)[:, None] * length)
            places = start + (first + (last - first) * nodes)[:, None] * span
            parts.append(
                (places, np.tile(span / length, (points, 1)), moments, (lagrange.T * own) @ np.diff(current, axis=0))
            )
    return Moments(*map(np.vstack, zip(*parts, strict=True)))
