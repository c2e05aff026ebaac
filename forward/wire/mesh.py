"""Triangle functions on one wire, graded toward its ends and its gap."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.legendre import leggauss

from forward.constants import RealArray

LOWEST_REACH = 6.4
HIGHEST_REACH = 51.2
EVEN, ODD = 1, -1

_PHASE_PER_SEGMENT = 0.25
_END_SEGMENT = 4e-4


def reach_for(x: float) -> float:
    """The top of the octave of βh that one mesh serves, for a wire used up to βh = `x`."""
    if x > HIGHEST_REACH:
        raise ValueError(
            f"a wire is {x / np.pi:.3g} wavelengths long and the model stops at {HIGHEST_REACH / np.pi:.0f}; "
            "check that lengths are in metres and frequencies in Hz"
        )
    return LOWEST_REACH * 2.0 ** max(0, math.ceil(math.log2(x / LOWEST_REACH)))


@dataclass(frozen=True)
class Mesh:
    """A mesh on -1 ≤ z ≤ 1 for βh up to `reach`. `refinement` divides every segment's length."""

    gap: float
    reach: float
    refinement: float = 1.0

    @cached_property
    def nodes(self) -> RealArray:
        """All nodes, in increasing order and symmetric about 0, with one on each edge of the gap."""
        edge = self.gap / 2
        half = [np.zeros(1)]
        for start, stop in ((0.0, edge), (edge, 1.0)):
            z = start + (stop - start) * (1 - np.cos(np.linspace(0, np.pi, 600))) / 2
            length = np.minimum(self.gap / 4 + 0.6 * np.abs(z - edge), _END_SEGMENT + 0.8 * (1 - z))
            density = self.refinement / np.minimum(length, _PHASE_PER_SEGMENT / self.reach)
            count = np.append(0, np.cumsum(np.diff(z) * (density[1:] + density[:-1]) / 2))
            half.append(np.interp(np.linspace(0, count[-1], int(np.ceil(count[-1])) + 1)[1:], count, z))
        right = np.concatenate(half)
        return np.concatenate([-right[:0:-1], right])

    def node_values(self, parity: int) -> RealArray:
        """Values at the nodes (rows) of the even or the odd functions (columns)."""
        centre = len(self.nodes) // 2
        right = np.eye(len(self.nodes))[:, centre + (parity == ODD) : -1]
        return np.clip(right + parity * right[::-1], -1, 1)

    def sample(self, parity: int, z: RealArray) -> RealArray:
        """Values at `z` (rows) of the functions (columns)."""
        return np.column_stack([np.interp(z, self.nodes, column) for column in self.node_values(parity).T])

    def slopes(self, parity: int) -> RealArray:
        """Slope on each segment (rows) of the functions (columns)."""
        return np.diff(self.node_values(parity), axis=0) / np.diff(self.nodes)[:, None]

    def quadrature(self, order: int) -> tuple[RealArray, RealArray]:
        """Gauss points and weights, `order` of them on each segment."""
        points, weights = leggauss(order)
        half_width = np.diff(self.nodes)[:, None] / 2
        return (self.nodes[:-1, None] + half_width * (1 + points)).ravel(), (half_width * weights).ravel()

    @cached_property
    def gap_average(self) -> RealArray:
        """The mean of each even function over the gap: both the feed's field and the current that a load sees."""
        z, weights = self.quadrature(1)
        return (weights * (np.abs(z) < self.gap / 2) / self.gap) @ self.sample(EVEN, z)


def dipole_heights(count: int) -> RealArray:
    """Heights of the `count` point dipoles that stand for a wire when seen from outside it."""
    return leggauss(count)[0]


def lagrange_basis(nodes: RealArray, points: RealArray) -> RealArray:
    """Values at `points` (rows) of the polynomials (columns) that are 1 at one node and 0 at the others."""
    vander = np.polynomial.chebyshev.chebvander
    degree = len(nodes) - 1
    return np.asarray(np.linalg.solve(vander(nodes, degree).T, vander(points, degree).T).T, dtype=float)


@lru_cache(maxsize=32)
def dipole_moments(mesh: Mesh, parity: int, count: int) -> RealArray:
    """Moments of the point dipoles (columns) that radiate as each function (rows) does.

    By reciprocity the same matrix turns an outside field, sampled at the dipoles, into the functions' excitation.
    """
    z, weights = mesh.quadrature(5)
    return (mesh.sample(parity, z).T * weights) @ lagrange_basis(dipole_heights(count), z)


shared_mesh = lru_cache(maxsize=16)(Mesh)
