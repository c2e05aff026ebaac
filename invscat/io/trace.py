"""One trace of a file, before it becomes a measurement."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray, RealArray

_FILLER_LEVEL = 1.01e-10  # Analysers fill what they did not measure with -200 dB or with zeros.


@dataclass
class SourceTrace:
    """Values with their coordinates by role; NaN marks an empty cell.

    A trace with a `problem` is listed but cannot be read. A `secondary` one is read only when asked for by name.
    `settings` are the labels of the columns whose values set it apart from others. `forms` counts the ways in
    which the file writes it, such as in decibels and as real and imaginary parts.
    """

    name: str
    values: NDArray[Any]
    coordinates: dict[str, RealArray]
    lines: IndexArray
    row_word: str = "line"
    labels: tuple[str, ...] = ()
    units: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    problem: str = ""
    secondary: bool = False
    is_lone_phase: bool = False
    settings: tuple[str, ...] = ()
    forms: int = 1

    @cached_property
    def complete(self) -> NDArray[np.bool_]:
        """Which rows have a finite value and every coordinate."""
        complete: NDArray[np.bool_] = np.abs(self.values) < 1e37
        for coordinate in self.coordinates.values():
            complete &= np.isfinite(coordinate)
        return complete

    @cached_property
    def holds_data(self) -> bool:
        """False for an empty column or a constant filler."""
        values = self.values[self.complete]
        if len(values) == 1:
            return bool(abs(values[0]) > _FILLER_LEVEL)
        return bool((values != values[:1]).any())

    def place(self, row: int) -> str:
        """Where a row is, for a message."""
        return f"{self.row_word} {self.lines[row]}"

    def select(self, rows: NDArray[Any]) -> "SourceTrace":
        """The rows picked by a mask or indices."""
        coordinates = {role: values[rows] for role, values in self.coordinates.items()}
        return replace(self, values=self.values[rows], coordinates=coordinates, lines=self.lines[rows])

    def noting(self, note: str) -> "SourceTrace":
        """A copy with one more note."""
        return replace(self, notes=(*self.notes, note))


def concatenate(traces: Sequence[SourceTrace]) -> SourceTrace:
    """The rows of traces that have the same coordinates."""
    first = traces[0]
    if len(traces) == 1:
        return first
    return replace(
        first,
        values=np.concatenate([trace.values for trace in traces]),
        coordinates={role: np.concatenate([trace.coordinates[role] for trace in traces]) for role in first.coordinates},
        lines=np.concatenate([trace.lines for trace in traces]),
        notes=tuple(dict.fromkeys(note for trace in traces for note in trace.notes)),
        warnings=tuple(dict.fromkeys(warning for trace in traces for warning in trace.warnings)),
    )


def group_rows(keys: Sequence[NDArray[Any]]) -> tuple[IndexArray, IndexArray]:
    """The order that sorts rows by `keys`, the first foremost, and where in it each run of equal rows starts."""
    varying = [key for key in keys if (key != key[0]).any()] or [keys[0]]
    order = np.lexsort(varying[::-1])
    changes = np.zeros(len(order), dtype=bool)
    changes[0] = True
    for key in varying:
        changes[1:] |= np.diff(key[order]) != 0
    return order, np.flatnonzero(changes)
