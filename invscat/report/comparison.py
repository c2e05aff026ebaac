"""What `compare` returns: the changes, in words, and able to show and save themselves."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any

from invscat.estimate.comparison.result import Changes
from invscat.io.atomic import write_atomically
from invscat.model.notes import Note
from invscat.report import as_built
from invscat.report.columns import aligned, wrapped
from invscat.report.comparison_page import TOTALS, comparison_page
from invscat.report.folder import REPORT, claimed
from invscat.report.labels import checked_labels
from invscat.report.page import in_a_frame
from invscat.report.wording import probability_text
from invscat.text.terminal import printable

if TYPE_CHECKING:
    import pandas as pd

COMPARISON, TABLE = "comparison.json", "elements.csv"

_WARNINGS = {
    "unsure_layout": "The good unit's count and layout have a probability of only {probability:.0%}, and no element is "
    "named more surely than that. Give its deck, state the count, or measure it from more angles.",
    "rough_fit": "The good unit's model misses {misfit:.0%} of its echo, so the effect of a fault is predicted only "
    "roughly. Trust which element changed more than how.",
    "good_has_fault": "The good unit itself seems to have a fault ({label}). Were the two given in the wrong order?",
    "good_is_not_the_design": "No design that was offered explains the good unit, so it was fitted without one, and "
    "its elements are numbered from 1.",
    "not_wires": "The elements are not thin wires, so lengths and loads are those of dipoles that stand for them.",
    "either_end": "No angle is stated, so the elements are numbered from the end farther from the antenna; without "
    "phase, from either end.",
    "left_out": "{share:.0%} of the suspect's samples lie outside the good run's band or angles, and were left out.",
}


@dataclass(frozen=True, repr=False)
class Comparison(Changes):
    __doc__ = Changes.__doc__

    def __repr__(self) -> str:
        return f"<Comparison: {self.verdict}, elements {list(self.changed)}>"

    def __str__(self) -> str:
        return as_text(self)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return {"text/html": in_a_frame(comparison_page(self, headline(self), {}), f"<pre>{escape(str(self))}</pre>")}

    def to_dataframe(self) -> "pd.DataFrame":
        """A row for each element and quantity: its change, 95 % interval, probability and detection limit."""
        return as_built.as_dataframe(self.as_built)

    def save(
        self, folder: str | os.PathLike[str], *, overwrite: bool = False, labels: Mapping[str, str] | None = None
    ) -> Path:
        """Write comparison.json, elements.csv, and report.html with your own `labels`.

        A folder that is not empty is refused unless `overwrite`.
        """
        page = comparison_page(self, headline(self), checked_labels(labels))
        with claimed(folder, overwrite=overwrite) as path:
            write_atomically(path / REPORT, page)
            write_atomically(path / TABLE, self.to_dataframe().to_csv(index=False, lineterminator="\n"))
            write_atomically(path / COMPARISON, json.dumps(self.to_dict(), indent=1, allow_nan=False) + "\n")
        return path


def worded(changes: Changes) -> Comparison:
    """The changes as a `Comparison`, with every note put into words."""
    texts = [
        _WARNINGS[note].format(**note.facts).replace("%", " %") if isinstance(note, Note) else note
        for note in changes.warnings
    ]
    return Comparison(**vars(replace(changes, warnings=tuple(texts))))


def finding(changes: Changes) -> str:
    """What has changed, as a clause."""
    if changes.as_built:
        return as_built.finding(changes.as_built)
    return "no element can be blamed: " + as_built.CAUSES[next(iter(changes.other_causes))]


def headline(changes: Changes) -> str:
    """The finding as a sentence, which starts with "Undecided" if it is not sure."""
    text = finding(changes)
    return f"Undecided. Most likely {text}." if changes.verdict == "undecided" else f"{text[0].upper()}{text[1:]}."


def as_text(changes: Changes, width: int = 100) -> str:
    """The summary that the command prints."""
    lines = [*wrapped(headline(changes), width, ""), *wrapped(f"The good unit: {changes.good}.", width, ""), ""]
    lines += [f"{words:24}{probability_text(changes.probabilities[name]):>9}" for name, words in TOTALS.items()]
    remarks = [f"Warning: {warning}" for warning in changes.warnings]
    if unit := changes.as_built:
        lines += ["", *aligned([tuple(map(printable, row)) for row in as_built.element_rows(unit)])]
        remarks = [*as_built.remarks(unit), *as_built.advice(unit), *remarks]
    return "\n".join([*lines, *(line for remark in remarks for line in ("", *wrapped(remark, width, "")))])
