"""Evenly spaced axes that a file leaves out and the user states, as in --columns time_ns=0:0.1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import cells
from invscat.io.labels import AXES, COORDINATES, VIEWS, meaning_of
from invscat.io.stored import ArrayContents, StoredArray
from invscat.io.table import SourceTable
from invscat.io.text import shown


@dataclass(frozen=True)
class StatedAxis:
    """A coordinate in its label's unit. `count` is known if the last value was stated too."""

    label: str
    start: float
    step: float
    count: int | None = None

    @property
    def role(self) -> str:
        """The coordinate's role, such as "frequency" or "position"."""
        return meaning_of(self.label).role

    def values(self, count: int) -> RealArray:
        """The coordinate along an axis of this length."""
        if self.count not in (None, count):
            raise InputError(f"--columns gives {shown(self.label)} {self.count} values, but its axis has {count}")
        return self.start + self.step * np.arange(count)

    def note(self, count: int, where: str) -> str:
        """A note of the axis's range, which shows if a stop was typed in place of a step."""
        return f"{shown(self.label)} runs from {self.start:g} to {self.values(count)[-1]:g} along {where}, as stated"


def stated_axis(label: str, text: str) -> StatedAxis | None:
    """The axis that START:STEP or START:STEP:STOP states; None for any other text."""
    parts = text.split(":")
    numbers = [number for part in parts if (number := cells.number(part.strip())) is not None]
    if len(numbers) != len(parts) or len(parts) < 2:
        return None
    if meaning_of(label).role not in COORDINATES:
        raise InputError(
            f"--columns can give a start and a step to a frequency, time, angle or position, but not to "
            f"{shown(label)}; write it with its unit, as in time_ns=0:0.1 or position_m=0:0.01"
        )
    start, step, *stop = numbers
    steps = (stop[0] - start) / step if stop and step else 0
    if len(stop) > 1 or not step or steps < 0 or not all(map(math.isfinite, (*numbers, steps))):
        raise InputError(f"--columns gives {shown(label)} as {shown(text)}; write START:STEP or START:STEP:STOP")
    return StatedAxis(label, start, step, round(steps) + 1 if stop else None)


def as_matrix(tables: Sequence[SourceTable], stated: Sequence[StatedAxis]) -> ArrayContents | None:
    """The table as one matrix of values, if an axis is stated across its columns; None if it runs along the rows."""
    table = tables[0]
    columns = [column for column in table.columns if stated and column.filled.any()]
    sweeps = [column for column in columns if column.meaning.role in AXES]
    is_across = any(axis.role in VIEWS for axis in stated) and any(np.ptp(column.values) != 0 for column in sweeps)
    if len(stated) < 2 and not is_across:
        return None
    traces = [column for column in columns if column.meaning.role not in AXES]
    kinds = {(column.meaning.role, column.meaning.unit) for column in traces}
    if len(tables) > 1 or len(sweeps) > 1 or len(kinds) != 1 or (kind := kinds.pop())[0] not in ("unknown", "value"):
        raise InputError(
            "--columns states an axis across the columns, but they are not one block of traces of one kind"
        )
    values = np.column_stack([table.numbers(column) for column in traces])
    matrix = StoredArray(("values",), values, kind[1].name if kind[1] else "", ("row", "column"))
    axis = [
        StoredArray((one.label,), table.numbers(one), one.unit.name if one.unit else "", ("row",)) for one in sweeps
    ]
    return ArrayContents([*axis, matrix])
