"""Long solid bodies by the two-dimensional method of moments: an outside check on the estimator's model of a solid.

Each function gives the far field (frequency, view) for a transmitter and a receiver at the given azimuths, in the time
convention exp(+jωt) and up to a factor that is the same for every body.
"""

from itertools import pairwise

import numpy as np
from scipy.special import hankel2, j1

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray

_SEGMENTS_A_WAVELENGTH, _FEWEST_SEGMENTS = 12, 8


def outline(corners: list[complex], highest_hz: float) -> ComplexArray:
    """Points x + jy along the straight lines through the `corners`, crowded toward each corner."""
    sides = []
    for start, end in pairwise(corners):
        count = max(int(abs(end - start) * highest_hz / SPEED_OF_LIGHT * _SEGMENTS_A_WAVELENGTH), _FEWEST_SEGMENTS)
        even = np.arange(count) / count
        sides.append(start + (end - start) * (even - 0.12 * np.sin(2 * np.pi * even)))
    return np.append(np.concatenate(sides), corners[-1])


def box(width_m: float, depth_m: float, highest_hz: float) -> ComplexArray:
    """The outline of a rectangle that faces x; of a strip, if it has no depth."""
    x, y = depth_m / 2, 0.5j * width_m
    return outline([x - y, x + y, -x + y, -x - y, x - y] if depth_m else [-y, y], highest_hz)


def metal(
    outlines: list[ComplexArray], frequency_hz: RealArray, from_deg: RealArray, to_deg: RealArray, is_upright: bool
) -> ComplexArray:
    """Conductors with those outlines, which are closed if they end where they start. The electric field is along their
    length if it `is_upright`, and across it otherwise.
    """
    steps, middles = np.concatenate([np.diff(one) for one in outlines]), _middles(outlines)
    lengths, tangents, echoes = np.abs(steps), steps / np.abs(steps), []
    rising, falling = _neighbouring_segments(outlines)
    mean, slope = (rising + falling) / 2, (rising - falling) / lengths[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(2)
    distances = np.abs(middles[:, None, None] - middles[:, None] - steps[:, None] * nodes / 2)
    for k in 2 * np.pi * frequency_hz / SPEED_OF_LIGHT:
        green = hankel2(0, k * distances) @ weights / 2
        np.fill_diagonal(green, 1 - 2j / np.pi * (np.log(k * lengths / 4) + np.euler_gamma - 1))
        green *= np.outer(lengths, lengths)
        lit, seen = (lengths[:, None] * _waves(middles, k, angle) for angle in (from_deg, to_deg))
        if not is_upright:
            green = mean.T @ (green * np.outer(tangents, tangents.conj()).real) @ mean - slope.T @ green @ slope / k**2
            lit, seen = (
                mean.T @ (wave * np.outer(tangents, np.exp(-1j * np.radians(angle))).imag)
                for wave, angle in ((lit, from_deg), (seen, to_deg))
            )
        echoes.append(np.sum(seen * np.linalg.solve(green, lit), axis=0))
    return np.array(echoes)


def dielectric(
    cells: ComplexArray,
    side_m: float,
    permittivity: float,
    frequency_hz: RealArray,
    from_deg: RealArray,
    to_deg: RealArray,
) -> ComplexArray:
    """A body of square cells centred at x + jy, with the electric field along its length (Richmond's method)."""
    radius, echoes = side_m / np.sqrt(np.pi), []
    # The cells lie on a grid, so few distances are distinct.
    distances, pairs = np.unique(np.round(np.abs(cells[:, None] - cells) / side_m, 6) * side_m, return_inverse=True)
    for k in 2 * np.pi * frequency_hz / SPEED_OF_LIGHT:
        strength = 0.5j * np.pi * k * radius * (permittivity - 1)
        matrix = strength * j1(k * radius) * hankel2(0, k * np.maximum(distances, side_m / 10))[pairs]
        np.fill_diagonal(matrix, permittivity + strength * hankel2(1, k * radius))
        inside = np.linalg.solve(matrix, _waves(cells, k, from_deg))
        echoes.append(strength * j1(k * radius) * np.sum(_waves(cells, k, to_deg) * inside, axis=0))
    return np.array(echoes)


def _waves(places: ComplexArray, k: float, angle_deg: RealArray) -> ComplexArray:
    return np.exp(1j * k * np.outer(places, np.exp(-1j * np.radians(angle_deg))).real)


def _middles(outlines: list[ComplexArray]) -> ComplexArray:
    return np.concatenate([(one[1:] + one[:-1]) / 2 for one in outlines])


def _neighbouring_segments(outlines: list[ComplexArray]) -> tuple[RealArray, RealArray]:
    """For a triangular current at each joint, as (segment, joint): the segment on which it rises, and falls."""
    before, after, first = [], [], 0
    for one in outlines:
        own = first + np.arange(len(one) - 1)
        joints = len(own) - (not np.isclose(one[0], one[-1]))
        before, after, first = [*before, *own[:joints]], [*after, *np.roll(own, -1)[:joints]], first + len(own)
    return np.eye(first)[:, before], np.eye(first)[:, after]
