"""A ring's element pattern by mode matching, which shares no code with `forward.ring`.

Unlike the series it keeps the guides' higher modes, so the aperture field is not uniform, and allows a lossy cover.
The field is carried through the cover in thin shells rather than by Bessel functions.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import h2vp, hankel2

from forward import RingArray
from forward.constants import SPEED_OF_LIGHT, ComplexArray

_SHELLS = 120
_PERIODS = 80


def mode_matched_pattern(
    ring: RingArray, frequency_hz: float, angle_deg: ArrayLike, modes: int = 15, loss_tangent: float = 0.0
) -> ComplexArray:
    """Scaled as `forward.element_pattern`, which it equals for one mode and no loss."""
    k, count = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT, ring.count
    order = np.arange(count)[:, None] + count * np.arange(-_PERIODS, _PERIODS)
    admittance, radiated = (part[np.abs(order)] for part in _cover(ring, k, count * _PERIODS, loss_tangent))

    mode = np.arange(modes)
    across = order[..., None] * ring.aperture / (2 * np.pi * ring.radius)
    overlap = 1j**mode * np.sinc(across + mode / 2) + (-1j) ** mode * np.sinc(across - mode / 2)
    overlap *= np.sqrt(np.where(mode, 2, 1) * ring.aperture * count / (2 * np.pi * ring.radius)) / 2
    matrix = np.einsum("nmp,nm,nmq->npq", overlap.conj(), admittance, overlap)
    guides = 1j / np.sqrt((mode[1:] * np.pi / (k * ring.aperture)) ** 2 - 1 + 0j)
    higher = -np.linalg.solve(matrix[:, 1:, 1:] + np.diag(guides), matrix[:, 1:, :1])[..., 0]
    voltage = np.column_stack([np.ones(count), higher])
    active = np.sum(matrix[:, 0] * voltage, axis=1)
    voltage *= (2 * np.sqrt(active[0].real) / (active + active[0].conj()))[:, None]

    far = np.einsum("nmp,np->nm", overlap, voltage) * radiated * 1j ** (np.abs(order) % 4) / (np.pi * k * ring.radius)
    kept = radiated != 0
    return np.exp(-1j * np.multiply.outer(np.radians(angle_deg), order[kept])) @ far[kept]


def _cover(ring: RingArray, k: float, top: int, loss_tangent: float) -> tuple[NDArray, NDArray]:
    """For orders 0…top: the admittance at the cylinder, and the outgoing wave for a unit field there."""
    order, permittivity = np.arange(top + 1.0), ring.permittivity * (1 - 1j * loss_tangent)
    inner, outer = k * ring.radius, k * (ring.radius + ring.cover_thickness)
    near = order < 1.5 * outer + 40
    hankel = hankel2(order[near], outer)
    slope = -np.sqrt(order**2 - outer**2 + 0j)
    slope[near] = outer * h2vp(order[near], outer) / hankel
    slope, growth = permittivity * slope, np.ones(near.sum(), dtype=complex)
    step = np.log(outer / inner) / _SHELLS
    for radius in outer * np.exp(-step * (np.arange(_SHELLS) + 0.5)):
        decay = np.sqrt(order**2 - permittivity * radius**2 + 1e-12j)
        tanh = np.tanh(decay * step)
        change = 1 - slope * tanh / decay
        growth *= np.cosh(decay[near] * step) * change[near]
        slope = (slope - decay * tanh) / change
    radiated = np.zeros(len(order), dtype=complex)
    radiated[near] = permittivity * inner / (slope[near] * growth * hankel)
    return -1j * permittivity * inner / slope, radiated
