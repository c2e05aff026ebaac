"""What was found with the elements, in words. A part that has no words here is described by its own names."""

from collections.abc import Iterator, Sequence

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer, ScenePart
from invscat.report.wording import interval_text, label_of, listed, probability_text, series_text, value_text

# The part's own label stands for {}.
_TITLES = {
    "distance": "antenna at a finite distance",
    "scatter": "elements not placed or made alike",
    "cable": "a cable behind each element",
    "feed": "equal cables to one junction",
    "feeder": "all elements {}",
    "unequal": "elements {}",
    "board": "on a board",
    "crossed": "two crossed dipoles at each site",
    "slanted": "slanted dipoles",
}
_PHRASES = {
    "ground_distance_m": "{} behind the elements",
    "reflector_distance_m": "{} behind the elements",
    "distance_m": "{} from the target's centre",
    "mast_x_m": "at {} along the normal",
    "mast_y_m": "{} across the wires from the centre",
    "place_scatter_m": "places scatter by {} rms",
    "size_scatter": "sizes by {} rms",
    "cable_delay_s": "delay {} one way",
    "cable_ohm": "line impedance {}",
    "cable_reflection": "reflection {} at the far end",
    "cable_loss_db": "loss {}",
    "junction_ohm": "{} across the junction",
    "feeder_ohm": "line impedance {}",
    "feeder_load_ohm": "{} at its feed",
    "taper_ratio": "neighbours' sizes in the ratio {}",
    "width_m": "{} wide",
    "board_width_m": "{} wide",
    "board_offset_m": "its middle {} along the row from the elements' centre",
    "board_depth_m": "{} behind the elements",
}
_MEASURES = {"hz": "frequency", "deg": "angle", "m": "length", "s": "time", "ohm": "impedance", "db": "level"}
_IN_PER_CENT = ("size_scatter",)


def is_of_own_model(result: Answer) -> bool:
    """Whether the estimates are those of a user's own model."""
    own = result.scene.get("custom")
    if own is None or result.elements is not None or result.verdict in ("none", "unexplained"):
        return False
    return own.estimates.items() <= result.estimates.items()


def scene_lines(result: Answer) -> list[str]:
    """One sentence for each part, with its probability and its estimates."""
    lines = []
    for name, part in result.scene.items():
        # A fault has a list of its own, with each element's probabilities.
        if name != "custom" and not (name == "fault" and result.fault_probabilities and not part.estimates):
            title = _TITLES.get(name, "{}").format(part.label)
            is_stated = name in result.options.stated_parts
            odds = "as stated" if is_stated else f"probability {probability_text(part.probability)}"
            facts = _ranges(list(part.estimates.values())) if name == "strays" else _facts(name, part)
            lines.append(f"{title[:1].upper()}{title[1:]} ({odds}){facts and f': {facts}'}.")
    return lines


def own_model_lines(result: Answer) -> Iterator[str]:
    """Sentences on how a user's own model fared, with its estimates if the main table shows another model's."""
    if own := result.scene.get("custom"):
        odds = probability_text(own.probability)
        yield f'Your model "{own.label}": probability {odds} against the built-in ones.'
        if own.estimates and not is_of_own_model(result):
            values = (f"{label_of(key).lower()} {_measured(key, one)}" for key, one in own.estimates.items())
            yield f"If it is right: {'; '.join(values)}."


def element_lines(result: Answer) -> Iterator[str]:
    """What the elements are, and which of them differ from the rest."""
    if result.elements == "equivalent dipole":
        yield "The elements may not be thin wires, so each is described as an equivalent dipole."
    yield from defect_lines(result)
    if result.half_lengths_m:
        yield f"Half-lengths, in order: {series_text('half_length_m', result.half_lengths_m)}."


def defect_lines(result: Answer) -> Iterator[str]:
    """Which elements are missing or faulty."""
    if result.missing:
        total = f" of {result.count.value + len(result.missing)}" if result.count.value else ""
        yield f"Empty: slot {slot_names(result, result.missing)}{total}."
    if result.faulty:
        yield f"Faulty: element{'s' * (len(result.faulty) > 1)} {slot_names(result, result.faulty)}{_states(result)}."
    if (result.missing or result.faulty) and any(one.angle_deg is not None for one in result.measurements):
        yield "Element 1 is at the end that an antenna comes nearer to as the angle falls from broadside."


def _states(result: Answer) -> str:
    odds = [result.fault_probabilities[slot - 1] for slot in result.faulty if result.fault_probabilities]
    return f" ({', '.join(max(own, key=own.__getitem__) for own in odds)})" if odds else ""


def _named(part: str, key: str) -> str:
    """A part's parameter in words. One that is only the part's name and a unit is named by its kind of quantity."""
    rest = key.removeprefix(f"{part}_")
    return _MEASURES.get(rest) or label_of(rest).lower()


def slot_numbers(result: Answer, count: int) -> list[int]:
    """The slot that each of `count` elements stands in, from 1."""
    return [slot for slot in range(1, count + len(result.missing) + 1) if slot not in result.missing][:count]


def grid_columns(result: Answer) -> int | None:
    """The number of slots in each row of a grid, which is numbered row by row; None if it is not a grid."""
    columns = result.estimates.get("columns")
    return int(columns.value) if columns and columns.value else None


def slot_names(result: Answer, slots: Sequence[int]) -> str:
    """The slots' numbers as text; in a grid, with row and column."""
    if columns := grid_columns(result):
        return listed([f"{n} (row {(n - 1) // columns + 1}, column {(n - 1) % columns + 1})" for n in slots])
    return listed(list(map(str, slots)))


def _facts(name: str, part: ScenePart) -> str:
    return "; ".join(
        _PHRASES[key].format(_measured(key, estimate))
        if key in _PHRASES
        else f"{_named(name, key)} {_measured(key, estimate)}"
        for key, estimate in part.estimates.items()
    )


def _measured(key: str, estimate: Estimate) -> str:
    sign = " dB" if key.endswith("_db") and estimate.value is not None else ""
    if key in _IN_PER_CENT and estimate.value is not None:
        low, high = (None if end is None else 100 * end for end in (estimate.low, estimate.high))
        estimate, sign = Estimate(100 * estimate.value, low, high), " %"
    interval = interval_text(key, estimate)
    return value_text(key, estimate) + sign + (f" ({interval}{sign})" if interval else "")


def _ranges(strays: Sequence[Estimate]) -> str:
    ranges = sorted((stray.value for stray in strays if stray.value is not None), key=abs)
    sides = {"nearer": [-r for r in ranges if r < 0], "farther": [r for r in ranges if r >= 0]}
    texts = [f"{series_text('range_m', list(map(Estimate, own)))} {side}" for side, own in sides.items() if own]
    return f"{', and '.join(texts)} than the target's centre" if texts else ""
