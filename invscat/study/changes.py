"""The changes study: how clearly each view would show a small change in one element of a design."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import forward
from invscat.errors import InputError
from invscat.measurement import ANTENNA_FIELDS
from invscat.prepare.toml_tables import TomlTable, suggestion
from invscat.study.bounds import checked_cells
from invscat.study.definition import Study
from invscat.study.design_information import PLACES, TURNS, Sensitivity
from invscat.study.information import Information
from invscat.study.keys import DISTORTION
from invscat.study.tables import Row, table_of
from invscat.study.work import StudyTables, StudyWork
from invscat.study.workers import Task

VIEW_COLUMNS = ("incidence_deg", "azimuth_deg", "elevation_deg", *ANTENNA_FIELDS)

Amounts = dict[str, float]

_USUAL_LENGTH = 0.01
_MOST_ANALYSES = 200_000
_NOTE = (
    "Significance is the change over the least standard deviation of its estimate, with the gain and range unknown and "
    "the model exact. It is to first order in the change. Below about 5, expect the change to be missed."
)


@dataclass(frozen=True)
class Change:
    """The keys of [changes]. Lengths are fractions of an element's own; the tolerances are standard deviations."""

    elements: list[str]
    length: float
    shift_m: list[float]
    turn_deg: list[float]
    length_tolerance: float
    place_tolerance_m: float


def prepare(study: Study) -> StudyWork:
    """One task for each point of the grid."""
    if study.case.geometry not in ("design", "dipoles"):
        raise InputError(f'{study.where}: a changes study needs a design under [array]; for a row, bound a "fault"')
    if idle := [key for key in DISTORTION if key in (*study.case.settings, *study.grid)]:
        raise InputError(f'{study.where}: a changes study takes ideal antennas; study {idle[0]} with kind = "recovery"')
    cells, change = checked_cells(study), _change(study.own)
    for design in study.case.designs.values() or [study.case.varied(cell).design[0] for cell in cells]:
        names = [element.name for element in design.elements]
        for name in (name for name in change.elements if name not in names):
            raise InputError(f"{study.own.where}: {design.name} has no element {name}; {suggestion(name, names)}")

    def finish(results: list[Any]) -> StudyTables:
        tables = {}
        for name in ("table", "views"):
            rows = [cell | row for cell, own in zip(cells, results, strict=True) for row in own[name]]
            views = [key for key in VIEW_COLUMNS if key not in study.grid and any(key in row for row in rows)]
            measures = ["significance", "best_view_significance"] if name == "table" else ["significance"]
            tables[name] = table_of(rows, [*study.grid, "element", *views, *measures])
        return StudyTables(tables, (_NOTE,))

    tasks = [Task(f"changes-{number}", _analyse, (study, cell, change)) for number, cell in enumerate(cells, 1)]
    return StudyWork(asdict(change), tasks, finish)


def _change(table: TomlTable) -> Change:
    def vector(key: str) -> list[float]:
        parts = table.get(key, list, default=[0, 0, 0])
        if len(parts) != 3 or not all(type(part) in (int, float) and abs(part) < 1e9 for part in parts):
            raise InputError(f"{table.where}: {key} takes three numbers, for x, y and z; not {parts}")
        return [float(part) for part in parts]

    shift, turn = vector("shift_m"), vector("turn_deg")
    length = table.get("length", float, default=0.0 if any(shift + turn) else _USUAL_LENGTH)
    if not (abs(length) < 0.5 and (length or any(shift + turn))):
        raise InputError(f"{table.where}: length is a share of the element's own, such as 0.01 for 1 %; not {length:g}")
    tolerances = [table.get(key, float, default=0.0) for key in ("length_tolerance", "place_tolerance_m")]
    if not all(0 <= tolerance < np.inf for tolerance in tolerances):
        raise InputError(f"{table.where}: a tolerance is a standard deviation, finite and not negative")
    elements = table.get("elements", list, int, str, default=[])
    names = [str(name) for name in (elements if isinstance(elements, list) else [elements])]
    return Change(list(dict.fromkeys(names)), length, shift, turn, *tolerances)


def _analyse(study: Study, cell: Row, change: Change) -> dict[str, list[Row]]:
    with study.naming(cell):
        sensitivity = Sensitivity.of(study.case.varied(cell))
        elements, views = sensitivity.design.elements, list(_views(sensitivity))
        changes = {
            element.name: _by_name(element, change.length, change.shift_m, change.turn_deg)
            for element in elements
            if element.name in (change.elements or [element.name])
        }
        if len(views) * len(changes) > _MOST_ANALYSES:
            raise InputError(f"{len(views):,} views of {len(changes)} elements are too many; list fewer of either")
    tolerances: Amounts = {}
    for element in elements:
        tolerances |= _by_name(element, change.length_tolerance, [change.place_tolerance_m] * 3, [0.0] * 3)
    names = list(dict.fromkeys([*tolerances, *(name for own in changes.values() for name in own)]))

    def significances(samples: NDArray | slice) -> dict[str, float]:
        information = sensitivity.information(names, samples)
        return {
            name: _significance(information, own, tolerances, sensitivity.instrument) for name, own in changes.items()
        }

    alone = [(view, significances(samples)) for view, samples in views]
    found: dict[str, list[Row]] = {"table": [], "views": []}
    for name, together in significances(slice(None)).items():
        rows = [{"element": name, **view, "significance": own[name]} for view, own in alone]
        best = max(rows, key=lambda row: row["significance"])
        found["views"] += rows
        found["table"].append(best | {"significance": together, "best_view_significance": best["significance"]})
    return found


def _by_name(element: forward.Element, length: float, shift_m: list[float], turn_deg: list[float]) -> Amounts:
    """An element's nonzero changes, by the names of its parameters."""
    amounts = zip(("length_m", *PLACES, *TURNS), (length * element.length, *shift_m, *turn_deg), strict=True)
    return {f"{name}[{element.name}]": amount for name, amount in amounts if amount}


def _views(sensitivity: Sensitivity) -> Iterator[tuple[Row, NDArray]]:
    """Each direction and polarization, with the numbers of its samples."""
    columns = {key: column for key in VIEW_COLUMNS if (column := getattr(sensitivity.measurement, key)) is not None}
    distinct, which = np.unique(np.column_stack([*columns.values()]), axis=0, return_inverse=True)
    samples = np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(np.bincount(which.ravel()))[:-1])
    return ((dict(zip(columns, view, strict=True)), own) for view, own in zip(distinct.tolist(), samples, strict=True))


def _significance(
    information: Information, amounts: Amounts, tolerances: Amounts, instrument: tuple[str, ...]
) -> float:
    """The norm of the change's effect, less what the instrument and the other parameters' tolerances can explain."""
    columns = dict(zip(information.names, information.rows.T, strict=True))
    tolerances = {name: spread for name, spread in tolerances.items() if name not in amounts}
    effect = sum(amount * columns[name] for name, amount in amounts.items())
    free = [columns[name] / (np.linalg.norm(columns[name]) or 1) for name in (*instrument, "noise")]
    nuisances = np.column_stack([*(columns[name] * spread for name, spread in tolerances.items()), *free])
    # Each tolerance is one more observation: that its parameter is zero, to within one standard deviation.
    nuisances = np.vstack([nuisances, np.eye(len(tolerances), nuisances.shape[1])])
    effect = np.append(effect, np.zeros(len(tolerances)))
    return float(np.linalg.norm(effect - nuisances @ np.linalg.lstsq(nuisances, effect, rcond=1e-9)[0]))
