"""TOML that users write: every mistake is an error that names the file, the key and the remedy."""

import difflib
import re
import tomllib
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from invscat.errors import InputError

_LARGEST_FILE = 10_000_000
_TYPE_NAMES = {
    str: "text in quotes",
    float: "a number",
    int: "a whole number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}
_TELLTALE_KEYS = {
    "kind": "a study, which 'invscat study' runs",
    "targets": "a batch file, which 'invscat batch' runs",
    "target": "a batch file, which 'invscat batch' runs",
    "files": "a campaign, which 'invscat characterize' fits",
}
_PASTED_SIGNS = {
    "\N{NO-BREAK SPACE}": "a no-break space",
    "“": "a curly quote",
    "‘": "a curly quote",
    "−": "a long minus",
}


@dataclass(frozen=True)
class TomlTable:
    """A TOML table, and `where` it is for messages."""

    entries: Mapping[str, Any]
    where: str
    is_top: bool = False

    def allow(self, keys: Collection[str], elsewhere: Mapping[str, Collection[str]] | None = None) -> "TomlTable":
        """Refuse any other key, suggesting the nearest. `elsewhere` names the keys that belong in other tables."""
        for key in self.entries:
            if key not in keys:
                homes = [name for name, theirs in (elsewhere or {}).items() if key in theirs]
                advice = f"it belongs under {homes[0]}" if homes else suggestion(key, keys)
                if self.is_top and key in _TELLTALE_KEYS:
                    advice = f"it belongs in {_TELLTALE_KEYS[key]}; here, {advice}"
                raise InputError(f"{self.where}: unknown key {key!r}; {advice}")
        return self

    def get(self, key: str, *types: type, default: Any = None) -> Any:
        """The value, which must have one of the types; a whole number serves as a float."""
        if key not in self.entries:
            return default
        value = self.entries[key]
        if type(value) in types:
            return value
        if type(value) is int and float in types and abs(value) < 2**63:
            return float(value)
        expected = " or ".join(_TYPE_NAMES[each] for each in types)
        raise InputError(f"{self.where}: {key} must be {expected}, not {value!r}")

    def require(self, key: str, *types: type) -> Any:
        """As `get`, for a key that must be there."""
        if key not in self.entries:
            raise InputError(f"{self.where}: {key} is missing; add it")
        return self.get(key, *types)

    def table(self, key: str) -> "TomlTable":
        """The table under `key`, which is empty if there is none."""
        return TomlTable(self.get(key, dict, default={}), f"{self.where}, [{key}]")


def load_table(path: Path) -> TomlTable:
    """The top table of a TOML file."""
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST_FILE + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > _LARGEST_FILE:
        raise InputError(f"{path} is over {_LARGEST_FILE // 10**6} MB, too large for a file of settings")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path} is not UTF-8 text at line {line}; save it as UTF-8") from None
    text = re.sub("\r\n?", "\n", text)
    try:
        return TomlTable(tomllib.loads(text), str(path), is_top=True)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}{_remedy(text, str(error))}") from None


def _remedy(text: str, complaint: str) -> str:
    """For the line that the parser names, whose fault may be hard to see."""
    place = re.search(r"at line (\d+)", complaint)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    if pasted := [name for sign, name in _PASTED_SIGNS.items() if sign in line]:
        return f"; the line holds {pasted[0]}, so type it again"
    if line.startswith("```"):
        return "; remove the ``` lines"
    if re.search(r"=\s*-?\d+,\d", line):
        return "; write decimals with a point, and lists in [brackets]"
    return "; write paths with / or in 'single quotes'" if "\\" in line else ""


def suggestion(word: str, choices: Collection[str]) -> str:
    """The choice nearest to a mistyped word, or else all of them, as the end of a message."""
    near = difflib.get_close_matches(word.lower(), choices, n=1) or [each for each in choices if word.lower() in each]
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"
