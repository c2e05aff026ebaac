"""The one reader of text tables: CSV and its relatives, from any instrument."""

import re
from dataclasses import dataclass, field
from itertools import compress
from operator import not_

from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.alignment import attach_labels, columns_in_use
from invscat.io.dialect import SEPARATORS, Dialect, is_comment, sniff, split
from invscat.io.headers import (
    find_labels,
    is_header,
    is_padding,
    names_coordinate,
    states_unit,
    uncommented,
    unused_header_lines,
)
from invscat.io.labels import COORDINATES
from invscat.io.layouts import apply_layout, coordinate_in, stated_units
from invscat.io.sample_times import with_sample_numbers
from invscat.io.scanning import Gap, scan
from invscat.io.sections import says_nothing, titles_from
from invscat.io.table import SourceTable, stack
from invscat.io.text import shown

_BROKEN_CELL = re.compile(r'(?<![^,;\t\n])"[^"\n]+(?:\n[^"\n]*){1,4}"(?![^,;\t\n])')
_SUMMARY = re.compile(r"\W*(?:(?:sub|grand )?total|sum|mean|average|min|max|sweep|run|repeat|scan)", re.IGNORECASE)
_MOST_OPEN = 100
_LARGEST_REJOINED = 1 << 24


@dataclass
class _Block:
    """Runs of rows under one header, with the remarks above each run."""

    labels: list[str] | None
    preamble: list[str]
    fixed: dict[str, float]
    runs: list[SourceTable]
    remarks: list[list[str]]
    skipped: Gap = field(default_factory=list)


def read_tables(text: str) -> tuple[str, list[SourceTable]]:
    """The name of the text's layout, and its tables."""
    if len(text) < _LARGEST_REJOINED and '"' in text:
        text = _BROKEN_CELL.sub(lambda cell: cell[0].replace("\n", " "), text)
    text, warnings = with_sample_numbers(text)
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
    remarks = [
        block.remarks[0] + _add_stated_coordinates(table, block.fixed)
        for table, block in zip(tables, blocks, strict=True)
    ]
    for table, title in zip(tables, titles_from(remarks), strict=True):
        table.title = title
    tables[0].warnings += warnings
    if dialect.mark == ",":
        tables[0].notes.append(f"decimal commas, separated by {SEPARATORS[dialect.separator]}")
    if cell := dialect.doubtful:
        value = cells.number(cell, dialect.mark)
        tables[0].notes.append(f"{shown(cell)} is read as {value:g}, going by the other columns' decimal mark")
    return layouts[0], _join_parts(tables)


def _place(run: SourceTable, gap: Gap, blocks: list[_Block], dialect: Dialect) -> None:
    """Add the run to the last block, or start another where the lines above it differ."""
    lines = [line for _, line in gap]
    remarks = [uncommented(line) for line in lines if _is_remark(line, dialect)]
    if blocks and lines == blocks[-1].preamble[-len(lines) :]:
        blocks[-1].runs.append(run)
        blocks[-1].remarks.append(remarks)
        return
    labels = find_labels(lines, dialect.separator, columns_in_use(run))
    fixed = dict(filter(None, map(coordinate_in, lines)))
    headed = labels is not None and names_coordinate(labels)
    if headed and labels:  # A header that is spaced otherwise than its rows looks like a remark.
        remarks = [line for line in remarks if not all(label in line for label in labels)]
    _refuse_damaged_first_row(gap, dialect)
    if len(blocks) == 1 and headed and _is_numeric_preamble(blocks[0], run):
        above = blocks.pop()
        lines, fixed, remarks = above.preamble + lines, above.fixed | fixed, above.remarks[0] + remarks
        run.notes.append(f"skipped the numbers above the header, from line {above.runs[0].lines[0]}")
    if not blocks:
        blocks.append(_Block(labels, lines, fixed, [run], [remarks]))
        return
    last = blocks[-1]
    if not headed and not fixed and not _changes_units(lines, last):
        _refuse_damaged_rows(gap, dialect)
        starts_again = len({part.columns[dialect.keys[0]].values[0] for part in (run, last.runs[0])}) == 1
        if not starts_again or all(is_comment(line) for line in lines if _is_remark(line, dialect)):
            last.runs.append(run)
            last.remarks.append(remarks)
            last.skipped += gap
            return
    limits.check_limit(len(blocks), limits.MAX_ROWS // 100, "tables in one file")
    preamble = lines if headed and labels != last.labels else [*blocks[0].preamble[-100:], *lines]
    blocks.append(_Block(labels if headed else last.labels, preamble, last.fixed | fixed, [run], [remarks]))


def _changes_units(lines: list[str], last: _Block) -> bool:
    stated = stated_units(lines)
    return bool(stated) and not stated.items() <= stated_units(last.preamble).items()


def _is_numeric_preamble(block: _Block, below: SourceTable) -> bool:
    rows = sum(len(run.lines) for run in block.runs)
    return not names_coordinate(block.labels or []) and rows < min(len(below.lines), 20)


def _is_remark(line: str, dialect: Dialect) -> bool:
    if says_nothing(line) or coordinate_in(line) or states_unit(line):
        return False
    row = split(uncommented(line), dialect.separator)
    return "=" in line or len(row) < 2 or not names_coordinate(row)


def _refuse_damaged_rows(gap: Gap, dialect: Dialect) -> None:
    for number, line in gap:
        if _looks_like_row(line, dialect):
            cell = split(line, dialect.separator)[dialect.keys[0]]
            raise InputError(f"line {number}: {shown(cell)} is not a number; correct it or remove the line")


def _refuse_damaged_first_row(gap: Gap, dialect: Dialect) -> None:
    above = [line for _, line in gap[-8:-1] if not is_padding(line)]
    if not above or not is_header(above[-1], dialect.separator) or not _is_remark(gap[-1][1], dialect):
        return
    if any(cells.kind_of(cell) == "number" for cell in split(gap[-1][1], dialect.separator)):
        _refuse_damaged_rows(gap[-1:], dialect)


def _looks_like_row(line: str, dialect: Dialect) -> bool:
    row, second = split(line, dialect.separator), dialect.keys[1]
    if is_comment(line) or _SUMMARY.match(line) or says_nothing(line) or len(row) <= second:
        return False
    return cells.kind_of(row[second]) == "number" or (dialect.separator != " " and bool(row[second]))


def _finish(block: _Block, dialect: Dialect) -> SourceTable:
    sizes = [len(run.lines) for run in block.runs]
    table = stack(block.runs)
    block.runs = []
    table.preamble = block.preamble
    table.divide(titles_from(block.remarks), sizes)
    attach_labels(table, block.labels, dialect.separator)
    unused = unused_header_lines(block.preamble, block.labels) if block.labels else ()
    for line in (line for line in unused if not stated_units([line])):
        table.warnings.append(
            f"the header's line {shown(' '.join(line.split()))} fits no columns, so it is not used; "
            "if it says what they hold, give that with --columns"
        )
    skipped = [(number, line) for number, line in block.skipped if not is_comment(line)]
    if skipped := [(number, line) for number, line in skipped if not says_nothing(line)]:
        number, line = skipped[0]
        remarks = table.warnings if any(_looks_like_row(line, dialect) for _, line in skipped) else table.notes
        remarks.append(f"skipped {len(skipped)} line(s) of text, the first at line {number}: {shown(line)}")
    return table


def _add_stated_coordinates(table: SourceTable, fixed: dict[str, float]) -> list[str]:
    """Add the `fixed` coordinates that no column gives. Returns the others, which may still tell tables apart."""
    present = {column.meaning.role for column in table.columns}
    if present & {"incidence", "azimuth"}:
        present |= {"incidence", "azimuth"}
    if "time" in present:
        present.add("frequency")
    for role, value in fixed.items():
        if role not in present:
            table.add_constant(f"{role} ({'Hz' if role == 'frequency' else 'deg'})", value)
            table.notes.append(f"{role.replace('_', ' ')} taken from the text above the rows")
    return [f"{role}={value:.12g}" for role, value in fixed.items() if role in present]


def _join_parts(tables: list[SourceTable]) -> list[SourceTable]:
    """Put side by side the curves that a solver lists one below another, such as a magnitude and its phase."""
    joined: list[SourceTable] = []
    alike: dict[object, list[SourceTable]] = {}
    for table in tables:
        is_place = [not index or column.meaning.role in COORDINATES for index, column in enumerate(table.columns)]
        places, curves = list(compress(table.columns, is_place)), list(compress(table.columns, map(not_, is_place)))
        key = tuple((column.label, column.values.tobytes()) for column in places) if len(tables) > 1 else ()
        earlier = alike.setdefault((table.title, key), [])
        labels = {column.label for column in curves}
        host = next((one for one in earlier[-_MOST_OPEN:] if labels.isdisjoint(c.label for c in one.columns)), None)
        if host is None:
            earlier.append(table)
            joined.append(table)
            continue
        limits.check_limit(len(host.columns), limits.MAX_COLUMNS, "curves")
        host.columns += curves
        host.notes += [note for note in table.notes if note not in host.notes]
        host.warnings += table.warnings
        host.sections = host.sections or table.sections
    return joined
