"""Excel workbooks, whose sheets go through the reader of text tables."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.delimited import read_tables
from invscat.io.table import SourceTable
from invscat.io.text import plain, shown

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def is_workbook(content: bytes) -> bool:
    """Whether the content is a zip archive, as a workbook is."""
    return content.startswith(b"PK\x03\x04")


def read_workbook(content: bytes) -> tuple[list[SourceTable], str]:
    """The tables of every sheet that has any, and a message if formulas have no saved values."""
    tables, problems, defect = [], [], ""
    sheets, unsaved = _sheets(content)
    if unsaved:
        defect = (
            f"{len(unsaved)} formula(s) have no saved value, the first in {unsaved[0]}; open the workbook in a "
            "spreadsheet program and save it, so that they are calculated"
        )
    for name, text in sheets.items():
        try:
            found = read_tables(text)[1]
        except InputError as error:
            problems.append((len(text), f"sheet {shown(name)}: {error}"))
            continue
        for table in found:
            table.title, table.row_word = f"{name} {table.title}".strip(), f"sheet {shown(name)}, row"
        tables += found
    if not tables:
        raise InputError(defect or (max(problems)[1] if problems else "the workbook has no sheets; save it again"))
    tables[0].notes += [f"skipped {problem.partition(';')[0]}" for _, problem in problems]
    return tables, defect


def _sheets(content: bytes) -> tuple[dict[str, str], list[str]]:
    """Each sheet as text, and the places of the formulas that have no saved value."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            limits.check_limit(unpacked, limits.MAX_WORKBOOK_BYTES, "bytes in the unpacked workbook")
            parts = [name for name in archive.namelist() if name.endswith(".xml")]
            has_formulas = any(_FORMULA.search(archive.read(name)) for name in parts if "worksheets/" in name)
            is_stale = any(_TO_CALCULATE.search(archive.read(name)) for name in parts if name.endswith("workbook.xml"))
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            unsaved: dict[str, set[tuple[int, int]]] = {sheet.title: set() for sheet in book.worksheets}
            if has_formulas:
                formulas = openpyxl.load_workbook(io.BytesIO(content), read_only=True)
                unsaved = {sheet.title: _unsaved(sheet, formulas[sheet.title], is_stale) for sheet in book.worksheets}
            places = [
                f"cell {openpyxl.utils.get_column_letter(column + 1)}{row + 1} of sheet {shown(title)}"
                for title, found in unsaved.items()
                for row, column in sorted(found)
            ]
            return {sheet.title: _as_text(sheet, unsaved[sheet.title]) for sheet in book.worksheets}, places
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zip, zlib, XML or openpyxl, each in its own way.
        raise InputError(
            f"the file is a zip archive but no readable .xlsx workbook ({shown(str(error))}); save it as .xlsx or CSV"
        ) from None


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some writers declare a wrong size.
    size = 0
    for row in sheet.iter_rows():
        size += len(row) + 1
        limits.check_limit(size, limits.MAX_CELLS // 10, "cells in one sheet")
        yield row


def _unsaved(sheet: Any, formulas: Any, is_stale: bool) -> set[tuple[int, int]]:
    """The row and column of each formula that was never calculated.

    A library that writes formulas leaves out their values; or it sets all to zero, and marks the workbook as stale.
    """
    saved = {
        (row, column): cell.value
        for row, (cells, written) in enumerate(zip(_rows(sheet), _rows(formulas), strict=True))
        for column, (cell, formula) in enumerate(zip(cells, written, strict=True))
        if formula.data_type == "f" and cell.data_type == "n"
    }
    are_fillers = is_stale and not any(saved.values())
    return {place for place, value in saved.items() if value is None or are_fillers}


def _as_text(sheet: Any, unsaved: set[tuple[int, int]]) -> str:
    lines = (
        "\t".join("" if (row, column) in unsaved else _cell_text(cell.value) for column, cell in enumerate(cells))
        for row, cells in enumerate(_rows(sheet))
    )
    return plain("\n".join(lines))


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # Exact, and never mistaken for a number with a thousands separator.
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
