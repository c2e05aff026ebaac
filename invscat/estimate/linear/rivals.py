"""Lists of rival fits: their order, which of them are the same, and which are still in the running."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from invscat.angles import wrapped
from invscat.estimate.fit import Fit, by_evidence, mean_square
from invscat.estimate.linear.elements import ELEMENT_PARAMETERS
from invscat.estimate.linear.moves import row_of
from invscat.estimate.problem import Point

WORTH_REFINING = 14
"""How far behind the best, in log evidence, an explanation may be and still get more work."""


def uniform(fits: Iterable[Fit]) -> Iterator[Fit]:
    """The fits of full, even rows."""
    return (fit for fit in fits if row_of(fit).layout.is_uniform)


def keep(fits: list[Fit], fit: Fit) -> None:
    """Add a screened fit, keeping the list in order and one fit to a geometry."""
    rivals = [other for other in fits if same_geometry(fit, other)]
    fits[:] = [other for other in fits if other not in rivals]
    fits.append(min([fit, *rivals], key=mean_square))
    fits.sort(key=mean_square)


def contenders(fits: Sequence[Fit], most: int = 12) -> list[Fit]:
    """The screened fits that noise, or a better element, could yet put ahead of the first."""
    best = fits[0]
    samples = sum(len(channel.data) * channel.parts for channel in best.objective.channels)
    structure = min(best.misfit.least**2, mean_square(best))
    limit = mean_square(best) * (1 + 4 * WORTH_REFINING / samples) + 2 * structure + 0.05**2
    return [fit for fit in fits if mean_square(fit) < limit][:most]


def is_close(fit: Fit, groups: list[list[Fit]]) -> bool:
    """Whether the fit's residual is within what another load could mend."""
    least = min(mean_square(other) for group in groups for other in group)
    return least < 0.1**2 and mean_square(fit) < least + 0.03**2


def same_geometry(one: Fit, other: Fit) -> bool:
    """Whether the rows agree to within what a fit would close."""
    layout, a, b = row_of(one).layout, one.point, other.point
    if layout != row_of(other).layout:
        return False
    problem = one.objective.problem
    lengths = [name for name in a if name.startswith("projected")] or [name for name in a if name == "spacing_m"]
    tolerance = problem.shortest_wavelength / (5 * layout.slots)
    return all(abs(a[name] - b[name]) < tolerance for name in lengths) and all(
        _turn_between(a, b, name) < 4 for name in ("orientation_deg", "polarization_deg") if name in a
    )


def _turn_between(a: Point, b: Point, name: str) -> float:
    return abs(wrapped(a[name] - b[name], 180))


def same_mode(weighed: Fit, other: Fit) -> bool:
    """Whether `other` lies within the peak of the posterior that `weighed` stands for."""
    if weighed.label != other.label or not same_geometry(weighed, other):
        return False
    assert weighed.covariance is not None
    element = np.isin(weighed.objective.names, ELEMENT_PARAMETERS)
    offset = (weighed.objective.locate(other.point) - weighed.z)[element]
    covariance = weighed.covariance[np.ix_(element, element)] + 0.03**2 * np.eye(len(offset))
    return bool(offset @ np.linalg.solve(covariance, offset) < 16)


def same_start(one: Fit, other: Fit) -> bool:
    """Whether two screened fits of wires lie so near that refining the second would repeat the first."""
    return one.label == other.label and abs(np.log(one.point["half_length_m"] / other.point["half_length_m"])) < 0.04


def distinct(fits: Iterable[Fit]) -> list[Fit]:
    """Best first, with each peak of the posterior counted once."""
    kept: list[Fit] = []
    for fit in by_evidence(fits):
        if not any(same_mode(better, fit) or same_mode(fit, better) for better in kept):
            kept.append(fit)
    return kept
