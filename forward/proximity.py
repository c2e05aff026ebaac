"""Distances between points, and which of many lie close together."""

from collections.abc import Iterator

import numpy as np

from forward.constants import IndexArray, RealArray

_PAIRS_AT_ONCE = 250_000


def distances(a: RealArray, b: RealArray) -> RealArray:
    """The distance from each point of `a` (rows) to each point of `b` (columns)."""
    squares = np.square(a[:, 0, None] - b[:, 0])
    for axis in range(1, a.shape[1]):
        squares += np.square(a[:, axis, None] - b[:, axis])
    return np.sqrt(squares, out=squares)


def pairs_within(a: RealArray, reach_a: RealArray, b: RealArray, reach_b: RealArray) -> Iterator[IndexArray]:
    """The indices (2, pair) of points that are no farther apart than the sum of their reaches, a few at a time."""
    if not (len(a) and len(b)):
        return
    # Sorted along their longest axis, a few points of `a` can reach only a slice of `b`.
    axis, step = np.ptp(b, axis=0).argmax(), max(_PAIRS_AT_ONCE // len(b), 1)
    order_a, order_b = np.argsort(a[:, axis]), np.argsort(b[:, axis])
    b, reach_b = b[order_b], reach_b[order_b]
    for start in range(0, len(a), step):
        some = order_a[start : start + step]
        along, reach = a[some, axis], reach_a[some] + reach_b.max()
        first, last = np.searchsorted(b[:, axis], [(along - reach).min(), np.nextafter((along + reach).max(), np.inf)])
        rows, columns = np.nonzero(distances(a[some], b[first:last]) <= reach_a[some, None] + reach_b[first:last])
        yield np.array([some[rows], order_b[first + columns]])


def pairs_abreast(table: RealArray, reach: RealArray) -> Iterator[tuple[IndexArray, RealArray, RealArray]]:
    """Find the pairs of wires along z whose axes are within the sum of their `reach`.

    The rows of `table` are x, y, z and half-length. Yields the indices (2, pair) with the lower first, the distance
    between the axes, and the length that the two share along z, which is negative if they share none.
    """
    for pairs in pairs_within(table[:, :2], reach, table[:, :2], reach):
        one, other = table[pairs := pairs[:, pairs[0] < pairs[1]]]
        yield pairs, np.hypot(*(one - other).T[:2]), one[:, 3] + other[:, 3] - np.abs(one[:, 2] - other[:, 2])
