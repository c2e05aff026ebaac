"""Count and spacing along one axis from a pattern's magnitudes, folded at each trial spacing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.model.problem import Problem
from invscat.parts.axes import axes_of, counts_along, dimensions

_MOST_FOLDED = 1500
_BINS = 384
# Compressed magnitudes let the sidelobes, which hold the count, weigh against the main lobes.
_COMPRESSION = 0.6
_SPACING_WAVELENGTHS = (0.15, 10.0)


@dataclass(frozen=True)
class Pattern:
    """Magnitudes, the phase (rad) that a metre along the axis adds to each, and guesses at their envelope."""

    magnitude: RealArray
    slope: RealArray
    envelopes: Sequence[RealArray]

    @classmethod
    def of(
        cls, values: np.ndarray, frequency_hz: RealArray, slope: RealArray, envelopes: Sequence[np.ndarray]
    ) -> "Pattern":
        """A pattern with every frequency scaled to the same rms, since each may have a gain of its own."""
        column = np.unique(frequency_hz, return_inverse=True)[1]

        def levelled(series: np.ndarray) -> RealArray:
            return (
                np.abs(series) / np.sqrt(np.bincount(column, np.abs(series) ** 2) / np.bincount(column) + 1e-30)[column]
            )

        return cls(levelled(values), np.abs(slope), [levelled(envelope) for envelope in envelopes])


@dataclass(frozen=True)
class Line:
    """Elements along one axis, and how much of the magnitudes' variation they explain."""

    score: float
    count: int
    spacing_m: float


def fold(problem: Problem, axis: int, patterns: Sequence[Pattern], widen: float = 1.0) -> list[Line]:
    """The best two spacings for every count, best first."""
    counts = np.array(counts_along(problem, axis))
    spacings = _trial_spacings(problem, axis, patterns, int(counts[-1]), widen)
    half = (np.arange(_BINS) + 0.5) * np.pi / (2 * _BINS)
    templates = (np.abs(np.sin(np.outer(half, counts)) / np.outer(np.sin(half), counts)) ** _COMPRESSION).astype("f4")
    most = max(_MOST_FOLDED // len(patterns), 400)
    scores = np.zeros((len(patterns[0].envelopes), len(spacings), len(counts)))
    for pattern in patterns:
        for guess, envelope in enumerate(pattern.envelopes):
            scores[guess] += _explained(pattern, envelope, most, spacings, templates)
    best = scores.max(axis=0)
    padded = np.pad(best, ((1, 1), (0, 0)), constant_values=-1)
    peaks = np.where((best >= padded[:-2]) & (best >= padded[2:]), best, -1)
    lines = [
        Line(float(peaks[row, column]), int(count), float(spacings[row]))
        for column, count in enumerate(counts)
        for row in np.argsort(-peaks[:, column])[: 1 + (count > 1)]
        if peaks[row, column] >= 0
    ]
    return sorted(lines, key=lambda line: -line.score)


def _trial_spacings(problem: Problem, axis: int, patterns: Sequence[Pattern], most: int, widen: float) -> RealArray:
    """Spacings (m) in steps so fine that the widest resolvable array's lobes hardly move from one to the next."""
    stated = problem.options.priors.get(axes_of(dimensions(problem))[axis].spacing)
    usual = np.multiply(_SPACING_WAVELENGTHS, (1, widen)) * problem.shortest_wavelength
    low, high = stated.value([-3.0, 3.0]) if stated else usual
    slopes = np.unique(np.hstack([pattern.slope for pattern in patterns]).round(6))
    widest = min(4 * np.pi * len(slopes) / (np.ptp(slopes) + 1e-9), 2 * most * problem.shortest_wavelength)
    spacings = [float(low)]
    while spacings[-1] < high:
        spacings.append(spacings[-1] + 1.2 / (slopes[-1] + 1e-9) / min(most, max(widest / spacings[-1], 8)))
    return np.minimum(spacings, high)


def _explained(
    pattern: Pattern, envelope: RealArray, most: int, spacings: RealArray, templates: RealArray
) -> RealArray | float:
    """The sum of squares (spacing, count) that template × envelope explains, above a floor of noise."""
    # The jitter breaks ties without favouring either end of the data.
    order = np.argsort(-envelope * (1 + np.arange(len(envelope)) * 0.618034 % 1))
    rows = order[envelope[order] > 0][:most]
    if len(rows) < 8 or np.ptp(pattern.slope[rows]) < 1e-6:
        return 0.0
    weight, level = (envelope[rows] / envelope.max()) ** _COMPRESSION, pattern.magnitude[rows] ** _COMPRESSION
    turns = np.outer(spacings.astype("f4"), (pattern.slope[rows] / (2 * np.pi)).astype("f4"))
    bins = np.minimum(np.abs(turns - np.rint(turns)) * (2 * _BINS), _BINS - 1).astype(np.intp)
    bins += _BINS * np.arange(len(spacings))[:, None]

    def folded(series: RealArray) -> RealArray:
        totals = np.bincount(bins.ravel(), np.tile(series, len(spacings)), _BINS * len(spacings))
        return totals.reshape(-1, _BINS).astype("f4")

    covariance = folded(weight * (level - level.mean())) @ templates
    variance = folded(weight**2) @ templates**2 - (folded(weight) @ templates) ** 2 / len(rows)
    return np.maximum(covariance, 0) ** 2 / np.maximum(variance, 1e-6 * len(rows) * weight.mean() ** 2)
