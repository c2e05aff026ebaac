"""Guided waves round the ring, as complex angular orders ν: a wave varies as exp(-jνφ)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from forward.checks import require_positive
from forward.constants import ComplexArray
from forward.ring.admittance import any_admittance
from forward.ring.geometry import ElectricalRing, RingArray, at_frequency
from forward.ring.roots import zeros_in
from forward.ring.series import matched_admittance
from forward.ring.sleeve import any_harmonics


@dataclass(frozen=True)
class Pole:
    """A natural wave of the terminated array; -order.imag is its attenuation in nepers a radian.

    It repeats at ±(order + q × count). `kind` is only a label: creeping poles lie near the line that leaves
    k × outer radius at -60°, and any other is a guided wave of the cover that leaks into the feeds and into space.
    """

    order: complex
    kind: Literal["leaky", "creeping"]


def pattern_poles(ring: RingArray, frequency_hz: float, *, max_attenuation: float | None = None) -> tuple[Pole, ...]:
    """The poles of the element pattern, least damped first.

    `max_attenuation` is in nepers a radian; the default reaches about the fourth creeping wave.
    """
    return find_poles(at_frequency(ring, frequency_hz), max_attenuation)


def surface_wave_poles(ring: RingArray, frequency_hz: float) -> ComplexArray:
    """Orders of the surface waves of the covered cylinder without apertures, slowest first. They make the array blind.

    The result is empty if the cover is too thin to hold a wave against the curvature. An attenuation below about 1e-9
    is not resolved.
    """
    electrical = at_frequency(ring, frequency_hz)
    z, scale = electrical.outer, electrical.fock_scale
    roots = zeros_in(
        lambda order: any_harmonics(electrical, order)[1], complex(z, -2 * scale), electrical.index * z + 2 * scale
    )
    roots = roots[np.abs(np.angle(roots - z)) < np.pi / 4]
    return np.sort(roots.real + 1j * np.minimum(roots.imag, 0))[::-1]


def planar_blind_angle(ring: RingArray, frequency_hz: float) -> float | None:
    """Degrees at which its lowest surface wave blinds a flat array of this pitch and cover; None if never."""
    from scipy.optimize import brentq

    electrical = at_frequency(ring, frequency_hz)
    kt, permittivity = electrical.outer - electrical.inner, ring.permittivity
    limit = kt * math.sqrt(permittivity - 1)
    slowness = 1.0
    if limit > 0:
        across = brentq(
            lambda p: p * math.sin(p) - permittivity * math.sqrt(limit**2 - p**2) * math.cos(p),
            0,
            min(limit, math.pi / 2),
            xtol=1e-15,
        )
        slowness = math.sqrt(permittivity - (across / kt) ** 2)
    period = electrical.count / electrical.inner
    sine = abs(max(1, round(slowness / period)) * period - slowness)
    return math.degrees(math.asin(sine)) if sine <= 1 else None


def find_poles(ring: ElectricalRing, max_attenuation: float | None) -> tuple[Pole, ...]:
    """One pole of each family: the roots of Y(ν) + Y(0)* below the real axis, within one period."""
    depth = 6.5 * ring.fock_scale if max_attenuation is None else max_attenuation
    require_positive(max_attenuation=depth)
    slowest = ring.index * ring.outer + depth
    low = max(0.0, ring.outer - ring.count / 2)
    high = min(low + ring.count, slowest)
    load = matched_admittance(ring).conjugate()
    # Y has a pole at each zero of each D(ν + mN); multiplying by those that come near leaves only its roots.
    shifts = ring.count * np.arange(-math.floor((slowest + high) / ring.count), (slowest - low) // ring.count + 1)

    def log_function(order: ComplexArray) -> ComplexArray:
        log_d = any_harmonics(ring, order[..., None] + shifts)[1].sum(axis=-1)
        return np.log(any_admittance(ring, order) + load) + log_d

    roots = zeros_in(log_function, complex(low, -depth), high)
    roots = roots[(roots.imag < 0) & (roots.imag >= -depth) & (roots.real >= low) & (roots.real < high)]
    # Name each family by a slow member where the cover can carry one.
    roots[(roots.real < ring.outer) & (roots.real + ring.count < ring.index * ring.outer)] += ring.count
    return tuple(Pole(complex(root), _kind(ring, root)) for root in roots[np.argsort(-roots.imag)])


def residues(ring: ElectricalRing, order: ComplexArray, matched: complex) -> ComplexArray:
    """Residues of the pattern's spectrum F(ν) at its poles."""
    step = 2.0**-14
    below, above = any_admittance(ring, np.stack([order - step, order + step]))
    with np.errstate(under="ignore"):
        radiated = ring.spectrum(order) * np.exp(-any_harmonics(ring, order)[1])
    return 4 * step * matched.real * radiated / (above - below)


def _kind(ring: ElectricalRing, order: complex) -> Literal["leaky", "creeping"]:
    return "creeping" if -85 < np.degrees(np.angle(order - ring.outer)) < -45 else "leaky"
