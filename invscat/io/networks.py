"""Network parameters: their forms, their conversion to S, and the names of their traces."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward import touchstone
from forward.constants import ComplexArray, RealArray
from invscat.errors import InputError
from invscat.io.text import shown

_CHOICES = {"unit": ("ghz", "hz", "khz", "mhz", "thz"), "parameter": tuple("syzgh"), "form": ("ma", "db", "ri")}
"""The first of each is the standard's default."""
_MODE = re.compile(r"([dc])(\d{1,3}),(\d{1,3})|s(\d{1,3})")


@dataclass(frozen=True)
class OptionLine:
    """Touchstone's "# GHz S MA R 50". `assumed` lists the defaults that were taken."""

    unit: str
    parameter: str
    form: str
    ohms: tuple[float, ...]
    assumed: tuple[str, ...]

    @classmethod
    def of(cls, line: str) -> "OptionLine":
        """Parse an option line, whose words may come in any order."""
        words = re.sub(r"[#()]", " ", line.lower()).split()
        unit, parameter, form = (next((w for w in words if w in known), known[0]) for known in _CHOICES.values())
        stated = re.search(r"\br((?: \d+[.,]?\d*(?:e[-+]?\d+)?\b)+)", " ".join(words))
        ohms = tuple(map(float, stated[1].replace(",", ".").split())) if stated else (50.0,)
        return cls(unit, parameter, form, ohms, tuple(w.upper() for w in (unit, parameter, form) if w not in words))

    @property
    def notes(self) -> list[str]:
        """Notes on what was assumed in reading it."""
        return [f"the option line leaves out {', '.join(self.assumed)}, Touchstone's default"] * bool(self.assumed)


@dataclass(frozen=True)
class PortMode:
    """A row of a mixed-mode matrix: its `letter` d, c or s, its logical port, and its physical ports from 0."""

    letter: str
    number: int
    ports: tuple[int, ...]

    def ohms(self, references: RealArray) -> float:
        """The mode's reference resistance, given those of the physical ports."""
        return float(references[self.ports[0]]) * {"d": 2.0, "c": 0.5, "s": 1.0}[self.letter]


def port_modes(order: str, ports: int) -> list[PortMode]:
    """From a list such as "D1,2 C1,2 S3". Logical ports are numbered in the order of their lowest physical port."""
    found = [_MODE.fullmatch(word) for word in re.sub(r"\s*,\s*", ",", order.lower()).split()]
    modes = [(one[1] or "s", tuple(int(port) - 1 for port in one.groups()[1:] if port)) for one in found if one]
    pairs = [sorted(sorted(own) for letter, own in modes if letter == kind) for kind in "dc"]
    used = sorted(port for letter, own in modes if letter != "c" for port in own)
    if len(found) != ports or len(modes) != ports or pairs[0] != pairs[1] or used != list(range(ports)):
        raise InputError(
            f"[Mixed-Mode Order] is {shown(order)}, but must name each of the {ports} ports once, "
            "alone (S3) or in a pair with both its modes (D1,2 C1,2)"
        )
    lowest = sorted({min(own) for _, own in modes})
    return [PortMode(letter, lowest.index(min(own)) + 1, own) for letter, own in modes]


def from_pairs(first: NDArray[Any], second: NDArray[Any], form: str) -> ComplexArray:
    """Complex numbers from pairs in the form ri, ma or db, with angles in degrees."""
    if form == "ri":
        return first + 1j * second
    return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def scattering_from(matrices: ComplexArray, parameter: str, ohms: RealArray | None) -> ComplexArray:
    """As `forward.touchstone.scattering_from`, with its refusals as bad input."""
    try:
        return touchstone.scattering_from(matrices, parameter, ohms)
    except ValueError as error:
        raise InputError(str(error)) from None


def parameter_columns(matrices: NDArray[Any], modes: list[PortMode] | None = None) -> dict[str, NDArray[Any]]:
    """The columns S11, S21 ..., or with `modes` Sdd11, Scd11 ..., of an array (frequencies, ports, ports)."""
    names = [(mode.letter, mode.number) for mode in modes or ()] or [("", n + 1) for n in range(matrices.shape[1])]
    comma = "," if max(number for _, number in names) > 9 else ""
    return {
        f"S{response}{stimulus}{receiver}{comma}{source}": matrices[:, row, column]
        for column, (stimulus, source) in enumerate(names)
        for row, (response, receiver) in enumerate(names)
    }
