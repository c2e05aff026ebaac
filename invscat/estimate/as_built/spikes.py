"""Samples that no model of the design can follow: wild ones, and whole frequencies at a needle-sharp resonance.

A log-periodic or a long Yagi has resonances that are narrower than a solver's error in their frequency. One that falls
on a sample would otherwise dominate the fit, which would distort a sound element to match it.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import gammainccinv

from invscat.inference.fit import Fit, coarse_fit
from invscat.model.channels import Channel
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.prepare.wild_samples import Mask, find_wild_beside
from invscat.text.units import engineering

# A frequency's residual must exceed its neighbours' by this factor more than noise does with this chance.
_MARGIN, _CHANCE = 2.0, 1e-5
_FEWEST_FREQUENCIES, _MOST_NAMED = 12, 6


def without_spikes(problem: Problem, fit: Fit) -> Problem:
    """The problem with no weight on the samples that stand out of the fit's residual."""
    whole, masks = coarse_fit(problem, fit.candidate, 0), []
    for channel, matched in zip(problem.channels, whole.matches, strict=True):
        model = channel.in_measured_units(matched.prediction[0])
        wild = find_wild_beside(channel.measurement, model, ~channel.kept)
        masks.append(wild | _spiking(channel, (channel.measurement.values - model) * channel.plain_weight))
    return problem.discounting(masks)


def spike_notes(problem: Problem) -> Iterator[Note]:
    """A note for each channel with discounted samples, naming their frequencies or times."""
    for channel in problem.channels:
        if count := len(channel.data) - channel.size:
            places = np.unique(channel.measurement.axis[~channel.kept])
            texts = [engineering(place, "s" if channel.kind == "transient" else "Hz") for place in places[:_MOST_NAMED]]
            yield Note(
                "spikes", name=channel.measurement.name, count=count, places=texts + ["…"] * (len(places) > _MOST_NAMED)
            )


def _spiking(channel: Channel, residual: NDArray) -> Mask:
    if channel.kind == "transient" or len(channel.grid.frequency_hz) < _FEWEST_FREQUENCIES:
        return np.zeros(len(residual), dtype=bool)
    column = channel.grid.column
    samples = np.bincount(column)
    power = np.bincount(column, np.abs(residual) ** 2) / samples
    # The second largest of four neighbours, so that two spikes side by side are both found.
    around = np.sort(sliding_window_view(np.pad(power, 2, mode="reflect"), 5)[:, [0, 1, 3, 4]])[:, -2]
    shape = samples * channel.parts / 2
    by_chance = gammainccinv(shape, _CHANCE) / gammainccinv(shape, 0.5)
    return np.asarray(power > _MARGIN * by_chance * np.maximum(around, np.median(power)))[column]
