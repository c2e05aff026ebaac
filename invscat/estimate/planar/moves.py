"""Candidates near a fit: other counts, other elements, and solids of the same size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from invscat.estimate.fit import Fit
from invscat.estimate.planar import views
from invscat.estimate.planar.search import centred
from invscat.estimate.planar.targets import MOST_COUPLED, Dipoles, Grid, grid_of
from invscat.estimate.planar.views import SPACINGS, WIDTHS
from invscat.estimate.problem import Problem, Values
from invscat.estimate.target import Candidate


def with_counts(problem: Problem, grid: Grid, counts: Sequence[int | None]) -> Grid:
    """The same elements in another grid; dipoles are coupled wherever that is affordable."""
    resized = replace(grid, counts=(counts[0], counts[1]))
    if not isinstance(resized, Dipoles):
        return resized
    is_small = 1 < (resized.count or 0) <= MOST_COUPLED
    return replace(resized, coupled=is_small and not any(channel.is_wideband for channel in problem.channels))


def resized(fit: Fit, axis: int, count: int | None, length_m: float) -> Candidate:
    """The fit with another count along one axis; the length is the spacing, or a solid's width."""
    problem, grid = fit.objective.problem, grid_of(fit)
    counts = [count if index == axis else other for index, other in enumerate(grid.counts)]
    start = {**fit.point, (SPACINGS if count else WIDTHS)[axis]: length_m}
    return Candidate(with_counts(problem, grid, counts), fit.objective.response, start)


def neighbours(fit: Fit, axis: int) -> Iterator[Candidate]:
    """One element more or fewer at the same spacing or width, and the aliases at half and twice the spacing."""
    problem, grid = fit.objective.problem, grid_of(fit)
    count = grid.counts[axis]
    assert count is not None
    spacing = fit.point.get(SPACINGS[axis], 0.3 * problem.shortest_wavelength)
    same_width = {count - 1, count + 1, count * 2, count // 2} - {0}
    moves = [(other, spacing * count / other, False) for other in sorted(same_width) if count > 1]
    for other, length, shifts in [*moves, (count - 1, spacing, True), (count + 1, spacing, True)]:
        candidate = resized(fit, axis, other, length)
        counts = candidate.target.counts  # type: ignore[attr-defined]
        if other and None not in counts and views.allows(problem, counts):
            yield centred(problem, candidate, 0.6 * spacing * np.eye(3)[axis]) if shifts else candidate


def solids(fit: Fit) -> Iterator[Candidate]:
    """The fit made solid along each axis that is seen, and along both."""
    grid, wavelength = grid_of(fit), fit.objective.problem.shortest_wavelength
    widths = {WIDTHS[axis]: max(grid.width(axis, fit.point), 0.3 * wavelength) for axis in grid.seen}
    geometry = {name: value for name, value in fit.point.items() if "taper" not in name}
    for axes in dict.fromkeys([*((axis,) for axis in grid.seen), grid.seen]):
        columns, rows = (None if axis in axes else count for axis, count in enumerate(grid.counts))
        yield Candidate(replace(grid, counts=(columns, rows)), fit.objective.response, geometry | widths)


def transposed(fit: Fit) -> Candidate:
    """Rows and columns exchanged, with spacings that give the same pattern on one oblique cut."""
    problem, grid = fit.objective.problem, grid_of(fit)
    reach = np.abs(views.slopes(problem, problem.channels[0])).max(axis=1)
    start = dict(fit.point)
    for axis in (0, 1):
        if SPACINGS[axis] in fit.point:
            start[SPACINGS[1 - axis]] = fit.point[SPACINGS[axis]] * reach[axis] / reach[1 - axis]
    return Candidate(with_counts(problem, grid, grid.counts[::-1]), fit.objective.response, start)


def kinds_of_dipoles(problem: Problem, grid: Grid) -> Iterator[Grid]:
    """Dipoles along each axis, under each polarization that the data leave open."""
    is_stated = all(channel.measurement.polarization_deg is not None for channel in problem.channels)
    senses = [(True, 0.0)] if is_stated else [(False, 0.0), (True, 0.0), (True, 90.0)]
    for direction, (polarized, turn) in product((0, 1), senses):
        yield with_counts(problem, Dipoles(grid.counts, grid.seen, polarized, turn, direction), grid.counts)


def as_kind(fit: Fit, kind: Grid) -> Candidate:
    """The fit's geometry, with elements of another kind at their usual values."""
    problem = fit.objective.problem
    start = {name: value for name, value in fit.point.items() if name != "polarization_deg"}
    return Candidate(with_counts(problem, kind, grid_of(fit).counts), fit.objective.response, start)


def element_trials(problem: Problem, grid: Grid) -> Values | None:
    """Starts for those of the element's parameters that have more than one optimum."""
    if isinstance(grid, Dipoles):
        if not grid.coupled:
            return None
        resistance, detuning = (np.ravel(part) for part in np.meshgrid([0.05, 1.5], [-1.5, -0.6, 0, 0.6, 1.5]))
        return {"load_resistance_ratio": resistance, **{"detuning" + c.suffix: detuning for c in problem.channels}}
    return {"polarization_deg": np.arange(-75.0, 90, 30)} if grid.polarized else None
