"""Wildcards in paths, and angles in file names."""

import glob
import os
import re
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from invscat.errors import InputError
from invscat.polarization import AntennaPair
from invscat.prepare.toml_tables import suggestion

ANGLES = ("incidence", "azimuth", "polarization", "bistatic", "elevation")

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_NUMBER = r"[-+m]?\d+(?:[.,p]\d+)?"
CHANNEL = "[hv]{2}|[rl]{2}|[hv]"
"""A channel as the names of files and folders spell it, in lower case."""
_LONE_CHANNEL = re.compile(rf"(?:(?<![a-z])|(?<=pol))({CHANNEL})(?![a-z])")


class NamePattern:
    """A file name with placeholders for angles in degrees, such as "az{azimuth}_pol{polarization}.s1p".

    A number may be written -22.5 or m22p5, and a polarization also H, V, HV, RL and so on. `*` and `?` are wildcards.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        parts = _PLACEHOLDER.split(text.replace("\\", "/"))
        names = ["polarization" if name == "channel" else name.removesuffix("_deg") for name in parts[1::2]]
        if not names:
            raise InputError(f"the pattern {text!r} names no angle; write it like az{{azimuth}}.s1p")
        for name in names:
            if name not in ANGLES:
                raise InputError(f"the pattern {text!r} has the unknown angle {name!r}; {suggestion(name, ANGLES)}")
            if names.count(name) > 1:
                raise InputError(f"the pattern {text!r} has {{{name}}} twice; write * for one of them")
        # Folders above the first wildcard or angle need not be spelt as they are in the path.
        parts[0] = parts[0][re.split(r"[*?]", parts[0])[0].rfind("/") + 1 :]
        parts[::2] = [re.escape(part).replace(r"\*", "[^/]*?").replace(r"\?", "[^/]") for part in parts[::2]]
        parts[1::2] = [f"(?P<{name}>{_NUMBER}{f'|{CHANNEL}' * (name == 'polarization')})" for name in names]
        self._loose = {name for name, before in zip(names, parts[::2], strict=False) if before.endswith("*?")}
        self._expression = re.compile(rf"(?:^|/){''.join(parts)}(?:\.[a-z]\w*)?$", re.IGNORECASE)

    def matches(self, path: Path) -> bool:
        """Whether the path ends in a name of this form."""
        return self._expression.search(path.as_posix()) is not None

    def angles(self, path: Path) -> dict[str, float | str]:
        """The angles in the name, as options for `read`."""
        if not (match := self._expression.search(path.as_posix())):
            raise InputError(f"the name of {path} does not fit the pattern {self.text!r}; correct one or the other")
        if any(match[name][0] in "-mM" for name in self._loose):
            raise InputError(
                f"cannot tell whether {path.name} has a minus sign; in {self.text!r}, spell what comes before the angle"
            )
        options: dict[str, float | str] = {}
        for name, text in match.groupdict().items():
            if text.isalpha():
                options |= channel_option(text)
            else:
                options[f"{name}_deg"] = float(text.lower().translate(str.maketrans("mp,", "-..")))
        return options


def channel_option(name: str) -> dict[str, float | str]:
    """The option of `read` that says that a file is of the named channel."""
    pair = AntennaPair.named(name)
    return {"polarization_deg": pair.polarization_deg} if pair.name in ("HH", "VV") else {"channels": pair.name}


def channels_in_names(paths: Iterable[Path]) -> dict[Path, tuple[str, str]]:
    """For paths that differ from others only in a channel's name: the shared part of each, and its channel."""
    families: dict[tuple[str, ...], dict[Path, str]] = defaultdict(dict)
    for path in paths:
        parts = _LONE_CHANNEL.split(path.as_posix().lower())
        for channel in set(parts[1::2]):
            # A folder and the file in it may both bear the name.
            shared = tuple("*" if place % 2 and part == channel else part for place, part in enumerate(parts))
            families[shared][path] = channel.upper()
    return {
        path: ("".join(shared), channel)
        for shared, family in families.items()
        if len(set(family.values())) > 1
        for path, channel in family.items()
    }


def expand(text: str, folder: Path) -> tuple[list[Path], NamePattern | None]:
    """The files that a path relative to `folder` names, and its pattern if it has placeholders.

    A file that exists is taken as it is named, whatever signs its name holds.
    """
    text = str(Path(text).expanduser()) if text.startswith("~/") else text
    if os.path.exists(folder / text) or not re.search(r"[*?[{]", text):  # noqa: PTH110
        return [folder / text], None
    pattern = NamePattern(text) if _PLACEHOLDER.search(text) else None
    names = glob.glob(_PLACEHOLDER.sub("?*", text), root_dir=folder, recursive=True)  # noqa: PTH207 - may be absolute
    paths = [folder / name for name in sorted(names) if (folder / name).is_file()]
    paths = [path for path in paths if pattern is None or pattern.matches(path)]
    if not paths:
        raise InputError(f"no file matches {folder / text}; check the folder and the spelling")
    return paths, pattern
