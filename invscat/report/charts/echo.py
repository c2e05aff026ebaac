"""The measured, fitted and residual echo, as samples from which the page takes cuts along any coordinate.

Each axis gives its distinct `values`, and each sample's `index` among them. A trace's `meta` names the column that it
is `of`, any that it is `less`, and for a residual in units of the noise, its real or imaginary `part`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forward.constants import IndexArray, RealArray
from invscat.estimate.result import Answer, Curve
from invscat.measurement import ANTENNA_FIELDS, COORDINATES, Measurement
from invscat.polarization import AntennaPair
from invscat.prepare.stacks import labels
from invscat.report.charts.chart import GRID, Chart, Control, Panel, Trace, axis, band, dots, line, literal, menu
from invscat.report.plots.style import DATA, FAINT, FIT, MARK, SECOND, dot_size, scaled_axis
from invscat.report.wording import label_of, plain_text

MOST_SAMPLES = 150_000

_FEWEST_POINTS = 4
_DEEPEST_DB = 70


@dataclass(frozen=True)
class _Axis:
    """`values` are numbers for a coordinate, and None where the axis only has `options` to choose from."""

    name: str
    label: str
    options: Sequence[str]
    index: IndexArray
    values: RealArray | None = None


def echo_panels(result: Answer) -> Iterator[Panel]:
    """One panel for each kind of data."""
    kinds: dict[tuple[str, bool], list[Curve]] = {}
    for curve in result.curves:
        kinds.setdefault((curve.measurement.kind, curve.measurement.calibrated), []).append(curve)
    for curves in kinds.values():
        yield _panel(result, curves, MOST_SAMPLES // len(kinds))


def _channels(measurement: Measurement) -> tuple[list[str], IndexArray]:
    """The names of a measurement's channels, such as HV, and each sample's index among them."""
    if (antennas := measurement.antennas) is None:
        return ["not stated"], np.zeros(len(measurement), dtype=np.intp)
    _, firsts, index = np.unique(labels(measurement, ANTENNA_FIELDS), return_index=True, return_inverse=True)
    return [AntennaPair(*row).name for row in antennas[firsts].tolist()], index


def _panel(result: Answer, curves: Sequence[Curve], most: int) -> Panel:
    first, columns = curves[0].measurement, _columns(curves)
    axes, strength = list(_axes(curves)), np.nan_to_num(np.abs(columns["measured"]))
    along = sorted((one for one in axes if one.values is not None), key=lambda one: -_mean_length(one, axes))
    along = [one for one in along if _mean_length(one, axes) >= _FEWEST_POINTS]
    # Frequency or time comes first, since users expect the sweep that an analyser shows.
    along.sort(key=lambda one: not (one.name in ("frequency_hz", "time_s") and len(one.options) >= 16))
    kept, total = _thinned(along, strength, most), len(strength)
    axes = [_of_rows(one, kept) for one in axes]
    numbers = _Axis("sample", "Sample", [], np.arange(len(kept)), (kept + 1).astype(float))
    names = [one.name for one in along] or ["sample"]
    described = [_described(one) for one in (*axes, *[numbers] * (not along))]
    forms, peak = _forms(result, first), int(strength[kept].argmax())
    controls = menu("Against", [one.label for one in along], "along")
    controls += [
        Control(one.name, one.label, one.options, int(one.index[peak]), one.values is not None)
        for one in axes
        if along and [one.name] != names
    ]
    controls += menu("Show", list(forms), "form")
    samples = {
        "axes": described,
        "along": [[one["name"] for one in described].index(name) for name in names],
        "forms": list(forms.values()),
        "floor_db": float(20 * np.log10(strength.max() or 1.0) - _DEEPEST_DB),
        "columns": {
            name + suffix: part[kept]
            for name, column in columns.items()
            for suffix, part in (("", column.real), ("_imag", column.imag))
            if not suffix or np.iscomplexobj(column)
        },
    }
    caption = f"Measured and fitted echo{_fixed([curve.measurement for curve in curves])}. Below is the residual in "
    caption += "standard deviations of the noise, σ; of pure noise, 95 % lies in the grey strip."
    caption += " Dotted lines mark where the echo rings." * any(_poles(result, axes))
    if total < (recorded := sum(len(one) for one in result.measurements if one.kind == first.kind)):
        caption += f" The {recorded:,} samples of the record were reduced to {total:,} for the fit."
    if len(kept) < total:
        caption += f" Thinned for display to {len(kept):,} of {total:,} samples, keeping the peaks."
    size = dot_size(int(_mean_length(next(one for one in axes if one.name == names[0]), axes)) if along else len(kept))
    strip = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "yref": "y2", "y0": -1.96, "y1": 1.96, "layer": "below"}
    layout = {
        "xaxis": axis("", anchor="y2"),
        "yaxis": axis("", domain=[0.27, 1]),
        "yaxis2": axis("Residual (σ)", domain=[0, 0.22], autorangeoptions={"include": [-4, 4]}),
        "shapes": [strip | {"fillcolor": GRID, "line": {"width": 0}}, *_poles(result, axes)],
        "hovermode": "x unified",
    }
    traces = list(_traces(result, first.kind, columns, 1.5 + size))
    return Panel([Chart(caption, traces, layout, 470)], controls, samples=samples)


def is_rejected(result: Answer) -> bool:
    """Whether the fit that is shown does not explain the echo."""
    return result.verdict == "unexplained" and "solid" not in result.scene


def _fixed(measurements: Sequence[Measurement]) -> str:
    """The coordinates that all samples share, in words."""
    columns = {key: [getattr(one, key) for one in measurements] for key in COORDINATES if key not in ANTENNA_FIELDS}
    stated = {key: np.concatenate(own) for key, own in columns.items() if all(one is not None for one in own)}
    return "".join(
        f", {label_of(key).lower()} {plain_text(key, own[0])}" for key, own in stated.items() if not np.ptp(own)
    )


def _poles(result: Answer, axes: Sequence[_Axis]) -> Iterator[dict[str, Any]]:
    """A vertical line at each natural frequency. Its name tells the script to show it only against frequency."""
    for values in (one.values for one in axes if one.name == "frequency_hz" and one.values is not None):
        for hz in (one.frequency_hz.value or 0.0 for one in result.natural_frequencies if one.kind == "echo"):
            x = hz / scaled_axis("frequency_hz", values)[0]
            place = {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0.27, "y1": 1, "name": "frequency_hz"}
            yield place | {"line": {"color": MARK, "width": 1, "dash": "dot"}}


def _columns(curves: Sequence[Curve]) -> dict[str, np.ndarray]:
    def of(curve: Curve) -> dict[str, np.ndarray]:
        is_wild = np.zeros(len(curve.best), dtype=bool) if curve.discounted is None else curve.discounted
        size = np.abs if curve.measurement.kind == "amplitude" else np.asarray
        return {
            "measured": np.where(is_wild, np.nan, curve.measurement.values),
            "fitted": size(curve.best),
            "discounted": np.where(is_wild, size(curve.best), np.nan),
            "structural": size(np.nan * curve.best if curve.structural is None else curve.structural),
            **{name: np.real(getattr(curve, name)) for name in ("low", "high", "noise")},
        }

    each = list(map(of, curves))
    columns = {name: np.concatenate([own[name] for own in each]) for name in each[0]}
    return {name: column for name, column in columns.items() if np.isfinite(column).any() or name == "measured"}


def _axes(curves: Sequence[Curve]) -> Iterator[_Axis]:
    """An axis for the channel, the file and each coordinate that varies among the samples."""
    measurements = [curve.measurement for curve in curves]
    channels = [_channels(one) for one in measurements]
    every = list(dict.fromkeys(name for names, _ in channels for name in names))
    if len(every) > 1:
        index = np.concatenate([np.array([every.index(name) for name in names])[own] for names, own in channels])
        yield _Axis("channel", "Channel", every, index)
    if len(files := list(dict.fromkeys(one.name for one in measurements))) > 1:
        yield _Axis(
            "file", "Data", files, np.repeat([files.index(m.name) for m in measurements], list(map(len, measurements)))
        )
    for key in (key for key in COORDINATES if key not in ANTENNA_FIELDS):
        each = [np.full(len(one), np.nan) if (own := getattr(one, key)) is None else own for one in measurements]
        values, index = np.unique(np.concatenate(each), return_inverse=True)
        if len(values) > 1:
            options = [plain_text(key, value, 5) if np.isfinite(value) else "not stated" for value in values]
            yield _Axis(key, label_of(key), options, index, values)


def _mean_length(along: _Axis, axes: Sequence[_Axis]) -> float:
    """The mean number of samples in a cut along that axis."""
    cuts = np.zeros(len(along.index), dtype=np.intp)
    for other in (one for one in axes if one.name != along.name):
        cuts = np.unique(cuts * len(other.options) + other.index, return_inverse=True)[1]
    return len(cuts) / (cuts.max() + 1)


def _thinned(along: Sequence[_Axis], strength: RealArray, most: int) -> IndexArray:
    """The indices of about `most` samples to show, keeping the strongest of each run along the longest axis."""
    if (run := -(-len(strength) // most)) == 1:
        return np.arange(len(strength))
    index = max(along, key=lambda one: len(one.options)).index if along else np.arange(len(strength))
    peaks = np.full(-(-(index.max() + 1) // run) * run, -1.0)
    np.maximum.at(peaks, index, strength)
    best = peaks.reshape(-1, run).argmax(axis=1) + np.arange(0, len(peaks), run)
    return np.flatnonzero(np.isin(index, best))


def _of_rows(whole: _Axis, rows: IndexArray) -> _Axis:
    used, index = np.unique(whole.index[rows], return_inverse=True)
    values = None if whole.values is None else whole.values[used]
    return _Axis(whole.name, whole.label, [whole.options[i] for i in used], index, values)


def _described(one: _Axis) -> dict[str, Any]:
    described = {"name": one.name, "index": one.index, "is_scattered": one.name == "sample"}
    if one.values is None:
        return described
    scale, title = scaled_axis(one.name, one.values)
    # Single precision would blur the frequencies of a narrow sweep.
    values = [value if np.isfinite(value) else None for value in (one.values / scale).tolist()]
    return described | {"values": values, "title": literal(title)}


def _forms(result: Answer, measurement: Measurement) -> dict[str, dict[str, str]]:
    if measurement.kind == "transient":
        return {"Field": {"form": "real", "title": "Field, as recorded"}}
    level, size = "Echo (dB, uncalibrated)", "Echo, uncalibrated"
    if result.geometry == "ring":
        level, size = "Element pattern (dB)", "Element pattern"
    elif measurement.calibrated:
        level, size = "RCS (dBsm)", "√RCS (m)"
    forms = {"dB": {"form": "db", "title": level}, "Linear": {"form": "linear", "title": size}}
    return forms | ({"Phase": {"form": "phase", "title": "Phase (°)"}} if measurement.kind == "complex" else {})


def _traces(result: Answer, kind: str, columns: dict[str, np.ndarray], size: float) -> Iterator[Trace]:
    def reading(trace: Trace, of: str, **meta: Any) -> Trace:
        return trace | {"meta": {**trace.get("meta", {}), "of": of, **meta}}

    if not is_rejected(result):
        name = "95 % band of noise alone" if result.verdict == "none" else "95 % band"
        edges = zip(band([], [], [], name), ("low", "high"), strict=True)
        yield from (reading(trace, edge, has_no_phase=True) for trace, edge in edges)
    yield reading(dots([], [], "Measured", DATA, size), "measured")
    if result.verdict != "none":
        yield reading(line([], [], "Best fit, rejected" if is_rejected(result) else "Fit", FIT), "fitted")
        yield reading(line([], [], "Residual", FAINT), "measured", less="fitted", has_no_phase=True)
    if "structural" in columns:
        yield reading(line([], [], "With matched feeds", SECOND, "dash"), "structural")
        if kind != "amplitude":
            yield reading(line([], [], "From the feeds", MARK, "dash"), "fitted", less="structural")
    if "discounted" in columns:
        yield reading(dots([], [], "Discounted", MARK, marker={"symbol": "x", "size": 8, "color": MARK}), "discounted")
    parts = {"Real part": DATA, "Imaginary part": MARK} if kind == "complex" else {"Residual": DATA}
    for part, (name, colour) in enumerate(parts.items()):
        trace = dots([], [], name, colour, 0.8 * size, yaxis="y2", showlegend=kind == "complex")
        yield reading(trace, "measured", less="fitted", part=part)
