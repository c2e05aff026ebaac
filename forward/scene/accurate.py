"""The echo of a scene-solver system, from whichever solver is accurate for it.

A fit uses the tabulated currents for any trial wires. A simulation must not use them outside their range.
"""

from dataclasses import dataclass

import numpy as np

from forward.checks import warn_out_of_range
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.echoes import upright_echo
from forward.geometry import Wire, WireArray
from forward.networks import NPort
from forward.parallel import Scene, as_row
from forward.scene.system import System
from forward.scene.waves import Antenna
from forward.views import Views


@dataclass(frozen=True, eq=False)
class _Sampled:
    """Values (frequency, ...) that are looked up by frequency. `frequency_hz` must be ascending."""

    frequency_hz: RealArray
    values: ComplexArray

    def __call__(self, frequency_hz: RealArray) -> ComplexArray:
        return self.values[np.searchsorted(self.frequency_hz, frequency_hz)]


class _SampledNetwork(NPort):
    """An impedance matrix between the first few wires' feeds, known at the system's frequencies."""

    def __init__(self, ohms: _Sampled) -> None:
        ports = ohms.values.shape[1]
        self._ohms, self.frequency_hz = ohms, ohms.frequency_hz
        self.wires, self.reference_ohm = tuple(range(ports)), np.ones(ports)

    def impedances(self, frequency_hz: RealArray, joined: object) -> ComplexArray:
        """Ohms (frequency, port, port)."""
        return self._ohms(frequency_hz)


def accurate_echo(system: System, *antennas: Antenna) -> ComplexArray:
    """`system.echo` for a batch of one, computed accurately whatever the resolutions of its groups."""
    distances = np.concatenate([np.ravel(np.inf if one.distance is None else one.distance) for one in antennas])
    if (distances != distances[0]).any():
        # The other solvers take one distance for all antennas.
        if min(group.resolution.clearance for group in system.groups) < 0.5:
            warn_out_of_range("wires this close, seen from unequal distances, can have errors of tens of per cent")
        return system.echo(*antennas)
    frequency = system.wavenumber * SPEED_OF_LIGHT / (2 * np.pi)
    shape = max(one.direction.shape[2] for one in antennas), len(frequency)
    angles = []
    for antenna in antennas:
        x, y, z = np.broadcast_to(antenna.direction[:, 0], (3, *shape)).reshape(3, -1)
        angles.append(np.degrees(np.column_stack([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])))
    distance = float(distances[0]) if np.isfinite(distances[0]) else None
    views = Views(shape, np.tile(frequency, shape[0]), tuple(angles), distance)
    return upright_echo(_scene(system, frequency), views).reshape(1, *shape)


def _scene(system: System, frequency_hz: RealArray) -> Scene:
    """The system's first batch member as a `Scene`."""
    wires = []
    for group in system.groups:
        loads = [_Sampled(frequency_hz, np.broadcast_to(load, frequency_hz.shape)) for load in group.load[0]]
        for centre, kind in zip(group.centres[0].tolist(), group.variant, strict=True):
            h, radius = float(group.half_length[0, kind]), float(group.radius[0, kind])
            wires.append(Wire(h, radius, loads[kind], centre[0], centre[1], centre[2], group.gap * h))
    network = None
    if (shared := system.network) is not None:
        ohms = shared.modes @ shared.impedance[0] @ shared.modes.T
        network = _SampledNetwork(_Sampled(frequency_hz, np.broadcast_to(ohms, (len(frequency_hz), *ohms.shape[1:]))))
    return Scene(as_row(WireArray(wires)), None if system.ground is None else float(system.ground[0]), network)
