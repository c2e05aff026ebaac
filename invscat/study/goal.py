"""The goal study: the least signal-to-noise ratio, band or number of views at which a bound meets a goal."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.prepare.toml_tables import suggestion
from invscat.study.bounds import bounds_of, checked_cells, checked_response
from invscat.study.case import Case
from invscat.study.cramer_rao import CramerRao
from invscat.study.definition import Study, choice
from invscat.study.tables import Row, table_of
from invscat.study.work import StudyTables, StudyWork
from invscat.study.workers import Task
from invscat.text.samples import parse_samples

_COLUMNS = (
    *("quantity", "truth", "goal", "solve_for", "needed", "key", "setting", "bound", "met", "limited_by"),
    *("snr_db_to_count", "too_weak"),
)
_NOTE = (
    "The goal is met by the Cramér-Rao bound: one standard deviation, with the count known and the model exact. "
    "That is the least that any method needs. With a weak echo, a narrow band or few views a fit may not find the "
    'array at all, so check a row\'s settings with kind = "recovery".'
)
_ANY_SNR_DB = 20.0
# An element can be counted if its share of the echo, over all the samples, is five times the noise's rms.
_ELEMENT_TO_NOISE = 5**2
_ANGLE_KEYS = ("azimuth_deg", "incidence_deg", "theta_deg")
# A band's width is tried in thousandths of its centre.
_WIDEST_BAND = 1900


@dataclass(frozen=True)
class Goal:
    """`accuracy` is one standard deviation of the `quantity`: a fraction of it if `is_relative`, else in its unit."""

    quantity: str
    accuracy: float
    is_relative: bool
    solve_for: str
    response: str


@dataclass(frozen=True)
class Unknown:
    """The setting to solve for, in whole steps. A higher step gives a better measurement, or nearly always.

    Attributes:
        key: The key of [measurement] that it sets.
        ladder: The steps that are tried in turn, until one meets the goal.
        setting: The key's value at a step.
        amount: A step in dB, Hz or views.
    """

    key: str
    ladder: Iterable[int]
    setting: Callable[[int], Any]
    amount: Callable[[int], float]


def prepare(study: Study) -> StudyWork:
    """One task for each point of the grid."""
    solve_for = choice(study.own, "solve_for", tuple(_UNKNOWNS), "snr_db")
    goal = Goal(
        study.own.get("quantity", str, default="spacing_m"), *_accuracy(study), solve_for, checked_response(study)
    )
    if solve_for == "snr_db":
        if "snr_db" in (*study.case.settings, *study.grid):
            raise InputError(f"{study.where}: snr_db is what this study solves for; remove it, or change solve_for")
        study = replace(study, case=study.case.varied({"snr_db": _ANY_SNR_DB}))
    cells = checked_cells(study)
    for cell in cells:
        with study.naming(cell):
            _UNKNOWNS[solve_for](study.case.varied(cell))

    def finish(results: list[Any]) -> StudyTables:
        rows = [cell | row for cell, row in zip(cells, results, strict=True)]
        return StudyTables({"table": table_of(rows, [*study.grid, *_COLUMNS])}, (_NOTE,))

    tasks = [Task(f"goal-{number}", _solve, (study, cell, goal)) for number, cell in enumerate(cells, 1)]
    return StudyWork(asdict(goal), tasks, finish)


def _accuracy(study: Study) -> tuple[float, bool]:
    given = study.own.require("accuracy", float, str)
    percent = re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*%\s*", given) if isinstance(given, str) else None
    value = float(percent[1]) / 100 if percent else given
    if isinstance(value, str) or not 0 < value < math.inf:
        raise InputError(f'{study.own.where}: accuracy is a share such as "1%", or an amount above zero; not {given!r}')
    return value, bool(percent)


def _snr(case: Case) -> Unknown:
    """The SNR as the unknown, in steps of 0.1 dB."""
    return Unknown("snr_db", (-300, 0, 200, 400, 700, 1000), lambda step: step / 10, lambda step: step / 10)


def _band(case: Case) -> Unknown:
    """The band's width as the unknown. The stated sweep's centre and number of frequencies are kept."""
    if (frequency := case.design[1]["frequency_hz"]) is None or not np.ptp(frequency):
        raise InputError("to solve for the band, give a sweep as frequency_hz; its centre and its points are kept")
    centre = (np.min(frequency) + np.max(frequency)) / 2

    def setting(step: int) -> str:
        return f"{centre * (1 - step / 2000):.7g}:{centre * (1 + step / 2000):.7g}:{len(frequency)}"

    ladder = np.geomspace(10, _WIDEST_BAND, 14).round().astype(int).tolist()
    return Unknown("frequency_hz", ladder, setting, lambda step: float(centre * step / 1000))


def _views(case: Case) -> Unknown:
    """The number of views as the unknown. They are spread evenly over the stated angles' span."""
    key = next((key for key in _ANGLE_KEYS if key in case.settings), None)
    if key is None or not np.ptp(angles := parse_samples(key, case.settings[key])):
        raise InputError("to solve for the views, give the span of their angles, such as incidence_deg = [10, 70]")
    low, high = angles.min(), angles.max()

    def setting(count: int) -> float | str:
        if count == 1:
            return float(low + high) / 2
        # On a whole turn the last view would repeat the first.
        return f"{low:g}:{high - (high - low >= 360) * (high - low) / count:g}:{count}"

    return Unknown(key, (1, 2, 3, 4, 5, 6, 8, 12, 16, 24, 45, 90, 180, 360), setting, float)


_UNKNOWNS = {"snr_db": _snr, "band": _band, "views": _views}


def _solve(study: Study, cell: Row, goal: Goal) -> Row:
    case, name = study.case.varied(cell), goal.quantity
    unknown = _UNKNOWNS[goal.solve_for](case)
    with study.naming(cell):
        stated = bounds_of(case, goal.response, study.seed)
        if name not in stated.gradients:
            raise InputError(f"these data have no quantity {name!r}; {suggestion(name, stated.leading)}")
        if goal.is_relative and not stated.point.get(name):
            raise InputError(f"{name} has no size to take a share of; give accuracy as an amount")
    allowed = goal.accuracy * (abs(stated.point[name]) if goal.is_relative else 1)

    @cache
    def bounds_at(step: int) -> CramerRao | None:
        try:
            return bounds_of(case.varied({unknown.key: unknown.setting(step)}), goal.response, study.seed)
        except InputError:  # The stated case was sound, so this one has too few samples or is beyond the model.
            return None

    def bound_at(step: int) -> float:
        bounds = bounds_at(step)
        return bounds.stated.bound(bounds.gradients[name]) if bounds and name in bounds.gradients else math.inf

    step = _least_step(bound_at, unknown.ladder, allowed)
    rows = (bounds_at(step) or stated).quantities()
    found = {"quantity": name, "truth": stated.point.get(name), "goal": allowed, "solve_for": goal.solve_for}
    there = case.varied({unknown.key: unknown.setting(step)}) if bounds_at(step) else case
    found["snr_db_to_count"] = to_count = _snr_to_count(there)
    found["too_weak"] = to_count is not None and there.settings["snr_db"] < to_count
    return found | {
        "needed": unknown.amount(step) if bound_at(step) <= allowed else None,
        "key": unknown.key,
        "setting": unknown.setting(step),
        "bound": bound_at(step),
        "met": bound_at(step) <= allowed,
        "limited_by": next((row["limited_by"] for row in rows if row["quantity"] == name), None),
    }


def _snr_to_count(case: Case) -> float | None:
    """Roughly the least SNR in dB at which a fit can find the count; None where it is not asked to."""
    if case.geometry not in ("linear", "planar") or isinstance(case.options().count, int):
        return None
    return round(10 * math.log10(_ELEMENT_TO_NOISE * case.count / len(case.measure())), 1)


def _least_step(bound_at: Callable[[int], float], ladder: Iterable[int], allowed: float) -> int:
    """The least step that meets the goal, by bisection on the `ladder`; if none does, the one that comes nearest."""
    failed: list[int] = []
    for high in ladder:
        if bound_at(high) <= allowed:
            break
        failed.append(high)
    else:
        return min(reversed(failed), key=bound_at)
    low = failed[-1] if failed else high
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if bound_at(middle) <= allowed else (middle, high)
    return high
