"""The bound max(cᵀR⁻¹c, sᵀR⁻¹s)², without forming R.

R is the Gram matrix of the elements' phase factors under the weight w(u), the element's power pattern averaged about
the array's axis (u = cos θ). Each quadratic form is therefore a sum of squares of orthonormal functions, and those
follow from a three-term recurrence that stays accurate however ill-conditioned R is.
"""

import math
from functools import lru_cache

import numpy as np

from forward.constants import RealArray

_MOST_NODES = 2_000_000


def relative_bound(count: int, kd: float, cosine: RealArray, kh: float | None) -> RealArray:
    """A_max at each direction cosine from the axis, for dipoles of half-length kh (None: isotropic elements)."""
    nodes, weights = _quadrature(count, kd)
    if kh is not None:
        weights = weights * _axial_power(kh, nodes)
    weights = weights / weights.sum()
    half_phase = kd / 2 * np.concatenate([nodes, cosine])
    sine = np.sin(half_phase) / min(1.0, kd / 2)
    # Even and odd array patterns are each a fixed factor times a polynomial in sin²(kd u / 2).
    even, odd = (np.ones_like(sine), sine * np.cos(half_phase)) if count % 2 else (np.cos(half_phase), sine)
    even_gain = _sum_of_squares(even, sine**2, weights, (count + 1) // 2)
    odd_gain = _sum_of_squares(odd, sine**2, weights, count // 2)
    return np.maximum(even_gain, odd_gain) ** 2


def dipole_gain(kh: float) -> float:
    """Broadside gain of a dipole of half-length kh that carries a sinusoidal current."""
    nodes, weights = _gauss(32 + int(kh))
    return float(_dipole_power(kh, np.zeros(1))[0] / (weights @ _dipole_power(kh, nodes)))


def _sum_of_squares(first: RealArray, variable: RealArray, weights: RealArray, terms: int) -> RealArray:
    """Σ p² over the orthonormal functions first × polynomial(variable), at the points that follow the nodes."""
    size = weights.size
    total = np.zeros(first.size - size)
    previous, current = np.zeros_like(first), first
    for _ in range(terms):
        norm = math.sqrt(weights @ current[:size] ** 2)
        current = current / norm
        total += current[size:] ** 2
        centre = weights @ (variable[:size] * current[:size] ** 2)
        previous, current = current, (variable - centre) * current - norm * previous
    return total


def _dipole_power(kh: float, along_wire: RealArray) -> RealArray:
    """Power pattern, up to a factor, against the direction cosine along the wire."""
    scale = kh / (2 * np.pi)
    return (1 - along_wire**2) * (np.sinc(scale * (1 + along_wire)) * np.sinc(scale * (1 - along_wire))) ** 2


def _axial_power(kh: float, cosine: RealArray) -> RealArray:
    """The dipole's power pattern averaged about the array's axis, to which the wire is perpendicular."""
    steps = 8 + int(kh)
    turn = np.sin((np.arange(steps) + 0.5) * np.pi / (2 * steps))
    return _dipole_power(kh, np.sqrt(1 - cosine**2)[:, None] * turn).mean(axis=1)


def _quadrature(count: int, kd: float) -> tuple[RealArray, RealArray]:
    """Gauss panels on 0 < u < 1, fine enough for the product of any two array patterns."""
    order = count + 32
    panels = 1 + int((count - 1) * kd / (1.5 * order))
    if panels * order > _MOST_NODES:
        raise ValueError(f"an array {(count - 1) * kd / (2 * np.pi):.3g} wavelengths long is too long; check the units")
    nodes, weights = _gauss(order)
    return ((np.arange(panels)[:, None] + nodes) / panels).ravel(), np.tile(weights / panels, panels)


@lru_cache(maxsize=64)
def _gauss(order: int) -> tuple[RealArray, RealArray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2
