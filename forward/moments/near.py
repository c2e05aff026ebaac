"""The static interactions of spans that are too close together for their Gauss points."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import bsr_array, csr_array

from forward.constants import IndexArray, RealArray
from forward.moments.integrals import Quadrature
from forward.moments.mesh import TERMS, Mesh
from forward.moments.segments import Segments, dot
from forward.proximity import pairs_within
from forward.target import GroundPlane

MOST_PAIRS = 1_500_000
# How well a span's Gauss points must follow the field of a charge at the nearest place that counts as far.
_TOLERANCE = 1e-3
# The Gauss points lie on the axis, which misjudges the distance within a few radii.
_LEAST_RADII = 12
_PAIRS_AT_ONCE = 50_000


@dataclass(frozen=True)
class NearSpans:
    """The pairs (2, pair) of spans that are near each other, the lower number first.

    With a `mirror`, the second of each pair is the span's image in it.
    """

    mesh: Mesh
    mirror: GroundPlane | None
    pairs: IndexArray

    @classmethod
    def of(cls, mesh: Mesh, mirror: GroundPlane | None) -> "NearSpans":
        """Find the near pairs of a mesh."""
        spans, cells = mesh.span_segments, np.diff(mesh.span_cells)
        others = spans if mirror is None else spans.mirrored(mirror)
        # Interpolation converges as the Bernstein ellipse through the source.
        reach = spans.length / 2 * np.sinh(-np.log(_TOLERANCE) / (mesh.order + 1))
        reach = np.maximum(reach, _LEAST_RADII * spans.radius)
        found, total, outer = [], 0, reach + spans.length / 2
        for candidates in pairs_within(spans.centre, outer, others.centre, outer):
            one, other = pairs = candidates[:, candidates[0] <= candidates[1]]
            found.append(pairs[:, spans[one].approach(others[other])[1] < np.maximum(reach[one], reach[other])])
            if (total := total + cells[found[-1]].prod(axis=0).sum()) > MOST_PAIRS:
                raise ValueError(f"too many wires lie close together: more than {MOST_PAIRS} pairs of cells are near")
        return cls(mesh, mirror, np.hstack(found))

    @property
    def sign(self) -> int:
        """-1 for images, which carry the opposite charge, and otherwise 1."""
        return 1 if self.mirror is None else -1

    @cached_property
    def table(self) -> np.ndarray:
        """Whether each two spans are near."""
        table = np.zeros((len(self.mesh.order),) * 2, dtype=bool)
        table[self.pairs[0], self.pairs[1]] = table[self.pairs[1], self.pairs[0]] = True
        return table

    def sources(self, segments: Segments) -> Segments:
        """Those segments, or their images if there is a mirror."""
        return segments if self.mirror is None else segments.mirrored(self.mirror)

    def cell_pairs(self) -> Iterator[IndexArray]:
        """Yield the pairs of cells (2, pair) in the near spans, the lower number first, in batches."""
        first, counts = self.mesh.span_cells[self.pairs], np.diff(self.mesh.span_cells)[self.pairs]
        sizes = counts.prod(axis=0)
        pair = np.arange(len(sizes)).repeat(sizes)
        cells = first[:, pair] + np.divmod(np.arange(len(pair)) - (np.cumsum(sizes) - sizes)[pair], counts[1, pair])
        cells = cells[:, cells[0] <= cells[1]]
        for start in range(0, cells.shape[1], _PAIRS_AT_ONCE):
            yield cells[:, start : start + _PAIRS_AT_ONCE]

    def halves(self, current: csr_array, slope: csr_array) -> Iterator[list[csr_array]]:
        """Parts of `static_terms`, to be summed and added to their transposes."""
        cells = self.mesh.cell_segments
        for pairs in self.cell_pairs():
            one, other = cells[pairs[0]], self.sources(cells)[pairs[1]]
            blocks = reactions_between(Quadrature.of(one, other), one, other)
            blocks *= self.sign * np.where(pairs[0] == pairs[1], 0.5, 1)[:, None, None]
            yield static_terms(blocks, pairs, (current, slope), (current, slope))


def reactions_between(quadrature: Quadrature, one: Segments, other: Segments) -> RealArray:
    """The integrals of 1/R and R between charges, and then between currents, as (4, pair, term, term)."""
    scalar = quadrature.integrals(one, other).swapaxes(0, 1)
    return np.concatenate([scalar, scalar * dot(one.tangent, other.tangent)[:, None, None]])


def static_terms(
    blocks: RealArray, pairs: IndexArray, left: tuple[csr_array, csr_array], right: tuple[csr_array, csr_array]
) -> list[csr_array]:
    """The coefficients of 1/k, k and k³ in 4πZ/jη, for the kernel 1/R - k²R/2 between those pairs of cells.

    `blocks` are from `reactions_between`. `left` and `right` hold the series of some currents and of their slopes.
    """
    order, size = np.lexsort(pairs[::-1]), left[0].shape[0]
    pattern = pairs[1, order], np.searchsorted(pairs[0, order], np.arange(size // TERMS + 1))
    potential, retarded, inductance, retarded_inductance = (
        left[side].T @ (bsr_array((block[order], *pattern), shape=(size, size)).tocsr() @ right[side])
        for block, side in zip(blocks, (1, 1, 0, 0), strict=True)
    )
    return [-potential, inductance + retarded / 2, -retarded_inductance / 2]
