"""The fast path: equal wires in a row, lit and observed in the H plane.

Each wire carries a few characteristic currents: the loaded wire's own responses to the fields 1, P₂(z), P₄(z)...
Galerkin's method on those is exact for single and double scattering.
"""

from dataclasses import dataclass

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.wire.mesh import LOWEST_REACH
from forward.wire.row_blocks import characteristic_currents, compiled, impedance_blocks
from forward.wire.row_solvers import sum_lattice, sum_scattered
from forward.wire.table import MOST_FUNCTIONS, response_table, separation_rule

CLOSEST_SPACING = 1.0
"""In half-lengths. Closer wires need the general solver."""

_LANES = 48
_OPEN_OHMS = 1e13


@dataclass(frozen=True)
class Reduction:
    """How finely a row is modelled: characteristic currents on each wire, and points in each coupling integral."""

    functions: int
    separations: int

    @classmethod
    def converged(cls, x: float, spacing: float) -> "Reduction":
        """Enough to stay within about 0.1 % of the general solver, up to βh = `x`, at `spacing` half-lengths."""
        phase_spread = x * (np.hypot(spacing, 2) - spacing)
        functions = 2 + (x > 4.2 and phase_spread > 4.2) + (x > LOWEST_REACH and phase_spread > 8) + (spacing < 1)
        return cls(min(int(functions), MOST_FUNCTIONS), int(4 + 0.6 * phase_spread + 2.5 / spacing**2))


@dataclass(frozen=True)
class Rows:
    """A batch of rows (first axis), in half-lengths.

    Attributes:
        x: βh, (row, frequency).
        radius: (row,).
        load: Ohms, (row, frequency).
        spacing: (row,).
        places: The wires' positions in spacings, from the phase centre: (wire,) for all rows, or (row, wire).
    """

    x: RealArray
    radius: RealArray
    load: ComplexArray
    spacing: RealArray
    places: RealArray


def centred_places(count: int) -> RealArray:
    """The places of a uniform row."""
    return np.arange(count) - (count - 1) / 2


def row_amplitudes(
    rows: Rows, sines: RealArray, reduction: Reduction, reach: float, gap: float = DEFAULT_GAP_RATIO
) -> ComplexArray:
    """√σ over the half-length, as (row, view, frequency), using the table that goes up to βh = `reach`.

    `sines` (row, view, wave, frequency) are those of the angles of incidence and observation. Backscatter needs one
    wave only, and the first and last axes may have length 1.
    """
    table = response_table(gap, reach)
    separations, weights = separation_rule(len(table.heights), reduction.separations)
    batch, frequencies = rows.x.shape
    gaps, block_of = _distinct_gaps(rows.places)
    echo = np.empty((batch, sines.shape[1], frequencies), dtype=complex)
    _scatter(
        table.at(rows.radius if np.ptp(rows.radius) > 1e-14 * rows.radius[0] else rows.radius[:1]),
        table.fields[: reduction.functions],
        np.minimum(rows.x, reach),
        np.where(np.isinf(rows.load), _OPEN_OHMS, rows.load).astype(complex, order="C", copy=False),
        rows.spacing[:, None] * gaps,
        block_of,
        rows.spacing[:, None] * rows.places,
        np.array(sines, dtype=float, order="C"),
        separations,
        weights,
        echo,
    )
    return echo


def _distinct_gaps(places: RealArray) -> tuple[RealArray, IndexArray]:
    """The distances that occur between wires, and which (from 1) lies between each two; none for a uniform row."""
    count = places.shape[-1]
    if places.ndim == 1 and (places == centred_places(count)).all():
        return np.arange(1.0, count), np.empty((0, 0), dtype=np.intp)
    if places.ndim == 1:
        gaps, block_of = np.unique(np.abs(places[:, None] - places), return_inverse=True)
        return gaps[1:], block_of.reshape(count, count)
    later, earlier = np.tril_indices(count, -1)
    block_of = np.zeros((count, count), dtype=np.intp)
    block_of[later, earlier] = 1 + np.arange(len(later))
    return np.ascontiguousarray(np.abs(places[:, later] - places[:, earlier])), block_of


@compiled
def _scatter(
    tables: ComplexArray,
    fields: RealArray,
    x: RealArray,
    load: ComplexArray,
    distances: RealArray,
    block_of: IndexArray,
    positions: RealArray,
    sines: RealArray,
    separations: RealArray,
    weights: RealArray,
    echo: ComplexArray,
) -> None:
    functions, pairs = fields.shape
    views, waves = sines.shape[1:3]
    uniform = len(block_of) == 0
    for row in range(len(x)):
        pitch = distances[row, 0] if uniform and distances.shape[1] else 1.0
        for start in range(0, x.shape[1], _LANES):
            part = x[row, start : start + _LANES]
            lanes = len(part)
            currents = np.empty((functions, pairs, lanes), np.complex128)
            table = tables[min(row, len(tables) - 1)]
            characteristic_currents(table, fields, part, load[row, start : start + lanes], currents)
            blocks = np.empty((distances.shape[1] + 1, functions, functions, lanes), np.complex128)
            impedance_blocks(currents, fields, part, distances[row], separations, weights, blocks)
            slopes = np.empty((views, waves, lanes))
            for view in range(views):
                for w in range(waves):
                    for f in range(lanes):
                        sine = sines[min(row, len(sines) - 1), view, w, min(start + f, sines.shape[3] - 1)]
                        slopes[view, w, f] = pitch * part[f] * sine
            reaction = np.zeros((views, lanes), np.complex128)
            if uniform:
                sum_lattice(blocks, slopes, reaction)
            else:
                sum_scattered(blocks, block_of, positions[row], slopes, reaction)
            for view in range(views):
                for f in range(lanes):
                    radiation = -1j * part[f] * FREE_SPACE_IMPEDANCE / np.sqrt(4 * np.pi)
                    echo[row, view, start + f] = radiation * reaction[view, f]
