"""Telling a direction from a phase, an impedance's angle or a height, by how the column's values behave."""

import numpy as np

from invscat.io.column_use import ColumnUse, is_impedance
from invscat.io.labels import LEVELS
from invscat.io.overrides import handle_of
from invscat.io.table import SourceTable
from invscat.io.text import shown

_MOST_BANDS = 4
"""The most bands in one sweep, each of which may be measured at an angle of its own."""


def settle_heights(table: SourceTable, fields: list[ColumnUse]) -> None:
    """Take an elevation without a unit for the ground's height if it is along a scan or exceeds 90."""
    is_scan = any(field.role == "position" for field in fields)
    for field in (one for one in fields if one.role == "elevation" and not one.meaning.unit):
        if (np.abs(field.column.values) > (0 if is_scan else 90)).any():
            field.become("reading" if is_scan else "setting")
            table.warnings.append(
                f"column {shown(field.column.label)} is taken for a height, not an angle, and ignored"
            )


def settle_readings(table: SourceTable, fields: list[ColumnUse]) -> None:
    """A lone "Theta", "Phi" or "Angle" that changes with the frequency is a reading, such as an impedance's angle."""
    roles = [field.role for field in fields]
    if "frequency" not in roles or {"theta", "phi"} <= set(roles):
        return
    frequency, beside_impedance = fields[roles.index("frequency")], any(map(is_impedance, fields))
    # Without a phase, "Phi" and "Angle" are taken for one.
    for field in (one for one in fields if one.role == "theta" or (one.role in ("phi", "angle") and "phase" in roles)):
        if field.meaning.name or field.meaning.fixed or field.column.is_variable or not frequency.varies:
            continue
        # Rounded, a reading may stay put over many rows. Unlike a position, it then has no frequency twice.
        is_one_sweep = _distinct(frequency) == np.count_nonzero(~np.isnan(frequency.column.values))
        if not _is_grid(frequency, field) or (is_one_sweep and (beside_impedance or _distinct(field) > _MOST_BANDS)):
            field.become("reading")
            if beside_impedance:
                table.notes.append(f"column {shown(field.column.label)} is an impedance's angle, so it is ignored")
            else:
                name = handle_of(field.column.label)
                table.warnings.append(
                    f"column {shown(field.column.label)} changes with frequency, so it is no direction and is ignored; "
                    f"to read it, add --columns {name}=phase_deg or {name}=azimuth_deg"
                )


def settle_angles(table: SourceTable, fields: list[ColumnUse]) -> None:
    """Decide whether a column called "Angle" is a phase or the turntable's position."""
    roles = [field.role for field in fields]
    levels = {(field.meaning.name, field.meaning.fixed) for field in fields if field.role in LEVELS}
    frequency = next((field for field in fields if field.role == "frequency"), None)
    for field in fields:
        if field.role != "angle" and (field.role != "phi" or "theta" in roles):
            continue
        name, label = field.meaning.name, shown(field.column.label)
        if name or field.meaning.fixed:
            if field.role == "angle":
                paired = (name, field.meaning.fixed) in levels or name[:1] + name[1:].strip("0123456789,") == "S"
                field.become("phase" if paired and not field.column.is_variable else "setting")
        elif levels and "phase" not in roles and frequency and not _is_grid(frequency, field):
            field.become("phase")
            table.notes.append(f"column {label} changes with frequency, so it is read as the phase")
        elif field.role == "angle":
            field.become("azimuth")
            table.notes.append(
                f"column {label} is read as an azimuth whose zero is unknown; "
                "if it is measured from the array's normal, add --columns angle=incidence_deg"
            )


def _is_grid(frequency: ColumnUse, angle: ColumnUse) -> bool:
    """Whether the angle stays put during each sweep, as a position does and a phase does not."""
    if angle.column.is_variable or not frequency.varies or not angle.varies:
        return True
    given = ~np.isnan(frequency.column.values + angle.column.values)
    frequencies, angles = frequency.column.values[given].real, angle.column.values[given].real
    if np.mean(np.diff(angles) == 0) >= 0.5:
        return True
    return (
        2 * len(np.unique(frequencies)) <= given.sum()
        and len(np.unique(frequencies)) * len(np.unique(angles)) <= 2 * given.sum()
    )


def _distinct(field: ColumnUse) -> int:
    return len(np.unique(field.column.values[~np.isnan(field.column.values)]))
