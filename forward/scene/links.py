"""Pairs of wires with the same geometry, as in a uniform row, share one link, whose coupling is computed once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward.constants import IndexArray, RealArray
from forward.scene.wires import WireGroup

# Unrelated weights, so that two offsets have one weighted sum only if they are equal.
_AXES, _DEPTH = np.array([0.7548776662, 0.5698402910, 0.4301597090]), 0.3247179572


@dataclass(frozen=True)
class Links:
    """The links between two groups' wires.

    Attributes:
        left, right: One pair of wires for each link, ordered by their variants.
        pairings: A left and a right variant, and the start and stop of their links, wherever those couple at all.
        own: The links of wires with themselves.
        of_pair: The link of each (left wire, right wire). A pair left out above the diagonal has its transpose's.
    """

    left: IndexArray
    right: IndexArray
    pairings: IndexArray
    own: IndexArray
    of_pair: IndexArray


@lru_cache(maxsize=128)
def row_links(count: int, over_ground: bool) -> Links:
    """One link for each lag of a uniform row. `of_pair` is left empty, as it would grow as the square of the count."""
    lags, start = np.arange(count), int(not over_ground)
    pairings = np.array([[0, 0, start, count]], dtype=np.intp)[: int(start < count)]
    return Links(lags, 0 * lags, pairings, lags[:1], np.empty((0, 0), dtype=np.intp))


def distinct_links(
    one: WireGroup, other: WireGroup, over_ground: bool, *, same: bool, lower: bool, signed: bool = False
) -> Links:
    """The links of all pairs, or of the `lower` triangle of a group with itself (`same`).

    Unless `signed`, offsets that differ only in the sign of x or y share a link.
    """
    variants = (group.variant.astype(np.intp, copy=False).tobytes() for group in (one, other))
    pairs, links = _pairs(*variants, same and not over_ground, same, lower)
    if links is not None:
        return links
    # The batch's members may differ in geometry, so compare a weighted sum over them.
    weights = _member_weights(len(one.centres))
    a, b = ((weights @ group.centres.reshape(len(weights), -1)).reshape(-1, 3) for group in (one, other))
    a, b = a.take(pairs.left, axis=0), b.take(pairs.right, axis=0)
    apart = a - b
    if not signed:
        apart[:, :2] = np.abs(apart[:, :2])
    measure = apart @ _AXES
    if over_ground:
        measure += _DEPTH * (a[:, 0] + b[:, 0])
    return pairs.linked(measure)


@lru_cache(maxsize=64)
def _member_weights(batch: int) -> RealArray:
    return 2 + np.sin(np.arange(1.0, batch + 1) ** 2)


@dataclass(frozen=True)
class _Pairs:
    """Pairs of wires. Those of one `kind` have the same two variants, and a negative kind does not couple."""

    left: IndexArray
    right: IndexArray
    variants: IndexArray
    kind: IndexArray
    same: bool
    lower: bool

    def linked(self, measure: RealArray) -> Links:
        """The links, where pairs of the same kind and `measure` share one."""
        order = np.lexsort((measure, self.kind))
        kind, measure = self.kind[order], measure[order]
        new_kind, new = np.empty((2, len(order)), dtype=bool)
        new_kind[0] = new[0] = True
        new_kind[1:] = kind[1:] != kind[:-1]
        new[1:] = new_kind[1:] | (measure[1:] - measure[:-1] > 1e-12 * np.abs(measure).max())
        link, left, right = new.cumsum() - 1, self.left[order], self.right[order]
        of_pair = np.empty((self.left[-1] + 1, self.right[-1] + 1), dtype=np.intp)
        of_pair[left, right] = link
        if self.lower:
            of_pair[right, left] = link
        starts, left, right = link[new_kind], left[new], right[new]
        pairings = np.empty((len(starts), 4), dtype=np.intp)
        pairings[:, :2], pairings[:, 2] = self.variants[order[new_kind]], starts
        pairings[:-1, 3], pairings[-1, 3] = starts[1:], len(left)
        own = (left == right).nonzero()[0] if self.same else left[:0]
        return Links(left, right, pairings[kind[new_kind] >= 0], own, of_pair)


@lru_cache(maxsize=64)
def _pairs(one: bytes, other: bytes, alone: bool, same: bool, lower: bool) -> tuple[_Pairs, Links | None]:
    """The pairs of wires with these variants, and their links if no two can share one.

    A wire that is `alone` has no image, and so nothing to add to its own impedance.
    """
    a, b = np.frombuffer(one, dtype=np.intp), np.frombuffer(other, dtype=np.intp)
    left, right = np.nonzero(np.tri(len(a)) if lower else np.ones((len(a), len(b))))
    kind = a[left] * (b.max() + 1) + b[right]
    if alone:
        kind = np.where(left == right, -1 - kind, kind)
    pairs = _Pairs(left, right, np.column_stack([a[left], b[right]]), kind, same, lower)
    return pairs, pairs.linked(np.zeros(len(kind))) if len(set(kind.tolist())) == len(kind) else None
