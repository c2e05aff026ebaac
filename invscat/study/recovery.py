"""Monte Carlo recovery: simulate, characterize, and compare with the truth, over a grid."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import permutations
from typing import Any

import numpy as np

from invscat import characterization as pipeline
from invscat.errors import InputError
from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer, SiteDipole
from invscat.io.angles import wrapped
from invscat.model.model import Model
from invscat.parts.fault import Fault
from invscat.parts.feeder import Driven
from invscat.simulation.scene_parts import keys_of
from invscat.study import statistics
from invscat.study.bounds import bounds_of, checked_cells
from invscat.study.case import SLANTS, Case
from invscat.study.definition import MOST_TASKS, Study
from invscat.study.scene_quantities import NAMED_ELEMENTS, scene_estimates
from invscat.study.tables import Row, table_of
from invscat.study.truth import scene_truth
from invscat.study.work import StudyTables, StudyWork
from invscat.study.workers import Task

_TABLE = ("quantity", "statistic", "value", "low", "high", "trials")
_TRIALS = ("trial", "verdict", "quantity", "truth", "value", "low", "high", "probability", "reason")
_OTHER_SHAPE = "the total is right, but not the rows and columns"
_NOT_FOUND = "its part was not found, or the count is wrong"
_DIRECTIONS = ("polarization_deg", "orientation_deg", *SLANTS[1], *SLANTS[2])


def prepare(study: Study) -> StudyWork:
    """One task for each trial at each point of the grid, and one for each point's bounds."""
    cells, trials = checked_cells(study), study.whole("trials", 50, least=2)
    if len(cells) * trials > MOST_TASKS:
        raise InputError(f"{study.where}: that makes {len(cells) * trials:,} fits; keep it to {MOST_TASKS:,}")
    numbered = list(enumerate(cells, 1))
    # Every point gets its first trial early, so that one which cannot be fitted stops the study at once.
    tasks = [
        Task(f"trial-{number}-{trial}", _trial, (study, cell, (study.seed, number, trial)))
        for trial in range(1, trials + 1)
        for number, cell in numbered
    ]
    tasks += [Task(f"bounds-{number}", _bounds, (study, cell)) for number, cell in numbered]

    def finish(results: list[Any]) -> StudyTables:
        summaries: list[Row] = []
        details: list[Row] = []
        notes = []
        for index, cell in enumerate(cells):
            *own, bounds = results[index :: len(cells)]
            rows = [{"trial": trial, **row} for trial, found in enumerate(own, 1) for row in found]
            details += [cell | row for row in rows]
            summaries += [cell | row for row in summarise(rows, bounds["bounds"])]
            notes += bounds["notes"]
        if failed := [row["reason"] for row in details if row["verdict"] == "error" and row["quantity"] == "count"]:
            notes.append(f"{len(failed)} fits failed, and count as wrong and undetermined; the first: {failed[0]}")
        tables = {"table": (summaries, _TABLE), "trials": (details, _TRIALS)}
        frames = {name: table_of(rows, [*study.grid, *columns]) for name, (rows, columns) in tables.items()}
        return StudyTables(frames, tuple(dict.fromkeys(notes)))

    return StudyWork({"trials": trials}, tasks, finish)


def summarise(rows: Sequence[Row], bounds: dict[str, float]) -> Iterator[Row]:
    """The statistics of one point's trials. Errors are of every trial that gave a value, whatever its count."""
    counts = [row for row in rows if row["quantity"] == "count"]
    is_right = {row["trial"]: row["value"] == row["truth"] and row.get("reason") != _OTHER_SHAPE for row in counts}
    answered = [row for row in counts if row["value"] is not None]
    claimed = statistics.mean([row["probability"] for row in answered])
    found = {
        ("count", "right"): statistics.share(list(is_right.values())),
        ("count", "determined"): statistics.share([row["value"] is not None for row in counts]),
        ("count", "claimed"): statistics.capped(claimed, 1.0),
    }
    for name in dict.fromkeys(row["quantity"] for row in rows if row["quantity"] != "count"):
        own = [row for row in rows if row["quantity"] == name]
        if name in NAMED_ELEMENTS:
            found[name, "right"] = statistics.share([row["value"] == row["truth"] for row in own])
            continue
        given = [row for row in own if row["value"] is not None]
        errors = np.array([row["value"] - row["truth"] for row in given])
        rmse, bound = statistics.root_mean_square(errors), bounds.get(name, np.nan)
        measures = {
            "determined": statistics.share([row["value"] is not None for row in own]),
            "bias": statistics.mean(errors),
            "rmse": rmse,
            "rmse_if_count_right": statistics.root_mean_square(errors[[is_right[row["trial"]] for row in given]]),
            "bound": {"value": bound, "trials": 0},
            "rmse_over_bound": statistics.scaled(rmse, 1 / bound if np.isfinite(bound) else np.nan),
            "coverage": statistics.share([_covers(row) for row in given]),
        }
        found |= {(name, statistic): measure for statistic, measure in measures.items()}
    return ({"quantity": name, "statistic": statistic, **measure} for (name, statistic), measure in found.items())


def _covers(row: Row) -> bool:
    """Whether the interval holds the truth, within rounding: a stated quantity's interval has no width."""
    slack = 1e-9 * abs(row["truth"])
    return bool(row["low"] - slack <= row["truth"] <= row["high"] + slack)


def _trial(study: Study, cell: Row, seed: tuple[int, ...]) -> list[Row]:
    case, random = study.case.varied(cell), np.random.default_rng(seed)
    with study.naming(cell):
        array = case.built(random)
        measurement = case.measure(array, chance := int(random.integers(2**63)), noisy=True)
        model, of_scene = scene_truth(case, measurement, chance)
        truth = {"count": case.count, **case.truth(array), **of_scene}
        try:
            result = pipeline.run(measurement, case.options(int(random.integers(2**31))))
        except InputError:
            raise
        except Exception as error:  # One fit in thousands must not end the study; the notes report it.
            failure = {"verdict": "error", "value": None, "reason": f"{type(error).__name__}: {error}"}
            truth |= {row["quantity"]: row["truth"] for row in _named_elements(case, model, None)}
            return [{"quantity": name, "truth": value, **failure} for name, value in truth.items()]
    found, rows = {"count": result.count, **result.estimates, **scene_estimates(result, case.count)}, []
    found |= _slant_estimates(result.dipoles, truth)
    for name, value in truth.items():
        answer = vars(found[name]) if name in found else {"value": None, "reason": _NOT_FOUND}
        row = {"verdict": result.verdict, "quantity": name, "truth": value, **answer}
        if name in _DIRECTIONS and row["value"] is not None:
            row["truth"] += 180 * round((row["value"] - value) / 180)
        rows.append(row)
    if case.geometry == "planar" and result.count.value == truth["count"] and result.rows.value != array.rows:
        rows[0]["reason"] = _OTHER_SHAPE
    return rows + [{"verdict": result.verdict, **row} for row in _named_elements(case, model, result)]


def _slant_estimates(dipoles: Sequence[SiteDipole], truth: Mapping[str, float]) -> dict[str, Estimate]:
    """The fit's slants, each under the name of the true one nearest to it; none if their numbers differ."""
    names = SLANTS.get(len(dipoles), ())
    if not truth.keys() >= set(names):
        return {}

    def error_deg(paired: dict[str, Estimate]) -> float:
        errors = [one.value - truth[name] for name, one in paired.items() if one.value is not None]
        return float(np.abs(wrapped(np.array(errors), 180)).sum())

    orders = permutations(dipole.slant_deg for dipole in dipoles)
    return min((dict(zip(names, order, strict=True)) for order in orders), key=error_deg)


def _named_elements(case: Case, model: Model, result: Answer | None) -> Iterator[Row]:
    """Rows on the driven element, the faults found and the false alarms. A fit with the wrong count finds none."""
    counted = result if result is not None and result.count.value == case.count else None
    if driven := model.find(Driven):
        yield {"quantity": "driven", "truth": driven.slot + 1, "value": counted.driven if counted else None}
    if keys_of(Fault).keys() & case.scene.keys():
        failed = {slot + 1 for slot in fault.failures} if (fault := model.find(Fault)) else set()
        named = set(result.faulty) if result else set()
        found = named & failed if counted else set()
        if failed:
            yield {"quantity": "faulty", "truth": len(failed), "value": len(found)}
        yield {"quantity": "wrongly_faulty", "truth": 0, "value": len(named - found)}


def _bounds(study: Study, cell: Row) -> Row:
    try:
        bounds = bounds_of(study.case.varied(cell), "flat", study.seed)
    except InputError as error:
        return {"bounds": {}, "notes": [f"There is no bound to compare with: {error}"]}
    return {"bounds": {name: bounds.stated.bound(bounds.gradients[name]) for name in bounds.leading}, "notes": []}
