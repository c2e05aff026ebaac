"""Writing the native CSV file."""

import os
from pathlib import Path

import numpy as np

from forward.constants import RealArray
from invscat.io.atomic import write_atomically
from invscat.io.layouts import speaks_of_data
from invscat.measurement import PER_SAMPLE, Measurement
from invscat.text.spreadsheet import inert

_ROWS_AT_ONCE = 100_000


def write(measurement: Measurement, path: str | os.PathLike[str], *, comment: str | None = None) -> None:
    """Save `measurement` as a native CSV file, one row a sample, with `comment` above the header."""
    columns = {name: column for name in PER_SAMPLE[1:] if (column := getattr(measurement, name)) is not None}
    columns |= _value_columns(measurement)
    lines = [_comment_line(line) for line in (comment or "").splitlines()]
    if measurement.gate_s is not None:
        lines.append("# gate_s = {!r} to {!r}".format(*map(float, measurement.gate_s)))
    if measurement.velocity_m_per_s is not None:
        lines.append(f"# velocity_m_per_s = {measurement.velocity_m_per_s!r}")
    lines.append(",".join(columns))
    table = np.column_stack(list(columns.values()))
    for start in range(0, len(table), _ROWS_AT_ONCE):
        lines.append("\n".join(",".join(map(repr, row)) for row in table[start : start + _ROWS_AT_ONCE].tolist()))
    write_atomically(Path(path), "\n".join([*lines, ""]).encode(errors="replace"))


def _comment_line(text: str) -> str:
    """A comment that neither the reader takes for a setting nor a spreadsheet for a formula."""
    text = inert(text)
    return (
        f"# note: {text}"
        if speaks_of_data(f"# {text}") or text.startswith(("gate_s", "velocity_m_per_s"))
        else f"# {text}"
    )


def _value_columns(measurement: Measurement) -> dict[str, RealArray]:
    values = measurement.values
    if measurement.kind == "complex":
        return {"real": values.real, "imag": values.imag}
    if measurement.kind == "transient":
        return {"field": values}
    with np.errstate(divide="ignore"):
        return {"rcs_dbsm": 20 * np.log10(values)}
