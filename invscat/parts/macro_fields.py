"""An arrangement of wires of any shape, place and direction as the macro solver's system, and its echo."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.macro.shapes import DIPOLE, Shape
from forward.macro.system import Antenna, System
from forward.macro.tables import Table
from forward.target import Element, StraightWire
from forward.threads import solve_pieces
from invscat.model.arrangement import Arrangement

# Room for a size to grow in a fit, within the table that was chosen at its start.
_GROWTH = 1.1
# The derivatives cost about as much as this many echoes.
_ECHOES_PER_JACOBIAN = 4


@dataclass(frozen=True)
class Bodies:
    """The elements' wires and then the conductors: their shapes, `forward.macro.system.POSE` and loads in ohms.

    `pose` is (batch, body, 7) and `load` is (batch, body, frequency). With several dipoles at each site, the first of
    every site comes before any second.
    """

    shapes: list[Shape]
    pose: RealArray
    load: ComplexArray


def bodies_of(arrangement: Arrangement, half_length: RealArray) -> Bodies:
    """The arrangement's wires as bodies, for elements of nominal `half_length` (batch,) in metres."""
    size, count = arrangement.size, arrangement.centres.shape[1]
    frequencies, shapes, poses, loads = len(arrangement.channel.grid.frequency_hz), [], [], []

    def add(own: list[Shape], centres: RealArray, *columns: RealArray | float, load: ComplexArray) -> None:
        shapes.extend(own)
        poses.append(
            np.stack([np.broadcast_to(one, (size, len(own))) for one in (*centres.T.swapaxes(1, 2), *columns)], 2)
        )
        loads.append(np.broadcast_to(load, (size, len(own), frequencies)))

    sizes, radii = (
        usual[:, None] * np.exp(np.zeros((size, count)) + (0 if own is None else own))
        for usual, own in ((half_length, arrangement.sizes), (arrangement.values["radius_m"], arrangement.thicknesses))
    )
    ohms = np.array(np.broadcast_to(arrangement.load[:, None], (size, count, frequencies)), dtype=complex)
    for element, load in arrangement.other_loads.items():
        ohms[:, element] = load
        sizes[:, element] *= np.exp(arrangement.other_sizes.get(element, 0.0))
    heading = np.reshape(arrangement.heading, (-1, 1))
    facing = np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=-1)
    for dipole in arrangement.dipoles:
        centres = arrangement.centres + facing * (np.reshape(dipole.depth, (-1, 1)) * sizes)[..., None]
        tilt, own = np.reshape(dipole.slant - np.pi / 2, (-1, 1)), sizes * np.reshape(dipole.size, (-1, 1))
        added = np.reshape(dipole.ohms, (-1, 1, 1))
        add(list(arrangement.shapes or [DIPOLE] * count), centres, heading, tilt, own, radii, load=ohms + added)
    for rods in arrangement.conductors.values():
        columns, load = (rods.half_length[:, None], rods.radius[:, None]), np.reshape(rods.resistance, (-1, 1, 1)) + 0j
        add([DIPOLE] * rods.centres.shape[1], rods.centres, 0.0, 0.0, *columns, load=load)
    return Bodies(shapes, np.hstack(poses), np.hstack(loads))


def macro_bodies(arrangement: Arrangement, half_length: RealArray) -> list[Element]:
    """The first batch member's elements. Each gap has its element's name, or `second_gap` of it in a second dipole."""
    bodies, slots, elements = bodies_of(arrangement, half_length), arrangement.model.layout.occupied.tolist(), []
    for site, slot in enumerate(slots):
        wires: list[StraightWire] = []
        for dipole, gap in zip(
            range(len(arrangement.dipoles)), (name := str(slot + 1), second_gap(name)), strict=False
        ):
            *place, heading, tilt, size, radius = bodies.pose[0, body := site + dipole * len(slots)].tolist()
            tilted = bodies.shapes[body].element(gap, size, radius).moved(turn_deg=(np.degrees(tilt), 0, 0))
            wires += tilted.moved(place, turn_deg=(0, 0, np.degrees(heading))).wires
        elements.append(Element(name, wires))
    return elements


def second_gap(name: str) -> str:
    """The name of the gap in the second dipole of a crossed element."""
    return f"{name}b"


def macro_echo(arrangement: Arrangement, half_length: RealArray) -> ComplexArray:
    """The arrangement's √σ (batch, point) in metres, for elements of `half_length` (batch,) in metres."""
    channel, solver = arrangement.channel, arrangement.solver
    first, *others = _systems(arrangement, bodies_of(arrangement, half_length))
    cost = solver.cost[channel] = first.work
    if solver.nearby:
        echo = first.echoes(others)
        arrangement.problem.spend(cost * _ECHOES_PER_JACOBIAN + 100 * len(others))
    else:
        echo = np.vstack(list(solve_pieces(System.echoes, [first, *others], cost)))
        arrangement.problem.spend(cost * arrangement.size)
    return echo[:, channel.grid.column, channel.grid.view if echo.shape[2] > 1 else 0]


def _systems(arrangement: Arrangement, bodies: Bodies) -> Iterator[System]:
    """The solver's system for each member of the batch."""
    channel, solver, ground = arrangement.channel, arrangement.solver, arrangement.ground
    k, antennas = 2 * np.pi * channel.grid.frequency_hz / SPEED_OF_LIGHT, _antennas(arrangement)
    if channel not in solver.resolutions:
        # Upright wires in one plane, lit from that plane, carry only currents that are even in z.
        is_even = not bodies.pose[..., [2, 4]].any() and not any(look[2].any() for look in arrangement.looks)
        reaches = _GROWTH * bodies.pose[..., 5].max(axis=0) * k[-1]
        pairs = zip(bodies.shapes, reaches, strict=True)
        solver.resolutions[channel] = tuple(Table.reaching(*pair, is_even, solver.converged) for pair in pairs)
    for member, (pose, load) in enumerate(zip(bodies.pose, bodies.load, strict=True)):
        depth = None if ground is None else float(ground[member])
        network = _network(arrangement, member, len(pose))
        yield System(solver.resolutions[channel], pose, load, k, antennas[member], depth, network)


def _network(arrangement: Arrangement, member: int, bodies: int) -> ComplexArray | None:
    """One member's network in ohms (frequency, body, body). Each direction of dipole has its own copy."""
    if (network := arrangement.network) is None:
        return None
    count, ohms = arrangement.centres.shape[1], network.impedance[min(member, len(network.impedance) - 1)]
    total, own = np.zeros((len(ohms), bodies, bodies), dtype=complex), network.modes @ ohms @ network.modes.T
    for first in range(0, count * len(arrangement.dipoles), count):
        total[:, first : first + own.shape[1], first : first + own.shape[1]] = own
    return total


def _antennas(arrangement: Arrangement) -> list[list[Antenna]]:
    """Each batch member's antennas. Those equal to the first member's are the same object."""
    channel, sides = arrangement.channel, []
    for side in (0, -1):
        look, jones = arrangement.looks[side], arrangement.polarizations[side]
        distance = arrangement.distances[side][None] if arrangement.distances else None
        arrays = [array for array in (look, jones, distance) if array is not None]
        is_shared = all(array.shape[2] == 1 or channel.is_same_at_each_frequency(array[:, 0]) for array in arrays)
        table = channel.point_table[: 1 if is_shared else None]
        moved = sum((array != array[:, :1]).any(axis=(0, 2)) for array in arrays) + np.zeros(arrangement.size)
        found: list[Antenna] = []
        for member, has_moved in enumerate(moved):
            own = (_tabulated(array, member, table) for array in arrays)
            found.append(_antenna(*own) if has_moved or not found else found[0])
        sides.append(found)
    is_monostatic = all(one is other or one.is_like(other) for one, other in set(zip(*sides, strict=True)))
    return [list(pair[: 2 - is_monostatic]) for pair in zip(*sides, strict=True)]


def _tabulated(array: np.ndarray, member: int, table: np.ndarray) -> np.ndarray:
    """One member of (axis, batch or 1, point or 1), as (axis, frequency or 1, view)."""
    return array[:, min(member, array.shape[1] - 1), table * (array.shape[2] > 1)]


def _antenna(toward: RealArray, jones: ComplexArray, distance: RealArray | None = None) -> Antenna:
    """The solver's antenna for a direction and a Jones vector (H, V)."""
    level = np.hypot(toward[0], toward[1]) + 1e-300
    horizontal = np.array([-toward[1], toward[0], 0 * level]) / level
    field = jones[0] * horizontal + jones[1] * np.cross(toward, horizontal, axis=0)
    return Antenna(toward, field if field.imag.any() else field.real, None if distance is None else distance[0])
