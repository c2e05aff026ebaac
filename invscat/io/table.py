"""Labelled columns of numbers: what every format is first turned into."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray
from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.labels import Meaning, meaning_of
from invscat.io.text import plain, shown
from invscat.io.unit_names import Unit, unit_named


@dataclass
class Column:
    """`values` is NaN where a cell is empty or holds text; `words` keeps that text by row.

    `unit` is one written in the cells themselves, and `bare_row` the first number there that has none. A column
    that `is_variable` is known from the format to have been set, not measured.
    """

    label: str
    values: NDArray[Any]
    words: dict[int, str] = field(default_factory=dict)
    unit: Unit | None = None
    bare_row: int | None = None
    is_variable: bool = False

    @property
    def meaning(self) -> Meaning:
        """What the label says, with the cells' own unit."""
        if self.unit is None:
            return meaning_of(self.label)
        return replace(meaning_of(f"{self.label} ({self.unit.base.replace('power', 'm2')})"), unit=self.unit)

    @property
    def filled(self) -> NDArray[np.bool_]:
        """Which cells hold anything."""
        filled: NDArray[np.bool_] = ~np.isnan(self.values)
        filled[list(self.words)] = True
        return filled


@dataclass
class SourceTable:
    """`lines` holds each row's line number, and `preamble` the text above the first.

    `faces_x` says that the array's normal is known to lie at a solver's phi = 0. `sections` numbers each row's part
    of the table and gives the parts' titles, where remarks stand between the rows.
    """

    columns: list[Column]
    lines: IndexArray
    preamble: list[str] = field(default_factory=list)
    title: str = ""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    row_word: str = "line"
    faces_x: bool = False
    sections: tuple[IndexArray, list[str]] | None = None

    @classmethod
    def of(cls, columns: dict[str, NDArray[Any]], lines: Sequence[int] | IndexArray | None = None) -> "SourceTable":
        """A table of these arrays; without `lines`, messages count its rows."""
        made = [Column(label, values) for label, values in columns.items()]
        if lines is None:
            return cls(made, np.arange(1, len(made[0].values) + 1), row_word="row")
        return cls(made, np.asarray(lines, dtype=np.intp))

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.row_word} {self.lines[row]}"

    def add_constant(self, label: str, value: float) -> None:
        """Append a column that is the same in every row."""
        self.columns.append(Column(label, np.broadcast_to(value, len(self.lines))))

    def divide(self, titles: Sequence[str], sizes: Sequence[int] | IndexArray) -> None:
        """Record that the rows come in parts with these titles and numbers of rows."""
        numbers = {title: number for number, title in enumerate(dict.fromkeys(titles))}
        if len(numbers) > 1:
            self.sections = np.repeat([numbers[title] for title in titles], sizes), list(numbers)

    def numbers(self, column: Column) -> NDArray[Any]:
        """The column's values, unless one of its cells is not a number."""
        for row, word in column.words.items():
            problem = "is not a number; correct it or empty the cell"
            if cells.number(word) is not None:
                problem = "may have a decimal comma or a thousands separator; save the numbers with decimal points"
            raise InputError(f"{self.place(row)}: {shown(word)} in column {shown(column.label)} {problem}")
        if column.unit is not None and column.bare_row is not None:
            raise InputError(
                f"{self.place(column.bare_row)}: some cells of column {shown(column.label)} have a unit and this one "
                "has none; put the unit in the header alone"
            )
        return column.values


def empty_column(rows: int) -> Column:
    """A column of empty cells that takes no memory."""
    return Column("", np.broadcast_to(np.nan, rows))


def numeric_column(values: NDArray[Any]) -> Column:
    """A column of numbers that came without units."""
    given = ~np.isnan(values)
    return Column("", values, bare_row=int(given.argmax()) if given.any() else None)


def parse_column(texts: Sequence[str], mark: str | None) -> Column:
    """The column that these cells spell, given its decimal mark."""
    if not any(texts):
        return empty_column(len(texts))
    column, values = Column("", np.empty(0)), []
    known = {text: cells.parse(text, mark) for text in set(texts)}
    for row, text in enumerate(texts):
        value, unit = known[text] or (np.nan, None)
        if unit and column.unit is None:
            column.unit = unit_named(unit.base.replace("power", "m2"))
        if known[text] is None or (unit and column.unit and unit.base != column.unit.base):
            column.words[row], value = text, np.nan
        elif not unit and column.bare_row is None and value == value:
            column.bare_row = row
        values.append(value * unit.scale if unit else value)
    column.values = np.array(values)
    return column


def column_of(label: Any, given: Any) -> Column:
    """The column that a Python sequence of numbers or text makes."""
    name = plain(
        " ".join(map(str, label)) if isinstance(label, tuple) else "" if isinstance(label, int) else str(label)
    )
    try:
        values = np.atleast_1d(given)
    except ValueError:
        values = np.empty((0, 0))
    if values.ndim != 1:
        raise InputError(f"column {shown(name)} must be one-dimensional, with one entry a sample")
    if values.dtype.kind in "iufc":
        values = values.astype(complex if values.dtype.kind == "c" else float)
        return Column(name, np.ma.filled(values, np.nan))
    column = parse_column([plain(str(value)).strip() for value in values.tolist()], ".")
    column.label = name
    return column


def stack(parts: Sequence[SourceTable]) -> SourceTable:
    """The rows of all `parts` under the first one's labels."""
    if len(parts) == 1:
        return parts[0]
    sizes = [len(part.lines) for part in parts]
    width = max(len(part.columns) for part in parts)
    limits.check_limit(sum(sizes) * width, limits.MAX_CELLS, "cells")
    columns = []
    for index in range(width):
        pieces = [p.columns[index] if index < len(p.columns) else empty_column(len(p.lines)) for p in parts]
        columns.append(_stack_column(pieces, sizes))
    return replace(parts[0], columns=columns, lines=np.concatenate([part.lines for part in parts]))


def _stack_column(pieces: list[Column], sizes: list[int]) -> Column:
    column = replace(empty_column(sum(sizes)), label=pieces[0].label)
    if not all(piece.values.strides == (0,) and np.isnan(piece.values[0]) for piece in pieces):
        column.values = np.concatenate([piece.values for piece in pieces])
    start = 0
    for piece, size in zip(pieces, sizes, strict=True):
        column.words.update((start + row, word) for row, word in piece.words.items())
        column.unit = column.unit or piece.unit
        if column.bare_row is None and piece.bare_row is not None:
            column.bare_row = start + piece.bare_row
        start += size
    return column
