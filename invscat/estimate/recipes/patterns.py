"""Count and spacing from a pattern against angle."""

from dataclasses import dataclass

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.estimate.interval import Estimate
from invscat.estimate.recipes.comb import Comb, read_comb
from invscat.estimate.recipes.curves import Curve
from invscat.estimate.recipes.traces import SETTINGS, require_constant, scaled
from invscat.measurement import Measurement


@dataclass(frozen=True)
class PatternReading:
    """The count and the spacing, with the angles of the grating lobes and of the minima that were used."""

    count: Estimate
    spacing_m: Estimate
    lobes_deg: tuple[float, ...]
    minima_deg: tuple[float, ...]


def read_pattern(pattern: Measurement) -> PatternReading:
    """Eqs. 33 and 34 read backward, from the magnitude at one frequency and many known angles.

    A grating lobe besides the reflected one must be in view: in backscatter that needs a spacing over λ/2.
    """
    if pattern.frequency_hz is None or pattern.angle_deg is None:
        raise InputError(f"{pattern.name}: a pattern needs frequency_hz and an angle for each sample")
    require_constant(pattern, "frequency_hz", *SETTINGS[1:])
    half_bistatic = 0.0 if pattern.bistatic_deg is None else np.radians(pattern.bistatic_deg) / 2
    sines = 2 * np.sin(np.radians(pattern.angle_deg)) * np.cos(half_bistatic)
    per_metre = sines * pattern.frequency_hz / SPEED_OF_LIGHT
    if pattern.incidence_deg is None:
        comb = Comb.unreadable("this rule needs the angle from the array's normal; give incidence_deg")
    else:
        curve = Curve.from_samples(per_metre, np.abs(pattern.values))
        comb = read_comb(curve, "raise the frequency, widen the range of angles or take finer steps")
    lobes, minima = (_angles(pattern.angle_deg, per_metre, marks) for marks in (comb.lobes, comb.minima))
    return PatternReading(comb.count, scaled(comb.period, 1.0, -1), lobes, minima)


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
