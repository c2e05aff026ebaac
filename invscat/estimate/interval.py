"""A value with its uncertainty, or the reason why there is none."""

from dataclasses import dataclass

import numpy as np

from forward.constants import RealArray
from invscat.model.notes import Note

# Draws of a direction form two groups if a gap in them exceeds both this many degrees and this share of their span.
_LEAST_GAP_DEG, _LEAST_GAP_SHARE = 4.0, 0.4
# An interval over two thirds of all directions says nothing.
_WIDEST_SPAN_DEG = 120


@dataclass(frozen=True)
class Estimate:
    """A value and its 95 % interval; or, where the data cannot determine it, None and the reason.

    For a circular angle `low` may be negative or `high` over 180, so that low <= value <= high.
    """

    value: float | None
    low: float | None = None
    high: float | None = None
    reason: str | None = None

    def to_dict(self) -> dict[str, float | str | None]:
        """The form that results take in JSON."""
        if self.value is None:
            return {"value": None, "reason": self.reason}
        return {"value": self.value, "low": self.low, "high": self.high}


def unknown(reason: str | None) -> Estimate:
    """A quantity that the data cannot determine."""
    return Estimate(None, reason=reason)


def central_interval(draws: RealArray, value: float | None = None) -> Estimate:
    """The median of posterior draws, or a given `value`, and their central 95 %, widened if need be to hold it."""
    low, median, high = np.quantile(draws, (0.025, 0.5, 0.975)).tolist()
    value = median if value is None else float(value)
    return Estimate(value, min(low, value), max(high, value))


def direction_interval(draws_deg: RealArray, remedy: Note, own_deg: RealArray | None = None) -> Estimate:
    """The interval of a direction that repeats every 180°, or a null if the draws fall in separate groups.

    Its value is the median of `own_deg`, which are some of the draws; by default, all.
    """
    ordered = np.sort(draws_deg % 180)
    gaps = np.diff(ordered, append=ordered[0] + 180)
    unrolled = np.roll(ordered, -(gaps.argmax() + 1))
    unrolled = unrolled[0] + (unrolled - unrolled[0]) % 180
    inner = unrolled[int(0.025 * len(unrolled)) : len(unrolled) - int(0.025 * len(unrolled))]
    if len(inner) > 1 and (steps := np.diff(inner)).max() > max(_LEAST_GAP_DEG, _LEAST_GAP_SHARE * np.ptp(inner)):
        one, other = (np.median(group) % 180 for group in np.split(inner, [steps.argmax() + 1]))
        return unknown(Note("two_directions", one=one, other=other, remedy=remedy))
    if np.ptp(inner) > _WIDEST_SPAN_DEG:
        return unknown(Note("any_direction", remedy=remedy))
    value = float(np.median(unrolled if own_deg is None else unrolled[0] + (own_deg % 180 - unrolled[0]) % 180))
    return central_interval(unrolled - 180 * np.floor(value / 180), value % 180)
