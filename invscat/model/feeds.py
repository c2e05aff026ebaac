"""What is connected to the elements' feed gaps. The parts fill it in, in turn, when a target is described."""

from collections.abc import Sequence

import numpy as np

from forward.constants import ComplexArray
from forward.loads import Load, simplest_load
from forward.target import Connection, Port, Shunt
from invscat.model.arrangement import Arrangement
from invscat.model.problem import member


class Feeds:
    """The loads, ports and network of one fit, from its arrangement in each channel. Elements count from 0.

    Attributes:
        names: Each element's name, which is also that of its gap.
        usual_ohm: The arrangement's `load` at each `frequency_hz`, and `own_ohm` (element, frequency) each element's.
        series_ohm: What stays in each gap, in series with its port or network. At first it is all of `own_ohm`.
        ports: The ports, by the name of their terminals.
    """

    def __init__(self, arrangements: Sequence[Arrangement], names: Sequence[str]) -> None:
        self.arrangement, self.names = arrangements[0], names
        self.point = member(self.arrangement.values, 0)
        grids = [one.channel.grid.frequency_hz for one in arrangements]
        self.frequency_hz, kept = np.unique(np.concatenate(grids), return_index=True)

        def joined(loads: Sequence[ComplexArray]) -> ComplexArray:
            each = [np.broadcast_to(load[0], grid.shape) for load, grid in zip(loads, grids, strict=True)]
            return np.concatenate(each).astype(complex)[kept]

        self.usual_ohm = joined([one.load for one in arrangements])
        self.own_ohm = np.tile(self.usual_ohm, (len(names), 1))
        for element in self.arrangement.other_loads:
            self.own_ohm[element] = joined([one.other_loads[element] for one in arrangements])
        self.series_ohm = self.own_ohm.copy()
        self.ports: dict[str, Port] = {}
        self.network: list[Connection] = []
        self._loads: dict[bytes, Load] = {}

    def load(self, ohms: ComplexArray) -> Load:
        """The simplest `Load` (number, circuit or table) with these ohms. Equal impedances share one object."""
        if (key := ohms.tobytes()) not in self._loads:
            self._loads[key] = simplest_load(self.frequency_hz, ohms)
        return self._loads[key]

    def add_port_on_each(self, termination: Load | None = None) -> None:
        """Add an equal-current port to each element, closed by `termination` or else by the element's own load."""
        for name, ohms in zip(self.names, self.own_ohm, strict=True):
            closed_by = self.load(ohms) if termination is None else termination
            self.ports[name] = Port(name, drive="current", termination=closed_by)
        self.series_ohm[:] = 0

    def add_capacitance(self, farads: Sequence[float]) -> None:
        """Add a capacitor across each gap. It adds to that of the solver's own gap, and may be negative."""
        for name, own in zip(self.names, farads, strict=True):
            if own:
                self.network.append(Shunt([name], self.load(np.divide(1, 2j * np.pi * self.frequency_hz * own))))
