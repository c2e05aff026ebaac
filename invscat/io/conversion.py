"""From columns in their own units to hertz, seconds, degrees and linear values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io.column_use import ColumnUse
from invscat.io.labels import AXES, LEVELS
from invscat.io.overrides import handle_of, key_of
from invscat.io.table import SourceTable
from invscat.io.text import shown
from invscat.io.unit_names import UNITS, Family, Unit

_OVERFLOW = 9.9e37  # What instruments write for "no reading".
_TURN = 2 * np.pi + 0.01
_LIKELY_SPAN_DB = (2, 300)


class Converter:
    """Converts the fields of one table, recording the units that it found and what it assumed."""

    def __init__(self, table: SourceTable, given: dict[Family, Unit]) -> None:
        self.table, self.given = table, given
        self.units: dict[str, str] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.in_wavelengths = False

    def coordinate(self, field: ColumnUse) -> RealArray:
        """A frequency in Hz, a time in seconds, an angle in degrees or a position in metres."""
        values = self.real(field)
        if field.role in AXES:
            family: Family = "frequency" if field.role == "frequency" else "time"
            unit = self._unit(field, family) or self._refuse(field, f"give it with {_likely_units(family, values)}")
        elif field.role == "position":
            values = self._fill_down(field, values)
            unit = self._unit(field, "length") or self._refuse(field, "give it with --unit m (or cm, mm)")
        else:
            values = self._fill_down(field, values)
            unit = self._own_unit(field, "angle") or self.given.get("angle") or self._angle_unit(field, values)
        self.units[field.role] = unit.name
        return _scaled(values, unit.scale)

    def echo(self, parts: dict[str, ColumnUse], *, transient: bool) -> NDArray[Any]:
        """The complex, amplitude or transient values that these parts of one trace give."""
        level = next((parts[role] for role in LEVELS if role in parts), None)
        if "real" in parts and "imag" in parts and not transient:
            return self._signed(parts["real"]) + 1j * self._signed(parts["imag"])
        if transient:
            return self._waveform(parts, level)
        if level is None:
            role, field = next(iter(parts.items()))
            missing = {"real": "imaginary part", "imag": "real part", "phase": "magnitude"}[role]
            raise InputError(f"column {shown(field.column.label)} has no {missing} beside it; export both")
        if np.iscomplexobj(level.column.values):
            return self._signed(level)
        if "phase" not in parts:
            return self._magnitude(level)
        return self._magnitude(level) * np.exp(1j * np.radians(self._phase(parts["phase"])))

    def real(self, field: ColumnUse) -> RealArray:
        """The field's numbers, with NaN for an instrument's overflow marker."""
        values = self.table.numbers(field.column)
        if np.iscomplexobj(values):
            row = int((values.imag != 0).argmax())
            raise InputError(f"{self.table.place(row)}: column {shown(field.column.label)} must hold real numbers")
        overflow = (np.abs(values) >= _OVERFLOW) & (values != -np.inf)
        return np.where(overflow, np.nan, values) if overflow.any() else values

    def _waveform(self, parts: dict[str, ColumnUse], level: ColumnUse | None) -> RealArray:
        field = level or parts.get("real")
        unit = field and self._unit(field, "level")
        if field is None or "imag" in parts or "phase" in parts or (unit and unit.base != "linear"):
            raise InputError("a transient needs the signed field, not its envelope; export volts or the sweep itself")
        self.units["values"] = unit.name if unit else "linear"
        return self.real(field) * unit.scale if unit and unit.scale != 1 else self.real(field)

    def _signed(self, field: ColumnUse) -> NDArray[Any]:
        unit = self._own_unit(field, "level") or UNITS["linear"]
        if unit.base != "linear":
            raise InputError(f"column {shown(field.column.label)} cannot be in {unit.name}; correct it with --columns")
        self.units["values"] = "complex" if unit.name == "linear" else f"complex, {unit.name}"
        return self.table.numbers(field.column) * unit.scale

    def _magnitude(self, field: ColumnUse) -> RealArray:
        values = self.real(field)
        unit = self._unit(field, "level") or self._level_unit(field, values)
        self.units["values"], self.in_wavelengths = unit.name, unit.in_wavelengths
        if unit.base == "dB":
            if field.meaning.unit is None and _swings(values):
                self.warnings.append(
                    f"column {shown(field.column.label)} is read in decibels, but swings about zero as they seldom do; "
                    f"{self._as_part(field)}"
                )
            if "loss" in field.meaning.name.lower() and (values > 0).sum() > (values < 0).sum():
                self.notes.append(f"column {shown(field.column.label)} is a loss, so its sign is reversed")
                values = -values
            if (decade_db := field.meaning.decade_db) != 20:
                self.notes.append(f"column {shown(field.column.label)} is read as {decade_db:g}·log10 of the field")
            return 10 ** (values / decade_db) * unit.scale**0.5
        if (negative := values < 0).any():
            raise InputError(
                f"{self.table.place(int(negative.argmax()))}: column {shown(field.column.label)} is negative, which a "
                "magnitude cannot be; if it holds decibels or a real part, say so with --columns"
            )
        is_power = unit.base == "power" or (field.role == "rcs" and unit.name == "linear")
        return np.sqrt(values * unit.scale) if is_power else values * unit.scale

    def _phase(self, field: ColumnUse) -> RealArray:
        values = self.real(field)
        unit = self._unit(field, "angle") or self._phase_unit(field, values[np.isfinite(values)])
        self.units["phase"] = unit.name
        return values * unit.scale

    def _own_unit(self, field: ColumnUse, family: Family) -> Unit | None:
        unit = field.meaning.unit
        if unit and unit.family != family:
            raise InputError(f"column {shown(field.column.label)} cannot be in {unit.name}; correct it with --columns")
        return unit

    def _unit(self, field: ColumnUse, family: Family) -> Unit | None:
        own, given = self._own_unit(field, family), self.given.get(family)
        if own and given and own.base == given.base and given.name in ("dB", "linear"):
            return own  # The file only says more exactly which.
        if own and given and (own.base, own.scale) != (given.base, given.scale):
            raise InputError(
                f"column {shown(field.column.label)} is in {own.name} but --unit says {given.name}; "
                "drop --unit, or overrule the file with --columns"
            )
        return own or given

    def _refuse(self, field: ColumnUse, remedy: str) -> Unit:
        raise InputError(f"column {shown(field.column.label)} states no unit; {remedy}")

    def _assume(self, field: ColumnUse, unit: str, because: str) -> Unit:
        self.notes.append(f"column {shown(field.column.label)} states no unit; read as {UNITS[unit].name} {because}")
        return UNITS[unit]

    def _angle_unit(self, field: ColumnUse, values: RealArray) -> Unit:
        known = values[np.isfinite(values)]
        if known.any() and np.abs(known).max() <= _TURN:
            return self._refuse(field, "give it with --unit deg or --unit rad")
        return self._assume(field, "deg", "since it is no more than zero" if not known.any() else "since it exceeds 2π")

    def _level_unit(self, field: ColumnUse, values: RealArray) -> Unit:
        known = values[~np.isnan(values)]
        if field.role == "magnitude" and (known < 0).mean() > 0.5:
            return self._assume(field, "db", "since a linear magnitude cannot be negative")
        if field.role == "magnitude" and ((known >= 0) & (known <= 1.1)).all():
            return self._assume(field, "linear", "since it lies between 0 and 1")
        partner = self._partner(field)
        if _swings(known):
            raise InputError(
                f"column {shown(field.column.label)} swings about zero, unlike a level; {self._as_part(field)}"
            )
        decibels, linear = ("dBsm", "m2") if field.role == "rcs" else ("dB", "linear")
        remedy = f"give it with --unit {decibels}" + ("" if (known < 0).any() else f" or --unit {linear}")
        # Values near zero are likelier parts than decibels, and so are those of both signs.
        may_be_part = (known < 0).any() and (known.max() > 0 or known.min() > -_LIKELY_SPAN_DB[0])
        if may_be_part or (partner is not None and _swings(self.table.columns[partner].values.real)):
            remedy = f"{self._as_part(field)}; if it is a level, {remedy}"
        return self._refuse(field, remedy)

    def _partner(self, field: ColumnUse) -> int | None:
        """The place of a column beside this one that could be its other part."""
        columns, place = self.table.columns, field.place
        beside = (index for index in (place + 1, place - 1) if 0 <= index < len(columns))
        plain = (index for index in beside if not columns[index].meaning.unit and columns[index].filled.any())
        return next((index for index in plain if columns[index].meaning.role in ("unknown", "value")), None)

    def _as_part(self, field: ColumnUse) -> str:
        if (partner := self._partner(field)) is None:
            return "if it is a real or an imaginary part, export the other part too"
        places = sorted((field.place, partner))
        real, imaginary = (handle_of(self.table.columns[index].label) for index in places)
        if not real or not imaginary or key_of(real) == key_of(imaginary):
            real, imaginary = (str(index + 1) for index in places)
        return f"if it is a real or an imaginary part, name both, as in --columns {real}=real,{imaginary}=imag"

    def _phase_unit(self, field: ColumnUse, known: RealArray) -> Unit:
        """The unit of a phase that states none.

        Only a wrap proves it, since unwrapped radians can look like degrees.
        """
        jump, reach = np.abs(np.diff(known)).max(initial=0), np.abs(known).max(initial=0)
        if jump > 180 and reach <= 360:
            return self._assume(field, "deg", "since it wraps at 360")
        if jump > np.pi and reach <= _TURN:
            return self._assume(field, "rad", "since it wraps at 2π")
        return self._refuse(field, "give it with --unit deg or --unit rad")

    def _fill_down(self, field: ColumnUse, values: RealArray) -> RealArray:
        """Fill empty cells from above. Spreadsheets often give an angle only in the first row of its sweep."""
        given = ~np.isnan(values)
        if not given[0] or given.all() or (given[1:] & given[:-1]).any():
            return values
        self.notes.append(f"empty cells of column {shown(field.column.label)} take the value above them")
        return values[given][np.cumsum(given) - 1]


def _likely_units(family: Family, values: RealArray) -> str:
    """The choices of --unit for an axis, the one that suits its values first."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if family == "frequency":
        likely, choices = "Hz" if largest > 1e6 else "MHz" if largest > 300 else "GHz", "GHz MHz kHz Hz"
    else:
        likely, choices = "s" if largest < 1e-3 else "us" if largest < 1 else "ns", "s ms us ns ps"
    return f"--unit {likely} (or --unit {', '.join(unit for unit in choices.split() if unit != likely)})"


def _swings(values: RealArray) -> bool:
    """Whether the values take both signs over a span that an echo's decibels would not have."""
    known = values[np.isfinite(values)]
    least, most = _LIKELY_SPAN_DB
    return bool(known.size and known.min() < 0 < known.max() and not least < np.ptp(known) < most)


def _scaled(values: RealArray, scale: float) -> RealArray:
    """The values times `scale`, rounded to 14 digits so that 1.01 GHz and 1010 MHz are the same number."""
    largest = np.abs(values[np.isfinite(values)]).max(initial=0) * scale if scale != 1 else 0
    if largest < 1e-30:
        return values if scale == 1 else values * scale
    return np.round(values * scale, 13 - int(np.floor(np.log10(largest))))
