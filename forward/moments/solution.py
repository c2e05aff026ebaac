"""A target's currents at one frequency after another, each from one factorisation."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from forward.constants import ComplexArray, RealArray
from forward.moments.circuit import Circuit
from forward.moments.equations import Equations, wavenumber_of
from forward.moments.mesh import MOST_UNKNOWNS

# With this many cases for each unknown, a product with the inverse is faster than substitution.
_CASES_TO_INVERT = 2


@dataclass(frozen=True)
class Solution:
    """The wires and their circuit at one frequency.

    Attributes:
        factors, pivots: LAPACK's LU factorisation of Z, with every gap shorted.
        gaps: Each function's (rows) mean over each gap.
        ports: The circuit's unknowns that are the ports' currents.
        matrix, through: The circuit's equations, as `Circuit.equations` gives them.
    """

    frequency_hz: float
    wavenumber: float
    factors: ComplexArray
    pivots: np.ndarray
    gaps: ComplexArray
    ports: slice
    matrix: ComplexArray
    through: ComplexArray

    def shorted(self, volts: ComplexArray) -> ComplexArray:
        """Z⁻¹ `volts`: amperes (function, case) with every gap shorted."""
        return lapack.zgetrs(self.factors, self.pivots, volts)[0] if volts.size else volts

    @cached_property
    def driven(self) -> ComplexArray:
        """Amperes (function, gap) for 1 V across each gap, with the others shorted."""
        return self.shorted(self.gaps)

    def circuit(self, right: ComplexArray) -> ComplexArray:
        """The circuit's unknowns (unknown, case) for these right sides, with the wires connected."""
        if not len(right):
            return right
        matrix = self.matrix.copy()
        matrix[:, : self.gaps.shape[1]] += self.through @ (self.gaps.T @ self.driven)
        # Open circuits and shorts make rows differ by many orders of magnitude, which would mislead the pivoting.
        scale = 1 / np.abs(matrix).max(axis=1, keepdims=True)
        try:
            return np.linalg.solve(scale * matrix, scale * right)
        except np.linalg.LinAlgError:
            raise ValueError("the sources and networks contradict each other, or leave a voltage undefined") from None

    @cached_property
    def response(self) -> ComplexArray:
        """The circuit's unknowns (unknown, gap) for each ampere that a wave would drive through a shorted gap."""
        return self.circuit(-self.through)

    def currents(self, shorted: ComplexArray, transposed: bool = False) -> ComplexArray:
        """Amperes (function, case) with the circuit in place, given those with every gap shorted.

        The `transposed` problem differs only if a network is not reciprocal.
        """
        ohms = self.response[: self.gaps.shape[1]]
        return shorted + (self.driven @ (ohms.T if transposed else ohms)) @ (self.gaps.T @ shorted)

    def induced(self, volts: ComplexArray) -> ComplexArray:
        """Amperes (function, case) for these `volts` on the functions, with the circuit in place."""
        if volts.shape[1] > _CASES_TO_INVERT * len(volts):
            return self._admittance @ volts
        return self.currents(self.shorted(volts))

    @cached_property
    def _admittance(self) -> ComplexArray:
        return self.currents(lapack.zgetri(self.factors, self.pivots)[0])


def solutions(equations: Equations, circuit: Circuit, frequency_hz: RealArray) -> Iterator[Solution]:
    """Yield the solution at each rising frequency, one at a time so that memory does not grow with the sweep."""
    if equations.size > MOST_UNKNOWNS:
        raise ValueError(f"the wires need {equations.size} unknowns, and the solver takes at most {MOST_UNKNOWNS}")
    gaps, matrices = equations.gaps.toarray().astype(complex), equations.matrices(frequency_hz)
    for frequency, k, relations in zip(
        frequency_hz, wavenumber_of(frequency_hz), circuit.equations(frequency_hz), strict=True
    ):
        # Z is symmetric, so its transpose is the same matrix in LAPACK's order, and needs no copy.
        factors, pivots, singular = lapack.zgetrf(next(matrices).T, overwrite_a=True)
        if singular:
            raise ValueError("the wires' currents are undefined; look for two wires in the same place")
        yield Solution(frequency, k, factors, pivots, gaps, circuit.port_amperes, *relations)
