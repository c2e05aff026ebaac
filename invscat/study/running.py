"""From a study's file to its tables and page."""

import importlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forward.scene.compiler import waiting_for_compiler
from invscat.io.atomic import write_atomically
from invscat.report.folder import REPORT
from invscat.study import summaries
from invscat.study.definition import Source, read_study
from invscat.study.store import FORMAT_VERSION, Progress, complete, locked_store
from invscat.study.tables import records, write_csv
from invscat.study.work import StudyWork
from invscat.study.workers import runner
from invscat.text.terminal import aligned_text, printable

if TYPE_CHECKING:
    import pandas as pd

_MOST_PRINTED_ROWS = 40


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """What a study or batch found.

    Attributes:
        kind: bounds, goal, changes, recovery, sobol, plan or batch.
        tables: Tidy tables by name, in SI units and degrees; docs/studies.md lists their columns.
        notes: Remarks that qualify the tables.
        settings: Every setting that determined the tables.
        folder: The folder in which they were saved, if any.
    """

    kind: str
    name: str
    tables: Mapping[str, "pd.DataFrame"]
    notes: tuple[str, ...]
    settings: Mapping[str, Any]
    folder: Path | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    @property
    def table(self) -> "pd.DataFrame":
        """The main table."""
        return self.tables["table"]

    def __repr__(self) -> str:
        return f"<StudyResult: {self.kind}, {len(self.table)} rows>"

    def __str__(self) -> str:
        parts = ["\n".join(map(printable, filter(None, (self.name, summaries.headline(self.kind, self.tables)))))]
        for heading, table in summaries.summary(self.kind, self.tables, brief=True).items():
            if table.rows:
                more = len(table.rows) - _MOST_PRINTED_ROWS
                text = aligned_text(table.header, table.rows[:_MOST_PRINTED_ROWS])
                parts.append(f"{heading}\n{text}" + f"\n... and {more} more rows" * (more > 0))
        return "\n\n".join([*parts, *map(printable, self.notes)])

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        head = {"format_version": FORMAT_VERSION, "kind": self.kind, "name": self.name, "notes": list(self.notes)}
        return head | {name: records(table) for name, table in self.tables.items()}

    def to_html(self) -> str:
        """A page of plots and tables that stands alone."""
        from invscat.study.page import study_page

        return study_page(self.kind, self.name, self.tables, self.notes, self.settings, self.labels)


@waiting_for_compiler()
def run_study(
    study: Source,
    *,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> StudyResult:
    """Run a study, given as a TOML file or as a dictionary of the same shape. docs/studies.md lists the keys.

    Args:
        out: A folder for the tables, report.html and each finished task. A run that was stopped goes on from there.
        workers: The number of local processes; by default one for each core.
        scheduler: Instead, the address of a Dask scheduler.
        overwrite: Start afresh in a folder that is not empty.
        progress: Called with the number of tasks done and the number in all.
    """
    definition, run = read_study(study), runner(workers, scheduler)
    work: StudyWork = importlib.import_module(f"invscat.study.{definition.kind}").prepare(definition)
    settings = definition.settings | {definition.kind: work.settings}
    with locked_store(out, settings, overwrite) as store:
        found = work.finish(complete(work.tasks, run, store, progress))
        notes = (*found.notes, *definition.design_warnings)
        return saved(StudyResult(definition.kind, definition.name, found.tables, notes, settings, store.open()))


def saved(result: StudyResult) -> StudyResult:
    """Write the result's tables and page if it has a folder, and return it."""
    if result.folder is not None:
        for name, table in result.tables.items():
            write_csv(table, result.folder / f"{name}.csv")
        write_atomically(result.folder / REPORT, result.to_html())
    return result
