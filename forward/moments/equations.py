"""The impedance matrix between a set of currents on a mesh, at any frequency."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import chebyshev
from scipy.sparse import csc_array, csr_array, diags_array

from forward.constants import SPEED_OF_LIGHT, ComplexArray, IndexArray, RealArray
from forward.loads import Load, load_impedance, skin_impedance
from forward.moments.mesh import TERMS, Mesh
from forward.moments.near import NearSpans
from forward.moments.points import OHMS, Points, Sources, times

# Entries held at once: of matrices that are filled together, and of those between which others are interpolated.
_MOST_FILLED, _MOST_SAMPLED = 2_000_000, 12_000_000
_MOST_MATRICES = 48
_INTERPOLATION_ERROR = 1e-7
# The radiation resistance falls so fast with frequency that a wider band would lose it at the lower end.
_WIDEST_BAND = 4.0

Material = tuple[float, float, Load]
"""A wire's radius, conductivity and load per metre."""


def wavenumber_of(frequency_hz: RealArray) -> RealArray:
    """The wavenumber in rad/m."""
    return 2 * np.pi / SPEED_OF_LIGHT * frequency_hz


@dataclass(frozen=True)
class Equations:
    """The impedance matrix Z between basis functions, with every gap shorted.

    Attributes:
        functions: The basis functions (columns), as Legendre series on the mesh's cells.
        conductor: The conductor that each function is on, in rising order.
        terms: Sparse matrices that `factors` multiply: three for near spans, and then one for each lossy material.
    """

    mesh: Mesh
    near: list[NearSpans]
    functions: csr_array
    conductor: IndexArray
    points: Points
    terms: list[csr_array]
    materials: list[Material]

    @classmethod
    def of(cls, mesh: Mesh, functions: csr_array, conductor: IndexArray) -> "Equations":
        """Build the equations, computing every integral that does not depend on frequency."""
        ground, slope = mesh.target.ground, mesh.slopes @ functions
        near = [NearSpans.of(mesh, mirror) for mirror in ([None] if ground is None else [None, ground])]
        halves = [csr_array((len(conductor),) * 2)] * 3
        for parts in (parts for spans in near for parts in spans.halves(functions, slope)):
            halves = [half + part for half, part in zip(halves, parts, strict=True)]
        materials, weights = loss_weights(mesh)
        losses = [functions.T @ (diags_array(weight) @ functions) for weight in weights]
        sources = [
            Sources(
                mesh.points if spans.mirror is None else spans.mirror.images(mesh.points),
                spans.sources(mesh.span_segments).tangent[mesh.point_span],
                spans.sign,
                spans.table,
            )
            for spans in near
        ]
        shortest = 1e-5 * mesh.span_segments.length.min()
        points = Points(sources, mesh.point_span, shortest, mesh.moments @ functions, mesh.moments @ slope)
        terms = [csr_array(term) for term in (*(half + half.T for half in halves), *losses)]
        return cls(mesh, near, functions, conductor, points, terms, materials)

    def combined(self, weights: csr_array, conductor: IndexArray) -> "Equations":
        """The equations for new basis functions: the combinations of these that the columns of `weights` give."""
        points = replace(self.points, current=self.points.current @ weights, slope=self.points.slope @ weights)
        across = csr_array(weights.T)
        terms = [across @ (term @ weights) for term in self.terms]
        return replace(self, functions=self.functions @ weights, conductor=conductor, points=points, terms=terms)

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return len(self.conductor)

    @cached_property
    def gaps(self) -> csr_array:
        """Each function's mean over each gap, as (function, gap): its current there, and its volts for a 1 V source."""
        return csr_array((self.mesh.gap_means @ self.functions).T)

    def factors(self, frequency_hz: RealArray) -> ComplexArray:
        """The factor that multiplies each of the `terms`, as (frequency, term)."""
        k = wavenumber_of(frequency_hz)
        per_metre = [
            skin_impedance(radius, conductivity, frequency_hz) + load_impedance(load, frequency_hz)
            for radius, conductivity, load in self.materials
        ]
        if not np.isfinite(per_metre).all():
            raise ValueError("a wire's load per metre must be finite")
        return np.column_stack([OHMS / k, OHMS * k, OHMS * k**3, *per_metre])

    def volts(self, frequency_hz: float, amperes: ComplexArray) -> ComplexArray:
        """Z times `amperes` (function, case), without forming Z."""
        frequency = np.array([frequency_hz])
        total = self.points.volts(wavenumber_of(frequency)[0], amperes)
        for factor, term in zip(self.factors(frequency)[0], self.terms, strict=True):
            total += factor * times(term, amperes)
        return total

    def matrices(self, frequency_hz: RealArray) -> Iterator[ComplexArray]:
        """Z in ohms at each of the rising frequencies, one at a time."""
        entries, table = self._table
        smooth = _smooth_matrices(self.points, wavenumber_of(frequency_hz))
        for start in range(0, len(frequency_hz), _MOST_MATRICES):
            for factors in self.factors(frequency_hz[start : start + _MOST_MATRICES]):
                matrix = next(smooth)
                matrix.ravel()[entries] += table @ factors
                yield matrix

    @cached_property
    def _table(self) -> tuple[IndexArray, csc_array]:
        """The flat indices of the entries that any term has, and each term's (columns) values there."""
        listed = [term.tocoo() for term in self.terms]
        flat = np.concatenate([term.row.astype(np.intp) * self.size + term.col for term in listed])
        entries, rows = np.unique(flat, return_inverse=True)
        values, starts = np.concatenate([term.data for term in listed]), np.cumsum([0, *(t.nnz for t in listed)])
        return entries, csc_array((values.astype(complex), rows, starts), shape=(len(entries), len(listed)))


def loss_weights(mesh: Mesh) -> tuple[list[Material], Iterator[RealArray]]:
    """The lossy materials, and for each the integral in metres of every Legendre term's square on it."""
    numbers: dict[object, int] = {}
    materials: list[Material] = []
    of_wire = np.full(len(mesh.wires), -1)
    for index, wire in enumerate(mesh.target.wires):
        load = wire.load_per_metre
        if callable(load) or load or np.isfinite(wire.conductivity):
            key = wire.radius, wire.conductivity, (id(load),) if callable(load) else load
            of_wire[index] = numbers.setdefault(key, len(numbers))
            if len(materials) < len(numbers):
                materials.append((wire.radius, wire.conductivity, load))
    squares = mesh.cell_segments.length[:, None] / (2 * np.arange(TERMS) + 1)
    return materials, ((squares * (of_wire[mesh.cells.wire, None] == n)).ravel() for n in range(len(materials)))


def _smooth_matrices(points: Points, wavenumbers: RealArray) -> Iterator[ComplexArray]:
    """Yield `points.matrices` at each wavenumber, by Chebyshev interpolation in bands where that is cheaper."""
    held, most = (
        int(np.clip(entries // max(points.current.shape[1], 1) ** 2, 1, _MOST_MATRICES))
        for entries in (_MOST_FILLED, _MOST_SAMPLED)
    )
    # With the phase of half the diameter removed, no entry's phase changes faster with k than that distance's.
    delay, widest = points.diameter / 2, _half_widths(np.arange(1, max(most - 1, 2)))
    while len(wavenumbers):
        top = min(_WIDEST_BAND * wavenumbers[0], wavenumbers[0] + 1.999 * widest[-1] / delay)
        band = wavenumbers[: np.searchsorted(wavenumbers, top, side="right")]
        middle, half = (band[-1] + band[0]) / 2, (band[-1] - band[0]) / 2
        # Two more, since kZ also grows as k².
        count = 3 + int(np.searchsorted(widest, half * delay))
        if len(band) < 1.5 * count or count > most:
            band = wavenumbers[:held]
            yield from points.matrices(band)
        else:
            nodes = chebyshev.chebpts1(count)
            sampled, to_series = middle + half * nodes, np.linalg.inv(chebyshev.chebvander(nodes, count - 1))
            samples, scale = points.matrices(sampled), sampled * np.exp(1j * delay * sampled)
            for k, terms in zip(band, chebyshev.chebvander((band - middle) / half, count - 1), strict=True):
                weights = terms @ to_series * scale * (np.exp(-1j * delay * k) / k)
                yield (weights @ samples.reshape(count, -1)).reshape(samples.shape[1:])
            del samples
        wavenumbers = wavenumbers[len(band) :]


def _half_widths(counts: IndexArray) -> RealArray:
    """The greatest w for which that many Chebyshev points interpolate exp(jwx), whose error is 2(w/2)ⁿ/n!."""
    return 2 * np.exp((np.log(_INTERPOLATION_ERROR / 2) + np.cumsum(np.log(counts))) / counts)
