"""Elements and whole antennas, as `forward` describes them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from cases.case import Random, log_uniform
from forward import Element, Gap, Port, StraightWire, Target, TransmissionLine

Point = tuple[float, float, float]


def dipole(name: object, place: complex, half_length: float, radius: float, slant_deg: float = 90) -> Element:
    """At x + jy, with a gap of its name. The slant runs from y toward z."""
    wire = StraightWire((0, 0, -half_length), (0, 0, half_length), radius, [Gap(str(name))])
    return Element(str(name), [wire]).moved((place.real, place.imag, 0), turn_deg=(slant_deg - 90, 0, 0))


def bent(name: object, radius: float, *paths: Sequence[Point]) -> Element:
    """Wires along paths of corners. The very first wire has a gap of the element's name."""
    ends = [pair for path in paths for pair in pairwise(path)]
    return Element(str(name), [StraightWire(*pair, radius, [Gap(str(name))] * (n == 0)) for n, pair in enumerate(ends)])


def joined(name: object, elements: Sequence[Element]) -> Element:
    """Several elements counted as one, as crossed dipoles are."""
    return Element(str(name), [wire for element in elements for wire in element.wires])


def fed(elements: Sequence[Element], **rest: Any) -> Target:
    """With 50 Ω on every gap."""
    return Target(elements, [Port(gap.name) for one in elements for wire in one.wires for gap in wire.gaps], **rest)


def yagi_sizes(rng: Random, most: int) -> tuple[list[float], list[float]]:
    """The places along the boom and the half-lengths of 3 to `most` elements, for a wavelength of 1 m."""
    directors = np.arange(rng.integers(1, most - 1))
    gaps = np.minimum(rng.uniform(0.05, 0.16) + rng.uniform(0.05, 0.12) * directors, rng.uniform(0.25, 0.38))
    halves = rng.uniform(0.219, 0.229) * (1 - rng.uniform(0.004, 0.014) * directors)
    places = np.cumsum([0, rng.uniform(0.11, 0.22), *gaps])
    return (places - places.mean()).tolist(), [0.248, rng.uniform(0.234, 0.243), *halves.tolist()]


def yagi(rng: Random) -> Target:
    """3 to 12 elements along y, for a wavelength of 1 m."""
    radius, sizes = log_uniform(rng, 6e-4, 3e-3), zip(*yagi_sizes(rng, 12), strict=True)
    return Target([dipole(n, 1j * y, half, radius) for n, (y, half) in enumerate(sizes, 1)], [Port("2")])


def quad(rng: Random) -> Target:
    """3 to 5 square loops along y, each fed or shorted on an upright side."""
    elements = []
    for n, (place, half) in enumerate(zip(*yagi_sizes(rng, 5), strict=True), 1):
        y, side = 1.3 * place, 0.54 * half
        corners = [(side, y, -side), (side, y, side), (-side, y, side), (-side, y, -side)]
        elements.append(bent(n, 6e-4, [*corners, corners[0]]))
    return Target(elements, [Port("2")])


def log_periodic(rng: Random) -> Target:
    """5 to 10 dipoles along y on a crossed feeder, fed at the shortest."""
    count, sigma, ohms = int(rng.integers(5, 11)), rng.uniform(0.05, 0.16), rng.uniform(60, 200)
    halves = 0.29 * rng.uniform(0.45, 0.6) ** np.linspace(0, 1, count)
    places = np.cumsum(np.append(0, 4 * sigma * halves[:-1]))
    sizes = zip(places - places.mean(), halves, strict=True)
    elements = [dipole(n, 1j * y, half, 8e-4) for n, (y, half) in enumerate(sizes, 1)]
    lines = [
        TransmissionLine((str(n), str(n + 1)), ohms, gap, crossed=True) for n, gap in enumerate(np.diff(places), 1)
    ]
    return Target(elements, [Port(str(count))], lines)
