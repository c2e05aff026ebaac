"""Turning a file or a Python object into tables."""

import hashlib
import os
import stat
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.citi import is_citi, read_citi
from invscat.io.delimited import read_tables
from invscat.io.feko import is_feko, read_feko
from invscat.io.labels import PARTS, meaning_of
from invscat.io.nec import is_nec, read_nec
from invscat.io.table import Column, SourceTable, parse_column
from invscat.io.text import decode, plain, shown
from invscat.io.touchstone import is_touchstone, parameter_columns, read_touchstone
from invscat.io.workbook import is_workbook, read_workbook
from invscat.measurement import Source


@dataclass
class Contents:
    """The tables in a source, and the name of its format."""

    format: str
    tables: list[SourceTable]
    notes: list[str] = field(default_factory=list)
    sources: tuple[Source, ...] = ()


def name_of(source: Any) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    return str(source.name or "network") if _is_network(source) else "data"


def load(source: Any) -> Contents:
    """The contents of a path, a DataFrame, a mapping, (axis, values) or a scikit-rf Network."""
    if isinstance(source, str | os.PathLike):
        content = _file_bytes(Path(source))
        contents = _parse(content, name_of(source))
        contents.sources = (Source(name_of(source), hashlib.sha256(content).hexdigest()),)
        return contents
    if _is_network(source):
        return Contents(
            "scikit-rf Network", [_table_of({"frequency_hz": source.f, **parameter_columns(source.s)}.items())]
        )
    if hasattr(source, "columns") and hasattr(source, "reset_index"):
        named = any(
            meaning_of(str(name)).role != "unknown" for name in source.index.names if name not in source.columns
        )
        return Contents("DataFrame", [_table_of((source.reset_index() if named else source).items())])
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    if isinstance(source, Mapping):
        return Contents("arrays", [_table_of(source.items())])
    if isinstance(source, np.ndarray) and source.ndim == 2:
        source = tuple(source.T if len(source) > source.shape[1] else source)
    if isinstance(source, tuple | list) and len(source) > 1:
        return Contents("arrays", [_table_of(("", values) for values in source)])
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, a DataFrame, a mapping of column names to arrays, "
        "(axis, values) or a scikit-rf Network"
    )


def _is_network(source: Any) -> bool:
    return any(kind.__name__ == "Network" and kind.__module__.startswith("skrf") for kind in type(source).__mro__)


def _file_bytes(path: Path) -> bytes:
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError("this is a folder; name a file in it")
        limits.check_limit(status.st_size, limits.MAX_FILE_BYTES, "bytes")
        if stat.S_ISREG(status.st_mode):
            return path.read_bytes()
        if not stat.S_ISFIFO(status.st_mode):
            raise InputError("this is a device, not a file; save the data to a file first")
        with path.open("rb") as pipe:
            content = pipe.read(limits.MAX_FILE_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else error
        raise InputError(f"cannot read it: {reason}; check the path") from None
    limits.check_limit(len(content), limits.MAX_FILE_BYTES, "bytes")
    return content


def _parse(content: bytes, name: str) -> Contents:
    if is_workbook(content):
        return Contents("Excel workbook", read_workbook(content))
    text, notes = decode(content)
    limits.check_limit(text.count("\n"), limits.MAX_ROWS, "lines")
    if is_citi(text):
        return Contents("CITI", read_citi(text), notes)
    if is_feko(text):
        return Contents("FEKO far field", read_feko(text), notes)
    if is_nec(text):
        return Contents("NEC output", [read_nec(text)], notes)
    if is_touchstone(text, name):
        return Contents("Touchstone", [read_touchstone(text, name)], notes)
    return Contents(*read_tables(text), notes)


def _table_of(items: Any) -> SourceTable:
    columns = [_column_of(label, values) for label, values in items]
    sizes = {len(column.values) for column in columns}
    rows = max(sizes, default=0)
    if not rows or sizes - {rows, 1} or any(len(c.values) < rows and c.meaning.role in PARTS for c in columns):
        raise InputError(f"the columns have {sorted(sizes)} values; give each the same number, at least one")
    limits.check_limit(rows, limits.MAX_ROWS, "rows")
    for column in columns:
        if len(column.values) < rows:
            column.values = np.broadcast_to(column.values, rows)
            column.words = dict.fromkeys(range(rows), column.words[0]) if column.words else {}
    return SourceTable(columns, np.arange(1, rows + 1), row_word="row")


def _column_of(label: Any, given: Any) -> Column:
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
