"""Writing NEC-2's cards, of which it reads only 80 columns."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from invscat.errors import InputError

COLUMNS = 80
_MOST_DIGITS, _FEWEST_DIGITS = 7, 3


def card(name: str, *numbers: float) -> str:
    """A card in free format, with as many digits as fit. Tags and counts keep all of theirs."""
    return cards_alike(name, [numbers])[0]


def cards_alike(name: str, rows: Sequence[Sequence[float]]) -> list[str]:
    """Cards that all have the same number of digits, so that wire ends that meet are rounded alike."""
    for digits in range(_MOST_DIGITS, _FEWEST_DIGITS - 1, -1):
        texts = [" ".join([name, *(_number(number, digits) for number in row)]) for row in rows]
        if len(longest := max(texts, key=len)) <= COLUMNS:
            return texts
    raise InputError(f"NEC-2 reads {COLUMNS} columns, and this card needs more: {longest}")


def real_parts(*numbers: complex) -> list[float]:
    """The real and imaginary part of each in turn."""
    return [part for number in numbers for part in (number.real, number.imag)]


def comment_cards(paragraphs: Iterable[str]) -> list[str]:
    """CM cards in printable ASCII, and the CE card that ends them."""
    plain = (re.sub(r"[^ -~]", "?", " ".join(text.split())) for text in paragraphs)
    return [*(f"CM {line}" for text in plain for line in textwrap.wrap(text, COLUMNS - 4)), "CE"]


def _number(number: float, digits: int) -> str:
    """A number in the shorter of its fixed and scientific forms, such as .0125 or 2.9e-5."""
    if float(number).is_integer() and abs(number) < 1e7:
        return str(int(number))
    mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
    scientific = f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return min(re.sub(r"^(-?)0\.", r"\1.", f"{number:.{digits}g}"), scientific, key=len)
