"""Cutting wires into cells, which shrink toward free ends, gaps and sharp junctions."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forward.constants import IndexArray, RealArray
from forward.moments.junctions import Junctions
from forward.moments.segments import Segments, dot, norm
from forward.proximity import pairs_within
from forward.target import Target

HIGHEST_DEGREE = 3
# The longest cell, in radians, on which a current of degree 1, 2 or 3 keeps a wave's speed to about 0.05 %.
_PHASES = np.array([0.12, 0.9, 1.8])
# A cell may be this many times as long as its distance from a point where the charge is singular.
_GROWTH = 4.0
# The fractions of that allowed length up to which degrees 1 and 2 are enough.
_SHARES = np.array([0.26, 0.6])
# The length of the cell at a free end, as a fraction of the conductor's length or of half a wavelength, whichever is
# less.
_END_CELL = 0.001
# The cells beside a gap, in its widths; and at a junction, in lengths of the shortest wire there.
_GAP_CELL, _JUNCTION_CELL = 0.51, 4.0
# Wires that continue each other within about 30°, and 20 % in radius, make no sharp junction.
_STRAIGHT, _LIKE_RADIUS = 0.5, 1.2


@dataclass(frozen=True)
class Cells:
    """Cells in order along each wire: its number, their first and last positions on it, and their currents' degree."""

    wire: IndexArray
    first: RealArray
    last: RealArray
    degree: IndexArray


def graded_cells(target: Target, wires: Segments, junctions: Junctions, wavenumber: float, refinement: float) -> Cells:
    """Cut the wires into cells for wavenumbers up to `wavenumber` (rad/m). A `refinement` of 2 about halves them."""
    points, sizes = _singular_points(target, wires, junctions, wavenumber)
    sizes, growth = sizes / refinement**2, _GROWTH / refinement
    wire, first, last = _even_cells(target, wires.length * wavenumber * refinement / _PHASES[-1])
    done = []
    while len(wire):
        share, crowded = _crowding(wires[wire].between(first, last), points, sizes, growth)
        fits = ~crowded.any(axis=1)
        done.append((wire[fits], first[fits], last[fits], share[fits]))
        # Just inside the limit, so that rounding cannot cut the longer part again.
        cut = min(1.02 / (1 + growth), 0.4)
        wire, first, last = _split(wire[~fits], first[~fits], last[~fits], crowded[~fits], cut)
    wire, first, last, share = (np.concatenate(column) for column in zip(*done, strict=True))
    phase = (last - first) * wires.length[wire] * wavenumber * refinement
    degree = 1 + np.maximum(np.searchsorted(_PHASES[:-1], phase), np.searchsorted(_SHARES, share))
    order = np.lexsort((first, wire, junctions.conductor[wire]))
    return Cells(wire[order], first[order], last[order], degree[order])


def _singular_points(
    target: Target, wires: Segments, junctions: Junctions, wavenumber: float
) -> tuple[RealArray, RealArray]:
    """Free ends, sharp junctions and gaps' edges, with the longest cell in metres that may touch each."""
    node, count = junctions.node.ravel(), len(junctions.grounded)
    places, leaving = np.zeros((2, count, 3))
    places[node] = np.stack([wires.start, wires.end], axis=1).reshape(-1, 3)
    np.add.at(leaving, node, np.stack([wires.tangent, -wires.tangent], axis=1).reshape(-1, 3))
    conductor_length = np.bincount(junctions.conductor, wires.length)[junctions.conductor]
    least = np.full((count, 4), np.inf)
    np.minimum.at(least, node, np.array([wires.length, conductor_length, wires.radius, -wires.radius]).T.repeat(2, 0))
    shortest, whole, thinnest, thickest = np.abs(least.T)
    ends = np.bincount(node)
    is_free = (ends == 1) & ~junctions.grounded
    is_smooth = (ends == 2) & (norm(leaving) < _STRAIGHT) & (thickest < _LIKE_RADIUS * thinnest)
    sizes = np.where(is_free, _END_CELL * np.minimum(whole, np.pi / wavenumber), _JUNCTION_CELL * shortest)
    edges = [
        (*wire.at(edge), _GAP_CELL * gap.width * wire.length)
        for wire in target.wires
        for gap in wire.gaps
        for edge in gap.edges
    ]
    table = np.vstack([np.column_stack([places, sizes])[~is_smooth], np.reshape(edges, (-1, 4))])
    return table[:, :3], table[:, 3]


def _even_cells(target: Target, counts: RealArray) -> tuple[IndexArray, RealArray, RealArray]:
    """At least `counts` cells on each wire, with a boundary on each edge of each gap."""
    cells = []
    for number, (wire, count) in enumerate(zip(target.wires, counts.tolist(), strict=True)):
        edges = sorted({0.0, 1.0, *(round(edge, 7) for gap in wire.gaps for edge in gap.edges)})
        for first, last in pairwise(edges):
            parts = int((last - first) * count) + 1
            step = (last - first) / parts
            cells += [(number, first + part * step, first + (part + 1) * step) for part in range(parts)]
    table = np.array(cells)
    return table[:, 0].astype(np.intp), table[:, 1], table[:, 2]


def _crowding(cells: Segments, points: RealArray, sizes: RealArray, growth: float) -> tuple[RealArray, np.ndarray]:
    """Each cell's length over what the singular points allow; and whether it is too long for one in each third."""
    share, crowded = np.zeros(len(cells)), np.zeros((len(cells), 3), dtype=bool)
    reach = cells.length * (0.5 + 1 / (growth * _SHARES[0]))
    for cell, point in pairs_within(cells.centre, reach, points, np.zeros(len(points))):
        near = cells[cell]
        position = near.nearest(points[point])
        apart = near.at(position) - points[point]
        ratio = near.length / np.maximum(sizes[point], growth * np.sqrt(dot(apart, apart)))
        np.maximum.at(share, cell, ratio)
        crowded[cell[ratio > 1], np.searchsorted([1 / 3, 2 / 3], position[ratio > 1])] = True
    return share, crowded


def _split(
    wire: IndexArray, first: RealArray, last: RealArray, crowded: np.ndarray, cut: float
) -> tuple[IndexArray, RealArray, RealArray]:
    """Cut cells near their start, in the middle and near their end, where each is crowded."""
    edges = first[:, None] + (last - first)[:, None] * np.array([0, cut, 0.5, 1 - cut, 1])
    always = np.ones((len(wire), 1), dtype=bool)
    starts, ends = np.hstack([always, crowded]), np.hstack([crowded, always])
    return wire.repeat(starts.sum(axis=1)), edges[:, :-1][starts], edges[:, 1:][ends]
