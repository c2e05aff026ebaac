"""FEKO's printed output (.out)."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.io import cells, limits
from invscat.io.directions import spherical_basis
from invscat.io.feko import MONOSTATIC
from invscat.io.networks import from_pairs
from invscat.io.plane_waves import ScatteredRows, copolar_table
from invscat.io.records import LINE_START, bare_lines, number_words
from invscat.io.sections import differences
from invscat.io.table import SourceTable
from invscat.io.text import shown

_SIGNATURE = re.compile(rf"(?im){LINE_START}(?:EXCITATION\W+BY\W|VALUES\W+OF\W+THE\W.*FAR\W+FIELD)")
_BANNER = re.compile(r"(?i)F ?E ?K ?O\b")
_OPENING = re.compile(r"DATA\W+(?:OF|FOR)\W+(?:THE\W|MEMORY)|ERROR\W+\d+\W*:")
_ERROR = re.compile(r"ERROR \d+ ?:")
_END = ("SUMMARY OF REQUIRED TIMES", "FINISHED")
_STATED = re.compile(
    r"(?<![\w|])(FREQ|THETA|PHI|\|E0[XYZ]\||ARG\(E0[XYZ]\)|INDEX|EXCITATION: N) ?[=:] ?"
    r"([-+]?\d+(?:[.,]\d+)?(?:E[-+]?\d+)?)"
)
_NAME = re.compile(r"(?i)(far field request|configuration)\b[^:]{0,20}name ?: ?(.*)")
_WAVE_KEYS = ("FREQ", "THETA", "PHI", *(key for axis in "XYZ" for key in (f"|E0{axis}|", f"ARG(E0{axis})")))
_OWN_AXES = re.compile(r"OFFSET|ORIGIN|WORKPLANE|LOCAL COORD|ROTAT")
_ROW_WORDS = 10
_TOLERANCE = 2e-3  # Phases and angles are printed to 0.01°.


def is_feko_output(text: str, name: str) -> bool:
    """Whether the text is FEKO's output, by the heading of a source or a far field anywhere in it.

    A run that stopped before either is known by its banner, with its geometry or an error.
    """
    is_likely = name.lower().endswith(".out") or "feko" in text[:8192].lower() or "EXCITATION BY" in text
    is_start = name.lower().endswith(".out") and _BANNER.search(text[:8192]) and _OPENING.search(text)
    return bool(is_start or (is_likely and _SIGNATURE.search(text)))


def read_feko_output(text: str) -> list[SourceTable]:
    """The co-polar √σ in metres, in one table for each configuration and request."""
    run = _FekoRun()
    for number, line in bare_lines(text):
        run.take(line, number)
    stopped = f"the run stopped at {run.error}" if run.error else "the run was stopped or the file is cut off"
    if not run.sweeps:
        raise InputError(_why_empty(run, stopped))
    if run.error or not (run.has_result or run.has_ended):
        run.warnings.append(f"{stopped}, so its last solutions are missing")
    tables = [_table(np.array(rows)) for rows in run.sweeps.values()]
    for table, title in zip(tables, differences(list(run.sweeps)), strict=True):
        table.title = title
        table.warnings += run.warnings
    return tables


def _why_empty(run: "_FekoRun", stopped: str) -> str:
    if run.is_driven:
        return (
            "this FEKO output has no far field scattered from a plane wave (an antenna's gain pattern is not "
            f"backscatter); excite the model with a plane wave and {MONOSTATIC}"
        )
    if run.error or not run.has_ended:
        return f"this FEKO output ends before its first far field: {stopped}; run the model to its end"
    if run.wave is None:
        return f"this FEKO output has no source; excite the model with a plane wave and {MONOSTATIC}"
    return f"this FEKO output has a plane wave but no scattered far field; {MONOSTATIC}"


@dataclass
class _FekoRun:
    """What the lines so far have said. `sources` holds the indices of those that act together."""

    sweeps: dict[tuple[str, ...], list[list[float]]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    section: str = ""
    names: dict[str, str] = field(default_factory=dict)
    wave: dict[str, float] | None = None
    is_linear: bool = True
    sources: set[float] = field(default_factory=set)
    has_result: bool = False
    is_driven: bool = False
    has_ended: bool = False
    error: str = ""
    seen: Counter[object] = field(default_factory=Counter)
    solution: list[float] = field(default_factory=list)
    rows: list[list[float]] | None = None

    def take(self, line: str, number: int) -> None:
        words = " ".join(re.sub(r"(?<!\d),|,(?!\d)|;", " ", line).split())
        upper = words.upper()
        is_row = len(words.split()) == _ROW_WORDS and upper.endswith(("LINEAR", "LEFT", "RIGHT"))
        if is_row or words.removeprefix("-")[:1].isdigit():
            if self.section == "cross section" and self.wave is not None:
                self._take_row(line, number)
            elif is_row and self.wave is not None:
                raise InputError(f"line {number}: the heading above this far field is damaged; run the model again")
        elif upper.startswith("EXCITATION BY"):
            self.sources = set() if self.has_result else self.sources
            self.section, self.has_result, self.is_linear = "source", False, True
            self.wave = {} if "PLANE" in upper else None
            self.is_driven = self.wave is None
        elif _ERROR.match(upper):
            self.error = self.error or f"line {number}, {shown(words, 120)}"
        elif upper.startswith(_END):
            self.has_ended = True
        elif name := _NAME.match(words):
            self.names[name[1].lower()] = name[2]
            self.section = "request"
        elif upper.startswith("VALUES OF THE"):
            self.section, self.has_result, self.rows = "far field" * ("FAR FIELD" in upper), True, None
        elif self.section == "source":
            self._take_source(upper)
        elif self.section == "far field" and "CROSS SECT" in upper:
            self.section = "cross section"
        elif self.section in ("request", "far field") and _OWN_AXES.search(upper) and not self.warnings:
            self.warnings.append(f"line {number}, {shown(words)}, is ignored: angles and phases are kept as printed")
        elif self.section == "cross section" and self.rows is not None:
            self.section = ""

    def _take_source(self, line: str) -> None:
        for key, value in _STATED.findall(line):
            if key in ("INDEX", "EXCITATION: N"):
                self.sources.add(float(value.replace(",", ".")))
            elif self.wave is not None:
                self.wave.setdefault(key, float(value.replace(",", ".")))
        if re.match(r"POLARI[SZ]ATION ?:", line):
            self.is_linear = "LINEAR" in line
        if self.wave is not None and "ARG(E0Z)" in self.wave:
            self.section = ""

    def _take_row(self, line: str, number: int) -> None:
        if self.rows is None:
            self.rows = self._open_table(number)
        values = [cells.number(word) for word in number_words(line)[:7]]
        if len(values) < 7 or None in values:
            raise InputError(f"line {number}: a row of the far field is cut off or damaged; run the model again")
        self.rows.append([number, *self.solution, *(value for value in values[:6] if value is not None)])

    def _open_table(self, number: int) -> list[list[float]]:
        """The rows of the sweep that the table at this line continues."""
        wave = self.wave or {}
        if len(self.sources) > 1:
            raise InputError(f"line {number}: several sources act together; excite the model with one plane wave")
        if not self.is_linear:
            raise InputError(f"line {number}: the plane wave is elliptically polarized; use a linear one")
        if missing := [key for key in _WAVE_KEYS if key not in wave]:
            raise InputError(f"line {number}: the plane wave above lacks its {missing[0]}; run the model again")
        stated = [wave[key] for key in _WAVE_KEYS]
        names = tuple(self.names[key] for key in sorted(self.names))
        self.seen[names, *stated] += 1
        self.solution = [number, *stated]
        limits.check_limit(len(self.sweeps), limits.MAX_TRACES, "traces")
        return self.sweeps.setdefault((*names, f"solution {self.seen[names, *stated]}"), [])


def _table(rows: RealArray) -> SourceTable:
    lines, wave = rows.T[:2].astype(np.intp)
    frequency, wave_theta, wave_phi = rows.T[2:5]
    # The printed field vector gives the wave's strength, phase and polarization, whatever axes it was defined in.
    vector = from_pairs(rows[:, 5:11:2], rows[:, 6:11:2], "ma")
    parts = np.einsum("vxr,rx->vr", spherical_basis(wave_theta, wave_phi), vector)
    strength = np.sqrt((parts[1:] ** 2).sum(axis=0))
    outward, along_theta, along_phi = parts / strength
    if not (is_sound := np.abs([outward, along_theta.imag, along_phi.imag]).max(axis=0) < _TOLERANCE).all():
        raise InputError(
            f"line {lines[is_sound.argmin()]}: the plane wave's field is not linear and across its direction; "
            "define a linear plane wave in the model's own axes"
        )
    eta = np.degrees(np.arctan2(along_phi.real, along_theta.real)).round(2)
    strength, eta = np.where((eta < 0) | (eta >= 180), -strength, strength), eta % 180
    fields = np.sqrt(4 * np.pi) * from_pairs(rows[:, 13::2], rows[:, 14::2], "ma") / strength[:, None]
    scattered = ScatteredRows(lines, wave, frequency, wave_theta, wave_phi, rows[:, 11], rows[:, 12], fields)
    return copolar_table(scattered, eta)[0]
