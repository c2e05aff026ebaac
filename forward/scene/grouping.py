"""Wires as the solver's groups, each with the resolution that it needs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.geometry import Wire
from forward.loads import load_impedance
from forward.scene.wires import Resolution, WireGroup, clearances

Choice = Callable[[float, float, float], Resolution]
"""A function that chooses a resolution from the arguments of `Resolution.converged`."""


@dataclass(frozen=True)
class PlacedWires:
    """Wires with their centres (wire, xyz) in metres, and each one's clearance in its own half-lengths."""

    wires: Sequence[Wire]
    centres: RealArray
    clearance: RealArray

    @classmethod
    def of(cls, wires: Sequence[Wire], ground: float | None = None) -> "PlacedWires":
        """The wires in free space, or in front of a ground plane at x = -`ground` metres."""
        centres = np.array([(wire.x, wire.y, wire.z) for wire in wires], dtype=float)
        return cls(wires, centres, clearances(centres, np.array([wire.half_length for wire in wires]), ground))

    def grouped(
        self, frequency_hz: RealArray, slope: float, choose: Choice = Resolution.converged
    ) -> tuple[list[WireGroup], list[int]]:
        """Groups of wires that need the same resolution, and the wires' numbers in their order.

        `slope` is the greatest sine of the elevation from which a field reaches a wire.
        """
        shortest = min(wire.half_length for wire in self.wires)
        members: dict[tuple[float, int], list[int]] = {}
        for index, wire in enumerate(self.wires):
            members.setdefault((gap_ratio(wire), int(math.log2(wire.half_length / shortest))), []).append(index)
        groups = [self._group(indices, frequency_hz, slope, choose) for indices in members.values()]
        return groups, [index for indices in members.values() for index in indices]

    def _group(self, indices: list[int], frequency_hz: RealArray, slope: float, choose: Choice) -> WireGroup:
        own = [self.wires[index] for index in indices]
        kinds = {_kind(wire): wire for wire in own}
        numbers = {kind: number for number, kind in enumerate(kinds)}
        x = 2 * np.pi * frequency_hz.max() / SPEED_OF_LIGHT * max(wire.half_length for wire in own)
        return WireGroup(
            self.centres[None, indices],
            np.array([[wire.half_length for wire in kinds.values()]], dtype=float),
            np.array([[wire.radius for wire in kinds.values()]], dtype=float),
            np.array([[load_impedance(wire.load, frequency_hz) for wire in kinds.values()]]),
            np.array([numbers[_kind(wire)] for wire in own]),
            choose(x, self.clearance[indices].min(), x * slope),
            gap_ratio(own[0]),
        )


def gap_ratio(wire: Wire) -> float:
    """The gap's width in half-lengths, rounded so that gaps in proportion to their wires share one table."""
    return round(wire.gap_ratio, 12)


def _kind(wire: Wire) -> tuple[float, float, object]:
    """A hashable key that wires of the same size and load share."""
    return wire.half_length, wire.radius, (id(wire.load),) if callable(wire.load) else wire.load
