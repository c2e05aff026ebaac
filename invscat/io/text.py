"""From bytes to plain text: encodings, line ends and typographic signs."""

import codecs
import re
import unicodedata
from collections.abc import Iterator

from invscat.errors import InputError
from invscat.io import limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_BINARY_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook; save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed; unpack it first",
    b"%PDF": "a PDF document; export the data as CSV or Touchstone",
    b"\x89PNG": "a picture; export the trace itself as CSV or Touchstone",
    b"\x89HDF": "an HDF5 file; export it as CSV, or pass its arrays to invscat.read",
    b"MATLAB 5": "a MATLAB file; export it as CSV, or pass its arrays to invscat.read",
}
# Superscripts are spelled out first, since normalising would turn 10³ into 103.
_SIGNS = str.maketrans(
    {"−": "-", "–": "-", "º": "°", "˚": "°", "“": '"', "”": '"', "\ufeff": "", "\u200b": ""}
    | {raised: f"^{digit}" for digit, raised in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")}
)
_NOT_ASCII = re.compile(r"[^\x00-\x7f]+")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_HEAD_BYTES = 4096
_CHUNK_CHARACTERS = 1 << 16


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text in `content` with \\n line ends, and a note on its encoding where that is not UTF-8."""
    for signature, remedy in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"the file is {remedy}")
    text, encoding = _decoded(content)
    text = text.rstrip("\0\x1a")
    if len(_CONTROL.findall(text, 0, _HEAD_BYTES)) > max(8, min(len(text), _HEAD_BYTES) // 25):
        raise InputError("the file is binary; export the trace as text (CSV or Touchstone)")
    if not text or text.isspace():
        raise InputError("the file is empty; export it again")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return plain(text), [] if encoding == "utf-8" else [f"text read as {encoding}"]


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


def _decoded(content: bytes) -> tuple[str, str]:
    if encoding := _wide_encoding(content[:_HEAD_BYTES]):
        return content.decode(encoding, errors="replace"), encoding
    try:
        return content.decode("utf-8-sig"), "utf-8"
    except UnicodeDecodeError:
        encoding = _legacy_encoding(content)
        return content.decode(encoding, errors="replace"), encoding


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.05 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _legacy_encoding(content: bytes) -> str:
    """Only labels depend on this guess: digits and separators are the same in every code page."""
    sample = b"\n".join(line for line in content[: 16 * _HEAD_BYTES].splitlines() if not line.isascii())
    if content.startswith(codecs.BOM_UTF8) or "°" in sample.decode(errors="ignore"):
        return "utf-8"
    if not re.search(rb"[\x80-\xff]{3}", sample):  # Lone accents and signs are too few for statistics.
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=["cp1252", "cp1251", "gbk", "cp932", "cp949", "big5"]).best()
    return best.encoding if best else "cp1252"
