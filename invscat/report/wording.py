"""Quantities as an engineer reads them. A key's suffix gives its unit, and an interval's width its digits."""

import math
from collections.abc import Iterable, Sequence

from invscat.estimate.interval import Estimate
from invscat.text.units import engineering, si_prefix

_UNITS = {"m": "m", "hz": "Hz", "s": "s", "deg": "°", "ohm": "Ω", "h": "H", "f": "F"}
_LABELS = {
    "half_length": "Half-length",
    "half_lengths": "Half-length",
    "positions": "Position",
    "cable": "Cable impedance",
    "feeder": "Feeder impedance",
    "junction": "Junction resistance",
    "driven": "Driven element's load",
    "natural_q": "Natural Q",
    "projected_spacing": "d·sin φ",
    "spacing_x": "Spacing in x",
    "spacing_y": "Spacing in y",
    "resistance": "Load resistance",
    "inductance": "Load inductance",
    "capacitance": "Load capacitance",
    "q": "Q",
    "theta": "θ",
    "phi": "φ",
}
_MOST_DIGITS = 9
_MOST_NAMES = 3


def unit_of(key: str) -> str:
    """The unit that a key such as spacing_m or range_m[2] names; empty for a pure number."""
    stem, _, suffix = key.partition("[")[0].rpartition("_")
    return _UNITS.get(suffix, "") if stem else ""


def label_of(key: str) -> str:
    """A key in words, without its unit."""
    name, _, index = key.partition("[")
    stem = name.rpartition("_")[0] if unit_of(key) else name
    return f"{_LABELS.get(stem, stem.replace('_', ' ').capitalize())} {index.rstrip(']')}".strip()


def display_unit(key: str, typical: float) -> tuple[float, str]:
    """The divisor and unit in which values about as large as `typical` read best."""
    unit = unit_of(key)
    if unit in ("", "°"):
        return 1.0, unit
    scale, prefix = si_prefix(typical)
    return scale, prefix + unit


def plain_text(key: str, value: float, digits: int = 4) -> str:
    """A number that has no interval."""
    unit = unit_of(key)
    return f"{float(f'{value:.{digits}g}'):g}{unit}" if unit in ("", "°") else engineering(value, unit, digits)


def value_text(key: str, estimate: Estimate) -> str:
    """The value, to the second digit of its interval's half-width; or the reason why there is none."""
    return _texts(key, estimate)[0]


def interval_text(key: str, estimate: Estimate) -> str:
    """The interval, to the same digits as the value; empty if it has no width."""
    return _texts(key, estimate)[1]


def value_and_interval_text(key: str, estimate: Estimate) -> str:
    """The value, with its interval in brackets if that has any width."""
    value, interval = _texts(key, estimate)
    return f"{value} ({interval})" if interval else value


def listed(texts: Sequence[str]) -> str:
    """The texts joined as in "1, 2 and 3"."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def names_text(names: Iterable[str]) -> str:
    """The first few distinct names, and how many more there are."""
    distinct = list(dict.fromkeys(names))
    more = len(distinct) - _MOST_NAMES
    return ", ".join(distinct[:_MOST_NAMES]) + f" and {more} more" * (more > 0)


def series_text(key: str, estimates: Sequence[Estimate]) -> str:
    """Values in one unit, to the first digit or two of their typical interval; without intervals, to three digits."""
    values = [estimate.value or 0.0 for estimate in estimates]
    largest = max(map(abs, values))
    scale, unit = display_unit(key, largest)
    widths = sorted((estimate.high or 0.0) - (estimate.low or 0.0) for estimate in estimates)
    step = widths[len(widths) // 2] / 4 or largest / 100 or scale
    decimals = min(max(-math.floor(math.log10(abs(step) / scale)), 0), _MOST_DIGITS)
    return f"{listed([f'{value / scale:.{decimals}f}' for value in values])} {unit}".rstrip()


def column_texts(key: str, estimates: Sequence[Estimate]) -> list[str]:
    """Values with their intervals, in one unit and to one decimal place, so that a column of them lines up."""
    largest = max(abs(estimate.value or 0.0) for estimate in estimates)
    widths = sorted(filter(None, ((estimate.high or 0.0) - (estimate.low or 0.0) for estimate in estimates)))
    half = widths[len(widths) // 2] / 2 if widths else 0.0
    scale, unit = display_unit(key, max(largest / 10, half))
    decimals = min(max(1 - math.floor(math.log10((half or largest / 100 or scale) / scale)), 0), _MOST_DIGITS)
    texts = []
    for estimate in estimates:
        value, low, high = (
            None if number is None else f"{number / scale:z.{decimals}f}"
            for number in (estimate.value, estimate.low, estimate.high)
        )
        interval = f" ({low} to {high}{unit and ' '}{unit})" if low != high else ""
        texts.append("–" if value is None else f"{value} {unit}".rstrip() + interval)
    return texts


def probability_text(probability: float) -> str:
    """A probability in per cent, which never claims certainty."""
    if not 0.001 <= probability <= 0.999:
        return "> 99.9 %" if probability > 0.5 else "< 0.1 %"
    return f"{100 * probability:.{0 if 0.1 <= probability <= 0.98 else 1}f} %"


def _texts(key: str, estimate: Estimate) -> tuple[str, str]:
    value, low, high = estimate.value, estimate.low, estimate.high
    if value is None:
        return estimate.reason or "not determined", ""
    if low is None or high is None or high - low <= 10.0**-_MOST_DIGITS * abs(value):
        return plain_text(key, value, 6), ""
    if not unit_of(key) and all(float(number).is_integer() for number in (value, low, high)):
        return f"{value:.0f}", f"{low:.0f} to {high:.0f}"
    if 0 < 5 * low < high and unit_of(key) != "°":
        return plain_text(key, value, 2), f"{plain_text(key, low, 2)} to {plain_text(key, high, 2)}"
    scale, unit = display_unit(key, max(abs(value), (high - low) / 2))
    decimals = 1 - math.floor(math.log10((high - low) / 2 / scale))
    shown = [f"{round(number / scale, decimals) + 0.0:.{max(decimals, 0)}f}" for number in (value, low, high)]
    suffix = unit if unit in ("", "°") else f" {unit}"
    return shown[0] + suffix, f"{shown[1]} to {shown[2]}{suffix}"
