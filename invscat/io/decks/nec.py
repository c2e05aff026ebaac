"""A NEC deck's frequencies, ground, sources, loads and lines."""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from forward.loads import Load
from invscat.errors import InputError
from invscat.io.decks.cards import EXECUTION, Card, located, read_cards
from invscat.io.decks.deck import Deck, Line, Place, Source, TwoPort
from invscat.io.decks.geometry import build_geometry
from invscat.io.decks.limits import MAX_FREQUENCIES, MAX_LOADED_SEGMENTS, MAX_PORTS, check_limit
from invscat.io.decks.loads import circuit, insulation, trap
from invscat.io.decks.segments import lengths

Indices = NDArray[np.intp]

_DEFAULT_HZ = 299.8e6
_USUAL_TRAP_Q = 100
_LARGEST_SOURCE = 1e20
_LEAST_CONDUCTIVITY = 1e-9
# A new group of one of these kinds replaces the last one in NEC.
_KINDS = {"LD": "LD", "IS": "LD", "TL": "TL and NT", "NT": "TL and NT", "EX": "EX", "FR": "FR", "GN": "GN"}


def read_nec_deck(text: str) -> Deck:
    """The first structure of a deck, as it stands at its first run."""
    warnings: list[str] = []
    cards = read_cards(text, warnings)
    segments, cell = build_geometry(cards, warnings)
    run = _first_run(cards, warnings)
    deck = Deck("NEC deck", segments, _frequencies(run, warnings), warnings)
    deck.has_extended_kernel = any(card.name == "EK" and card.optional(0) != -1 for card in cards)
    reader = _ControlCards(deck, cell)
    for card in run:
        with located(card.where), np.errstate(all="ignore"):
            reader.take(card)
    reader.copy_loads_to_every_cell()
    _reconcile_ground(deck, cards, run)
    return deck


def _first_run(cards: Sequence[Card], warnings: list[str]) -> list[Card]:
    """The cards up to the first request for a result. 4nec2 sorts a deck, so what is missing there may follow."""
    awaited = {card.name for card in cards} & {"EX", "FR"}
    last_request = max((card.line for card in cards if card.name in EXECUTION), default=0)
    run: list[Card] = []
    later: list[Card] = []
    closed: set[str] | None = None
    for card in cards:
        awaited.discard(card.name)
        if card.name in EXECUTION and closed is None and not awaited:
            closed = {_KINDS[one.name] for one in run}
        elif card.name in _KINDS:
            is_later = closed is not None and (_KINDS[card.name] in closed or card.line < last_request)
            (later if is_later else run).append(card)
    if changes := [card for card in later if card.name != "FR"]:
        warnings.append(f"only the deck's first run was read; the {changes[0].where} belongs to a later one")
    return run


def _frequencies(run: Sequence[Card], warnings: list[str]) -> tuple[float, ...]:
    if (card := next((card for card in run if card.name == "FR"), None)) is None:
        warnings.append(f"there is no FR card, so the frequency is NEC's default, {_DEFAULT_HZ / 1e6:g} MHz")
        return (_DEFAULT_HZ,)
    with located(card.where), np.errstate(all="ignore"):
        check_limit(card[1], MAX_FREQUENCIES, "frequencies")
        if not 1e-6 <= card[4] <= 1e9:
            raise InputError(f"the frequency is in MHz in field 5, and cannot be {card[4]:g}")
        steps = np.arange(max(card.whole(1), 1))
        step = card[5] if len(steps) > 1 else 0.0
        hertz = 1e6 * (card[4] * step**steps if card.whole(0) == 1 else card[4] + step * steps)
    return tuple(dict.fromkeys(hertz[np.isfinite(hertz) & (hertz > 0)].tolist()))


def _reconcile_ground(deck: Deck, cards: Sequence[Card], run: Sequence[Card]) -> None:
    """Settle the ground where the cards disagree. NEC needs both: GE joins wires to it, and GN puts it there."""
    end = next((card for card in cards if card.name == "GE"), Card("GE", 0))
    heights = deck.segments["ends"][..., 2] / np.maximum(lengths(deck.segments), 1e-300)[:, None]
    is_standing = abs(heights.min()) <= 1e-3
    if end.optional(0) and not any(card.name == "GN" for card in run):
        deck.ground = "perfect" if is_standing else "none"
        taken = "a perfect ground, since a wire ends on it" if is_standing else "free space, as NEC does"
        deck.warnings.append(f"the {end.where} announces a ground, but no GN card describes it; taken as {taken}")
    elif deck.ground != "none" and is_standing and end.optional(0) != 1:
        deck.warnings.append("wires that end on the ground were joined to it, though NEC does that only after GE 1")


class _ControlCards:
    """Puts each card's meaning into the deck."""

    def __init__(self, deck: Deck, cell: int) -> None:
        self.deck, self.cell, self.lengths = deck, cell, lengths(deck.segments)
        order = np.argsort(deck.segments["tag"], kind="stable")
        tags, starts = np.unique(deck.segments["tag"][order], return_index=True)
        self.by_tag: dict[int, Indices] = dict(zip(tags.tolist(), np.split(order, starts[1:]), strict=True))
        self.by_tag[0] = np.arange(len(order))
        self.loaded = 0
        self.kinds: list[str] = []

    def take(self, card: Card) -> None:
        kind = _KINDS[card.name]
        if self.kinds[-1:] != [kind]:
            if kind in self.kinds and kind not in ("FR", "GN"):
                self.deck.warnings.append(f"all {kind} cards were used, though NEC keeps only their last group")
            self.kinds = [*(other for other in self.kinds if other != kind), kind]
        if card.name == "GN":
            self.deck.ground = "none" if card.whole(0) < 0 else "perfect" if card.whole(0) == 1 else "real"
        elif card.name != "FR":
            {"EX": self._source, "LD": self._load, "TL and NT": self._connection}[kind](card)
        check_limit(len(self.deck.sources) + len(self.deck.network), MAX_PORTS, "sources, lines and networks")

    def _number(self, card: Card, field: int, count: int) -> int:
        """A segment's number from 1, which 4nec2 may give in per cent of the way along."""
        if field in card.percent:
            if not 0 <= card[field] <= 100:
                raise InputError(f"{card[field]:g}% lies beyond the wire's ends")
            return max(math.ceil(card[field] / 100 * count - 1e-9), 1)
        return card.whole(field)

    def _place(self, card: Card, field: int) -> Place:
        """The place that a tag and a segment's number name. With the tag 0, it counts through the whole structure."""
        if (own := self.by_tag.get(tag := card.whole(field))) is None:
            raise InputError(f"no wire has the tag {tag}")
        if not 1 <= (number := self._number(card, field + 1, len(own))) <= len(own):
            raise InputError(f"there is no segment {number}; {f'tag {tag}' if tag else 'the deck'} has {len(own)}")
        return Place(int(own[number - 1]))

    def _source(self, card: Card) -> None:
        if (kind := card.whole(0)) in (0, 5, 6):
            if (place := self._place(card, 1)) in self.deck.sources:
                self.deck.warnings.append(f"the {card.where} replaces an earlier source on the same segment")
            if (size := max(abs(card[4]), abs(card[5]))) > _LARGEST_SOURCE:
                raise InputError(f"a source of {size:g} is beyond the limit of {_LARGEST_SOURCE:g}")
            # NEC takes a source of nothing for one of 1 V.
            value = complex(card[4], card[5]) if size >= 1 / _LARGEST_SOURCE else 1
            self.deck.sources[place] = Source(value, "current" if kind == 6 else "voltage")
        elif kind == 4:
            self.deck.warnings.append(f"the {card.where} is a current in space, which is no part of the antenna")
        elif kind not in (1, 2, 3):
            raise InputError(f"the type of a source is from 0 to 6, not {kind}")

    def _connection(self, card: Card) -> None:
        if card.whole(1) == -1:
            self.deck.network.clear()
            return
        places, values = (self._place(card, 0), self._place(card, 2)), card.reals(4, 6)
        first, second, third = map(complex, values[::2], values[1::2])
        if card.name == "NT":
            self.deck.network.append(TwoPort(places, (first, second, third)))
            return
        if not card[4] or card[5] < 0:
            raise InputError("a line needs an impedance, and a length that is not negative")
        one, other = (self.deck.segments["ends"][place.segment].mean(axis=0) for place in places)
        self.deck.network.append(Line(places, card[4], card[5] or math.dist(one, other), (second, third)))

    def _load(self, card: Card) -> None:
        deck, kind = self.deck, card.whole(0)
        if kind == -1:
            self._count(len(deck.segments))
            deck.loads, deck.loads_per_metre, deck.conductivity[:] = {}, {}, math.inf
            return
        chosen = self._loaded_by(card)
        if card.name == "IS" or kind in (2, 3, 7):
            load_of = cache(self._distributed(card, chosen))
            for index in chosen.tolist():
                if load := load_of(float(deck.segments["radius"][index]), float(f"{self.lengths[index]:.9g}")):
                    deck.loads_per_metre.setdefault(index, []).append(load)
        elif kind == 5:
            permeability = max(card.optional(5), 1)
            if card[4] and card[4] / permeability < _LEAST_CONDUCTIVITY:
                raise InputError(f"the conductivity is in S/m, and cannot be {card[4]:g}")
            # The skin's impedance goes as the root of μ/σ, and NEC adds up the impedances on one segment.
            skin = math.sqrt(permeability / card[4]) if card[4] else 0.0
            deck.conductivity[chosen] = (deck.conductivity[chosen] ** -0.5 + skin) ** -2.0
        else:
            lumped = self._lumped(card, kind)
            for index in chosen.tolist():
                deck.loads.setdefault(Place(index), []).append(lumped)

    def _loaded_by(self, card: Card) -> Indices:
        own = self.by_tag.get(card.whole(1), np.arange(0))
        first, last = (self._number(card, field, len(own)) for field in (2, 3))
        chosen = own[first - 1 : max(last, first)] if first > 0 else own
        if not chosen.size:
            self.deck.warnings.append(f"the {card.where} was left out, since it names no segment that exists")
        self._count(len(chosen))
        return chosen

    def _count(self, segments: int) -> None:
        self.loaded += segments
        check_limit(self.loaded, MAX_LOADED_SEGMENTS, "loads, counted once for each segment,")

    def _lumped(self, card: Card, kind: int) -> Load:
        if kind in (0, 1):
            return circuit(kind == 1, *card.reals(4, 3))
        if kind == 4:
            return complex(card[4], card[5])
        if kind == 6:
            return trap(card[4] or _USUAL_TRAP_Q, card[5], card[6], self.deck.frequency_hz[0])
        raise InputError(f"the type of a load is from -1 to 7, not {kind}")

    def _distributed(self, card: Card, chosen: Indices) -> Callable[[float, float], Load]:
        """A function that gives the card's load per metre from a segment's radius and length."""
        if card.name == "LD" and card.whole(0) != 7:
            # NEC multiplies the capacitance by the segment's length, as it does the resistance and the inductance.
            return lambda _, length: circuit(card.whole(0) == 3, card[4], card[5], card[6] * length * length)
        permittivity, outer = card[4], card[6 if card.name == "IS" else 5]
        if permittivity < 1:
            raise InputError(f"the insulation's relative permittivity must be at least 1, not {permittivity:g}")
        if (self.deck.segments["radius"][chosen] > outer).any():
            self.deck.warnings.append(f"wires thicker than the insulation of the {card.where} were left bare")
        return lambda radius, _: insulation(permittivity, outer, radius) if 0 < radius < outer else 0.0

    def copy_loads_to_every_cell(self) -> None:
        """After GR or GX, NEC gives every copy the loads of the original, whatever the cards say."""
        deck, cell, count = self.deck, self.cell, len(self.deck.segments)
        if cell == count:
            return
        originals = [(place.segment, loads) for place, loads in deck.loads.items()] + list(deck.loads_per_metre.items())
        self._count(sum(len(loads) for index, loads in originals if index < cell) * (count // cell - 1))
        before = deck.loads, deck.loads_per_metre, deck.conductivity.tolist()
        starts = range(0, count, cell)
        deck.loads = {
            Place(place.segment + start): loads
            for place, loads in deck.loads.items()
            if place.segment < cell
            for start in starts
        }
        deck.loads_per_metre = {
            index + start: loads for index, loads in deck.loads_per_metre.items() if index < cell for start in starts
        }
        deck.conductivity = np.resize(deck.conductivity[:cell], count)
        if before != (deck.loads, deck.loads_per_metre, deck.conductivity.tolist()):
            deck.warnings.append("as in NEC, the copies that GR or GX made have the original's loads, and no others")
