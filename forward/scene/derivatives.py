"""Derivatives of the echo by the adjoint method, which needs no further solve.

Z is symmetric, so with x = Z⁻¹v each derivative is ∂v_rxᵀ x_tx + x_rxᵀ ∂v_tx − x_rxᵀ ∂Z x_tx. A change of place enters
Z through the derivative of the dipoles' field, and a change of size or load through that of the wire's currents. Only
the table of one wire and the closed form of the incident wave are differenced.
"""

from collections.abc import Collection
from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from forward.constants import ComplexArray, RealArray
from forward.scene.mutual import Links, Motion, distinct_links, mutual_impedances
from forward.scene.system import System
from forward.scene.waves import Antenna, excitation
from forward.scene.wires import Currents, WireGroup, characteristic_currents
from forward.wire.mesh import dipole_heights

PLACES = ("x", "y", "z")
PROPERTIES = ("half_length", "radius", "load")

_STEP = 1e-6


class Adjoint:
    """One solved scene (a batch of one), ready to be differentiated."""

    def __init__(self, system: System, transmitter: Antenna, receiver: Antenna | None = None) -> None:
        self.system, self.antennas = system, [transmitter] if receiver is None else [transmitter, receiver]
        volts = [system.excitation(antenna) for antenna in self.antennas]
        self.solved = np.split(system.solve(np.concatenate(volts, axis=2))[0], len(volts), axis=1)
        self.echo = system.radiation * np.sum(volts[-1][0] * self.solved[0], axis=0)
        self._volts = volts
        self._edges = np.cumsum([0, *(group.unknowns for group in system.groups)])

    def of_wires(self, index: int, names: Collection[str]) -> dict[str, ComplexArray]:
        """Derivatives (wire, view, frequency) for one group's wires, per metre or ohm, by `PLACES` and `PROPERTIES`."""
        system, group, currents = self.system, self.system.groups[index], self.system.currents[index]
        found = {}
        for axis, name in enumerate(PLACES):
            if name in names:
                shift = np.eye(3)[axis] * _STEP / system.wavenumber.max()
                moved = [replace(group, centres=group.centres + sign * shift) for sign in (1, -1)]
                volts = [
                    np.subtract(*(self._excite(one, currents, antenna, system.ground) for one in moved))
                    / (2 * shift[axis])
                    for antenna in self.antennas
                ]
                motion: Motion = (axis == 0, axis == 1, axis == 2, 0)
                found[name] = self._by_wire(index, volts, self._coupled(index, currents, motion))
        for name in (name for name in PROPERTIES if name in names):
            change = _current_rates(group, currents, name, system.wavenumber)
            volts = [self._excite(group, change, antenna, system.ground) for antenna in self.antennas]
            own = change.impedance[0, group.variant] / 2
            fields = [
                coupled + np.einsum("wmnf,wnvf->wmvf", own, self._on_group(solved, index))
                for coupled, solved in zip(self._coupled(index, change, None), self.solved, strict=True)
            ]
            found[name] = self._by_wire(index, volts, fields)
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

    def _excite(self, group: WireGroup, currents: Currents, antenna: Antenna, ground: RealArray | None) -> ComplexArray:
        return excitation(group, currents, antenna, self.system.wavenumber, ground)[0]

    def _on_group(self, solved: ComplexArray, index: int) -> ComplexArray:
        own = solved[self._edges[index] : self._edges[index + 1]]
        return own.reshape(len(self.system.groups[index].variant), -1, *own.shape[1:])

    def _coupled(self, index: int, tested: Currents, motion: Motion | None) -> list[ComplexArray]:
        """For each antenna, the volts that all solved currents induce on the `tested` ones, or their rate of change."""
        system, group = self.system, self.system.groups[index]
        fields: list[ComplexArray] = [np.zeros(1, dtype=complex)] * len(self.solved)
        for source, other in enumerate(system.groups):
            shape = (len(group.variant), len(other.variant))
            pairs = Links(*np.nonzero(np.ones(shape)))
            links, link_of = distinct_links(group, other, pairs, system.ground is not None, signed=motion is not None)
            currents = (tested, system.currents[source])
            parts = mutual_impedances((group, other), currents, links, system.wavenumber, system.ground, motion)[0]
            blocks = np.moveaxis(parts[:, :, :, 0] + 1j * parts[:, :, :, 1], -1, 0)[:, link_of.reshape(shape)]
            matrices = blocks.swapaxes(2, 3).reshape(len(blocks), -1, other.unknowns)
            for side, solved in enumerate(self.solved):
                own = np.moveaxis(solved[self._edges[source] : self._edges[source + 1]], -1, 0)
                induced = np.moveaxis(matrices @ own, 0, -1)
                fields[side] = fields[side] + induced.reshape(shape[0], -1, *induced.shape[1:])
        return fields

    def _by_wire(self, index: int, volts: list[ComplexArray], fields: list[ComplexArray]) -> ComplexArray:
        sent, received = (self._on_group(self.solved[side], index) for side in (0, -1))
        reaction = received * (volts[0] - fields[0]) + sent * (volts[-1] - fields[-1])
        return self.system.radiation * reaction.sum(axis=1)


def _current_rates(group: WireGroup, currents: Currents, name: str, wavenumber: RealArray) -> Currents:
    """The derivative of each variant's currents, with their dipoles held in place."""
    value = getattr(group, name)
    step = _STEP * (np.abs(np.where(np.isinf(value), 0, value)) + 300 * (name == "load"))
    above, below = (characteristic_currents(replace(group, **{name: value + s}), wavenumber) for s in (step, -step))
    step = step.reshape(*value.shape[:2], 1, 1, -1)
    moments, impedance = (above.moments - below.moments) / (2 * step), (above.impedance - below.impedance) / (2 * step)
    if name == "half_length":
        for function, parity in enumerate(currents.parities):
            stretch = _stretching(group.resolution.pairs, parity)
            moments[:, :, function] += stretch @ currents.moments[:, :, function] / value[:, :, None, None]
    return Currents(moments, (above.feed - below.feed) / (2 * step[:, :, 0]), impedance, currents.parities)


@lru_cache(maxsize=16)
def _stretching(pairs: int, parity: int) -> RealArray:
    """Takes moments to those that, in place, radiate as the rate of change when the dipoles move with the length."""
    heights, identity = dipole_heights(2 * pairs), np.eye(2 * pairs)
    slopes = chebyshev.chebval(heights, chebyshev.chebder(identity)).T
    rates = (heights[:, None] * slopes @ np.linalg.inv(chebyshev.chebvander(heights, 2 * pairs - 1)))[pairs:]
    return (rates[:, pairs:] + parity * rates[:, pairs - 1 :: -1]).T
