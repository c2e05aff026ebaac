"""TOML that users write: every mistake is an error that names the file, the key and the remedy."""

import difflib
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


@dataclass(frozen=True)
class Table:
    """A TOML table, and `where` it is for messages."""

    entries: Mapping[str, Any]
    where: str

    def allow(self, keys: Collection[str], elsewhere: Mapping[str, Collection[str]] | None = None) -> "Table":
        """Refuse any other key, suggesting the nearest. `elsewhere` names the keys that belong in other tables."""
        for key in self.entries:
            if key not in keys:
                homes = [name for name, theirs in (elsewhere or {}).items() if key in theirs]
                advice = f"it belongs under {homes[0]}" if homes else suggestion(key, keys)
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

    def table(self, key: str) -> "Table":
        """The table under `key`, which is empty if there is none."""
        return Table(self.get(key, dict, default={}), f"{self.where}, [{key}]")


def load_table(path: Path) -> Table:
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
        return Table(tomllib.loads(text), str(path))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except (ValueError, RecursionError) as error:
        hint = "; write paths with / or in 'single quotes'" if b"\\" in content else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None


def suggestion(word: str, choices: Collection[str]) -> str:
    """The choice nearest to a mistyped word, or else all of them, as the end of a message."""
    near = difflib.get_close_matches(word.lower(), choices, n=1) or [each for each in choices if word.lower() in each]
    return f"did you mean {near[0]!r}?" if near else f"choose from {', '.join(choices)}"
