"""From which directions the data look at the grid, and which of its axes they can therefore see."""

from functools import lru_cache

import numpy as np

from forward.constants import SPEED_OF_LIGHT, RealArray
from invscat.errors import InputError
from invscat.estimate.channels import Channel
from invscat.estimate.patterns import by_frequency
from invscat.estimate.problem import Problem, Values

AXES = "xy"
COUNTS = ("columns", "rows")
SPACINGS = ("spacing_x_m", "spacing_y_m")
WIDTHS = ("width_x_m", "width_y_m")
MOST_ALONG_AN_AXIS = 128

_MOST_SEPARATE_FREQUENCIES = 8
_LEAST_SPAN = 0.02


def planar_problem(problem: Problem) -> Problem:
    """The problem checked, and with a gain for each of a few frequencies."""
    if problem.options.load is not None:
        raise InputError("a planar fit takes no load, since it leaves the element's response free; drop --load")
    channels: list[Channel] = []
    for channel in problem.channels:
        data = channel.measurement
        if data.kind == "transient":
            raise InputError(f"{data.name}: a planar array is fitted to patterns or sweeps, not to a transient")
        if data.theta_deg is None:
            raise InputError(
                f"{data.name}: a planar array needs the columns theta_deg (from the normal) and phi_deg (about it); "
                "for one cut, give phi_deg 0 along a row or 90 along a column"
            )
        if data.bistatic_deg is not None and data.bistatic_deg.any():
            raise InputError(f"{data.name}: the planar model is monostatic; remove the bistatic angle if it is small")
        frequencies = len(channel.grid.frequency_hz)
        parts = by_frequency(channel) if frequencies <= _MOST_SEPARATE_FREQUENCIES else []
        channels += parts if len(parts) == frequencies else [channel]
    return Problem(channels, problem.options)


def angles(channel: Channel, values: Values) -> tuple[RealArray, RealArray]:
    """θ and φ in radians and in the grid's own frame, as (batch or 1, point)."""
    theta, phi = (np.atleast_2d(np.asarray(channel.coordinate(name))) for name in ("theta_deg", "phi_deg"))
    if np.any(values.get("incidence_error_deg", 0)):
        theta = theta + values["incidence_error_deg"][:, None]
    if np.any(values.get("orientation_deg", 0)):
        phi = phi - values["orientation_deg"][:, None]
    return np.radians(theta), np.radians(phi)


def cosines(channel: Channel, values: Values) -> RealArray:
    """The radar's direction cosines along x, y and z, as (axis, batch or 1, point)."""
    if not any(np.any(values.get(name, 0)) for name in ("incidence_error_deg", "orientation_deg")):
        return _nominal_cosines(channel)
    return _cosines(*angles(channel, values))


def two_way(channel: Channel) -> RealArray:
    """Round-trip phase in radians a metre, at each point."""
    return 4 * np.pi * channel.frequency_hz / SPEED_OF_LIGHT


def stated_cosines(problem: Problem, channel: Channel) -> RealArray:
    """The direction cosines (axis, point) with the grid turned as the user expects."""
    priors = problem.options.priors
    values = {name: priors[name].value([0.0]) for name in ("incidence_error_deg", "orientation_deg") if name in priors}
    return cosines(channel, values)[:, 0]


def slopes(problem: Problem, channel: Channel) -> RealArray:
    """The phase (axis, point) that a metre's shift along each axis adds to an echo."""
    return stated_cosines(problem, channel) * two_way(channel)


@lru_cache(maxsize=8)
def seen_axes(problem: Problem) -> tuple[int, ...]:
    """The axes along which the phase from element to element changes over the data."""
    spans = np.max([np.ptp(np.abs(slopes(problem, channel)), axis=1) for channel in problem.channels], axis=0)
    return tuple(axis for axis in (0, 1) if spans[axis] * problem.shortest_wavelength / (4 * np.pi) > _LEAST_SPAN)


def is_one_oblique_cut(problem: Problem) -> bool:
    """Whether all the data lie in one plane that holds neither axis, where rows and columns can change places."""
    directions = np.hstack([stated_cosines(problem, channel)[:2] for channel in problem.channels])
    spread = np.linalg.svd(np.abs(directions), compute_uv=False)
    return len(seen_axes(problem)) == 2 and bool(spread[1] < 1e-3 * spread[0])


@lru_cache(maxsize=16)
def axis_counts(problem: Problem, axis: int) -> tuple[int, ...]:
    """The numbers of elements to consider along one axis; 1 stands in along an axis that is not seen."""
    if axis not in seen_axes(problem):
        return (1,)
    counts = _stated_counts(problem, axis)
    if problem.options.count is not None:
        totals, others = problem.options.counts, _stated_counts(problem, 1 - axis)
        counts = [count for count in counts if any(count * other in totals for other in others)]
    if not counts:
        raise InputError(f"no whole number of {COUNTS[axis]} agrees with what was stated; the count is rows × columns")
    return tuple(counts)


def allows(problem: Problem, counts: tuple[int, int]) -> bool:
    """Whether that many columns and rows agree with what the user stated."""
    is_bounded = problem.options.count is not None and len(seen_axes(problem)) == 2
    if is_bounded and counts[0] * counts[1] not in problem.options.counts:
        return False
    return all(count in axis_counts(problem, axis) for axis, count in enumerate(counts))


def _stated_counts(problem: Problem, axis: int) -> list[int]:
    if (stated := problem.options.priors.get(COUNTS[axis])) is None:
        return list(range(1, MOST_ALONG_AN_AXIS + 1))
    low, high = stated.value([-4.0, 4.0])
    if high > 4 * MOST_ALONG_AN_AXIS:
        raise InputError(f"at most {4 * MOST_ALONG_AN_AXIS} {COUNTS[axis]} can be searched, not {high:.0f}")
    return list(range(max(int(np.ceil(low - 0.05)), 1), int(high + 0.05) + 1))


@lru_cache(maxsize=32)
def _nominal_cosines(channel: Channel) -> RealArray:
    return _cosines(*angles(channel, {}))


def _cosines(theta: RealArray, phi: RealArray) -> RealArray:
    sine = np.sin(theta)
    return np.array(np.broadcast_arrays(sine * np.cos(phi), sine * np.sin(phi), np.cos(theta)))
