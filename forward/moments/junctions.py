"""Where a target's wires are joined to each other and to the ground."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from forward.constants import IndexArray
from forward.moments.segments import Segments
from forward.proximity import pairs_within
from forward.target import Target

MOST_WIRES = 12_000
# Two ends are joined if they are this close, in radii and in lengths of the wires.
_JOINED_RADII, _JOINED_LENGTHS = 0.5, 0.01


def wire_segments(target: Target) -> Segments:
    """The target's wires, after checking that the wire solver can take them."""
    for body in target.bodies:
        if not body.wires:
            raise ValueError(f"element {body.name!r} is a {body.kind}, and the wire solver takes only wires")
    wires = target.wires
    if len(wires) > MOST_WIRES:
        raise ValueError(f"the target has {len(wires)} wires, and the solver takes at most {MOST_WIRES}")
    table = np.array([(*wire.start, *wire.end, wire.radius) for wire in wires], dtype=float)
    return Segments(table[:, :3], table[:, 3:6], table[:, 6])


@dataclass(frozen=True)
class Junctions:
    """The nodes at which wires end.

    Attributes:
        node: The node at each wire's start and end, as (wire, 2).
        grounded: Whether each node is on the ground plane.
        conductor: Which set of joined wires each wire belongs to.
    """

    node: IndexArray
    grounded: np.ndarray
    conductor: IndexArray

    @classmethod
    def of(cls, target: Target, wires: Segments) -> "Junctions":
        """Join the ends that meet."""
        ends = np.stack([wires.start, wires.end], axis=1).reshape(-1, 3)
        tolerance = np.minimum(_JOINED_RADII * wires.radius, _JOINED_LENGTHS * wires.length).repeat(2)
        distinct, which = np.unique(ends, axis=0, return_inverse=True)
        reach = np.full(len(distinct), np.inf)
        np.minimum.at(reach, which.ravel(), tolerance / 2)
        meeting = np.hstack(list(pairs_within(distinct, reach, distinct, reach)))
        node = _groups(len(distinct), meeting)[which.ravel()].reshape(-1, 2)
        grounded = np.zeros(node.max() + 1, dtype=bool)
        if target.ground is not None:
            heights = target.ground.heights(ends)
            grounded[node.ravel()[np.abs(heights) <= tolerance / 2]] = True
            buried = (heights < -tolerance / 2).reshape(-1, 2).any(axis=1) | grounded[node].all(axis=1)
            if buried.any():
                wire = target.wires[buried.argmax()]
                raise ValueError(f"the wire from {wire.start} to {wire.end} lies in or below the ground plane")
        return cls(node, grounded, _groups(len(grounded), node.T)[node[:, 0]])

    def is_like(self, other: "Junctions") -> bool:
        """Whether the same ends are joined in both, however their nodes are numbered."""
        matches = np.unique(np.column_stack([self.node.ravel(), other.node.ravel()]), axis=0)
        same_nodes = len(matches) == len(self.grounded) == len(other.grounded)
        return same_nodes and bool((self.grounded[self.node] == other.grounded[other.node]).all())


def _groups(count: int, links: IndexArray) -> IndexArray:
    """Label the connected components of a graph of `count` nodes with these `links` (2, link)."""
    graph = coo_array((np.ones(links.shape[1]), tuple(links)), shape=(count, count))
    return connected_components(graph, directed=False)[1].astype(np.intp)
