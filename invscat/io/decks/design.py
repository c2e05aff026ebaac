"""From what a file says to a target that `forward` can solve."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, field, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

import forward
from forward.constants import SPEED_OF_LIGHT
from forward.loads import Load
from invscat.errors import InputError
from invscat.io.decks.deck import Deck, Line, Place, TwoPort
from invscat.io.decks.elements import elements_and_screens
from invscat.io.decks.joining import TOLERANCE, Indices, groups, join, straight_runs
from invscat.io.decks.limits import SMALLEST_SIZE_M
from invscat.io.decks.loads import in_series
from invscat.io.decks.segments import lengths

FIRST_DUMMY_TAG = 9800
"""4nec2 and EZNEC give tags from here on to far wires that only carry a source or a line."""

# In wavelengths: NEC's longest sound segment, and the gap that is used in place of a longer one.
_LONGEST_SEGMENT, _NARROWED_GAP = 0.1, 0.025
_NARROWEST_GAP = 1e-5
# The width of a line's gap as a fraction of a segment. The gap's capacitance lies across the line, whose conductors are
# much closer than a segment is long.
_LINE_GAP = 1 / 3


class BuriedWireError(InputError):
    """A wire lies in or under the ground."""


@dataclass(frozen=True)
class DeckWire(forward.StraightWire):
    """A wire that remembers how many `segments` its deck gave it, or 0, for export. The solver has its own mesh."""

    _: KW_ONLY
    segments: int = 0


@dataclass(frozen=True, kw_only=True, repr=False)
class Design(forward.Target):
    """An antenna as its designer described it: a `forward.Target`, with what else the file says.

    Attributes:
        frequency_hz: The file's frequencies; the first is the design frequency.
        wire_length_m: The total length of the file's wires, including dummy ones.
        reference_ohm: The impedance that the file refers the SWR to.
        has_extended_kernel: Whether the deck has NEC's EK card, which an export keeps.
        warnings: Where the design may differ from what its author meant, or from what NEC makes of it.
        sha256: The checksum of the file that it was read from.
    """

    frequency_hz: tuple[float, ...]
    wire_length_m: float
    format: str = "NEC deck"
    reference_ohm: float = 50.0
    has_extended_kernel: bool = False
    warnings: tuple[str, ...] = ()
    sha256: str = field(default="", compare=False)

    def __repr__(self) -> str:
        elements = f"{self.count} element{'s' * (self.count != 1)}"
        return f"<Design {self.name!r}: {elements}, for {self.frequency_hz[0] / 1e6:g} MHz>"


def design_of(deck: Deck, name: str, has_ground: bool, termination: Load) -> Design:
    """Build the design, with a perfect ground at z = 0 if `has_ground`. Each source is a port with `termination`."""
    warnings, wavelength = list(deck.warnings), SPEED_OF_LIGHT / deck.frequency_hz[0]
    sizes = lengths(deck.segments) if deck.is_meshed else np.minimum(lengths(deck.segments), wavelength / 10)
    points, nodes = join(deck.segments["ends"], sizes)
    kept = _distinct(deck, nodes, warnings)
    bodies = groups(len(points), nodes[kept, 0], nodes[kept, 1])[nodes[:, 0]]
    kept &= ~_dummies(deck, bodies, kept, wavelength)
    if has_ground:
        _stand_on_ground(deck, points, nodes, kept, sizes)
        if deck.ground == "real":
            warnings.append(
                'the real ground was taken as perfect; --ground none (ground="none") gives the antenna alone'
            )
    names = _terminal_names(deck)
    wires: dict[int, list[forward.StraightWire]] = defaultdict(list)
    for first, wire in _wires(deck, points, nodes, np.flatnonzero(kept), _gaps(deck, names, warnings)):
        wires[bodies[first]].append(wire)
    elements, screens = elements_and_screens(list(wires.values()), wavelength)
    if any(_inverts(part, deck) for part in deck.network):
        warnings.append(
            "a source feeds the antenna through a network that turns its voltage into a current, so its impedance "
            "and termination are not the antenna's own; for those, put an EX 6 card on the antenna"
        )
    return Design(
        elements,
        [
            forward.Port(names[at], value, drive=drive, termination=termination)
            for at, (value, drive) in deck.sources.items()
        ],
        [_connection(part, names) for part in deck.network],
        surroundings=screens,
        ground=forward.GroundPlane() if has_ground else None,
        name=name,
        frequency_hz=deck.frequency_hz,
        wire_length_m=float(lengths(deck.segments).sum()),
        format=deck.format,
        reference_ohm=deck.reference_ohm,
        has_extended_kernel=deck.has_extended_kernel,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _distinct(deck: Deck, nodes: Indices, warnings: list[str]) -> NDArray[np.bool_]:
    """Whether to keep each segment: not one without length, nor a bare one that lies on another."""
    is_used = np.zeros(len(nodes), bool)
    is_used[[place.segment for place in (*deck.terminals, *deck.loads)]] = True
    is_empty = (nodes[:, 0] == nodes[:, 1]) | (lengths(deck.segments) < SMALLEST_SIZE_M)
    if (wrong := is_empty & (is_used | is_empty.all())).any():
        raise InputError(f"{deck.where(int(wrong.argmax()))} has no length")
    order, kept = np.argsort(~is_used, kind="stable"), is_used.copy()
    kept[order[np.unique(np.sort(nodes[order], axis=1), axis=0, return_index=True)[1]]] = True
    for dropped, reason in ((is_empty, "has no length"), (~kept & ~is_empty, "lies on another")):
        if dropped.any():
            warnings.append(f"{deck.where(int(dropped.argmax()))} was left out where it {reason}")
    return kept & ~is_empty


def _dummies(deck: Deck, bodies: Indices, kept: NDArray[np.bool_], wavelength: float) -> NDArray[np.bool_]:
    """Which segments are of dummy wires, there only for NEC's lines to end on: tiny, far off, or tagged as such."""
    sizes = np.bincount(bodies, lengths(deck.segments) * kept)
    main = deck.segments["ends"][bodies == sizes.argmax()].reshape(-1, 3)
    found = np.zeros(len(sizes), bool)
    for segment in {place.segment for part in deck.network for place in part.places}:
        size, own = sizes[bodies[segment]], deck.segments[segment]
        is_tiny = size < min(wavelength / 100, sizes.max() / 20)
        is_far = np.linalg.norm(own["ends"][0] - main[0]) > 20 * max(sizes.max(), wavelength / 2)
        is_marked = (is_far or own["tag"] >= FIRST_DUMMY_TAG) and size < min(wavelength / 5, sizes.max())
        found[bodies[segment]] |= is_tiny or is_marked
    return np.asarray(found[bodies])


def _stand_on_ground(deck: Deck, points: NDArray, nodes: Indices, kept: NDArray[np.bool_], sizes: NDArray) -> None:
    """Put the points that NEC would join to the ground exactly on it."""
    points[nodes[np.abs(points[nodes, 2]) <= TOLERANCE * sizes[:, None]], 2] = 0
    heights = points[nodes, 2]
    if (buried := kept & ((heights.min(axis=1) < 0) | (heights.max(axis=1) == 0))).any():
        raise BuriedWireError(
            f"{deck.where(int(buried.argmax()))} lies in or under the ground, and buried wires are not modelled; "
            'raise it, or take the antenna alone with --ground none (ground="none")'
        )


def _terminal_names(deck: Deck) -> dict[Place, str]:
    """A name for each pair of terminals: "2:8" is segment 8 of tag 2, and in MMANA "2:50%" is the middle of wire 2."""
    tags, names = deck.segments["tag"], {}
    for place in sorted(deck.terminals):
        own = np.flatnonzero(tags == tags[place.segment])
        number = int(np.searchsorted(own, place.segment))
        sizes = np.ones(0) if deck.is_meshed else lengths(deck.segments[own])
        along = (
            f"{number + 1}"
            if deck.is_meshed
            else f"{100 * (sizes[:number].sum() + place.position * sizes[number]) / sizes.sum():.6g}%"
        )
        names[place] = f"{tags[place.segment]}:{along}"
    return names


def _gaps(deck: Deck, names: dict[Place, str], warnings: list[str]) -> dict[int, list[forward.Gap]]:
    """The gaps of each segment that has any, with positions and widths as fractions of that segment."""
    sizes = lengths(deck.segments) * deck.frequency_hz[0] / SPEED_OF_LIGHT
    line_ends, gaps = {place for part in deck.network for place in part.places}, defaultdict(list)
    for place in sorted({*names, *deck.loads}):
        width = place.width * (_LINE_GAP if place in line_ends and place not in deck.loads else 1)
        if width * sizes[place.segment] > _LONGEST_SEGMENT:
            width = _NARROWED_GAP / sizes[place.segment]
            warnings.append("a source or load on a segment longer than λ/10 was given a gap of λ/40 at its middle")
        load = in_series(deck.loads.get(place, []))
        position = min(max(place.position, 0.0), 1.0)
        gaps[place.segment].append(forward.Gap(names.get(place, ""), position, max(width, _NARROWEST_GAP), load))
    return gaps


def _wires(
    deck: Deck, points: NDArray, nodes: Indices, kept: Indices, gaps: dict[int, list[forward.Gap]]
) -> Iterator[tuple[int, DeckWire]]:
    """Each straight wire, with the number of its first segment."""
    table, indices = deck.segments[kept], kept.tolist()
    kinds = [
        (tag, radius, conductivity, deck.loads_per_metre.get(index, []))
        for index, (tag, radius), conductivity in zip(
            indices, table[["tag", "radius"]].tolist(), deck.conductivity[kept].tolist(), strict=True
        )
    ]
    is_like_next = np.array([one == other for one, other in pairwise(kinds)], dtype=bool) & deck.is_meshed
    for run in straight_runs(table["ends"], nodes[kept], is_like_next):
        own, (tag, radius, conductivity, per_metre) = indices[run.start : run.stop], kinds[run.start]
        along = [
            replace(gap, position=(number + gap.position) / len(own), width=max(gap.width / len(own), _NARROWEST_GAP))
            for number, index in enumerate(own)
            for gap in gaps.get(index, ())
        ]
        wire = DeckWire(
            points[nodes[own[0], 0]],
            points[nodes[own[-1], 1]],
            radius,
            along,
            tag=tag,
            conductivity=conductivity,
            load_per_metre=in_series(per_metre),
            segments=len(own) * deck.is_meshed,
        )
        yield own[0], wire


def _connection(part: Line | TwoPort, names: dict[Place, str]) -> forward.TransmissionLine | forward.AdmittanceNetwork:
    terminals = names[part.places[0]], names[part.places[1]]
    if isinstance(part, Line):
        return forward.TransmissionLine(
            terminals, abs(part.ohms), part.length, crossed=part.ohms < 0, shunt_siemens=part.shunt_siemens
        )
    first, mutual, second = part.siemens
    return forward.AdmittanceNetwork(terminals, [[first, mutual], [mutual, second]])


def _inverts(part: Line | TwoPort, deck: Deck) -> bool:
    """Whether this is how EZNEC and 4nec2 hand a current source to NEC-2."""
    is_inverter = isinstance(part, TwoPort) and part.siemens in ((0, 1j, 0), (0, -1j, 0))
    return is_inverter and any(place in deck.sources for place in part.places)
