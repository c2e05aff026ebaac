"""A batch's row for one target: what it is, or on a production line, whether it passes."""

from invscat.estimate.as_built.result import AsBuilt
from invscat.estimate.interval import Estimate
from invscat.report import as_built, comparison
from invscat.report.comparison import Comparison
from invscat.report.result import Characterization
from invscat.study.tables import Row

LINE_COLUMNS = ("status", "changed", "finding", "design", "tolerance", "shared_length_percent")
"""The columns of a batch that has a design or a good unit."""


def row_of(result: Characterization | Comparison) -> Row:
    """The result's cells in the batch's table, by column."""
    if isinstance(result, Comparison):
        found = {"verdict": result.verdict, "status": result.status, "finding": comparison.finding(result)}
        return found | _of_a_unit(result.as_built, result.warnings) | {"design": None}
    row: Row = {"verdict": result.verdict, "count": result.count.value, "count_probability": result.count.probability}
    for name, estimate in result.estimates.items():
        row[name] = estimate.value
        if isinstance(estimate, Estimate):
            row |= {f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    if unit := result.as_built:
        row |= {"status": unit.status, "finding": as_built.finding(unit)}
    elif result.designs:
        row |= {"status": "fail", "finding": "no design that was offered explains the data"}
    return row | {"faults": _faults(result)} | _of_a_unit(unit, (result.count.reason, *result.warnings))


def _of_a_unit(unit: AsBuilt | None, warnings: tuple[str | None, ...]) -> Row:
    texts = dict.fromkeys(filter(None, (*(as_built.advice(unit) if unit else ()), *warnings)))
    row: Row = {"warnings": " | ".join(texts) or None}
    if unit:
        row |= {"changed": " ".join(map(str, unit.changed)) or None, "design": unit.design}
        row |= {"tolerance": unit.tolerance, "shared_length_percent": unit.shared["length_percent"].value}
    return row


def _faults(result: Characterization) -> str | None:
    """The missing and faulty elements as text, such as "2 absent; 5 open"."""
    states = dict.fromkeys(result.missing, "absent") | dict.fromkeys(result.faulty, "faulty")
    for slot in result.faulty if result.fault_probabilities else ():
        states[slot] = max(odds := result.fault_probabilities[slot - 1], key=odds.__getitem__)
    return "; ".join(f"{slot} {state}" for slot, state in sorted(states.items())) or None
