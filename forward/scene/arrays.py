"""An array in free space, lit and observed from afar, on the scene solver wherever that is accurate."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray, Wire, Wires, wires_of
from forward.loads import load_impedance
from forward.scene.grouping import PlacedWires, gap_ratio
from forward.scene.system import System
from forward.scene.waves import Antenna
from forward.scene.wires import Resolution, WireGroup
from forward.wire.mesh import LOWEST_REACH
from forward.wire.table import MOST_FUNCTIONS, THICKEST, THINNEST, table_pairs
from forward.wire.validity import closest_axes, warn_unless_thin
from forward.wire.views import SampleGrid

# The table's few currents stay within 0.2 % of the general solver if the wires are this many half-lengths apart, up to
# this βh, in fields from elevations of at most this sine.
_RESOLVED = ((1.0, np.inf, 0.0), (0.5, LOWEST_REACH, 1.0), (0.3, 4.2, 0.0))
# In half-lengths. A narrower gap's capacitance changes with the radius faster than the table follows.
_NARROWEST_GAP = 0.02
# Each ratio of gap to half-length costs a table.
_MOST_GAPS = 2
# Beyond this the general solver's FFT products win on a grid, and the links' tables grow large.
_MOST_WIRES = 200
_MOST_NUMBERS_AT_ONCE = 2_000_000


def scene_amplitudes(array: Wires, frequency_hz: RealArray, directions: Sequence[RealArray]) -> ComplexArray | None:
    """√σ in metres for each sample, or None if the array needs the general solver.

    `directions` (xyz, sample or 1) are toward the transmitter and, if it stands elsewhere, the receiver. Both are
    polarized in the plane that holds z.
    """
    grid = SampleGrid.of(frequency_hz)
    slope = max(float(np.abs(direction[2]).max()) for direction in directions)
    if isinstance(array, LinearArray) and not isinstance(array.load, tuple):
        groups = _row(array, grid.frequency_hz, slope)
    else:
        groups = _any_wires(wires_of(array), grid.frequency_hz, slope)
    if groups is None:
        return None
    system = System(groups, 2 * np.pi / SPEED_OF_LIGHT * grid.frequency_hz)
    if all(direction.shape[1] == 1 for direction in directions):
        return _echo(system, [direction[:, None, None] for direction in directions])[0, grid.column]
    tables = [grid.arrange(np.broadcast_to(direction, (3, len(frequency_hz))))[:, None] for direction in directions]
    return _echo(system, tables)[grid.view, grid.column]


def _row(array: LinearArray, frequency_hz: RealArray, slope: float) -> list[WireGroup] | None:
    """Without a `Wire` for each element, since a row may have thousands."""
    h, k = array.half_length, 2 * np.pi / SPEED_OF_LIGHT * float(frequency_hz[-1])
    wire, nearest = Wire(h, array.radius, array.loads[0], gap=array.gap), array.spacing if array.count > 1 else np.inf
    if not _is_resolved([wire], k, nearest / h, slope):
        return None
    resolution = _resolution(k * h, nearest / h, k * h * slope)
    warn_unless_thin([wire], k, nearest)
    centres = np.zeros((1, array.count, 3))
    centres[0, :, 1] = array.positions
    sizes, load = np.array([[[h]], [[array.radius]]], dtype=float), load_impedance(wire.load, frequency_hz)[None, None]
    return [WireGroup(centres, sizes[0], sizes[1], load, np.zeros(array.count, np.intp), resolution, gap_ratio(wire))]


def _any_wires(wires: Sequence[Wire], frequency_hz: RealArray, slope: float) -> list[WireGroup] | None:
    if len(wires) > _MOST_WIRES:
        return None
    placed, k = PlacedWires.of(wires), 2 * np.pi / SPEED_OF_LIGHT * frequency_hz[-1]
    # Staggered wires light each other from any elevation.
    slope = 1.0 if np.ptp(placed.centres[:, 2]) else slope
    if not _is_resolved(wires, k, placed.clearance.min(), slope):
        return None
    groups = placed.grouped(frequency_hz, slope, _resolution)[0]
    warn_unless_thin(wires, k, closest_axes(wires))
    return groups


def _resolution(x: float, clearance: float, axial: float) -> Resolution:
    """Finer than a fit needs where wires are close or lit aslant, so as to stay near the general solver."""
    usual = Resolution.converged(x, clearance, axial)
    if clearance >= 1 and axial < 3:
        return usual
    even, pairs = min(usual.even + (x > 3), MOST_FUNCTIONS), min(usual.pairs + 2, table_pairs(usual.reach))
    return replace(usual, even=even, pairs=pairs, separations=usual.separations + 3)


def _is_resolved(wires: Sequence[Wire], wavenumber: float, clearance: float, slope: float) -> bool:
    """Whether the table covers these wires, and its few currents follow the fields along them."""
    gaps, x = {gap_ratio(wire) for wire in wires}, wavenumber * max(wire.half_length for wire in wires)
    return (
        all(THINNEST <= wire.radius / wire.half_length <= THICKEST for wire in wires)
        and min(gaps) >= _NARROWEST_GAP
        and len(gaps) <= _MOST_GAPS
        and any(clearance >= apart and x <= highest and slope <= steepest for apart, highest, steepest in _RESOLVED)
    )


def _echo(system: System, directions: list[RealArray]) -> ComplexArray:
    """(view, frequency), in pieces so that memory does not grow with the sweep or the pattern."""
    unknowns, views, count = (
        sum(group.unknowns for group in system.groups),
        directions[0].shape[2],
        len(system.wavenumber),
    )
    for_matrix, for_view = (8 * unknowns, 8) if system.is_toeplitz else (unknowns**2, unknowns)
    most_views = min(_MOST_NUMBERS_AT_ONCE // for_view, views)
    most_frequencies = max(_MOST_NUMBERS_AT_ONCE // (for_matrix + for_view * most_views), 1)
    if most_views == views and most_frequencies >= count:
        return system.echo(*map(Antenna, directions))[0]
    echo = np.empty((views, count), dtype=complex)
    directions = [np.broadcast_to(direction, (3, 1, views, count)) for direction in directions]
    for start in range(0, count, most_frequencies):
        band = slice(start, start + most_frequencies)
        part = System([replace(group, load=group.load[..., band]) for group in system.groups], system.wavenumber[band])
        for first in range(0, views, most_views):
            some = slice(first, first + most_views)
            echo[some, band] = part.echo(*(Antenna(direction[:, :, some, band]) for direction in directions))[0]
    return echo
