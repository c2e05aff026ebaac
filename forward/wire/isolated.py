"""One wire's response to outside fields and to its feed, in SI units."""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.wire.galerkin import Impedance
from forward.wire.mesh import EVEN, ODD, Mesh, dipole_moments


@dataclass(frozen=True)
class ShortedWire:
    """A shorted wire at several frequencies (first axis), seen as a column of point dipoles.

    Attributes:
        polarizability: Dipole moments (A·m) for 1 V/m at each dipole.
        feed_moments: Dipole moments for 1 V across the gap; also the gap current for 1 V/m at each dipole.
        admittance: Gap current (A) for 1 V across the gap.
        node_currents: Current at the mesh's nodes for 1 V/m at each dipole.
        feed_currents: Current at the mesh's nodes for 1 V across the gap.
    """

    polarizability: ComplexArray
    feed_moments: ComplexArray
    admittance: ComplexArray
    node_currents: ComplexArray
    feed_currents: ComplexArray

    def gap_resistance(self, load: ComplexArray) -> ComplexArray:
        """Volts dropped across `load` (Ω) for each ampere that a short would carry."""
        is_open = np.isinf(load)
        ohms = np.where(is_open, 1, load)
        return ohms / (~is_open + ohms * self.admittance)

    def loaded_polarizability(self, load: ComplexArray) -> ComplexArray:
        """The polarizability with `load` (Ω at each frequency) across the gap."""
        outer = self.feed_moments[:, :, None] * self.feed_moments[:, None, :]
        return self.polarizability - self.gap_resistance(load)[:, None, None] * outer


def solve_shorted(mesh: Mesh, half_length: float, radius: float, wavenumber: RealArray, dipoles: int) -> ShortedWire:
    """Solve one wire (sizes in metres) at each wavenumber (rad/m)."""
    x = wavenumber * half_length
    even, odd = (half_length * dipole_moments(mesh, parity, dipoles) for parity in (EVEN, ODD))
    sources = np.column_stack([even, mesh.gap_average])
    even_currents = np.linalg.solve(Impedance.of(mesh, EVEN, radius / half_length).at(x), sources[None])
    odd_currents = np.linalg.solve(Impedance.of(mesh, ODD, radius / half_length).at(x), odd[None])
    reactions = sources.T @ even_currents
    at_nodes = mesh.node_values(EVEN) @ even_currents
    return ShortedWire(
        polarizability=reactions[:, :-1, :-1] + odd.T @ odd_currents,
        feed_moments=reactions[:, :-1, -1],
        admittance=reactions[:, -1, -1],
        node_currents=at_nodes[:, :, :-1] + mesh.node_values(ODD) @ odd_currents,
        feed_currents=at_nodes[:, :, -1],
    )
