"""What was understood of a file."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from invscat.io.cleaning import complete_rows
from invscat.io.identifiability import Identifiable, coverage_of, identifiability_of
from invscat.io.reading import measurement_of, reading
from invscat.io.selection import all_traces, candidates, choose, choose_channels
from invscat.measurement import VIEW_FIELDS, Kind, Measurement


@dataclass(frozen=True)
class TraceSummary:
    """One trace of the file; `problem` says what it needs before it can be read."""

    name: str
    samples: int
    holds_data: bool
    problem: str | None


@dataclass(frozen=True)
class AngleSummary:
    """How many values an angle or a position takes, and their extremes in degrees or metres."""

    count: int
    low: float
    high: float


@dataclass(frozen=True)
class Inspection:
    """A file's traces, and a description of one: that which `read` takes, or else the first that holds data.

    Attributes:
        needs_trace: Whether `read` would ask which trace is meant.
        samples: Complete rows read for the trace; `distinct_samples` remain once repeats are averaged.
        axis: frequency_hz or time_s. `first` and `last` are its values in the first and the last row.
        units: The units found in the file, by quantity.
        band_hz: The lowest and highest frequency; for a transient, zero and the Nyquist frequency.
        determinable: For count, spacing, resonance and polarization, whether this sampling allows an answer.
        position_m: The places along a straight scan, if it is one.
    """

    name: str
    format: str
    traces: tuple[TraceSummary, ...]
    trace: str
    needs_trace: bool
    kind: Kind
    samples: int
    distinct_samples: int
    axis: str
    first: float
    last: float
    units: dict[str, str]
    angles: dict[str, AngleSummary]
    band_hz: tuple[float, float] | None
    range_resolution_m: float | None
    unambiguous_range_m: float | None
    determinable: dict[str, Identifiable]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    position_m: AngleSummary | None = None
    velocity_m_per_s: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The document that `invscat inspect --json` prints."""
        fields = {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}
        return {"format_version": 1, **fields}


def inspect(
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
) -> Inspection:
    """Describe what `read`, given the same arguments, finds in `source`, and what such data could determine."""
    angles = {
        "incidence": incidence_deg,
        "azimuth": azimuth_deg,
        "polarization": polarization_deg,
        "bistatic": bistatic_deg,
        "elevation": elevation_deg,
    }
    with reading(source, columns, channels) as (name, contents):
        traces = all_traces(contents.tables, contents.overrides, unit)
        alike = candidates(traces) if trace is None and channels is None else []
        if len(alike) > 1:
            rows = complete_rows(choose([min(alike, key=lambda one: bool(one.problem))], None))
        else:
            rows = complete_rows(choose_channels(traces, trace, channels))
        measurement = measurement_of(
            rows, contents, name, angles, conjugate=conjugate, calibrated=calibrated, velocity=velocity_m_per_s
        )
        coverage, views = coverage_of(measurement), _views(measurement)
        axis = rows.coordinates["time" if measurement.kind == "transient" else "frequency"]
        return Inspection(
            name=name,
            format=contents.format,
            traces=tuple(TraceSummary(t.name, int(t.complete.sum()), t.holds_data, t.problem or None) for t in traces),
            trace=rows.name,
            needs_trace=len(alike) > 1,
            kind=measurement.kind,
            samples=len(axis),
            distinct_samples=len(measurement),
            axis="time_s" if measurement.kind == "transient" else "frequency_hz",
            first=float(axis[0]),
            last=float(axis[-1]),
            units=rows.units,
            angles={name: view for name, view in views.items() if name != "position_m"},
            band_hz=coverage.band_hz,
            range_resolution_m=coverage.resolution_m,
            unambiguous_range_m=coverage.unambiguous_m,
            determinable=identifiability_of(measurement, coverage),
            notes=measurement.notes[1:],
            warnings=measurement.warnings,
            position_m=views.get("position_m"),
            velocity_m_per_s=measurement.velocity_m_per_s,
        )


def _views(measurement: Measurement) -> dict[str, AngleSummary]:
    found = {name: np.unique(angle) for name in VIEW_FIELDS if (angle := getattr(measurement, name)) is not None}
    return {name: AngleSummary(len(values), float(values[0]), float(values[-1])) for name, values in found.items()}
