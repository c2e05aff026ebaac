"""Model-order reduction: a few basis currents on each conductor replace its whole mesh over a band.

Each conductor is solved alone at a few frequencies, for plane waves from all sides and for a source in each gap, and
again for the field that all the others then send to it. The leading singular vectors of those currents are kept.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev
from scipy.linalg import lapack

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.moments.antennas import Antennas, spread_angles
from forward.moments.equations import Equations, wavenumber_of
from forward.moments.mesh import assembled

LARGEST_REDUCED = 400
"""A conductor with more unknowns than this keeps them all."""
# Reduction does not pay on a conductor longer than this, in radians, unless it has many more unknowns than Gauss
# points.
_LONGEST_PHASE, _WORTHWHILE = 25.0, 1.5
# The fraction of a current's norm that may be left out. The echo's error goes as its square.
_TOLERANCE = 2e-3
# Far below resonance, a loop's small inductance is swamped by any charge that its current wrongly has. The tolerance is
# therefore at most this many times the ratio of the band's ends, down to a floor.
_TOLERANCE_PER_RATIO, _LEAST_TOLERANCE = 0.05, 1e-4


def reduced(equations: Equations, band_hz: tuple[float, float], currents: int | None = None) -> Equations:
    """Reduce each conductor to `currents` basis currents plus one for each gap; by default, to as many as it needs."""
    starts = np.flatnonzero(np.diff(equations.conductor, prepend=-1, append=-1))
    own = [slice(start, stop) for start, stop in zip(starts[:-1].tolist(), starts[1:].tolist(), strict=True)]
    chosen = [one for one in own if one.stop - one.start <= LARGEST_REDUCED]
    chosen = [one for one in chosen if currents is not None or _pays(equations, one, band_hz[1])]
    if not chosen:
        return equations
    frequency_hz, views = _samples(equations, chosen, band_hz)
    matrices, energies = zip(*_alone(equations, chosen, frequency_hz), strict=True)
    gaps = [block[:, block.any(axis=0)] for block in (equations.gaps[one].toarray() for one in chosen)]
    snapshots = _snapshots(equations, chosen, matrices, gaps, frequency_hz, views)
    tolerance = np.clip(_TOLERANCE_PER_RATIO * band_hz[0] / band_hz[1], _LEAST_TOLERANCE, _TOLERANCE)
    shapes = {
        one.start: _leading(snapshot, energy, tolerance, None if currents is None else currents + gap.shape[1])
        for one, snapshot, energy, gap in zip(chosen, snapshots, energies, gaps, strict=True)
    }
    parts: list[tuple[RealArray, IndexArray, IndexArray]] = []
    conductor: list[int] = []
    for one in own:
        rows, shape = np.arange(one.start, one.stop), shapes.get(one.start)
        columns = len(conductor) + np.arange(len(rows) if shape is None else shape.shape[1])
        parts.append((np.ones(1), rows, columns) if shape is None else (shape, rows[:, None], columns))
        conductor += [equations.conductor[one.start]] * len(columns)
    return equations.combined(assembled(parts, (equations.size, len(conductor))), np.array(conductor))


def _pays(equations: Equations, functions: slice, highest_hz: float) -> bool:
    points, length = _point_range(equations, functions), equations.mesh.conductor_length
    is_short = length[equations.conductor[functions.start]] * wavenumber_of(np.array(highest_hz)) < _LONGEST_PHASE
    return bool(is_short or functions.stop - functions.start > _WORTHWHILE * (points.stop - points.start))


def _point_range(equations: Equations, functions: slice) -> slice:
    conductor = equations.conductor[functions.start]
    return slice(*np.searchsorted(equations.mesh.point_conductor, [conductor, conductor + 1]))


def _samples(equations: Equations, chosen: list[slice], band_hz: tuple[float, float]) -> tuple[RealArray, int]:
    """Enough frequencies and directions to show every shape that the longest conductor's current takes."""
    low, high = wavenumber_of(np.array(band_hz))
    longest = equations.mesh.conductor_length[equations.conductor[[one.start for one in chosen]]].max()
    count = 1 if low == high else 2 + int((high - low) * longest / (2 * np.pi))
    positions = chebyshev.chebpts2(count) if count > 1 else np.ones(1)
    return np.interp(positions, (-1, 1), band_hz), 10 + int(high * longest)


def _alone(
    equations: Equations, chosen: list[slice], frequency_hz: RealArray
) -> Iterator[tuple[ComplexArray, RealArray]]:
    """Each conductor's own Z at each frequency, and the matrix of its stored energy at the highest."""
    k, factors = wavenumber_of(frequency_hz), equations.factors(frequency_hz)
    for one in chosen:
        terms = np.array([term[one, one].toarray() for term in equations.terms])
        smooth = equations.points.part(_point_range(equations, one), one).matrices(k)
        # A tenth of the magnetic term is enough to give loops a size, and leaves the sum positive despite retardation.
        yield smooth + np.tensordot(factors, terms, 1), 0.1 * k[-1] * terms[1] - terms[0] / k[-1]


def _snapshots(
    equations: Equations,
    chosen: list[slice],
    matrices: tuple[ComplexArray, ...],
    gaps: list[RealArray],
    frequency_hz: RealArray,
    views: int,
) -> list[ComplexArray]:
    """Each conductor's currents (function, case). Those for all waves together, and for each gap, have unit size."""
    waves = Antennas(spread_angles(views)).volts(equations.points, wavenumber_of(frequency_hz))
    found: list[list[ComplexArray]] = [[] for _ in chosen]
    for sample, (frequency, lit) in enumerate(zip(frequency_hz, waves, strict=True)):
        inverses = [np.linalg.inv(matrix[sample]) for matrix in matrices]
        # One case drives the first gap of every conductor, the next their second gaps, and so on.
        first = np.zeros((equations.size, 2 * views + max(gap.shape[1] for gap in gaps)), dtype=complex)
        for one, inverse, gap in zip(chosen, inverses, gaps, strict=True):
            first[one, : 2 * views + gap.shape[1]] = inverse @ np.hstack([lit[one], gap])
        volts = equations.volts(frequency, first)
        for one, inverse, gap, cases in zip(chosen, inverses, gaps, found, strict=True):
            sizes = np.linalg.norm(first[one], axis=0)
            scattered = inverse @ volts[one] - first[one]
            whole = np.linalg.norm(sizes[: 2 * views]) + 1e-300
            driven = slice(2 * views, 2 * views + gap.shape[1])
            cases += [first[one, : 2 * views] / whole, first[one, driven] / sizes[driven]]
            cases += [part / (np.linalg.norm(part) + 1e-6 * whole) for part in np.split(scattered, [2 * views], axis=1)]
    return [np.hstack(cases) for cases in found]


def _leading(snapshots: ComplexArray, energy: RealArray, tolerance: float, count: int | None) -> RealArray | None:
    """The real currents (columns) that hold most of the snapshots' energy; None if the energy is not positive."""
    root, failed = lapack.dpotrf(energy)
    if failed:
        return None
    weighted = root @ snapshots.view(float)
    powers, vectors = np.linalg.eigh(weighted @ weighted.T)
    count = count or int((powers > tolerance**2 * powers[-1]).sum())
    return lapack.dtrtrs(root, vectors[:, ::-1][:, :count])[0]
