"""MDIF files: blocks of network data, each under the values of some variables.

scikit-rf's reader lacks units on variables, real columns and blocks of other kinds.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.labels import AXES, meaning_of
from invscat.io.networks import OptionLine, from_pairs, parameter_columns, scattering_from
from invscat.io.records import LINE_START, NumberLines, bare_lines, numbers_in
from invscat.io.table import Column, SourceTable, parse_column, stack
from invscat.io.text import shown
from invscat.io.unit_names import unit_named

_SIGNATURE = re.compile(
    rf"{LINE_START}begin[ \t,;]+(?:acdata\b|\S.*\n(?:[ \t\",;]*(?:[!#].*|var\b.*)?\n){{0,200}}+[ \t\"]*%)", re.I | re.M
)
_VARIABLE = re.compile(r"var[\s,;]+([^=()]+)(?:\((\w*)\))?[\s,;]*=[\s,;]*(.*)", re.IGNORECASE)
_HEADING = re.compile(r"((?:\[[^\]]*\]|\(\d+, ?\d+\)|[^\s,;()\[\\])+)[ \t]*(?:\((\w*)\))?")
_HALF = re.compile(r"n(?:(\d)(\d)|(\d+)_(\d+))([xy])", re.IGNORECASE)
_ELEMENT = re.compile(r"(?:.*\.)?([syzhg])(?:[\[(](\d{1,3}), ?(\d{1,3})[\])]|(\d)(\d))", re.IGNORECASE)
_HEAD_CHARACTERS = 1 << 16


@dataclass
class _MdifBlock:
    name: str
    line: int
    variables: dict[str, str]
    option: OptionLine | None = None
    heading: str = ""
    rows: NumberLines = field(default_factory=NumberLines)


def is_mdif(text: str) -> bool:
    """By a BEGIN line that names ACDATA or has a % line below it."""
    return bool(_SIGNATURE.search(text[:_HEAD_CHARACTERS]))


def read_mdif(text: str) -> list[SourceTable]:
    """One table for each kind of block, with a column for each variable."""
    kinds: dict[tuple[object, ...], list[tuple[_MdifBlock, SourceTable]]] = {}
    skipped = set()
    for block in _blocks(text):
        if block.name.upper() == "NDATA":
            skipped.add("the noise parameters are left out")
            continue
        table = _table(block)
        key = (block.name, tuple(block.variables), tuple(column.label for column in table.columns))
        kinds.setdefault(key, []).append((block, table))
    if not kinds:
        raise InputError("the MDIF file has no block of network data; export its S-parameters")
    tables = [_with_variables(parts) for parts in kinds.values()]
    for table in tables:
        table.notes += skipped
    return tables


def _blocks(text: str) -> Iterator[_MdifBlock]:
    block: _MdifBlock | None = None
    variables: dict[str, str] = {}
    for number, whole in bare_lines(text):
        line = whole.partition("!")[0].strip(" \t,;")
        keyword, *rest = re.split(r"[\s,;]+", line, maxsplit=1)
        keyword = keyword.upper()
        if not line or keyword == "REM":
            continue
        if variable := _VARIABLE.fullmatch(line):
            name, kind, value = variable.groups()
            name = name.strip(" \t,;")
            variables[f"{name} ({kind})" if unit_named(kind or "") else name] = " ".join(value.strip('"').split())
        elif keyword == "BEGIN" and block is None:
            block = _MdifBlock("".join(rest), number, {})
        elif block is None:
            if keyword in ("VAR", "END") or cells.kind_of(keyword) == "number":
                raise InputError(f"line {number}: {shown(line)} is neither a VAR nor in a block; export the file again")
        elif keyword == "END":
            block.variables = dict(sorted(variables.items()))
            yield block
            block = None
        elif line.startswith("#"):
            block.option = OptionLine.of(line.replace(";", " ").replace(",", " "))
        elif not block.rows.lines and (line.startswith("%") or (block.heading and line[0].isalpha())):
            block.heading += f" {line.removeprefix('%')}"
        else:
            block.rows.add(numbers_in(line, number), number)
    if block is not None:
        raise InputError(f"the block at line {block.line} has no END; the file is cut off, so export it again")


def _headings(block: _MdifBlock) -> list[tuple[str, int]]:
    """Each column's label, and how many numbers it takes."""
    if not block.heading:
        if block.option is None or (width := block.rows.widths[0]) not in (3, 9):
            raise InputError(f"the block at line {block.line} has no % line to name its columns; export it again")
        return [("F", 1), *((f"N{ports}", 2) for ports in ("11", "21", "12", "22")[: width // 2])]
    found: list[tuple[str, int]] = []
    for name, kind in _HEADING.findall(block.heading):
        if (half := _HALF.fullmatch(name)) and half[5].lower() == "y" and found and found[-1][1] == 2:
            continue
        if half:
            found.append((f"N[{half[1] or half[3]},{half[2] or half[4]}]", 2))
        else:
            is_pair = kind.lower() in ("complex", "3") or (not kind and _ELEMENT.fullmatch(name))
            found.append((f"{name} ({kind})" if unit_named(kind) else name, 2 if is_pair else 1))
    limits.check_limit(len(found), limits.MAX_COLUMNS, "columns")
    return found


def _table(block: _MdifBlock) -> SourceTable:
    if not block.rows.lines:
        raise InputError(f"the block at line {block.line} has no rows; export the file again")
    headings, option = _headings(block), block.option
    if len(headings) < 2 or len(dict(headings)) < len(headings):
        raise InputError(f"the block at line {block.line} needs two or more columns, each with a name of its own")
    records, lines = block.rows.records(sum(size for _, size in headings), "the columns of the % line")
    notes = option.notes if option else []
    columns: dict[str, NDArray[Any]] = {}
    for (label, size), start in zip(headings, np.cumsum([0, *(size for _, size in headings)]), strict=False):
        meaning = meaning_of(label)
        if size == 2:
            label = re.sub(r"^N(?=\[|\d\d$)", option.parameter.upper() if option else "S", label)
            columns[label] = from_pairs(records[:, start], records[:, start + 1], option.form if option else "ri")
        elif meaning.role in AXES and not meaning.unit:
            unit = "s" if meaning.role == "time" else option.unit if option else "Hz"
            columns[f"{label} ({unit})"] = records[:, start]
        else:
            columns[label] = records[:, start]
    table = SourceTable.of(_as_scattering(columns, option, notes), lines)
    table.title, table.notes = block.name, notes
    return table


def _as_scattering(
    columns: dict[str, NDArray[Any]], option: OptionLine | None, notes: list[str]
) -> dict[str, NDArray[Any]]:
    """Without the other kinds of parameter, which are converted if there is no S."""
    matrices: dict[str, dict[tuple[int, int], NDArray[Any]]] = {}
    kept = {}
    for label, values in columns.items():
        element = _ELEMENT.fullmatch(label) if np.iscomplexobj(values) else None
        if element:
            place = int(element[2] or element[4]), int(element[3] or element[5])
            matrices.setdefault(element[1].lower(), {})[place] = values
        if (element and element[1].lower() != "s") or label.lower().startswith("portz"):
            continue
        kept[label] = values
    if not matrices or "s" in matrices:
        notes += ["impedances and admittances are left out"] * (len(kept) < len(columns))
        return kept
    parameter, elements = next(iter(matrices.items()))
    ports = range(1, math.isqrt(len(elements)) + 1)
    if set(elements) != {(row, column) for row in ports for column in ports}:
        raise InputError(f"the {parameter.upper()}-parameters are no whole matrix; export S-parameters")
    stacked = np.array([[elements[row, column] for column in ports] for row in ports]).transpose(2, 0, 1)
    # Under an option line that names them, they are normalised as in Touchstone.
    is_normalised = option is not None and option.parameter == parameter
    ohms = np.resize(option.ohms if option else 50.0, len(ports))
    how = "normalised to" if is_normalised else "in ohms and siemens, for a reference of"
    notes.append(f"{parameter.upper()}-parameters converted to S-parameters, as {how} {ohms[0]:g} Ω")
    return kept | parameter_columns(scattering_from(stacked, parameter, None if is_normalised else ohms))


def _with_variables(parts: list[tuple[_MdifBlock, SourceTable]]) -> SourceTable:
    table = stack([table for _, table in parts])
    owner = np.repeat(np.arange(len(parts)), [len(part.lines) for _, part in parts])
    limits.check_limit(len(owner) * len(parts[0][0].variables), limits.MAX_CELLS, "cells")
    variables = [
        _variable(name, [block.variables[name] for block, _ in parts], owner) for name in parts[0][0].variables
    ]
    notes = list(dict.fromkeys(note for _, part in parts for note in part.notes))
    return replace(table, columns=variables + table.columns, notes=notes)


def _variable(name: str, texts: list[str], owner: NDArray[Any]) -> Column:
    """A column from a variable's text in each block, and the block of each row."""
    column = parse_column(texts, "," if any("," in text for text in texts) else ".")
    words = {row: column.words[block] for row, block in enumerate(owner.tolist()) if block in column.words}
    bare_row = None if column.bare_row is None else int(np.searchsorted(owner, column.bare_row))
    return Column(name, column.values[owner], words, column.unit, bare_row, is_variable=True)
