"""Keeping apart the rows that differ in something other than a coordinate, such as a swept design variable."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray, RealArray
from invscat.errors import InputError
from invscat.io import limits
from invscat.io.column_use import ColumnUse
from invscat.io.labels import AXES
from invscat.io.overrides import handle_of
from invscat.io.table import Column, SourceTable
from invscat.io.text import shown
from invscat.io.trace import group_rows
from invscat.io.unit_names import POSITION_UNITS

_LIKELY_PLACE = re.compile(r"dist|[xy](?![a-z_])", re.IGNORECASE)


@dataclass(frozen=True)
class _Candidate:
    """A possible setting. `codes` numbers each row's value, and `words` spells each code. Sections have no `use`."""

    codes: IndexArray
    words: list[str] | NDArray[np.generic]
    use: ColumnUse | None = None

    def named(self, row: int) -> str:
        word = str(self.words[self.codes[row]])
        return f"{self.use.column.label}={word.removesuffix('.0')}" if self.use else word


class _RowOrder:
    """How a table's rows fall into sweeps, and which of them have the same coordinates."""

    def __init__(self, coordinates: dict[str, RealArray], rows: int) -> None:
        known = {role: np.nan_to_num(values) for role, values in coordinates.items() if role != "noise"}
        self.keys = list(known.values()) or [np.zeros(rows)]
        self.views = [values for role, values in known.items() if role not in AXES] or [np.zeros(rows)]
        self.axis = next((known[role] for role in AXES if role in known), self.keys[0])

    @cached_property
    def repeats(self) -> IndexArray:
        """The number of rows at each distinct set of coordinates."""
        return np.diff(group_rows(self.keys)[1], append=len(self.axis))

    @cached_property
    def opens_sweep(self) -> NDArray[np.bool_]:
        """The rows where the view changes or the axis turns back."""
        steps = np.diff(self.axis)
        opens = steps < 0 if (steps > 0).sum() >= (steps < 0).sum() else steps > 0
        for view in self.views:
            opens |= np.diff(view) != 0
        return np.r_[True, opens]

    def distinct(self, *codes: IndexArray) -> int:
        return len(group_rows([*self.keys, *codes])[1])

    def goes_with_sweeps(self, codes: IndexArray) -> bool:
        """Whether the values stay put within each sweep of several rows."""
        return 2 * self.opens_sweep.sum() <= len(codes) and not np.diff(codes)[~self.opens_sweep[1:]].any()

    def is_swept(self, codes: IndexArray) -> bool:
        """Whether the values are a setting's, each with a sweep of its own, rather than readings."""
        counts = np.bincount(codes)
        common = counts[counts > 1]  # A stray cell, such as an empty one, does not make a setting a reading.
        is_few = len(common) <= self.repeats.max() and 2 * common.sum() > len(codes)
        if (is_few or len(counts) <= self.repeats.max()) and self.distinct(codes) > 1.25 * len(self.repeats):
            return True
        # An adaptive solver gives each value of a variable other frequencies, so that no row is repeated.
        if not self.goes_with_sweeps(codes):
            return False
        opens = self.opens_sweep
        views = [view[opens] for view in self.views]
        return len(group_rows([*views, codes[opens]])[1]) > len(group_rows(views)[1])


def split_by_settings(
    table: SourceTable, fields: list[ColumnUse], coordinates: dict[str, RealArray]
) -> tuple[dict[str, IndexArray | None], tuple[str, ...]]:
    """The rows of each combination of settings by its name (None for all rows), and warnings."""
    uses = [field for field in fields if _may_be_setting(field)]
    if any((np.diff(values) > 0).all() for role, values in coordinates.items() if role != "noise"):
        uses = [field for field in uses if field.column.is_variable]
    if not uses and table.sections is None:
        return {"": None}, ()
    order = _RowOrder(coordinates, len(table.lines))
    candidates = [_Candidate(*_coded(field.column, order), field) for field in uses]
    candidates += [_Candidate(*table.sections)] if table.sections else []
    chosen, others = [], []
    for candidate in (one for one in candidates if np.ptp(one.codes)):
        if (candidate.use and candidate.use.column.is_variable) or order.is_swept(candidate.codes):
            chosen.append(candidate)
        else:
            others.append(candidate)
    codes = [candidate.codes for candidate in chosen]
    warnings = tuple(
        f"rows that were averaged as repeats differ in {_called(other)}; if that matters, give each its own file"
        for other in others
        if _looks_set(other) and order.distinct(*codes, other.codes) > order.distinct(*codes)
    )
    warnings += tuple(
        f"{_called(other)} changes from sweep to sweep, but is ignored; if it is an angle or a position, name it, "
        f"as in --columns {handle_of(other.use.column.label)}=azimuth_deg"
        for other in others
        if other.use and other.use.role != "skip" and not warnings and order.goes_with_sweeps(other.codes)
    )
    for use in filter(None, (candidate.use for candidate in chosen)):
        use.become("parameter")
    if not chosen:
        return {"": None}, warnings
    rows, starts = group_rows(codes)
    if len(starts) > limits.MAX_TRACES and (labels := [one.use.column.label for one in chosen if one.use]):
        raise InputError(
            f"the rows fall into {len(starts):,} traces, too many to choose from; {as_axis_advice(labels)}"
        )
    limits.check_limit(len(starts), limits.MAX_TRACES, "traces")
    groups: dict[str, IndexArray | None] = {}
    for group in np.split(rows, starts[1:]):
        name = " ".join(candidate.named(group[0]) for candidate in chosen).strip()
        groups[f"{name} #{len(groups) + 1}" if name in groups else name] = group
    return groups, warnings


def as_axis_advice(labels: Sequence[str]) -> str:
    """How to make one measurement of the traces that these settings keep apart."""
    if unnamed := [label.removesuffix(" index") for label in labels if label.endswith(" index")]:
        return (
            f"the axis {shown(unnamed[0])} has no coordinate, so state its start and step, as in "
            "--columns position_m=0:0.01 or azimuth_deg=0:1"
        )
    labels = sorted(labels, key=lambda label: not _LIKELY_PLACE.match(label))
    name = handle_of(labels[0])
    length = unit if (unit := name.partition("_")[2].rpartition("_")[2].lower()) in POSITION_UNITS else "m"
    return (
        f"they differ in {', '.join(map(shown, labels[:4]))}; if that is a position or an angle, name it with its "
        f"unit, as in --columns {name}=position_{length} or {name}=azimuth_deg"
    )


def _may_be_setting(field: ColumnUse) -> bool:
    if field.role == "skip":
        return field.column.label.lower() not in ("skip", "ignore")
    return field.role in ("unknown", "setting")


def _looks_set(candidate: _Candidate) -> bool:
    """Whether a column is a setting. A reading, such as a temperature, also differs between true repeats."""
    if candidate.use is None or candidate.use.role == "setting" or candidate.use.column.words:
        return True
    changes = int(np.count_nonzero(np.diff(candidate.codes)))
    return candidate.use.role == "unknown" and changes < len(candidate.codes) / 4


def _called(candidate: _Candidate) -> str:
    return f"column {shown(candidate.use.column.label)}" if candidate.use else "the text above them"


def _coded(column: Column, order: _RowOrder) -> tuple[IndexArray, NDArray[np.generic]]:
    values = column.values
    if column.words:
        values = np.array([column.words.get(row, str(value)) for row, value in enumerate(values)], dtype=object)
    filled = column.filled
    if filled[0] and not filled.all() and not (filled & ~order.opens_sweep).any():  # Merged cells of a spreadsheet.
        values = values[filled][np.cumsum(filled) - 1]
    words, codes = np.unique(values, return_inverse=True)
    return codes, words
