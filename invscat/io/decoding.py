"""From bytes to text: encodings and line ends."""

import codecs
import re

from invscat.errors import InputError
from invscat.io.labels import is_known_word
from invscat.io.text import plain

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
    b"CDF\x01": "in the classic netCDF format; save it as netCDF-4, or pass its xarray to invscat.read",
    b"CDF\x02": "in the classic netCDF format; save it as netCDF-4, or pass its xarray to invscat.read",
}
_CODE_PAGES = ("cp1252", "cp1251", "gbk", "cp932", "cp949", "big5")
_OLD_CODE_PAGES = ("cp850", "mac_roman")  # Excel's "CSV (MS-DOS)" and "CSV (Macintosh)".
# A symbol counts only next to ASCII, since a wrong code page also produces symbols, among other garbage.
_WORD = re.compile(r"(?<![^\x00-\x7f])(?:(?<![a-z])°[cf]?(?![a-z])|[^\W\d_]++(?:\^2)?)(?![^\x00-\x7f])")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_HEAD_BYTES = 4096


def decode(content: bytes) -> tuple[str, list[str]]:
    """The text in `content` with \\n line ends, and a note on its encoding where that is not UTF-8."""
    for signature, remedy in _BINARY_FORMATS.items():
        if content.startswith(signature):
            raise InputError(f"the file is {remedy}")
    text, encoding = _decoded(content)
    text = text.rstrip("\0\x1a")
    if len(_CONTROL.findall(text, 0, _HEAD_BYTES)) > max(8, min(len(text), _HEAD_BYTES) // 25):
        raise InputError("the file is binary; export the trace as text (CSV or Touchstone), or as MATLAB or HDF5")
    if not text or text.isspace():
        raise InputError("the file is empty; export it again")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return plain(text), [] if encoding == "utf-8" else [f"text read as {encoding}"]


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
    """Guess the code page. Only labels depend on it, since digits and separators are the same in all."""
    sample = b"\n".join(line for line in content[: 16 * _HEAD_BYTES].splitlines() if not line.isascii())
    if content.startswith(codecs.BOM_UTF8):
        return "utf-8"
    scores = {page: _known_words(sample, page) for page in ("utf-8", *_CODE_PAGES, *_OLD_CODE_PAGES)}
    if any(scores.values()):
        return max(scores, key=lambda page: scores[page])
    if not re.search(rb"[\x80-\xff]{3}", sample):  # Lone accents and signs are too few for statistics.
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(_CODE_PAGES)).best()
    return best.encoding if best else "cp1252"


def _known_words(sample: bytes, page: str) -> int:
    """How many units and column names beyond ASCII this code page finds."""
    words = _WORD.findall(plain(sample.decode(page, errors="replace")).lower())
    foreign = (word.replace("^", "") for word in words if not word.replace("^", "²").isascii())
    return sum(word.startswith("°") or is_known_word(word) for word in foreign)
