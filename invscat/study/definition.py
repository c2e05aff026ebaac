"""The study file: what is common to every kind, checked before any work starts."""

import hashlib
import itertools
import json
import math
import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.io.decks import Design
from invscat.io.decks.reading import read_quietly
from invscat.model.priors import Prior, prior_text
from invscat.prepare.toml_tables import TomlTable, load_table, suggestion
from invscat.study.case import KNOWN, Case
from invscat.study.keys import ARRAY, MEASUREMENT, SCENE, checked, setting_types

Source = str | os.PathLike[str] | Mapping[str, Any]

OWN_KEYS = {
    "bounds": ("response",),
    "goal": ("quantity", "accuracy", "solve_for", "response"),
    "changes": ("elements", "length", "shift_m", "turn_deg", "length_tolerance", "place_tolerance_m"),
    "recovery": ("trials",),
    "sobol": ("outputs", "samples", "vary"),
    "plan": ("result", "goal", "band_hz", "angle_deg", "sweep_width_hz", "bands", "angles", "points", "draws"),
}
"""The keys of the table that is named after each kind of study."""

_TABLES = {
    "bounds": ("array", "scene", "measurement", "fit", "grid"),
    "goal": ("array", "scene", "measurement", "fit", "grid"),
    "changes": ("array", "measurement", "grid"),
    "recovery": ("array", "scene", "measurement", "fit", "grid"),
    "sobol": ("array", "scene", "measurement"),
    "plan": ("measurement", "fit"),
}
_TOP_KEYS = ("kind", "name", "seed")
_FIT_KEYS: dict[str, tuple[type, ...]] = {
    "count": (int, list, str),
    "load": (float, str),
    "priors": (dict,),
    "parts": (dict,),
    "quick": (bool,),
    "effective_samples": (int,),
}
MOST_TASKS = 1_000_000


@dataclass(frozen=True)
class Study:
    """A checked study. `own` is the table named after its kind, and paths in it are relative to `folder`."""

    kind: str
    name: str
    seed: int
    case: Case
    grid: Mapping[str, list[Any]]
    own: TomlTable
    where: str
    folder: Path

    @property
    def cells(self) -> list[dict[str, Any]]:
        """Every combination of the grid's values."""
        return [dict(zip(self.grid, values, strict=True)) for values in itertools.product(*self.grid.values())]

    @property
    def settings(self) -> dict[str, Any]:
        """Everything outside `own` that decides the result. The grid's order numbers the tasks, so it counts too."""
        case = {"geometry": self.case.geometry, **self.case.settings, "fit": self.case.fit}
        for name, design in self.case.designs.items():
            case[f"contents of {name}"] = hashlib.sha256(repr(astuple(design)).encode()).hexdigest()[:16]
        return {"kind": self.kind, "seed": self.seed, **case, "grid": self.grid, "grid order": list(self.grid)}

    @property
    def design_warnings(self) -> list[str]:
        """What was assumed in reading the designs."""
        return [f"{design.name}: {text}." for design in self.case.designs.values() for text in design.warnings]

    def whole(self, key: str, default: int, least: int) -> int:
        """A whole number from the study's own table."""
        if not least <= (number := self.own.get(key, int, default=default)) <= MOST_TASKS:
            raise InputError(f"{self.own.where}: {key} must be from {least} to {MOST_TASKS:,}, not {number}")
        return int(number)

    @contextmanager
    def naming(self, cell: Mapping[str, Any] | None = None) -> Iterator[None]:
        """Within this, errors name the study's file and the point of the grid."""
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.where}{f', at {cell_text(cell)}' if cell else ''}: {error}") from None


def cell_text(cell: Mapping[str, Any]) -> str:
    """A point of the grid as it would be typed."""
    return ", ".join(f"{key} = {f'{value:g}' if isinstance(value, float) else value}" for key, value in cell.items())


def choice(table: TomlTable, key: str, choices: tuple[str, ...], default: str | None = None) -> str:
    """A word that must be one of a few."""
    if (word := table.get(key, str, default=default)) is None:
        raise InputError(f"{table.where}: {key} is missing; choose from {', '.join(choices)}")
    if word not in choices:
        raise InputError(f"{table.where}: unknown {key} {word!r}; {suggestion(word, choices)}")
    return str(word)


def read_study(source: Source) -> Study:
    """Read and check a study from a TOML file, or from a dictionary of the same shape."""
    if isinstance(source, Mapping):
        top, folder, name = TomlTable(_plain(source), "the study"), Path(), "Study"
    else:
        top, folder, name = load_table(Path(source)), Path(source).parent, Path(source).stem
    given = top.table("array").entries.get("design")
    designs = {given.name: given} if isinstance(given, Design) else {}
    if designs:
        top = TomlTable({**top.entries, "array": {**top.entries["array"], "design": given.name}}, top.where)  # type: ignore[union-attr]
    has_design = given is not None or "design" in top.table("grid").entries
    is_slanted = any("slant_deg" in top.table(title).entries for title in ("array", "grid"))
    usual = "design" if has_design else "dipoles" if is_slanted else "linear"
    geometry = choice(top.table("array"), "geometry", tuple(ARRAY), usual)
    keys = {"array": ARRAY[geometry], "measurement": MEASUREMENT[geometry], "scene": SCENE[geometry]}
    homes: dict[str, Any] = {f"[{table}]": own for table, own in (keys | {"fit": _FIT_KEYS} | OWN_KEYS).items()}
    homes |= {"[array]": tuple({"geometry": (), "design": (), **keys["array"]}), "the top of the file": _TOP_KEYS}
    top.allow((*_TOP_KEYS, *_TABLES["bounds"], *OWN_KEYS), homes)
    kind = choice(top, "kind", tuple(OWN_KEYS))
    if idle := [key for key in top.entries if key not in (*_TOP_KEYS, *_TABLES[kind], kind)]:
        raise InputError(f"{top.where}: a {kind} study has no use for [{idle[0]}]; remove it, or change the kind")
    settings: dict[str, Any] = {}
    for title, types in keys.items():
        table = _allowed(top.table(title), geometry, homes[f"[{title}]"], homes)
        settings |= {key: checked(table, key, types[key]) for key in table.entries if key != "geometry"}
    if (seed := top.get("seed", int, default=0)) < 0:
        raise InputError(f"{top.where}: seed must not be negative")
    grid, fit = _grid(top.table("grid"), geometry), _fit(top.table("fit").allow(_FIT_KEYS, homes))
    if geometry == "design":
        if kind == "recovery" or fit:
            what = "[fit]" if fit else 'kind = "recovery"'
            raise InputError(f"{top.where}: a design takes no {what}; its kinds are bounds, goal, changes and sobol")
        designs = _designs(designs, settings, grid, folder, top.where)
    return Study(
        kind=kind,
        name=top.get("name", str, default=name),
        seed=seed,
        case=Case(geometry, settings, fit, designs),
        grid=grid,
        own=top.table(kind).allow(OWN_KEYS[kind], homes),
        where=top.where,
        folder=folder,
    )


def _designs(
    given: dict[str, Design], settings: Mapping[str, Any], grid: Mapping[str, list[Any]], folder: Path, where: str
) -> dict[str, Design]:
    """The study's designs by name: those `given` as objects, and those read from the files that it names."""
    if not (names := grid.get("design") or [name for name in [settings.get("design")] if name is not None]):
        raise InputError(f"{where}: design is missing; name a NEC deck or an MMANA file under [array]")
    if "ground" in grid or ("ground" in settings and given):
        raise InputError(f"{where}: ground is chosen once, as a design's file is read")
    if absent := [folder / name for name in names if name not in given and not os.path.exists(folder / name)]:  # noqa: PTH110
        raise InputError(f"{where}: there is no design at {absent[0]}; give its path relative to the study's file")
    return {name: given.get(name) or read_quietly(folder / name, settings.get("ground")) for name in names}


def _allowed(
    table: TomlTable, geometry: str, keys: Collection[str], homes: Mapping[str, Any] | None = None
) -> TomlTable:
    """Refuse unknown keys, and after them those of other geometries, which a mistyped `geometry` would explain."""
    known = {name: setting_types(name) for name in ARRAY}
    foreign = {key: name for name in reversed(known) for key in known[name] if key not in known[geometry]}
    TomlTable({key: None for key in table.entries if key not in foreign}, table.where).allow(keys, homes)
    for key in (key for key in table.entries if key in foreign):
        home = "a design" if foreign[key] == "design" else f'geometry = "{foreign[key]}"'
        raise InputError(f"{table.where}: {key} is for {home} under [array], not {geometry}")
    return table


def _fit(table: TomlTable) -> dict[str, Any]:
    fit = {key: table.get(key, *_FIT_KEYS[key]) for key in table.entries}
    for name in (priors := table.table("priors")).entries:
        priors.get(name, float, str, list)
    for name in (parts := table.table("parts")).entries:
        parts.get(name, bool)
    if isinstance(fit.get("count"), str) and fit["count"] != KNOWN:
        raise InputError(f'{table.where}: count is a number, [LOWEST, HIGHEST] or "{KNOWN}", not {fit["count"]!r}')
    return fit


def _grid(table: TomlTable, geometry: str) -> dict[str, list[Any]]:
    grid, types = {}, setting_types(geometry)
    for key in _allowed(table, geometry, types).entries:
        values = [checked(TomlTable({key: value}, table.where), key, types[key]) for value in table.get(key, list)]
        if not values or len({json.dumps(value) for value in values}) < len(values):
            raise InputError(f"{table.where}: {key} must list one or more values, each once")
        grid[key] = values
    if (size := math.prod(map(len, grid.values()))) > MOST_TASKS:
        raise InputError(f"{table.where}: that makes {size:,} points; keep it to {MOST_TASKS:,}")
    return grid


def _plain(given: Any) -> Any:
    """Python's and NumPy's values as TOML would give them."""
    if isinstance(given, Mapping):
        return {str(key): _plain(value) for key, value in given.items()}
    if isinstance(given, np.ndarray | np.generic):
        return _plain(given.tolist())
    if isinstance(given, list | tuple | range):
        return [_plain(item) for item in given]
    if isinstance(given, os.PathLike | complex):
        return str(given)
    return prior_text(given) if isinstance(given, Prior) else given
