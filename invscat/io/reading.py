"""From a file or a Python object to a measurement."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.io.angles import wrapped
from invscat.io.cleaning import complete_rows, in_order
from invscat.io.directions import SAME_DEG
from invscat.io.layouts import states_other_time_factor
from invscat.io.selection import all_traces, choose_channels
from invscat.io.sources import Contents, load, name_of
from invscat.io.trace import SourceTrace
from invscat.measurement import Measurement
from invscat.polarization import antenna_pairs

_FIELDS = {"frequency": "frequency_hz", "time": "time_s", "noise": "relative_noise", "position": "position_m"}
_GATE = re.compile(r"# gate_s = {0} to {0}\W*".format(r"(-?\d+(?:\.\d+)?(?:e[-+]\d+)?)"))
_SETTING = re.compile(r"# (velocity_m_per_s(?= = \d)|leakage_db) = (-?\d+(?:\.\d+)?(?:e[-+]?\d+)?)\W*")
_CORRECT_UNIT = "if the file's unit is wrong, correct it with --columns"
_LOWEST_LIKELY_HZ = 1e5
_HIGHEST_LIKELY_HZ = 1.2e12  # Network analysers end near 1.1 THz.
_LONGEST_LIKELY_STEP_S = 1e-3


def read(
    source: Any,
    *,
    trace: str | None = None,
    columns: str | Sequence[str] | None = None,
    unit: str | None = None,
    conjugate: bool = False,
    incidence_deg: float | None = None,
    azimuth_deg: float | None = None,
    polarization_deg: float | None = None,
    bistatic_deg: float | None = None,
    elevation_deg: float | None = None,
    calibrated: bool = False,
    velocity_m_per_s: float | None = None,
    channels: str | Sequence[str] | None = None,
) -> Measurement:
    """Read one trace. The result's `notes` say what was assumed; what is ambiguous raises `InputError`.

    Args:
        source: A path, a DataFrame, a Series, a mapping of column names to arrays, (axis, values), an xarray DataArray
            or Dataset, or a scikit-rf Network.
        trace: The trace to read where several hold data, such as "S21" or "CH2".
        columns: What the columns hold, in order ("frequency_ghz,db,phase_deg"), as renamings ("angle=incidence_deg"),
            as constants ("frequency_ghz=5.12") or as an axis's start and step ("time_ns=0:0.1").
        unit: Units that the source leaves out, such as "GHz", "ns" or "MHz,dB,rad".
        conjugate: The source's phase follows exp(-iωt).
        incidence_deg, azimuth_deg, polarization_deg, bistatic_deg, elevation_deg: Angles that the source leaves out.
        calibrated: The values are √σ in metres.
        velocity_m_per_s: The wave's speed in the medium; by default what the file states, or else light's.
        channels: The channel that the source holds, transmitter first ("HV", "RL", "45/-45"); which of its own to
            keep ("HH,VV"); each channel's trace ("HH=S11,HV=S21"); or the antenna at each port ("1=H,2=V").
    """
    angles = {
        "incidence": incidence_deg,
        "azimuth": azimuth_deg,
        "polarization": polarization_deg,
        "bistatic": bistatic_deg,
        "elevation": elevation_deg,
    }
    with reading(source, columns, channels) as (name, contents):
        chosen = complete_rows(choose_channels(all_traces(contents.tables, contents.overrides, unit), trace, channels))
        return measurement_of(
            chosen, contents, name, angles, conjugate=conjugate, calibrated=calibrated, velocity=velocity_m_per_s
        )


@contextmanager
def reading(
    source: Any, columns: str | Sequence[str] | None, channels: str | Sequence[str] | None = None
) -> Iterator[tuple[str, Contents]]:
    """Yield the source's name and contents. Within this, an InputError's message starts with that name."""
    name, defect = name_of(source), ""
    try:
        with np.errstate(all="ignore"):  # Rows that overflow are found and reported as such.
            contents = load(
                source, columns, () if channels is None or "=" in str(channels) else antenna_pairs(channels)
            )
            defect = contents.defect and f"{contents.defect}. As it is, "
            yield name, contents
    except InputError as error:
        raise InputError(f"{name}: {defect}{str(error).removeprefix(f'{name}: ')}") from None
    except MemoryError:
        raise InputError(f"{name}: there is not enough memory to read it; export a shorter record") from None


def measurement_of(
    trace: SourceTrace,
    contents: Contents,
    name: str,
    angles: dict[str, float | None],
    *,
    conjugate: bool,
    calibrated: bool,
    velocity: float | None = None,
) -> Measurement:
    """The measurement that a trace's complete rows give, with the angles that the user adds."""
    if angles["incidence"] is not None and angles["azimuth"] is not None:
        raise InputError("give --incidence (a known angle) or --azimuth (zero unknown), not both")
    for role, angle in angles.items():
        if angle is not None:
            trace = _with_angle(trace, role, float(angle))
    trace = in_order(trace)
    if conjugate and np.iscomplexobj(trace.values):
        trace = replace(trace, values=trace.values.conj()).noting("conjugated from exp(-iωt) to exp(+jωt)")
    elif conjugate:
        trace = trace.noting("--conjugate changes nothing, since these values have no phase")
    elif np.iscomplexobj(trace.values) and states_other_time_factor(contents.tables[0].preamble):
        warning = "the text above the rows mentions exp(-iωt); if the phase follows that, add --conjugate"
        trace = replace(trace, warnings=(*trace.warnings, warning))
    coordinates: dict[str, Any] = {
        _FIELDS.get(role, f"{role}_deg"): values for role, values in trace.coordinates.items()
    }
    for field in ("polarization_deg", "ellipticity_deg"):
        if np.array_equal(coordinates.get(f"receive_{field}", np.nan), coordinates.get(field, np.nan)):
            del coordinates[f"receive_{field}"]
    if not np.any(coordinates.get("ellipticity_deg", 0)):
        coordinates.pop("ellipticity_deg", None)
    if velocity is None and contents.permittivity:
        velocity = SPEED_OF_LIGHT / math.sqrt(contents.permittivity)
        trace = trace.noting(
            f"the velocity of {velocity:.4g} m/s follows from the header's relative permittivity of "
            f"{contents.permittivity:g}, which an operator set and nothing measured; --velocity overrules it"
        )
    return Measurement(
        trace.values,
        **coordinates,
        calibrated=calibrated,
        gate_s=_gate(contents),
        velocity_m_per_s=_setting(contents, "velocity_m_per_s") if velocity is None else velocity,
        leakage_db=_setting(contents, "leakage_db"),
        name=name,
        sources=contents.sources,
        notes=(f"read as {contents.format}", *contents.notes, *trace.notes),
        warnings=(*filter(None, [contents.defect]), *trace.warnings, *_unit_warnings(trace)),
    )


def _with_angle(trace: SourceTrace, role: str, angle: float) -> SourceTrace:
    if not math.isfinite(angle):
        raise InputError(f"--{role} is {angle}; give an angle in degrees")
    coordinates = dict(trace.coordinates)
    if role in coordinates:
        period = 180 if role == "polarization" else 360
        if np.abs(wrapped(coordinates[role] - angle, period)).max() > SAME_DEG:
            raise _contradiction(role, angle, role, coordinates[role])
        return trace
    for other in ("incidence", "azimuth", "theta") if role in ("incidence", "azimuth") else ():
        if other in coordinates:
            if other != "azimuth" or np.ptp(coordinates[other]) > 0:
                raise _contradiction(role, angle, other, coordinates[other])
            trace = trace.noting(
                f"the azimuth of {coordinates.pop(other)[0]:g}° is taken as an incidence of {angle:g}°"
            )
    return replace(trace, coordinates=coordinates | {role: np.broadcast_to(angle, len(trace.values))})


def _contradiction(role: str, angle: float, stated_role: str, stated: RealArray) -> InputError:
    span = f"{stated.min():g}° to {stated.max():g}°" if np.ptp(stated) else f"{stated[0]:g}°"
    return InputError(f"--{role} {angle:g} contradicts the file's {stated_role} of {span}; leave out --{role}")


def _unit_warnings(trace: SourceTrace) -> list[str]:
    highest = trace.coordinates.get("frequency", np.zeros(1)).max()
    if 0 < highest < _LOWEST_LIKELY_HZ:
        return [f"the highest frequency is only {highest:g} Hz; {_CORRECT_UNIT}"]
    if highest > _HIGHEST_LIKELY_HZ * (100 if trace.units.get("frequency") == "THz" else 1):
        return [f"the highest frequency is {highest:g} Hz, above any analyser's; {_CORRECT_UNIT}"]
    time = trace.coordinates.get("time", np.zeros(1))
    if len(time) > 1 and (step := np.abs(np.diff(time[:1000])).min()) >= _LONGEST_LIKELY_STEP_S:
        return [f"the time step is {step:g} s, too long for an echo; {_CORRECT_UNIT}"]
    return []


def _setting(contents: Contents, name: str) -> float | None:
    stated = filter(None, map(_SETTING.fullmatch, contents.tables[0].preamble))
    return next((float(match[2]) for match in stated if match[1] == name), None)


def _gate(contents: Contents) -> tuple[float, float] | None:
    """The gate that a saved file states, if any. Gated data must still be fitted through their gate."""
    for line in contents.tables[0].preamble:
        if gate := _GATE.fullmatch(line):
            return float(gate[1]), float(gate[2])
    return None
