"""One wire's Galerkin impedance matrix: a perfectly conducting tube, with the exact static kernel."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.polynomial.legendre import leggauss

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, RealArray
from forward.wire.mesh import Mesh


@dataclass(frozen=True)
class Impedance:
    """Ohms between a wire's current functions, at any βh up to `reach`.

    Attributes:
        inductive, capacitive: Integrals of the kernel 1/R, in closed form along the wire.
        retarded: Chebyshev series, over 0 ≤ x ≤ reach, of x times the rest. That kernel is bounded, so it does not
            depend on a thin wire's radius.
    """

    inductive: RealArray
    capacitive: RealArray
    retarded: ComplexArray
    reach: float

    @classmethod
    def of(cls, mesh: Mesh, parity: int, radius: float) -> "Impedance":
        """Between the mesh's functions of one parity."""
        return cls(*_static_integrals(mesh, parity, radius), _retarded_series(mesh, parity), mesh.reach)

    def at(self, x: RealArray) -> ComplexArray:
        """The matrix for each βh in `x`."""
        polynomials = chebyshev.chebvander(2 * x / self.reach - 1, len(self.retarded) - 1) / x[:, None]
        matrices = np.tensordot(polynomials, self.retarded.view(float), 1).view(complex)
        scales = FREE_SPACE_IMPEDANCE / (4 * np.pi) * np.column_stack([x, -1 / x])
        matrices.imag += np.tensordot(scales, np.array([self.inductive, self.capacitive]), 1)
        return matrices

    def projected(self, basis: RealArray) -> "Impedance":
        """Between the combinations of functions in the columns of `basis`."""
        inductive, capacitive, real, imaginary = (
            basis.T @ np.ascontiguousarray(part) @ basis
            for part in (self.inductive, self.capacitive, self.retarded.real, self.retarded.imag)
        )
        return Impedance(inductive, capacitive, real + 1j * imaginary, self.reach)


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
    from scipy.sparse import csr_array

    order = 2
    z, weights = mesh.quadrature(order)
    right = z > 0
    # Each function covers a few points only.
    values = csr_array(mesh.sample(parity, z).T * weights)
    slopes = csr_array(np.repeat(mesh.slopes(parity), order, axis=0).T * weights)
    right_values, right_slopes = values[:, right], slopes[:, right]
    u = np.abs(z[right, None] - z) + 1e-30
    terms = int(1.2 * mesh.reach) + 18
    nodes = chebyshev.chebpts1(terms)
    samples = np.empty((terms, values.shape[0], values.shape[0]), dtype=complex)
    for sample, x in zip(samples, mesh.reach * (nodes + 1) / 2, strict=True):
        # j(exp(-jxu) - 1)/u, in real and imaginary parts that do not cancel at small u.
        half_sine = np.sin(x / 2 * u)
        common = half_sine / u
        for part, kernel in ((sample.real, np.cos(x / 2 * u) * common), (sample.imag, -half_sine * common)):
            part[:] = x**2 * (values @ (right_values @ kernel).T) - slopes @ (right_slopes @ kernel).T
    to_series = FREE_SPACE_IMPEDANCE / np.pi * np.linalg.inv(chebyshev.chebvander(nodes, terms - 1))
    return np.tensordot(to_series, samples.view(float), 1).view(complex)
