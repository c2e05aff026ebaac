"""Deciding a column's role from its values, where its label is ambiguous."""

import re
from dataclasses import replace
from itertools import product

import numpy as np

from invscat.errors import InputError
from invscat.io.angle_columns import settle_angles, settle_heights, settle_readings
from invscat.io.column_use import ColumnUse
from invscat.io.labels import AXES, CHANNELS, CIRCULAR_CHANNELS, COORDINATES, PARTS, channel_coordinates, meaning_of
from invscat.io.table import SourceTable
from invscat.io.text import shown
from invscat.io.unit_names import UNITS
from invscat.polarization import AntennaPair

_SLANTS = [f"{sent}/{received}" for sent, received in product(("45", "+45", "-45", "135"), repeat=2)]
POLARIZATIONS = {
    name: AntennaPair.named(name) for name in (*CHANNELS, *CIRCULAR_CHANNELS, *_SLANTS, "H", "V", "RHCP", "LHCP")
}
"""The words that a column of channels may hold."""
_SHORTEST_CLOCK_UNIT_S = 1e-3
_JOINED_PARTS = {  # How the labels of a real and an imaginary part differ.
    re.compile(real, re.IGNORECASE): imaginary
    for real, imaginary in (
        (r"^re(?=.)", "im"),
        (r"^real(?=.)", "imag"),
        (r"(?<=.)r$", "i"),
        (r"(?<=.)re$", "im"),
        (r"(?<=.)real$", "imag"),
    )
}


def field_groups(table: SourceTable) -> list[list[ColumnUse]]:
    """The table's fields, in one group for each axis column that it has side by side."""
    fields = [ColumnUse(one, one.meaning, n) for n, one in enumerate(table.columns) if one.label or one.filled.any()]
    for field in fields:
        _settle_by_content(table, field)
    _pair_joined_parts(fields)
    _settle_circular_channels(fields)
    for role in COORDINATES:
        _prefer_plain([field for field in fields if field.role == role])
    _settle_positions(fields)
    settle_heights(table, fields)
    _choose_axis(fields)
    _settle_variables(fields)
    _settle_gains(fields)
    groups = _side_by_side(fields)
    for group in groups:
        settle_readings(table, group)
        settle_angles(table, group)
    return groups


def _settle_by_content(table: SourceTable, field: ColumnUse) -> None:
    column = field.column
    numeric = not np.isnan(column.values).all()
    if not numeric and column.words and field.role in ("unknown", "polarization"):
        strangers = [row for row, word in column.words.items() if word.upper() not in POLARIZATIONS]
        # RL is also a return loss, so it does not make channels of a column that holds other words.
        known = {word.upper() for word in column.words.values()} & POLARIZATIONS.keys()
        if not strangers or len(known) > 1 or known & {*CHANNELS, "H", "V"}:
            field.become("channel")
        if strangers and field.role != "unknown":
            word = shown(column.words[strangers[0]])
            raise InputError(
                f"{table.place(strangers[0])}: {word} is no polarization; use HH, HV, VH, VV or degrees, "
                "or a name such as RL or 45/-45"
            )
    elif not numeric and not column.words and field.role not in (*AXES, *PARTS):
        field.become("empty")
    elif field.role == "unknown" and np.iscomplexobj(column.values) and not column.is_variable:
        field.become("value")
    elif field.role == "unknown" and len(column.values) > 2 and not column.is_variable:
        if (np.diff(column.values) == 1).all():
            field.become("repeat")
    elif field.role == "counter" or (field.role == "repeat" and (field.meaning.name or not numeric)):
        field.become("setting")  # "Sample" may count rows or name a specimen.
    if column.is_variable and field.role not in (*COORDINATES, "angle", "channel", "noise", "repeat", "empty"):
        field.become("setting")


def _pair_joined_parts(fields: list[ColumnUse]) -> None:
    """Pair columns whose labels differ only as OpenR and OpenI do, or reProbe and imProbe, as one complex trace."""
    if any(field.role == "time" for field in fields) and not any(field.role == "frequency" for field in fields):
        return
    open_fields = {
        field.column.label.strip().lower(): field
        for field in fields
        if field.role in ("unknown", "value") and not field.meaning.unit and not np.iscomplexobj(field.column.values)
    }
    for label, real in open_fields.items():
        for mark, other_mark in _JOINED_PARTS.items():
            if mark.search(label) and (imaginary := open_fields.get(mark.sub(other_mark, label))):
                stem = mark.sub("", real.column.label.strip())
                if (meaning := meaning_of(f"{stem} real")).role == "real":
                    real.meaning, imaginary.meaning = meaning, replace(meaning, role="imag")


def _settle_circular_channels(fields: list[ColumnUse]) -> None:
    """Where labels name two or more of RR, RL, LR and LL, those are channels."""
    named = [
        (field, word)
        for field in fields
        for word in field.meaning.name.split()
        if field.role in (*PARTS, "angle", "unknown") and word.upper() in CIRCULAR_CHANNELS
    ]
    for field, word in named if len({word.upper() for _, word in named}) > 1 else ():
        name = " ".join(other for other in field.meaning.name.split() if other != word)
        field.meaning = replace(field.meaning, name=name, fixed=field.meaning.fixed + channel_coordinates(word))
        field.become("value" if field.role == "unknown" else field.role)


def _prefer_plain(alike: list[ColumnUse]) -> None:
    """Keep the plainly named column as the coordinate. Beside "Frequency", "IF frequency" is only a setting."""
    if any(not field.meaning.name for field in alike):
        for field in alike:
            if field.meaning.name:
                field.become("setting")


def _settle_positions(fields: list[ColumnUse]) -> None:
    """A position that stays put, or that stands beside angles which vary, is a setting and not a scan."""
    turns = any(field.role in ("incidence", "azimuth", "theta", "phi") and field.varies for field in fields)
    for field in fields:
        if field.role == "position" and (turns or not (field.varies or field.column.label.lower() == "position_m")):
            field.become("setting")


def _choose_axis(fields: list[ColumnUse]) -> None:
    frequencies, times = ([field for field in fields if field.role == axis] for axis in AXES)
    if not frequencies or not times:
        return
    if not frequencies[0].varies and not any(f.varies for f in fields if f.role in (*COORDINATES[2:], "angle")):
        raise InputError("there is a time column and one constant frequency; drop one with --columns, as in time=skip")
    for field in times:
        field.become("clock" if _is_clock(field) else "setting")


def _is_clock(field: ColumnUse) -> bool:
    """Whether a time beside a frequency says when each row was taken. A variable may be called t or s as well."""
    unit, name = field.meaning.unit, re.split(r"[\W_]", field.column.label.strip())[0].lower()
    if field.column.is_variable or name in UNITS:
        return False
    return unit.scale >= _SHORTEST_CLOCK_UNIT_S if unit else name != "t"


def _settle_variables(fields: list[ColumnUse]) -> None:
    """Mark as settings the columns, such as "Phase" or "Power level", that stay constant during each sweep."""
    places = [index for index, field in enumerate(fields) if field.role in COORDINATES]
    levels = {index: field for index, field in enumerate(fields) if field.role in (*PARTS, "gain")}
    if not places or len(levels) < 2 or sum(field.role in AXES for field in fields) > 1:
        return
    swept = next((index for index in places if fields[index].role in AXES and fields[index].varies), places[-1])
    steps = np.diff(fields[swept].column.values.real)
    onward = steps > 0 if (steps > 0).sum() >= (steps < 0).sum() else steps < 0
    steady = {index for index, field in levels.items() if not np.diff(field.column.values)[onward].any()}
    if all(index in steady or field.role == "phase" for index, field in levels.items()):
        return
    for index in steady:
        field = levels[index]
        # Solvers list their variables before the primary sweep. After it, a steady column may be an empty trace.
        is_set = index < swept or (field.role != "phase" and onward.sum() > 2 and field.varies)
        if is_set and field.role not in ("real", "imag"):
            field.become("setting")


def _settle_gains(fields: list[ColumnUse]) -> None:
    """Read "Gain" against frequency alone as a transmission, as some analysers mean it. Refuse a gain pattern."""
    gains = [field for field in fields if field.role == "gain"]
    has_angles = any(field.role in (*COORDINATES[2:], "angle") and field.varies for field in fields)
    if not has_angles and [field.meaning.name.lower() for field in gains] == ["gain"]:
        gains[0].meaning = replace(gains[0].meaning, role="value", name="")
    elif gains and not any(field.role == "rcs" for field in fields):
        raise InputError(
            f"column {shown(gains[0].column.label)} is an antenna's gain pattern, which is not backscatter; "
            "illuminate the array with a plane wave and export its monostatic RCS"
        )


def _side_by_side(fields: list[ColumnUse]) -> list[list[ColumnUse]]:
    axes = [field for field in fields if field.role in AXES]
    for field in axes[1:]:
        same = np.array_equal(field.column.values, axes[0].column.values) and field.meaning.unit == axes[0].meaning.unit
        if same and not any(other.role in COORDINATES[2:] for other in fields):
            field.become("repeat")
    starts = [index for index, field in enumerate(fields) if field.role in AXES]
    if len(starts) < 2:
        return [fields]
    roles = [field.role for field in fields]
    shared = [field for field in fields if field.role in COORDINATES[2:] and roles.count(field.role) == 1]
    groups = [fields[start:stop] for start, stop in zip([0, *starts[1:]], [*starts[1:], None], strict=True)]
    # A column before the first axis, or an axis with no values of its own, is a setting of every group.
    shared += [field for field in fields[: starts[0]] if field.role in ("unknown", "setting", "skip")]
    used = [group for group in groups if _has_values(group, first=group is groups[0])] or groups[:1]
    for field in (field for group in groups if all(group is not one for one in used) for field in group):
        if all(field is not one for one in shared):
            field.become("setting" if field.role in AXES else field.role)
            shared.append(field)
    groups = used
    return [[*group, *(field for field in shared if all(field is not own for own in group))] for group in groups]


def _has_values(group: list[ColumnUse], *, first: bool) -> bool:
    """Whether a group holds values. Beside a first axis that hardly moves, unknown columns are only variables."""
    axis = next(field for field in group if field.role in AXES)
    moves = np.count_nonzero(np.diff(axis.column.values) > 0) + np.count_nonzero(np.diff(axis.column.values) < 0)
    is_swept = 2 * moves >= axis.column.filled.sum() - 1
    return any(field.role in PARTS or (field.role == "unknown" and (is_swept or not first)) for field in group)
