"""Groups of wires, and the few characteristic currents that each wire carries.

A characteristic current is the loaded wire's own response to a field shaped as a Legendre polynomial along it.
Galerkin's method on those is exact for single and double scattering. Seen from outside, a current is a column of point
dipoles. Only the upper half is kept: each moment stands for a dipole and its mirror image.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.geometry import DEFAULT_GAP_RATIO
from forward.scene.kernels import loaded_currents
from forward.wire.mesh import EVEN, LOWEST_REACH, ODD, dipole_heights, lagrange_basis, reach_for
from forward.wire.table import MARGIN, MOST_FUNCTIONS, REFERENCE_LOAD, STEP, radius_weights, response_table, table_pairs

_OPEN_OHMS = 1e13
# In half-lengths.
_CLOSE = 1.0


@dataclass(frozen=True)
class Resolution:
    """How finely a group's wires are modelled.

    Attributes:
        even, odd: The numbers of characteristic currents of each parity.
        pairs: Point dipoles on each half of a wire.
        separations: Points in a coupling integral between wires that lie abreast; staggered ones take twice as many.
        clearance: The distance to the nearest wire, in half-lengths, for which those points are placed.
        reach: The greatest βh.
    """

    even: int = 1
    odd: int = 0
    pairs: int = 3
    separations: int = 4
    clearance: float = 1.0
    reach: float = LOWEST_REACH

    @classmethod
    def coarse(cls, x: float, clearance: float = np.inf, axial: float = 0.0) -> "Resolution":
        """A resolution good to a few per cent up to βh = `x`. `axial` is a wave's most phase (rad) per half-length."""
        spread, near = _phase_spread(x, clearance), min(max(clearance, 0.1), 1.0)
        pairs = min(max(3, round(0.3 * x + 0.9 / near + 0.5), round(0.5 * axial + 1)), table_pairs(reach_for(x)))
        # Waves that run between close wires, as on a screen, need one more current for each resonance of a wire.
        resonances = sum(int(x > limit) for limit in (2.8, 6.2)) if clearance < 0.5 else 0
        lit_unevenly = sum(int(spread > limit) for limit in (8, 12)) if x > LOWEST_REACH else 0
        even = 1 + max(int(axial > 2.2), lit_unevenly, resonances)
        separations = max(int(2 + 0.45 * spread + 1.2 / near), 4)
        return cls(even, int(axial > 0.5), pairs, separations, near, reach_for(x))._for_close_wires()

    @property
    def rough(self) -> "Resolution":
        """This resolution cut to one even current and few points, for ranking trials."""
        return replace(self, even=1, pairs=min(self.pairs, 4), separations=min(self.separations, 6))._for_close_wires()

    def _for_close_wires(self) -> "Resolution":
        """For close wires, tie the number of separations to that of the dipoles.

        Their static fields nearly cancel. Fewer separations blur that, and more resolve the single dipoles.
        """
        return replace(self, separations=2 * self.pairs + 1) if self.clearance < _CLOSE else self

    @classmethod
    def converged(cls, x: float, clearance: float = np.inf, axial: float = 0.0) -> "Resolution":
        """A resolution good to about 0.2 %. The arguments are those of `coarse`."""
        spread, near = _phase_spread(x, clearance), min(max(clearance, 0.1), 1.0)
        reach = reach_for(max(x, 1.01 * LOWEST_REACH * (clearance < 0.5)))
        even = 2 + ((x > 4.2 and spread > 4.2) or axial > 2) + (x > LOWEST_REACH and spread > 8) + (clearance < 1)
        odd = sum(int(axial > limit) for limit in (0, 0.7, 3, 6))
        even = min(int(even), MOST_FUNCTIONS)
        pairs = min(max(even + 1, odd + 1, round(0.5 * x + 1 + 1.6 / min(max(clearance, 0.1), 2))), table_pairs(reach))
        return cls(even, odd, pairs, int(4 + 0.6 * spread + 2.5 / min(max(clearance, 0.1), 2)), near, reach)

    @property
    def parities(self) -> tuple[int, ...]:
        """The parity of each current, even ones first."""
        return (EVEN,) * self.even + (ODD,) * self.odd


def _phase_spread(x: float, clearance: float) -> float:
    """How much the phase of the nearest wire's field varies along a wire, in radians."""
    return float(4 * x / (math.hypot(clearance, 2) + clearance))


def clearances(centres: RealArray, half_lengths: RealArray, ground: float | None) -> RealArray:
    """Each wire's distance from the nearest other one or from its own image, in its own half-lengths."""
    x, y, z = (column[:, None] - column for column in centres.T)
    beyond = np.maximum(np.abs(z) - half_lengths[:, None] - half_lengths, 0)
    # A field varies along a wire no faster from beyond its end than from this far beside it.
    square = x**2 + y**2 + beyond * (beyond + 2 * half_lengths[:, None])
    np.fill_diagonal(square, np.inf if ground is None else (2 * (centres[:, 0] + ground)) ** 2)
    return np.sqrt(square.min(axis=1)) / half_lengths


@dataclass(frozen=True)
class WireGroup:
    """Wires along z, for a batch of scenes (first axis). Lengths are in metres.

    Attributes:
        centres: (batch, wire, xyz).
        half_length, radius: (batch, variant).
        load: Ohms, (batch, variant, frequency).
        variant: Which size and load each wire has.
        gap: The width of the load's gap, in half-lengths.
    """

    centres: RealArray
    half_length: RealArray
    radius: RealArray
    load: ComplexArray
    variant: IndexArray
    resolution: Resolution
    gap: float = DEFAULT_GAP_RATIO

    @property
    def unknowns(self) -> int:
        """The number of currents on all the wires together."""
        return len(self.variant) * len(self.resolution.parities)


@dataclass(frozen=True)
class Currents:
    """A group's currents, each as (batch, variant, function, ..., frequency).

    Attributes:
        moments: A·m at each dipole.
        feed: Amperes through the load.
        impedance: Ohms between each two currents on one wire.
        admittance: Siemens (batch, variant, frequency) of the lone, loaded wire to a source at its feed.
    """

    moments: ComplexArray
    feed: ComplexArray
    impedance: ComplexArray
    parities: tuple[int, ...]
    admittance: ComplexArray | None = None


@lru_cache(maxsize=32)
def upper_heights(pairs: int) -> RealArray:
    """The heights of the point dipoles on a wire's upper half, in half-lengths."""
    return dipole_heights(2 * pairs)[pairs:]


def characteristic_currents(group: WireGroup, wavenumber: RealArray) -> Currents:
    """The currents of each variant, at each wavenumber (rad/m)."""
    resolution, h = group.resolution, group.half_length
    even, pairs, count = resolution.even, resolution.pairs, len(wavenumber)
    rows = np.minimum(h.reshape(-1, 1) * (wavenumber / STEP), resolution.reach / STEP) + (MARGIN - 0.5)
    # Rows of the table that lie above every βh and its stencil are left out.
    needed = int(min(resolution.reach / STEP + MARGIN, abs(rows.max()))) + 6
    weights = radius_weights((group.radius / h).ravel())

    def responses(parity: int, functions: int, change: ComplexArray) -> tuple[ComplexArray, ...]:
        series, fields = _reduced_table(group.gap, resolution.reach, parity, functions, pairs)
        tables = (weights @ series[:, :needed].reshape(len(series), -1)).reshape(len(rows), -1, series.shape[2])
        currents, admittance = loaded_currents(tables, fields, rows, change)
        return currents, (fields @ currents[:, :, :pairs].view(float)).view(complex), admittance

    change = np.subtract(group.load, REFERENCE_LOAD, dtype=complex, order="C").reshape(rows.shape)
    change[np.isinf(change)] = _OPEN_OHMS
    currents, impedance, admittance = responses(EVEN, even, change)
    if resolution.odd:
        odd, among_odd, _ = responses(ODD, resolution.odd, np.full(rows.shape, -REFERENCE_LOAD + 0j))
        odd[:, :, pairs] = 0
        currents, among_even = np.concatenate([currents, odd], axis=1), impedance
        impedance = np.zeros((len(rows), currents.shape[1], currents.shape[1], count), dtype=complex)
        impedance[:, :even, :even], impedance[:, even:, even:] = among_even, among_odd
    currents, impedance = (array.reshape(*h.shape, *array.shape[1:]) for array in (currents, impedance))
    moments = np.multiply(currents[:, :, :, :pairs].view(float), h[:, :, None, None, None], order="C").view(complex)
    return Currents(moments, currents[:, :, :, pairs], impedance, resolution.parities, admittance.reshape(*h.shape, -1))


@lru_cache(maxsize=64)
def _reduced_table(gap: float, reach: float, parity: int, functions: int, pairs: int) -> tuple[RealArray, RealArray]:
    """The table's series with its moments moved to fewer dipoles, as real numbers; and the fields at those."""
    table = response_table(gap, reach, parity)
    basis = lagrange_basis(dipole_heights(2 * pairs), table.heights)
    folded = basis[:, pairs:] + parity * basis[:, pairs - 1 :: -1]
    terms, rows = table.series.shape[:2]
    moments = table.series[:, :, 1:].reshape(terms, rows, -1, len(table.heights))[:, :, : 1 + functions] @ folded
    series = np.concatenate([table.series[:, :, :1], moments.reshape(terms, rows, -1)], axis=2)
    fields = legendre.legvander(upper_heights(pairs), 2 * functions - 1).T[int(parity == ODD) :: 2]
    return series.view(float), fields.astype(float, order="C")
