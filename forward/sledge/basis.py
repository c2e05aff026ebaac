"""The two current functions and their potentials. Lengths are in half-lengths, and x is βh.

The report's F_c = cos βz − cos βh and F_s = sin β(h − |z|) coincide at βh = π/2, where their coefficients diverge.
F_c and F_d = (F_s − s F_c) / cos βh, with s the sign of sin βh, span the same currents and stay apart.
"""

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray, RealArray

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def branch(x: RealArray) -> RealArray:
    """The sign s in the definition of F_d."""
    return np.where(np.sin(x) < 0, -1.0, 1.0)


def _cosine_share(x: RealArray) -> RealArray:
    """(s − sin x) / cos x, written without its 0/0."""
    return branch(x) * np.cos(x) / (1 + np.abs(np.sin(x)))


def shapes(x: RealArray, z: ArrayLike) -> RealArray:
    """F_c and F_d at height z, along a new first axis."""
    phase = x * np.abs(z)
    shifted_cosine = 2 * np.sin((x + phase) / 2) * np.sin((x - phase) / 2)
    return np.stack([shifted_cosine, branch(x) - np.sin(phase) - _cosine_share(x) * np.cos(phase)])


def moments(x: RealArray) -> RealArray:
    """The integrals of F_c and F_d over βz from 0 to βh (eq. 29 in the H plane), along a new first axis."""
    sine = np.sin(x)
    return np.stack([sine - x * np.cos(x), branch(x) * x - 2 * np.sin(x / 2) ** 2 - _cosine_share(x) * sine])


def potentials(x: RealArray, z: ArrayLike, distances: RealArray) -> ComplexArray:
    """∫F(z′) exp(−jβR)/R dz′ at height z >= 0, with axes (function, x, distance from the wire's axis)."""
    height = np.broadcast_to(np.asarray(z, dtype=float), x.shape)[:, None, None, None]
    rho = distances[:, None, None]
    size = x[:, None, None, None]
    # Pieces end at the kink of |z′| and at the kernel's peak, which z′ = z + ρ sinh u flattens.
    ends = np.concatenate([-1 - height, -height, 0 * height, 1 - height], axis=2)
    limits = np.arcsinh(ends / rho)
    half_widths = np.diff(limits, axis=2) / 2
    u = limits[:, :, :-1] + half_widths * (1 + _NODES)
    kernel = np.exp(-1j * size * rho * np.cosh(u)) * (half_widths * _WEIGHTS)
    return np.einsum("fxdpn,xdpn->fxd", shapes(size, height + rho * np.sinh(u)), kernel)
