"""The forms in which an analyser writes one trace: its parts, its other scales, and quantities derived from it."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invscat.io.column_use import ColumnUse, is_impedance
from invscat.io.labels import LEVELS, PARTS, names_parameter
from invscat.io.overrides import key_of
from invscat.io.text import shown
from invscat.io.trace import SourceTrace

Parts = dict[str, ColumnUse]
"""The columns of one curve, by their role."""

# Levels are printed to 0.1 dB at worst, and linear values to three decimals.
_SHARE_OF_VALUE, _SHARE_OF_PEAK = 0.02, 0.005
_MOST_FORMS = 8  # Thousands of curves of one name are repeats, and comparing every pair would take long.


def one_for_each_trace(curves: list[Parts], traces: list[SourceTrace]) -> list[SourceTrace]:
    """The curves' traces, without those that only repeat another in a different form.

    An impedance beside an echo becomes secondary, as does a return loss that agrees with an S-parameter.
    """
    readable = [index for index, trace in enumerate(traces) if not trace.problem and not trace.secondary]
    by_name: dict[object, list[int]] = {}
    for index, parts in enumerate(curves):
        by_name.setdefault(_identity(parts), []).append(index)
    dropped: set[int] = set()
    for index in sorted(readable, key=lambda index: not np.iscomplexobj(traces[index].values)):
        if index in dropped:
            continue
        trace = traces[index]
        _check_spare_parts(curves[index], trace)
        name, fixed = _identity(curves[index])
        for other in by_name[name, fixed][:_MOST_FORMS]:
            if other not in dropped and _is_other_form(curves[other], curves[index], trace):
                dropped.add(other)
                trace.forms += 1
                trace.labels += traces[other].labels
                trace.notes += (f"{_listed(curves[other])} give the same trace in another form",)
        for alias in ("", "return loss", "insertion loss") if names_parameter(name) else ():
            for other in by_name.get((alias, fixed), [])[:_MOST_FORMS]:
                traces[other].secondary |= _is_other_form(curves[other], curves[index], trace)
    if any(_is_scattering(field) for parts in curves for field in parts.values()):
        for parts, trace in zip(curves, traces, strict=True):
            trace.secondary |= all(map(is_impedance, parts.values()))
    return [trace for index, trace in enumerate(traces) if index not in dropped]


def _identity(parts: Parts) -> tuple[str, object]:
    meaning = (parts.get("value") or next(iter(parts.values()))).meaning
    return meaning.name.lower(), meaning.fixed


def _listed(parts: Parts) -> str:
    return "column(s) " + ", ".join(shown(field.column.label) for field in parts.values())


def _is_scattering(field: ColumnUse) -> bool:
    unit = field.meaning.unit
    is_level = names_parameter(field.meaning.name) or (unit is not None and unit.base == "dB")
    return field.role in PARTS and is_level and not is_impedance(field)


def _is_other_form(parts: Parts, own: Parts, trace: SourceTrace) -> bool:
    """Whether `parts` repeat the trace in another form. Columns with the same labels are a second measurement."""
    if {key_of(field.column.label) for field in parts.values()} & {key_of(f.column.label) for f in own.values()}:
        return False
    return "frequency" in trace.coordinates and all(_agrees(field, trace.values) for field in parts.values())


def _check_spare_parts(parts: Parts, trace: SourceTrace) -> None:
    """Note or warn of a level and a phase that stand beside the real and imaginary parts, which are what is read."""
    if not {"real", "imag"} < set(parts):
        return
    spare = {role: field for role, field in parts.items() if role not in ("real", "imag") and field.column.filled.any()}
    if spare and all(field.role == "unknown" for field in spare.values()):
        trace.notes += (f"ignored {_listed(spare)}",)
    elif differing := {role: field for role, field in spare.items() if not _agrees(field, trace.values)}:
        trace.warnings += (f"{_listed(differing)} disagree with the real and imaginary parts, which are what is read",)


def _agrees(field: ColumnUse, echo: NDArray[Any]) -> bool:
    given = np.isfinite(echo) & np.isfinite(field.column.values)
    if not given.any():
        return False
    tolerance = _SHARE_OF_VALUE * np.abs(echo[given]) + _SHARE_OF_PEAK * np.abs(echo[given]).max()
    return any((np.abs(error) <= tolerance).all() for error in _errors(field, field.column.values[given], echo[given]))


def _errors(field: ColumnUse, values: NDArray[Any], echo: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """How far the column is from the echo, in each unit that it could have."""
    unit, size = field.meaning.unit, np.abs(echo)
    scale = unit.scale if unit else 1.0
    if np.iscomplexobj(values):
        yield values * scale - echo
    elif field.role in (*LEVELS, "unknown"):
        if unit is None or unit.base == "dB":
            for sign in (1, -1) if re.search(r"(?i)loss", field.meaning.name) else (1,):
                yield 10 ** (sign * values / field.meaning.decade_db) * scale**0.5 - size
        if unit is None or unit.base == "linear":
            yield values * scale - size
        if field.role == "rcs" or (unit and unit.base == "power"):
            yield np.sqrt(values * scale) - size
    elif np.iscomplexobj(echo) and field.role == "phase":
        for degrees in (scale,) if unit else (1, np.degrees(1)):
            yield size * np.exp(1j * np.radians(values * degrees)) - echo
    elif np.iscomplexobj(echo):
        yield values * scale - (echo.real if field.role == "real" else echo.imag)
