"""How sure a result is: its counts, the leading hypotheses, and the posterior."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from invscat.estimate.result import Alternative
from invscat.report.charts.antenna import Drawing
from invscat.report.charts.chart import Chart, Panel, axis, by_choice, dots, line, literal, menu, plane
from invscat.report.plots.fit import value_label
from invscat.report.plots.posterior import labelled_draws, shown_counts
from invscat.report.plots.style import DATA, FAINT, FIT, decibels, dot_size, scaled_axis
from invscat.report.plots.traces import cut
from invscat.report.result import Characterization
from invscat.report.wording import probability_text

_MOST_PAIRED = 5
_MOST_POINTS = 2000


def probability_chart(caption: str, across: str, shares: dict[str, float], chosen: Sequence[str] = ()) -> Chart:
    """A bar for each name. The `chosen` ones stand out."""
    bars = {
        "type": "bar",
        "x": list(map(literal, shares)),
        "y": 100 * np.array(list(shares.values())),
        "text": [literal(probability_text(share)) for share in shares.values()],
        "textposition": "outside",
        "marker": {"color": [FIT if name in chosen else FAINT for name in shares]},
        "width": 0.6,
    }
    return Chart(caption, [bars], plane(across, "Probability (%)", {"type": "category"}, range=[0, 112]), 260)


def count_panel(result: Characterization) -> Panel:
    """The likeliest counts and their neighbours."""
    shares = {str(count or "0 (noise)"): result.count_probabilities.get(count, 0.0) for count in shown_counts(result)}
    chosen = [str(result.count.value or "0 (noise)")]
    return Panel([probability_chart("Probability of each count.", "Number of elements", shares, chosen)])


def alternative_panel(result: Characterization, alternative: Alternative) -> Panel:
    """An alternative's drawing beside its fit to the data."""
    trace = max(cut(alternative.curve), key=lambda one: len(one.best))
    (scale, across), rows = scaled_axis(trace.key, trace.x), slice(None, None, -(-len(trace.x) // _MOST_POINTS))
    x, series = trace.x[rows] / scale, (trace.measurement.values[rows], trace.best[rows])
    data, best = np.real(series) if trace.measurement.kind == "transient" else decibels(series)
    traces = [dots(x, data, "Measured", DATA, 1 + dot_size(len(x))), line(x, best, "Fit", FIT)]
    fit = Chart(f"Its fit to {trace.description}.", traces, plane(across, value_label(result, trace)), 240)
    if len(alternative.target.bodies) == 1 and not np.ptp(alternative.target.elements[0].lines):
        return Panel([fit])
    return Panel([replace(Drawing(alternative.target).flat("Its drawing.", is_linked=False), height=240), fit])


def posterior_panel(result: Characterization) -> Panel:
    """Draws of each pair of estimates, or the histogram of a single one."""
    draws = labelled_draws(result, None, _MOST_PAIRED)
    if len(draws) == 1:
        (title, values), *_ = draws.items()
        numbers, edges = np.histogram(values, 24)
        bars = {"type": "bar", "x": (edges[1:] + edges[:-1]) / 2, "y": numbers, "marker": {"color": FIT}}
        return Panel([Chart("Draws from the posterior.", [bars], plane(title, "Draws"))])
    pairs, readout = list(combinations(draws, 2)), {"hovertemplate": "%{x:.6~g}, %{y:.6~g}<extra></extra>"}
    traces = by_choice([[dots(draws[x], draws[y], "", FIT, 3, opacity=0.5, **readout)] for x, y in pairs])
    chart = Chart(
        "Draws from the posterior. A slanting cloud means that the two trade against each other.",
        traces,
        {"xaxis": axis(""), "yaxis": axis(""), "hovermode": "closest"},
        titles=[{"xaxis": literal(x), "yaxis": literal(y)} for x, y in pairs],
    )
    return Panel([chart], menu("Pair", [" and ".join(title.partition(" (")[0] for title in pair) for pair in pairs]))


def chain_panel(result: Characterization) -> Panel | None:
    """The likeliest explanation's log posterior at each step."""
    if not (sampled := [chain for chain in result.chains if chain.state.size]):
        return None
    height = max(sampled, key=lambda chain: chain.probability).log_posterior
    height, steps = height - height.max(), np.arange(height.shape[1])
    traces = [line(steps, height[0], "One walker", FAINT), line(steps, np.median(height, axis=0), "Median of all", FIT)]
    caption = "The likeliest explanation's chain. A converged chain shows no trend."
    return Panel([Chart(caption, traces, plane("Step", "Log posterior from its peak"))])
