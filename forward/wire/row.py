"""The fast path: equal wires in a row, lit and observed in the H plane.

Each wire carries a few characteristic currents: the loaded wire's own responses to the fields 1, P₂(z), P₄(z)...
Galerkin's method on those is exact for single and double scattering.
"""

from dataclasses import dataclass

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.wire.lanes import LANES, WIDTH, entry_point, gather, lane
from forward.wire.mesh import LOWEST_REACH
from forward.wire.row_blocks import characteristic_currents, impedance_blocks, interpolate, overlap_currents
from forward.wire.row_solvers import excite_lattice, excite_scattered, factor_lattice, factor_scattered, react
from forward.wire.table import MARGIN, MOST_FUNCTIONS, STEP, response_table, separation_rule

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
    return np.arange(count, dtype=float) - (count - 1) / 2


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
    radii = rows.radius if np.ptp(rows.radius) > 1e-14 * rows.radius[0] else rows.radius[:1]
    # Rows of the table that lie above every βh and its stencil are left out.
    needed = slice(int(np.fmin(abs(rows.x.max()), reach) / STEP) + MARGIN + 5)
    _scatter(
        table.at(radii, needed, reduction.functions).view(float),
        table.fields[: reduction.functions],
        np.minimum(rows.x, reach, order="C"),
        np.where(np.isinf(rows.load), _OPEN_OHMS, rows.load).astype(complex, order="C", copy=False),
        np.multiply(rows.spacing[:, None], gaps, order="C"),
        block_of,
        np.multiply(rows.spacing[:, None], rows.places, order="C"),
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
    return np.abs(places[:, later] - places[:, earlier]), block_of


@entry_point
def _scatter(
    tables: RealArray,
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
    count, views, waves = positions.shape[1], sines.shape[1], sines.shape[2]
    uniform = block_of.shape[0] == 0
    parts = np.empty((WIDTH, tables.shape[2]))
    currents, before = np.empty((functions, pairs), LANES), np.empty((3, functions), LANES)
    overlap = np.empty((separations.shape[0], functions, functions), LANES)
    blocks = np.empty((distances.shape[1] + 1, functions, functions), LANES)
    shape = (count, functions, functions)
    backward, pivots, reflections = np.empty(shape, LANES), np.empty(shape, LANES), np.empty(shape, LANES)
    lower = np.empty((block_of.shape[0] * functions, block_of.shape[0] * functions), LANES)
    solved = np.empty((waves, count, functions), LANES)
    for row in range(x.shape[0]):
        table, apart, places = tables[row if tables.shape[0] > 1 else 0], distances[row], positions[row]
        pitch = apart[0] if count > 1 else 0.0
        for start in range(0, x.shape[1], WIDTH):
            beta_h = gather(x, (row, start))
            interpolate(table, beta_h, parts)
            characteristic_currents(parts.T, fields, gather(load, (row, start)), currents)
            overlap_currents(currents, weights, overlap)
            impedance_blocks(currents, overlap, fields, beta_h, apart, separations, blocks)
            if uniform:
                factor_lattice(blocks, backward, pivots, reflections, before)
            else:
                factor_scattered(blocks, block_of, lower, pivots)
            for view in range(views):
                for wave in range(waves):
                    slope = beta_h * gather(sines, (row, view, wave, start))
                    if uniform:
                        excite_lattice(blocks, reflections, pitch * slope, before, solved, wave)
                    else:
                        excite_scattered(blocks, lower, places, slope, solved, wave)
                amplitude = -1j * FREE_SPACE_IMPEDANCE / np.sqrt(4 * np.pi) * beta_h * react(solved, pivots)
                for f in range(WIDTH):
                    if start + f < x.shape[1]:
                        echo[row, view, start + f] = lane(amplitude, f)
