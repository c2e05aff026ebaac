"""Choosing the equations for a job, and solving them for the echo."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.checks import warn_out_of_range
from forward.constants import SPEED_OF_LIGHT, ComplexArray, IndexArray, RealArray
from forward.geometry import Wires, wires_of
from forward.moments.antennas import RADIATION, Antennas, views_at_once
from forward.moments.circuit import Circuit
from forward.moments.equations import Equations, wavenumber_of
from forward.moments.mesh import MOST_UNKNOWNS, Mesh
from forward.moments.reduction import LARGEST_REDUCED, reduced
from forward.moments.segments import norm
from forward.moments.solution import Solution, solutions
from forward.moments.validity import warn_unless_thin
from forward.parallel import Scene, as_target, parts_of
from forward.target import Target
from forward.views import Views
from forward.wire.mesh import reach_for

# Reducing the currents costs about as much as solving this many frequencies, or one with this many unknowns.
_FREQUENCIES_TO_REDUCE, _UNKNOWNS_TO_REDUCE = 6, 1_000
# Past this many unknowns, a mesh that the caller has not chosen is made coarser, if that saves a quarter of them.
_COMFORTABLE_UNKNOWNS, _COARSE, _WORTHWHILE = 6_000, 0.5, 0.75
_MOST_BY_OCTAVE = 32


def equations_for(
    target: Target,
    frequency_hz: RealArray,
    refinement: float | None = None,
    currents: int | None = None,
    *,
    reduce: bool = False,
    check: bool = True,
    mesh_hz: float | None = None,
) -> Equations:
    """The equations for these rising frequencies, on a mesh made for the highest or for `mesh_hz`.

    They are reduced to a few `currents` on each conductor if `reduce` is set or if that saves time; a `refinement`
    keeps the whole mesh unless it is large. With `check`, wires that are not thin give a warning.
    """
    k = float(wavenumber_of(np.array(mesh_hz or frequency_hz[-1])))
    mesh = Mesh.of(target, k, refinement or 1.0)
    functions, conductor = mesh.functions()
    wanted = _fewest_unknowns(mesh, conductor)
    if refinement is None and wanted > _COMFORTABLE_UNKNOWNS:
        coarse = Mesh.of(target, k, _COARSE)
        fewer = _fewest_unknowns(coarse, coarse.functions()[1])
        if fewer <= min(_WORTHWHILE * wanted, MOST_UNKNOWNS):
            warn_out_of_range(
                f"the usual mesh would have about {wanted} unknowns, so one half as fine is used; "
                "expect errors of a few per cent, or pass refinement=1"
            )
            mesh, (functions, conductor), wanted = coarse, coarse.functions(), fewer
    if wanted > MOST_UNKNOWNS:
        raise ValueError(f"the wires need about {wanted} unknowns, and the solver takes at most {MOST_UNKNOWNS}")
    equations = Equations.of(mesh, functions, conductor)
    if check:
        warn_unless_thin(equations, k)
    is_sweep = refinement is None and len(frequency_hz) >= _FREQUENCIES_TO_REDUCE
    if reduce or is_sweep or equations.size > _UNKNOWNS_TO_REDUCE:
        return reduced(equations, (frequency_hz[0], frequency_hz[-1]), currents)
    return equations


def parallel_equations(scene: Scene | Wires, frequency_hz: RealArray, refinement: float | None = None) -> Equations:
    """The equations for wires along z that have passed `check_range`.

    Unless they are many, one mesh serves each octave of βh, as one table does. An echo then does not depend on which
    other frequencies are asked for with it.
    """
    wires = wires_of(parts_of(scene)[0])
    per_hz, longest = 2 * np.pi / SPEED_OF_LIGHT, max(wire.half_length for wire in wires)
    x = per_hz * frequency_hz[-1] * longest
    mesh_hz = reach_for(x) / (per_hz * longest) if len(wires) <= _MOST_BY_OCTAVE else None
    return equations_for(as_target(scene), frequency_hz, refinement, check=False, mesh_hz=mesh_hz)


def _fewest_unknowns(mesh: Mesh, conductor: IndexArray) -> int:
    """About how many unknowns remain after reduction. A small conductor keeps no more than it has Gauss points."""
    count = mesh.junctions.conductor.max() + 1
    unknowns, points = np.bincount(conductor, minlength=count), np.bincount(mesh.point_conductor, minlength=count)
    return int(np.where(unknowns <= LARGEST_REDUCED, np.minimum(unknowns, points), unknowns).sum())


@dataclass(frozen=True)
class Lit:
    """Samples at one frequency, with their antennas and induced volts: the transmitters', then any receivers'."""

    samples: IndexArray
    antennas: list[Antennas]
    volts: list[ComplexArray]


def illuminations(equations: Equations, views: Views) -> Iterator[tuple[Solution, Lit]]:
    """Yield all the samples in small groups, each with the solution at its frequency."""
    mesh, points = equations.mesh, equations.points
    if views.distance is not None and views.distance <= norm(np.vstack([mesh.wires.start, mesh.wires.end])).max():
        raise ValueError(f"at a distance of {views.distance:g} m the antenna would stand among the wires")

    def antennas_at(samples: IndexArray) -> list[Antennas]:
        sides = [angles if np.ptp(angles, axis=0).any() else angles[:1] for angles in views.angles_at(samples)]
        return [Antennas(angles, views.distance, mesh.target.ground) for angles in sides]

    solved, most = solutions(equations, Circuit(mesh.target), views.distinct_hz), views_at_once(points)
    table = next(views.tables())
    if table.size == views.size and len(table) <= most and all(_is_shared(one) for one in views.angles_at(table)):
        antennas = antennas_at(table[:, 0])
        sweeps = [one.volts(points, wavenumber_of(views.distinct_hz)) for one in antennas]
        for samples in table.T:
            yield next(solved), Lit(samples, antennas, [next(sweep) for sweep in sweeps])
        return
    for solution, together in zip(solved, views.by_frequency(), strict=True):
        for start in range(0, len(together), most):
            antennas = antennas_at(samples := together[start : start + most])
            volts = [next(one.volts(points, np.array([solution.wavenumber]))) for one in antennas]
            yield solution, Lit(samples, antennas, volts)


def _is_shared(angles: RealArray) -> bool:
    """Whether every frequency has the same views."""
    return angles.ndim == 2 or bool((angles == angles[:, :1]).all())


def reactions(received: ComplexArray, sent: ComplexArray) -> ComplexArray:
    """The reactions (view, 2, 2) between two arrays (function, view × polarization)."""
    one, other = (side.reshape(len(side), -1, 2) for side in (received, sent))
    return one.transpose(1, 2, 0) @ other.transpose(1, 0, 2)


def scattering_matrices(equations: Equations, views: Views) -> ComplexArray:
    """√σ in metres, as (sample, 2, 2)."""
    result = np.empty((views.size, 2, 2), dtype=complex)
    for solution, lit in illuminations(equations, views):
        amperes = solution.induced(lit.volts[0])
        result[lit.samples] = RADIATION * solution.wavenumber * reactions(lit.volts[-1], amperes)
    return result


def induced_currents(equations: Equations, views: Views, positions: RealArray) -> ComplexArray:
    """Amperes (sample, polarization, wire, position) for 1 V/m, at `positions` from 0 to 1 along each wire."""
    sampled = equations.mesh.sampled(positions) @ equations.functions
    result = np.empty((views.size, 2, len(equations.mesh.wires), len(positions)), dtype=complex)
    for solution, lit in illuminations(equations, views):
        result[lit.samples] = (sampled @ solution.induced(lit.volts[0])).T.reshape(-1, *result.shape[1:])
    return result


def gap_impedances(equations: Equations, frequency_hz: RealArray, gap: int) -> ComplexArray:
    """Ohms that a source in series with that gap sees, at each of the rising frequencies."""
    solved = solutions(equations, Circuit(equations.mesh.target), frequency_hz)
    return 1 / np.array([one.gaps[:, gap] @ one.currents(one.driven[:, [gap]])[:, 0] for one in solved])
