"""A study's or a batch's page."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from invscat.report.page import Block, Bullets, Download, Page, Section, Table
from invscat.report.prose import for_readers
from invscat.study import summaries
from invscat.study.plots import panels, title_of
from invscat.study.tables import csv_text


def study_page(
    kind: str,
    name: str,
    tables: summaries.Tables,
    notes: Sequence[str],
    settings: Mapping[str, Any],
    labels: Mapping[str, str],
) -> str:
    """The page as HTML. The keys of the study's file are put into words everywhere but in the settings."""
    keys = {column for table in tables.values() for column in table.columns if "_" in column}
    names = list(tables["table"].target) if kind == "batch" else []

    def worded(text: str) -> str:
        if text in names:
            return text
        text = text if names else re.sub(r"\w+", lambda word: title_of(word[0]) if word[0] in keys else word[0], text)
        return for_readers(text, names)

    def in_words(table: Table) -> Table:
        return replace(
            table, header=list(map(worded, table.header)), rows=[list(map(worded, row)) for row in table.rows]
        )

    (heading, main), *rest = summaries.summary(kind, tables).items()
    answer: list[Block] = [worded(summaries.headline(kind, tables)), in_words(main)]
    files = [Download(f"{key.capitalize()} (CSV)", f"{key}.csv", csv_text(table)) for key, table in tables.items()]
    sections = [
        Section(heading, [*answer, *panels(kind, tables), Bullets("", list(map(worded, notes)))]),
        *(Section(title, [in_words(table)]) for title, table in rest),
        Section("Settings", [Table(("", ""), summaries.setting_rows(settings))]),
        Section("Downloads", files),
    ]
    return Page(name, summaries.SUBTITLES[kind], sections, labels).html()
