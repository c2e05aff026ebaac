"""How a text table separates its cells and writes its decimals."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.text import chunks

COMMENT_SIGNS = ("#", "!", "%", "//")
SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_SAMPLE_LINES = 2000
_SAMPLE_CHARACTERS = 2_000_000
_SCORED_CHARACTERS = 6000


@dataclass(frozen=True)
class Dialect:
    """`keys` are the first two columns of numbers, which tell rows of data from other lines.

    `mark` is the file's decimal mark (None if it is in doubt); `column_marks` holds those that columns prove.
    `doubtful` is a cell whose point or comma only other columns show to separate thousands.
    """

    separator: str
    keys: tuple[int, int]
    mark: str | None
    column_marks: dict[int, str]
    doubtful: str = ""

    def mark_of(self, column: int) -> str | None:
        """The decimal mark of a column."""
        return self.column_marks.get(column, self.mark)


def is_comment(line: str) -> bool:
    """Whether the line starts with a comment sign; a spreadsheet's #N/A does not."""
    line = line.lstrip(' "')
    return line.startswith(COMMENT_SIGNS) and not line.upper().startswith(("#N/A", "#DIV/0", "#VALUE!", "#REF!"))


def split(line: str, separator: str) -> list[str]:
    """The cells of a line, without quotes or surrounding spaces."""
    if '"' in line:
        line = line.replace("\t", " ").strip() if separator == " " else line
        try:
            return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
        except csv.Error:
            pass
    return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]


def sniff(text: str) -> Dialect:
    """The dialect under which most of the opening lines are rows of numbers."""
    lines = _sample(text)
    scored = lines[:: -max(1, min(sum(map(len, lines)) // _SCORED_CHARACTERS, len(lines) // 4))]
    scores = {separator: sum(_score(split(line, separator)) for line in scored) for separator in SEPARATORS}
    separator = max(scores, key=lambda separator: scores[separator])
    if not scores[separator]:
        raise InputError(
            "found no rows of numbers; a table needs a frequency or time column and a value column, "
            "separated by commas, semicolons, tabs or spaces"
        )
    rows = [row for line in scored if _score(row := split(line, separator))]
    counts = Counter(index for row in rows for index, cell in enumerate(row) if cells.kind_of(cell) == "number")
    enough = min(counts.most_common(2)[1][1], len(rows) / 2)
    first, second = sorted(index for index, count in counts.items() if count >= enough)[:2]
    mark, column_marks = _marks(lines, separator, first)
    unproven = (cell for row in rows for index, cell in enumerate(row) if mark and index not in column_marks)
    grouped = (cell for cell in unproven if mark and mark not in cell and cells.number(cell, ",") != cells.number(cell))
    return Dialect(separator, (first, second), mark, column_marks, next(grouped, ""))


def _sample(text: str) -> list[str]:
    lines: list[str] = []
    size = 0
    for _, batch in chunks(text):
        lines += [line for line in batch if re.search(r"\d", line) and not is_comment(line)]
        size += sum(map(len, batch))
        if len(lines) > _SAMPLE_LINES or size > _SAMPLE_CHARACTERS:
            break
    return lines


def _score(row: list[str]) -> float:
    limits.check_limit(len(row), limits.MAX_COLUMNS, "cells in one line")
    kinds = Counter(map(cells.kind_of, row))
    return kinds["number"] / (len(row) - kinds["missing"]) if kinds["number"] > 1 else 0.0


def _marks(lines: list[str], separator: str, key: int) -> tuple[str | None, dict[int, str]]:
    if not any("," in line and (separator != "," or '"' in line) for line in lines):
        return ".", {}
    rows = [split(line, separator) for line in lines]
    rows = [row for row in rows if len(row) > key and cells.kind_of(row[key]) == "number"]
    width = max(map(len, rows), default=0)
    proven = [cells.decimal_marks(row[index] for row in rows if index < len(row)) for index in range(width)]
    column_marks = {index: min(marks) for index, marks in enumerate(proven) if len(marks) == 1}
    if len(marks := set().union(*proven)) == 1:
        return marks.pop(), column_marks
    if not any("," in cell and cells.number(cell) is not None for row in rows for cell in row):
        return ".", column_marks
    # Semicolons are what locales with decimal commas separate by.
    return "," if separator == ";" and not marks else None, column_marks
