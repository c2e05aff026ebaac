"""Sledge's test for the elements' own resonance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from invscat.estimate.interval import Estimate, unknown
from invscat.estimate.recipes.curves import MIN_SAMPLES, SIGNIFICANCE, Series
from invscat.estimate.recipes.traces import SETTINGS, strongest, well_sampled
from invscat.measurement import Measurement

_PROMINENCE = 1.15
_SAME_PEAK = 0.1
"""Peaks at different angles are one peak if their frequencies differ by less than this fraction."""
_MARGIN = 1.2
"""The runner-up's height must change this many times as much as the winner's."""
_PULL = 0.08
"""How far coupling and a resistive load move the peak from the wire's resonance, as a fraction."""
_LEAST_TURN_DEG = 15.0
_MOST_ANGLES = 5


@dataclass(frozen=True)
class ResonanceReading:
    """The resonance; each peak seen at every angle, with the fraction by which its height changes; Sledge's pick."""

    resonance_hz: Estimate
    peaks_hz: tuple[float, ...] = ()
    changes: tuple[float, ...] = ()
    steadiest_hz: float | None = None


def read_resonance(measurements: Measurement | Sequence[Measurement]) -> ResonanceReading:
    """Of the peaks in the reflected direction, pick the one whose height changes least with the angle of incidence.

    In the reflected direction `incidence_deg`, the bisector, is 0 and `bistatic_deg` is twice the angle of incidence.
    The interval holds only if the load has no reactance at the wire's resonance: the test cannot see a load that
    moves the peak. In simulation a pick above the lowest peak is mostly the load's, so it is not given as the answer.
    """
    curves = reflected_curves([measurements] if isinstance(measurements, Measurement) else measurements)
    if not curves or max(curves) - min(curves) < _LEAST_TURN_DEG:
        reason = f"this test needs sweeps in the reflected direction at angles {_LEAST_TURN_DEG:g}° or more apart"
        return ResonanceReading(unknown(reason))
    tracks = _tracks([curves[angle] for angle in sorted(curves)])
    if not tracks:
        return ResonanceReading(unknown("no peak stands out at every angle; the load may damp it"))
    peaks = tuple(float(np.mean(frequencies)) for frequencies, _ in tracks)
    changes = tuple(1 - min(heights) / max(heights) for _, heights in tracks)
    steadiest, *others = np.argsort(changes)
    if others and changes[others[0]] <= _MARGIN * changes[steadiest]:
        return ResonanceReading(unknown("two peaks change about equally with angle"), peaks, changes)
    if steadiest:
        reason = "the steadiest peak is not the lowest, so it is probably the load's; rely on the fit"
        return ResonanceReading(unknown(reason), peaks, changes, peaks[steadiest])
    frequencies = tracks[steadiest][0]
    estimate = Estimate(peaks[steadiest], min(frequencies) / (1 + _PULL), max(frequencies) * (1 + _PULL / 2))
    return ResonanceReading(estimate, peaks, changes, peaks[steadiest])


def reflected_curves(measurements: Sequence[Measurement]) -> dict[float, Series]:
    """A few sweeps in the reflected direction, by the size of their angle of incidence in degrees."""
    curves = {}
    for measurement in measurements:
        if measurement.frequency_hz is None or measurement.incidence_deg is None:
            continue
        reflected = np.abs(measurement.incidence_deg) < 1e-6
        bistatic = np.zeros(len(measurement)) if measurement.bistatic_deg is None else measurement.bistatic_deg
        angles = well_sampled(bistatic[reflected], MIN_SAMPLES)
        for angle in angles[np.linspace(0, len(angles) - 1, min(len(angles), _MOST_ANGLES)).astype(int)]:
            sweep = strongest(measurement.select(reflected & (bistatic == angle)), *SETTINGS)
            curve = Series.from_samples(sweep.axis, np.abs(sweep.values))
            if len(curve.axis) >= MIN_SAMPLES:
                curves[abs(float(angle)) / 2] = curve.smoothed(len(curve.axis) / 300)
    return curves


def _tracks(curves: list[Series]) -> list[tuple[list[float], list[float]]]:
    """The frequency and height, in each curve, of every peak that all of them show."""
    peaks = [curve.peaks(1.5 * SIGNIFICANCE * curve.noise, _PROMINENCE) for curve in curves]
    tracks = []
    for start in peaks[0]:
        nearby = [found[np.abs(found - start) < _SAME_PEAK * start] for found in peaks]
        if all(len(found) for found in nearby):
            frequencies = [float(found[curve.at(found).argmax()]) for curve, found in zip(curves, nearby, strict=True)]
            heights = [float(curve.at(found).max()) for curve, found in zip(curves, nearby, strict=True)]
            if frequencies[0] == start:
                tracks.append((frequencies, heights))
    return tracks
