"""What a NEC deck or an MMANA file says, before its segments are joined into wires and elements."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from forward.constants import RealArray
from forward.loads import Load
from invscat.errors import InputError
from invscat.io.decks.limits import LARGEST_SIZE_M, SMALLEST_SIZE_M
from invscat.io.decks.segments import Segments


class Place(NamedTuple):
    """A gap on a segment, with its centre and its width as fractions of that segment's length."""

    segment: int
    position: float = 0.5
    width: float = 1.0


class Source(NamedTuple):
    """A source, in volts or amperes as `drive` says."""

    value: complex
    drive: Literal["voltage", "current"] = "voltage"


class Line(NamedTuple):
    """A transmission line, which is crossed if `ohms` is negative. Its length is in metres."""

    places: tuple[Place, Place]
    ohms: float
    length: float
    shunt_siemens: tuple[complex, complex]


class TwoPort(NamedTuple):
    """A network with the admittances Y11, Y12 and Y22."""

    places: tuple[Place, Place]
    siemens: tuple[complex, complex, complex]


@dataclass
class Deck:
    """A file's segments, sources, loads and networks, in metres, ohms and hertz.

    Attributes:
        loads: The loads in series at each place.
        loads_per_metre: The distributed loads in series along each segment.
        conductivity: Each segment's conductivity, in S/m.
        is_meshed: Whether the segments are the author's mesh, as in NEC, or whole wires, as in MMANA.
        reference_ohm: The impedance that the SWR refers to.
        has_extended_kernel: Whether an EK card asks for NEC's kernel for thick wires.
    """

    format: str
    segments: Segments
    frequency_hz: tuple[float, ...]
    warnings: list[str]
    ground: Literal["none", "perfect", "real"] = "none"
    sources: dict[Place, Source] = field(default_factory=dict)
    network: list[Line | TwoPort] = field(default_factory=list)
    loads: dict[Place, list[Load]] = field(default_factory=dict)
    loads_per_metre: dict[int, list[Load]] = field(default_factory=dict)
    conductivity: RealArray = field(init=False)
    is_meshed: bool = True
    reference_ohm: float = 50.0
    has_extended_kernel: bool = False

    def __post_init__(self) -> None:
        self.conductivity = np.full(len(self.segments), math.inf)
        radius = self.segments["radius"]
        size = np.maximum(np.abs(self.segments["ends"]).max(axis=(1, 2)), radius)
        if not (is_sound := (radius >= SMALLEST_SIZE_M) & (size <= LARGEST_SIZE_M)).all():
            where = self.where(int(is_sound.argmin()))
            raise InputError(f"{where} has a place or a radius outside {SMALLEST_SIZE_M:g} to {LARGEST_SIZE_M:g} m")

    @property
    def terminals(self) -> set[Place]:
        """The places that a source, a line or a network lies across."""
        return {*self.sources, *(place for part in self.network for place in part.places)}

    def where(self, segment: int) -> str:
        """The card that drew a segment, for messages."""
        tag, card, line = self.segments[["tag", "card", "line"]][segment]
        return f"the wire with tag {tag}, from the {card} card on line {line}," if card else f"the wire on line {line}"
