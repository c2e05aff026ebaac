"""Excel workbooks, whose sheets go through the reader of text tables."""

import io
import warnings
import zipfile
from typing import Any

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.delimited import read_tables
from invscat.io.table import SourceTable
from invscat.io.text import plain, shown


def is_workbook(content: bytes) -> bool:
    """By the signature of a zip archive."""
    return content.startswith(b"PK\x03\x04")


def read_workbook(content: bytes) -> list[SourceTable]:
    """The tables of every sheet that has any."""
    tables, problems = [], []
    for name, text in _sheets(content).items():
        try:
            found = read_tables(text)[1]
        except InputError as error:
            problems.append((len(text), f"sheet {shown(name)}: {error}"))
            continue
        for table in found:
            table.title, table.row_word = f"{name} {table.title}".strip(), f"sheet {shown(name)}, row"
        tables += found
    if not tables:
        raise InputError(max(problems)[1] if problems else "the workbook has no sheets; save it again")
    tables[0].notes += [f"skipped {problem.partition(';')[0]}" for _, problem in problems]
    return tables


def _sheets(content: bytes) -> dict[str, str]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_limit(unpacked, limits.MAX_WORKBOOK_BYTES, "bytes in the unpacked workbook")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return {sheet.title: _as_text(sheet) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # A damaged archive fails in zip, zlib, XML or openpyxl, each in its own way.
        raise InputError(
            f"the file is a zip archive but no readable .xlsx workbook ({shown(str(error))}); save it as .xlsx or CSV"
        ) from None


def _as_text(sheet: Any) -> str:
    sheet.reset_dimensions()  # Some writers declare a wrong size.
    lines, size = [], 0
    for row in sheet.iter_rows(values_only=True):
        lines.append("\t".join(map(_cell_text, row)))
        size += len(row) + 1
        limits.check_limit(size, limits.MAX_CELLS // 10, "cells in one sheet")
    return plain("\n".join(lines))


def _cell_text(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:.16e}"  # Exact, and never mistaken for a number with a thousands separator.
    return "" if value is None else " ".join(str(value).replace('"', "'").split())
