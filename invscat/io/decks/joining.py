"""Which segments meet, and which of them make one straight wire."""

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray

Indices = NDArray[np.intp]

# NEC joins ends that lie within this share of a segment's length of each other.
TOLERANCE = 1e-3
_NEIGHBOURS = 8


def groups(count: int, one: Indices, other: Indices) -> Indices:
    """Label the connected components of `count` items, where each `one` is linked to its `other`."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    return np.asarray(connected_components(coo_array((np.ones(len(one)), (one, other)), (count, count)))[1], np.intp)


def neighbours(points: RealArray, reach: float) -> tuple[Indices, Indices, RealArray]:
    """Pair each point with its few nearest ones within `reach`: both indices, and the distances."""
    from scipy.spatial import KDTree

    distinct, firsts, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    distances, found = KDTree(distinct).query(distinct, _NEIGHBOURS, distance_upper_bound=reach)
    rows, columns = np.nonzero(np.isfinite(distances))
    return (
        np.r_[np.arange(len(points)), firsts[rows]],
        np.r_[firsts[inverse.ravel()], firsts[found[rows, columns]]],
        np.r_[np.zeros(len(points)), distances[rows, columns]],
    )


def join(ends: RealArray, sizes: RealArray) -> tuple[RealArray, Indices]:
    """Merge the segments' ends that meet. Returns the distinct points, and each segment's two indices into them."""
    points, size = ends.reshape(-1, 3), np.repeat(sizes, 2)
    one, other, distance = neighbours(points, 2 * TOLERANCE * size.max())
    longer, shorter = np.maximum(size[one], size[other]), np.minimum(size[one], size[other])
    # A long segment's tolerance must not swallow a short one next to it.
    meet = distance <= np.minimum(TOLERANCE * longer, shorter / 10)
    nodes = groups(len(points), one[meet], other[meet])
    return points[np.unique(nodes, return_index=True)[1]], nodes.reshape(-1, 2)


def straight_runs(ends: RealArray, nodes: Indices, is_like_next: NDArray[np.bool_]) -> list[range]:
    """Consecutive, equal segments in one line, with nothing else joined between them."""
    steps = ends[:, 1] - ends[:, 0]
    goes_on = is_like_next & (nodes[:-1, 1] == nodes[1:, 0]) & (np.bincount(nodes.ravel())[nodes[1:, 0]] == 2)
    goes_on &= np.abs(steps[1:] - steps[:-1]).sum(axis=1) <= 1e-7 * np.abs(steps[1:]).sum(axis=1)
    edges = [0, *(np.flatnonzero(~goes_on) + 1).tolist(), len(ends)]
    return list(map(range, edges[:-1], edges[1:]))
