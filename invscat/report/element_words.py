"""Single elements in words and rows: their places and strengths, their faults, and what their feeds send back."""

from collections.abc import Iterator, Sequence

import numpy as np

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer
from invscat.report.scene_words import slot_names
from invscat.report.wording import column_texts, probability_text

NOTABLE_FAULT = 0.01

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
    """Whether the estimates say more than one fixed number would."""
    numbers = [number for one in estimates for number in (one.value, one.low, one.high) if number is not None]
    return bool(numbers) and max(numbers) - min(numbers) > 1e-12


def map_rows(result: Answer) -> list[Cells]:
    """A header, and each element's place and strength with their intervals. Columns that never vary are left out."""
    along = "x" if result.geometry == "planar" else "Along the row"
    titles = {"along_m": along, "across_m": "y", "depth_m": "Toward the antennas", "strength": "Strength"}
    kept = [key for key in titles if varies([getattr(one, key) for one in result.element_map])]
    columns = [column_texts(key, [getattr(one, key) for one in result.element_map]) for key in kept]
    rows = list(zip((str(one.slot) for one in result.element_map), *columns, strict=True))
    return [("Element", *(titles[key] for key in kept)), *rows] if kept else []


def is_irregular(result: Answer) -> bool:
    """Whether the map holds more than the spacing says."""
    return any(varies([getattr(one, key) for one in result.element_map]) for key in ("depth_m", "strength"))


def wiring_lines(result: Answer) -> Iterator[str]:
    """Which element is driven, that none has a fault, and how the echo divides between its two modes."""
    if result.driven is not None:
        yield f"Element {slot_names(result, [result.driven])} is driven."
    if result.fault_probabilities and not fault_odds(result):
        yield f"No element has a fault with a probability above {100 * NOTABLE_FAULT:g} %."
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
            yield f"{subject} is {abs(level):.1f} dB {side} the structural echo, which matched feeds would leave."
