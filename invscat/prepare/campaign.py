"""The campaign file: many files, their angles, and one calibration."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from invscat.errors import InputError
from invscat.measurement import Source
from invscat.prepare.file_names import ANGLES, NamePattern, expand
from invscat.prepare.gates import Gate, checked_gate
from invscat.prepare.toml_tables import TomlTable, load_table

FORMAT_OPTIONS = {"trace": str, "columns": str, "unit": str, "conjugate": bool}
"""The options of `read` that hold for the background and reference as well."""

READ_OPTIONS = (
    FORMAT_OPTIONS
    | {f"{angle}_deg": float for angle in ANGLES}
    | {"calibrated": bool, "velocity_m_per_s": float, "channels": str}
)
_TOP_KEYS = ("files", "file", "name", "angle_pattern", "read", "calibration")
CALIBRATION_KEYS = ("background", "reference", "sphere_diameter", "reference_response", "gate", "plate_area")
_CALIBRATION_KEYS = (*CALIBRATION_KEYS, "wires", "dihedrals")
_HOMES = {"[read]": READ_OPTIONS, "[calibration]": _CALIBRATION_KEYS, "the top of the file": _TOP_KEYS}


@dataclass(frozen=True)
class Entry:
    """A file, the options for reading it alone, and the pattern that its name follows."""

    path: Path
    options: Mapping[str, Any] = field(default_factory=dict)
    pattern: NamePattern | None = None


@dataclass(frozen=True)
class Campaign:
    """Files to read and how to calibrate them. `options` are for reading all of them."""

    targets: tuple[Entry, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)
    angle_pattern: NamePattern | None = None
    background: tuple[Entry, ...] = ()
    reference: tuple[Entry, ...] = ()
    reference_response: tuple[Entry, ...] = ()
    sphere_diameter: float | None = None
    gate: Gate = "auto"
    name: str | None = None
    source: Source | None = None
    plate_area: float | None = None
    wires: Mapping[float, tuple[Entry, ...]] = field(default_factory=dict)
    dihedrals: Mapping[float, tuple[Entry, ...]] = field(default_factory=dict)


def entries(text: str, folder: Path, options: Mapping[str, Any] | None = None) -> tuple[Entry, ...]:
    """An entry for each file that a path, glob or name pattern finds."""
    paths, pattern = expand(text, folder)
    return tuple(Entry(path, options or {}, pattern) for path in paths)


def parse_campaign(path: Path) -> Campaign:
    """Check a campaign file and find its files, which are relative to it."""
    top = load_table(path).allow(_TOP_KEYS, _HOMES)
    calibration = top.table("calibration").allow(_CALIBRATION_KEYS, _HOMES)
    options = read_options(top.table("read").allow(READ_OPTIONS, _HOMES))
    targets = _files(top, "files", path.parent) + _files(top, "file", path.parent)
    if not targets:
        raise InputError(f'{path} lists no files; add files = ["*.s1p"] at the top, or a [[file]] table for each')
    pattern, gate = top.get("angle_pattern", str), calibration.get("gate", str, list, default="auto")
    try:
        angle_pattern, gate = None if pattern is None else NamePattern(pattern), checked_gate(gate)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return Campaign(
        targets,
        options,
        angle_pattern,
        background=_files(calibration, "background", path.parent),
        reference=_files(calibration, "reference", path.parent),
        reference_response=_files(calibration, "reference_response", path.parent),
        sphere_diameter=calibration.get("sphere_diameter", float),
        plate_area=calibration.get("plate_area", float),
        wires=_by_angle(calibration, "wires", path.parent),
        dihedrals=_by_angle(calibration, "dihedrals", path.parent),
        gate=gate,
        name=top.get("name", str, default=path.name),
        source=Source(path.name, hashlib.sha256(path.read_bytes()).hexdigest(), "campaign"),
    )


def read_options(table: TomlTable) -> dict[str, Any]:
    """The options of `read` that the table gives."""
    return {key: table.get(key, kind) for key, kind in READ_OPTIONS.items() if key in table.entries}


def _files(table: TomlTable, key: str, folder: Path) -> tuple[Entry, ...]:
    return tuple(file for _, files in _listed(table, key, folder) for file in files)


def _by_angle(table: TomlTable, key: str, folder: Path) -> dict[float, tuple[Entry, ...]]:
    found: dict[float, tuple[Entry, ...]] = {}
    for entry, files in _listed(table, key, folder, "angle_deg"):
        angle = entry.require("angle_deg", float)
        found[angle] = found.get(angle, ()) + files
    return found


def _listed(table: TomlTable, key: str, folder: Path, *extra: str) -> Iterator[tuple[TomlTable, tuple[Entry, ...]]]:
    """Each item under `key` with its files: a path, a table with `path` and read options, or a list of either."""
    given = table.get(key, str, list, dict, default=[])
    for number, item in enumerate(given if isinstance(given, list) else [given], 1):
        entry = TomlTable(item if isinstance(item, dict) else {"path": item}, f"{table.where}, {key} {number}")
        entry.allow(("path", *READ_OPTIONS, *extra), _HOMES)
        text, options = entry.require("path", str), read_options(entry)
        try:
            yield entry, entries(text, folder, options)
        except InputError as error:
            raise InputError(f"{entry.where}: {error}") from None
