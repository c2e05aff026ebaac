"""The leading hypotheses, each with its target and its fit to one cut through the data."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from forward.constants import IndexArray
from invscat.estimate.result import Alternative, Curve
from invscat.inference.fit import Fit
from invscat.inference.posterior import Component, total_probability
from invscat.measurement import ANTENNA_FIELDS, VIEW_FIELDS, Measurement
from invscat.model.problem import batch
from invscat.parts.description import describe

_MOST_ALTERNATIVES = 3


def alternatives_of(components: Sequence[Component]) -> tuple[Alternative, ...]:
    """The first few modelled targets, including the best with another count. Those with one label are pooled."""
    by_label: dict[str, list[Component]] = {}
    for component in components:
        if component.fit.model.parts and not component.fit.model.is_unmodelled:
            by_label.setdefault(component.fit.label, []).append(component)
    labels, found = list(by_label), []
    other_counts = [
        label for label in labels if by_label[label][0].fit.model.count != by_label[labels[0]][0].fit.model.count
    ]
    shown = list(dict.fromkeys([*labels[:1], *other_counts[:1], *labels]))[:_MOST_ALTERNATIVES]
    fits = [alike[0].fit for label, alike in by_label.items() if label in shown]
    for fit in fits:
        probability = total_probability(by_label[fit.label])
        # A poor fit may have run to values that are no physical target.
        with suppress(ValueError):
            target = describe(fit.problem, fit.model, fit.point)
            found.append(Alternative(fit.label, probability, fit.misfit.value, target, _cut(fit, fits)))
    return tuple(found)


def _cut(fit: Fit, fits: Sequence[Fit]) -> Curve:
    """The fit along a cut through the sample at which the `fits` differ most. Its band is that of the noise alone."""
    channel = fit.problem.channels[0]
    alike = [other.matches[0].prediction[0] for other in fits if other.problem.channels[0] is channel]
    anchor = int((np.std(alike, axis=0) if len(alike) > 1 else np.abs(channel.data)).argmax())
    rows = _rows_through(channel.measurement, anchor)
    best = channel.in_measured_units(fit.matches[0].prediction[0])[rows]
    noise = (fit.objective.noise(channel, batch(fit.point))[0] * channel.scale / channel.plain_weight)[rows]
    level = best.real if channel.kind == "transient" else np.abs(best)
    low = level - 1.96 * noise if channel.kind == "transient" else np.maximum(level - 1.96 * noise, 0)
    return Curve(channel.measurement.select(rows), best, low, level + 1.96 * noise, noise)


def _rows_through(measurement: Measurement, row: int) -> IndexArray:
    """The rows of the sweep or of the pattern that holds a sample, whichever is longer."""
    views = [column for name in VIEW_FIELDS if (column := getattr(measurement, name)) is not None]
    antennas = [column for name in ANTENNA_FIELDS if (column := getattr(measurement, name)) is not None]
    sweep, pattern = (
        np.flatnonzero(np.all([np.full(len(measurement), True), *(one == one[row] for one in fixed)], axis=0))
        for fixed in (views, [measurement.axis, *antennas])
    )
    return max(sweep, pattern, key=len)
