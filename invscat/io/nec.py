"""The printed output of NEC-2 and nec2c."""

import re

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import cells
from invscat.io.table import SourceTable
from invscat.io.text import numbered_lines
from invscat.io.touchstone import from_pairs

_NUMBER = r"([-+]?\d+\.\d*(?:E[-+]?\d+)?)"
_FREQUENCY = re.compile(rf"FREQUENCY\s*[:=]\s*{_NUMBER}\s*MHZ")
_WAVE = re.compile(rf"PLANE WAVE\W+THETA[:=]\s*{_NUMBER}.*PHI[:=]\s*{_NUMBER}.*ETA[:=]\s*{_NUMBER}")
_RANGE_FACTOR = re.compile(rf"EXP\(-JKR\)/R[:=]\s*{_NUMBER} AT PHASE[:=]?\s*{_NUMBER}")
_SECTIONS = ("SEGMENTATION DATA", "RADIATION PATTERNS", "ANTENNA INPUT PARAMETERS", "CURRENTS AND LOCATION", "NEAR ")


def is_nec(text: str) -> bool:
    """By its banner."""
    return bool(re.search(r"(?m)^[ |*]*NUMERICAL ELECTROMAGNETICS CODE", text[:4096]))


def read_nec(text: str) -> SourceTable:
    """The co-polar field scattered from each plane wave, as √σ in metres."""
    segments, rows = _parse(text)
    if not len(rows):
        raise InputError(
            "this NEC output has no far field scattered from a plane wave (an antenna's gain pattern is not "
            "backscatter); excite the model with an EX 1 card and ask with RP for the direction the wave comes from"
        )
    lines, megahertz, wave_theta, wave_phi, eta, spreading, delay_deg, theta, phi = rows.T[:9]
    along_theta, along_phi = from_pairs(rows[:, 9::2], rows[:, 10::2], "ma").T
    field = along_theta * np.cos(np.radians(eta)) + along_phi * np.sin(np.radians(eta))
    columns = {
        "frequency (MHz)": megahertz,
        "incident theta (deg)": wave_theta,
        "incident phi (deg)": wave_phi,
        "theta (deg)": theta,
        "phi (deg)": phi,
        "copolar RCS": np.sqrt(4 * np.pi) * field / from_pairs(spreading, delay_deg, "ma"),
    }
    if eta.any():
        columns["polarization (deg)"] = (eta + 90) % 180
    table = SourceTable.of(columns, lines.astype(np.intp))
    table.faces_x = _is_row_along_y(segments)
    return table


def _parse(text: str) -> tuple[RealArray, RealArray]:
    segments, rows = [], []
    section, megahertz, factor = "", np.nan, [1.0, 0.0]
    wave: list[float] = []
    for number, line in numbered_lines(text):
        line = line.upper()
        if line.lstrip()[:1].isdigit() or re.match(r"\s*-\d", line):
            if section not in _SECTIONS[:2]:
                continue
            values = [
                value for word in re.sub(r"(?<=\d)-", " -", line).split() if (value := cells.number(word)) is not None
            ]
            if section == "SEGMENTATION DATA" and len(values) == 12:
                segments.append(values[1:7])
            elif section == "RADIATION PATTERNS" and wave:
                if len(values) != 11:
                    raise InputError(f"line {number}: a row of the NEC pattern is cut off; run the model again")
                rows.append([number, megahertz, *wave, *factor, *values[:2], *values[-4:]])
        elif found := _FREQUENCY.search(line):
            section, megahertz = "", float(found[1])
        elif found := _WAVE.search(line):
            if "LINEAR" not in line:
                raise InputError(f"line {number}: the plane wave is elliptically polarized; use a linear one (EX 1)")
            section, wave = "", [float(angle) for angle in found.groups()]
        elif found := _RANGE_FACTOR.search(line):
            factor = [float(part) for part in found.groups()]
        elif "- -" in line or "---" in line or "DATA CARD" in line:
            title = next((name for name in _SECTIONS if name in line), None)
            if title or "ANGLES" not in line:
                section, factor = title or "", [1.0, 0.0]
            if title == "ANTENNA INPUT PARAMETERS":
                wave = []
    return np.array(segments), np.array(rows)


def _is_row_along_y(segments: RealArray) -> bool:
    """Whether the wires stand along z at one x, so that phi is the angle from their normal."""
    return len(segments) > 0 and np.ptp(segments[:, 0]) == 0 and bool((np.abs(segments[:, 4]) == 90).all())
