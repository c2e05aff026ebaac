"""The shapes that an element can have, at unit size.

A shape lies in the y-z plane, with its feed at the middle of its first wire, which points along z. Its size is a
quarter of the wavelength at which it roughly resonates: a dipole's half-length, or a quarter of a loop's perimeter.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from forward.geometry import DEFAULT_GAP_RATIO
from forward.loads import Load
from forward.target import Element, Gap, Point, StraightWire


@dataclass(frozen=True)
class Shape:
    """Straight wires, each as its start, its end, and its radius over that of the first."""

    name: str
    wires: tuple[tuple[Point, Point, float], ...]

    @property
    def is_straight(self) -> bool:
        """Whether all its wires lie along z, so that turning it about z changes nothing."""
        return not any(point[1] for wire in self.wires for point in wire[:2])

    def element(self, name: str, size: float, radius: float, load: Load = 0.0) -> Element:
        """The shape as an element at the origin, with `size` and `radius` in metres. Its gap is also called `name`."""
        wires: list[StraightWire] = []
        for start, end, thickness in self.wires:
            gap = Gap(name, 0.5, DEFAULT_GAP_RATIO / float(np.linalg.norm(np.subtract(end, start))), load)
            first, last = ((size * x, size * y, size * z) for x, y, z in (start, end))
            wires.append(StraightWire(first, last, thickness * radius, [] if wires else [gap]))
        return Element(name, wires, place=(0, 0, 0))


def _closed(name: str, corners: list[tuple[float, float]]) -> Shape:
    """A loop through the corners (y, z), scaled to a perimeter of 4."""
    path = np.array([(0, *corner) for corner in (*corners, corners[0])])
    path *= 4 / np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
    return Shape(name, tuple((tuple(start), tuple(end), 1.0) for start, end in pairwise(path.tolist())))


def _polygon(name: str, sides: int) -> Shape:
    """A regular polygonal loop."""
    angles = np.pi * (2 * np.arange(sides) - 1) / sides
    return _closed(name, list(zip(np.cos(angles).tolist(), np.sin(angles).tolist(), strict=True)))


DIPOLE = Shape("dipole", (((0, 0, -1), (0, 0, 1), 1.0),))
TUBE = Shape(
    "stepped tube",
    (((0, 0, -0.45), (0, 0, 0.45), 1.0), ((0, 0, -1), (0, 0, -0.45), 0.7), ((0, 0, 0.45), (0, 0, 1), 0.7)),
)
"""A dipole whose tips are of the next thinner tubing."""
SQUARE_LOOP = _polygon("square loop", 4)
DELTA_LOOP = _polygon("delta loop", 3)
ROUND_LOOP = _polygon("round loop", 8)
