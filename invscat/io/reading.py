"""From a file to a measurement."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.measurement import PER_SAMPLE, Measurement, Source


def read(
    source: Any,
    *,
    trace: str | None = None,
    columns: str | None = None,
    unit: str | None = None,
    conjugate: bool = False,
    incidence_deg: float | None = None,
    azimuth_deg: float | None = None,
    polarization_deg: float | None = None,
    bistatic_deg: float | None = None,
    calibrated: bool = False,
) -> Measurement:
    """Read a native CSV or one-port Touchstone file."""
    path = Path(source)
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    text = content.decode().splitlines()
    lines = [line for line in text if line.strip() and line[0] not in "#!"]
    if path.suffix.lower() == ".s1p":
        option = next(line for line in text if line.startswith("#")).upper().split()
        axis, first, second = np.loadtxt(lines, unpack=True)
        scale = next(10.0 ** (3 * i) for i, name in enumerate(["HZ", "KHZ", "MHZ", "GHZ"]) if name in option)
        size = 10 ** (first / 20) if "DB" in option else first
        values = first + 1j * second if "RI" in option else size * np.exp(1j * np.radians(second))
        table = {"frequency_hz": axis * scale, "real": values.real, "imag": values.imag}
    else:
        table = dict(zip(lines[0].split(","), np.loadtxt(lines[1:], delimiter=",", ndmin=2).T, strict=True))
    if "real" in table:
        values = table["real"] + (-1j if conjugate else 1j) * table["imag"]
    else:
        values = table["field"] if "field" in table else 10 ** (table["rcs_dbsm"] / 20)
    angles = {
        "incidence_deg": incidence_deg,
        "azimuth_deg": azimuth_deg,
        "polarization_deg": polarization_deg,
        "bistatic_deg": bistatic_deg,
    }
    fields: dict[str, Any] = {name: table.get(name, angles.get(name)) for name in PER_SAMPLE[1:]}
    origin = Source(path.name, hashlib.sha256(content).hexdigest())
    return Measurement(values, **fields, calibrated=calibrated, name=path.name, sources=(origin,))
