"""Telling a design from measured data."""

import re
from pathlib import Path

from invscat.errors import InputError
from invscat.io.decoding import decode
from invscat.io.nec import is_nec

_HEAD_BYTES = 1 << 18
_MMANA = re.compile(r"^[ \t]*+\*[ \t,]*+\n\s*+[\d.,]++[ \t]*+\n\s*+\*|^[ \t]*+\*++ ?wires ?\*", re.MULTILINE | re.I)
_CARD = re.compile(r"^[ \t\"]*+(G[WAHFE]|S[PMY]|C[ME]|E[XN])(?![^\W\d])", re.MULTILINE | re.I)
_WIRE_CARD = re.compile(r"^[ \t\"]*+G[WAH](?:[ \t,;]*+[-+]?[\d.]++){6}", re.MULTILINE | re.I)


def is_mmana(text: str) -> bool:
    """Whether the text starts as an MMANA file does."""
    return bool(_MMANA.search(text[:4096]))


def is_design(text: str) -> bool:
    """Whether the text is a NEC deck or an MMANA file. NEC's output may repeat its deck, and is data."""
    head = text[:_HEAD_BYTES]
    names = {name.upper() for name in _CARD.findall(head)}
    has_cards = _WIRE_CARD.search(head) or (len(names) > 1 and names & {"GW", "GA", "GH", "GF", "SP", "SM", "SY"})
    return bool(has_cards or is_mmana(head)) and not is_nec(text)


def holds_design(path: Path) -> bool:
    """Whether a file is a design. One that cannot be read is left to the reader of data, which says why."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            text = decode(file.read(_HEAD_BYTES))[0]
    except (OSError, InputError, ValueError):
        return False
    return is_design(text)


def refuse_design(text: str) -> None:
    """Raise InputError if the text is a design and not data."""
    if is_design(text):
        raise InputError(
            "this is an antenna's design, not a measurement; see it with 'invscat inspect', or make data from it with "
            "'invscat simulate --design' (in Python, invscat.read_design)"
        )
