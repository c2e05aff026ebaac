"""What the geometry of a measurement lets it see of a row."""

import numpy as np

from invscat.estimate.fit import Fit
from invscat.estimate.linear.targets import Row
from invscat.estimate.problem import Problem, batch
from invscat.measurement import BROADSIDE_SINE

_NARROWEST_BAND = 0.03
_NARROWEST_SECTOR_DEG = 2.0
# The whole echo's energy over one sample's noise.
_FAINT_ENERGY = 150


def blindness(problem: Problem) -> str | None:
    """Why these data cannot tell one element from many, and what to measure instead; None if they can."""
    angles = [channel.angle_deg for channel in problem.channels if channel not in problem.blind]
    sector = np.ptp(np.concatenate(angles)) if angles else 0.0
    known = all(channel.measurement.incidence_deg is not None for channel in problem.channels)
    if known and np.abs(np.sin(np.radians(np.concatenate(angles)))).max() < BROADSIDE_SINE:
        return (
            "at broadside every element's echo arrives at once, so there is no interference to count; "
            "measure again 30° to 60° from the array's normal"
        )
    if problem.fractional_bandwidth < _NARROWEST_BAND and sector < _NARROWEST_SECTOR_DEG:
        return (
            f"a band of {problem.fractional_bandwidth:.1%} is too narrow to separate the elements; "
            "sweep an octave or more, or measure a pattern against angle"
        )
    return None


def lobes_in_view(problem: Problem, fit: Fit) -> int:
    """How many grating lobes, other than the specular one, the fitted row shows within the data."""
    spans = _turns_in_view(problem, fit)
    return len({order for low, high in spans for order in range(max(1, int(np.ceil(low))), int(high) + 1)})


def is_dense(problem: Problem, fit: Fit) -> bool:
    """Whether the data stop well short of the row's first grating lobe, so that it echoes as a solid would."""
    return all(high < 0.7 for _, high in _turns_in_view(problem, fit))


def is_ambiguous(problem: Problem, fit: Fit) -> bool:
    """Whether very different rows may fit almost alike: the echo is faint, or spans under one period of the lobes."""
    samples = sum(len(channel.data) for channel in problem.channels)
    if samples * (1 / fit.misfit.mean_square - 1) < _FAINT_ENERGY:
        return True
    if fit.target.count == 1:
        return problem.fractional_bandwidth < 0.8 and all(channel.views == 1 for channel in problem.channels)
    spans = _turns_in_view(problem, fit)
    narrow = problem.fractional_bandwidth < 0.8 and all(high - low < 1 for low, high in spans)
    return narrow or not lobes_in_view(problem, fit)


def _turns_in_view(problem: Problem, fit: Fit) -> list[tuple[float, float]]:
    """The least and greatest phase step between elements in each channel, in turns."""
    row, spans = fit.target, []
    if isinstance(row, Row) and row.count not in (None, 1):
        for channel in problem.channels:
            inside = (channel.frequency_hz >= channel.band_hz[0]) & (channel.frequency_hz <= channel.band_hz[1])
            turns = np.abs(row.phase_steps(problem, channel, batch(fit.point))[0, inside]) / (2 * np.pi)
            spans.append((float(turns.min()), float(turns.max())))
    return spans
