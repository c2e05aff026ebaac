"""A folder that holds one run, saved as a file for each angle."""

import os
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from invscat.errors import InputError
from invscat.io.radar import COMPANION_SUFFIXES
from invscat.prepare.file_names import CHANNEL, NamePattern, channel_option, channels_in_names

_NOT_DATA = (".toml", ".md", ".rst", ".json", ".html", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".log", ".ini", ".db")
_NOT_DATA_NAMES = ("readme", "notes", "license", "licence")
_FIELD = re.compile(rf"(\d+(?:[.,p]\d+)?|(?:(?<![a-z])|(?<=pol))(?:{CHANNEL})(?![a-z]))")
_SIGN = re.compile(r"(?:[-+mp]|neg|pos|minus|plus)*$")
_MINUS = ("-", "m", "neg", "minus")
_WORDS = {
    "azimuth": "az azi azim azimuth phi angle ang aspect rot turn turntable",
    "incidence": "inc incidence aoi",
    "elevation": "el elev elevation",
    "bistatic": "bistatic",
    "polarization": "pol polarization polarisation",
}
_ANGLE_OF_WORD = {word: angle for angle, words in _WORDS.items() for word in words.split()}
_LISTED = 5
_REMEDY = "state the names' form with --angle-pattern, as in 'run_{azimuth}.s1p'"


@dataclass(frozen=True)
class Run:
    """Each file with the angles that its name gives, as options of `read`; and what to tell the user of that."""

    angles: dict[Path, dict[str, float | str]]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def members(folder: Path) -> list[Path]:
    """The folder's own files, without the hidden ones."""
    try:
        return sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None


def channel_folders(folder: Path) -> list[Path]:
    """The folders in `folder` whose names differ in a channel alone, if it holds no data files itself."""
    if any(map(_could_be_data, members(folder))):
        return []
    return list(channels_in_names(sorted(path for path in folder.iterdir() if path.is_dir())))


def _could_be_data(path: Path) -> bool:
    return path.suffix.lower() not in (*_NOT_DATA, *COMPANION_SUFFIXES) and path.stem.lower() not in _NOT_DATA_NAMES


def run_files(folder: Path, pattern: NamePattern | None, taken: set[str]) -> tuple[list[Path], tuple[str, ...]]:
    """The files whose names fit the pattern, or else have the commonest form; and a warning of the others.

    Args:
        taken: The real paths of files that serve as background or reference.
    """
    paths = [path for path in members(folder) if _could_be_data(path) and os.path.realpath(path) not in taken]
    if not paths:
        raise InputError(f"{folder} holds no data files; name the folder that has them")
    if pattern is not None:
        if not (kept := list(filter(pattern.matches, paths))):
            raise InputError(f"no name in {folder}, such as {paths[0].name}, fits the pattern {pattern.text!r}")
    else:
        forms: dict[tuple[str, ...], list[Path]] = defaultdict(list)
        for path in paths:
            forms[(*(_SIGN.sub("", text) for text in _fields(path)[::2]), path.suffix.lower())].append(path)
        kept, *others = sorted(forms.values(), key=len, reverse=True)
        if others and 2 * len(others[0]) > len(kept):
            raise InputError(
                f"{folder} holds files of several kinds, such as {kept[0].name} and {others[0][0].name}; name the "
                f"files of one run or {_REMEDY}. For separate targets, use 'invscat batch'"
            )
    if not (left := sorted(path.name for path in set(paths) - set(kept))):
        return kept, ()
    listed = ", ".join(left[:_LISTED]) + f" and {len(left) - _LISTED} more" * (len(left) > _LISTED)
    return kept, (f"Left out of the run, as their names are of another form: {listed}.",)


def angles_from_names(paths: Sequence[Path], needs_angle: bool) -> Run:
    """Read the angles from names of one form. With `needs_angle`, an unlabelled number is taken for the azimuth."""
    table = [_fields(path) for path in paths]
    named: dict[str, list[float]] = {}
    unnamed = []
    channels: list[str] = []
    for place in range(1, len(table[0]), 2):
        texts = [row[place] for row in table]
        if any(map(str.isalpha, texts)):
            channels = texts if len(set(texts)) > 1 else channels
            continue
        values = _numbers([row[place - 1] for row in table], texts)
        if len(set(values)) == 1:
            continue
        angle = _angle_named(*table[0][place - 1 : place + 2 : 2])
        if angle is None or angle in named:
            unnamed.append(values)
        else:
            named[angle] = values
    warnings: tuple[str, ...] = ()
    if not needs_angle:
        named = {angle: values for angle, values in named.items() if angle not in ("azimuth", "incidence")}
    elif len(paths) > 1 and not named.keys() & {"azimuth", "incidence"} and (unnamed or not (named or channels)):
        if len(unnamed) != 1 or not _could_be_degrees(unnamed[0]):
            raise InputError(
                f"cannot tell the angles from names such as {paths[0].name} and {paths[-1].name}; {_REMEDY}. "
                "For separate targets, use 'invscat batch'"
            )
        named["azimuth"] = unnamed[0]
        warnings = (f"The number in names such as {paths[0].name} was taken for the azimuth; if it is not, {_REMEDY}.",)
    notes = tuple(
        f"The files' names give the {angle}: {len(set(values))} values from {min(values):g}° to {max(values):g}°."
        for angle, values in named.items()
    )
    angles: dict[Path, dict[str, float | str]] = {
        path: {f"{angle}_deg": values[row] for angle, values in named.items()} for row, path in enumerate(paths)
    }
    if channels:
        angles = {path: angles[path] | channel_option(name) for path, name in zip(paths, channels, strict=True)}
        notes += (f"The files' names give the polarization: {', '.join(sorted(set(channels))).upper()}.",)
    return Run(angles, notes, warnings)


def _fields(path: Path) -> list[str]:
    """The file's name split into text and numbers in turn, starting and ending with text."""
    return _FIELD.split(path.stem.lower())


def _numbers(before: list[str], texts: list[str]) -> list[float]:
    """The signed numbers in the names. A dash before every one is a separator, unless it follows another."""
    shared = os.path.commonprefix(before)  # noqa: RUF071 - of text, not of paths
    if re.search(r"(?:^|[-_ =])(?:-|m|neg|minus)$", shared):
        shared = re.sub(r"(?:-|m|neg|minus)$", "", shared)
    return [
        float(text.translate(str.maketrans("p,", ".."))) * (-1 if lead[len(shared) :].endswith(_MINUS) else 1) + 0
        for lead, text in zip(before, texts, strict=True)
    ]


def _angle_named(before: str, after: str) -> str | None:
    word = (re.findall(r"[a-z]+", before) or [""])[-1]
    stems = [word[:cut] for cut in range(len(word), 0, -1) if _SIGN.fullmatch(word[cut:])]
    if word and _SIGN.fullmatch(word) and len(words := re.findall(r"[a-z]+", before)) > 1:
        stems = [words[-2]]
    if angle := next(filter(None, map(_ANGLE_OF_WORD.get, stems)), None):
        return angle
    return "azimuth" if word == "deg" or re.match(r"[ _]?(?:deg|°)", after) else None


def _could_be_degrees(values: list[float]) -> bool:
    """Whether the numbers may be angles. Numbers that only count files pass if there are 360 of them."""
    distinct = sorted(set(values))
    counts = distinct == [distinct[0] + step for step in range(len(distinct))] and distinct[0] >= 0
    return len(distinct) > 2 and max(map(abs, distinct)) <= 360 and (not counts or len(distinct) in (360, 361))
