"""The element pattern by its harmonic series, and the array's active admittance and reflection."""

import math
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebval
from numpy.typing import ArrayLike

from forward.checks import broadcast, finite_array, frequency_array
from forward.constants import ComplexArray
from forward.ring.admittance import any_admittance, transmission, whole_admittance
from forward.ring.geometry import ElectricalRing, RingArray, at_frequency

_POWERS_OF_J = np.array([1, 1j, -1, -1j])


def element_pattern(ring: RingArray, frequency_hz: ArrayLike, angle_deg: ArrayLike) -> ComplexArray:
    """The complex voltage pattern g of one driven element, the others terminated, all matched for in-phase drive.

    The angle is from that element's normal and broadcasts against frequency; the phase refers to the cylinder's axis.
    The two-dimensional gain is k × pitch × |g|².
    """
    frequencies = frequency_array(frequency_hz)
    frequency, angle = broadcast(frequency_hz=frequencies, angle_deg=angle_deg)
    cosine = np.cos(np.radians(angle))
    pattern = np.empty(angle.shape, dtype=complex)
    for each in np.unique(frequencies):
        chosen = frequency == each
        pattern[chosen] = chebval(cosine[chosen], cosine_coefficients(at_frequency(ring, each)))
    return pattern[()]


def active_admittance(ring: RingArray, frequency_hz: float, order: ArrayLike) -> ComplexArray:
    """Each aperture's admittance, in units of 1/(η × pitch), when element p is driven as exp(-2πj × order × p / count).

    Whole orders are the ring's phase sequences; other real orders continue the function between them.
    """
    return _admittance(at_frequency(ring, frequency_hz), order)


def active_reflection(ring: RingArray, frequency_hz: float, order: ArrayLike) -> ComplexArray:
    """The reflection coefficient in each guide for that phase sequence; zero at order 0, where the array is matched."""
    electrical = at_frequency(ring, frequency_hz)
    return transmission(_admittance(electrical, order), matched_admittance(electrical)) - 1


def matched_admittance(ring: ElectricalRing) -> complex:
    """Y(0), the admittance for which the feeds are matched."""
    return complex(whole_admittance(ring)[0][0])


def pattern_scale(ring: ElectricalRing, matched: complex | ComplexArray) -> Any:
    """The factor K before the series."""
    return 1 / (math.pi * ring.inner * np.sqrt(matched.real))


def _admittance(ring: ElectricalRing, order: ArrayLike) -> ComplexArray:
    orders = finite_array("order", order)
    whole = orders == np.round(orders)
    admittance = np.empty(orders.shape, dtype=complex)
    admittance[whole] = whole_admittance(ring)[0][(orders[whole] % ring.count).astype(int)]
    if not whole.all():
        admittance[~whole] = any_admittance(ring, orders[~whole])
    return admittance[()]


def cosine_coefficients(ring: ElectricalRing) -> ComplexArray:
    """c(ν) in g = Σ c(ν) cos νφ, along the last axis."""
    admittance, inverse = whole_admittance(ring)
    matched = admittance[..., :1]
    order = np.arange(inverse.shape[-1])
    with np.errstate(under="ignore"):
        terms = transmission(admittance, matched)[..., order % ring.count] * ring.spectrum(order) * inverse
        terms *= _POWERS_OF_J[order % 4] * (2 * pattern_scale(ring, matched))
    terms[..., 0] /= 2
    size = np.abs(np.atleast_2d(terms)).max(axis=0)
    return terms[..., : np.flatnonzero(size > 1e-17 * size.max())[-1] + 1]
