"""Which targets a batch holds: the files and campaigns in a folder, or those that a batch file lists."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from invscat.errors import InputError
from invscat.io.decks.recognition import holds_design
from invscat.io.radar import COMPANION_SUFFIXES
from invscat.prepare.campaign import CALIBRATION_KEYS, READ_OPTIONS, parse_campaign, read_options
from invscat.prepare.file_names import expand
from invscat.prepare.gates import checked_gate
from invscat.prepare.toml_tables import TomlTable, load_table
from invscat.study.store import SETTINGS

STANDARDS = ("background", "reference", "reference_response")
TILTED_STANDARDS = ("wires", "dihedrals")
_TOP = ("name", "targets", "target", "angle_pattern", "read", "calibration")
_HOMES = {"[read]": READ_OPTIONS, "[calibration]": CALIBRATION_KEYS, "[[target]]": ("files",)}
_NOT_DATA = (".md", ".rst", ".json", ".html", ".pdf", ".png", ".jpg", ".jpeg", ".svg", ".py", ".docx", ".ini", ".db")
_UNFIT_FOR_A_NAME = re.compile(r"[^\w.+=,@() -]|^[. -]|[. ]$|^(?=(con|prn|aux|nul|com\d|lpt\d)($|\.))", re.IGNORECASE)
_LONGEST_NAME_BYTES = 120


@dataclass(frozen=True)
class BatchTarget:
    """Files to fit jointly, and the arguments of `load_measurements` that its batch file gives them."""

    name: str
    paths: tuple[str, ...]
    loading: Mapping[str, Any] = field(default_factory=dict)


def find_targets(
    paths: Iterable[str], loading: Mapping[str, Any], no_units: Iterable[str] | None = None
) -> tuple[list[BatchTarget], list[str]]:
    """The targets, each once and with a name of its own, and notes on what was left out.

    If `no_units` is given, each subfolder is a target too, except those that it lists.
    """
    excluded = set(map(os.path.realpath, no_units or ()))
    found: list[BatchTarget] = []
    skipped: list[str] = []
    for path in (path for text in paths for path in expand(text, Path())[0]):
        if path.is_dir():
            for member in _members(path):
                is_wanted = os.path.realpath(member) not in excluded and not holds_design(member)
                if is_wanted and no_units is not None and member.is_dir() and not (member / SETTINGS).exists():
                    found.append(BatchTarget(member.name, (str(member),)))
                elif is_wanted and member.is_file() and member.suffix.lower() not in (*_NOT_DATA, *COMPANION_SUFFIXES):
                    found += _targets_of(member)
                else:
                    skipped.append(member.name + "/" * member.is_dir())
        elif path.exists():
            found += _targets_of(path)
        else:
            raise InputError(f"{path} does not exist; give a folder, data files, campaigns or a batch file")
    # A file that serves another target, as one of its views or for its calibration, is not a target itself.
    serving = {os.path.realpath(path) for target in found for path in _served_by(target)} | _standards(loading)
    distinct = {
        (*map(os.path.realpath, target.paths), repr(target.loading)): target
        for target in found
        if os.path.realpath(target.paths[0]) not in (_standards(target.loading) | _standards(loading))
        and (target.loading or os.path.realpath(target.paths[0]) not in serving)
    }
    notes = [f"Not taken for targets: {', '.join(dict.fromkeys(skipped))}."] if skipped else []
    if not distinct:
        raise InputError(" ".join(["there are no targets; give a folder that holds data files or campaigns.", *notes]))
    return _named(list(distinct.values())), notes


def folder_names(targets: Iterable[BatchTarget]) -> list[str]:
    """A name for each result's folder that any file system takes, and no two of which it confuses."""
    names: dict[str, str] = {}
    for target in targets:
        short = target.name.encode(errors="replace")[:_LONGEST_NAME_BYTES].decode(errors="ignore")
        name = stem = _UNFIT_FOR_A_NAME.sub("_", short) or "_"
        number = 1
        while name.casefold() in names:
            name = f"{stem}-{(number := number + 1)}"
        names[name.casefold()] = name
    return list(names.values())


def _members(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None


def _targets_of(path: Path) -> list[BatchTarget]:
    if path.suffix.lower() == ".toml":
        try:
            table = load_table(path)
        except InputError:
            # Its row will say what is wrong with it.
            return [BatchTarget(path.name, (str(path),))]
        if any(key.startswith("targ") for key in table.entries):
            return list(_listed(table.allow(_TOP, _HOMES), path.parent))
    return [BatchTarget(path.name, (str(path),))]


def _listed(top: TomlTable, folder: Path) -> Iterator[BatchTarget]:
    """The targets of a batch file, each with the file's reading and calibration."""
    calibration = top.table("calibration").allow(CALIBRATION_KEYS, _HOMES)
    shared = read_options(top.table("read").allow(READ_OPTIONS, _HOMES))
    shared |= {key: _paths(calibration, key, folder) for key in STANDARDS if key in calibration.entries}
    shared |= {"sphere_diameter": calibration.get("sphere_diameter", float)}
    shared |= {"plate_area": calibration.get("plate_area", float)} if "plate_area" in calibration.entries else {}
    shared |= {"gate": checked_gate(calibration.get("gate", str, list, default="auto"))}
    shared |= {"angle_pattern": top.get("angle_pattern", str)}
    for text in _paths(top, "targets", folder):
        for path in _found(text):
            if path.suffix.lower() != ".toml" or not os.path.samefile(path, top.where):  # noqa: PTH121
                yield BatchTarget(path.name, (str(path),), shared)
    for number, entries in enumerate(top.get("target", list, default=[]), 1):
        table = TomlTable(entries if isinstance(entries, dict) else {"files": entries}, f"{top.where}, target {number}")
        table.allow(("name", "files", *READ_OPTIONS), _HOMES)
        if not (paths := _paths(table, "files", folder)):
            raise InputError(f"{table.where}: files is missing; add it")
        yield BatchTarget(table.get("name", str) or Path(paths[0]).name, paths, shared | read_options(table))


def _paths(table: TomlTable, key: str, folder: Path) -> tuple[str, ...]:
    given = table.get(key, str, list, default=[])
    texts = [given] if isinstance(given, str) else given
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"{table.where}: {key} must be a path in quotes or a list of them, not {given!r}")
    return tuple(os.path.abspath(folder / os.path.expanduser(text)) for text in texts)  # noqa: PTH100, PTH111


def _found(text: str) -> list[Path]:
    """What a path or pattern finds; or else the path itself, whose row will say that it finds nothing."""
    try:
        return expand(text, Path())[0]
    except InputError:
        return [Path(text)]


def _standards(loading: Mapping[str, Any]) -> set[str]:
    texts = [text for key in STANDARDS for text in loading.get(key) or ()]
    texts += [text for key in TILTED_STANDARDS for own in loading.get(key, {}).values() for text in own]
    return {os.path.realpath(path) for text in texts for path in _found(text)}


def _served_by(target: BatchTarget) -> Iterator[str | Path]:
    yield from _standards(target.loading)
    for path in (path for text in target.paths for path in _found(text)):
        if path.suffix.lower() == ".toml":
            try:
                campaign = parse_campaign(path)
            except InputError:
                continue
            entries = campaign.targets + campaign.background + campaign.reference + campaign.reference_response
            entries = sum((*campaign.wires.values(), *campaign.dihedrals.values()), entries)
            yield from (entry.path for entry in entries if entry.path.suffix.lower() != ".toml")
        elif target.loading:
            yield path


def _named(targets: list[BatchTarget]) -> list[BatchTarget]:
    """Give each target a distinct name: by its folder where that differs, and otherwise by a number."""
    names = [target.name for target in targets]
    names = [
        f"{Path(target.paths[0]).absolute().parent.name}/{name}" if names.count(name) > 1 else name
        for target, name in zip(targets, names, strict=True)
    ]
    numbered = (f"{name} ({n + 1})" if (n := names[:index].count(name)) else name for index, name in enumerate(names))
    return [replace(target, name=name) for target, name in zip(targets, numbered, strict=True)]
