"""The echo against delay: transformed from a sweep, or as a transient recorded it."""

from typing import TYPE_CHECKING

import numpy as np

from forward.constants import RealArray
from invscat.estimate.recipes.traces import setting
from invscat.measurement import Measurement
from invscat.prepare.delay_transform import DelayTransform
from invscat.report.plots import style
from invscat.report.plots.inputs import Data, as_result, has_fit
from invscat.report.plots.traces import Trace, marks_on, pick
from invscat.report.result import Characterization
from invscat.report.wording import plain_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_FREQUENCIES = 16
_DEEPEST_DB = 70
_CLEAR_OF_NOISE_DB = 14
_MOST_NUMBERED_ECHOES = 16


def plot_range_profile(result: Data, ax: "Axes | None" = None, *, trace: int | Trace = 0) -> "Axes":
    """A sweep's echo against round-trip delay, with the gate. Without phase, against the delay between echoes."""
    shown = pick(result := as_result(result), trace)
    if not is_sweep(shown):
        raise style.NotApplicableError(f"a range profile needs a sweep of {_FEWEST_FREQUENCIES} frequencies or more")
    ax, gate = style.axes(ax), gate_in_view(shown)
    delay, data, best = delay_profiles(shown, gate)
    scale, label = style.scaled_axis(
        "delay_s", span := delay_span(delay, data, best, gate), delay_label(shown.measurement)
    )
    ax.plot(delay / scale, data, color=style.DATA, linewidth=1.6, label="Data")
    if has_fit(result):
        ax.plot(delay / scale, best, color=style.FIT, linewidth=1, linestyle="--", label="Fit")
    if gate:
        ax.axvspan(gate[0] / scale, gate[1] / scale, color=style.SECOND, alpha=0.15, linewidth=0, label="Gate")
    ax.set(xlabel=label, ylabel="Level (dB from the peak)", xlim=np.divide(span, scale))
    ax.set_ylim(max(np.nanmedian(data) - 15, -_DEEPEST_DB), 3)
    style.legend(ax)
    return ax


def plot_echo_train(result: Data, ax: "Axes | None" = None, *, trace: int | Trace = 0) -> "Axes":
    """A transient enlarged about its echoes, which are numbered as Sledge's recipe counted them."""
    shown = pick(result := as_result(result), trace)
    if shown.key != "time_s" or result.verdict == "none":
        raise style.NotApplicableError("an echo train needs a transient that holds an echo")
    ax, echoes = style.axes(ax), marks_on(result, shown).get("echoes", ())
    field = shown.best if has_fit(result) else shown.measurement.values
    swing = np.abs(field - np.median(field))
    loud = np.concatenate([shown.x[swing >= 0.15 * swing.max()], echoes])
    margin = 0.15 * np.ptp(loud) + 5 * np.median(np.diff(shown.x))
    rows = (shown.x >= loud.min() - margin) & (shown.x <= loud.max() + margin)
    scale, label = style.scaled_axis("time_s", shown.x[rows])
    time = shown.x[rows] / scale
    ax.plot(time, shown.measurement.values[rows], ".", color=style.DATA, markersize=style.dot_size(len(time)))
    ax.plot(time, field[rows], color=style.FIT if has_fit(result) else style.DATA, linewidth=1.1)
    for number, place in enumerate(np.divide(echoes, scale), 1):
        ax.axvline(place, ymin=0.1, color=style.SECOND, linestyle="--", linewidth=0.8)
        if len(echoes) <= _MOST_NUMBERED_ECHOES or number % 5 == 0:
            ax.text(place, 1.01, str(number), transform=ax.get_xaxis_transform(), ha="center", color=style.SECOND)
    if (step := _echo_delay_s(result, shown.measurement)) and step / scale < np.ptp(time) / 2:
        ends = time[0] + 0.03 * np.ptp(time) + np.array([0, step / scale])
        words, along_x = f"  {plain_text('delay_s', step, 3)} between echoes, from the fit", ax.get_xaxis_transform()
        ax.plot(ends, [0.05, 0.05], "|-", color=style.MARK, transform=along_x)
        ax.text(ends[1], 0.05, words, transform=along_x, va="center", color=style.MARK, fontsize=style.SMALL)
        ax.margins(y=0.16)
    ax.set(xlabel=label, ylabel="Field, as recorded")
    ax.margins(x=0)
    return ax


def is_sweep(trace: Trace) -> bool:
    """Whether the trace has enough frequencies for a range profile."""
    return trace.key == "frequency_hz" and len(np.unique(trace.x)) >= _FEWEST_FREQUENCIES


def gate_in_view(sweep: Trace) -> tuple[float, float] | None:
    """The gate; None if there is none, or if it misses the echo, as in data that were shifted after gating."""
    if (gate := sweep.measurement.gate_s) is None or sweep.measurement.kind != "complex":
        return None
    delay, data, _ = delay_profiles(sweep, gate)
    if not np.any(data > np.nanmedian(data) + _CLEAR_OF_NOISE_DB):
        return gate
    return gate if gate[0] <= delay[np.nanargmax(data)] <= gate[1] else None


def _echo_delay_s(result: Characterization, measurement: Measurement) -> float | None:
    """The delay between the echoes of neighbouring elements, if the fit and the angle give it."""
    spacing = result.estimates.get("spacing_m")
    if spacing is None or spacing.value is None or measurement.incidence_deg is None:
        return None
    incidence, bistatic = (np.radians(setting(measurement, name)) for name in ("incidence_deg", "bistatic_deg"))
    return abs(2 * spacing.value * np.sin(incidence) * np.cos(bistatic / 2) / measurement.wave_speed_m_per_s)


def _is_referenced(measurement: Measurement) -> bool:
    return any(note.startswith("Calibrated against") for note in measurement.notes)


def delay_label(measurement: Measurement) -> str:
    """The label of the delay axis, which says what the delays are measured from."""
    if measurement.kind == "amplitude":
        return "Delay between echoes"
    return "Round-trip delay from the reference" if _is_referenced(measurement) else "Round-trip delay"


def delay_profiles(trace: Trace, gate: tuple[float, float] | None) -> tuple[RealArray, RealArray, RealArray]:
    """Delays over one period about the gate or the strongest echo, and the data and fit there in dB."""
    frequency, rows = np.unique(trace.x, return_index=True)
    spectra = np.array([trace.measurement.values[rows], trace.best[rows]])
    window = 0.54 - 0.46 * np.cos(2 * np.pi * (frequency - frequency[0]) / np.ptp(frequency))
    has_phase = trace.measurement.kind == "complex"
    spectra = spectra / (np.abs(spectra).max() or 1.0)
    if not has_phase:
        spectra = spectra**2 - np.average(spectra**2, axis=1, weights=window)[:, None]
    transform = DelayTransform.of(frequency, oversampling=8)
    level, half = np.abs(transform(spectra * window)), transform.size // 2
    index = np.arange(half)
    if has_phase:
        peak = int(level[0].argmax())
        # An echo in the last quarter of the period is more likely just before the origin.
        centre = peak - transform.size * (peak > 1.5 * half)
        index = np.arange(-half, half) + (round(sum(gate) / 2 / transform.delay_step_s) if gate else centre)
    data, best = style.decibels(level[:, index % transform.size] / (level[0].max() or 1.0))
    return index.astype(float) * transform.delay_step_s, data, best


def delay_span(
    delay: RealArray, data: RealArray, best: RealArray, gate: tuple[float, float] | None
) -> tuple[float, float]:
    """The delays worth showing: the gate and whatever stands clear of the noise, with a margin."""
    clear = max(np.nanmedian(data) + _CLEAR_OF_NOISE_DB, -35)
    places = np.concatenate([delay[(data > clear) | (best > clear)], gate or ()])
    if not places.size:
        return delay[0], delay[-1]
    margin = 0.5 * np.ptp(places) + 30 * (delay[1] - delay[0])
    return max(places.min() - margin, delay[0]), min(places.max() + margin, delay[-1])
