"""Finding the runs of numeric rows in a text."""

import re
from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from invscat.io import cells, limits
from invscat.io.dialect import Dialect, is_comment, split
from invscat.io.headers import is_header, is_padding
from invscat.io.table import SourceTable, empty_column, numeric_column, parse_column, stack
from invscat.io.text import chunks

_REMARK = re.compile(r"\s[#!]\s.*")
_TEXT_WIDTH = 32

Gap = list[tuple[int, str]]
"""Numbered lines that are not data."""


def scan(text: str, dialect: Dialect) -> Iterator[tuple[Gap, SourceTable | None]]:
    """Each unbroken run of rows as a table without labels, after the lines above it; last, the lines below all."""
    gap: Gap = []
    parts: list[SourceTable] = []
    for item in _pieces(text, dialect):
        if isinstance(item, SourceTable):
            parts.append(item)
            continue
        if parts:
            yield gap, stack(parts)
            gap, parts = [], []
        gap.append(item)
    if parts:
        run = stack(parts)
        parts.clear()
        yield gap, run
        gap = []
    yield gap, None


def _pieces(text: str, dialect: Dialect) -> Iterator[SourceTable | tuple[int, str]]:
    inside, above = False, ""
    for first, lines in chunks(text):
        if inside and (table := _regular_rows(lines, first, dialect)):
            yield table
            continue
        rows: dict[int, list[str]] = {}
        for number, line in enumerate(lines, first):
            if not line.strip(' \t,;|"'):
                continue
            row = (
                [] if is_comment(line) else split(_REMARK.sub("", line) if '"' not in line else line, dialect.separator)
            )
            if inside := _is_data(row, dialect, inside, above):
                limits.check_limit(len(row), limits.MAX_COLUMNS, "cells in one line")
                rows[number] = row
                continue
            if rows:
                yield _parse_rows(rows, dialect)
                rows = {}
            above = above if is_padding(line) else line
            yield number, line
        if rows:
            yield _parse_rows(rows, dialect)


def _is_data(row: list[str], dialect: Dialect, inside: bool, above: str) -> bool:
    first, second = (cells.kind_of(row[key]) if key < len(row) else None for key in dialect.keys)
    if first == "number":
        return inside or second not in ("text", None) or (second == "text" and _mostly_numbers(row))
    if first == second == "missing":  # A longer trace goes on beside one that has ended.
        return inside and any(cells.kind_of(cell) == "number" for cell in row[dialect.keys[1] :])
    if first == "text" or second != "number":
        return False
    return inside or row[dialect.keys[0]] != "" or is_header(above, dialect.separator)


def _mostly_numbers(row: list[str]) -> bool:
    return 2 * sum(cells.kind_of(cell) == "number" for cell in row) >= len(row)


def _parse_rows(rows: dict[int, list[str]], dialect: Dialect) -> SourceTable:
    columns = zip_longest(*rows.values(), fillvalue="")
    return SourceTable(
        [parse_column(texts, dialect.mark_of(i)) for i, texts in enumerate(columns)], np.array(list(rows))
    )


def _regular_rows(lines: list[str], first: int, dialect: Dialect) -> SourceTable | None:
    """Parse at NumPy's speed a batch whose rows all look like its first; None if one does not."""
    if dialect.mark != "." or "," in dialect.column_marks.values():
        joined = "\n".join(lines)
        if dialect.mark != "," or dialect.separator == "," or "." in joined:
            return None
        lines = joined.replace(",", ".").split("\n")
    numeric = [cells.number(cell) is not None for cell in split(lines[0], dialect.separator)]
    if len(numeric) <= dialect.keys[1] or not all(numeric[key] for key in dialect.keys):
        return None
    layout = np.dtype([(f"c{index}", "f8" if found else f"U{_TEXT_WIDTH}") for index, found in enumerate(numeric)])
    try:
        separator = dialect.separator.strip(" ") or None
        rows = np.loadtxt(lines, layout, comments=None, delimiter=separator, quotechar='"', ndmin=1)
    except ValueError:
        return None
    if len(rows) != len(lines):
        return None
    columns = []
    for index, found in enumerate(numeric):
        values = rows[f"c{index}"]
        if found:
            columns.append(numeric_column(values.copy()))
        elif not (longest := np.strings.str_len(values).max()):
            columns.append(empty_column(len(rows)))
        elif longest == _TEXT_WIDTH or (not index and any(map(is_comment, lines))):
            return None
        else:
            columns.append(parse_column(np.strings.strip(values).tolist(), "."))
    return SourceTable(columns, np.arange(first, first + len(lines)))
