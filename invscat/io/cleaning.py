"""Dropping incomplete rows, averaging repeated ones, and putting sweeps in order."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import IndexArray, RealArray
from invscat.errors import InputError
from invscat.io.labels import VIEWS
from invscat.io.text import shown
from invscat.io.trace import SourceTrace, group_rows

_DISAGREEMENT = 0.25
"""Variance between repeats, as a share of the trace's own, above which they may not be repeats at all."""


def complete_rows(trace: SourceTrace) -> SourceTrace:
    """Without the rows that lack a number."""
    if not trace.complete.all():
        count, place = int((~trace.complete).sum()), trace.place(int(trace.complete.argmin()))
        if count == len(trace.values):
            empty = [role for role, values in trace.coordinates.items() if not np.isfinite(values).any()]
            what = (
                f"its {empty[0].replace('_', ' ')}" if empty else f"a number in {' or '.join(map(shown, trace.labels))}"
            )
            raise InputError(f"every row from {place} on lacks {what}; export the trace again")
        warning = f"skipped {count} row(s) with an empty or non-finite cell, the first at {place}"
        trace = replace(trace.select(trace.complete), warnings=(*trace.warnings, warning))
    if (negative := trace.coordinates.get("frequency", np.zeros(1)) < 0).any():
        raise InputError(
            f"{trace.place(int(negative.argmax()))}: the frequency is negative; check --columns and the row"
        )
    return trace


def in_order(trace: SourceTrace) -> SourceTrace:
    """With each sweep ascending and each sample once. Rows that already are so keep their order."""
    axis = trace.coordinates["time" if "time" in trace.coordinates else "frequency"]
    if (np.diff(axis) > 0).all():
        return trace
    if "time" in trace.coordinates and (even := _unrounded(axis)) is not None:
        warning = "the times are printed with too few digits to tell rows apart, so they are taken as evenly spaced"
        return replace(trace, coordinates=trace.coordinates | {"time": even}, warnings=(*trace.warnings, warning))
    angles = [trace.coordinates[role] for role in VIEWS if role in trace.coordinates]
    order, starts = group_rows([*angles, axis])
    if "time" in trace.coordinates and (row := _step_back(axis, angles, np.diff(starts, append=len(order)))):
        warning = (
            f"the time steps back at {trace.place(row)}, so sorting interleaves the rows; "
            "if they are separate records, give each its own file"
        )
        trace = replace(trace, warnings=(*trace.warnings, warning))
    if len(starts) < len(order):
        return _averaged(trace.select(order), starts)
    within_sweep = np.all([np.diff(angle[order]) == 0 for angle in angles], axis=0)
    backwards = np.diff(order) < 0
    if (backwards & within_sweep).any() or backwards.all():
        return trace.select(order).noting("rows sorted into ascending order")
    return trace


def _step_back(time_s: RealArray, angles: list[RealArray], repeats: IndexArray) -> int | None:
    """The first row at which a view's time goes back, unless it always does or whole records are repeated."""
    if repeats.min() == repeats.max() > 1:
        return None
    order, starts = group_rows(angles or [np.zeros(len(time_s))])
    steps = np.diff(time_s[order])
    steps[starts[1:] - 1] = 0
    if not (steps < 0).any() or not (steps > 0).any():
        return None
    return int(order[(steps < 0).argmax() + 1])


def _unrounded(time_s: RealArray) -> RealArray | None:
    """The even grid that rounds to these times, if rounding and not repetition is why some are equal."""
    steps = np.diff(time_s)
    if steps.min() < 0 or (steps == 0).sum() < 3:
        return None
    if not np.ptp(np.diff(np.flatnonzero(steps), prepend=-1, append=len(steps))):
        return None
    offsets = np.arange(len(time_s)) - len(steps) / 2
    even = time_s.mean() + offsets * (offsets @ time_s) / (offsets @ offsets)
    return even if np.abs(even - time_s).max() < 0.6 * steps.max() else None


def _averaged(trace: SourceTrace, starts: IndexArray) -> SourceTrace:
    counts = np.diff(starts, append=len(trace.values))
    if len(starts) == 1 and (trace.values != trace.values[0]).any():
        raise InputError(
            "every row has the same frequency or time and the same angles; name the column that varies with --columns, "
            "as in 2=azimuth_deg"
        )
    kept = trace.select(starts).noting(
        f"averaged repeated rows: {len(trace.values)} rows give {len(starts)} samples, up to {counts.max()} each"
    )
    if (trace.values == np.repeat(kept.values, counts)).all():
        return kept
    weights = trace.coordinates.get("noise", np.ones(len(trace.values))) ** -2.0
    totals = np.add.reduceat(weights, starts)
    is_amplitude = "frequency" in trace.coordinates and not np.iscomplexobj(trace.values)
    mean = np.add.reduceat(weights * trace.values ** (2 if is_amplitude else 1), starts) / totals
    kept.values = np.sqrt(mean) if is_amplitude else mean  # Powers add where there is no phase.
    if np.ptp(totals) > 0 or "noise" in trace.coordinates:
        kept.coordinates["noise"] = totals**-0.5
    if _disagree(trace.values, np.repeat(kept.values, counts), len(starts)):
        row = int(starts[(counts > 1).argmax()])
        kept.warnings += (
            f"rows that were averaged as repeats, such as {trace.place(row)} and {trace.place(row + 1)}, differ "
            f"widely at the same {'time' if 'time' in trace.coordinates else 'frequency'}; unless that is noise, "
            "they are different measurements: give each its angle or its own file",
        )
    return kept


def _disagree(values: NDArray[Any], means: NDArray[Any], samples: int) -> bool:
    between_repeats = (np.abs(values - means) ** 2).sum() / (len(values) - samples)
    return bool(between_repeats > _DISAGREEMENT * values.var())
