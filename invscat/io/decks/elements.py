"""From groups of joined wires to the elements that an engineer would count."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

import forward
from invscat.io.decks.joining import groups, neighbours

Wires = list[forward.StraightWire]

_FEWEST_IN_A_SCREEN = 5
# In wavelengths. A Yagi's directors may be as close as a screen's rods, but they are shorter.
_SHORTEST_ROD, _WIDEST_ROD_SPACING = 0.48, 0.2


def elements_and_screens(
    bodies: Sequence[Wires], wavelength: float
) -> tuple[list[forward.Element], list[forward.Element]]:
    """Group the bodies into elements and screens, each named by its lowest tag. Crossed dipoles are one element."""
    shapes = np.array([_centre_and_span(wires) for wires in bodies])
    centres, spans = shapes[:, 0], shapes[:, 1]
    lengths = np.linalg.norm(spans, axis=1)
    rods = np.flatnonzero(lengths)
    one, other, distance = (rods, rods, np.zeros(0)) if not rods.size else neighbours(centres[rods], lengths.max())
    one, other = rods[one], rods[other]
    cosine = np.abs(np.sum(spans[one] * spans[other], axis=1)) / (lengths[one] * lengths[other])
    is_crossed = (cosine < 0.5) & (distance <= np.minimum(lengths[one], lengths[other]) / 10)
    is_bare = np.array([not any(wire.gaps for wire in wires) for wires in bodies])
    is_bare &= lengths >= _SHORTEST_ROD * wavelength
    is_like = (cosine > 0.999) & np.isclose(lengths[one], lengths[other], rtol=1e-3, atol=0)
    is_like &= is_bare[one] & is_bare[other] & (distance <= _WIDEST_ROD_SPACING * wavelength)
    screens = groups(len(bodies), one[is_like], other[is_like])
    in_screen = np.bincount(screens)[screens] >= _FEWEST_IN_A_SCREEN
    in_screen &= not in_screen.all()
    is_crossed &= ~(in_screen[one] | in_screen[other])
    sites = groups(len(bodies), one[is_crossed], other[is_crossed])
    merged: dict[tuple[bool, int], Wires] = {}
    for wires, is_screen, screen, site in zip(bodies, in_screen.tolist(), screens, sites, strict=True):
        merged.setdefault((is_screen, screen if is_screen else site), []).extend(wires)
    found: tuple[list[forward.Element], list[forward.Element]] = [], []
    used: Counter[int] = Counter()
    for (is_screen, _), wires in merged.items():
        used[tag := min((wire.tag for wire in wires if wire.tag), default=0)] += 1
        found[is_screen].append(forward.Element(f"{tag}" if used[tag] == 1 else f"{tag}.{used[tag]}", wires))
    return found


def _centre_and_span(wires: Wires) -> np.ndarray:
    """The middle of a straight rod, and the vector from tip to tip; zeros for any other shape."""
    points = np.array([point for wire in wires for point in (wire.start, wire.end)])
    along = points @ (points[1] - points[0])
    first, last = points[along.argmin()], points[along.argmax()]
    is_straight = np.linalg.norm(last - first) >= 0.999 * sum(wire.length for wire in wires)
    return np.array([(first + last) / 2, last - first]) * is_straight
