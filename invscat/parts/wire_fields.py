"""An arrangement of wires as the solver's system, and its echo."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, IndexArray, RealArray
from forward.threads import solve_pieces
from forward.wire.mesh import HIGHEST_REACH, LOWEST_REACH, reach_for
from invscat.model.arrangement import Arrangement
from invscat.model.model import Model
from invscat.parts.lattice import lattice_of

if TYPE_CHECKING:
    from forward.scene.system import System
    from forward.scene.waves import Antenna
    from forward.scene.wires import Resolution, WireGroup

_MOST_COUPLED_IN_A_GRID = 100
# The derivatives of one solve cost about as much as this many solves.
_SOLVES_PER_ADJOINT = 14
_MOST_UNKNOWNS_AT_ONCE = 400_000


def is_coupled(model: Model) -> bool:
    """Whether the wires are few enough to be solved together. In a larger grid each echoes as if alone."""
    return len(model.layout.counts) == 1 or model.layout.slots <= _MOST_COUPLED_IN_A_GRID


def isolated_echo(
    half_length: RealArray, radius: RealArray, load: ComplexArray, frequency_hz: RealArray
) -> ComplexArray:
    """√σ (batch, frequency) of one wire at broadside."""
    from forward.scene.system import System
    from forward.scene.wires import Resolution, WireGroup

    k, size = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT, len(half_length)
    loads = np.broadcast_to(load, (size, len(k)))[:, None]
    # At broadside only the current's total moment matters, which one dipole carries.
    resolution = Resolution(pairs=1, reach=reach_for(min(half_length.max() * k.max(), 2 * LOWEST_REACH)))
    wire = WireGroup(np.zeros((size, 1, 3)), half_length[:, None], radius[:, None], loads, np.zeros(1, int), resolution)
    system = System([wire], k)
    return system.currents[0].impedance[:, 0, 0, 0] * (system.radiation * half_length[:, None] ** 2)


def coupled_echo(arrangement: Arrangement, half_length: RealArray) -> ComplexArray:
    """√σ (batch, point) of the arrangement, with elements of that half-length (batch,)."""
    from forward.scene.system import System

    channel, solver, coupled = arrangement.channel, arrangement.solver, is_coupled(arrangement.model)
    k = 2 * np.pi * channel.grid.frequency_hz / SPEED_OF_LIGHT
    antennas = _antennas(arrangement)
    system = System(_groups(arrangement, half_length, coupled, antennas), k, arrangement.ground, arrangement.network)
    views = antennas[0].direction.shape[2]
    unknowns = sum(group.unknowns for group in system.groups)
    cost = solver.cost[channel] = system.work(views) * (1 + 0.5 * bool(arrangement.distances))
    if solver.accurate:
        from forward.scene.accurate import accurate_echo

        echo = accurate_echo(system, *antennas)
    elif solver.nearby and arrangement.size > _SOLVES_PER_ADJOINT and not (system.is_toeplitz or system.network):
        echo = _linearised(system, antennas)
        arrangement.problem.spend(15000 + cost * _SOLVES_PER_ADJOINT)
    else:
        at_once = max(_MOST_UNKNOWNS_AT_ONCE // (unknowns * max(views, unknowns // 4) * len(k)), 1)
        if at_once < arrangement.size:
            parts = [_members(system, antennas, slice(i, i + at_once)) for i in range(0, arrangement.size, at_once)]
            echo = np.concatenate(list(solve_pieces(lambda part: part[0].echo(*part[1]), parts)))
        else:
            echo = system.echo(*antennas)
        arrangement.problem.spend(1500 * len(system.groups) + cost * arrangement.size)
    echo = echo[:, channel.grid.view if views > 1 else 0, channel.grid.column]
    return echo if coupled else echo * lattice_of(arrangement.model).array_factor(arrangement)


def _solver_axes(arrangement: Arrangement) -> list[int]:
    """The order of x, y and z for the solver, whose wires lie along z. Elements along y swap y and z."""
    return [0, 3 - arrangement.along, arrangement.along]


def _antennas(arrangement: Arrangement) -> "list[Antenna]":
    from forward.scene.waves import Antenna

    def tabulated(points: RealArray) -> RealArray:
        return points[..., None] if points.shape[-1] == 1 else points[..., arrangement.channel.view_table]

    distances: Sequence[RealArray | None] = arrangement.distances or [None for _ in arrangement.looks]
    return [
        Antenna(tabulated(look[_solver_axes(arrangement)]), None if distance is None else tabulated(distance))
        for look, distance in zip(arrangement.looks, distances, strict=True)
    ]


def _groups(arrangement: Arrangement, h: RealArray, coupled: bool, antennas: "list[Antenna]") -> "list[WireGroup]":
    from forward.scene.wires import Resolution, WireGroup

    size, frequencies = arrangement.size, len(arrangement.channel.grid.frequency_hz)

    def group(centres: RealArray, h: RealArray, a: RealArray, load: ComplexArray, variant: np.ndarray) -> WireGroup:
        kinds = (size, variant.max() + 1)
        return WireGroup(
            np.broadcast_to(centres[..., _solver_axes(arrangement)], (size, *centres.shape[1:])),
            np.broadcast_to(h, kinds),
            np.broadcast_to(a, kinds),
            np.broadcast_to(load, (*kinds, frequencies)),
            variant,
            Resolution(),
        )

    centres = arrangement.centres if coupled else np.zeros((1, 1, 3))
    groups = [group(centres, *_variants(arrangement, h, centres.shape[1]))]
    for wires in arrangement.conductors.values():
        ohms, alike = np.reshape(wires.resistance, (-1, 1, 1)) + 0j, np.zeros(wires.centres.shape[1], dtype=np.intp)
        groups.append(group(wires.centres, wires.half_length[:, None], wires.radius[:, None], ohms, alike))
    known = arrangement.solver.resolutions
    if arrangement.channel not in known:
        known[arrangement.channel] = _resolutions(arrangement, groups, antennas)
    return [replace(one, resolution=fixed) for one, fixed in zip(groups, known[arrangement.channel], strict=True)]


def _variants(
    arrangement: Arrangement, h: RealArray, count: int
) -> tuple[RealArray, RealArray, ComplexArray, IndexArray]:
    """The half-length, radius and load of each kind of element, and each element's kind."""
    variant, lengths, loads = np.zeros(count, dtype=np.intp), h[:, None], arrangement.load[:, None]
    radii = arrangement.values["radius_m"][:, None]
    if arrangement.sizes is not None:
        variant, lengths = np.arange(count), lengths * np.exp(arrangement.sizes)
    elif arrangement.other_loads:
        variant[list(arrangement.other_loads)] = 1 + np.arange(len(arrangement.other_loads))
    if arrangement.other_loads:
        kinds = (arrangement.size, variant.max() + 1)
        loads = np.array(np.broadcast_to(loads, (*kinds, len(arrangement.channel.grid.frequency_hz))), dtype=complex)
        lengths = np.array(np.broadcast_to(lengths, kinds))
        for element, load in arrangement.other_loads.items():
            loads[:, variant[element]] = load
            lengths[:, variant[element]] *= np.exp(arrangement.other_sizes.get(element, 0.0))
    radii = radii if arrangement.thicknesses is None else radii * np.exp(arrangement.thicknesses)
    return lengths, radii, loads, variant


def element_sizes(arrangement: Arrangement, half_length: RealArray) -> tuple[RealArray, RealArray]:
    """Each element's half-length and radius in the first member, for a nominal `half_length` (batch,)."""
    lengths, radii, _, variant = _variants(arrangement, half_length, arrangement.centres.shape[1])
    lengths, radii = (np.broadcast_to(one[0], variant.max() + 1)[variant] for one in (lengths, radii))
    return lengths, radii


def echo_levels(arrangement: Arrangement) -> RealArray:
    """Each element's isolated echo relative to the median element's, in the batch's first member."""
    *own, variant = _variants(arrangement, arrangement.values["half_length_m"], arrangement.centres.shape[1])
    lengths, radii, loads = (np.broadcast_to(one[0], (variant.max() + 1, *one.shape[2:])) for one in own)
    echoes = isolated_echo(lengths, radii, loads, arrangement.channel.grid.frequency_hz)
    usual = np.median(echoes[variant].real, axis=0) + 1j * np.median(echoes[variant].imag, axis=0)
    return (np.abs(echoes @ usual.conj()) / np.vdot(usual, usual).real)[variant]


def _resolutions(arrangement: Arrangement, groups: "list[WireGroup]", antennas: "list[Antenna]") -> "list[Resolution]":
    """Each group's mesh: fine enough for the batch's middle member, or the most crowded of rough trials."""
    from forward.scene.wires import Resolution, clearances

    middle, converged = arrangement.size // 2 * (not arrangement.solver.nearby), arrangement.solver.converged
    if arrangement.solver.rough:
        middle = int(np.argmin(np.ptp(groups[0].centres, axis=1).max(axis=1) / groups[0].half_length.mean(axis=1)))
    centres = np.vstack([group.centres[middle] for group in groups])
    lengths = np.concatenate([group.half_length[middle, group.variant] for group in groups])
    ground = None if arrangement.ground is None else float(arrangement.ground[middle])
    nearest = np.split(clearances(centres, lengths, ground), np.cumsum([len(g.variant) for g in groups])[:-1])
    slope = max(float(np.abs(antenna.direction[2]).max()) for antenna in antennas)
    # A neighbour beyond a wire's end, or a near antenna, lights it unevenly.
    slope = max(slope, (1.0 if converged else 0.2) * bool(np.ptp(centres[:, 2])))
    k = 2 * np.pi * arrangement.channel.highest_hz / SPEED_OF_LIGHT
    choose = Resolution.converged if converged else Resolution.coarse
    reaches = [_reach(k * float(group.half_length.max())) for group in groups]
    # No wave runs along a lone conductor's neighbours, so it needs no more currents for being close to them.
    gaps = [float(own.min()) if len(own) > 1 or converged else max(float(own[0]), 0.5) for own in nearest]
    own, *others = (choose(x, gap, x * slope) for x, gap in zip(reaches, gaps, strict=True))
    return [own.rough if arrangement.solver.rough else own, *others]


def _reach(x: float) -> float:
    """The electrical half-length to tabulate, with room to grow. The largest tables are too slow to build."""
    return min(1.04 * x, HIGHEST_REACH / 2)


def _members(system: "System", antennas: "list[Antenna]", some: slice) -> "tuple[System, list[Antenna]]":
    from forward.scene.system import System

    def of(array: np.ndarray, axis: int = 0) -> np.ndarray:
        return array if array.shape[axis] == 1 else array[(slice(None),) * axis + (some,)]

    arrays = ("centres", "half_length", "radius", "load")
    groups = [replace(group, **{name: getattr(group, name)[some] for name in arrays}) for group in system.groups]
    theirs = [
        replace(one, direction=of(one.direction, 1), distance=None if one.distance is None else of(one.distance))
        for one in antennas
    ]
    network = system.network and replace(system.network, impedance=of(system.network.impedance))
    return System(groups, system.wavenumber, None if system.ground is None else of(system.ground), network), theirs


def _linearised(system: "System", antennas: "list[Antenna]") -> ComplexArray:
    """The echo (batch, view, frequency) of every member, by the chain rule from the first one's derivatives."""
    from forward.scene.derivatives import PLACES, PROPERTIES, Adjoint

    first, theirs = _members(system, antennas, slice(1))
    adjoint = Adjoint(first, *theirs)
    echo = np.repeat(adjoint.echo[None], len(system.groups[0].centres), axis=0)
    for index, group in enumerate(system.groups):
        values = {name: group.centres[..., axis] for axis, name in enumerate(PLACES)}
        values |= {name: getattr(group, name)[:, group.variant] for name in PROPERTIES}
        changes = {name: column - column[0] for name, column in values.items() if (column != column[0]).any()}
        for name, rates in adjoint.of_wires(index, changes).items():
            if name == "load":
                echo += np.einsum("bwf,wvf->bvf", changes[name], rates)
            else:
                echo += np.tensordot(changes[name], rates, 1)
    if system.ground is not None and np.ptp(system.ground):
        echo += (system.ground - system.ground[0])[:, None, None] * adjoint.of_ground()
    for member in range(1, len(echo)):
        moved = _members(replace(system, groups=[]), antennas, slice(member, member + 1))[1]
        pairs = zip(moved, theirs, strict=True)
        if not all(_same_place(a, b) for a, b in pairs):
            echo[member] += adjoint.with_antennas(*moved)
    return echo


def _same_place(one: "Antenna", other: "Antenna") -> bool:
    first, second = (np.inf if antenna.distance is None else antenna.distance for antenna in (one, other))
    return np.array_equal(one.direction, other.direction) and np.array_equal(first, second)
