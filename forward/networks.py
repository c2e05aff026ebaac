"""What the wires' feeds are wired to: a cable each, cables to a junction, one line through all, or any N-port.

A network acts in series with the wires' own loads. Its `wires` are the places in the array, from 0, of those that it
joins, in the order of its ports; by default it joins all.
"""

import os
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from forward import lines
from forward.checks import require_not_negative, require_positive, warn_out_of_range
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import Wire
from forward.loads import OPEN, Load, finite_impedance, require_load
from forward.touchstone import read_network

# In nepers. A lossless network has no impedance matrix at its poles; this keeps it finite, and leaves seven digits.
_LEAST_LOSS = 1e-8
_SHORT_OHMS = 1e-9
# The largest change of an S-parameter between an N-port's neighbouring frequencies: a turn of 45° at full size.
_LARGEST_STEP = 0.77


@dataclass(frozen=True)
class CableLoad:
    """A line of `line_ohm` with a one-way `delay_s`, and the load `end` at its far end. Use it as any other load.

    `loss_db` is the one-way loss at `loss_at_hz`, and grows as the root of the frequency.
    """

    delay_s: float
    end: Load
    _: KW_ONLY
    line_ohm: float = 50.0
    loss_db: float = 0.0
    loss_at_hz: float = 1e9

    def __post_init__(self) -> None:
        require_positive(line_ohm=self.line_ohm, loss_at_hz=self.loss_at_hz)
        require_not_negative(delay_s=self.delay_s, loss_db=self.loss_db)
        require_load(self.end)

    def __call__(self, frequency_hz: ArrayLike) -> ComplexArray:
        frequency = np.asarray(frequency_hz)
        propagation = lines.propagation(frequency, self.delay_s, self.loss_db, self.loss_at_hz) + _LEAST_LOSS
        reflection = lines.reflection(self.line_ohm, finite_impedance(self.end, frequency))
        return lines.input_impedance(self.line_ohm, propagation, reflection)


@dataclass(frozen=True)
class Junction:
    """Equal lines, each as a `CableLoad`'s, from every feed to one point, where they are in parallel across `load`."""

    delay_s: float
    load: Load
    _: KW_ONLY
    line_ohm: float = 50.0
    loss_db: float = 0.0
    loss_at_hz: float = 1e9
    wires: Sequence[int] | None = None

    def __post_init__(self) -> None:
        require_positive(line_ohm=self.line_ohm, loss_at_hz=self.loss_at_hz)
        require_not_negative(delay_s=self.delay_s, loss_db=self.loss_db)
        require_load(self.load)
        object.__setattr__(self, "wires", _indices(self.wires))

    def impedances(self, frequency_hz: RealArray, joined: Sequence[Wire]) -> ComplexArray:
        """Ohms (frequency, port, port) between the feeds of the `joined` wires."""
        propagation = lines.propagation(frequency_hz, self.delay_s, self.loss_db, self.loss_at_hz) + _LEAST_LOSS
        load = finite_impedance(self.load, frequency_hz)
        alone, shared = lines.junction_impedances(len(joined), self.line_ohm, propagation, load)
        return alone[:, None, None] * np.eye(len(joined)) + shared[:, None, None]


@dataclass(frozen=True)
class Feeder:
    """One line of `line_ohm` that runs straight from feed to feed, with loads across the `first` and the `last`.

    A `crossed` line swaps its conductors between each two feeds, as a log-periodic's does. Waves on it travel at
    `velocity_factor` times light's speed. `loss_db_per_m` is at `loss_at_hz`, and grows as the root of the frequency.
    """

    line_ohm: float
    _: KW_ONLY
    crossed: bool = False
    first: Load = OPEN
    last: Load = OPEN
    velocity_factor: float = 1.0
    loss_db_per_m: float = 0.0
    loss_at_hz: float = 1e9
    wires: Sequence[int] | None = None

    def __post_init__(self) -> None:
        require_positive(line_ohm=self.line_ohm, velocity_factor=self.velocity_factor, loss_at_hz=self.loss_at_hz)
        require_not_negative(loss_db_per_m=self.loss_db_per_m)
        if self.velocity_factor > 1:
            raise ValueError(f"velocity_factor is a share of light's speed, so at most 1, not {self.velocity_factor!r}")
        require_load(self.first)
        require_load(self.last)
        object.__setattr__(self, "wires", _indices(self.wires))

    def impedances(self, frequency_hz: RealArray, joined: Sequence[Wire]) -> ComplexArray:
        """Ohms (frequency, port, port) between the feeds of the `joined` wires."""
        lengths = np.linalg.norm(np.diff([(wire.x, wire.y, wire.z) for wire in joined], axis=0), axis=1)
        delays, losses = lengths / (self.velocity_factor * SPEED_OF_LIGHT), lengths * self.loss_db_per_m
        propagation = lines.propagation(frequency_hz[:, None], delays, losses, self.loss_at_hz) + _LEAST_LOSS
        ends = (1 / (finite_impedance(end, frequency_hz) + _SHORT_OHMS) for end in (self.first, self.last))
        return lines.feeder_impedances(self.line_ohm, propagation, self.crossed, *ends)


class NPort:
    """Any linear network, reciprocal or not, from a scikit-rf Network or the path of a Touchstone file.

    Each port has one wire, whose upper arm is the positive terminal. The S-parameters are interpolated by a cubic
    spline, and never extrapolated.
    """

    def __init__(self, source: Any, *, wires: Sequence[int] | None = None) -> None:
        network, self.wires = _network_of(source), _indices(wires)
        self.frequency_hz = np.array(network.f, dtype=float)
        if not (self.frequency_hz.size and (np.diff(self.frequency_hz) > 0).all()):
            raise ValueError("an N-port needs one or more frequencies, in rising order")
        if not (np.isfinite(network.s).all() and np.isfinite(network.z0).all() and (network.z0.real > 0).all()):
            raise ValueError(
                "an N-port needs finite S-parameters, and reference impedances with a resistance above zero"
            )
        if network.z0.imag.any() or (network.z0 != network.z0[0]).any():
            network = network.copy()
            network.renormalize(50)
        self.scattering, self.reference_ohm = np.array(network.s, dtype=complex), np.array(network.z0[0].real)

    def __repr__(self) -> str:
        low, high = self.frequency_hz[[0, -1]]
        return f"<NPort: {len(self.reference_ohm)} ports from {low:g} to {high:g} Hz>"

    def impedances(self, frequency_hz: RealArray, joined: Sequence[Wire]) -> ComplexArray:
        """Ohms (frequency, port, port) between the feeds of the `joined` wires."""
        scattering, identity = self._interpolated(frequency_hz) * (1 - _LEAST_LOSS), np.eye(len(joined))
        root = np.sqrt(self.reference_ohm)
        return np.outer(root, root) * np.linalg.solve(identity - scattering, identity + scattering)

    def _interpolated(self, frequency_hz: RealArray) -> ComplexArray:
        from scipy.interpolate import CubicSpline

        known = self.frequency_hz
        if frequency_hz.min() < known[0] * (1 - 1e-9) or frequency_hz.max() > known[-1] * (1 + 1e-9):
            raise ValueError(
                f"the N-port is given from {known[0]:g} to {known[-1]:g} Hz, "
                f"but is needed from {frequency_hz.min():g} to {frequency_hz.max():g} Hz"
            )
        if len(known) == 1:
            return np.repeat(self.scattering, len(frequency_hz), axis=0)
        above = np.searchsorted(known, frequency_hz).clip(1, len(known) - 1)
        is_between = np.abs(known[[above - 1, above]] / frequency_hz - 1).min(axis=0) > 1e-9
        steps = np.abs(self.scattering[above] - self.scattering[above - 1])[is_between]
        if steps.max(initial=0) > _LARGEST_STEP:
            warn_out_of_range("the N-port changes too much between its frequencies to be interpolated; give it more")
        return np.asarray(CubicSpline(known, self.scattering)(frequency_hz))


Network = Junction | Feeder | NPort


def joined_wires(network: Network, count: int) -> list[int]:
    """The wire at each port of a network, among `count` wires."""
    if not isinstance(network, Network):
        raise ValueError(
            f"a scene's network is a Junction, a Feeder or an NPort, not {type(network).__name__}; "
            "a CableLoad is a wire's load, and a scikit-rf Network or a file goes in NPort(...)"
        )
    joined = list(range(count) if network.wires is None else network.wires)
    if max(joined) >= count:
        raise ValueError(f"the network joins wire {max(joined)}, but the scene's are numbered from 0 to {count - 1}")
    if isinstance(network, NPort) and len(network.reference_ohm) != len(joined):
        raise ValueError(
            f"the N-port has {len(network.reference_ohm)} ports for {len(joined)} wires; "
            "name one wire for each port with wires=[...], and terminate any other port first"
        )
    return joined


def _network_of(source: Any) -> Any:
    import skrf

    if isinstance(source, skrf.Network):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"an N-port is a scikit-rf Network or a Touchstone file's path, not {type(source).__name__}")
    return read_network(Path(source))


def _indices(wires: Iterable[int] | None) -> tuple[int, ...] | None:
    if wires is None:
        return None
    indices = tuple(wires) if isinstance(wires, Iterable) else ()
    if not all(isinstance(one, Integral) and one >= 0 for one in indices) or not 0 < len(set(indices)) == len(indices):
        raise ValueError(f"wires must list one or more different wires by their places from 0, not {wires!r}")
    return indices
