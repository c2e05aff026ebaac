"""A unit against its design, in sentences and rows that the terminal, a notebook and the report all show."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from invscat.estimate.as_built.result import AsBuilt, BuiltElement, Costs
from invscat.estimate.interval import Estimate
from invscat.report.wording import listed, probability_text
from invscat.text.units import engineering

if TYPE_CHECKING:
    import pandas as pd

Cells = tuple[str, ...]

CAUSES = {
    "stray": "there is a new echo, as from something left in the room",
    "shared": "something that all elements share has changed, such as their length, spacing or load",
    "level": "the calibrated echo is at another level",
    "no_echo": "the data hold no echo",
    "unsure": "an element has changed, but the good unit's layout is too unsure to number it",
    "unknown": "no few elements account for the difference; it may be another target, or another set-up",
}
_FAILURES = {"absent": "missing", "open": "open", "shorted": "shorted"}
_COSTS = {
    "gain_dbi": "Gain, dBi",
    "realized_gain_dbi": "Gain with mismatch, dBi",
    "front_to_back_db": "Front to back, dB",
    "resistance_ohm": "Resistance, Ω",
    "reactance_ohm": "Reactance, Ω",
    "swr": "SWR",
}
_SHARED = {"length_percent": "electrical lengths", "scale_percent": "the whole scale", "resistance_ohm": "resistances"}
_SHARED |= {"reactance_ohm": "reactances", "level_db": "the echo's level"}
# For each key's suffix: the factor to the unit that is shown, and that unit.
_UNITS = {"m": (1000, " mm"), "deg": (1, "°"), "ohm": (1, " Ω"), "percent": (1, " %"), "db": (1, " dB")}
_WORTH_SHOWING = 0.05


def finding(unit: AsBuilt) -> str:
    """What has changed, as a clause."""
    likeliest = max(unit.probabilities, key=unit.probabilities.__getitem__)
    if unit.changed:
        fates = [_fate(element) for element in unit.elements if element.probability > 0.5]
        return "; ".join(fates) if any(" and " in fate for fate in fates) else listed(fates)
    if likeliest == "other":
        cause = next(iter(unit.other_causes))
        return "no element can be blamed: " + CAUSES.get(cause, f"the {cause} has moved or changed")
    if likeliest == "changed":
        suspects = sorted(unit.elements, key=lambda element: (-element.probability, -_largest_probability(element)))
        names = [element.name for element in suspects if element.probability > _WORTH_SHOWING][:4]
        return "an element has changed, but these data cannot tell which" + f": {' or '.join(names)}" * bool(names)
    return "nothing has changed" if unit.is_sensitive else "no change was found, but a small one would not show"


def verdict_line(unit: AsBuilt) -> str:
    """The status and the finding, as a sentence."""
    return f"{unit.status.capitalize()}: {finding(unit)}."


def change_text(element: BuiltElement) -> str:
    """The element's likeliest change, with its size."""
    if element.state in _FAILURES:
        return _FAILURES[element.state]
    likely = {key: one for key, one in element.departures.items() if key != "length_percent"}
    chosen = [key for key, one in likely.items() if one.probability > _largest_probability(element) / 2]
    # An element that is suspected only as the symmetric twin of another has no size of change to report.
    is_own = chosen and _largest_probability(element) > element.probability / 4
    return listed([_departure_text(element, key) for key in chosen]) if is_own else element.state


def element_rows(unit: AsBuilt) -> list[Cells]:
    """A header, and then for each element its length, its place along the boom, and any change."""
    rows: list[Cells] = [
        ("Element", "Changed", "Length, mm", "Shows", f"Along {unit.boom}, mm", "Shows", "Likeliest change")
    ]
    for element in unit.elements:
        cells = [element.name, probability_text(element.probability)]
        for key in ("length_m", f"{unit.boom}_m"):
            one = element.departures.get(key)
            cells += ["", ""] if one is None else [_spread_text(key, one.size), _limit_text(key, one.limit)]
        rows.append((*cells, change_text(element) if element.probability > _WORTH_SHOWING else ""))
    return rows


def remarks(unit: AsBuilt) -> Iterator[str]:
    """Sentences on the tolerance, the detection limits, shared errors and symmetric twins."""
    yield (
        f"The tolerance is {100 * unit.tolerance:g} % in length, {unit.tolerance:g} wavelengths in place, "
        f"{200 * unit.tolerance:g}° and {1000 * unit.tolerance:g} Ω. Sound elements scatter by about "
        f"{100 * unit.scatter:.1g} %. Sizes are departures from what was expected, with 95 % intervals, and “Shows” "
        "is the smallest change that these data would have shown."
    )
    if unseen := list(_unseen(unit)):
        yield f"In some elements, these data would not show a small {', or '.join(unseen)}."
    shared = {key: one for key, one in unit.shared.items() if key in _SHARED and (one.low or 0) * (one.high or 0) > 0}
    if shared:
        texts = [f"{_SHARED[key]} {_spread_text(key, one)}{_unit(key)[1]}" for key, one in shared.items()]
        yield f"Shared by all elements, and blamed on none: {listed(texts)}."
    for element in unit.elements:
        if element.twins and _largest_probability(element) + sum(map(element.states.get, _FAILURES)) > 0.25:  # type: ignore[arg-type]
            yield (
                f"The design is symmetric: in another pose, element {element.name} takes the place of "
                f"{' or '.join(map(str, element.twins))}, with the same echo. State which axis is up (--up), and if "
                "need be the orientation (--prior orientation_deg), to tell them apart."
            )
            break


def advice(unit: AsBuilt) -> list[str]:
    """Advice on what to measure to decide an undecided unit."""
    if unit.status != "undecided":
        return []
    if unit.other_causes.get("stray", 0) > 0.5:
        return ["Clear the room, or record its background afresh, and measure again."]
    if unit.is_sensitive:
        return ["Measure it again, with less noise or with a cross-polar channel, to decide it."]
    steps = (
        [f"add sweeps at {listed([f'{angle:g}°' for angle in unit.views_to_add_deg])}"] if unit.views_to_add_deg else []
    )
    if unit.noise_to_shed_db:
        steps.append(f"lower the noise by {np.ceil(unit.noise_to_shed_db):g} dB, or take as much more data")
    steps = steps or ["add views from other angles"]
    return [f"To show a change of the tolerance's size in every element, {'; and '.join(steps)}."]


def cost_rows(costs: Costs) -> list[Cells]:
    """A header, and then each quantity at the design frequency: designed, built, and what each repair would add."""
    at = costs.frequency_hz.index(costs.design_frequency_hz)
    repairs = [
        "Undoing shared errors adds" if one.tag is None else f"Repairing {one.tag} adds" for one in costs.repairs
    ]
    rows: list[Cells] = [(f"At {engineering(costs.design_frequency_hz, 'Hz', 4)}", "Designed", "Built", *repairs)]
    for key, label in _COSTS.items():
        built, gains = (
            _interval_text(costs.built[key][at]),
            (_interval_text(one.gains[key], "+") for one in costs.repairs),
        )
        rows.append((label, f"{costs.designed[key][at]:.{_decimals(costs.built[key][at])}f}", built, *gains))
    return rows


def design_rows(designs: Mapping[str, float]) -> list[Cells]:
    """The likely designs, and "none of them", with their probabilities."""
    shown = [(name, share) for rank, (name, share) in enumerate(designs.items()) if rank < 2 or share > 0.01]
    return [(name, probability_text(share)) for name, share in (*shown, ("none of them", 1 - sum(designs.values())))]


def as_dataframe(unit: AsBuilt | None) -> "pd.DataFrame":
    """A row for each element and quantity, in SI units, degrees and per cent; a failure has only a probability."""
    import pandas as pd

    rows = []
    for element in unit.elements if unit else ():
        known = {"tag": element.tag, "element_probability": element.probability}
        for key, one in element.departures.items():
            rows.append(
                {**known, "quantity": key, **one.size.to_dict(), "probability": one.probability, "limit": one.limit}
            )
        rows += [{**known, "quantity": state, "probability": element.states[state]} for state in _FAILURES]
    numbers = ["value", "low", "high", "probability", "limit", "element_probability"]
    return pd.DataFrame(rows, columns=["tag", "quantity", *numbers]).astype(dict.fromkeys(numbers, float))


def _fate(element: BuiltElement) -> str:
    return f"element {element.name} is {'probably ' * (element.probability < 0.9)}{change_text(element)}"


def _largest_probability(element: BuiltElement) -> float:
    return max((one.probability for one in element.departures.values()), default=0.0)


def _departure_text(element: BuiltElement, key: str) -> str:
    size = element.departures[key].size
    if key == "length_m":
        share, way = element.departures["length_percent"].size.value or 0, "long" if (size.value or 0) > 0 else "short"
        return f"{_spread_text(key, size, sign='').lstrip('-')} mm ({abs(share):.1f} %) too {way}"
    text = _spread_text(key, size) + _unit(key)[1]
    if key.endswith("_ohm"):
        return f"off by {text} of {key.removesuffix('_ohm')}"
    return f"turned {text} about {key[5]}" if key.startswith("turn") else f"moved {text} along {key[0]}"


def _unseen(unit: AsBuilt) -> Iterator[str]:
    keys = dict.fromkeys(
        key for element in unit.elements for key, one in element.departures.items() if one.limit is None
    )
    for words, axes in (
        ("move along", [key[0] for key in keys if key[0] in "xyz"]),
        ("turn about", [key[5] for key in keys if key.startswith("turn")]),
    ):
        if axes:
            yield f"{words} {' or '.join(sorted(axes))}"


def _unit(key: str) -> tuple[float, str]:
    return _UNITS[key.rpartition("_")[2]]


def _decimals(estimate: Estimate, factor: float = 1.0) -> int:
    """The number of decimals that shows the interval's half-width to one or two digits."""
    half = factor * ((estimate.high or 0) - (estimate.low or 0)) / 2
    return int(np.clip(np.ceil(-np.log10(half / 3 + 1e-9)), 0, 3))


def _spread_text(key: str, estimate: Estimate, sign: str = "+") -> str:
    """A value ± the longer side of its interval."""
    factor, value = _unit(key)[0], estimate.value or 0
    decimals, reach = _decimals(estimate, factor), max((estimate.high or 0) - value, value - (estimate.low or 0))
    return f"{factor * value:{sign}z.{decimals}f} ± {factor * reach:.{decimals}f}"


def _interval_text(estimate: Estimate, sign: str = "") -> str:
    value, low, high = (
        f"{one:{sign}z.{min(_decimals(estimate), 2)}f}" for one in (estimate.value, estimate.low, estimate.high)
    )
    return value if low == high else f"{value} ({low} to {high})"


def _limit_text(key: str, limit: float | None) -> str:
    return "none" if limit is None else f"{float(f'{_unit(key)[0] * limit:.2g}'):g}"
