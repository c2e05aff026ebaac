"""The element pattern as rays: a space wave, guided waves, and a Fock transition at the shadow boundary."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.checks import finite_array
from forward.constants import ComplexArray, RealArray
from forward.ring.admittance import any_admittance, transmission
from forward.ring.geometry import ElectricalRing, RingArray, at_frequency
from forward.ring.poles import Pole, find_poles, residues
from forward.ring.series import matched_admittance, pattern_scale
from forward.ring.sleeve import any_harmonics


@dataclass(frozen=True)
class Rays:
    """Parts of the element pattern g at each angle; each is zero outside the regions in which it applies.

    `region` is "lit", "boundary" or "shadow". `guided` has a row for each of `poles`.
    """

    region: NDArray[np.str_]
    space_wave: ComplexArray
    guided: ComplexArray
    transition: ComplexArray
    poles: tuple[Pole, ...]

    @property
    def total(self) -> ComplexArray:
        """The sum of the parts, which approximates `element_pattern`."""
        return self.space_wave + self.guided.sum(axis=0) + self.transition


def ray_pattern(
    ring: RingArray, frequency_hz: float, angle_deg: ArrayLike, *, max_attenuation: float | None = None
) -> Rays:
    """The element pattern split into rays, for a ring many wavelengths round. Use `element_pattern` for numbers.

    Guided waves are kept up to `max_attenuation`, as in `pattern_poles`.
    """
    electrical = at_frequency(ring, frequency_hz)
    angle = np.radians(np.abs((finite_array("angle_deg", angle_deg) + 180) % 360 - 180))
    matched = matched_admittance(electrical)
    poles = find_poles(electrical, max_attenuation)
    depth = (angle - np.pi / 2) * electrical.fock_scale
    lit, shadow = depth < -1.0, depth > 0.8
    boundary = ~(lit | shadow)
    space_wave, transition = np.zeros(angle.shape, dtype=complex), np.zeros(angle.shape, dtype=complex)
    guided = np.zeros((len(poles), *angle.shape), dtype=complex)
    if lit.any():
        space_wave[lit] = _space_wave(electrical, matched, angle[lit])
    transition[boundary] = _transition(electrical, matched, angle[boundary])
    for row, pole in enumerate(poles):
        guided[row, ...][lit] = _lit_wave(electrical, matched, pole.order, angle[lit])
        guided[row, ...][shadow] = _shadow_wave(electrical, matched, pole.order, angle[shadow])
    return Rays(np.where(lit, "lit", np.where(shadow, "shadow", "boundary")), space_wave, guided, transition, poles)


def _space_wave(ring: ElectricalRing, matched: complex, angle: RealArray) -> ComplexArray:
    from scipy.special import h2vp

    order = ring.outer * np.sin(angle)
    through_cover = h2vp(order, ring.outer) * np.exp(-any_harmonics(ring, order)[1] - 0.5j * np.pi * order)
    launched = transmission(any_admittance(ring, order), matched) * ring.spectrum(order)
    scale = 1j * ring.outer / (ring.inner * math.sqrt(matched.real))
    return scale * launched * through_cover * np.exp(1j * ring.outer * np.cos(angle))


def _copies(ring: ElectricalRing, pole: complex, reach: float) -> ComplexArray:
    """The pole's repeats with |Re ν| up to `reach`."""
    first, last = math.ceil((-reach - pole.real) / ring.count), math.floor((reach - pole.real) / ring.count)
    return pole + ring.count * np.arange(first, last + 1, dtype=complex)


def _lit_wave(ring: ElectricalRing, matched: complex, pole: complex, angle: RealArray) -> ComplexArray:
    """The fast repeats of a pole, both ways round, uniformly valid as they cross the steepest-descent path."""
    from scipy.special import wofz

    z = ring.outer
    fast = _copies(ring, pole, z)
    if not fast.size:
        return np.zeros(angle.shape, dtype=complex)
    residue = residues(ring, fast, matched)
    order, residue = np.concatenate([fast, -fast])[:, None], np.concatenate([residue, -residue])[:, None]
    exit_angle = np.arcsin(order / z)
    tau = np.sqrt(z * np.cos(exit_angle) + order * (exit_angle - angle) - z * np.cos(angle))
    tau = np.where((tau * np.conj(order - z * np.sin(angle))).real > 0, tau, -tau)
    zeta, side = np.exp(-0.25j * np.pi) * tau, np.sign(order.imag)
    shape = 1j * np.pi * side * wofz(side * zeta) + math.sqrt(math.pi) / zeta
    return pattern_scale(ring, matched) * (residue * np.exp(zeta**2 - 1j * order * angle) * shape).sum(axis=0)


def _shadow_wave(ring: ElectricalRing, matched: complex, pole: complex, angle: RealArray) -> ComplexArray:
    """Every repeat of a pole that radiates, both ways round and over any number of laps."""
    order = _copies(ring, pole, max(pole.real + 1, ring.index * ring.outer))
    both_ways = np.exp(-1j * order[:, None] * angle) + np.exp(-1j * order[:, None] * (2 * np.pi - angle))
    every_lap = residues(ring, order, matched) / (1 - np.exp(-2j * np.pi * order))
    return -2j * np.pi * pattern_scale(ring, matched) * every_lap @ both_ways


def _transition(ring: ElectricalRing, matched: complex, angle: RealArray) -> ComplexArray:
    """The Fock integral, with everything but the air's Hankel function frozen at grazing order."""
    from scipy.special import airy

    z, scale = ring.outer, ring.fock_scale
    p, q = _grazing_coefficients(ring, matched)
    nodes, weights = np.polynomial.legendre.leggauss(96)
    # The outgoing leg is tilted off the real axis, away from any surface-wave pole just beneath it.
    legs = 7 * np.exp(1j * np.pi * np.array([[-2 / 3], [1 / 12]]))
    tau, steps = (legs * (nodes + 1)).ravel(), (legs * [[-1], [1]] * weights).ravel()
    ai, ai_slope, bi, bi_slope = airy(tau)
    denominator = q * (bi_slope - 1j * ai_slope) - scale * p * (bi - 1j * ai)
    beyond = angle - np.pi / 2
    integral = np.exp(-1j * scale * beyond[:, None] * tau) @ (steps / denominator)
    strength = 2j * pattern_scale(ring, matched) * matched.real * ring.spectrum(np.array(z)) * scale**3
    return strength * np.exp(-1j * z * beyond) * integral


def _grazing_coefficients(ring: ElectricalRing, matched: complex) -> ComplexArray:
    """P and Q in D (Y + Y(0)*) = P H + Q H′, at ν = k × outer radius."""
    from scipy.special import jv, jvp, yv, yvp

    z, n = ring.outer, ring.index
    inner, outer = (np.array([[jv(z, x), yv(z, x)], [jvp(z, x), yvp(z, x)]]) for x in (n * ring.inner, n * z))
    value, slope = inner @ np.linalg.solve(outer, np.diag([1, n]))
    order = np.array([z])
    weight = ring.spectrum(order) ** 2
    others = any_admittance(ring, order) - weight * any_harmonics(ring, order)[0] + matched.conjugate()
    return slope / n * others - 1j * weight * value
