"""One wire's Galerkin impedance matrix: a perfectly conducting tube, with the exact static kernel."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, RealArray
from forward.wire.mesh import Mesh


def impedance_matrix(mesh: Mesh, parity: int, radius: float, x: RealArray) -> ComplexArray:
    """Ohms between the functions of one parity, for each βh in `x`."""
    return static_impedance(mesh, parity, radius, x) + retarded_impedance(mesh, parity, x)


def static_impedance(mesh: Mesh, parity: int, radius: float, x: RealArray) -> ComplexArray:
    """The part of the matrix that comes from the kernel 1/R, in closed form along the wire."""
    inductive, capacitive = _static_integrals(mesh, parity, radius)
    x = x[:, None, None]
    return 1j * FREE_SPACE_IMPEDANCE / (4 * np.pi) * (x * inductive - capacitive / x)


def retarded_impedance(mesh: Mesh, parity: int, x: RealArray) -> ComplexArray:
    """The rest of the matrix. Its kernel is bounded, so it does not depend on a thin wire's radius."""
    series = _retarded_series(mesh, parity)
    polynomials = chebyshev.chebvander(2 * x / mesh.reach - 1, len(series) - 1) / x[:, None]
    return np.tensordot(polynomials, series.view(float), 1).view(complex)


@lru_cache(maxsize=16)
def _static_integrals(mesh: Mesh, parity: int, radius: float) -> tuple[RealArray, RealArray]:
    # A triangle's second derivative is three impulses, which leaves only antiderivatives of 1/R at the nodes.
    impulses = np.diff(mesh.slopes(parity), axis=0, prepend=0, append=0)
    centre = len(mesh.nodes) // 2
    u = np.abs(mesh.nodes[centre:, None] - mesh.nodes)
    second, fourth = np.zeros((2, *u.shape))
    # The angle round the tube goes as t³, to tame the logarithm where source and observer meet.
    points, weights = leggauss(10)
    for t, weight in zip((points + 1) / 2, weights / 2, strict=True):
        chord = 2 * radius * np.sin(np.pi * t**3 / 2)
        distance = np.sqrt(u**2 + chord**2)
        logarithm = u * np.log((u + distance) / chord)
        share = 3 * t**2 * weight
        second += share * (logarithm - distance)
        fourth += share * ((u**2 / 6 - chord**2 / 4) * logarithm + distance * (4 * chord**2 - 11 * u**2) / 36)
    both_halves = impulses[centre:] * np.append(1, np.full(centre, 2))[:, None]
    return both_halves.T @ fourth @ impulses, -both_halves.T @ second @ impulses


@lru_cache(maxsize=8)
def _retarded_series(mesh: Mesh, parity: int) -> ComplexArray:
    """Chebyshev coefficients, over 0 ≤ x ≤ reach, of x times the retarded part."""
    order = 2
    z, weights = mesh.quadrature(order)
    values = mesh.sample(parity, z) * weights[:, None]
    slopes = np.repeat(mesh.slopes(parity), order, axis=0) * weights[:, None]
    right = z > 0
    u = np.abs(z[right, None] - z) + 1e-30
    terms = int(1.2 * mesh.reach) + 18
    nodes = chebyshev.chebpts1(terms)
    samples = []
    for x in mesh.reach * (nodes + 1) / 2:
        half_sine, half_cosine = np.sin(x * u / 2), np.cos(x * u / 2)
        # j(exp(-jxu) - 1)/u, in real and imaginary parts that do not cancel at small u.
        kernel = np.array([half_cosine, -half_sine]) * (2 * half_sine / u)
        real, imaginary = x**2 * values[right].T @ kernel @ values - slopes[right].T @ kernel @ slopes
        samples.append(FREE_SPACE_IMPEDANCE / (2 * np.pi) * (real + 1j * imaginary))
    return np.tensordot(np.linalg.inv(chebyshev.chebvander(nodes, terms - 1)), np.array(samples), 1)
