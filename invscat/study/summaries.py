"""The tidy tables in words and units, for the terminal and the page."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from invscat.estimate.interval import Estimate
from invscat.report.page import Table
from invscat.report.wording import interval_text, label_of, plain_text, probability_text, value_text
from invscat.study.scene_quantities import NAMED_ELEMENTS
from invscat.study.store import flattened
from invscat.study.tables import Row, is_missing, setting_text

if TYPE_CHECKING:
    import pandas as pd

Tables = Mapping[str, "pd.DataFrame"]

SUBTITLES = {
    "bounds": "Cramér-Rao bounds for a simulated array",
    "goal": "What a goal needs, by the Cramér-Rao bound",
    "changes": "Which views show a change in a simulated design",
    "recovery": "Recovery of simulated arrays",
    "sobol": "Sobol indices of a simulated array",
    "plan": "What to measure next, by simulation",
    "batch": "Each target has a folder with its own report",
}
_NOTHING = "–"
_ANSWER, _WEAK = "How well it could be known (one standard deviation)", "What the data hardly separate"


def summary(kind: str, tables: Tables, brief: bool = False) -> dict[str, Table]:
    """Readable tables by heading, the main one first. A `brief` one leaves the details to the page."""
    if kind == "bounds" and brief:
        return _bounds_in_brief(tables)
    kinds = {"bounds": _bounds, "goal": _goal, "changes": _changes, "recovery": _recovery, "sobol": _sobol}
    return (kinds | {"plan": _plan, "batch": _batch})[kind](tables)


def headline(kind: str, tables: Tables) -> str:
    """The answer in a sentence: for bounds, that of the first quantity. Empty for the kinds that have none."""
    if kind == "goal" and len(tables["table"]) == 1:
        return _goal_sentence(tables["table"].to_dict("records")[0])
    if kind != "bounds" or (targets := tables["table"].query("role == 'target'")).empty:
        return ""
    name, keys = targets.quantity.iloc[0], grid_keys(targets)
    own = targets[targets.quantity == name].to_dict("records")
    best, worst = (pick(own, key=lambda row: row["bound"]) for pick in (min, max))
    if math.isinf(best["bound"]):
        return f"{label_of(name)} cannot be determined from these data."
    text = f"{label_of(name)} can be known to ±{_amount(name, best['bound'])} at best"
    if len(own) == 1:
        return text + "."
    least = "not at all" if math.isinf(worst["bound"]) else f"to ±{_amount(name, worst['bound'])}"
    return f"{text} ({_place(best, keys)}), and {least} at worst."


def setting_rows(settings: Mapping[str, Any]) -> list[tuple[str, str]]:
    """A row for each setting that has a value."""
    return [(key, str(value)) for key, value in flattened(settings) if value not in (None, [], {})]


def grid_keys(table: "pd.DataFrame", before: str = "quantity") -> list[str]:
    """The columns that say where on the grid a row lies."""
    return list(table.columns[: list(table.columns).index(before)])


def view_keys(table: "pd.DataFrame") -> list[str]:
    """The columns of a changes study that say which view a row is of."""
    return grid_keys(table, "significance")[len(grid_keys(table, "element")) + 1 :]


def estimated_columns(table: "pd.DataFrame") -> list[str]:
    """The quantities of a batch that have an interval and that some target determined."""
    return [name for name in table.columns if f"{name}_low" in table.columns and table[name].notna().any()]


def by_point(table: "pd.DataFrame", keys: list[str]) -> dict[tuple[str, ...], list[Row]]:
    """The rows under each distinct value of the keys, as text, in the table's order."""
    groups: dict[tuple[str, ...], list[Row]] = {}
    for row in table.to_dict("records"):
        groups.setdefault(tuple(setting_text(row[key]) for key in keys), []).append(row)
    return groups


def _amount(key: str, value: float, digits: int = 3) -> str:
    if is_missing(value) or math.isinf(value):
        return _NOTHING if is_missing(value) else "no bound"
    return (
        f"{plain_text('', 100 * value, digits)} %"
        if key.partition("[")[0] in ("gain", "noise")
        else plain_text(key, value, digits)
    )


def _ranged(row: Row, form: Any) -> str:
    """A statistic, and its sampling interval in brackets."""
    if is_missing(row["value"]):
        return _NOTHING
    return form(row["value"]) + ("" if is_missing(row["low"]) else f" ({form(row['low'])} to {form(row['high'])})")


def _percent(row: Row) -> str:
    return _ranged(row, lambda share: f"{100 * share:.0f}")


def _limit(row: Row) -> str:
    if is_missing(row["limited_by"]):
        return _NOTHING
    return f"{label_of(row['limited_by'])} ({_amount(row['quantity'], row['bound_if_known'])} if known)"


def _place(row: Row, keys: list[str]) -> str:
    return ", ".join(f"{key} = {setting_text(row[key])}" for key in keys)


def _worst_elements(targets: "pd.DataFrame", keys: list[str]) -> "pd.DataFrame":
    """The rows with each list of quantities, such as positions_m[2], cut to its greatest bound at each point."""
    renamed = targets.assign(quantity=targets.quantity.str.replace(r"\[[\d.]+\]", "[(worst element)]", regex=True))
    by_bound = renamed.sort_values("bound", kind="stable")
    return by_bound[~by_bound[[*keys, "quantity"]].astype(str).duplicated(keep="last")].sort_index()


def _bounds_in_brief(tables: Tables) -> dict[str, Table]:
    """One row for each of the target's quantities, and then one for each point of the grid."""
    table, keys = tables["table"], grid_keys(tables["table"])
    targets = _worst_elements(table[table.role == "target"], keys)
    points = by_point(targets, keys)
    rows: list[tuple[str, ...]] = []
    for (name,), own in by_point(targets, ["quantity"]).items():
        best, worst = (pick(own, key=lambda row: row["bound"]) for pick in (min, max))
        where = _place(best, keys)
        if len(points) == 1:
            rows.append((label_of(name), _amount(name, best["truth"], 4), _amount(name, best["bound"]), _limit(best)))
        else:
            least, most = _amount(name, best["bound"]), _amount(name, worst["bound"])
            rows.append(
                (label_of(name), least, most, where if math.isfinite(best["bound"]) else _NOTHING, _limit(best))
            )
    if len(points) <= 1:
        weak = _weak_directions(tables, keys, one_point=False)
        return {_ANSWER: Table(("Quantity", "Truth", "Bound", "Limited by"), rows), _WEAK: weak}
    names = list(dict.fromkeys(targets.quantity))
    found = {point: {row["quantity"]: row["bound"] for row in own} for point, own in points.items()}
    each = [(*point, *(_amount(name, own.get(name, math.nan)) for name in names)) for point, own in found.items()]
    return {
        _ANSWER: Table(("Quantity", "At best", "At worst", "Best at", "Limited there by"), rows),
        "At each point": Table((*keys, *map(label_of, names)), each),
    }


def _bounds(tables: Tables) -> dict[str, Table]:
    keys, rows = grid_keys(tables["table"]), []
    points = by_point(tables["table"], keys)
    for point, own in points.items():
        for row in (row for row in own if row["role"] == "target" or len(points) == 1):
            name = row["quantity"]
            bounds = (_amount(name, row[key]) for key in ("bound", "bound_with_priors", "bound_alone"))
            rows.append((*point, label_of(name), _amount(name, row["truth"], 4), *bounds, _limit(row)))
    header = (*keys, "Quantity", "Truth", "Bound", "With default priors", "All else known", "Limited by")
    return {
        _ANSWER: _bounds_in_brief(tables)[_ANSWER],
        "Least standard deviations": Table(header, rows),
        _WEAK: _weak_directions(tables, keys, one_point=len(points) == 1),
    }


def _weak_directions(tables: Tables, keys: list[str], one_point: bool) -> Table:
    """The unseen directions and each point's weakest one; or all weak directions if there is only `one_point`."""
    weak = []
    for (*place, number), own in by_point(tables["combinations"], [*keys, "combination"]).items():
        is_unseen = math.isinf(own[0]["inflation"])
        if not (one_point or number == "1" or is_unseen):
            continue
        parts = [
            f"{label_of(row['parameter'])} {'+' if row['weight'] > 0 else '−'}"
            + ("" if is_unseen else _amount(row["parameter"], abs(row["change"]), 2))
            for row in own
        ]
        weak.append((*place, "unseen" if is_unseen else f"{own[0]['inflation']:.0f} times", ", ".join(parts)))
    return Table((*keys, "Weaker by", "Changes that together fit as well"), weak)


def _needed(row: Row) -> str:
    if not row["met"]:
        return "out of reach"
    if row["solve_for"] == "band":
        return f"a band of {plain_text('band_hz', row['needed'], 3)}"
    return f"{row['needed']:g} " + ("dB" if row["solve_for"] == "snr_db" else "view" + "s" * (row["needed"] > 1))


def _goal_sentence(row: Row) -> str:
    name = row["quantity"]
    goal = f"{label_of(name)} to ±{_amount(name, row['goal'])}"
    if row["met"]:
        weak = f" if the count is known; finding the count takes about {row['snr_db_to_count'] or 0:z.0f} dB or more"
        return f"{goal} is reached with {_needed(row)}{weak * row['too_weak']}."
    nearest = f"the nearest is ±{_amount(name, row['bound'])}" if math.isfinite(row["bound"]) else "it has no bound"
    return f"{goal} is out of reach by {row['solve_for']} alone; {nearest}."


def _goal(tables: Tables) -> dict[str, Table]:
    keys, rows = grid_keys(tables["table"]), []
    for point, (row,) in by_point(tables["table"], keys).items():
        amounts = (_amount(row["quantity"], row[key]) for key in ("goal", "bound"))
        limit = _NOTHING if is_missing(row["limited_by"]) else label_of(row["limited_by"])
        needs = _needed(row) + (f" ({row['snr_db_to_count']:z.0f} dB to count)" if row["too_weak"] else "")
        rows.append((*point, needs, f"{row['key']} = {setting_text(row['setting'])}", *amounts, limit))
    heading = f"What {label_of(row['quantity']).lower()} needs (one standard deviation)"
    return {heading: Table((*keys, "Needs", "Setting", "Goal", "Bound there", "Limited by"), rows)}


def _changes(tables: Tables) -> dict[str, Table]:
    keys, views, rows = grid_keys(tables["table"], "element"), view_keys(tables["table"]), []
    for point, (row,) in by_point(tables["table"], [*keys, "element"]).items():
        best = (_amount(key, row[key], 4) for key in views)
        rows.append((*point, f"{row['significance']:.1f}", f"{row['best_view_significance']:.1f}", *best))
    header = (*keys, "Element", "All views", "Best view", *map(label_of, views))
    return {"Significance of the change, in standard deviations": Table(header, rows)}


def _recovery(tables: Tables) -> dict[str, Table]:
    keys = grid_keys(tables["table"])
    counts: list[tuple[str, ...]] = []
    named: dict[tuple[str, ...], dict[str, str]] = {}
    others: dict[str, list[tuple[str, ...]]] = {}
    for (*point, name), own in by_point(tables["table"], [*keys, "quantity"]).items():
        found = {row["statistic"]: row for row in own}
        if name == "count":
            counts.append((*point, *(_percent(found[key]) for key in ("right", "claimed", "determined"))))
            continue
        if name in NAMED_ELEMENTS:
            named.setdefault(tuple(point), {})[name] = _percent(found["right"])
            continue
        bias = found["bias"]
        error = "" if is_missing(bias["low"]) else f" ± {_amount(name, bias['high'] - bias['value'], 2)}"
        others.setdefault(name, []).append(
            (
                *point,
                _amount(name, bias["value"], 2) + error,
                *(_amount(name, found[key]["value"]) for key in ("rmse", "bound")),
                _ranged(found["rmse_over_bound"], lambda ratio: f"{ratio:.2f}" if ratio < 100 else f"{ratio:.0f}"),
                *(_percent(found[key]) for key in ("coverage", "determined")),
            )
        )
    header = (*keys, "Bias", "RMSE", "Bound", "RMSE / bound", "Coverage, %", "Determined, %")
    asked = [name for name in NAMED_ELEMENTS if any(name in own for own in named.values())]
    elements = Table(
        (*keys, *(f"{NAMED_ELEMENTS[name]}, %" for name in asked)),
        [(*point, *(own.get(name, _NOTHING) for name in asked)) for point, own in named.items()],
    )
    return {
        **({"Elements (95 % sampling intervals in brackets)": elements} if named else {}),
        "Count (95 % sampling intervals in brackets)": Table(
            (*keys, "Right, %", "Claimed, %", "Determined, %"), counts
        ),
        **{label_of(name): Table(header, rows) for name, rows in others.items()},
    }


def _sobol(tables: Tables) -> dict[str, Table]:
    rows = [
        (*pair, *(f"{round(row['value'], 2) + 0:.2f} ± {row['high'] - row['value']:.2f}" for row in own))
        for pair, own in by_point(tables["table"], ["output", "parameter"]).items()
    ]
    spread = [
        (row["output"], *(plain_text(row["output"], row[key]) for key in ("mean", "sd", "low", "high")))
        for row in tables["outputs"].to_dict("records")
    ]
    return {
        "Shares of variance": Table(("Output", "Input", "Alone", "With interactions"), rows),
        "How far the outputs vary": Table(("Output", "Mean", "Standard deviation", "2.5 %", "97.5 %"), spread),
    }


def _plan(tables: Tables) -> dict[str, Table]:
    def text(name: str, value: float) -> str:
        return probability_text(value) if name == "count" else _amount(name, value, 2)

    angle, sweeps = tables["table"].columns[1], by_point(tables["table"], ["rank"])
    first = next(iter(sweeps.values()))
    rows = [("now", "", "", *(text(row["quantity"], row["now"]) for row in first))]
    for (place,), (goal, *others) in sweeps.items():
        band = " to ".join(plain_text("band_hz", goal[edge]) for edge in ("low_hz", "high_hz"))
        merit = _ranged(goal, lambda value: text(first[0]["quantity"], value))
        rest = (text(row["quantity"], row["value"]) for row in others)
        rows.append((place, plain_text(angle, goal[angle]), band, merit, *rest))
    names = ("Count right" if row["quantity"] == "count" else f"{label_of(row['quantity'])} ±" for row in first)
    return {"Sweeps, best first (± is one standard deviation)": Table(("Rank", label_of(angle), "Band", *names), rows)}


def _batch(tables: Tables) -> dict[str, Table]:
    table, rows = tables["table"], []
    keys: list[tuple[float | str, ...]] = []
    names = estimated_columns(table)[:2]
    header = ("Target", "Verdict", "Count", *map(label_of, names), "Faults")
    if "status" in table:
        header = ("Unit", "Status", "Finding")
        rows = [tuple(map(str, row)) for row in table[["target", "status", "finding"]].fillna("").to_numpy()]
        keys = list(rows)
    for row in () if rows else table.to_dict("records"):
        faults = "" if is_missing(row["faults"]) else row["faults"]
        count = (
            _NOTHING if is_missing(row["count"]) else f"{row['count']} ({probability_text(row['count_probability'])})"
        )
        rows.append((row["target"], row["verdict"], count, *(_estimate(row, name) for name in names), faults))
        numbers = ("" if is_missing(row[name]) else float(row[name]) for name in ("count", *names))
        keys.append((row["target"], row["verdict"], *numbers, faults))
    links = ["" if is_missing(folder) else f"{folder}/report.html" for folder in table.folder]
    warned = [(row["target"], row["warnings"]) for row in table.to_dict("records") if not is_missing(row["warnings"])]
    errors = table[table.verdict == "error"]
    failed = [(name, text.removeprefix(f"{name}: ")) for name, text in zip(errors.target, errors.error, strict=True)]
    return {
        "Units" if "status" in table else "Targets (95 % intervals in brackets)": Table(
            header, rows, links=links, sort_keys=keys
        ),
        "Errors": Table(("Target", "Error"), failed),
        "Warnings": Table(("Target", "Warning"), warned),
    }


def _estimate(row: Row, name: str) -> str:
    if is_missing(row[name]):
        return _NOTHING
    estimate = Estimate(row[name], row[f"{name}_low"], row[f"{name}_high"])
    return value_text(name, estimate) + (f" ({interval})" if (interval := interval_text(name, estimate)) else "")
