"""Rows from the peaks of a sweep's range profile.

The filter bank needs the phases of a perfect row in a plane wave. Peaks need only their delays, so they still show a
row that is near the antenna, or has a mast or other echoes among its own.
"""

from dataclasses import dataclass

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.model.proposals.cuts import Cut
from invscat.model.proposals.filter_bank import RowRange
from invscat.model.spectra import DelayTransform, local_maxima, smoothed

_TEMPLATES = 6
_MOST_ENDS = 14
_MOST_ELEMENTS = 24
# The row's length over the antenna's distance.
_NEARNESS = np.linspace(0, 1.0, 13)
# Of a template's peak power: where it is weaker, dividing by it would raise more noise than echo.
_WHITENED_DOWN_TO = 0.06


@dataclass(frozen=True)
class Train:
    """`count` echoes over `length_m` of row (or of its projection), which explain a share `score` of the profile."""

    score: float
    count: int
    length_m: float
    nearness: float


def echo_trains(cut: Cut, templates: ComplexArray, sine: float | None, rows: RowRange) -> list[Train]:
    """The best train of each count, best first. Where the angle's `sine` is unknown, the antenna is taken to be far."""
    level = np.sqrt(smoothed(np.pad(np.abs(cut.values) ** 2, 20, "edge"), 41)[20:-20])
    likeness = (np.abs(templates) @ level) / np.linalg.norm(templates, axis=1)
    chosen = templates[np.argsort(-likeness)[: 3 * _TEMPLATES : 3]]
    transform = DelayTransform.of(cut.frequency_hz, oversampling=12)
    cell_m = 2 * np.pi * transform.delay_step_s * cut.frequency_hz[-1] / cut.phase_per_metre[-1]
    best: dict[int, Train] = {}
    for template in (*chosen, level):
        power = np.abs(template / np.abs(template).max()) ** 2
        passed = power / (power + _WHITENED_DOWN_TO)
        whitened = cut.values * passed / (template + 1e-300)
        profile = (
            np.abs(transform(whitened))
            / (np.linalg.norm(whitened) * np.linalg.norm(passed))
            * np.sum(passed**2)
            / passed.sum()
        )
        resolution = transform.size / (transform.bins[-1] + 1) * len(passed) / passed.sum()
        for train in _trains(np.roll(profile, len(profile) // 2 - profile.argmax()), cell_m, resolution, sine, rows):
            best[train.count] = max(train, best.get(train.count, train), key=lambda one: one.score)
    return sorted(best.values(), key=lambda train: -train.score)


def _trains(profile: RealArray, cell_m: float, resolution: float, sine: float | None, rows: RowRange) -> list[Train]:
    peaks = np.flatnonzero(local_maxima(profile) & (profile > 0.3 * profile.max()))
    if len(peaks) < 2:
        return []
    ends = np.union1d(peaks[: _MOST_ENDS // 2], peaks[-_MOST_ENDS // 2 :])
    first, last = (ends[index] for index in np.triu_indices(len(ends), 1))
    nearness, trains = _NEARNESS[:, None] if sine else np.zeros((1, 1)), []
    for count in (count for count in rows.counts if 2 <= count <= min(_MOST_ELEMENTS, len(peaks) + 3)):
        # Each element's extra range, in lengths of the row, from the nearest to the farthest.
        along = np.linspace(-0.5, 0.5, count)
        reach = 2 * along * (sine or 1) + nearness * along**2
        ranges = reach / (1 + np.sqrt(1 + nearness * reach))
        spans = ranges[:, -1] - ranges[:, 0]
        places = first[:, None, None] + (last - first)[:, None, None] * (ranges - ranges[:, :1]) / spans[:, None]
        score = profile[np.clip(np.rint(places).astype(int), 0, len(profile) - 1)].sum(axis=2) ** 2 / count
        pitch = (last - first) / (count - 1)
        usable = (
            (pitch > 0.8 * resolution) & (pitch * cell_m > 0.9 * rows.least_pitch) & (pitch * cell_m < rows.most_pitch)
        )
        score = score * usable[:, None] * (1 - 0.03 * nearness[:, 0])
        pair, near = np.unravel_index(score.argmax(), score.shape)
        if score[pair, near]:
            length = (last - first)[pair] * cell_m / spans[near]
            trains.append(Train(float(score[pair, near]), count, float(length), float(nearness[near, 0])))
    return trains
