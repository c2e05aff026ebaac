"""Labels that the user gives with --columns, or implies with --unit."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invscat.errors import InputError
from invscat.io import cells
from invscat.io.labels import AXES, COORDINATES, is_bare_position, meaning_of
from invscat.io.stated_axes import StatedAxis, stated_axis
from invscat.io.table import Column, SourceTable
from invscat.io.text import plain, shown
from invscat.io.unit_names import POSITION_UNITS, Family, Unit

_EXAMPLES = {2: "time_s,field or frequency_ghz,db", 3: "frequency_ghz,real,imag or frequency_ghz,db,phase_deg"}
_MOST_IN_ORDER = 9
_ONE_WAY = 0.95  # The fraction of an axis's steps that must go one way; the others start a new sweep.
STATE_AXES = "state the start and step of each axis in order, as in --columns frequency_ghz=8:0.01,azimuth_deg=0:1"


def key_of(name: str) -> str:
    """A name without its case, spaces or punctuation, for comparison. A number keeps its sign and its point."""
    return "".join(re.findall(r"[^\W_]|(?<=\d)\.(?=\d)|(?<!\w)-(?=\d)", plain(name))).lower()


def handle_of(label: str) -> str:
    """A label as it can be typed in --columns without quotes."""
    return re.sub(r"[^\w.]+", "_", label).strip("_")


@dataclass(frozen=True)
class Overrides:
    """The entries of --columns: labels in order, old=new, frequency_ghz=5, and time_ns=0:0.1."""

    in_order: tuple[str, ...] = ()
    renamings: tuple[tuple[str, str], ...] = ()
    constants: tuple[tuple[str, float], ...] = ()
    axes: tuple[StatedAxis, ...] = ()

    @classmethod
    def parse(cls, columns: str | Sequence[str] | None) -> "Overrides":
        """Parse the option's text, or a list of its entries."""
        entries = re.split(r",(?![^()\[\]]*[)\]])", columns) if isinstance(columns, str) else list(columns or ())
        in_order, renamings, constants, axes = [], [], [], []
        for old, sign, new in (plain(entry).strip().partition("=") for entry in entries):
            if not sign:
                in_order.append(old)
            elif axis := stated_axis(old, new):
                axes.append(axis)
            elif (value := cells.number(new.strip())) is None:
                renamings.append((old, new))
            elif meaning_of(old).role in COORDINATES:
                constants.append((old, value))
            else:
                raise InputError(f"--columns can give a constant frequency or angle, but not {shown(old)}")
        return cls(tuple(in_order), tuple(renamings), tuple(constants), tuple(axes))

    @property
    def gives_sweep(self) -> bool:
        """Whether any entry is a frequency or a time."""
        labels = [*self.in_order, *(new for _, new in self.renamings), *(label for label, _ in self.constants)]
        return any(meaning_of(label).role in AXES for label in (*labels, *(axis.label for axis in self.axes)))


def relabel(table: SourceTable, overrides: Overrides, units: dict[Family, Unit]) -> None:
    """Apply --columns, and what --unit implies. A stated axis runs along the rows, in place of the table's own."""
    if overrides.in_order:
        _label_in_order(table, overrides.in_order)
    for old, new in overrides.renamings:
        _find(table, old).label = new
    for label, value in overrides.constants:
        table.add_constant(label, value)
    for axis in overrides.axes:
        others = [column for column in table.columns if column.meaning.role != axis.role]
        table.columns = [Column(axis.label, axis.values(len(table.lines))), *others]
        table.notes.append(axis.note(len(table.lines), "the rows"))
    for column in table.columns:
        if column.words and (column.meaning.role == "position" or is_bare_position(column.label)):
            _take_lengths(column)
    if "length" in units:
        for column in (column for column in table.columns if is_bare_position(column.label)):
            column.label = f"{column.label} ({units['length'].name})"
        if not any(column.meaning.role == "position" for column in table.columns):
            raise InputError(
                f"--unit {units['length'].name} is for a scan's position, but no column is one; "
                "name it with --columns, as in x=position_mm"
            )
    if not any(column.label for column in table.columns):
        _label_from_units(table, units)


def columns_hint(table: SourceTable) -> str:
    """Advice on how to name this table's columns with --columns."""
    count = len(_in_use(table))
    if count > _MOST_IN_ORDER:
        return "name the columns that matter with --columns, such as 1=frequency_ghz,2=real,3=imag"
    example = _EXAMPLES.get(count, "frequency_ghz,real,imag" + ",skip" * (count - 3))
    return f"name its {count} columns with --columns, such as {example}"


def _take_lengths(column: Column) -> None:
    """Read a position whose every cell has its unit, as in "12.5 mm". In other columns such a cell is a setting."""
    metres = {}
    for text in set(column.words.values()):
        number, unit = re.split(r"\s*(?=[^\W\d_]*$)", text, maxsplit=1)
        if (value := cells.number(number.replace(",", "."))) is None or unit.lower() not in POSITION_UNITS:
            return
        metres[text] = round(value * POSITION_UNITS[unit.lower()].scale, 12)
    if np.isnan(column.values).all():
        column.values = np.array([metres.get(column.words.get(row, ""), np.nan) for row in range(len(column.values))])
        column.label, column.words = "position (m)", {}


def _in_use(table: SourceTable) -> list[Column]:
    return [column for column in table.columns if column.filled.any()]


def _label_in_order(table: SourceTable, labels: Sequence[str]) -> None:
    stated = [column for column in _in_use(table) if column.values.strides != (0,) or column.words]
    columns = next((found for found in (table.columns, _in_use(table), stated) if len(found) == len(labels)), None)
    if columns is None:
        raise InputError(
            f"--columns names {len(labels)} columns but the table has {len(stated)}; use skip for the rest"
        )
    for column, label in zip(columns, labels, strict=True):
        column.label = label if key_of(label) else "skip"


def _find(table: SourceTable, name: str) -> Column:
    role = meaning_of(name).role
    for found in (
        [column for column in table.columns if key_of(column.label) == key_of(name)],
        [column for column in table.columns if role != "unknown" and column.meaning.role == role],
        [column for column in table.columns if column.meaning.role == f"incident_{role}"],
        [column for number, column in enumerate(table.columns, 1) if str(number) == name.strip()],
        [column for column in table.columns if key_of(re.split(r"[(\[]", column.label)[0]) == key_of(name)],
    ):
        if len(found) == 1:
            return found[0]
    labels = ", ".join(shown(column.label) for column in table.columns[:12])
    raise InputError(f"--columns renames {shown(name)}, which is not exactly one of the columns {labels}")


def _could_be_axis(column: Column) -> bool:
    steps = np.diff(column.values[~np.isnan(column.values)])
    return not np.iscomplexobj(steps) and max(np.sum(steps > 0), np.sum(steps < 0)) >= _ONE_WAY * len(steps)


def _label_from_units(table: SourceTable, units: dict[Family, Unit]) -> None:
    """Label two unnamed columns as an axis and its values, if the units say which axis it is."""
    used = _in_use(table)
    axes = [axis for axis in AXES if axis in units]
    if len(used) == 2 and len(axes) == 1:
        used[0].label, used[1].label = axes[0], "value"
    elif len(used) == 2 and table.row_word == "row" and np.iscomplexobj(used[1].values):
        used[0].label, used[1].label = "frequency_hz", "value"
    elif not any(column.unit for column in used):
        shortcut = ", or give the units with --unit, such as s or GHz,dB" if len(used) == 2 else ""
        if not any(map(_could_be_axis, used)):
            shortcut = f". If it is a matrix of echoes with no frequency or time axis, {STATE_AXES}"
        raise InputError(f"the table has no header, so its columns are ambiguous; {columns_hint(table)}{shortcut}")
