"""MMANA-GAL's .maa files. Their blocks are found by their order, since the headings are translated."""

import cmath
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from forward.loads import Load
from invscat.errors import InputError
from invscat.io.decks.cards import located
from invscat.io.decks.deck import Deck, Place, Source
from invscat.io.decks.expressions import NUMBER, number
from invscat.io.decks.limits import MAX_CARD_CHARACTERS, MAX_CARDS, MAX_PORTS, MAX_SEGMENTS, check_limit
from invscat.io.decks.loads import circuit, trap
from invscat.io.decks.segments import chain
from invscat.io.text import numbered_lines, shown

# The letters may be their Cyrillic look-alikes.
_POSITION = re.compile(r"[wv]([0-9]{1,9})([bceсе])([-+]?[0-9]{1,9})?", re.IGNORECASE)
# In the order of MMANA's list: none, then wire and pipe of each. Iron's is divided by a permeability of 150.
_CONDUCTIVITY = (math.inf, 5.8e7, 5.8e7, 3.5e7, 3.5e7, 1e7 / 150, 1e7 / 150)
# MMANA's usual segments in the middle of a wire and at its ends, in wavelengths.
_MIDDLE_SEGMENT, _END_SEGMENT = 1 / 80, 1 / 400


class _Row(NamedTuple):
    line: int
    fields: list[str]

    @property
    def where(self) -> str:
        return f"line {self.line}"

    def numbers(self, first: int, count: int) -> list[float]:
        """The values of `count` fields from the index `first`. Fields that are left out are zero."""
        fields = self.fields[first : first + count]
        if wrong := [field for field in fields if not (NUMBER.fullmatch(field) and abs(number(field)) < 1e30)]:
            raise InputError(f"{shown(wrong[0])} is not a number")
        return [*map(number, fields), *[0.0] * (count - len(fields))]


@dataclass(frozen=True)
class _Wire:
    """A wire in sections. `cuts` are where they meet, from 0 to 1; `first` is the first one's index among all."""

    first: int
    cuts: RealArray
    length: float
    segments: float


def read_mmana(text: str) -> Deck:
    """Read an MMANA file. Each wire is tagged with its number."""
    frequency, (wires, sources, loads, _, settings), tapers = _blocks(text)
    with located((setting := settings[0] if settings else _Row(0, [])).where):
        ground, height, material, reference = setting.numbers(0, 4)
    warnings: list[str] = []
    copies: list[dict[int, _Wire]] = []
    sections, count = [], 0
    for shift in _stack(wires[0], warnings):
        drawn: dict[int, _Wire] = {}
        for order, row in enumerate(_listed(wires, "wires"), 1):
            with located(row.where):
                if len(row.fields) < 7:
                    raise InputError("a wire has two ends and a radius, in seven fields")
                start, end = np.reshape(row.numbers(0, 6), (2, 3)) + shift + [0, 0, height * bool(ground)]
                radius, segments = row.numbers(6, 2)
                if not radius:  # An insulator.
                    continue
                cuts, radii = _sections(radius, length := math.dist(start, end), tapers)
                drawn[order] = _Wire(count, cuts, length, segments)
                check_limit(count := count + len(radii), MAX_SEGMENTS, "sections of wire")
            tag = order + len(copies) * (len(wires) - 1)
            sections.append(chain(start + np.outer(cuts, end - start), radii, tag, row.line))
        if not sections:
            raise InputError("it has no wires")
        copies.append(drawn)
    deck = Deck("MMANA", np.concatenate(sections), (frequency,), warnings, is_meshed=False)
    deck.ground = "none" if not ground else "perfect" if ground == 1 else "real"
    deck.reference_ohm = reference if reference > 0 else 50.0
    if material in range(len(_CONDUCTIVITY)):
        deck.conductivity[:] = _CONDUCTIVITY[int(material)]
    if material not in range(5):
        taken = "iron of 10 MS/m and a permeability of 150" if material in (5, 6) else "lossless"
        warnings.append(f"the file does not hold its material's constants, so the wires were taken as {taken}")
    _attach(deck, copies, sources, loads)
    return deck


def _blocks(text: str) -> tuple[float, list[list[_Row]], dict[float, _Row]]:
    """The frequency; the blocks of wires, sources, loads, segmentation and ground; and the tapers by their radius."""
    blocks: list[list[_Row]] = []
    tapers: list[_Row] = []
    current: list[_Row] = []
    frequency = None
    for line, raw in numbered_lines(text):
        if not (raw := raw.strip(" \t,")):
            continue
        with located(f"line {line}"):
            check_limit(line, MAX_CARDS, "lines")
            if blocks and raw.startswith("#"):
                break
            check_limit(len(raw), MAX_CARD_CHARACTERS, "characters in one line")
        if raw.startswith("$") and blocks:
            current = tapers
        elif raw.startswith("*") and frequency is not None and (blocks or raw.strip("*")):
            blocks.append(current := [])
        elif blocks:
            current.append(_Row(line, re.split(r"[\s,;]+", raw)))
        elif NUMBER.fullmatch(raw := raw.replace(",", ".")):
            frequency = number(raw)
    if frequency is None or not 1e-6 <= frequency <= 1e9 or not (blocks and blocks[0]):
        raise InputError("an MMANA file starts with a title, a *, the frequency in MHz and the wires")
    by_radius = {}
    for row in tapers[1:]:
        with located(row.where):
            by_radius[row.numbers(0, 1)[0]] = row
    return 1e6 * frequency, [*blocks, [], [], [], []][:5], by_radius


def _listed(block: list[_Row], what: str) -> list[_Row]:
    """The rows after the one that counts them."""
    if block:
        with located(block[0].where):
            if (stated := block[0].numbers(0, 1)[0]) != len(block) - 1:
                raise InputError(f"it announces {stated:g} {what}, but {len(block) - 1} follow")
    return block[1:]


def _stack(row: _Row, warnings: list[str]) -> list[RealArray]:
    """Where each copy of the antenna stands."""
    with located(row.where):
        wires, across, up, across_m, up_m = row.numbers(0, 5)
        across, up = max(int(across), 1), max(int(up), 1)
        check_limit(across * up * max(wires, 1), MAX_SEGMENTS, "stacked wires")
    if across * up > 1:
        warnings.append(f"the stack on line {row.line} was taken as {across} along y by {up} along z, about its centre")
    places = product(np.arange(across) - (across - 1) / 2, np.arange(up) - (up - 1) / 2)
    return [np.array([0, y * across_m, z * up_m]) for y, z in places]


def _sections(radius: float, length: float, tapers: dict[float, _Row]) -> tuple[RealArray, RealArray]:
    """A wire's cuts and radii. A negative radius names a set of tubes, which step from its centre or its start."""
    if radius > 0:
        return np.array([0.0, 1.0]), np.array([radius])
    if radius not in tapers:
        raise InputError(f"the radius {radius:g} names a tapered wire that the file does not describe")
    kind, *values = tapers[radius].numbers(1, len(tapers[radius].fields) - 1) or [0.0]
    tubes = np.array([tube for tube in zip(values[::2], values[1::2], strict=False) if min(tube) > 0])
    if not (tubes.size and length):
        raise InputError(f"the tapered wire of line {tapers[radius].line} needs a length and a radius for each tube")
    reach = np.cumsum(tubes[:, 0])[:-1] / length
    if kind % 2:
        reach = reach[reach < 1 - 1e-9]
        return np.r_[0, reach, 1], tubes[: len(reach) + 1, 1]
    reach -= tubes[0, 0] / 2 / length
    reach = reach[reach < 0.5 - 1e-9]
    return np.r_[0, 0.5 - reach[::-1], 0.5 + reach, 1], tubes[np.abs(np.arange(-len(reach), len(reach) + 1)), 1]


def _attach(deck: Deck, copies: list[dict[int, _Wire]], sources: list[_Row], loads: list[_Row]) -> None:
    check_limit(len(copies) * (len(sources) + len(loads) - 2), MAX_PORTS, "sources and loads")
    for row in _listed(sources, "sources"):
        with located(row.where):
            degrees, volts = row.numbers(1, 2)
            for place in _places(deck, copies, row):
                deck.sources[place] = Source(cmath.rect(volts or 1, math.radians(degrees)))
    if _listed(loads, "loads") and loads[0].fields[1:2] == ["0"]:
        deck.warnings.append(f"the loads were left out, since line {loads[0].line} switches them off")
        return
    for row in loads[1:]:
        with located(row.where):
            load = _load(row, deck.frequency_hz[0])
            for place in _places(deck, copies, row):
                deck.loads.setdefault(place, []).append(load)


def _load(row: _Row, frequency_hz: float) -> Load:
    kind, first, second, q = row.numbers(1, 4)
    if kind == 1:
        return complex(first, second)
    if kind:
        raise InputError("a load in Laplace form is not read; give it as L and C, or as R and jX")
    henries, farads, omega = first * 1e-6, second * 1e-12, 2 * math.pi * frequency_hz
    if henries and farads:
        return trap(q, henries, farads, frequency_hz) if q else circuit(True, 0, henries, farads)
    reactance = 1 / (omega * farads) if omega * farads else omega * henries
    return circuit(False, reactance / q if q else 0, henries, farads)


def _places(deck: Deck, copies: list[dict[int, _Wire]], row: _Row) -> Iterator[Place]:
    """The place that a row names on each copy: w1c, w2b or w3e1 is a wire, its centre, start or end, and an offset."""
    if not (match := _POSITION.fullmatch(row.fields[0])):
        raise InputError(f"{shown(row.fields[0])} is not a position such as w1c, w2b or w3e")
    anchor, offset = {"b": 0.0, "c": 0.5, "с": 0.5}.get(match[2].lower(), 1.0), int(match[3] or 0)
    wavelength = SPEED_OF_LIGHT / deck.frequency_hz[0]
    for wires in copies:
        if (wire := wires.get(int(match[1]))) is None or not wire.length:
            raise InputError(f"there is no wire {int(match[1])} to put it on")
        step = wavelength * (_MIDDLE_SEGMENT if anchor == 0.5 else _END_SEGMENT) / wire.length
        if wire.segments >= 1:
            step = 1 / (wire.segments + wire.segments % 2)
        elif offset:
            deck.warnings.append(f"the position on line {row.line} depends on MMANA's mesh, and is only approximate")
        share = min(max(anchor + step * (-offset if anchor == 1 else offset), 0.0), 1.0)
        section = min(int(np.searchsorted(wire.cuts, share, "right")), len(wire.cuts) - 1) - 1
        low, high = wire.cuts[section : section + 2].tolist()
        span = max(high - low, 1e-12)
        yield Place(wire.first + section, (share - low) / span, min(step / span, 1 / 3))
