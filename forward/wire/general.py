"""Any parallel wires, lit and observed from any direction, in SI units."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from forward.checks import warn_out_of_range
from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, RealArray
from forward.geometry import Wire
from forward.loads import load_impedance
from forward.wire.coupling import Field, neighbours_field
from forward.wire.isolated import ShortedWire, solve_shorted
from forward.wire.mesh import Mesh, dipole_heights, reach_for, shared_mesh
from forward.wire.skeleton import PlaneWaves

_INTERPOLATION_ERROR = 3e-4
_MOST_DIPOLES = 96
_FREQUENCIES_AT_ONCE = 32
# How much is held at once: fields at dipoles, and a skeleton's phase factors and waves.
_MOST_NUMBERS, _MOST_PHASES, _MOST_WAVES = 1_000_000, 8_000_000, 2048


@dataclass(frozen=True)
class Solved:
    """The wires at one frequency. `kinds` hold each distinct wire's shorted response, as a sweep of one."""

    wavenumber: float
    centres: RealArray
    heights: RealArray
    kinds: Sequence[tuple[Mesh, ShortedWire]]
    kind_of: Sequence[int]
    loads: ComplexArray

    def plane_waves(self, directions: RealArray) -> ComplexArray:
        """Phase at each dipole of waves arriving from unit `directions` (case, xyz): (wire, dipole, case)."""
        path = (self.centres @ directions.T)[:, None] + self.heights[:, :, None] * directions[:, 2]
        return np.exp(1j * self.wavenumber * path)

    def polarizability(self) -> ComplexArray:
        """Each loaded wire's polarizability."""
        dipoles = self.heights.shape[1]
        blocks = np.empty((len(self.centres), dipoles, dipoles), dtype=complex)
        for kind, (_, shorted) in enumerate(self.kinds):
            members = np.equal(self.kind_of, kind)
            blocks[members] = shorted.loaded_polarizability(self.loads[members])
        return blocks

    def outside_field(self, directions: RealArray) -> ComplexArray:
        """Axial field at each dipole from 1 V/m plane waves and from all the other wires."""
        incident, blocks = self.plane_waves(directions), self.polarizability()
        return incident + self._neighbours(blocks, len(directions))(blocks @ incident)

    def amplitudes(self, arrivals: RealArray, departures: RealArray) -> ComplexArray:
        """√σ (m) for each pair of directions, for unit axial components of both polarizations."""
        distinct, which = np.unique(arrivals, axis=0, return_inverse=True)
        blocks, which = self.polarizability(), which.ravel()
        neighbours, at_once = self._neighbours(blocks, len(distinct)), max(_MOST_NUMBERS // self.heights.size, 1)

        def moments(directions: RealArray) -> ComplexArray:
            alone = blocks @ self.plane_waves(directions)
            return alone + blocks @ neighbours(alone)

        # Directions are taken in pieces, so that memory does not grow as their number times that of the dipoles.
        by_skeleton = len(arrivals) > at_once and (self.heights == self.heights[0]).all()
        step = min(_MOST_PHASES // len(self.centres) + 1, _MOST_WAVES) if by_skeleton else at_once
        radiated = np.empty(len(arrivals), dtype=complex)
        for rows in np.split(np.argsort(which), range(step, len(which), step)):
            if by_skeleton:
                radiated[rows] = self._by_skeleton(moments, arrivals[rows], departures[rows], at_once)
            else:
                first = which[rows[0]]
                solved = moments(distinct[first : which[rows[-1]] + 1])[:, :, which[rows] - first]
                radiated[rows] = np.einsum("wdc,wdc->c", solved, self.plane_waves(departures[rows]))
        return -1j * self.wavenumber * FREE_SPACE_IMPEDANCE / np.sqrt(4 * np.pi) * radiated

    def _by_skeleton(
        self, moments: Callable[[RealArray], ComplexArray], arrivals: RealArray, departures: RealArray, at_once: int
    ) -> ComplexArray:
        """The reactions of wires of one length, solving only for the few arrivals of which the rest are sums."""
        waves = PlaneWaves.of(self.wavenumber, self.centres, self.heights[0], arrivals)
        chosen, weights = waves.skeleton()
        if not np.array_equal(arrivals, departures):
            waves = PlaneWaves.of(self.wavenumber, self.centres, self.heights[0], departures)
        total = np.zeros(len(arrivals), dtype=complex)
        for start in range(0, len(chosen), at_once):
            some = slice(start, start + at_once)
            for solved, weight in zip(np.moveaxis(moments(arrivals[chosen[some]]), -1, 0), weights[some], strict=True):
                total += weight * waves.reactions(solved)
        return total

    def _neighbours(self, polarizability: ComplexArray, cases: int) -> Field:
        return neighbours_field(self.wavenumber, self.centres, self.heights, polarizability, cases)

    def currents(self, directions: RealArray, z: RealArray) -> ComplexArray:
        """Amperes (case, wire, height) at heights `z`, in half-lengths, for an axial field of 1 V/m."""
        along_wires = []
        for field, kind, load in zip(self.outside_field(directions), self.kind_of, self.loads, strict=True):
            mesh, shorted = self.kinds[kind]
            drop = shorted.gap_resistance(load) * (shorted.feed_moments @ field)[0]
            at_nodes = shorted.node_currents[0] @ field - np.outer(shorted.feed_currents[0], drop)
            along_wires.append([np.interp(z, mesh.nodes, case) for case in at_nodes.T])
        return np.swapaxes(along_wires, 0, 1)

    def admittance(self, driven: int) -> complex:
        """Siemens at one wire's gap, with its own load removed and the others in place."""
        shorted = self.kinds[self.kind_of[driven]][1]
        blocks = self.polarizability()
        blocks[driven] = shorted.polarizability[0]
        moments = np.zeros((*self.heights.shape, 1), dtype=complex)
        moments[driven, :, 0] = shorted.feed_moments[0]
        field = self._neighbours(blocks, 1)(moments)
        return complex(shorted.admittance[0] + shorted.feed_moments[0] @ field[driven, :, 0])


def solve_each_frequency(
    wires: Sequence[Wire], frequency_hz: RealArray, wavenumber: RealArray, refinement: float = 1.0
) -> Iterator[Solved]:
    """Yield the wires' response at each frequency in turn, so that memory does not grow with the sweep."""
    centres = np.array([(wire.x, wire.y, wire.z) for wire in wires], dtype=float)
    half_lengths = np.array([wire.half_length for wire in wires])
    sizes: dict[tuple[float, float, float], int] = {}
    kind_of = [sizes.setdefault((w.half_length, w.radius, w.gap_ratio), len(sizes)) for w in wires]
    # One mesh for all keeps wires of like gap on shared integrals.
    reach = reach_for(wavenumber.max() * half_lengths.max())
    meshes = [shared_mesh(gap, reach, refinement) for _, _, gap in sizes]
    dipoles = round(refinement * _dipoles_needed(centres, half_lengths, wavenumber.max()))
    heights = half_lengths[:, None] * dipole_heights(dipoles)
    for start in range(0, len(wavenumber), _FREQUENCIES_AT_ONCE):
        part = slice(start, start + _FREQUENCIES_AT_ONCE)
        loads = np.array([load_impedance(wire.load, frequency_hz[part]) for wire in wires])
        sweeps = [
            solve_shorted(mesh, half_length, radius, wavenumber[part], dipoles)
            for mesh, (half_length, radius, _) in zip(meshes, sizes, strict=True)
        ]
        for i, k in enumerate(wavenumber[part]):
            single = [ShortedWire(*(field[i : i + 1] for field in vars(sweep).values())) for sweep in sweeps]
            yield Solved(float(k), centres, heights, list(zip(meshes, single, strict=True)), kind_of, loads[:, i])


def _dipoles_needed(centres: RealArray, half_lengths: RealArray, wavenumber: float) -> int:
    """Enough dipoles to follow both a plane wave and the nearest neighbour's field along every wire."""
    # Polynomial interpolation converges as the Bernstein ellipse through the nearest source point.
    semi_major = np.inf
    for i, half_length in enumerate(half_lengths):
        x, y, z = (centres - centres[i]).T
        across = np.hypot(x, y) / half_length
        along = np.maximum(np.abs(z) - half_lengths, 0) / half_length
        axes = (np.hypot(across, along - 1) + np.hypot(across, along + 1)) / 2
        axes[i] = np.inf
        semi_major = min(semi_major, axes.min())
    for_neighbours = -np.log(_INTERPOLATION_ERROR) / max(np.arccosh(semi_major), 1e-9)
    if for_neighbours > 2 * _MOST_DIPOLES:
        warn_out_of_range("two wires are too close for their coupling to converge")
    return int(np.ceil(max(min(for_neighbours, _MOST_DIPOLES), 1.15 * wavenumber * half_lengths.max() + 6)))
