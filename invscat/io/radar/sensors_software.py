"""Sensors & Software's DT1 files, from pulseEKKO and Noggin: traces with a header each, described by an .HD file."""

import re

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io.radar.headers import RadarHeader
from invscat.io.radar.scan import RadarScan, as_typed
from invscat.io.text import shown
from invscat.io.unit_names import POSITION_UNITS

_HEADER_WORDS = 32
_POSITION, _POINTS, _BYTES_A_POINT = 1, 2, 5
"""Indices into the floats that start each trace."""
_MOVING_APART = re.compile(r"cmp|warr|transillum|zop|mog|vrp", re.IGNORECASE)


def read_sensors_software(content: bytes, header_text: bytes, header_name: str) -> RadarScan:
    """The one channel of a reflection survey, with each trace's own position."""
    header, scan = RadarHeader(header_text, header_name), RadarScan("Sensors & Software DT1")
    if _MOVING_APART.search(mode := header.text("SURVEY MODE")):
        raise InputError(
            f"in a survey of mode {shown(mode)} the antennas do not move together; record a reflection line"
        )
    samples = header.positive("NUMBER OF PTS/TRC")
    first = np.frombuffer(content[: 4 * _HEADER_WORDS].ljust(4 * _HEADER_WORDS, b"\0"), "<f4")
    word = np.dtype("<f4" if first[_BYTES_A_POINT] == 4 else "<i2")
    trace_bytes = 4 * _HEADER_WORDS + samples * word.itemsize
    traces = scan.whole_traces(len(content), samples, trace_bytes, header.number("NUMBER OF TRACES"))
    records = np.frombuffer(content, [("header", "<f4", _HEADER_WORDS), ("values", word, int(samples))], traces)
    if (differs := records["header"][:, _POINTS] != samples).any():
        trace = int(differs.argmax())
        raise InputError(
            f"trace {trace + 1} claims {records['header'][trace, _POINTS]:g} points, but {header_name} says "
            f"{samples:g}; the file is damaged, or the header is another line's"
        )
    values = records["values"]
    if word.kind == "f" and (np.isnan(values) | ((values != 0) & (abs(values) < np.finfo(word).tiny))).mean() > 0.5:
        values = values.view("<i4")  # What small integers look like as floats.
    position_m = _positions_m(header, as_typed(records["header"][:, _POSITION]), scan) if traces > 1 else None
    scan.add_channel("CH1", header.positive("TOTAL TIME WINDOW") * 1e-9 / samples, position_m, {"field": values})
    if zero := header.number("TIMEZERO AT POINT"):
        scan.notes.append(f"times count from the first sample, not from the header's time zero at point {zero:g}")
    return scan


def _positions_m(header: RadarHeader, recorded: RealArray, scan: RadarScan) -> RealArray | None:
    unit = POSITION_UNITS.get(header.text("POSITION UNITS").lower())
    step = header.number("STEP SIZE USED")
    if re.match(r"(?i)free|time", header.text("TRIGGER MODE")):
        scan.without_positions = "this Sensors & Software scan was recorded against time, without an odometer"
    elif unit is None:
        stated = shown(header.text("POSITION UNITS"))
        scan.without_positions = f"{header.name} gives the POSITION UNITS as {stated}, which is no length"
    elif np.isfinite(recorded).all() and np.ptp(recorded):
        return recorded * unit.scale
    elif step:
        scan.notes.append("the traces state no positions, so the header's start and step are used")
        return ((header.number("STARTING POSITION") or 0) + step * np.arange(len(recorded))) * unit.scale
    else:
        scan.without_positions = "this Sensors & Software scan has neither positions nor a step size"
    return None
