"""Wildcards in paths, and angles in file names."""

import glob
import os
import re
from pathlib import Path

from invscat.errors import InputError
from invscat.prepare.toml_tables import suggestion

ANGLES = ("incidence", "azimuth", "polarization", "bistatic", "elevation")

_PLACEHOLDER = re.compile(r"\{([^{}]*)\}")
_NUMBER = r"[-+m]?\d+(?:[.,p]\d+)?"
POLARIZATION_DEG = {"h": 0.0, "hh": 0.0, "v": 90.0, "vv": 90.0}


class NamePattern:
    """A file name with placeholders for angles in degrees, such as "az{azimuth}_pol{polarization}.s1p".

    A number may be written -22.5 or m22p5, and a polarization also H or V. `*` and `?` are wildcards.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        parts = _PLACEHOLDER.split(text.replace("\\", "/"))
        names = [name.removesuffix("_deg") for name in parts[1::2]]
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
        parts[1::2] = [f"(?P<{name}>{_NUMBER}{'|hh?|vv?' if name == 'polarization' else ''})" for name in names]
        self._loose = {name for name, before in zip(names, parts[::2], strict=False) if before.endswith("*?")}
        self._expression = re.compile(rf"(?:^|/){''.join(parts)}(?:\.[a-z]\w*)?$", re.IGNORECASE)

    def matches(self, path: Path) -> bool:
        """Whether the path ends in a name of this form."""
        return self._expression.search(path.as_posix()) is not None

    def angles(self, path: Path) -> dict[str, float]:
        """The angles in the name, as options for `read`."""
        if not (match := self._expression.search(path.as_posix())):
            raise InputError(f"the name of {path} does not fit the pattern {self.text!r}; correct one or the other")
        if any(match[name][0] in "-mM" for name in self._loose):
            raise InputError(
                f"cannot tell whether {path.name} has a minus sign; in {self.text!r}, spell what comes before the angle"
            )
        return {f"{name}_deg": _degrees(text.lower()) for name, text in match.groupdict().items()}


def _degrees(text: str) -> float:
    return POLARIZATION_DEG[text] if text in POLARIZATION_DEG else float(text.translate(str.maketrans("mp,", "-..")))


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
