"""Plain text: typographic signs, lines, and quoting for messages."""

import re
import unicodedata
from collections.abc import Iterator

from invscat.io import limits

# Superscripts are spelled out first, since normalising would turn 10³ into 103.
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "º": "°", "˚": "°", "“": '"', "”": '"', "\ufeff": "", "\u200b": ""}
    | {raised: f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
)
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_CHUNK_CHARACTERS = 1 << 16


def plain(text: str) -> str:
    """`text` with typographic and full-width signs in their ordinary form."""
    if text.isascii():
        return text
    return _NOT_ASCII.sub(lambda run: unicodedata.normalize("NFKC", run[0].translate(_SIGNS)), text)


def shown(text: str, length: int = 60) -> str:
    """A user's text, quoted and shortened for a message."""
    text = text.strip()
    return repr(text if len(text) <= length else text[: length - 1] + "…")


def chunks(text: str) -> Iterator[tuple[int, list[str]]]:
    """Batches of lines, each with the number of its first, so that a long file is never held as a list of lines."""
    start, number = 0, 1
    while start < len(text):
        stop = text.find("\n", start + _CHUNK_CHARACTERS)
        stop = len(text) - text.endswith("\n") if stop < 0 else stop
        last_line = stop - max(text.rfind("\n", start, stop) + 1, start)
        limits.check_limit(last_line, limits.MAX_LINE_CHARACTERS, "characters in one line")
        lines = text[start:stop].split("\n")
        yield number, lines
        start, number = stop + 1, number + len(lines)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Each line with its number, from 1."""
    for first, lines in chunks(text):
        yield from enumerate(lines, first)
