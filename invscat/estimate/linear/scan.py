"""A search over small rows with the coupled model, for echoes that coupling reshapes beyond the filter bank's reach.

It is affordable because it runs on a thinned copy of the data.
"""

from collections.abc import Sequence

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.fit import Fit, aligned, rank, screen
from invscat.estimate.linear.bank_search import Span
from invscat.estimate.linear.elements import trial_elements
from invscat.estimate.linear.layout import Layout
from invscat.estimate.linear.leads import Lead
from invscat.estimate.linear.moves import geometry_of, row_of, wires_from, wires_of
from invscat.estimate.linear.targets import Wires
from invscat.estimate.problem import Problem, batch, batch_size
from invscat.estimate.target import Candidate

_MOST_LAYOUTS = 24
_MOST_SLOTS_WITH_A_GAP = 5
_MOST_TRIALS = 3000
_FEWEST_POINTS = 32
_POINTS_PER_CELL = 3


def scan(problem: Problem, rows: Sequence[Fit], span: Span, kept: int) -> list[Candidate]:
    """The `kept` best of all rows and spacings, with the elements of the leading `rows` and some plain ones."""
    model, spacing = rows[0], rows[0].point["spacing_m"]
    longest = 1.3 * max(row_of(fit).layout.slots * fit.point["spacing_m"] for fit in rows[:4])
    span = span.within(longest + 3 * problem.shortest_wavelength)
    steps = [row_of(model).phase_steps(problem, channel, batch(model.point)) for channel in problem.channels]
    # Coupling turns its phase with the spacing at any angle.
    slope = max(*(np.abs(step).max() / spacing for step in steps), 2 * np.pi / problem.shortest_wavelength) / 1.5
    thin, found = _thinned(problem, span.longest), []
    layouts = [layout for layout in span.layouts if not layout.missing or layout.slots <= _MOST_SLOTS_WITH_A_GAP]
    for load, elements, most in _elements(problem, rows):
        for layout in layouts[:most]:
            pitch, element = np.meshgrid(span.pitches(layout.slots, slope), np.arange(batch_size(elements)))
            roomy = np.flatnonzero(pitch > 0.7 * elements["half_length_m"][element])[:_MOST_TRIALS]
            if len(roomy):
                trials = {name: column[element.flat[roomy]] for name, column in elements.items()}
                trials |= {k: v * pitch.flat[roomy] / spacing for k, v in model.point.items() if "spacing_m" in k}
                wires = Wires(layout, load).reaching(problem, float(np.median(elements["half_length_m"])))
                ranked = rank(thin, Candidate(wires, model.objective.response, geometry_of(model.point)), trials)
                best = ranked[0][1].start["spacing_m"]
                apart = [pair for pair in ranked if abs(pair[1].start["spacing_m"] - best) * slope * layout.slots > 3]
                found += [ranked[0], *apart[:1]]
    found.sort(key=lambda pair: pair[0])
    fits = sorted((screen(thin, start, steps=5) for _, start in found[: 3 * kept]), key=lambda f: f.misfit.mean_square)
    return [aligned(problem, fit.candidate) for fit in fits[:kept]]


def _elements(problem: Problem, rows: Sequence[Fit]) -> list[tuple[str, dict[str, RealArray], int]]:
    """Batches of elements by load, and how many layouts each is worth.

    A narrow band says little of its element until the row is right. In a wide one, a tuned load may have bent itself to
    a wrong row, while one plain wire fits with about the right length.
    """
    names = trial_elements(problem, wires_of(rows[0]).load, 1, (1, 1))
    batches = [(wires_of(rows[0]).load, batch({name: rows[0].point[name] for name in names}), _MOST_LAYOUTS)]
    families = problem.options.load_families
    if problem.fractional_bandwidth < 0.8:
        unit, most = SPEED_OF_LIGHT / (np.pi * sum(problem.band_hz)), _MOST_LAYOUTS
        plans = {"short": (5, 1.3, 1.75), "resistive": (12, 1.05, 2.2), "given": (12, 1.05, 2.2)}
    else:
        single = screen(problem, wires_from(problem, Lead(Layout(1), geometry_of(rows[0].point), None), thorough=False))
        unit, most = single.point["half_length_m"], _MOST_LAYOUTS // 3
        plans = {"short": (3, 0.94, 1.06), "resistive": (5, 0.92, 1.08), "given": (3, 0.92, 1.08)}
    for load in [load for load in plans if load in families] or families[:1]:
        count, low, high = plans.get(load, plans["given"])
        batches.append((load, trial_elements(problem, load, count, (low * unit, high * unit)), most))
    return batches


def _thinned(problem: Problem, longest: float) -> Problem:
    """The problem with only as many points in each plain sweep as a target of that length (m) needs."""
    channels = []
    for channel in problem.channels:
        cells = 2 * longest * np.ptp(channel.frequency_hz) / SPEED_OF_LIGHT
        wanted = max(_FEWEST_POINTS, _POINTS_PER_CELL * cells) * (1 + (channel.kind == "amplitude"))
        # Thinning throws signal away, which only a clean sweep can spare.
        wanted = max(wanted, 1500 * channel.noise_floor**2)
        stride = int(len(channel.data) / wanted)
        plain = channel.kind != "transient" and len(channel.grid.frequency_hz) == len(channel.data)
        thinner = plain and stride > 1
        channels.append(
            Channel(channel.measurement.select(slice(0, None, stride)), channel.suffix) if thinner else channel
        )
    return Problem(channels, problem.options)
