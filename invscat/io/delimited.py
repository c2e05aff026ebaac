"""The one reader of text tables: CSV and its relatives, from any instrument."""

import re
from dataclasses import dataclass, field

import numpy as np

from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.dialect import SEPARATORS, Dialect, is_comment, sniff, split
from invscat.io.headers import find_labels, is_header, names_coordinate, uncommented
from invscat.io.layouts import apply_layout, coordinate_in
from invscat.io.scanning import Gap, scan
from invscat.io.table import Table, empty_column, stack
from invscat.io.text import shown

_BROKEN_CELL = re.compile(r'(?<![^,;\t\n])"[^"\n]+(?:\n[^"\n]*){1,4}"(?![^,;\t\n])')
_SAYS_NOTHING = re.compile(
    r"\W*(?:(?:begin|end)\W*|(?:\w+ )?(?:sweep|run|repeat|scan|pass|shot)(?:[\W\d]|of)*|(?:date|time)\b.*)?", re.I
)
_SUMMARY = re.compile(r"\W*(?:(?:sub|grand )?total|sum|mean|average|min|max|sweep|run|repeat|scan)", re.IGNORECASE)
_LARGEST_MENDED = 1 << 24


@dataclass
class _Block:
    """Runs of rows under one header."""

    labels: list[str] | None
    preamble: list[str]
    fixed: dict[str, float]
    title: str
    runs: list[Table] = field(default_factory=list)
    skipped: Gap = field(default_factory=list)


def read_tables(text: str) -> tuple[str, list[Table]]:
    """The name of the text's layout, and its tables."""
    if len(text) < _LARGEST_MENDED and '"' in text:
        text = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    dialect = sniff(text)
    limits.check_limit(text.count(dialect.separator) if dialect.separator != " " else 0, limits.MAX_CELLS, "cells")
    blocks: list[_Block] = []
    for gap, run in scan(text, dialect):
        if run is not None:
            _place(run, gap, blocks, dialect)
        elif blocks:
            blocks[-1].skipped += gap
    if not blocks:
        raise InputError("found no rows that start with a number; check the separators and the header")
    tables = [_finish(block, dialect) for block in blocks]
    layouts = [apply_layout(table, dialect.separator) for table in tables]
    for table, block in zip(tables, blocks, strict=True):
        _add_stated_coordinates(table, block.fixed)
    if dialect.mark == ",":
        tables[0].notes.append(f"decimal commas, separated by {SEPARATORS[dialect.separator]}")
    return layouts[0], _join_parts(tables)


def _place(run: Table, gap: Gap, blocks: list[_Block], dialect: Dialect) -> None:
    """Add the run to the last block, or start another where the lines above it say something new."""
    lines = [line for _, line in gap]
    if blocks and lines == blocks[-1].preamble[-len(lines) :]:
        blocks[-1].runs.append(run)
        return
    labels = find_labels(lines, dialect.separator, _columns_in_use(run))
    fixed = dict(filter(None, map(coordinate_in, lines)))
    headed = labels is not None and names_coordinate(labels)
    if len(lines) > 1 and is_header(lines[-2], dialect.separator) and _is_remark(lines[-1], dialect):
        _refuse_damaged_rows(gap[-1:], dialect)
    if len(blocks) == 1 and headed and _is_numeric_preamble(blocks[0], run):
        above = blocks.pop()
        lines, fixed = above.preamble + lines, above.fixed | fixed
        run.notes.append(f"skipped the numbers above the header, from line {above.runs[0].lines[0]}")
    if not blocks:
        blocks.append(_Block(labels, lines, fixed, "", [run]))
        return
    last = blocks[-1]
    news = [line for line in lines if line not in last.preamble and _is_remark(line, dialect)]
    if not headed and not fixed:
        _refuse_damaged_rows(gap, dialect)
        starts_again = len({part.columns[dialect.keys[0]].values[0] for part in (run, last.runs[0])}) == 1
        if not starts_again or all(map(is_comment, news)):
            last.runs.append(run)
            last.skipped += gap
            return
    title = " ".join(uncommented(news[0]).split())[:60] if news else last.title
    limits.check_limit(len(blocks), limits.MAX_ROWS // 100, "tables in one file")
    preamble = lines if headed and labels != last.labels else [*blocks[0].preamble[-100:], *lines]
    blocks.append(_Block(labels if headed else last.labels, preamble, last.fixed | fixed, title, [run]))


def _is_numeric_preamble(block: _Block, below: Table) -> bool:
    rows = sum(len(run.lines) for run in block.runs)
    return not names_coordinate(block.labels or []) and rows < min(len(below.lines), 20)


def _is_remark(line: str, dialect: Dialect) -> bool:
    if _SAYS_NOTHING.fullmatch(line) or coordinate_in(line):
        return False
    row = split(uncommented(line), dialect.separator)
    return "=" in line or len(row) < 2 or not names_coordinate(row)


def _refuse_damaged_rows(gap: Gap, dialect: Dialect) -> None:
    for number, line in gap:
        row = split(line, dialect.separator)
        first, second = dialect.keys
        if is_comment(line) or _SUMMARY.match(line) or len(row) <= second:
            continue
        if cells.kind_of(row[second]) == "number":
            raise InputError(f"line {number}: {shown(row[first])} is not a number; correct it or remove the line")


def _columns_in_use(table: Table) -> list[bool]:
    """Up to the last column that half of the rows fill, whether each holds anything."""
    shares = [column.filled.mean() for column in table.columns]
    width = max((index + 1 for index, share in enumerate(shares) if share >= 0.5), default=len(shares))
    return [share > 0 for share in shares[:width]]


def _finish(block: _Block, dialect: Dialect) -> Table:
    table = stack(block.runs)
    block.runs = []
    table.preamble, table.title = block.preamble, block.title
    width = len(_columns_in_use(table))
    if block.labels is None:
        _refuse_misfit_header(table, dialect.separator, width)
    else:
        table.columns += [empty_column(len(table.lines)) for _ in block.labels[len(table.columns) :]]
        for column, label in zip(table.columns, block.labels, strict=False):
            column.label = label
        if names_coordinate(block.labels):
            _refuse_long_rows(table, max(index + 1 for index, label in enumerate(block.labels) if label))
    if dialect.separator == " ":  # With a cell missing, nothing says which columns the others belong to.
        short = ~table.columns[width - 1].filled
        for column in table.columns if short.any() and not table.columns[width - 1].words else ():
            column.values = np.where(short, np.nan, column.values)
    skipped = [(number, line) for number, line in block.skipped if not is_comment(line)]
    if skipped := [(number, line) for number, line in skipped if not _SAYS_NOTHING.fullmatch(line)]:
        number, line = skipped[0]
        table.notes.append(f"skipped {len(skipped)} line(s) of text, the first at line {number}: {shown(line)}")
    return table


def _refuse_misfit_header(table: Table, separator: str, width: int) -> None:
    line = table.preamble[-1] if table.preamble else ""
    row = [cell for cell in split(line, separator) if cell]
    if separator == "," and 1 < len(row) < width and not is_comment(line) and names_coordinate(row):
        raise InputError(
            f"{table.place(0)} has {width} cells but the header names {len(row)}; "
            "if its commas are also decimal marks, export with decimal points or with semicolons"
        )


def _refuse_long_rows(table: Table, width: int) -> None:
    for column in table.columns[width:]:
        if (given := ~np.isnan(column.values)).any() and not given.all():
            raise InputError(
                f"{table.place(int(given.argmax()))} has more cells than the header's {width}; "
                "look for a stray separator or a decimal comma"
            )


def _add_stated_coordinates(table: Table, fixed: dict[str, float]) -> None:
    present = {column.meaning.role for column in table.columns}
    if present & {"incidence", "azimuth"}:
        present |= {"incidence", "azimuth"}
    if "time" in present:
        present.add("frequency")
    for role, value in fixed.items():
        if role not in present:
            table.add_constant(f"{role} ({'Hz' if role == 'frequency' else 'deg'})", value)
            table.notes.append(f"{role.replace('_', ' ')} taken from the text above the rows")


def _join_parts(tables: list[Table]) -> list[Table]:
    """Put side by side the curves that a solver lists one below another, such as a magnitude and its phase."""
    joined = tables[:1]
    for table in tables[1:]:
        last, (axis, *curves) = joined[-1], table.columns
        if (
            (table.title, axis.label) == (last.title, last.columns[0].label)
            and not {column.label for column in curves} & {column.label for column in last.columns}
            and np.array_equal(axis.values, last.columns[0].values)
        ):
            last.columns += curves
        else:
            joined.append(table)
    return joined
