"""Running every recipe that suits the data."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from invscat.estimate.interval import Estimate
from invscat.estimate.recipes.curves import MIN_SAMPLES
from invscat.estimate.recipes.echoes import read_echo_train
from invscat.estimate.recipes.patterns import read_pattern
from invscat.estimate.recipes.polarization import polarization_from_rotation
from invscat.estimate.recipes.recipe import Marks, Recipe
from invscat.estimate.recipes.resonance import read_resonance, reflected_curves
from invscat.estimate.recipes.spacing import projected_spacing, spacing_from_period, spacing_from_two_views
from invscat.estimate.recipes.sweeps import read_sweep
from invscat.estimate.recipes.traces import SETTINGS, bounds, scaled, setting, strongest, well_sampled
from invscat.measurement import Measurement
from invscat.text.units import engineering

MOST_VIEWS = 4
"""Recipes are for checking by eye, so a campaign of many angles is sampled."""


@dataclass(frozen=True)
class _View:
    """A turntable angle, and the lobe period that backscatter from there has."""

    azimuth_deg: float
    period_hz: Estimate
    source: str


def apply_recipes(measurements: Sequence[Measurement]) -> tuple[Recipe, ...]:
    """Every answer that Sledge's rules give for a linear array from these data.

    A rule that suits the kind of data but cannot see its features is included, with the reason.
    """
    linear = [measurement for measurement in measurements if measurement.theta_deg is None]
    recipes: list[Recipe] = []
    views = []
    for trace in _traces(linear):
        source = trace.name if trace.angle_deg is None else f"{trace.name} at {trace.angle_deg[0]:g}°"
        found, period = (_from_transient if trace.kind == "transient" else _from_sweep)(trace, source)
        recipes += found
        if trace.azimuth_deg is not None:
            foreshortening = abs(float(np.cos(np.radians(setting(trace, "bistatic_deg") / 2))))
            views.append(_View(setting(trace, "azimuth_deg"), scaled(period, foreshortening), source))
    recipes += _from_two_views(views)
    recipes += _from_pattern(linear)
    recipes += _from_polarizations(linear)
    recipes += _from_reflections(linear)
    return tuple(recipes)


def _traces(measurements: Sequence[Measurement]) -> list[Measurement]:
    """A few sweeps or transients at different angles, each at its strongest polarization."""
    candidates: dict[tuple[object, ...], list[tuple[Measurement, float | None]]] = {}
    for number, measurement in enumerate(measurements):
        if measurement.axis.min() == measurement.axis.max():
            continue
        angles = [None] if measurement.angle_deg is None else well_sampled(measurement.angle_deg, MIN_SAMPLES).tolist()
        for angle in angles:
            # One view may be spread over a file for each polarization.
            owner = number if measurement.polarization_deg is None else measurement.kind
            candidates.setdefault((owner, angle), []).append((measurement, angle))
    groups = list(candidates.values())
    if len(groups) > MOST_VIEWS:
        groups = [groups[(2 * i + 1) * len(groups) // (2 * MOST_VIEWS + 1)] for i in range(MOST_VIEWS)]
    return [
        max((_trace(*member) for member in group), key=lambda trace: np.abs(trace.values).std()) for group in groups
    ]


def _trace(measurement: Measurement, angle: float | None) -> Measurement:
    rows = None if measurement.angle_deg is None else measurement.angle_deg == angle
    return strongest(measurement if rows is None or rows.all() else measurement.select(rows), *SETTINGS)


def _from_sweep(sweep: Measurement, source: str) -> tuple[list[Recipe], Estimate]:
    reading = read_sweep(sweep)
    marks = {"lobes_hz": reading.lobes_hz, "minima_hz": reading.minima_hz}
    count, period = _unless_broadside(sweep, reading.count), _unless_broadside(sweep, reading.lobe_period_hz)
    return [
        Recipe("minima between grating lobes", "count", count, marks, source),
        Recipe("period of the grating lobes", "lobe_period_hz", period, marks, source),
        _spacing("period of the grating lobes", sweep, period, marks, source),
    ], period


def _from_transient(transient: Measurement, source: str) -> tuple[list[Recipe], Estimate]:
    reading = read_echo_train(transient)
    marks = {"echoes_s": reading.echoes_s}
    period = _unless_broadside(transient, scaled(reading.delay_s, 1.0, -1))
    return [
        Recipe("echoes in the train", "count", _unless_broadside(transient, reading.count), marks, source),
        _spacing("delay between echoes", transient, period, marks, source),
    ], period


def _unless_broadside(trace: Measurement, estimate: Estimate) -> Estimate:
    """The estimate, or an unknown at broadside, where any minima are the element's and not the row's."""
    if trace.incidence_deg is None:
        return estimate
    possible = spacing_from_period(1.0, setting(trace, "incidence_deg"), bistatic_deg=setting(trace, "bistatic_deg"))
    return possible if possible.value is None else estimate


def _spacing(name: str, trace: Measurement, period: Estimate, marks: Marks, source: str) -> Recipe:
    bistatic = setting(trace, "bistatic_deg")
    if trace.incidence_deg is None:
        return Recipe(name, "projected_spacing_m", projected_spacing(period, bistatic_deg=bistatic), marks, source)
    spacing = spacing_from_period(period, setting(trace, "incidence_deg"), bistatic_deg=bistatic)
    return Recipe(name, "spacing_m", spacing, marks, source)


def _from_two_views(views: list[_View]) -> Iterator[Recipe]:
    """Eq. 36 for the readable pair that is nearest to a right angle."""

    def merit(pair: tuple[_View, _View]) -> tuple[bool, float]:
        readable = all(view.period_hz.value is not None for view in pair)
        return readable, abs(np.sin(np.radians(pair[1].azimuth_deg - pair[0].azimuth_deg)))

    if len(views) < 2:
        return
    first, second = max(combinations(views, 2), key=merit)
    if (second.azimuth_deg - first.azimuth_deg) % 360 > 180:
        first, second = second, first
    separation = second.azimuth_deg - first.azimuth_deg
    roots = spacing_from_two_views(first.period_hz, second.period_hz, separation)
    source = f"{first.source} and {second.source}"
    branches = {"opposite sides": roots.opposite_sides, "the same side": roots.same_side}
    one_spacing = roots.same_side.spacing_m.value is None or abs(separation % 180 - 90) < 1e-6
    if one_spacing:
        yield Recipe("two views (eq. 36)", "spacing_m", roots.opposite_sides.spacing_m, {}, source)
    for sides, branch in branches.items():
        name = f"two views (eq. 36), if on {sides} of the normal"
        if not one_spacing:
            yield Recipe(name, "spacing_m", branch.spacing_m, {}, source)
        if (normal := branch.normal_deg.value) is not None:
            azimuth = (first.azimuth_deg + normal) % 180
            low, high = (azimuth + bound - normal for bound in bounds(branch.normal_deg))
            yield Recipe(name, "orientation_deg", Estimate(azimuth, low, high), {}, source)


def _from_pattern(measurements: Sequence[Measurement]) -> Iterator[Recipe]:
    """Recipes from the pattern at the highest frequency, which has the most lobes."""
    patterns = []
    for measurement in measurements:
        if measurement.frequency_hz is not None and measurement.angle_deg is not None:
            for frequency in well_sampled(measurement.frequency_hz, MIN_SAMPLES)[-1:]:
                pattern = strongest(measurement.select(measurement.frequency_hz == frequency), *SETTINGS[1:])
                if len(np.unique(np.asarray(pattern.angle_deg))) >= MIN_SAMPLES:
                    patterns.append(pattern)
    if patterns:
        pattern = max(patterns, key=lambda pattern: (pattern.axis[0], np.abs(pattern.values).max()))
        reading = read_pattern(pattern)
        marks = {"lobes_deg": reading.lobes_deg, "minima_deg": reading.minima_deg}
        source = f"{pattern.name} at {engineering(pattern.axis[0], 'Hz', 4)}"
        yield Recipe("minima between the pattern's lobes", "count", reading.count, marks, source)
        yield Recipe("angles of the grating lobes", "spacing_m", reading.spacing_m, marks, source)


def _from_polarizations(measurements: Sequence[Measurement]) -> Iterator[Recipe]:
    if rotated := [measurement for measurement in measurements if measurement.polarization_deg is not None]:
        direction = polarization_from_rotation(rotated)
        yield Recipe("echo against polarization", "polarization_deg", direction, {}, _names(rotated))


def _from_reflections(measurements: Sequence[Measurement]) -> Iterator[Recipe]:
    if len(reflected_curves(measurements)) > 1:
        reading = read_resonance(measurements)
        name = "steadiest peak against angle, if the load does not move it"
        yield Recipe(name, "resonance_hz", reading.resonance_hz, {"peaks_hz": reading.peaks_hz}, _names(measurements))


def _names(measurements: Sequence[Measurement]) -> str:
    first, *others = dict.fromkeys(measurement.name for measurement in measurements)
    return f"{first} and {len(others)} more" if others else first
