"""Matching a header to its columns, and catching rows whose cells are in the wrong columns."""

import numpy as np

from invscat.errors import InputError
from invscat.io.dialect import is_comment, split
from invscat.io.headers import names_coordinate
from invscat.io.table import SourceTable, empty_column


def columns_in_use(table: SourceTable) -> list[bool]:
    """Whether each column holds anything, up to the last one that half of the rows fill."""
    shares = [column.filled.mean() for column in table.columns]
    width = max((index + 1 for index, share in enumerate(shares) if share >= 0.5), default=len(shares))
    return [share > 0 for share in shares[:width]]


def attach_labels(table: SourceTable, labels: list[str] | None, separator: str) -> None:
    """Label the columns, refuse rows that are too long, and empty those that are too short to place."""
    width = len(columns_in_use(table))
    if labels is None:
        _refuse_misfit_header(table, separator, width)
    else:
        table.columns += [empty_column(len(table.lines)) for _ in labels[len(table.columns) :]]
        for column, label in zip(table.columns, labels, strict=False):
            column.label = label
        if names_coordinate(labels):
            _refuse_long_rows(table, max(index + 1 for index, label in enumerate(labels) if label))
    if separator == " ":  # With a cell missing, nothing says which columns the others belong to.
        short = ~table.columns[width - 1].filled
        for column in table.columns if short.any() and not table.columns[width - 1].words else ():
            column.values = np.where(short, np.nan, column.values)


def _refuse_misfit_header(table: SourceTable, separator: str, width: int) -> None:
    line = table.preamble[-1] if table.preamble else ""
    row = [cell for cell in split(line, separator) if cell]
    if separator == "," and 1 < len(row) < width and not is_comment(line) and names_coordinate(row):
        raise InputError(
            f"{table.place(0)} has {width} cells but the header names {len(row)}; "
            "if its commas are also decimal marks, export with decimal points or with semicolons"
        )


def _refuse_long_rows(table: SourceTable, width: int) -> None:
    for column in table.columns[width:]:
        if (given := ~np.isnan(column.values)).any() and not given.all():
            raise InputError(
                f"{table.place(int(given.argmax()))} has more cells than the header's {width}; "
                "look for a stray separator or a decimal comma"
            )
