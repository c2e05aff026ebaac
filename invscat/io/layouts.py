"""What instruments and solvers say outside the header row, or leave unsaid."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from invscat.errors import InputError
from invscat.io import cells
from invscat.io.dialect import split
from invscat.io.headers import uncommented
from invscat.io.labels import AXES, LEVELS, meaning_of, stated_coordinate
from invscat.io.table import SourceTable
from invscat.io.unit_names import Unit, unit_named

_UNIT_STATEMENTS = {
    "axis": r"horizontal|x[ -]?(?:axis)?",
    "frequency": r"freq(?:uency|uencies)?",
    "time": r"times?",
    "level": r"data|vertical|y[ -]?(?:axis)?|magnitudes?|amplitudes?|values?|rcs",
    "phase": r"phases?",
}
_UNIT_LINK = r"(?:[ _]?units?\b[\s:=,;\"]*(?:is |are )?|\s+(?:is |are )?in\s+|\s*[:=(\[]\s*)"
_NO_VALUE = r'(?![)\]:=,;" \t]+[-+.]?\d)'  # "Centre frequency (MHz): 900" gives the unit of that setting alone.
_SETTING = re.compile(r'"?([^\d:=,;\t"]{1,40})"?\s*[:=,;\t][\s,;"]*([^,;\t"]{1,40})["\s,;]*')


@dataclass(frozen=True)
class ExportStyle:
    """A family of files, known by a pattern in the text above the data. `complete` adds what its header lacks."""

    name: str
    signature: str
    axis_unit: str = ""
    complete: Callable[[SourceTable, str], None] | None = None


def _count_from_start(table: SourceTable, separator: str) -> None:
    """The first column counts samples; the header holds the first time and the step."""
    names, values = (split(line, separator) for line in ["", *table.preamble][-2:])
    settings = {name.lower(): cells.number(value) for name, value in zip(names, values, strict=False)}
    start, step = settings.get("start"), settings.get("increment")
    if start is None or not step:
        raise InputError("the header's Start and Increment, which give each sample's time, are missing; export again")
    index = table.columns[0]
    index.label, index.values = "time (s)", start + step * index.values
    for column, name, unit in zip(table.columns[1:], names[1:], values[1:], strict=False):
        column.label = f"{name} ({unit})" if unit_named(unit) else name


def _name_channels(table: SourceTable, separator: str) -> None:
    row = next((split(line, separator) for line in table.preamble if "channel data" in line.lower()), [])
    for column, name in zip(table.columns[1:], row[1:], strict=False):
        column.label = f"{name.replace(' ', '')} {column.label}"


def _label_beside_settings(table: SourceTable, separator: str) -> None:
    """Each channel has a setting's name, its value and its unit, and then the time and the voltage."""
    for index, column in enumerate(table.columns[:-4]):
        rows = {word.lower(): row for row, word in column.words.items()}
        if "record length" in rows or "sample interval" in rows:
            source = table.columns[index + 1].words.get(rows.get("source", -1), "")
            labels = ["skip", "skip", "skip", "time (s)", f"{source} voltage"]
            for neighbour, label in zip(table.columns[index:], labels, strict=False):
                neighbour.label = label


LAYOUTS = (
    ExportStyle("Rigol scope table", r"^\W*x\W.*\bstart\W+increment\b", complete=_count_from_start),
    ExportStyle("Rigol scope table", r"^\W*channel data\b", complete=_name_channels),
    ExportStyle("LeCroy scope table", r"^\W*lecroy|^\W*time\W+ampl\W*$", axis_unit="s"),
    ExportStyle("Tektronix scope table", r"\A(?:record length|sample interval)\Z", "s", _label_beside_settings),
    ExportStyle("Tektronix scope table", r"^\W*(?:record length|sample interval)\b", axis_unit="s"),
    ExportStyle("Keysight scope table", r"^\W*x-axis\b|^\W*xinc\b"),
    ExportStyle("Keysight FieldFox table", r"^!\s*filetype csv"),
    ExportStyle("Keysight ENA table", r"^\W*frequency\W+formatted data", axis_unit="Hz"),
    ExportStyle("Keysight PNA table", r"^begin ch\d+_data|^!csv a\."),
    ExportStyle("Rohde & Schwarz table", r"\b(?:re|db|mag):(?:trc|mem)"),
    ExportStyle("CST table", r"^#parameters = \{|frequency / .?hz"),
    ExportStyle("HFSS table", r"\bfreq ?\[.?hz\].*\) ?\[|iwave"),
)


def apply_layout(table: SourceTable, separator: str) -> str:
    """Complete the labels from the known layouts and from units stated in comments. Returns the layout's name."""
    beside = [word for word in list(table.columns[0].words.values())[:20] if word.lower() == "record length"]
    text = beside[0] if beside else "\n".join(line[:500] for line in table.preamble[:200])
    layout = next((one for one in LAYOUTS if re.search(one.signature, text, re.IGNORECASE | re.MULTILINE)), None)
    if layout and layout.complete:
        layout.complete(table, separator)
    stated = _stated_units(text)
    if layout and "axis" not in stated and (unit := unit_named(layout.axis_unit)):
        stated.setdefault(unit.family, unit)
    _add_units(table, stated)
    return layout.name if layout else "table"


def coordinate_in(line: str) -> tuple[str, float] | None:
    """The coordinate that a line such as "# Frequency: 5.12 GHz" states for the rows below it."""
    setting = _SETTING.fullmatch(uncommented(line).strip(" \t,;")[:200])
    return stated_coordinate(setting[1], setting[2]) if setting else None


def speaks_of_data(line: str) -> bool:
    """Whether this line, above a table, would change how its rows are read."""
    active = (layout.signature for layout in LAYOUTS if layout.complete)
    return bool(coordinate_in(line)) or any(re.search(signature, line, re.IGNORECASE) for signature in active)


def _stated_units(text: str) -> dict[str, Unit]:
    stated: dict[str, Unit] = {}
    for listing in re.findall(r"^\W*units?\s*[:=,;\t](.*)", text, re.IGNORECASE | re.MULTILINE):
        for unit in filter(None, map(unit_named, re.split(r"[\s,;]+", listing))):
            stated["phase" if unit.family == "angle" else unit.family] = unit
    for subject, pattern in _UNIT_STATEMENTS.items():
        for word in re.findall(rf"\b(?:{pattern}){_UNIT_LINK}([\w°^]++){_NO_VALUE}", text, re.IGNORECASE):
            if found := unit_named(word):
                stated[subject] = found
    return stated


def _add_units(table: SourceTable, stated: dict[str, Unit]) -> None:
    used = [column for column in table.columns if column.filled.any()]
    if (axis := stated.get("axis")) and axis.family in AXES:
        stated.setdefault(axis.family, axis)
        if used and not any(column.meaning.role in AXES for column in used):
            used[0].label = axis.family
    for column in used:
        meaning = meaning_of(column.label)
        subject = "level" if meaning.role in (*LEVELS, "unknown") else meaning.role
        unit = stated.get(subject)
        families = {"phase": ("angle",), "level": ("level", "angle")}.get(subject, (subject,))
        if unit and not meaning.unit and unit.family in families:
            column.label = f"{column.label} ({unit.name.replace('²', '2').replace('µ', 'u')})".strip()
