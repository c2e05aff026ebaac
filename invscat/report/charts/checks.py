"""Plots by which a fit can be checked by eye."""

import numpy as np

from invscat.report.charts.chart import Chart, Panel, Trace, by_choice, dots, line, menu, plane
from invscat.report.plots import traces as cuts
from invscat.report.plots.bound import bound_dbsm
from invscat.report.plots.delay import delay_label, delay_profiles, delay_span, gate_in_view, is_sweep
from invscat.report.plots.fit import value_label
from invscat.report.plots.patterns import copolar_levels
from invscat.report.plots.style import DATA, FIT, MARK, SECOND, NotApplicableError, decibels, scaled_axis
from invscat.report.result import Characterization
from invscat.report.wording import plain_text

_MOST_MARKED = 4


def delay_panel(result: Characterization, trace: cuts.Trace) -> Panel | None:
    """A sweep's range profile, with its gate; None for a trace that is not a sweep."""
    if not is_sweep(trace):
        return None
    gate = gate_in_view(trace)
    delay, data, best = delay_profiles(trace, gate)
    span = delay_span(delay, data, best, gate)
    scale, across = scaled_axis("delay_s", span, delay_label(trace.measurement))
    traces = [line(delay / scale, data, "Measured", DATA)]
    traces += [line(delay / scale, best, "Fit", FIT, "dash")] * (result.verdict != "none")
    layout = plane(
        across, "Level (dB from the peak)", {"range": [end / scale for end in span]}, autorangeoptions={"clipmin": -70}
    )
    if gate:
        box = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "x0": gate[0] / scale, "x1": gate[1] / scale}
        layout["shapes"] = [
            box | {"fillcolor": SECOND, "opacity": 0.15, "line": {"width": 0}, "name": "Gate", "showlegend": True}
        ]
    return Panel([Chart(f"Range profile of {trace.description}. {_gate_words(trace, bool(gate))}", traces, layout)])


def _gate_words(trace: cuts.Trace, is_in_view: bool) -> str:
    if trace.measurement.kind == "amplitude":
        return "Without phase, only the delays between elements show."
    if (gate := trace.measurement.gate_s) is None:
        return "No gate was applied."
    kept = " to ".join(plain_text("delay_s", delay, 3) for delay in gate)
    return f"The gate kept {kept}" + ("." if is_in_view else " of the raw sweep's delay.")


def bound_panel(result: Characterization, trace: cuts.Trace) -> Panel | None:
    """The echo with the backscatter bound of its row; None where the bound does not apply."""
    try:
        rows, bound = bound_dbsm(result, trace)
    except NotApplicableError:
        return None
    scale, across = scaled_axis(trace.key, trace.x)
    traces = [
        line(trace.x / scale, decibels(trace.best), "Fit", FIT),
        line(trace.x[rows] / scale, bound, "Bound", MARK, "dash"),
    ]
    caption = "The most that this row could return behind any passive network, where its wires are under 0.6 λ long."
    return Panel([Chart(f"{caption} For {trace.description}.", traces, plane(across, "RCS (dBsm)"))])


def polarization_panel(result: Characterization) -> Panel | None:
    """The co-polar echo against the antennas' rotation."""
    rotation, data, best = max(
        map(copolar_levels, result.curves), key=lambda one: one.shape[1], default=np.empty((3, 0))
    )
    if len(rotation) < 3 or not data.any() or result.verdict == "none":
        return None
    traces = [dots(rotation, data / data.max(), "Measured", DATA, 8), line(rotation, best / data.max(), "Fit", FIT)]
    layout = plane("Rotation of the antennas (°)", "Relative field", rangemode="tozero")
    return Panel([Chart("The co-polar echo, less noise, as the antennas turn.", traces, layout)])


def recipe_panel(result: Characterization, every: list[cuts.Trace]) -> Panel | None:
    """The data, with the lobes, minima or echoes that the simple rules read."""
    sources = {recipe.source for recipe in result.recipes if recipe.marks}
    if not (marked := [trace for trace in every if sources and cuts.marks_on(result, trace)][:_MOST_MARKED]):
        return None
    variants, titles = [], []
    for trace in marked:
        (scale, across), values = scaled_axis(trace.key, trace.x), trace.measurement.values
        level = values if trace.measurement.kind == "transient" else decibels(values)
        traces: list[Trace] = [line(trace.x / scale, level, "Measured", DATA)]
        for (name, places), colour in zip(cuts.marks_on(result, trace).items(), (MARK, SECOND, FIT), strict=False):
            traces.append(
                dots(np.divide(places, scale), np.interp(places, trace.x, level), name.capitalize(), colour, 9)
            )
        variants.append(traces)
        titles.append({"xaxis": across, "yaxis": value_label(result, trace)})
    chart = Chart("The features that the rules read.", by_choice(variants), plane("", ""), titles=titles)
    return Panel([chart], menu("Data", [trace.description for trace in marked]))
