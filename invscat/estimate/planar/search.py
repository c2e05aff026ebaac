"""Starting values: each axis's count and spacing from the magnitudes, then the grid's centre from the phases."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from forward.constants import RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.objective import Objective
from invscat.estimate.patterns import mount
from invscat.estimate.planar import views
from invscat.estimate.planar.targets import CENTRE, SPACING_WAVELENGTHS, centre_axes
from invscat.estimate.problem import Problem, batch
from invscat.estimate.target import Candidate

FARTHEST_OFFSET_WAVELENGTHS = 8.0

_MOST_SCANNED = 1500
_MOST_IMAGED = 300
_BINS = 384
# Compressed magnitudes let the sidelobes, which hold the count, weigh against the main lobes.
_COMPRESSION = 0.6


@dataclass(frozen=True)
class Lead:
    """A line of elements, and how much of the magnitudes' variation it explains."""

    score: float
    count: int
    spacing_m: float


def first_envelopes(problem: Problem, axis: int) -> list[list[RealArray]]:
    """Guesses at what multiplies the axis's array factor in each channel, before anything is known of the other."""
    flat, tapered = [], []
    for channel in problem.channels:
        own, other = np.abs(views.stated_cosines(problem, channel)[[axis, 1 - axis]])
        principal = other <= 0.03 * own + 1e-9
        flat.append(principal * 1.0 if len(np.unique(own[principal].round(9))) > 8 or not own.any() else other * 0 + 1)
        tapered.append(flat[-1] * (1 - own**2) ** 1.3)
    return [flat, tapered]


def scan(problem: Problem, axis: int, envelopes: Sequence[Sequence[RealArray]]) -> list[Lead]:
    """The best two spacings for every count, best first, by folding the magnitudes at each trial spacing."""
    counts = np.array(views.axis_counts(problem, axis))
    if axis not in views.seen_axes(problem):
        return [Lead(0.0, 1, 0.0)]
    spacings = _trial_spacings(problem, axis, int(counts[-1]))
    half = (np.arange(_BINS) + 0.5) * np.pi / (2 * _BINS)
    templates = (np.abs(np.sin(np.outer(half, counts)) / np.outer(np.sin(half), counts)) ** _COMPRESSION).astype("f4")
    scores = np.max(
        [
            sum(
                _explained(problem, c, axis, e, spacings, templates)
                for c, e in zip(problem.channels, guess, strict=True)
            )
            + np.zeros((len(spacings), len(counts)))
            for guess in envelopes
        ],
        axis=0,
    )
    padded = np.pad(scores, ((1, 1), (0, 0)), constant_values=-1)
    peaks = np.where((scores >= padded[:-2]) & (scores >= padded[2:]), scores, -1)
    leads = [
        Lead(float(peaks[row, column]), int(count), float(spacings[row]))
        for column, count in enumerate(counts)
        for row in np.argsort(-peaks[:, column])[: 1 + (count > 1)]
        if peaks[row, column] >= 0
    ]
    return sorted(leads, key=lambda lead: -lead.score)


def _trial_spacings(problem: Problem, axis: int, most: int) -> RealArray:
    """Close enough that the widest array the sampling resolves keeps its lobes in place from one to the next."""
    stated = problem.options.priors.get(views.SPACINGS[axis])
    low, high = stated.value([-3.0, 3.0]) if stated else np.multiply(SPACING_WAVELENGTHS, problem.shortest_wavelength)
    slopes = np.unique(
        np.abs(np.hstack([views.slopes(problem, channel)[axis] for channel in problem.channels])).round(6)
    )
    widest = min(4 * np.pi * len(slopes) / np.ptp(slopes), 2 * most * problem.shortest_wavelength)
    spacings = [float(low)]
    while spacings[-1] < high:
        spacings.append(spacings[-1] + 1.2 / slopes[-1] / min(most, max(widest / spacings[-1], 8)))
    return np.minimum(spacings, high)


def _explained(
    problem: Problem, channel: Channel, axis: int, envelope: RealArray, spacings: RealArray, templates: RealArray
) -> RealArray | float:
    """The sum of squares (spacing, count) that template × envelope explains, above a floor of noise."""
    slope = np.abs(views.slopes(problem, channel)[axis])
    # The jitter breaks ties without favouring either end of the data.
    order = np.argsort(-envelope * (1 + np.arange(len(slope)) * 0.618034 % 1))
    rows = order[envelope[order] > 0][: max(_MOST_SCANNED // len(problem.channels), 400)]
    if len(rows) < 8 or np.ptp(slope[rows]) < 1e-6:
        return 0.0
    weight = (envelope * channel.weight)[rows] ** _COMPRESSION
    weight, level = weight / weight.max(), np.abs(channel.data[rows]) ** _COMPRESSION
    turns = np.outer(spacings.astype("f4"), (slope[rows] / (2 * np.pi)).astype("f4"))
    bins = np.minimum(np.abs(turns - np.rint(turns)) * (2 * _BINS), _BINS - 1).astype(np.intp)
    bins += _BINS * np.arange(len(spacings))[:, None]

    def folded(series: RealArray) -> RealArray:
        totals = np.bincount(bins.ravel(), np.tile(series, len(spacings)), _BINS * len(spacings))
        return totals.reshape(-1, _BINS).astype("f4")

    covariance = folded(weight * (level - level.mean())) @ templates
    variance = folded(weight**2) @ templates**2 - (folded(weight) @ templates) ** 2 / len(rows)
    return np.maximum(covariance, 0) ** 2 / np.maximum(variance, 1e-4 * len(rows) * weight.mean() ** 2 / 100)


def centred(problem: Problem, candidate: Candidate, reach_m: Sequence[float]) -> Candidate:
    """The candidate moved, by up to `reach_m` along each axis, to where its phases agree best with the data."""
    objective, start = Objective(problem, candidate), dict(candidate.start)
    values = objective.values(objective.standardise(batch({**start, "": 0.0})))
    for channel in {mount(channel): channel for channel in reversed(problem.channels)}.values():
        names = [name + mount(channel) for name in CENTRE]
        free = [axis for axis in centre_axes(problem, channel) if names[axis] in objective.names]
        if not free:
            continue
        product = channel.data * candidate.target.field(problem, channel, values)[0].conj()
        reach = [reach_m[axis] * (axis in free) for axis in range(3)]
        shift = _brightest_point(channel, product, views.slopes(problem, channel), reach)
        start |= {names[axis]: float(values[names[axis]][0] + shift[axis]) for axis in free}
    return replace(candidate, start=start)


def _brightest_point(channel: Channel, product: RealArray, slopes: RealArray, reach: Sequence[float]) -> RealArray:
    """The peak of an image that is coherent over direction but not over frequency, and so needs no range."""
    size = np.abs(product) + 1e-300
    phasors, power = (product / size**0.7).astype("c8"), np.bincount(channel.grid.column, size)
    spans = np.ptp(slopes, axis=1)
    trials = [
        np.linspace(-far, far, 2 * int(np.ceil(far * span / 3)) + 1) for far, span in zip(reach, spans, strict=True)
    ]
    image = np.zeros([len(trial) for trial in trials], dtype="f4")
    columns = np.argsort(-power)[:6]
    for column in columns:
        rows = np.flatnonzero(channel.grid.column == column)
        # The strongest samples crowd into one lobe, so a share of each direction's rank is left to chance.
        chance = (np.arange(len(rows)) * 0.618034 % 1 + 0.01) ** 2
        rows = rows[np.argsort(-(size[rows] ** 0.7) / chance)[: _MOST_IMAGED // len(columns)]]
        x, y, z = (np.exp(-1j * np.outer(t, s[rows])).astype("c8") for t, s in zip(trials, slopes, strict=True))
        image += np.abs((x[:, None] * y).reshape(-1, len(rows)) @ (z * phasors[rows]).T).reshape(image.shape) ** 2
    # Some cuts leave a ridge, on which the nearest point is as good as any.
    image *= 1 - 0.01 * sum(np.square(t / (max(reach) + 1e-30)) for t in np.ix_(*trials))
    return np.array([trial[i] for trial, i in zip(trials, np.unravel_index(image.argmax(), image.shape), strict=True)])
