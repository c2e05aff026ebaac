"""From a NEC deck's text to its cards, in free format or in NEC's fixed columns."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from invscat.errors import InputError
from invscat.io.decks.expressions import NUMBER, TAKES_COMMAS, UNITS, Symbols
from invscat.io.decks.limits import MAX_CARD_CHARACTERS, MAX_CARDS, check_limit
from invscat.io.text import numbered_lines, shown

GEOMETRY = ("GW", "GC", "GA", "GH", "GM", "GR", "GX", "GS")
EXECUTION = ("XQ", "RP", "NE", "NH", "LE", "LH")
_ELECTRICAL = ("GE", "LD", "IS", "TL", "NT", "EX", "FR", "GN", "EK")
# These steer NEC's own numerics and printing, or describe a real ground.
_IGNORED = ("KH", "PT", "PQ", "PL", "PS", "CP", "WG", "GD", "GP", "VC", "JN", "MP", "ZO", "Z0")
_REFUSED = {
    **dict.fromkeys(("SP", "SM", "SC", "NL"), "surface patches are not modelled; draw the surface as a grid of wires"),
    "GF": "it names a file of NEC's own with the rest of the structure; put those wires in this deck",
    "CW": "NEC-4's hanging wires are not modelled; draw the wire in straight pieces",
    "UM": "NEC-4's surrounding medium is not modelled; the wires must be in air",
}
_KNOWN = {*GEOMETRY, *EXECUTION, *_ELECTRICAL, *_IGNORED, *_REFUSED, "SY", "NX", "EN"}
_FEWEST_FIELDS = {"GW": 9, "GS": 3}
_GEOMETRY_COLUMNS = (0, 3, 8, *range(18, 79, 10))
_CONTROL_COLUMNS = (0, 3, 8, 13, *range(18, 79, 10))

_NAME = re.compile(r"([a-z]{2}|z0)(?![^\W\d])|(sy)(?=\w+\s*=)", re.IGNORECASE | re.ASCII)
_COMMENT = re.compile(r"['!`‘’´]|//")
_COMMENT_LINE = re.compile(r"c[me]|[#*;%]|$", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[^,.]*\d,\d[^,.]*")
_OPERATOR_AT_END = tuple("+-*/^(")


@dataclass(frozen=True)
class Card:
    """One card. A field that is left out is zero, and one that could not be read is an error when it is used.

    Attributes:
        percent: The fields that were written with %, such as a segment's place along its wire.
    """

    name: str
    line: int
    fields: tuple[float | InputError, ...] = ()
    percent: frozenset[int] = frozenset()

    def __getitem__(self, index: int) -> float:
        value = self.fields[index] if index < len(self.fields) else 0.0
        if isinstance(value, InputError):
            raise InputError(f"in field {index + 1}, {value}")
        return value

    def reals(self, first: int, count: int) -> list[float]:
        """The values of `count` consecutive fields, from the index `first`."""
        return [self[index] for index in range(first, first + count)]

    def optional(self, index: int) -> float:
        """A field that NEC-2 does not read; 0 if a remark stands there instead."""
        return 0.0 if any(isinstance(value, InputError) for value in self.fields[: index + 1]) else self[index]

    def whole(self, index: int) -> int:
        """A field as the nearest whole number, with halves to the even one, as 4nec2 takes them."""
        if abs(self[index]) >= 2**31:
            raise InputError(f"field {index + 1}, {self[index]:g}, is too large for a tag or a count")
        return round(self[index])

    @property
    def where(self) -> str:
        """The card and its line, for messages."""
        return f"{self.name} card on line {self.line}"


class _Line(NamedTuple):
    name: str
    number: int
    text: str


@contextmanager
def located(where: str) -> Iterator[None]:
    """Within this, an InputError's message starts with `where`."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def read_cards(text: str, warnings: list[str]) -> list[Card]:
    """The cards of the deck's first structure that bear on the antenna, with their symbols worked out."""
    lines, symbols, cards = list(_card_lines(text, warnings)), Symbols(), []
    wires = [line for line in lines if line.name == "GW"]
    is_fixed = bool(wires) and all(map(_cells, wires))
    # A long number may overrun its columns in free format too, but then the card has all its fields.
    fields_touch = is_fixed and any(_splits_a_word(line) and len(line.text.split()) < 9 for line in wires)
    has_decimal_commas = _has_decimal_commas([one for one in lines if one.name in (*GEOMETRY, *_ELECTRICAL)], warnings)

    def fields_of(line: _Line) -> list[str]:
        free, cells = _free_fields(line, symbols, has_decimal_commas), _cells(line) if is_fixed else []
        if cells and (fields_touch or not _splits_a_word(line) or not all(map(NUMBER.fullmatch, free))):
            return [cell or "0" for cell in cells]
        return free

    for line in lines:
        with located(Card(line.name, line.number).where):
            if line.name in _REFUSED:
                raise InputError(_REFUSED[line.name])
            if line.name == "SY":
                symbols.define(line.text, line.number)
            elif line.name not in _IGNORED:
                cards.append(_card(line, [] if line.name in EXECUTION else fields_of(line), symbols))
    if symbols.rounded_up:
        warnings.append("int() was rounded to the nearest whole number; some programs round down, as fix() does")
    return cards


def _card_lines(text: str, warnings: list[str]) -> Iterator[_Line]:
    count = 0
    skipped: list[int] = []
    for number, raw in numbered_lines(text):
        line = _COMMENT.split(raw.strip().strip('"'), maxsplit=1)[0].rstrip()
        if _COMMENT_LINE.match(line):
            continue
        with located(f"line {number}"):
            check_limit(len(line), MAX_CARD_CHARACTERS, "characters in one card")
            check_limit(count + len(skipped) + 1, MAX_CARDS, "cards")
            name = match[0].upper() if (match := _NAME.match(line)) else ""
            if name not in _KNOWN:
                words = line.replace(",", " ").split()
                # A title or a remark does no harm, but a mistyped card would change the antenna.
                if count and 2 * sum(bool(NUMBER.fullmatch(word)) for word in words) > len(words):
                    raise InputError(f"{shown(line)} is not a known card; correct it, or start it with CM")
                skipped.append(number)
                continue
        if name == "NX":
            warnings.append(f"only the first structure was read, up to the NX card on line {number}")
        if name in ("NX", "EN"):
            break
        count += 1
        yield _Line(name, number, line[2:])
    if skipped:
        more = f" and {len(skipped) - 1} more" * (len(skipped) > 1)
        warnings.append(f"text that is not a card was skipped, on line {skipped[0]}{more}")


def _cells(line: _Line) -> list[str]:
    """The text in each of NEC's fixed columns, where fields may touch or be blank; empty if the card does not fit."""
    columns, wholes = (_GEOMETRY_COLUMNS, 2) if line.name in (*GEOMETRY, "GE") else (_CONTROL_COLUMNS, 4)
    padded = [line.text[start:stop].ljust(stop - start) for start, stop in pairwise(columns)]
    cells = [cell.strip(" ") for cell in padded]
    is_aligned = len(line.text) <= columns[-1] and all(re.fullmatch(r" *(-?\d+)?", cell) for cell in padded[:wholes])
    # A lone number after a run of blanks, as in "GN      -1", is the first field wherever it stands.
    is_lone = not cells[0] and not any(cells[wholes:])
    return cells if is_aligned and not is_lone and all(map(NUMBER.fullmatch, filter(None, cells))) else []


def _splits_a_word(line: _Line) -> bool:
    """Whether the fixed columns cut through what blanks would leave whole."""
    return list(filter(None, _cells(line))) != line.text.split()


def _has_decimal_commas(lines: list[_Line], warnings: list[str]) -> bool:
    """Whether every comma stands between the digits of a field that blanks set apart, and never among the integers."""
    first = None
    for line in (line for line in lines if "," in line.text):
        words, wholes = re.split(r"[\s;]+", line.text.strip(" \t;")), 2 if line.name in (*GEOMETRY, "GE") else 4
        marked = [word for word in words[wholes:] if "," in word]
        if "," in "".join(words[:wholes]) or not all(map(_DECIMAL_COMMA.fullmatch, marked)):
            return False
        if len(words) < _FEWEST_FIELDS.get(line.name, 0) or TAKES_COMMAS.search(line.text):
            return False
        first = first or line.number
    if first and any("." in line.text for line in lines):
        warnings.append(f"the comma on line {first} was read as a decimal mark, though other numbers have a point")
    return first is not None


def _free_fields(line: _Line, symbols: Symbols, has_decimal_commas: bool) -> list[str]:
    """Blanks and commas separate fields, except within an expression or before its unit."""
    text = line.text.replace(",", ".") if has_decimal_commas else line.text
    pieces = [_words(piece) for piece in text.split("\t")]
    fewest, fields = _FEWEST_FIELDS.get(line.name, 0), [word for words in pieces for word in words]
    if text.startswith("\t"):
        # Between tabs, "h -1" is a difference; elsewhere it is two fields.
        joined = [word for words in pieces for word in ([" ".join(words)] if _is_one_sum(words) else words)]
        fields = joined if len(joined) >= fewest else fields
    for index in range(len(fields) - 1, 0, -1):
        if (unit := fields[index].lower()) in UNITS and unit not in symbols.defined and len(fields) > fewest:
            fields[index - 1] += " " + fields.pop(index)
    return fields


def _words(text: str) -> list[str]:
    words: list[str] = []
    depth = 0
    for gap, word in re.findall(r"([\s,;]*)([^\s,;]+)", text):
        if words and (depth > 0 or words[-1].endswith(_OPERATOR_AT_END) or word[0] in "*/^%" or word in ("+", "-")):
            words[-1] += gap + word
        else:
            words.append(word)
        depth += word.count("(") - word.count(")")
    return words


def _is_one_sum(words: list[str]) -> bool:
    return not all(map(NUMBER.fullmatch, words)) and all(word[0] in "+-" for word in words[1:])


def _card(line: _Line, fields: list[str], symbols: Symbols) -> Card:
    values: list[float | InputError] = []
    # No card has more than twelve fields, so the rest are remarks.
    for field in fields[:12]:
        try:
            values.append(symbols.evaluate(field.removesuffix("%")))
        except InputError as error:
            values.append(InputError(str(error)))
    percent = frozenset(index for index, field in enumerate(fields) if field.endswith("%"))
    return Card(line.name, line.number, tuple(values), percent)
