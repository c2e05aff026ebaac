"""The loads that decks describe, as the circuits of `forward`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray
from forward.loads import Load, ParallelRLC, SeriesRLC, load_impedance
from invscat.errors import InputError


@dataclass(frozen=True)
class InSeries:
    """Several loads on one segment, whose impedances add."""

    parts: tuple[Load, ...]

    def __call__(self, frequency_hz: ArrayLike) -> ComplexArray:
        frequency = np.asarray(frequency_hz, dtype=float)
        return np.asarray(sum(load_impedance(part, frequency) for part in self.parts))


def in_series(loads: Sequence[Load]) -> Load:
    """The loads in series, as one load."""
    return InSeries(tuple(loads)) if len(loads) > 1 else loads[0] if loads else 0.0


def circuit(is_parallel: bool, ohms: float, henries: float, farads: float) -> Load:
    """An RLC circuit in series or in parallel. As in NEC, a component whose value is zero is left out."""
    if not all(0 <= part < math.inf for part in (ohms, henries, farads)):
        raise InputError("a resistance, an inductance and a capacitance must be finite and not negative")
    if is_parallel:
        return ParallelRLC(ohms or None, henries or None, farads or None)
    return SeriesRLC(ohms, henries, farads or None)


def trap(q: float, henries: float, farads: float, frequency_hz: float) -> Load:
    """A coil of quality `q` at that frequency, across a capacitor."""
    henries *= 1 + 1 / (q * q) if q * q else math.inf
    return circuit(True, q * 2 * math.pi * frequency_hz * henries, henries, farads)


def insulation(permittivity: float, outer_radius: float, radius: float) -> Load:
    """The inductance per metre with which 4nec2 stands in for a wire's coat."""
    ratio = outer_radius / radius
    return circuit(False, 0, 2e-7 * (permittivity * ratio) ** (1 / 12) * (1 - 1 / permittivity) * math.log(ratio), 0)
