"""Double integrals of 1/R and R between Legendre polynomials on two cells, wherever those lie.

The current flows on a wire's surface. Between cells that are in line or that touch, R is therefore averaged round two
rings, which is the exact kernel. Between wires that lie side by side, that average is the distance between their axes.
The kernel R belongs to the retardation, which like the radiation is taken between the axes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre

from forward.constants import IndexArray, RealArray
from forward.moments.mesh import TERMS, gauss, polynomials
from forward.moments.segments import Segments, dot, norm

# Gauss's rule serves a cell whose partner is this many of its lengths away. Cells in an even row, whose distances are
# whole lengths, stay clear of the limit.
_SMOOTH = 0.95
# Beyond this many times the sum of two radii, the rings' mean square distance stands for all.
_THIN = 5.0
_PARALLEL = 0.9
# In square radii: keeps the recurrence finite between points on one axis.
_ON_AXIS = 1e-8
_VALUES_AT_ONCE = 16_000
_POWERS = np.array([np.pad(legendre.leg2poly(row), (0, TERMS - 1 - n)) for n, row in enumerate(np.eye(TERMS))])

_PLAIN = gauss(4)
# These two crowd their points toward a logarithm: at both ends of a cell, and where two rings meet.
_T, _W = gauss(14)
_GRADED = _T**3 * (10 - 15 * _T + 6 * _T**2), 30 * _W * (_T * (1 - _T)) ** 2
_T, _W = gauss(6)
_RING = 4 * np.sin(np.pi / 2 * _T**3) ** 2, 3 * _W * _T**2
_MEAN_RING = np.array([2.0]), np.ones(1)

Rule = tuple[RealArray, RealArray]


@dataclass(frozen=True)
class Quadrature:
    """How each pair of cells is integrated. Keeping it while the cells move makes the integrals smooth.

    Attributes:
        swapped: Whether the first cell is the longer, along which the integral is taken in closed form.
        on_rings: Whether the kernel is averaged round the wires' circumferences.
        distant: The pairs that take Gauss's rule on both cells.
        pieces: The other pairs: rules along the shorter cell and round the rings, the pairs, and the positions on the
            shorter cell between which the rule is applied.
    """

    swapped: np.ndarray
    on_rings: np.ndarray
    distant: IndexArray
    pieces: list[tuple[Rule, Rule, IndexArray, RealArray, RealArray]]

    @classmethod
    def of(cls, one: Segments, other: Segments) -> "Quadrature":
        """Choose the rules for each cell of `one` with its partner in `other`."""
        swapped = one.length > other.length * (1 + 1e-9)
        short, long = _ordered(one, other, swapped)
        (position, distance), radii = short.approach(long), one.radius + other.radius
        offset = np.minimum(short.offset(long.centre), long.offset(short.centre))
        on_rings = (np.abs(dot(short.tangent, long.tangent)) < _PARALLEL) | (np.minimum(offset, distance) < radii)
        is_thick = on_rings & (distance < _THIN * radii)
        is_distant = (distance > _SMOOTH * long.length) & ~is_thick
        is_close = (distance < _SMOOTH * short.length) & ~is_distant
        pieces = []
        for ring, chosen in ((_RING, is_thick), (_MEAN_RING, ~is_thick)):
            pair = np.flatnonzero(chosen & ~is_distant & ~is_close)
            pieces.append((_PLAIN, ring, pair, np.zeros(len(pair)), np.ones(len(pair))))
            pair = np.flatnonzero(chosen & is_close)
            which, first, last = _smooth_pieces(short[pair], long[pair], position[pair])
            pieces.append((_GRADED, ring, pair[which], first, last))
        return cls(swapped, on_rings, np.flatnonzero(is_distant), pieces)

    def integrals(self, one: Segments, other: Segments) -> RealArray:
        """The integrals of 1/R (m) and of R (m³), as (pair, 2, term on `one`, term on `other`)."""
        short, long = _ordered(one, other, self.swapped)
        step, product = (one.radius - other.radius) ** 2 * self.on_rings, one.radius * other.radius * self.on_rings
        result = np.zeros((len(one), 2, TERMS, TERMS))
        for pair in _parts(self.distant, len(_PLAIN[0]) ** 2):
            result[pair] = _by_gauss(short[pair], long[pair], step[pair] + 2 * product[pair])
        for rule, (chords, shares), pairs, first, last in self.pieces:
            for some in _parts(np.arange(len(pairs)), len(rule[0]) * len(chords)):
                pair, width = pairs[some], (last - first)[some, None]
                position = first[some, None] + width * rule[0]
                squares = np.vstack([step[pair] + product[pair] * chords[:, None], _ON_AXIS * short.radius[pair] ** 2])
                along = _along_source(short[pair], position, long[pair], squares, shares)
                tested = polynomials(position) * (width * rule[1])[..., None]
                np.add.at(result, pair, tested.swapaxes(1, 2)[:, None] @ along)
        result[self.swapped] = result[self.swapped].swapaxes(2, 3)
        return result * (one.length * other.length)[:, None, None, None]


def _ordered(one: Segments, other: Segments, swapped: np.ndarray) -> tuple[Segments, Segments]:
    both = Segments(
        *(np.concatenate([getattr(one, name), getattr(other, name)]) for name in ("start", "end", "radius"))
    )
    index = np.arange(len(one))
    return both[index + len(one) * swapped], both[index + len(one) * ~swapped]


def _parts(indices: IndexArray, values_each: int) -> list[IndexArray]:
    step = _VALUES_AT_ONCE // values_each
    return [indices[start : start + step] for start in range(0, len(indices), step)]


def _smooth_pieces(short: Segments, long: Segments, nearest: RealArray) -> tuple[IndexArray, RealArray, RealArray]:
    """Cut each short cell where it passes the long one and its ends, since the potential changes fast there."""
    cuts = [np.zeros(len(short)), np.ones(len(short)), nearest]
    for end in (long.start, long.end):
        position = short.nearest(end)
        cuts.append(np.where(norm(short.at(position) - end) < _SMOOTH * short.length, position, 0))
    edges = np.sort(np.round(np.transpose(cuts), 5), axis=1)
    pair, piece = np.nonzero(np.diff(edges, axis=1))
    return pair, edges[pair, piece], edges[pair, piece + 1]


def _by_gauss(one: Segments, other: Segments, ring_square: RealArray) -> RealArray:
    """The means of 1/R and R times the polynomials."""
    nodes, weights = _PLAIN
    s, t = (grid.ravel() - 0.5 for grid in np.meshgrid(nodes, nodes, indexing="ij"))
    apart, a, b = one.centre - other.centre, one.vector, other.vector
    products = [dot(apart, apart), dot(apart, a), dot(apart, b), dot(a, a), dot(b, b), dot(a, b)]
    square = np.transpose(products) @ np.array([np.ones(len(s)), 2 * s, -2 * t, s * s, t * t, -2 * s * t])
    tested = polynomials(nodes) * weights[:, None]
    both = np.kron(tested, tested)
    kernels = 1 / np.sqrt(square + ring_square[:, None]), np.sqrt(square)
    return np.stack([kernel @ both for kernel in kernels], axis=1).reshape(-1, 2, TERMS, TERMS)


def _along_source(
    observer: Segments, position: RealArray, source: Segments, ring_squares: RealArray, shares: RealArray
) -> RealArray:
    """The means along `source` of 1/R and R times the polynomials, as (pair, 2, position, term).

    In half-lengths of the source, R² = (x - z)² + b² for x from -1 to 1. The integrals of xⁿ/R obey a recurrence.
    `ring_squares` (chord, pair) add to the squared distance; the last row is for R, the others `shares` of 1/R.
    """
    half, apart = source.length[:, None] / 2, observer.start - source.centre
    along, slope = dot(apart, source.tangent)[:, None], dot(observer.vector, source.tangent)[:, None]
    across = (apart - along * source.tangent)[:, None] + position[..., None] * (
        observer.vector - slope * source.tangent
    )[:, None]
    z = (along + slope * position) / half
    b2 = (dot(across, across) + ring_squares[:, :, None]) / half**2
    upper, lower, c = np.sqrt((1 - z) ** 2 + b2), np.sqrt((1 + z) ** 2 + b2), z * z + b2
    # Each sum x + R is formed where it cannot cancel.
    near, far = np.minimum(upper, lower) + np.abs(1 - np.abs(z)), np.maximum(upper, lower) + 1 + np.abs(z)
    inverse = [np.log(far * np.where(np.abs(z) < 1, near / b2, 1 / near))]
    ends = upper + lower, upper - lower
    inverse.append(ends[1] + z * inverse[0])
    for n in range(2, TERMS + 2):
        inverse.append((ends[n % 2] + ((2 * n - 1) * z) * inverse[-1] - (n - 1) * c * inverse[-2]) / n)
    on_axis = [power[-1] for power in inverse]
    direct = [on_axis[n + 2] - (2 * z) * on_axis[n + 1] + c[-1] * on_axis[n] for n in range(TERMS)]
    means = np.array([*(np.tensordot(shares, power[:-1], 1) for power in inverse[:TERMS]), *direct])
    series = (_POWERS / 2 @ means.reshape(2, TERMS, -1)).reshape(2, TERMS, *z.shape)
    return (series * np.array([1 / half, half])[:, None]).transpose(2, 0, 3, 1)
