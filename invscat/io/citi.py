"""CITI files. scikit-rf's reader lacks the segment lists that analysers write, and is quadratic in the rows."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.labels import stated_coordinate
from invscat.io.networks import from_pairs
from invscat.io.table import SourceTable
from invscat.io.text import numbered_lines, shown

_FORMS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}
_SI_UNITS = {"freq": "frequency (Hz)", "frequency": "frequency (Hz)", "time": "time (s)"}
_NOT_ECHOES = re.compile(r"(?:portz|[yzue])\[", re.IGNORECASE)


@dataclass
class _Package:
    variables: list[tuple[str, int]] = field(default_factory=list)
    arrays: list[tuple[str, str]] = field(default_factory=list)
    constants: dict[str, float] = field(default_factory=dict)
    grids: list[RealArray] = field(default_factory=list)
    blocks: list[list[list[float]]] = field(default_factory=list)


def is_citi(text: str) -> bool:
    """By its opening keyword."""
    return bool(re.search(r"(?im)^[ \t]*CITIFILE\b", text[:4096]))


def read_citi(text: str) -> list[SourceTable]:
    """One table for each package, with a column for each variable and each array of data."""
    packages = [_Package()]
    lines = numbered_lines(text)
    for number, line in lines:
        keyword, *words = line.split() or [""]
        keyword, package = keyword.upper(), packages[-1]
        if keyword == "CITIFILE" and package.arrays:
            packages.append(_Package())
        elif keyword == "VAR" and len(words) == 3 and re.fullmatch(r"[0-9]{1,12}", words[2]):
            package.variables.append((words[0], int(words[2])))
        elif keyword == "DATA" and len(words) == 2:
            package.arrays.append((words[0], words[1].upper()))
        elif keyword in ("VAR", "DATA"):
            raise InputError(f"line {number}: {shown(line)} is not a CITI declaration; export the file again")
        elif keyword == "CONSTANT" and words and (constant := stated_coordinate(words[0], " ".join(words[1:]))):
            package.constants[constant[0]] = constant[1]
        elif keyword == "VAR_LIST_BEGIN":
            package.grids.append(np.array([row[0] for row in _rows(lines, "VAR_LIST_END")]))
        elif keyword == "SEG_LIST_BEGIN":
            package.grids.append(_segments(_rows(lines, "SEG_LIST_END")))
        elif keyword == "BEGIN":
            package.blocks.append(_rows(lines, "END"))
    tables = [_table(package) for package in packages]
    for number, table in enumerate(tables[1:], 2):
        table.title = f"package {number}"
    return tables


def _rows(lines: Iterator[tuple[int, str]], end: str) -> list[list[float]]:
    rows: list[list[float]] = []
    for number, line in lines:
        words = line.upper().replace(",", " ").removeprefix("SEG ").split()
        if words == [end]:
            return rows
        if words and not words[0].startswith(("#", "!")):
            row = [value for word in words if (value := cells.number(word)) is not None]
            if len(row) != len(words):
                raise InputError(f"line {number}: {shown(line)} is neither numbers nor {end}; correct it")
            rows.append(row)
    raise InputError(f"the CITI file ends before {end}; it is cut off, so export it again")


def _segments(rows: list[list[float]]) -> RealArray:
    if not rows or any(len(row) != 3 or not 1 <= row[2] < math.inf for row in rows):
        raise InputError("each CITI segment needs a start, a stop and a number of points; export the file again")
    limits.check_limit(sum(int(row[2]) for row in rows), limits.MAX_ROWS, "rows")
    return np.concatenate([np.linspace(start, stop, int(points)) for start, stop, points in rows])


def _table(package: _Package) -> SourceTable:
    sizes = [size for _, size in package.variables]
    if not sizes or not all(sizes) or sizes != [len(grid) for grid in package.grids]:
        raise InputError("the CITI file does not list the values that its VAR lines declare; export it with them")
    if not package.arrays or [len(block) for block in package.blocks] != [math.prod(sizes)] * len(package.arrays):
        raise InputError(f"each CITI DATA line needs a block of {math.prod(sizes)} rows; export the file again")
    if len({name for name, _ in package.variables + package.arrays}) < len(package.variables + package.arrays):
        raise InputError("two of the CITI file's VAR and DATA lines have the same name; export the file again")
    columns: dict[str, np.ndarray] = {}
    for index, ((name, _), grid) in enumerate(zip(package.variables, package.grids, strict=True)):
        spread = np.tile(np.repeat(grid, math.prod(sizes[index + 1 :])), math.prod(sizes[:index]))
        columns[_SI_UNITS.get(name.lower(), name)] = spread
    for (name, form), block in zip(package.arrays, package.blocks, strict=True):
        if _NOT_ECHOES.match(name):
            continue
        if {len(row) for row in block} != {2 if form in _FORMS else 1}:
            raise InputError(f"the rows of CITI array {shown(name)} do not have the form {shown(form)}; export as RI")
        numbers = np.array(block).T
        label = name if form in _FORMS else f"{name} ({form})"
        columns[label] = from_pairs(numbers[0], numbers[1], _FORMS[form]) if form in _FORMS else numbers[0]
    table = SourceTable.of(columns)
    for column in table.columns[: len(sizes)]:
        column.is_variable = True
    for role, angle in package.constants.items():
        if role != "frequency" and all(column.meaning.role != role for column in table.columns):
            table.add_constant(f"{role} (deg)", angle)
    if others := [shown(name) for name, _ in package.arrays if _NOT_ECHOES.match(name)]:
        table.notes.append(f"left out {len(others)} array(s) that are no echo, such as {others[0]}")
    return table
