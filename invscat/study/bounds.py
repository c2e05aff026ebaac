"""The bounds study: Cramér-Rao bounds at each point of a grid."""

from typing import Any

from invscat.errors import InputError
from invscat.study.case import Case
from invscat.study.cramer_rao import Bounds, CramerRao
from invscat.study.definition import Study, choice
from invscat.study.design_information import DesignBounds
from invscat.study.keys import DISTORTION, TOLERANCES
from invscat.study.tables import Row, table_of
from invscat.study.truth import RESPONSES
from invscat.study.work import StudyTables, StudyWork
from invscat.study.workers import Task

EXACT_MODEL = (
    "A bound is one standard deviation, with the count known and the model exact. "
    "A fit also allows for an imperfect model, so at a high signal-to-noise ratio its intervals are wider."
)

_COLUMNS = {
    "table": ("quantity", "role", "truth", "bound", "bound_with_priors", "bound_alone", "limited_by", "bound_if_known"),
    "correlations": ("quantity", "other", "correlation"),
    "combinations": ("combination", "inflation", "parameter", "weight", "change"),
}


def prepare(study: Study) -> StudyWork:
    """One task for each point of the grid."""
    response, cells = checked_response(study), checked_cells(study)

    def finish(results: list[Any]) -> StudyTables:
        tables = {
            name: table_of(
                ({**cell, **row} for cell, own in zip(cells, results, strict=True) for row in own[name]),
                [*study.grid, *columns],
            )
            for name, columns in _COLUMNS.items()
        }
        return StudyTables(tables, (EXACT_MODEL,))

    tasks = [Task(f"bounds-{number}", _analyse, (study, cell, response)) for number, cell in enumerate(cells, 1)]
    return StudyWork({"response": response}, tasks, finish)


def bounds_of(case: Case, response: str, seed: int) -> CramerRao:
    """The Cramér-Rao bounds of a case, whether it is an array or a design."""
    return DesignBounds(case) if case.geometry in ("design", "dipoles") else Bounds(case, response, seed)


def checked_response(study: Study) -> str:
    """The study's `response`, which is how the gain varies across the band, checked against its other settings."""
    response = choice(study.own, "response", tuple(RESPONSES), "flat")
    if response != "flat" and study.case.geometry in ("ring", "design", "dipoles"):
        raise InputError(f"{study.own.where}: a {study.case.geometry} is not fitted through a {response} gain")
    if idle := [key for key in (*TOLERANCES, *DISTORTION) if key in (*study.case.settings, *study.grid)]:
        raise InputError(f'{study.where}: a bound is of the array as designed; study {idle[0]} with kind = "recovery"')
    return response


def checked_cells(study: Study) -> list[Row]:
    """The grid's points, after checking that each has parameters to estimate and a noise level."""
    with study.naming():
        if study.case.geometry == "bound":
            raise InputError('nothing fits an array behind a network, so geometry = "bound" serves only kind = "sobol"')
        if "snr_db" not in (*study.case.settings, *study.grid):
            raise InputError("snr_db is missing; add it under [measurement] or [grid]")
    for cell in study.cells:
        with study.naming(cell):
            study.case.varied(cell).check()
    return study.cells


def _analyse(study: Study, cell: Row, response: str) -> dict[str, list[Row]]:
    with study.naming(cell):
        bounds = bounds_of(study.case.varied(cell), response, study.seed)
    return dict(
        zip(_COLUMNS, map(list, (bounds.quantities(), bounds.correlations(), bounds.combinations())), strict=True)
    )
