"""The basis currents on a target's wires, and the Gauss points at which their distant fields are sampled.

On each cell, a current is a Legendre series in the position. Row 4c + n of a matrix holds term n on cell c.
Neighbouring cells of one wire form a span, whose smooth fields are sampled at Gauss points.
"""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre
from scipy.sparse import csr_array

from forward.constants import IndexArray, RealArray
from forward.moments.grading import HIGHEST_DEGREE, Cells, graded_cells
from forward.moments.junctions import Junctions, wire_segments
from forward.moments.segments import Segments
from forward.target import Target

TERMS = HIGHEST_DEGREE + 1
MOST_UNKNOWNS = 12_000
"""The limit for one dense matrix, which then takes 2.3 GB."""
MOST_WAVELENGTHS = 2_000
# The longest span, in radians. A dipole is one span up to well past its resonance.
_SPAN_PHASE = 5.6
# The derivative of each Legendre polynomial (columns), as a series (rows).
_SLOPES = np.vstack([legendre.legder(np.eye(TERMS)), np.zeros(TERMS)])


@cache
def gauss(count: int) -> tuple[RealArray, RealArray]:
    """Gauss's points and weights on the interval from 0 to 1."""
    points, weights = legendre.leggauss(count)
    return (points + 1) / 2, weights / 2


def polynomials(position: RealArray, terms: int = TERMS) -> RealArray:
    """The Legendre polynomials (last axis) at positions from 0 to 1."""
    return np.asarray(legendre.legvander(2 * position - 1, terms - 1), dtype=float)


@dataclass(frozen=True)
class Mesh:
    """A target's cells and spans. They are held as positions along its wires, and so follow the wires if those move.

    Attributes:
        span: The number of each cell's span.
        order: How many Gauss points each span has.
    """

    target: Target
    wires: Segments
    junctions: Junctions
    cells: Cells
    span: IndexArray
    order: IndexArray

    @classmethod
    def of(cls, target: Target, wavenumber: float, refinement: float = 1.0) -> "Mesh":
        """Mesh the target for wavenumbers up to `wavenumber`, in rad/m."""
        wires = wire_segments(target)
        if (wavelengths := wires.length.sum() * wavenumber / (2 * np.pi)) > MOST_WAVELENGTHS:
            raise ValueError(
                f"the wires are {wavelengths:.3g} wavelengths long in all, and the solver stops at {MOST_WAVELENGTHS}; "
                "check that lengths are in metres and frequencies in Hz"
            )
        junctions = Junctions.of(target, wires)
        cells = graded_cells(target, wires, junctions, wavenumber, refinement)
        phase = wires.length[cells.wire] * wavenumber
        along = ((cells.first + cells.last) / 2 * np.ceil(phase / _SPAN_PHASE)).astype(np.intp)
        span = np.cumsum((np.diff(cells.wire, prepend=-1) != 0) | (np.diff(along, prepend=0) != 0)) - 1
        for_wave = np.ceil(0.8 * np.bincount(span, phase * (cells.last - cells.first)) + 1.8)
        for_cells = np.minimum(np.bincount(span, cells.degree) + 1, 5)
        order = (np.maximum(for_wave, for_cells) + 2 * max(refinement - 1, 0)).astype(np.intp)
        return cls(target, wires, junctions, cells, span, order)

    def on(self, target: Target) -> "Mesh":
        """The same mesh on a target whose wires have moved, or whose loads have changed."""
        if [[gap.edges for gap in wire.gaps] for wire in target.wires] != [
            [gap.edges for gap in wire.gaps] for wire in self.target.wires
        ]:
            raise ValueError("a mesh can be kept only for a target with the same wires and gaps, in the same order")
        wires = wire_segments(target)
        if not self.junctions.is_like(Junctions.of(target, wires)):
            raise ValueError("a mesh can be kept only while the same wires are joined, to each other and to the ground")
        return replace(self, target=target, wires=wires)

    @cached_property
    def conductor_length(self) -> RealArray:
        """The length in metres of each set of joined wires."""
        return np.asarray(np.bincount(self.junctions.conductor, self.wires.length), dtype=float)

    @cached_property
    def cell_segments(self) -> Segments:
        """The cells as segments in space."""
        return self.wires[self.cells.wire].between(self.cells.first, self.cells.last)

    @cached_property
    def span_cells(self) -> IndexArray:
        """Each span's first cell, and then the number of cells."""
        return np.searchsorted(self.span, np.arange(len(self.order) + 1))

    @cached_property
    def span_segments(self) -> Segments:
        """The spans as segments in space."""
        cells, first, last = self.cell_segments, self.span_cells[:-1], self.span_cells[1:] - 1
        return Segments(cells.start[first], cells.end[last], cells.radius[first])

    @cached_property
    def point_span(self) -> IndexArray:
        """The span of each Gauss point."""
        return np.arange(len(self.order)).repeat(self.order)

    @cached_property
    def point_wire(self) -> IndexArray:
        """The wire of each Gauss point."""
        return self.cells.wire[self.span_cells[self.point_span]]

    @cached_property
    def point_conductor(self) -> IndexArray:
        """The conductor of each Gauss point, in rising order."""
        return self.junctions.conductor[self.point_wire]

    @cached_property
    def points(self) -> RealArray:
        """The Gauss points, as (point, xyz)."""
        return self.span_segments[self.point_span].at(np.concatenate([gauss(n)[0] for n in self.order.tolist()]))

    @cached_property
    def moments(self) -> csr_array:
        """Each Legendre term (columns) as moments at the Gauss points (rows), in metres."""
        cells, first_point, parts = self.cells, np.cumsum(self.order) - self.order, []
        start, stop = cells.first[self.span_cells[:-1]][self.span], cells.last[self.span_cells[1:] - 1][self.span]
        offset, width = (cells.first - start) / (stop - start), (cells.last - cells.first) / (stop - start)
        for order in np.unique(self.order).tolist():
            own = np.flatnonzero(self.order[self.span] == order)
            nodes, weights = gauss(order // 2 + 2)
            to_lagrange = np.linalg.inv(polynomials(gauss(order)[0], order))
            lagrange = polynomials(offset[own, None] + width[own, None] * nodes, order) @ to_lagrange
            values = (polynomials(nodes).T * weights) @ lagrange * self.cell_segments.length[own, None, None]
            rows = first_point[self.span[own], None, None] + np.arange(order)
            parts.append((values, rows, TERMS * own[:, None, None] + np.arange(TERMS)[:, None]))
        return assembled(parts, (self.order.sum(), TERMS * len(self.span)))

    def dipole_moments(self, count: int) -> csr_array:
        """The `moments` of a mesh of one wire, at that many Gauss points along the whole of it."""
        return replace(self, span=np.zeros_like(self.span), order=np.array([count])).moments

    @cached_property
    def slopes(self) -> csr_array:
        """The matrix that maps a current's series to the series of its derivative along the wire, per metre."""
        first, (rows, columns) = TERMS * np.arange(len(self.span))[:, None], np.nonzero(_SLOPES)
        values = 2 * _SLOPES[rows, columns] / self.cell_segments.length[:, None]
        return assembled([(values, first + rows, first + columns)], (TERMS * len(self.span),) * 2)

    @cached_property
    def gap_means(self) -> csr_array:
        """The matrix that maps a current's series to its mean over each gap (rows)."""
        cells, middle = self.cells, (self.cells.first + self.cells.last) / 2
        gaps = [(number, *gap.edges) for number, wire in enumerate(self.target.wires) for gap in wire.gaps]
        parts = []
        for row, (wire, first, last) in enumerate(gaps):
            inside = np.flatnonzero((cells.wire == wire) & (first < middle) & (middle < last))
            widths = cells.last[inside] - cells.first[inside]
            parts.append((widths / widths.sum(), np.array(row), TERMS * inside))
        return assembled(parts, (len(gaps), TERMS * len(self.span)))

    def functions(self) -> tuple[csr_array, IndexArray]:
        """Every continuous current (columns) as a series, and the conductor that each is on, in rising order.

        A triangle carries current through a node, to another cell or to the ground. A bubble stays in its cell.
        """
        cells, count = self.cells, len(self.span)
        is_first, is_last = np.diff(cells.wire, prepend=-1) != 0, np.diff(cells.wire, append=-1) != 0
        inner = len(self.junctions.grounded) + np.arange(count)
        at_start = np.where(is_first, self.junctions.node[cells.wire, 0], inner - 1)
        node = np.column_stack([at_start, np.where(is_last, self.junctions.node[cells.wire, 1], inner)]).ravel()
        # Cell ends are numbered 2c and 2c + 1. Current enters each node by the first end there, and leaves by another.
        _, first_end, which = np.unique(node, return_index=True, return_inverse=True)
        grounded = np.append(self.junctions.grounded, np.zeros(count, dtype=bool))[node]
        leaving = np.flatnonzero(grounded | (first_end[which] != np.arange(2 * count)))
        through = np.flatnonzero(~grounded[leaving])
        cell, term = np.nonzero(cells.degree[:, None] >= np.arange(2, TERMS))
        conductor = self.junctions.conductor[cells.wire[np.concatenate([leaving // 2, cell])]]
        column = np.argsort(np.argsort(conductor, kind="stable"))

        def ramps(ends: IndexArray, sign: int, columns: IndexArray) -> tuple[RealArray, IndexArray, IndexArray]:
            outward = np.array([[0.5, -0.5], [-0.5, -0.5]])
            return sign * outward[ends % 2], TERMS * (ends[:, None] // 2) + np.arange(2), columns[:, None]

        parts = [
            ramps(leaving, 1, column[: len(leaving)]),
            ramps(first_end[which[leaving[through]]], -1, column[through]),
            (np.array([-1.0, 1.0]), (TERMS * cell + term)[:, None] + np.array([0, 2]), column[len(leaving) :, None]),
        ]
        return assembled(parts, (TERMS * count, len(conductor))), np.sort(conductor)

    def sampled(self, positions: RealArray) -> csr_array:
        """The matrix that maps a current's series to its values at `positions` on each wire in turn (rows)."""
        cells = self.cells
        wire, position = np.arange(len(self.wires)).repeat(len(positions)), np.tile(positions, len(self.wires))
        order = np.lexsort((cells.first, cells.wire))
        cell = order[np.searchsorted((2 * cells.wire + cells.first)[order], 2 * wire + position, side="right") - 1]
        values = polynomials((position - cells.first[cell]) / (cells.last - cells.first)[cell])
        part = values, np.arange(len(cell))[:, None], TERMS * cell[:, None] + np.arange(TERMS)
        return assembled([part], (len(cell), TERMS * len(self.span)))


def assembled(parts: list[tuple[np.ndarray, np.ndarray, np.ndarray]], shape: tuple[int, int]) -> csr_array:
    """A sparse matrix from parts that each hold values, rows and columns which broadcast together."""
    if not parts:
        return csr_array(shape)
    flat = [[array.ravel() for array in np.broadcast_arrays(*part)] for part in parts]
    values, rows, columns = (np.concatenate(arrays) for arrays in zip(*flat, strict=True))
    return csr_array((values, (rows, columns)), shape=shape)
