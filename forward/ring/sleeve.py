"""One angular harmonic crossing the sleeve: its modal admittance y(ν) and the denominator D(ν).

The field u in the sleeve joins the outgoing wave H⁽²⁾ at the outer face; D is u′/n at the cylinder.
"""

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray
from forward.ring.bessel import bessel_slopes, debye_exponent, debye_slopes, hankel_steps, log_bessel
from forward.ring.geometry import ElectricalRing

Slopes = tuple[NDArray, NDArray]

_CLEARANCE = 1e-6
"""J(ν) and J(-ν) coincide at whole orders, so orders are kept this far from them."""


def whole_harmonics(ring: ElectricalRing, top: int) -> tuple[ComplexArray, ComplexArray]:
    """y and 1/D for the orders 0…top, where top is at least `ring.asymptotic_order`."""
    x0, x1 = ring.index * ring.inner, ring.index * ring.outer
    (steps0, h0), (steps1, h1), (air_steps, air) = (hankel_steps(top, x) for x in (x0, x1, ring.outer))
    j0, j1 = bessel_slopes(top, x0), bessel_slopes(top, x1)
    with np.errstate(under="ignore"):
        decay = np.cumprod(steps1 / steps0, axis=-1)
        # The Wronskian gives J from H and the two slopes.
        value, slope = _carry_inward(ring, (j0, h0), (j1, h1), air, decay**2 * (h1 - j1) / (h0 - j0))
        inverse = ring.index * x0 * (h1 - j1) * decay * np.cumprod(1 / air_steps, axis=-1) / slope
    return -1j * ring.index * x0 * value / slope, inverse


def evanescent_admittance(ring: ElectricalRing, order: NDArray) -> ComplexArray:
    """y for Re ν above `ring.asymptotic_order`."""
    x0, x1 = ring.index * ring.inner, ring.index * ring.outer
    with np.errstate(under="ignore"):
        round_trip = np.exp(2 * (debye_exponent(order, x0) - debye_exponent(order, x1)))
        air = debye_slopes(order, ring.outer)[1]
        value, slope = _carry_inward(ring, debye_slopes(order, x0), debye_slopes(order, x1), air, round_trip)
    return -1j * ring.index * x0 * (value / slope)


def any_harmonics(ring: ElectricalRing, order: NDArray) -> tuple[ComplexArray, ComplexArray]:
    """y and log(D exp(-jνπ/2)) at any complex orders. Both are even in ν."""
    order = np.asarray(order, dtype=complex)
    order = np.where(order.real < 0, -order, order)
    whole = np.round(order.real)
    order = np.where(np.abs(order - whole) < _CLEARANCE, whole + _CLEARANCE, order)
    x0, x1 = ring.index * ring.inner, ring.index * ring.outer
    both = np.stack([order, -order])
    (log0, inner), (log1, outer) = log_bessel(both, x0), log_bessel(both, x1)
    log_air, air = _log_hankel(order, ring.outer)
    change = log0 - log1
    with np.errstate(under="ignore"):
        round_trip = np.exp(change[0] - change[1])
        value, slope = _carry_inward(ring, (inner[0], inner[1]), (outer[0], outer[1]), air, round_trip)
    log_d = log_air + change[1] + np.log(slope / ((outer[1] - outer[0]) * ring.index * x0))
    return -1j * ring.index * x0 * value / slope, log_d - 0.5j * np.pi * order


def _carry_inward(ring: ElectricalRing, inner: Slopes, outer: Slopes, air: NDArray, round_trip: NDArray) -> Slopes:
    """u and x u′ at the cylinder, up to a common factor, from the slopes of two solutions at both faces.

    `round_trip` is the first solution's inner value over its outer value, divided by the same for the second.
    """
    joined = ring.index**2 * air
    first, second = (outer[1] - joined) * round_trip, joined - outer[0]
    return first + second, first * inner[0] + second * inner[1]


def _log_hankel(order: ComplexArray, x: float) -> tuple[ComplexArray, ComplexArray]:
    """log H⁽²⁾ and its slope, from H⁽²⁾ = (J(-ν) - exp(jνπ) J(ν)) / (-j sin νπ)."""
    logs, slopes = log_bessel(np.stack([order, -order]), x)
    logs[0] += 1j * np.pi * order
    scale = logs.real.max(axis=0)
    side = np.where(order.imag < 0, 1, -1)
    with np.errstate(under="ignore"):
        plus, minus = np.exp(logs - scale)
        log_sine = 1j * np.pi * side * order + np.log(side * np.expm1(-2j * np.pi * side * order) / 2)
    return scale + np.log(minus - plus) - log_sine, (minus * slopes[1] - plus * slopes[0]) / (minus - plus)
