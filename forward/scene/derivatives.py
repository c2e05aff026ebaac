"""Derivatives of the echo by the adjoint method, which needs no further solve.

Z is symmetric, so with x = Z⁻¹v each derivative is ∂v_rxᵀ x_tx + x_rxᵀ ∂v_tx − x_rxᵀ ∂Z x_tx. A change of place enters
Z through the derivative of the dipoles' field, and a change of size or load through that of the wire's currents. Only
the table of one wire and the closed form of a spherical or reflected wave are differenced.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache
from itertools import accumulate

import numpy as np
from numpy.polynomial import chebyshev

from forward.constants import ComplexArray, RealArray
from forward.scene.links import distinct_links
from forward.scene.mutual import Motion, mutual_impedances
from forward.scene.system import System
from forward.scene.waves import Antenna, excitation
from forward.scene.wires import Currents, WireGroup, characteristic_currents
from forward.wire.mesh import dipole_heights

PLACES = ("x", "y", "z")
PROPERTIES = ("half_length", "radius", "load")

_STEP = 1e-6
# With more views than this, it pays to move the frequency axis to the front and use BLAS.
_MOST_VIEWS_IN_PLACE = 3


class Adjoint:
    """One solved scene (a batch of one), ready to be differentiated."""

    def __init__(self, system: System, transmitter: Antenna, receiver: Antenna | None = None) -> None:
        self.system, self.antennas = system, [transmitter] if receiver is None else [transmitter, receiver]
        volts = [system.excitation(antenna) for antenna in self.antennas]
        solved, views = system.solve(np.concatenate(volts, axis=2))[0], volts[0].shape[2]
        self.solved = [solved[:, side * views : (side + 1) * views] for side in range(len(volts))]
        self.echo = system.radiation * (volts[-1][0] * self.solved[0]).sum(axis=0)
        self._volts = volts
        self._edges = [0, *accumulate(group.unknowns for group in system.groups)]

    def of_wires(self, index: int, names: Collection[str]) -> dict[str, ComplexArray]:
        """Derivatives (wire, view, frequency) for one group's wires, per metre or ohm, by `PLACES` and `PROPERTIES`."""
        system, group, currents = self.system, self.system.groups[index], self.system.currents[index]
        found = {}
        for axis, name in enumerate(PLACES):
            if name in names:
                volts = [self._moved(index, side, axis) for side in range(len(self.antennas))]
                motion: Motion = (axis == 0, axis == 1, axis == 2, 0)
                found[name] = self._by_wire(index, volts, self._coupled(index, currents, motion))
        if properties := [name for name in PROPERTIES if name in names]:
            # The derivatives by all properties are treated as extra currents, which share one pass over the links.
            change, size = _current_rates(group, currents, properties, system.wavenumber), len(currents.parities)
            volts = [self._excite(group, change, antenna, system.ground) for antenna in self.antennas]
            own = change.impedance[0, group.variant, :, :, None] / 2
            fields = [
                coupled + (own * self._on_group(solved, index)[:, None]).sum(axis=2)
                for coupled, solved in zip(self._coupled(index, change, None), self.solved, strict=True)
            ]
            for i, name in enumerate(properties):
                some = slice(i * size, (i + 1) * size)
                found[name] = self._by_wire(index, [v[:, some] for v in volts], [field[:, some] for field in fields])
        return found

    def of_ground(self) -> ComplexArray:
        """The derivative (view, frequency) per metre of the ground plane's distance."""
        system, step = self.system, _STEP / self.system.wavenumber.max()
        assert system.ground is not None
        total = np.zeros_like(self.echo)
        for index, (group, currents) in enumerate(zip(system.groups, system.currents, strict=True)):
            volts = [
                np.subtract(*(self._excite(group, currents, antenna, system.ground + s) for s in (step, -step)))
                / (2 * step)
                for antenna in self.antennas
            ]
            total += self._by_wire(index, volts, self._coupled(index, currents, (0, 0, 0, 0.5))).sum(axis=0)
        return total

    def with_antennas(self, transmitter: Antenna, receiver: Antenna | None = None) -> ComplexArray:
        """The change of the echo (view, frequency), to first order, when the antennas move a little."""
        moved = [transmitter] if receiver is None else [transmitter, receiver]
        changes = [(self.system.excitation(one) - volts)[0] for one, volts in zip(moved, self._volts, strict=True)]
        return self.system.radiation * np.sum(changes[0] * self.solved[-1] + changes[-1] * self.solved[0], axis=0)

    def _moved(self, index: int, side: int, axis: int) -> ComplexArray:
        """The derivative of one antenna's volts, per metre, as a group moves along an axis."""
        system, group, antenna = self.system, self.system.groups[index], self.antennas[side]
        if antenna.distance is None and (axis or system.ground is None):
            return self._on_group(self._volts[side][0], index) * (1j * system.wavenumber * antenna.direction[axis, 0])
        shift = np.eye(3)[axis] * _STEP / system.wavenumber.max()
        ahead, behind = (
            self._excite(replace(group, centres=group.centres + step), system.currents[index], antenna, system.ground)
            for step in (shift, -shift)
        )
        return (ahead - behind) * (0.5 / shift[axis])

    def _excite(self, group: WireGroup, currents: Currents, antenna: Antenna, ground: RealArray | None) -> ComplexArray:
        return excitation(group, currents, antenna, self.system.wavenumber, ground)[0]

    def _on_group(self, solved: ComplexArray, index: int) -> ComplexArray:
        """One group's rows of `solved`, as (wire, function, view, frequency)."""
        own = solved[self._edges[index] : self._edges[index + 1]]
        return own.reshape(len(self.system.groups[index].variant), -1, *own.shape[1:])

    def _coupled(self, index: int, tested: Currents, motion: Motion | None) -> list[ComplexArray]:
        """For each antenna, the volts that all solved currents induce on the `tested` ones, or their rate of change."""
        system, group = self.system, self.system.groups[index]
        over_ground, wires = system.ground is not None, np.arange(len(group.variant))
        fields: list[ComplexArray] = [np.zeros(1, dtype=complex)] * len(self.solved)
        for source, other in enumerate(system.groups):
            # Within a group, the rate is antisymmetric as a wire moves and symmetric as its image does.
            lower = source == index and motion is not None and not (motion[0] and over_ground)
            links = distinct_links(group, other, over_ground, same=source == index, lower=lower, signed=bool(motion))
            currents = (tested, system.currents[source])
            distinct = mutual_impedances((group, other), currents, links, system.wavenumber, system.ground, motion)[0]
            link = links.of_pair
            if lower and motion:
                transposed = distinct.swapaxes(1, 2)
                link = link + len(distinct) * (wires[:, None] < wires)
                distinct = np.concatenate([distinct, transposed if motion[3] else -transposed])
            blocks = distinct.take(link, axis=0)
            for side, solved in enumerate(self.solved):
                fields[side] = fields[side] + _induced(blocks, self._on_group(solved, source))
        return fields

    def _by_wire(self, index: int, volts: list[ComplexArray], fields: list[ComplexArray]) -> ComplexArray:
        """Each wire's share (wire, view, frequency) of the echo's derivative, from those of its volts and fields."""
        sent, received = (self._on_group(self.solved[side], index) for side in (0, -1))
        if len(self.solved) == 1:
            return 2 * self.system.radiation * (sent * (volts[0] - fields[0])).sum(axis=1)
        reaction = received * (volts[0] - fields[0]) + sent * (volts[-1] - fields[-1])
        return self.system.radiation * reaction.sum(axis=1)


def _induced(blocks: ComplexArray, solved: ComplexArray) -> ComplexArray:
    """Blocks (wire, source, function, function, frequency) times currents (source, function, view, frequency)."""
    wires, _, functions, _, count = blocks.shape
    if solved.shape[2] <= _MOST_VIEWS_IN_PLACE:
        return (blocks[:, :, :, :, None] * solved[:, None]).sum(axis=(1, 3))
    matrices = np.ascontiguousarray(blocks.transpose(4, 0, 2, 1, 3)).reshape(count, wires * functions, -1)
    columns = np.ascontiguousarray(solved.transpose(3, 0, 1, 2)).reshape(count, matrices.shape[2], -1)
    return np.ascontiguousarray((matrices @ columns).transpose(1, 2, 0)).reshape(wires, functions, -1, count)


def _current_rates(group: WireGroup, currents: Currents, names: list[str], wavenumber: RealArray) -> Currents:
    """The derivatives of each variant's currents, with their dipoles held in place, by each property in turn."""
    values = {name: getattr(group, name).repeat(2 * len(names), axis=0) for name in PROPERTIES}
    scales = []
    for i, name in enumerate(names):
        value = getattr(group, name)[0]
        step = _STEP * (np.abs(np.where(np.isinf(value), 0, value)) + 300 * (name == "load"))
        values[name] = values[name].astype(np.result_type(value, step), copy=False)
        values[name][2 * i : 2 * i + 2] = value + step, value - step
        scales.append((0.5 / step).reshape(len(value), 1, 1, -1))
    stepped = characteristic_currents(replace(group, **values), wavenumber)
    moments, feed, impedance = (
        np.concatenate([(array[2 * i] - array[2 * i + 1]) * scale for i, scale in enumerate(scales)], axis=1)[None]
        for array in (stepped.moments, stepped.feed[:, :, :, None], stepped.impedance)
    )
    if names[0] == "half_length":
        for function, parity in enumerate(currents.parities):
            stretched = _stretching(group.resolution.pairs, parity) @ currents.moments[:, :, function].view(float)
            moments[:, :, function] += (stretched / group.half_length[:, :, None, None]).view(complex)
    return Currents(moments, feed[:, :, :, 0], impedance, currents.parities * len(names))


@lru_cache(maxsize=16)
def _stretching(pairs: int, parity: int) -> RealArray:
    """The matrix that turns moments into fixed ones with the field's derivative as the dipoles spread with length."""
    heights, identity = dipole_heights(2 * pairs), np.eye(2 * pairs)
    slopes = chebyshev.chebval(heights, chebyshev.chebder(identity)).T
    rates = (heights[:, None] * slopes @ np.linalg.inv(chebyshev.chebvander(heights, 2 * pairs - 1)))[pairs:]
    return (rates[:, pairs:] + parity * rates[:, pairs - 1 :: -1]).T
