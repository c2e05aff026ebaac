"""Single elements in words and rows: their places and strengths, their faults, and what their feeds send back."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer
from invscat.report.scene_words import defect_lines, slot_names
from invscat.report.wording import column_texts, probability_text

NOTABLE_FAULT = 0.01

_NOTABLE_STRENGTH = 0.05
# The detection limit is linearised, which does not hold beyond this relative change of length.
_LINEAR_WITHIN = 0.1
_TITLES = {
    "along_m": "Along the row",
    "across_m": "y",
    "depth_m": "Toward the antennas",
    "half_length_m": "Half-length",
    "strength": "Strength",
}

Cells = tuple[str, ...]


def fault_odds(result: Answer) -> dict[int, float]:
    """By slot, the probability of any fault, where that is notable."""
    totals = {slot: min(sum(states.values()), 1.0) for slot, states in enumerate(result.fault_probabilities, 1)}
    return {slot: total for slot, total in totals.items() if total > NOTABLE_FAULT}


def fault_rows(result: Answer) -> list[Cells]:
    """The slot, the probability of any fault, and that of each kind; likeliest first."""
    rows: list[Cells] = []
    for slot, total in sorted(fault_odds(result).items(), key=lambda pair: -pair[1]):
        states = sorted(result.fault_probabilities[slot - 1].items(), key=lambda pair: -pair[1])
        kinds = ", ".join(f"{state} {probability_text(share)}" for state, share in states if share >= 0.001)
        rows.append((slot_names(result, [slot]), probability_text(total), kinds))
    return rows


def varies(estimates: Sequence[Estimate]) -> bool:
    """Whether the estimates differ, or have intervals."""
    numbers = [number for one in estimates for number in (one.value, one.low, one.high) if number is not None]
    return bool(numbers) and max(numbers) - min(numbers) > 1e-12


def map_rows(result: Answer, columns: Collection[str] = tuple(_TITLES)) -> list[Cells]:
    """A header, and each element's place, length and strength with intervals. Columns that never vary are left out."""
    mapped, titles = result.element_map, _TITLES | ({"along_m": "x"} if result.geometry == "planar" else {})
    if any(group.layout in ("circle", "free") for group in result.groups):
        titles |= {"along_m": "Across", "depth_m": "In depth"}
    lengths = result.half_lengths_m if len(result.half_lengths_m) == len(mapped) else ()
    every = {key: lengths if key == "half_length_m" else [getattr(one, key) for one in mapped] for key in columns}
    kept = {titles[key]: column_texts(key, column) for key, column in every.items() if varies(column)}
    rows = zip((str(one.slot) for one in mapped), *kept.values(), strict=True)
    return [("Element", *kept), *rows] if kept else []


def summary_rows(result: Answer) -> list[Cells]:
    """The rows of `map_rows` for a short summary; empty unless the places are uneven or a strength stands out."""
    if result.half_lengths_m and "scatter" not in result.scene:
        # Their strengths follow from their lengths, which have a line of their own.
        return map_rows(result, ["along_m", "depth_m"])
    is_uneven = "scatter" in result.scene or any(group.layout == "uneven row" for group in result.groups)
    is_uneven |= varies([one.depth_m for one in result.element_map])
    stands_out = any(_stands_out(one.strength) for one in result.element_map)
    return map_rows(result, [key for key in _TITLES if key != "half_length_m"]) if is_uneven or stands_out else []


def _stands_out(strength: Estimate) -> bool:
    """Whether its whole interval lies clear of 1."""
    low, high = (1.0 if end is None else end for end in (strength.low, strength.high))
    return low > 1 + _NOTABLE_STRENGTH or high < 1 - _NOTABLE_STRENGTH


def _no_fault_found(limit: float | None) -> str:
    """The sentence that no fault was found, with the size of fault that the data rule out."""
    if limit is None:
        return "No fault was found, but an element that is a few per cent too long or too short may not show."
    if limit > _LINEAR_WITHIN:
        return f"No fault was found, but these data are too weak to rule out even {100 * _LINEAR_WITHIN:g} % in length."
    return (
        f"No fault was found. The data rule out any element being more than {100 * limit:.1f} % too long or too short, "
        "but not a smaller error."
    )


def fault_lines(result: Answer) -> Iterator[str]:
    """Which elements are missing or faulty, or that none is."""
    yield from defect_lines(result)
    if result.fault_probabilities and not result.faulty:
        yield _no_fault_found(result.fault_limit)


def wiring_lines(result: Answer) -> Iterator[str]:
    """Which element is driven, that none has a fault, and how the echo divides between its two modes."""
    if result.driven is not None:
        yield f"Element {slot_names(result, [result.driven])} is driven."
    if result.fault_probabilities and not result.faulty:
        yield _no_fault_found(result.fault_limit)
    for curve in [curve for curve in result.curves if curve.structural is not None][:1]:
        assert curve.structural is not None
        kind = curve.measurement.kind
        size = np.std if kind == "transient" else np.linalg.norm
        other, structural = (
            size(curve.best if kind == "amplitude" else curve.best - curve.structural),
            size(curve.structural),
        )
        if other and structural:
            level = 20 * np.log10(other / structural)
            subject = (
                "The whole echo" if kind == "amplitude" else "The antenna-mode echo, which returns from the feeds,"
            )
            side = "above" if level > 0 else "below"
            yield f"{subject} is {abs(level):.1f} dB {side} the structural echo (what matched feeds would leave)."
