"""The printed output of NEC-2 and nec2c."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import cells
from invscat.io.networks import from_pairs
from invscat.io.plane_waves import ScatteredRows, channel_table, copolar_table
from invscat.io.records import bare_lines
from invscat.io.table import SourceTable
from invscat.io.trace import group_rows
from invscat.polarization import AntennaPair

_NUMBER = r"([-+]?\d+\.\d*(?:E[-+]?\d{1,3})?)"
_FREQUENCY = re.compile(rf"FREQUENCY\s*[:=]\s*{_NUMBER}\s*MHZ")
_WAVE = re.compile(rf"PLANE WAVE\W+THETA[:=]\s*{_NUMBER}.{{0,20}}PHI[:=]\s*{_NUMBER}.{{0,20}}ETA[:=]\s*{_NUMBER}")
_RANGE_FACTOR = re.compile(rf"EXP\(-JKR\)/R[:=]\s*{_NUMBER} AT PHASE[:=]?\s*{_NUMBER}")
_CARD = re.compile(r"(?:DATA CARD NO|INPUT LINE)\W*\d+\s+([A-Z]{2})\b(.*)")
_MODEL_CARDS = ("LD", "GN", "GD", "TL", "NT", "EK", "KH", "NX")
_SECTIONS = ("SEGMENTATION DATA", "RADIATION PATTERNS", "ANTENNA INPUT PARAMETERS", "CURRENTS AND LOCATION", "NEAR ")
_PRINTED_ERROR = 0.55e-4  # The error of a printed frequency, relative to its leading decade. Five digits are printed.


def is_nec(text: str) -> bool:
    """Whether the text is NEC's output, by its banner."""
    return bool(re.search(r'(?m)^[ |*"]*NUMERICAL ELECTROMAGNETICS CODE', text[:4096]))


def read_nec(text: str, pairs: Sequence[AntennaPair] = ()) -> SourceTable:
    """The co-polar field scattered from each plane wave, or else those channels, as √σ in metres."""
    run = _NecRun()
    for number, line in bare_lines(text):
        run.take(line.upper(), number)
    if not run.rows and not run.is_driven and not run.has_ended:
        raise InputError(
            "this NEC output ends before its first far field: the run was stopped or the file is cut off; "
            "see its last lines, and run the model to its end"
        )
    if not run.rows and run.wave:
        raise InputError(
            "this NEC output has a plane wave but no far field; ask with RP for the direction it comes from"
        )
    if not run.rows:
        raise InputError(
            "this NEC output has no far field scattered from a plane wave (an antenna's gain pattern is not "
            "backscatter); excite the model with an EX 1 card and ask with RP for the direction the wave comes from"
        )
    rows = np.array(run.rows)
    lines, pattern, model = rows.T[:3].astype(np.intp)
    megahertz, wave_theta, wave_phi, eta, spreading, delay_deg, theta, phi = rows.T[3:11]
    _refuse_blurred_frequencies(rows)
    fields = from_pairs(rows[:, 11::2], rows[:, 12::2], "ma") / from_pairs(spreading, delay_deg, "ma")[:, None]
    hertz = np.round(megahertz * 1e6, 3)
    scattered = ScatteredRows(lines, pattern, hertz, wave_theta, wave_phi, theta, phi, np.sqrt(4 * np.pi) * fields)
    faces_x = _is_row_along_y(np.array(run.segments))
    if pairs:
        table = channel_table(scattered, eta, pairs, "incidence_deg" if faces_x else "azimuth_deg")
    else:
        table, kept = copolar_table(scattered, eta)
        models, sizes = np.unique(model[kept], return_counts=True)
        table.divide([f"model {number}" for number in range(1, len(models) + 1)], sizes)
        table.faces_x = faces_x
    if not run.has_ended:
        table.warnings.append("the run was stopped or the file is cut off, so its last solutions may be missing")
    return table


@dataclass
class _NecRun:
    """What the lines so far have said. `model` counts the changes of structure, loads or ground."""

    segments: list[list[float]] = field(default_factory=list)
    rows: list[list[float]] = field(default_factory=list)
    section: str = ""
    is_driven: bool = False
    has_ended: bool = False
    model: int = 0
    pattern: int = 0
    megahertz: float = math.nan
    sweep: list[float] = field(default_factory=list)
    step: int = 0
    wave: list[float] = field(default_factory=list)
    factor: list[float] = field(default_factory=lambda: [1.0, 0.0])

    def take(self, line: str, number: int) -> None:
        if line.removeprefix("-")[:1].isdigit():
            self._take_row(line, number)
        elif card := _CARD.search(line):
            self.section = ""
            self.model += card[1] in _MODEL_CARDS
            self.has_ended |= card[1] == "EN"
            if card[1] == "EX":
                self.is_driven = _numbers(card[2])[:1] not in ([1], [2], [3])
            if card[1] == "FR":
                self.sweep, self.step = _numbers(card[2]), 0
        elif found := _FREQUENCY.search(line):
            self.section, self.megahertz = "", self._exact(float(found[1]))
            self.step += 1
        elif found := _WAVE.search(line):
            if "LINEAR" not in line:
                raise InputError(f"line {number}: the plane wave is elliptically polarized; use a linear one (EX 1)")
            self.section, self.wave = "", [float(angle) for angle in found.groups()]
        elif found := _RANGE_FACTOR.search(line):
            self.factor = [float(part) for part in found.groups()]
        elif "RUN TIME" in line:
            self.has_ended = True
        elif "CURRENT SOURCE" in line:
            self.wave, self.is_driven = [], True
        elif "- -" in line or "---" in line:
            title = next((name for name in _SECTIONS if name in line), None)
            if title or "ANGLES" not in line:
                self.section, self.factor, self.pattern = title or "", [1.0, 0.0], self.pattern + 1
            self.model += title == "SEGMENTATION DATA"
            if title == "ANTENNA INPUT PARAMETERS":
                self.wave, self.is_driven = [], True

    def _take_row(self, line: str, number: int) -> None:
        if self.section == "SEGMENTATION DATA" and len(values := _numbers(line)) == 12:
            self.segments.append(values[1:7])
        elif self.section == "RADIATION PATTERNS" and self.wave:
            if len(values := _numbers(line)) != 11:
                raise InputError(f"line {number}: a row of the NEC pattern is cut off; run the model again")
            solution = [number, self.pattern, self.model, self.megahertz, *self.wave, *self.factor]
            self.rows.append([*solution, *values[:2], *values[-4:]])

    def _exact(self, printed: float) -> float:
        """The frequency in MHz that the FR card gives for this step, if the printed one is its rounding."""
        if len(self.sweep) < 6 or not 0 < printed < math.inf or not np.isfinite(self.sweep).all():
            return printed
        is_ratio, count, _, _, start, step = self.sweep[:6]
        steps = self.step % max(count, 1)
        exact = float(start * np.float64(step) ** steps if is_ratio else start + step * steps)
        return exact if abs(exact - printed) <= _PRINTED_ERROR * 10 ** math.floor(math.log10(printed)) else printed


def _numbers(line: str) -> list[float]:
    return [value for word in re.sub(r"(?<=\d)-", " -", line).split() if (value := cells.number(word)) is not None]


def _refuse_blurred_frequencies(rows: RealArray) -> None:
    """Raise InputError if rows differ only in their fields, which means that printing has merged their frequencies."""
    order, starts = group_rows(list(np.nan_to_num(rows.T[2:11])))
    fields = rows[order, 11:]
    if (differs := (fields != np.repeat(fields[starts], np.diff(starts, append=len(order)), axis=0)).any(axis=1)).any():
        line, _, _, megahertz = rows[order[differs.argmax()], :4]
        raise InputError(
            f"line {line:.0f} gives another field at {megahertz:g} MHz than an earlier line, so the frequencies are "
            "printed with too few digits; sweep with one FR card, whose start and step give them exactly"
        )


def _is_row_along_y(segments: RealArray) -> bool:
    """Whether the wires stand along z at one x, so that phi is the angle from their normal."""
    return len(segments) > 0 and np.ptp(segments[:, 0]) == 0 and bool((np.abs(segments[:, 4]) == 90).all())
