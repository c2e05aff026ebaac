"""The sweeps that a plan chooses among, within the user's limits on band and angle."""

from dataclasses import dataclass

import numpy as np

from invscat.errors import InputError
from invscat.study.definition import MOST_TASKS, Study


@dataclass(frozen=True)
class PlannedSweep:
    """One view, over one band."""

    angle_deg: float
    low_hz: float
    high_hz: float


def possible_sweeps(study: Study) -> list[PlannedSweep]:
    """Every angle with every band. With no limit on a sweep's width, the bands are the whole and some halves."""
    (low, high), limits = _limits(study, "band_hz", "[2e8, 1.2e9]"), _limits(study, "angle_deg", "[10, 70]")
    if not 0 < low < high:
        raise InputError(f"{study.own.where}: band_hz must rise from above zero, not run from {low:g} to {high:g}")
    width = study.own.get("sweep_width_hz", float)
    if width is not None and not 0 < width <= high - low:
        raise InputError(f"{study.own.where}: sweep_width_hz must be above zero and within band_hz, not {width:g}")
    bands = [(low, high)] if width is None else []
    width, positions, angles = width or (high - low) / 2, study.whole("bands", 3, 1), study.whole("angles", 5, 1)
    if positions * angles > MOST_TASKS:
        raise InputError(f"{study.own.where}: that makes {positions * angles:,} sweeps; lower bands or angles")
    bands += [(start, start + width) for start in _spread(low, high - width, positions)]
    return [PlannedSweep(angle, *band) for band in bands for angle in _spread(*limits, angles)]


def _spread(first: float, last: float, count: int) -> list[float]:
    return list(np.unique(np.linspace(first, last, count) if count > 1 else (first + last) / 2).tolist())


def _limits(study: Study, key: str, example: str) -> tuple[float, float]:
    pair = study.own.require(key, list)
    if len(pair) != 2 or not all(type(edge) in (int, float) and abs(edge) < 1e18 for edge in pair) or pair[0] > pair[1]:
        raise InputError(f"{study.own.where}: {key} takes the lowest and the highest, such as {example}, not {pair}")
    return float(pair[0]), float(pair[1])
