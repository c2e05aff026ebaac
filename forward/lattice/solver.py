"""A grid's wires as columns of point dipoles, whose polarizabilities come from the moment method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import leggauss

from forward.checks import warn_out_of_range
from forward.constants import ComplexArray, RealArray
from forward.geometry import Wire
from forward.lattice.coupling import Field, RegularGrid, find_lattice, neighbours_field
from forward.lattice.skeleton import PlaneWaves
from forward.loads import finite_impedance
from forward.moments.antennas import RADIATION
from forward.moments.echo import parallel_equations
from forward.moments.equations import wavenumber_of
from forward.views import Views, unit_vectors

# Factorising beats iterating below _FEWEST_WIRES, and with many cases up to _MOST_FACTORISED wires.
_FEWEST_WIRES, _MOST_FACTORISED, _WIRES_PER_CASE = 150, 700, 25
_INTERPOLATION_ERROR = 3e-4
_MOST_DIPOLES = 96
# Memory limits: field values at the dipoles, and a skeleton's phase factors and waves.
_MOST_NUMBERS, _MOST_PHASES, _MOST_WAVES = 1_000_000, 8_000_000, 2048


@dataclass(frozen=True)
class Lattice:
    """Wires of one length at `centres` (wire, xyz) on a `grid`, in free space."""

    wires: Sequence[Wire]
    centres: RealArray
    grid: RegularGrid

    @classmethod
    def of(cls, wires: Sequence[Wire], cases: int) -> "Lattice | None":
        """The lattice of these wires; None if they form none, or if factorising is faster for this many `cases`."""
        if len(wires) < min(max(_FEWEST_WIRES, _WIRES_PER_CASE * cases), _MOST_FACTORISED):
            return None
        centres = np.array([(wire.x, wire.y, wire.z) for wire in wires], dtype=float)
        grid = find_lattice(centres) if len({wire.half_length for wire in wires}) == 1 else None
        return None if grid is None else cls(wires, centres, grid)

    def echo(self, views: Views, refinement: float) -> ComplexArray:
        """√σ in metres at each sample, for plane waves polarized in the plane that holds z."""
        echo = np.empty(views.size, dtype=complex)
        for solved, samples in zip(self.solved(views.distinct_hz, refinement), views.by_frequency(), strict=True):
            angles = [np.broadcast_to(one, (len(samples), 2)) for one in views.angles_at(samples)]
            axial = np.cos(np.radians(angles[0][:, 1])) * np.cos(np.radians(angles[-1][:, 1]))
            echo[samples] = axial * solved.amplitudes(unit_vectors(angles[0]).T, unit_vectors(angles[-1]).T)
        return echo

    def solved(
        self, frequency_hz: RealArray, refinement: float = 1.0, positions: RealArray | None = None
    ) -> Iterator["Solved"]:
        """Yield the solution at each rising frequency. It gives currents at `positions` from 0 to 1 along a wire."""
        k, kinds = wavenumber_of(frequency_hz), {(wire.radius, wire.gap): wire for wire in self.wires}
        numbers = {kind: number for number, kind in enumerate(kinds)}
        kind_of = np.array([numbers[wire.radius, wire.gap] for wire in self.wires])
        dipoles = round(refinement * self._dipoles_needed(k[-1]))
        heights = self.wires[0].half_length * leggauss(dipoles)[0]
        positions = np.zeros(0) if positions is None else positions
        sweeps = [_admittances(wire, frequency_hz, refinement, dipoles, positions) for wire in kinds.values()]
        for index, admittances in enumerate(zip(*sweeps, strict=True)):
            loads = np.array([finite_impedance(wire.load, frequency_hz[index, None])[0] for wire in self.wires])
            yield Solved(self, k[index], heights, np.array(admittances)[kind_of], loads)

    def _dipoles_needed(self, wavenumber: float) -> int:
        """Enough dipoles to follow both a plane wave and the nearest neighbour's field along every wire."""
        # Polynomial interpolation converges as the Bernstein ellipse through the nearest source point.
        h, (across, along) = self.wires[0].half_length, self.grid.pitch
        beside = np.hypot(across / h, 1) if self.grid.column.any() else np.inf
        beyond = max(along / h - 1, 1) if self.grid.row.any() else np.inf
        for_neighbours = -np.log(_INTERPOLATION_ERROR) / max(np.arccosh(min(beside, beyond)), 1e-9)
        if for_neighbours > 2 * _MOST_DIPOLES:
            warn_out_of_range("two wires are too close for their coupling to converge")
        return int(np.ceil(max(min(for_neighbours, _MOST_DIPOLES), 1.15 * wavenumber * h + 6)))


def _admittances(
    wire: Wire, frequency_hz: RealArray, refinement: float, dipoles: int, positions: RealArray
) -> Iterator[ComplexArray]:
    """A lone shorted wire's response at each frequency.

    The columns are for 1 V at the gap and 1 V/m at each dipole. The rows are the gap's current, the dipoles' moments,
    and the currents at the `positions`.
    """
    equations = parallel_equations(wire, frequency_hz, refinement)
    mesh = equations.mesh
    sides = [(side @ equations.functions).toarray() for side in (mesh.gap_means, mesh.dipole_moments(dipoles))]
    observed = np.vstack([*sides, (mesh.sampled(positions) @ equations.functions).toarray()])
    return (observed @ np.linalg.solve(matrix, np.vstack(sides).T) for matrix in equations.matrices(frequency_hz))


@dataclass(frozen=True)
class Solved:
    """The grid at one frequency, with each wire's `shorted` response, as `_admittances` gives it, and its load."""

    lattice: Lattice
    wavenumber: float
    heights: RealArray
    shorted: ComplexArray
    loads: ComplexArray

    @cached_property
    def _loaded(self) -> ComplexArray:
        """The same responses with the loads in place."""
        drop = self.loads / (1 + self.loads * self.shorted[:, 0, 0])
        return self.shorted - drop[:, None, None] * self.shorted[:, :, :1] * self.shorted[:, :1]

    @cached_property
    def _polarizability(self) -> ComplexArray:
        return np.ascontiguousarray(self._loaded[:, 1 : 1 + len(self.heights), 1:])

    @cached_property
    def _neighbours(self) -> Field:
        return neighbours_field(self.wavenumber, self.lattice.grid, self.heights, self._polarizability)

    def _field(self, directions: RealArray) -> ComplexArray:
        """The total field (wire, dipole, case) at the dipoles, for incident waves with an axial field of 1 V/m."""
        waves = PlaneWaves.of(self.wavenumber, self.lattice.centres, self.heights, directions)
        incident = waves.at_centres[:, None] * waves.along
        return incident + self._neighbours(self._polarizability @ incident)

    def amplitudes(self, arrivals: RealArray, departures: RealArray) -> ComplexArray:
        """√σ in metres for each pair of unit directions (case, xyz), for unit axial components of both polarizations.

        Only the skeleton of the arrivals is solved for; the others are linear combinations of it.
        """
        centres, radiated = self.lattice.centres, np.zeros(len(arrivals), dtype=complex)
        step = min(_MOST_PHASES // len(centres) + 1, _MOST_WAVES)
        at_once = max(_MOST_NUMBERS // (len(centres) * len(self.heights)), 1)
        for rows in np.split(np.lexsort(arrivals.T[::-1]), range(step, len(arrivals), step)):
            waves = PlaneWaves.of(self.wavenumber, centres, self.heights, arrivals[rows])
            chosen, weights = waves.skeleton()
            if not np.array_equal(arrivals[rows], departures[rows]):
                waves = PlaneWaves.of(self.wavenumber, centres, self.heights, departures[rows])
            for start in range(0, len(chosen), at_once):
                moments = self._polarizability @ self._field(arrivals[rows[chosen[start : start + at_once]]])
                for solved, weight in zip(np.moveaxis(moments, -1, 0), weights[start : start + at_once], strict=True):
                    radiated[rows] += weight * waves.reactions(solved)
        return RADIATION * self.wavenumber * radiated

    def currents(self, directions: RealArray) -> ComplexArray:
        """Amperes (case, wire, position) for waves from unit `directions` with an axial field of 1 V/m."""
        return np.moveaxis(self._loaded[:, 1 + len(self.heights) :, 1:] @ self._field(directions), -1, 0)

    def admittance(self, driven: int) -> complex:
        """Siemens at one wire's gap, with its own load removed and the others in place."""
        shorted, loads = self.shorted[driven], np.where(np.arange(len(self.loads)) == driven, 0, self.loads)
        moments = np.zeros((len(loads), len(self.heights), 1), dtype=complex)
        moments[driven] = shorted[1 : 1 + len(self.heights), :1]
        return complex(shorted[0, 0] + shorted[0, 1:] @ replace(self, loads=loads)._neighbours(moments)[driven, :, 0])
