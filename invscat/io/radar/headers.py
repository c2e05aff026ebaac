"""The text files of settings that stand beside a radar's data."""

import math
import re
from contextlib import suppress
from pathlib import Path

from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.decoding import decode
from invscat.io.text import shown

_SETTING = re.compile(r'(?m)^[ \t"]*+([^:=\n]{1,60})[:=](.*)')


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix. Copying between systems may have changed the case of either."""
    with suppress(OSError, ValueError):
        wanted = (path.stem + suffix).lower()
        alike = [other for other in path.parent.iterdir() if other.name.lower() == wanted]
        return min(alike, key=lambda other: (other.stem != path.stem, other.name), default=None)
    return None


class RadarHeader:
    """Lines such as "SAMPLES:512" or "POSITION UNITS = m". Keys are in upper case, with single spaces."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        try:
            limits.check_limit(len(content), limits.MAX_HEADER_BYTES, "bytes")
            text = decode(content)[0]
        except InputError as error:
            raise InputError(f"its header {name} cannot be read: {error}") from None
        self._settings: dict[str, str] = {}
        for key, value in _SETTING.findall(text):  # Processing appends its history, so the first of a key holds.
            self._settings.setdefault(" ".join(key.replace("_", " ").upper().split()), value.strip(' \t",;'))

    def text(self, key: str) -> str:
        """The setting as written; empty if there is none."""
        return self._settings.get(key, "")

    def number(self, key: str) -> float | None:
        """The setting as a number, with a decimal point or comma; None if there is none."""
        if not (text := self.text(key)):
            return None
        if (value := cells.number(text.replace(",", "."))) is None or not math.isfinite(value):
            raise InputError(f"{self.name} gives {key} as {shown(text)}, which is not a number; correct it")
        return value

    def positive(self, key: str) -> float:
        """A required setting, as a number above zero."""
        if (value := self.number(key)) is None or value <= 0:
            raise InputError(f"{self.name} gives no {key} above zero; copy the header again, or correct that line")
        return value
