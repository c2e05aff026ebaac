"""The echo of coupled elements, x = Y (v - Z x), and its first-order change.

Y holds each element's own admittance with its load, and Z the coupling and the network. A body's motion changes only
its own rows and columns of Z, so one fill with every testing body moved gives that derivative for all bodies at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.macro.tables import Moments, Table
from forward.moments.antennas import RADIATION
from forward.moments.points import OHMS, times
from forward.scene.kernels import phasor
from forward.threads import solve_pieces, unlocked_property

POSE = ("x", "y", "z", "heading", "tilt", "size", "radius")
"""The columns of a body's pose, in metres and radians. It is tilted about x, then turned to its heading about z."""

_STEP, _LOAD_STEP_OHM = 1e-6, 1e-4
# The least distance between points, in sizes. Crossed dipoles pass closer, but their Gauss points cannot resolve that.
_NEAREST = 0.02
_MIRROR = np.array([-1.0, 1, 1])
_MOST_NUMBERS_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Antenna:
    """An antenna in each view. Arrays are (xyz, frequency or 1, view), and `distance` lacks the first axis.

    Attributes:
        field: In V/m at the origin; complex for an elliptical polarization.
        distance: In metres; None for a plane wave.
    """

    toward: RealArray
    field: ComplexArray
    distance: RealArray | None = None

    def is_like(self, other: "Antenna") -> bool:
        """Whether both give the same fields."""
        return self is other or all(map(np.array_equal, vars(self).values(), vars(other).values()))

    def within(self, band: slice) -> "Antenna":
        """The antenna at the frequencies in `band`."""
        return Antenna(
            *(one if one is None or one.shape[-2] == 1 else one[..., band, :] for one in vars(self).values())
        )


@dataclass(frozen=True, eq=False)
class System:
    """Coupled bodies, each of its table's shape, at wavenumbers in rad/m.

    Attributes:
        pose: (body, `POSE`).
        load: Ohms (body, frequency) in each gap.
        antennas: The transmitter, and then the receiver if it differs.
        ground: Metres from the origin back to a ground plane that faces +x.
        network: A symmetric matrix of ohms (frequency, body, body) between the gaps, in series with their loads.
    """

    tables: tuple[Table, ...]
    pose: RealArray
    load: ComplexArray
    wavenumber: RealArray
    antennas: Sequence[Antenna]
    ground: float | None = None
    network: ComplexArray | None = None

    @property
    def work(self) -> float:
        """About how many microseconds the echo takes, for planning without a clock."""
        (coarse, fine), views = self._bodies.points, self.antennas[0].toward.shape[2] * len(self.antennas)
        points, unknowns, images = len(coarse.place), len(self._bodies.owner), 1 + (self.ground is not None)
        fill = points * (points + views) * (0.03 + 0.0003 * unknowns) * images
        solve = unknowns**2 * (0.075 + 0.001 * (unknowns + views))
        return 1500 + 0.04 * images * len(fine.place) ** 2 + len(self.wavenumber) * (fill + solve)

    def echoes(self, nearby: Sequence["System"] = ()) -> ComplexArray:
        """√σ in metres (system, frequency, view) of this system and then, to first order, of the `nearby` ones."""
        size = len(self._bodies.points[0].place)
        step = max(_MOST_NUMBERS_AT_ONCE // (size * max(size, self.antennas[0].toward.shape[2])), 1)
        if len(self.wavenumber) > step:

            def solve(start: int) -> ComplexArray:
                band = slice(start, start + step)
                return self._within(band).echoes([one._within(band) for one in nearby])

            return np.hstack(list(solve_pieces(solve, range(0, len(self.wavenumber), step))))
        reaction = np.sum(self._volts[-1] * self._currents[0], axis=1)
        changes = np.vstack([0 * reaction[None], self._changes(nearby)]) if nearby else np.zeros((1, 1, 1))
        return (reaction + changes) * (RADIATION * self.wavenumber[:, None])

    def _within(self, band: slice) -> "System":
        antennas = [antenna.within(band) for antenna in self.antennas]
        network = None if self.network is None else self.network[band]
        return replace(
            self, load=self.load[:, band], wavenumber=self.wavenumber[band], antennas=antennas, network=network
        )

    @property
    def _bodies(self) -> "_Bodies":
        return _bodies(self.tables, self.network is not None)

    @unlocked_property
    def _points(self) -> list[Moments]:
        """The coarse and the fine Gauss points in place. Their tangents are as long as their body's size."""
        (cos_h, cos_t), (sin_h, sin_t) = np.cos(self.pose[:, 3:5].T), np.sin(self.pose[:, 3:5].T)
        turn = [
            [cos_h, -sin_h * cos_t, sin_h * sin_t],
            [sin_h, cos_h * cos_t, -cos_h * sin_t],
            [0 * cos_h, sin_t, cos_t],
        ]
        matrices, placed = np.moveaxis(turn * self.pose[:, 5], 2, 0), []
        for points, body in zip(self._bodies.points, self._bodies.point_owners, strict=True):
            place, tangent = (np.einsum("pij,pj->pi", matrices[body], one) for one in (points.place, points.tangent))
            placed.append(replace(points, place=place + self.pose[body, :3], tangent=tangent))
        return placed

    def _with_images(self, points: Moments) -> list[Moments]:
        """The points, and their mirror images if there is a ground plane."""
        if self.ground is None:
            return [points]
        place = points.place * _MIRROR - [2 * self.ground, 0, 0]
        return [points, Moments(place, points.tangent * _MIRROR, -points.current, -points.slope)]

    def _coupling(self, sources: "System") -> ComplexArray:
        """Ohms (frequency, function, function) from the currents of `sources` to this system's."""
        k, size = self.wavenumber, len(self._bodies.owner)
        dynamic, static = np.zeros((size, len(k), size), dtype=complex), np.zeros((2, size, size))
        for is_fine, (own, body) in enumerate(zip(self._points, self._bodies.point_owners, strict=True)):
            for is_image, other in enumerate(sources._with_images(sources._points[is_fine])):
                distance = np.maximum(cdist(own.place, other.place), _NEAREST * sources.pose[:, 5].min())
                scale = 1 / distance if is_image else (body[:, None] != body) / distance
                along = scale * (own.tangent @ other.tangent.T)
                # The terms 1/R - k²R/2 of the Green's function are taken at the fine points in place of the coarse.
                with_k = own.current.T @ along @ other.current + own.slope.T @ (scale * distance**2 / 2) @ other.slope
                static += (1 if is_fine else -1) * np.array([with_k, own.slope.T @ scale @ other.slope])
                if not is_fine:
                    wave = phasor(distance[:, None] * -k[:, None])
                    dynamic = dynamic + k[:, None] * _tested(own.current, wave * along[:, None]) @ other.current
                    dynamic = dynamic - _tested(own.slope, wave * scale[:, None]) @ other.slope / k[:, None]
        return OHMS * (np.swapaxes(dynamic, 0, 1) + k[:, None, None] * static[0] - static[1] / k[:, None, None])

    @unlocked_property
    def _impedance(self) -> ComplexArray:
        return self._coupling(self)

    @unlocked_property
    def _volts(self) -> list[ComplexArray]:
        """The incident volts (frequency, function, view) from each antenna."""
        k, found = self.wavenumber[:, None], []
        for antenna in self.antennas:
            volts: ComplexArray = np.zeros(1, dtype=complex)
            for points in self._with_images(self._points[0]):
                field, path = (
                    np.tensordot(points.tangent, antenna.field, 1),
                    np.tensordot(points.place, antenna.toward, 1),
                )
                if antenna.distance is not None:
                    ray = antenna.toward * antenna.distance - points.place[..., None, None]
                    away = np.linalg.norm(ray, axis=1)
                    radial = np.sum(ray * antenna.field, axis=1) * np.einsum("pi...,pi->p...", ray, points.tangent)
                    field, path = (field - radial / away**2) * antenna.distance / away, antenna.distance - away
                volts = volts + _tested(points.current, phasor(path * k) * field)
            is_lit = self.ground is None or antenna.toward[0] > 0
            found.append(np.swapaxes(volts * is_lit, 0, 1))
        return found

    @unlocked_property
    def _admittance(self) -> ComplexArray:
        """Y in siemens (frequency, function, function): each body's own admittance, with its load."""
        size, radius = self.pose[:, 5:].T
        matrix = np.zeros((len(self.wavenumber), *self._bodies.owner.shape * 2), dtype=complex)
        for table, (bodies, rows) in self._bodies.by_table.items():
            own = table.admittance(size[bodies] * self.wavenumber[:, None], (radius / size)[bodies])
            gap, load = own[..., -1:], self.load[bodies].T[..., None, None]
            own = own - gap * gap.swapaxes(2, 3) * (load / (1 + load * own[..., -1:, -1:]))
            matrix[:, rows[:, :, None], rows[:, None]] = own[..., : rows.shape[1], : rows.shape[1]]
        return matrix

    @unlocked_property
    def _total_impedance(self) -> ComplexArray:
        """Z in ohms (frequency, function, function): the coupling plus the network."""
        if self.network is None:
            return self._impedance
        gaps, matrix = self._bodies.gaps, self._impedance.copy()
        matrix[:, gaps[:, None], gaps] += self.network
        return matrix

    @unlocked_property
    def _currents(self) -> list[ComplexArray]:
        """The solved currents (frequency, function, view) for each antenna."""
        loop = np.eye(len(self._bodies.owner)) + self._admittance @ self._total_impedance
        response = np.linalg.solve(loop, self._admittance)
        return [response @ volts for volts in self._volts]

    def _changes(self, nearby: Sequence["System"]) -> ComplexArray:
        """The first-order change in the reaction (system, frequency, view) from this system to each `nearby` one."""
        sent, received = self._currents[0], self._currents[-1]
        changes = np.zeros((len(nearby), *sent.shape[::2]), dtype=complex)
        moves = np.array([one.pose for one in nearby]) - self.pose

        def along(column: int) -> ComplexArray:
            step = _STEP * (1.0 if POSE[column] in ("heading", "tilt") else self.pose[:, max(column, 5)].min())
            moved = replace(self, pose=self.pose + step * np.eye(len(POSE))[column])
            rows = self._of_admittance(moved) if POSE[column] in ("size", "radius") else 0
            rows = rows if POSE[column] == "radius" else rows + self._of_geometry(moved, moved._coupling(self))
            return _tested((moves[..., column] / step)[:, self._bodies.owner].T, np.swapaxes(rows, 0, 1))

        for change in solve_pieces(along, np.flatnonzero(moves.any(axis=(0, 1))).tolist(), self.work):
            changes += change
        if (ohms := np.array([one.load for one in nearby]) - self.load).any():
            rows = self._of_admittance(replace(self, load=self.load + _LOAD_STEP_OHM)) / _LOAD_STEP_OHM
            changes += np.swapaxes(ohms[:, self._bodies.owner].transpose(2, 0, 1) @ rows, 0, 1)
        for change, other in zip(changes, nearby, strict=True):
            if other.ground != self.ground or not all(map(Antenna.is_like, other.antennas, self.antennas)):
                seen = replace(self, antennas=other.antennas, ground=other.ground)
                # The ground moves both sides of Z at once, so its rows hold half the change.
                coupling = self._impedance if other.ground == self.ground else (seen._impedance + self._impedance) / 2
                change += self._of_geometry(seen, coupling).sum(axis=1)
            if self.network is not None and other.network is not None and (ohms := other.network - self.network).any():
                gaps = self._bodies.gaps
                change -= np.sum(received[:, gaps] * (ohms @ sent[:, gaps]), axis=1)
        return changes

    def _of_geometry(self, moved: "System", coupling: ComplexArray) -> ComplexArray:
        """Each function's share (frequency, function, view) of the change from its own volts and its own row of Z."""
        rows, currents = coupling - self._impedance, self._currents
        volts = [new - old - rows @ own for new, old, own in zip(moved._volts, self._volts, currents, strict=True)]
        return 2 * volts[0] * currents[0] if len(volts) == 1 else volts[0] * currents[1] + volts[1] * currents[0]

    def _of_admittance(self, changed: "System") -> ComplexArray:
        """Each function's share (frequency, function, view) of the change from its body's own admittance."""
        return self._total_volts[-1] * ((changed._admittance - self._admittance) @ self._total_volts[0])

    @unlocked_property
    def _total_volts(self) -> list[ComplexArray]:
        """v - Z x for each antenna: the incident volts plus those that the other currents induce."""
        return [volts - self._total_impedance @ own for volts, own in zip(self._volts, self._currents, strict=True)]


@dataclass(frozen=True)
class _Bodies:
    """The basis functions of all bodies, concatenated. With a network, each body's last is the current in its gap.

    Attributes:
        owner: The body of each function, and `point_owners` that of each coarse and each fine point.
        by_table: The bodies that have each table, and their functions (body, function).
    """

    points: list[Moments]
    owner: IndexArray
    point_owners: list[IndexArray]
    by_table: dict[Table, tuple[IndexArray, IndexArray]]
    gaps: IndexArray


@lru_cache(maxsize=64)
def _bodies(tables: tuple[Table, ...], has_network: bool) -> _Bodies:
    numbers, counts = np.arange(len(tables)), np.array([table.count + has_network for table in tables])
    points, point_owners, by_table, first = [], [], {}, np.cumsum(counts) - counts
    for own in zip(*(table.moments for table in tables), strict=True):
        current, slope = (
            block_diag(*(np.pad(matrix, ((0, 0), (0, int(has_network)))) for matrix in matrices))
            for matrices in ([one.current for one in own], [one.slope for one in own])
        )
        points.append(
            Moments(np.vstack([one.place for one in own]), np.vstack([one.tangent for one in own]), current, slope)
        )
        point_owners.append(numbers.repeat([len(one.place) for one in own]))
    for table in dict.fromkeys(tables):
        bodies = np.flatnonzero([other == table for other in tables])
        by_table[table] = bodies, first[bodies, None] + np.arange(table.count + has_network)
    return _Bodies(points, numbers.repeat(counts), point_owners, by_table, first + counts - 1)


def _tested(moments: RealArray, fields: ComplexArray) -> ComplexArray:
    """The product of real `moments` and complex `fields`, summed over the first axis of both."""
    return times(moments.T, fields.reshape(len(fields), -1)).reshape(-1, *fields.shape[1:])
