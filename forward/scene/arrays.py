"""Parallel wires on the scene solver, wherever its tabulated currents are accurate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, IndexArray
from forward.geometry import LinearArray, Wire, Wires, wires_of
from forward.loads import load_impedance
from forward.networks import joined_wires
from forward.parallel import Scene, parts_of
from forward.scene.derivatives import PLACES, PROPERTIES, Adjoint
from forward.scene.grouping import PlacedWires, gap_ratio
from forward.scene.system import SharedNetwork, System
from forward.scene.waves import Antenna
from forward.scene.wires import Resolution, WireGroup
from forward.views import Views, unit_vectors
from forward.wire.mesh import HIGHEST_REACH, LOWEST_REACH
from forward.wire.table import MOST_FUNCTIONS, THICKEST, THINNEST, table_pairs

# The table's few currents stay within 0.2 % of the whole mesh if the wires are this many half-lengths apart, up to
# this βh, in fields from elevations of at most this sine.
_RESOLVED = ((1.0, HIGHEST_REACH, 0.0), (0.5, LOWEST_REACH, 1.0), (0.3, 4.2, 0.0))
# In half-lengths. A narrower gap's capacitance changes with the radius faster than the table follows.
_NARROWEST_GAP = 0.02
# Each ratio of gap to half-length costs a table.
_MOST_GAPS = 2
# Beyond this the links' tables grow large.
MOST_WIRES = 200
# The derivatives need odd currents, which any slope above zero brings in.
_LEAST_SLOPE = 0.01
_COPIES_FOR_DERIVATIVES = 8


def is_tabulated(wires: Sequence[Wire], wavenumber: float, clearance: float, slope: float) -> bool:
    """Whether the table covers these wires, and its few currents follow the fields along them.

    `clearance` is the least of `clearances`, and `slope` the greatest sine of the elevation from which a field comes.
    """
    gaps, x = {gap_ratio(wire) for wire in wires}, wavenumber * max(wire.half_length for wire in wires)
    return (
        all(THINNEST <= wire.radius / wire.half_length <= THICKEST for wire in wires)
        and min(gaps) >= _NARROWEST_GAP
        and len(gaps) <= _MOST_GAPS
        and any(clearance >= apart and x <= highest and slope <= steepest for apart, highest, steepest in _RESOLVED)
    )


@dataclass(frozen=True)
class TabulatedScene:
    """A scene's `system` at the distinct frequencies of some `views`, with the wires' numbers in its `order`."""

    system: System
    order: Sequence[int]
    views: Views

    @classmethod
    def of(cls, scene: Scene | Wires, views: Views, for_derivatives: bool = False) -> "TabulatedScene | None":
        """The scene set up for this solver; None if the tabulated currents are not accurate for it."""
        (array, ground, network), frequency = parts_of(scene), views.distinct_hz
        slope = max(float(np.abs(np.sin(np.radians(angles[:, 1]))).max()) for angles in views.angles)
        if isinstance(array, LinearArray) and not isinstance(array.load, tuple) and not for_derivatives:
            grouped = _row(array, ground, views, slope)
        else:
            grouped = _any_wires(wires_of(array), ground, views, slope, _LEAST_SLOPE * for_derivatives)
        if grouped is None:
            return None
        (groups, order), shared = grouped, None
        if network is not None:
            wires = wires_of(array)
            joined = joined_wires(network, len(wires))
            ohms = network.impedances(frequency, [wires[index] for index in joined])
            shared = SharedNetwork(np.equal.outer(order, joined).astype(float), ohms[None])
        k, plane = 2 * np.pi / SPEED_OF_LIGHT * frequency, None if ground is None else np.array([float(ground)])
        return cls(System(groups, k, plane, shared), order, views)

    def echo(self) -> ComplexArray:
        """√σ in metres at each sample, for antennas polarized in the plane that holds z."""
        echo = np.empty(self.views.size, dtype=complex)
        for samples, system, antennas in self._tables():
            echo[samples] = system.echo(*antennas)[0]
        return echo

    def derivatives(self) -> dict[str, ComplexArray]:
        """The "echo", and its derivatives by `PLACES` and `PROPERTIES` (sample, wire) and by "ground_distance"."""
        names, size, wires = (*PLACES, *PROPERTIES), self.views.size, np.argsort(self.order)
        found: dict[str, ComplexArray] = {name: np.empty((size, len(wires)), dtype=complex) for name in names}
        found |= {name: np.empty(size, dtype=complex) for name in ("echo", "ground_distance")}
        for table, whole, antennas in self._tables():
            for some, band in whole.pieces(antennas, _COPIES_FOR_DERIVATIVES):
                samples, system = table[some, band], whole.within(band)
                adjoint = Adjoint(system, *(antenna.within(some, band) for antenna in antennas))
                groups = [adjoint.of_wires(index, names) for index in range(len(system.groups))]
                for name in names:
                    found[name][samples] = np.moveaxis(np.concatenate([one[name] for one in groups])[wires], 0, -1)
                found["echo"][samples] = adjoint.echo
                found["ground_distance"][samples] = 0 if system.ground is None else adjoint.of_ground()
        return found

    def _tables(self) -> Iterator[tuple[IndexArray, System, list[Antenna]]]:
        """Samples (view, frequency), with the system and the antennas for them."""
        views = self.views
        distance = None if views.distance is None else np.full((1, 1, 1), float(views.distance))
        for samples in views.tables():
            system = self.system
            if samples.size < views.size:
                system = system.within(np.searchsorted(views.distinct_hz, views.frequency_hz[samples[0]]))
            tables = [one if one.ndim == 3 else one[None] for one in views.angles_at(samples)]
            directions = [unit_vectors(angles)[:, None] for angles in tables]
            if len(samples) > 1 or len({one.shape for one in directions}) > 1:
                directions = [np.broadcast_to(one, (3, 1, *samples.shape)) for one in directions]
            yield samples, system, [Antenna(direction, distance) for direction in directions]


Grouped = tuple[list[WireGroup], Sequence[int]] | None


def _row(array: LinearArray, ground: float | None, views: Views, slope: float) -> Grouped:
    """A uniform row as one group, or None if it is not tabulated. It lists no wires, as there may be thousands."""
    h, k = array.half_length, 2 * np.pi / SPEED_OF_LIGHT * float(views.distinct_hz[-1])
    wire = Wire(h, array.radius, array.loads[0], gap=array.gap)
    clearance = min(array.spacing if array.count > 1 else np.inf, np.inf if ground is None else 2 * ground) / h
    if views.distance is not None:
        clearance = min(clearance, (views.distance - array.positions[-1]) / h)
    if not is_tabulated([wire], k, clearance, slope):
        return None
    centres, variant = np.zeros((1, array.count, 3)), np.zeros(array.count, np.intp)
    centres[0, :, 1] = array.positions
    sizes, load = np.array([[[h]], [[array.radius]]], dtype=float), load_impedance(wire.load, views.distinct_hz)
    resolution = _resolution(k * h, clearance, k * h * slope)
    group = WireGroup(centres, sizes[0], sizes[1], load[None, None], variant, resolution, gap_ratio(wire))
    return [group], range(array.count)


def _any_wires(wires: Sequence[Wire], ground: float | None, views: Views, slope: float, least_slope: float) -> Grouped:
    """Any wires as groups, with their order; None if they are too many or not tabulated."""
    if len(wires) > MOST_WIRES:
        return None
    placed, k = PlacedWires.of(wires, ground), 2 * np.pi / SPEED_OF_LIGHT * views.distinct_hz[-1]
    if views.distance is not None:
        # A nearby antenna lights a wire as unevenly as a neighbour there would.
        to_antenna = (views.distance - np.linalg.norm(placed.centres, axis=1)) / [wire.half_length for wire in wires]
        placed = replace(placed, clearance=np.minimum(placed.clearance, to_antenna))
        slope += np.abs(placed.centres[:, 2]).max() / views.distance
    # Staggered wires light each other from any elevation.
    slope = 1.0 if np.ptp(placed.centres[:, 2]) else min(slope, 1.0)
    if not is_tabulated(wires, k, placed.clearance.min(), slope):
        return None
    return placed.grouped(views.distinct_hz, max(slope, least_slope), _resolution)


def _resolution(x: float, clearance: float, axial: float) -> Resolution:
    """The converged resolution, made finer where wires are close or lit obliquely, to match the full mesh."""
    usual = Resolution.converged(x, clearance, axial)
    if clearance >= 1 and axial < 3:
        return usual
    even, pairs = min(usual.even + (x > 3), MOST_FUNCTIONS), min(usual.pairs + 2, table_pairs(usual.reach))
    return replace(usual, even=even, pairs=pairs, separations=usual.separations + 3)
