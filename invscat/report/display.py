"""A result as text, as HTML for a notebook, and as a DataFrame."""

import html
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from typing import TYPE_CHECKING, Any

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer
from invscat.report import as_built, summary
from invscat.report.columns import aligned, wrapped
from invscat.report.element_words import fault_rows, summary_rows
from invscat.report.scene_words import scene_lines, slot_numbers
from invscat.report.wording import label_of, unit_of, value_text
from invscat.text.terminal import printable

if TYPE_CHECKING:
    import pandas as pd

_HYPOTHESES_SHOWN = 4
_HEADER = ("", "Value", "95 % interval")


def as_text(result: Answer, *, width: int = 100, truth: Mapping[str, float] | None = None) -> str:
    """The verdict first, then the answer with any `truth` beside it, and then everything that qualifies it."""
    lines = wrapped(f"{summary.headline(result)}. {summary.confidence(result)}", width, "")
    if rows := summary.answer_rows(result, truth):
        lines += ["", *aligned([(*_HEADER, *(() if truth is None else ("Truth",))), *rows])]
    if remarks := list(filter(None, [*summary.details(result), summary.method(result)])):
        lines += ["", *(line for remark in remarks for line in wrapped(remark, width, "  "))]
    for table in _tables(result):
        lines += ["", *aligned([tuple(map(printable, row)) for row in table])]
    for title, items in _lists(result).items():
        lines += ["", title, *(line for item in items for line in wrapped(item, width, "  - "))]
    return "\n".join(lines)


def as_html(result: Answer) -> str:
    """The same as `as_text`, escaped, for a notebook to style."""

    def tags(tag: str, texts: Iterable[str]) -> str:
        return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts if text or tag != "p")

    parts = [tags("h4", [summary.headline(result)]), tags("p", [summary.confidence(result)])]
    if rows := summary.answer_rows(result):
        body = "".join(f"<tr>{tags('td', row)}</tr>" for row in rows)
        parts.append(f"<table><tr>{tags('th', _HEADER)}</tr>{body}</table>")
    parts.append(tags("p", [*summary.details(result), summary.method(result)]))
    for header, *mapped in _tables(result):
        body = "".join(f"<tr>{tags('td', row)}</tr>" for row in mapped)
        parts.append(f"<table><tr>{tags('th', header)}</tr>{body}</table>")
    parts += [f"{tags('b', [title])}<ul>{tags('li', items)}</ul>" for title, items in _lists(result).items()]
    # These classes stop notebooks from reading dollar signs in file names as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def as_dataframe(result: Answer) -> "pd.DataFrame":
    """One row for the count and one for each estimate, and then whatever else was found."""
    import pandas as pd

    rows: dict[str, dict[str, Any]] = {"count": {**vars(result.count), "label": result.elements}}
    if ends := summary.plausible_counts(result):
        rows["count"] |= {"low": ends[0], "high": ends[1]}
    rows |= {key: {**vars(estimate), "unit": unit_of(key)} for key, estimate in result.estimates.items()}
    for name, part in result.scene.items():
        rows[f"scene.{name}"] = {"probability": part.probability, "label": part.label}
        rows |= {f"scene.{name}.{key}": {**vars(one), "unit": unit_of(key)} for key, one in part.estimates.items()}
    for name in ("missing", "faulty"):
        rows |= {f"{name}[{number}]": {"value": slot} for number, slot in enumerate(getattr(result, name), 1)}
    for slot, length in zip(slot_numbers(result, len(result.half_lengths_m)), result.half_lengths_m, strict=True):
        rows[f"half_lengths_m[{slot}]"] = {**vars(length), "unit": "m"}
    for slot, position in zip(slot_numbers(result, len(result.positions_m)), result.positions_m, strict=True):
        rows[f"positions_m[{slot}]"] = {**vars(position), "unit": "m"}
    for name, finding in _findings(result):
        estimates = {key: one for key, one in vars(finding).items() if isinstance(one, Estimate)}
        rows |= {f"{name}.{key}": {**vars(one), "unit": unit_of(key)} for key, one in estimates.items()}
    for element in result.as_built.elements if result.as_built else ():
        rows |= {
            f"as_built[{element.name}].{key}": {**vars(one.size), "probability": one.probability, "unit": unit_of(key)}
            for key, one in element.departures.items()
        }
    for slot, states in enumerate(result.fault_probabilities, 1):
        rows |= {f"fault_probabilities[{slot}].{state}": {"probability": share} for state, share in states.items()}
    numbers = ("value", "low", "high", "probability")
    frame = pd.DataFrame(
        [{"unit": "", **row} for row in rows.values()], list(rows), [*numbers, "unit", "reason", "label"]
    )
    return frame.astype(dict.fromkeys(numbers, float)).rename_axis("quantity")


def _findings(result: Answer) -> Iterator[tuple[str, object]]:
    """The result's records that may hold estimates, such as poles and elements. The recipes are left out."""
    for name, value in vars(result).items():
        if isinstance(value, tuple) and name != "recipes":
            numbered = ((getattr(one, "slot", number), one) for number, one in enumerate(value, 1) if is_dataclass(one))
            yield from ((f"{name}[{number}]", one) for number, one in numbered)
        elif is_dataclass(value):
            yield name, value


def _tables(result: Answer) -> list[list[summary.Cells]]:
    """The summary's tables, each as a header and rows."""
    if not (unit := result.as_built):
        return list(filter(None, [summary_rows(result)]))
    return [as_built.element_rows(unit), *([as_built.cost_rows(unit.costs)] if unit.costs else [])]


def _lists(result: Answer) -> dict[str, list[str]]:
    hypotheses = [
        f"{label}{spacing and f', spacing {spacing}'}: {probability}"
        for label, probability, spacing, _ in summary.explanation_rows(result)[:_HYPOTHESES_SHOWN]
    ]
    hypotheses += filter(None, [summary.other_possibilities(result)])
    lists = {
        "Which design": [": ".join(row) for row in as_built.design_rows(result.designs) if len(result.designs) > 1],
        "Found in the scene": scene_lines(result),
        "Faults" if result.faulty else "Possible faults": [
            f"Element {slot}: {kinds}." for slot, _, kinds in fault_rows(result)
        ],
        "Warnings": summary.warning_lines(result),
        "Not determined": summary.undetermined(result),
        "Explanations compared": hypotheses if summary.has_meaningful_odds(result) else [],
        "Cross-check by simple rules": _recipes(result) if result.verdict == "array" else [],
        "Measure next": [
            *map(summary.sentence, result.advice),
            *(as_built.advice(unit) if (unit := result.as_built) else ()),
        ],
    }
    return {title: items for title, items in lists.items() if items}


def _recipes(result: Answer) -> list[str]:
    """One line for each rule that answered, with its readings from every trace."""
    readings: dict[tuple[str, str], list[str]] = {}
    for recipe in result.recipes:
        if recipe.estimate.value is not None and recipe.quantity in ("count", *result.estimates):
            readings.setdefault((recipe.quantity, recipe.name), []).append(value_text(recipe.quantity, recipe.estimate))
    return [f"{label_of(key)} {', '.join(values)}: {name}" for (key, name), values in readings.items()]
