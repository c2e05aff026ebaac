"""Elements of bent wire for scripts/scene_draws.py, and the frequency at which one rings.

Each is centred on the origin, fed along z, and about as large electrically as a dipole of half-length `h` metres.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import nec
import numpy as np
from scipy.interpolate import AAA

from forward.constants import SPEED_OF_LIGHT

# The ranges of each shape's one free proportion; `Element.outline` says what it is.
PROPORTIONS = {
    "folded": (0.05, 0.16),
    "bowtie": (0.15, 0.45),
    "loop": (0.7, 1.4),
    "vee": (0.3, 0.8),
    "top_loaded": (0.15, 0.35),
}


@dataclass(frozen=True)
class Element:
    """Sizes in metres and the load in ohms. `segments` is what a dipole of the same `h` would get."""

    shape: str
    proportion: float
    h: float
    radius: float
    load: float
    segments: int

    def outline(self) -> tuple[list[nec.Point], list[list[nec.Point]]]:
        """The fed wire's ends, and paths through the corners of the rest, in units of `h`."""
        p, feed = self.proportion, 1 / self.segments
        if self.shape in ("folded", "loop"):
            # The proportion is the width over h if folded, and over the height if a loop (of perimeter 4.4 h).
            y, z = (p / 2, 1.0) if self.shape == "folded" else (1.1 * p / (1 + p), 1.1 / (1 + p))
            return [(0, -y, -z), (0, -y, z)], [[(0, -y, z), (0, y, z), (0, y, -z), (0, -y, -z)]]
        if self.shape == "bowtie":  # Half the width of a triangle's base.
            upper = [[(0, 0, feed), (0, -p, 0.8), (0, p, 0.8), (0, 0, feed)]]
        elif self.shape == "vee":  # The arms' forward sweep in radians.
            upper = [[(0, 0, feed), ((1 - feed) * np.sin(p), 0, feed + (1 - feed) * np.cos(p))]]
        else:  # Half the length of a crossbar.
            feed = 1 - 1.4 * p
            upper = [[(0, 0, feed), (0, side * p, feed)] for side in (-1, 1)]
        return [(0, 0, -feed), (0, 0, feed)], upper + [[(x, y, -z) for x, y, z in path] for path in upper]

    def rods(self, y: float = 0.0) -> list[nec.Rod]:
        """The element moved `y` metres along the row."""

        def rod(start: nec.Point, end: nec.Point) -> nec.Rod:
            segments = max(1, round(np.linalg.norm(np.subtract(end, start)) * self.segments / 2))
            first, last = ((self.h * a, self.h * b + y, self.h * c) for a, b, c in (start, end))
            return nec.Rod(first, last, self.radius, segments)

        ends, paths = self.outline()
        fed = rod(*ends)
        others = [rod(*pair) for path in paths for pair in pairwise(path)]
        return [replace(fed, segments=fed.segments | 1, load=self.load), *others]

    def width(self) -> float:
        """Extent along the row in metres."""
        return float(np.ptp([end[1] for rod in self.rods() for end in (rod.start, rod.end)]))


def ringing(rods: list[nec.Rod], h: float) -> float:
    """The fundamental natural frequency, Im(s) / 2π in Hz, from a rational fit to the broadside echo."""
    kh, hz_per_kh = np.linspace(0.3, 3.6, 100), SPEED_OF_LIGHT / (2 * np.pi * h)
    echo = nec.echo(rods, kh * hz_per_kh, 0)
    # nec2c prints five digits; a closer fit would add poles that follow the rounding.
    fit = AAA(kh, echo, rtol=2e-4)
    poles = fit.poles()
    # With exp(+jωt) a decaying pole lies above the real axis. Every shape here first rings between kh = 0.5 and 2.2.
    rings = (poles.imag > 0) & (poles.real > poles.imag) & (poles.real > 0.5) & (poles.real < 2.2)
    strong = np.abs(fit.residues()) > 0.2 * np.abs(poles.imag) * np.abs(echo).max()
    return float(poles.real[rings & strong].min() * hz_per_kh)
