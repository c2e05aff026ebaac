"""Turning a file or a Python object into tables."""

import hashlib
import os
import stat
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.citi import is_citi, read_citi
from invscat.io.decks.recognition import refuse_design
from invscat.io.decoding import decode
from invscat.io.delimited import read_tables
from invscat.io.feko import is_feko, read_feko
from invscat.io.feko_output import is_feko_output, read_feko_output
from invscat.io.grids import grid_tables
from invscat.io.hdf5 import is_hdf5, read_hdf5
from invscat.io.labels import PARTS, VIEWS, meaning_of
from invscat.io.matlab import is_matlab, read_matlab
from invscat.io.mdif import is_mdif, read_mdif
from invscat.io.nec import is_nec, read_nec
from invscat.io.networks import parameter_columns
from invscat.io.numpy_files import is_numpy, read_numpy
from invscat.io.objects import holds_matrix, is_from, read_mapping, read_xarray
from invscat.io.overrides import Overrides
from invscat.io.radar import read_radar
from invscat.io.radar.gprmax import is_gprmax, read_gprmax
from invscat.io.radar.scan import RadarScan
from invscat.io.stated_axes import as_matrix
from invscat.io.stored import ArrayContents
from invscat.io.table import SourceTable, column_of
from invscat.io.touchstone import is_touchstone, read_touchstone
from invscat.io.workbook import is_workbook, read_workbook
from invscat.measurement import Source
from invscat.polarization import AntennaPair


@dataclass
class Contents:
    """The tables in a source, and the name of its format.

    `overrides` are the entries of --columns that are still to be applied to the tables. `permittivity` is the medium's,
    as a radar's header gives it. `defect` is a fault of the whole file, which may be why a later step fails.
    """

    format: str
    tables: list[SourceTable]
    notes: list[str] = field(default_factory=list)
    sources: tuple[Source, ...] = ()
    overrides: Overrides = field(default_factory=Overrides)
    permittivity: float | None = None
    defect: str = ""


_Parsed = Contents | RadarScan | tuple[str, ArrayContents]
"""Tables, a radar's scan, or a format's name with its arrays."""


def name_of(source: Any) -> str:
    """What messages call the source."""
    if isinstance(source, str | os.PathLike):
        return Path(source).name or str(source)
    return str(source.name or "network") if is_from(source, "skrf", "Network") else "data"


def load(source: Any, columns: str | Sequence[str] | None = None, pairs: Sequence[AntennaPair] = ()) -> Contents:
    """The contents of a path, a DataFrame, a mapping, (axis, values), an xarray object or a scikit-rf Network.

    NEC's output holds whole fields, from which the channels in `pairs` are formed.
    """
    overrides = Overrides.parse(columns)
    if not isinstance(source, str | os.PathLike):
        return _as_tables(_from_object(source), overrides)
    sources = []

    def recorded(path: Path) -> bytes:
        content = _file_bytes(path)
        sources.append(Source(name_of(path), hashlib.sha256(content).hexdigest()))
        return content

    content = recorded(Path(source))
    parsed = read_radar(content, Path(source), recorded) or _parse(content, name_of(source), pairs)
    return replace(_as_tables(parsed, overrides), sources=tuple(sources))


def _as_tables(parsed: _Parsed, overrides: Overrides) -> Contents:
    if isinstance(parsed, RadarScan):
        if parsed.without_positions and not any(axis.role in VIEWS for axis in overrides.axes):
            raise InputError(
                f"{parsed.without_positions}; state the first position and the step between traces, "
                "as in --columns position_m=0:0.01"
            )
        contents = _as_tables((parsed.format, parsed.found), overrides)
        for table in contents.tables:
            table.warnings += dict.fromkeys(parsed.warnings)
        return replace(contents, notes=parsed.notes, permittivity=parsed.permittivity)
    if isinstance(parsed, tuple):
        tables, rest = grid_tables(parsed[1], overrides)
        return Contents(parsed[0], tables, overrides=rest)
    if (matrix := as_matrix(parsed.tables, overrides.axes)) is None:
        return replace(parsed, overrides=overrides)
    tables, rest = grid_tables(matrix, overrides)
    for table in tables:
        table.notes += parsed.tables[0].notes
        table.warnings += parsed.tables[0].warnings
    return replace(parsed, tables=tables, overrides=rest)


def _from_object(source: Any) -> _Parsed:
    if is_from(source, "skrf", "Network"):
        return Contents(
            "scikit-rf Network", [_table_of({"frequency_hz": source.f, **parameter_columns(source.s)}.items())]
        )
    if is_from(source, "xarray", "DataArray", "Dataset"):
        return "xarray", read_xarray(source)
    if is_from(source, "pandas", "Series"):
        names = ("" if name is None else name for name in (*source.index.names, source.name))
        levels = (source.index.get_level_values(level) for level in range(source.index.nlevels))
        if source.index.name is None and is_from(source.index, "pandas", "RangeIndex"):
            raise InputError("a Series needs the frequency or the time as its index, named as in frequency_hz")
        return Contents("Series", [_table_of(zip(names, (*levels, source), strict=True))])
    if hasattr(source, "columns") and hasattr(source, "reset_index"):
        named = any(
            meaning_of(str(name)).role != "unknown" for name in source.index.names if name not in source.columns
        )
        return Contents("DataFrame", [_table_of((source.reset_index() if named else source).items())])
    if isinstance(source, np.ndarray) and source.dtype.names:
        source = {name: source[name] for name in source.dtype.names}
    if isinstance(source, Mapping) and holds_matrix(source):
        return "arrays", read_mapping(source)
    if isinstance(source, Mapping):
        return Contents("arrays", [_table_of(source.items())])
    if isinstance(source, np.ndarray) and source.ndim == 2:
        source = tuple(source.T if len(source) > source.shape[1] else source)
    if isinstance(source, tuple | list) and len(source) > 1:
        return Contents("arrays", [_table_of(("", values) for values in source)])
    raise InputError(
        f"cannot read a {type(source).__name__}; give a path, a DataFrame, a Series, a mapping of names to arrays, "
        "(axis, values), an xarray DataArray or a scikit-rf Network"
    )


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


def _parse(content: bytes, name: str, pairs: Sequence[AntennaPair]) -> _Parsed:
    if is_hdf5(content):
        if is_gprmax(found := read_hdf5(content)):
            return read_gprmax(found)
        return "MATLAB 7.3" if content.startswith(b"MATLAB") else "HDF5", found
    if is_matlab(content):
        return "MATLAB", read_matlab(content)
    if is_numpy(content):
        return "NumPy", read_numpy(content)
    if is_workbook(content):
        tables, defect = read_workbook(content)
        return Contents("Excel workbook", tables, defect=defect)
    text, notes = decode(content)
    limits.check_limit(text.count("\n"), limits.MAX_ROWS, "lines")
    if is_citi(text):
        return Contents("CITI", read_citi(text), notes)
    if is_feko(text):
        return Contents("FEKO far field", read_feko(text), notes)
    if is_nec(text):
        return Contents("NEC output", [read_nec(text, pairs)], notes)
    refuse_design(text)
    if is_feko_output(text, name):
        return Contents("FEKO output", read_feko_output(text), notes)
    if is_mdif(text):
        return Contents("MDIF", read_mdif(text), notes)
    if is_touchstone(text, name):
        return Contents("Touchstone", [read_touchstone(text, name)], notes)
    return Contents(*read_tables(text), notes)


def _in_seconds(label: Any, values: Any) -> tuple[Any, Any]:
    """A time axis of timedeltas as seconds, since its type gives its unit. Any other column is returned as it is."""
    is_timedelta = getattr(getattr(values, "dtype", None), "kind", "") == "m"
    if is_timedelta and (label == "" or meaning_of(str(label)).role == "time"):
        return "time_s", np.asarray(values) / np.timedelta64(1, "s")
    return label, values


def _table_of(items: Any) -> SourceTable:
    columns = [column_of(*_in_seconds(label, values)) for label, values in items]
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
