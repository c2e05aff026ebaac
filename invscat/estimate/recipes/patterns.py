"""Count and spacing from a pattern against angle."""

from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.estimate.interval import Estimate, unknown
from invscat.estimate.recipes.comb import read_comb
from invscat.estimate.recipes.curves import SIGNIFICANCE, Series
from invscat.estimate.recipes.traces import SETTINGS, require_constant, scaled
from invscat.measurement import Measurement

_LEAST_TURN_DEG = 135.0
"""In a smaller turn the normal may be out of view, and a grating lobe would pass for it."""
_LEAST_REACH_DEG = 20.0
_MAX_ASYMMETRY = 0.05


@dataclass(frozen=True)
class PatternReading:
    """The count and the spacing, with the angles of the grating lobes and of the minima that were used."""

    count: Estimate
    spacing_m: Estimate
    lobes_deg: tuple[float, ...]
    minima_deg: tuple[float, ...]


def read_pattern(pattern: Measurement) -> PatternReading:
    """Eqs. 33 and 34 read backward, from the magnitude at one frequency and many angles.

    A grating lobe besides the reflected one must be in view: in backscatter that needs a spacing over λ/2. On a
    turntable whose zero is unknown, the normal is taken at the highest lobe, if the pattern is symmetric about it.
    """
    if pattern.frequency_hz is None or pattern.angle_deg is None:
        raise InputError(f"{pattern.name}: a pattern needs frequency_hz and an angle for each sample")
    require_constant(pattern, "frequency_hz", *SETTINGS[1:])
    normal = 0.0 if pattern.azimuth_deg is None else _normal(pattern.azimuth_deg, np.abs(pattern.values))
    if normal is None:
        reason = "no lobe that the pattern is symmetric about marks the array's normal; turn through more angles"
        return PatternReading(unknown(reason), unknown(reason), (), ())
    half_bistatic = 0.0 if pattern.bistatic_deg is None else np.radians(pattern.bistatic_deg) / 2
    sines = 2 * np.sin(np.radians(pattern.angle_deg - normal)) * np.cos(half_bistatic)
    per_metre = sines * pattern.frequency_hz / SPEED_OF_LIGHT
    # Behind the row the pattern repeats, but never exactly, and the two copies would interleave as noise.
    in_front = np.cos(np.radians(pattern.angle_deg - normal)) >= 0
    rows = in_front if in_front.mean() > 0.3 else ~in_front
    curve = Series.from_samples(per_metre[rows], np.abs(pattern.values[rows]))
    comb = read_comb(curve, "raise the frequency, widen the range of angles or take finer steps")
    lobes, minima = (_angles(pattern.angle_deg, per_metre, marks) for marks in (comb.lobes, comb.minima))
    return PatternReading(comb.count, scaled(comb.period, 1.0, -1), lobes, minima)


def _normal(azimuth_deg: RealArray, level: RealArray) -> float | None:
    """The highest of the main lobes that the pattern is symmetric about."""
    if np.ptp(azimuth_deg) < _LEAST_TURN_DEG:
        return None
    curve = Series.from_samples(azimuth_deg, level)
    peaks = curve.peaks(SIGNIFICANCE * curve.noise, 2.0)
    heights = curve.at(peaks)
    offsets = np.linspace(0, 90, 181)
    for peak in peaks[np.argsort(-heights)][: np.count_nonzero(heights > 0.9 * level.max())][:4]:
        centres = peak + np.linspace(-2, 2, 41)[:, None]
        left, right = curve.at(centres - offsets), curve.at(centres + offsets)
        shared = np.isfinite(left + right).all(axis=0)
        if offsets[shared].max(initial=0) >= _LEAST_REACH_DEG:
            left, right = left[:, shared], right[:, shared]
            asymmetry = np.sum((left - right) ** 2, axis=1) / np.sum(left**2 + right**2, axis=1)
            if asymmetry.min() < _MAX_ASYMMETRY:
                return float(centres[asymmetry.argmin(), 0])
    return None


def _angles(angle_deg: RealArray, position: RealArray, marks: RealArray) -> tuple[float, ...]:
    """Every angle at which `position` crosses one of the marks; a full turn crosses each twice."""
    order = np.argsort(angle_deg)
    angle_deg, position = angle_deg[order], position[order]
    angles = []
    for mark in marks:
        before = np.flatnonzero(np.diff(position > mark))
        share = (mark - position[before]) / (position[before + 1] - position[before])
        angles += (angle_deg[before] + share * (angle_deg[before + 1] - angle_deg[before])).tolist()
    return tuple(sorted(angles))
