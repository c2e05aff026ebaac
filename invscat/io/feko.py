"""FEKO far fields (.ffe)."""

import re
from collections import defaultdict

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import cells
from invscat.io.table import SourceTable
from invscat.io.text import numbered_lines, shown

_MONOSTATIC = "request a far field in the plane wave's incident direction"
_NEEDED = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


def is_feko(text: str) -> bool:
    """By its first header line."""
    return bool(re.search(r"(?im)^##\s*File Type:\s*Far ?field", text[:4096]))


def read_feko(text: str) -> list[SourceTable]:
    """One table for each far-field request that scatters a plane wave."""
    requests: dict[str, list[list[float]]] = defaultdict(list)
    settings: dict[str, str] = {}
    labels: list[str] = []
    for number, line in numbered_lines(text):
        line = line.strip()
        if line.startswith("#") and '"' in line and ":" not in line:
            labels = re.findall(r'"([^"]*)"', line.lower())
        elif line.startswith("#"):
            key, _, value = line.strip("# ").partition(":")
            settings[key.lower()] = value.strip()
        elif line and not line.startswith("**") and settings.get("result type", "").upper() == "RCS":
            requests[settings.get("request name", "")].append([number, *_row(line, number, labels, settings)])
    if not requests:
        raise InputError(
            f"this FEKO far field has result type {shown(settings.get('result type', 'Gain'))}, and an antenna's gain "
            f"pattern is not backscatter; export result type RCS: excite the model with a plane wave and {_MONOSTATIC}"
        )
    return [_table(np.array(rows), name if len(requests) > 1 else "") for name, rows in requests.items()]


def _row(line: str, number: int, labels: list[str], settings: dict[str, str]) -> list[float]:
    if not set(_NEEDED) <= set(labels):
        raise InputError(f"line {number}: the columns must include {', '.join(_NEEDED)}; export spherical coordinates")
    stated = [settings.get("frequency", ""), *re.findall(r"[^(),\s]+", settings.get("incident wave direction", ""))]
    if len(stated) != 3:
        raise InputError(f"line {number}: no Incident Wave Direction is stated above this row; {_MONOSTATIC}")
    values = [value for word in [*stated, *line.split()] if (value := cells.number(word)) is not None]
    if len(values) != 3 + len(labels):
        raise InputError(f"line {number}: expected a frequency above it and {len(labels)} numbers; export it again")
    row = dict(zip(labels, values[3:], strict=True))
    return [*values[:3], *(row[label] for label in _NEEDED), row.get("rcs(total)", np.nan)]


def _table(rows: RealArray, title: str) -> SourceTable:
    labels = ("frequency (Hz)", "incident theta (deg)", "incident phi (deg)", "theta (deg)", "phi (deg)")
    fields = rows[:, 6:10:2] + 1j * rows[:, 7:10:2]
    # The ratio of the cross section to the field gives the incident wave's strength, which the file leaves out.
    power = (np.abs(fields) ** 2).sum(axis=1)
    ratios = rows[power > 0, 10] / power[power > 0]
    known = len(ratios) and ratios.min() > 0 and np.ptp(ratios) < 1e-3 * ratios.min()
    fields = fields * np.sqrt(np.median(ratios) if known else 4 * np.pi)
    columns = dict(zip(labels, rows.T[1:6], strict=True)) | {"RCS Theta": fields[:, 0], "RCS Phi": fields[:, 1]}
    table = SourceTable.of(columns, rows[:, 0].astype(np.intp))
    table.title = title
    if not known:
        table.notes.append("the incident wave is taken to be 1 V/m")
    return table
