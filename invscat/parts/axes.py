"""The axes of a row or grid: their names, which of them the data see, and the counts allowed along each."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward.constants import RealArray
from invscat.errors import InputError
from invscat.measurement import BROADSIDE_SINE
from invscat.model.channels import Channel
from invscat.model.notes import Note
from invscat.model.problem import Problem
from invscat.parts.view import WIDEST_SPACING_WAVELENGTHS, looks

MOST_ALONG_AN_AXIS = 128

# Data narrower than this in both fractional bandwidth and angle hardly change the phase from element to element.
_NARROWEST_BAND = 0.03
_NARROWEST_SECTOR_DEG = 2.0
# The sine along a grid's axis must change by this much over the data for that axis to be seen.
_LEAST_SPAN = 0.02


@dataclass(frozen=True)
class Axis:
    """The names of an axis, its count, its spacing and a solid's width; and the spacings to consider."""

    letter: str
    count: str
    spacing: str
    width: str
    spacing_wavelengths: tuple[float, float]


def axes_of(dimensions: int) -> tuple[Axis, ...]:
    """A row's one axis, or a grid's two."""
    return _ROW if dimensions == 1 else _GRID


_ROW = (Axis("y", "elements", "spacing_m", "width_m", (0.05, WIDEST_SPACING_WAVELENGTHS)),)
_GRID = tuple(Axis(a, n, f"spacing_{a}_m", f"width_{a}_m", (0.15, 10)) for a, n in (("x", "columns"), ("y", "rows")))


def dimensions(problem: Problem) -> int:
    """The number of the layout's axes: 2 for data in θ and φ, which are fitted as a grid, and otherwise 1."""
    return 1 + problem.is_grid


def stated_slopes(problem: Problem, channel: Channel) -> RealArray:
    """`Arrangement.slopes` (xyz, point) in rad/m, for the orientation that the user stated."""
    priors = problem.options.priors
    values = {name: priors[name].value([0.0]) for name in ("incidence_error_deg", "orientation_deg") if name in priors}
    toward = looks(problem, channel, values)
    return (toward[0] + toward[-1])[:, 0] * channel.wavenumber


@lru_cache(maxsize=8)
def seen_axes(problem: Problem) -> tuple[int, ...]:
    """The axes along which the phase from element to element changes over the data."""
    if dimensions(problem) == 1:
        return () if why_unresolved(problem) else (0,)
    spans = np.max([np.ptp(np.abs(stated_slopes(problem, c)[1:]), axis=1) for c in problem.channels], axis=0)
    return tuple(axis for axis in (0, 1) if spans[axis] * problem.shortest_wavelength / (4 * np.pi) > _LEAST_SPAN)


def why_unresolved(problem: Problem) -> Note | None:
    """Why these data cannot tell one element from many; None if they can, or if the user stated one."""
    if dimensions(problem) == 2:
        return None if seen_axes(problem) else Note("direction_hardly_changes")
    if list(problem.options.counts) == [1]:
        return None
    angles = [channel.angle_deg for channel in problem.channels if channel not in problem.without_angle]
    sector = np.ptp(np.concatenate(angles)) if angles else 0.0
    if problem.has_incidence and np.abs(np.sin(np.radians(np.concatenate(angles)))).max() < BROADSIDE_SINE:
        return Note("broadside")
    if problem.fractional_bandwidth < _NARROWEST_BAND and sector < _NARROWEST_SECTOR_DEG:
        return Note("band_too_narrow", band=problem.fractional_bandwidth)
    return None


def is_one_oblique_cut(problem: Problem) -> bool:
    """Whether all the data lie in one plane that holds neither axis, where rows and columns can change places."""
    if len(seen_axes(problem)) < 2:
        return False
    spread = np.linalg.svd(
        np.abs(np.hstack([stated_slopes(problem, c)[1:] for c in problem.channels])), compute_uv=False
    )
    return bool(spread[1] < 1e-3 * spread[0])


@lru_cache(maxsize=16)
def counts_along(problem: Problem, axis: int) -> tuple[int, ...]:
    """The numbers of elements to consider along one axis; 1 stands in along an axis that is not seen."""
    if axis not in seen_axes(problem):
        return (1,)
    if dimensions(problem) == 1:
        return tuple(problem.options.counts)
    counts = _stated_counts(problem, axis)
    if problem.options.count is not None:
        totals, others = problem.options.counts, _stated_counts(problem, 1 - axis)
        counts = [count for count in counts if any(count * other in totals for other in others)]
    if not counts:
        name = _GRID[axis].count
        raise InputError(f"no whole number of {name} agrees with what was stated; the count is rows × columns")
    return tuple(counts)


def allows(problem: Problem, counts: tuple[int | None, ...], missing: int = 0) -> bool:
    """Whether that many slots along each axis, with some empty, agree with what the user stated."""
    known = [count for count in counts if count is not None]
    total = int(np.prod(known)) - missing
    if len(counts) == 1:
        return not known or total in counts_along(problem, 0)
    has_a_total = problem.options.count is not None and len(seen_axes(problem)) == len(known) == 2
    if has_a_total and total not in problem.options.counts:
        return False
    return all(count is None or count in counts_along(problem, axis) for axis, count in enumerate(counts))


def _stated_counts(problem: Problem, axis: int) -> list[int]:
    if (stated := problem.options.priors.get(_GRID[axis].count)) is None:
        return list(range(1, MOST_ALONG_AN_AXIS + 1))
    low, high = stated.value([-4.0, 4.0])
    if high > 4 * MOST_ALONG_AN_AXIS:
        raise InputError(f"at most {4 * MOST_ALONG_AN_AXIS} {_GRID[axis].count} can be searched, not {high:.0f}")
    return list(range(max(int(np.ceil(low - 0.05)), 1), int(high + 0.05) + 1))
