"""The loads, ports and network of a target, as equations beside those of its wires.

The unknowns are the volts that drive the wire at each gap, the volts at each pair of terminals, and the amperes into
each port of each network. Each network gives relations A·V + B·I = 0, which stay finite where its impedance or its
admittance matrix does not: on a line of no length, or of half a wavelength.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from forward import lines
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.loads import finite_impedance
from forward.target import AdmittanceNetwork, Connection, Port, Shunt, Target, TransmissionLine

MOST_CIRCUIT_UNKNOWNS = 6_000
# These keep the equations regular where terminals are left floating, or lossless lines form a loop.
_LEAK_SIEMENS, _LEAST_LOSS = 1e-15, 1e-12
_MOST_ENTRIES = 500_000


@dataclass(frozen=True)
class Circuit:
    """All that is connected to a target's gaps. With `transmitting`, sources take the place of their terminations."""

    target: Target
    transmitting: bool = False

    @cached_property
    def _gaps(self) -> list:
        return [gap for wire in self.target.wires for gap in wire.gaps]

    @cached_property
    def _terminals(self) -> dict[str, int]:
        """The index of the unknown voltage across each pair of terminals, by name."""
        names = [port.terminals for port in self.target.ports]
        names += [name for connection in self.target.network for name in connection.terminals]
        return {name: len(self._gaps) + number for number, name in enumerate(dict.fromkeys(names))}

    @property
    def port_volts(self) -> slice:
        """The unknowns that are the volts across the ports."""
        return slice(len(self._gaps), len(self._gaps) + len(self.target.ports))

    @property
    def port_amperes(self) -> slice:
        """The unknowns that are the amperes into the ports' terminations or sources; also those relations' rows."""
        first = len(self._gaps) + len(self._terminals)
        return slice(first, first + len(self.target.ports))

    @cached_property
    def size(self) -> int:
        """The number of unknowns."""
        size = self.port_amperes.stop + sum(len(connection.terminals) for connection in self.target.network)
        if size > MOST_CIRCUIT_UNKNOWNS:
            raise ValueError(f"the loads and networks need {size} unknowns; the limit is {MOST_CIRCUIT_UNKNOWNS}")
        return size

    @cached_property
    def sources(self) -> ComplexArray:
        """The right side of the equations when transmitting."""
        right = np.zeros(self.size, dtype=complex)
        right[self.port_amperes] = [port.source for port in self.target.ports]
        return right

    def equations(self, frequency_hz: RealArray) -> Iterator[tuple[ComplexArray, ComplexArray]]:
        """At each frequency, M and C such that M·unknowns + C·(amperes through the gaps) is the right side."""
        step = max(_MOST_ENTRIES // max(self.size, 1) ** 2, 1)
        for start in range(0, len(frequency_hz), step):
            yield from zip(*self._matrices(frequency_hz[start : start + step]), strict=True)

    def _matrices(self, frequency_hz: RealArray) -> tuple[ComplexArray, ComplexArray]:
        gaps, terminals = self._gaps, self._terminals
        matrix = np.zeros((len(frequency_hz), self.size, self.size), dtype=complex)
        through = np.zeros((len(frequency_hz), self.size, len(gaps)), dtype=complex)
        for row, gap in enumerate(gaps):
            matrix[:, row, row], through[:, row, row] = 1, finite_impedance(gap.load, frequency_hz)
            if gap.name in terminals:
                matrix[:, row, terminals[gap.name]], through[:, terminals[gap.name], row] = -1, 1
        nodes, row = list(terminals.values()), self.port_amperes.start
        matrix[:, nodes, nodes] = _LEAK_SIEMENS
        for part in (*self.target.ports, *self.target.network):
            nodes = [terminals[name] for name in ([part.terminals] if isinstance(part, Port) else part.terminals)]
            own = slice(row, row + len(nodes))
            of_volts, matrix[:, own, own] = self._relations(part, frequency_hz)
            for end, node in enumerate(nodes):
                matrix[:, own, node] += of_volts[..., end]
                matrix[:, node, row + end] = 1
                if isinstance(part, TransmissionLine):
                    matrix[:, node, node] += part.shunt_siemens[end]
            row = own.stop
        return matrix, through

    def _relations(self, part: Port | Connection, frequency_hz: RealArray) -> tuple[np.ndarray, np.ndarray]:
        """The matrices of A·V + B·I = 0 for one part, each (relation, port) or (frequency, relation, port)."""
        if isinstance(part, Port):
            if self.transmitting and part.source:
                return (np.eye(1), np.zeros((1, 1))) if part.drive == "voltage" else (np.zeros((1, 1)), -np.eye(1))
            return np.eye(1), -finite_impedance(part.termination, frequency_hz)[:, None, None]
        identity = np.eye(len(part.terminals))
        if isinstance(part, AdmittanceNetwork):
            return np.array(part.siemens), -identity
        if isinstance(part, TransmissionLine):
            delay, loss = part.length / (part.velocity_factor * SPEED_OF_LIGHT), part.length * part.loss_db_per_m
            passed = np.exp(-lines.propagation(frequency_hz, delay, loss, part.loss_at_hz) - _LEAST_LOSS)
            # The wave V - Z₀I that leaves at one end is the wave V + Z₀I that entered at the other.
            scattering = (-passed if part.crossed else passed)[:, None, None] * identity[::-1]
            return identity - scattering, -part.line_ohm * (identity + scattering)
        if isinstance(part, Shunt):
            return identity, -finite_impedance(part.load, frequency_hz)[:, None, None]
        return identity, -part.impedances(self.target, frequency_hz)
