"""Straight line segments in space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward.constants import IndexArray, RealArray
from forward.target import GroundPlane


def dot(a: RealArray, b: RealArray) -> RealArray:
    """The dot product along the last axis."""
    return np.einsum("...i,...i->...", a, b)


def norm(a: RealArray) -> RealArray:
    """The Euclidean length along the last axis."""
    return np.sqrt(dot(a, a))


@dataclass(frozen=True)
class Segments:
    """Pieces of round wire: ends (segment, xyz) and radii in metres. A position runs from 0 to 1 along one."""

    start: RealArray
    end: RealArray
    radius: RealArray

    def __len__(self) -> int:
        return len(self.radius)

    def __getitem__(self, index: IndexArray | slice) -> "Segments":
        return Segments(self.start[index], self.end[index], self.radius[index])

    @cached_property
    def vector(self) -> RealArray:
        """The vectors from start to end."""
        return self.end - self.start

    @cached_property
    def length(self) -> RealArray:
        """The lengths in metres."""
        return norm(self.vector)

    @cached_property
    def tangent(self) -> RealArray:
        """Unit vectors from start to end."""
        return self.vector / self.length[:, None]

    @cached_property
    def centre(self) -> RealArray:
        """The midpoints."""
        return (self.start + self.end) / 2

    def at(self, position: RealArray) -> RealArray:
        """One point on each segment."""
        return self.start + position[:, None] * self.vector

    def between(self, first: RealArray, last: RealArray) -> "Segments":
        """The part of each segment between two positions."""
        return Segments(self.at(first), self.at(last), self.radius)

    def mirrored(self, ground: GroundPlane) -> "Segments":
        """The images in a ground plane."""
        return Segments(ground.images(self.start), ground.images(self.end), self.radius)

    def nearest(self, points: RealArray) -> RealArray:
        """The position on each segment that is nearest to its own one of the `points`."""
        return np.clip(dot(points - self.start, self.vector) / self.length**2, 0, 1)

    def approach(self, other: "Segments") -> tuple[RealArray, RealArray]:
        """The position on each segment that is nearest to its partner in `other`, and their distance there."""
        across = self.vector - dot(self.vector, other.tangent)[:, None] * other.tangent
        # Parallel segments have no one nearest point, and the small term picks any.
        on_line = dot(other.start - self.start, across) / (dot(across, across) + 1e-14 * self.length**2)
        theirs = other.at(other.nearest(self.at(np.clip(on_line, 0, 1))))
        position = self.nearest(theirs)
        return position, norm(self.at(position) - theirs)

    def offset(self, points: RealArray) -> RealArray:
        """The distance of each point from the infinite line through its segment."""
        apart = points - self.start
        return norm(apart - dot(apart, self.tangent)[:, None] * self.tangent)
