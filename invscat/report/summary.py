"""What a result says, in sentences and rows that the terminal, a notebook and the report all show."""

from collections.abc import Mapping
from itertools import accumulate, combinations_with_replacement

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer, Count, Explanation
from invscat.report import as_built
from invscat.report.element_words import wiring_lines
from invscat.report.layout_words import element_noun, layout_lines
from invscat.report.scene_words import element_lines, is_of_own_model, own_model_lines
from invscat.report.wording import (
    interval_text,
    label_of,
    plain_text,
    probability_text,
    value_and_interval_text,
    value_text,
)
from invscat.text.units import engineering

Cells = tuple[str, ...]

# Most data cannot determine these, so a summary names them only when they have a value.
_MINOR = ("projected_spacing_m", "orientation_deg", "radius_m", "resistance_ohm", "inductance_h", "capacitance_f")
# Every result has these keys, though they mean nothing for some geometries.
_FOREIGN = {"planar": ("spacing_m",), "ring": ("spacing_m", "resonance_hz", "half_length_m", "polarization_deg")}
_OF_A_WIRE = ("resonance_hz", "half_length_m", "radius_m")
_NOTABLE_PROBABILITY = 0.02
_LIKELY, _SURE, _PLAUSIBLE_SHARE = 0.5, 0.9, 0.9


def sentence(text: str) -> str:
    """A reason or warning with a capital and a full stop. A leading file or parameter name keeps its case."""
    start = text[:1].upper() if text.partition(" ")[0].isalpha() else text[:1]
    return start + text[1:] + ("" if text.endswith((".", "?")) else ".")


def plausible_counts(result: Answer) -> tuple[int, int] | None:
    """Where no count is likely, the ends of the shortest run of counts that holds 90 % of the arrays' probability."""
    value, probability = result.count.value, result.count.probability
    if not value or probability is None or probability >= _LIKELY:
        return None
    shares = {count: share for count, share in result.count_probabilities.items() if count} or {value: probability}
    counts = sorted(shares)
    totals = [0.0, *accumulate(shares[count] for count in counts)]
    runs = (
        (counts[last] - counts[first], totals[first] - totals[last + 1], counts[first], counts[last])
        for first, last in combinations_with_replacement(range(len(counts)), 2)
        if totals[last + 1] - totals[first] >= _PLAUSIBLE_SHARE * totals[-1] - 1e-12
    )
    return min(runs, default=(0, 0.0, value, value))[2:]


def headline(result: Answer) -> str:
    """The verdict in a few words."""
    if result.as_built:
        return f"{result.as_built.design}, with {result.count.value} element{'s' * (result.count.value != 1)}"
    element = element_noun(result)
    if ends := plausible_counts(result):
        low, high = ends
        return f"No count is likely: perhaps {low}{f' to {high}' * (high > low)} {element}{'s' * (high > 1)}"
    if result.verdict == "custom":
        return "Your model explains the echo"
    if solid := result.scene.get("solid"):
        width = solid.estimates["width_m"].value if solid.estimates else None
        body = "solid body" + (f" about {engineering(width, 'm')} wide" if width else "")
        return f"A {body}, not an array" if solid.probability >= _SURE else f"Unexplained echo, perhaps of a {body}"
    if result.verdict != "array":
        return {"none": "No echo: noise alone", "single": f"Single {element}"}.get(result.verdict, "Unexplained echo")
    kind = "Array" if result.geometry == "linear" else f"{result.geometry.capitalize()} array"
    sides = [result.estimates[name].value for name in ("rows", "columns") if name in result.estimates]
    size = " × ".join(f"{side:.0f}" for side in sides) if sides and None not in sides else result.count.value
    return kind if size is None else f"{kind} of {size} {element}s"


def confidence(result: Answer) -> str:
    """How sure the count is, or why there is none."""
    if result.as_built:
        return as_built.verdict_line(result.as_built)
    if own := result.scene.get("custom" if result.verdict == "custom" else "solid"):
        return f"Probability {probability_text(own.probability)}."
    if (ends := plausible_counts(result)) and result.count.probability is not None:
        alone = (
            f"The likeliest, {result.count.value}, has a probability of {probability_text(result.count.probability)}"
        )
        together = sum(share for count, share in result.count_probabilities.items() if ends[0] <= count <= ends[1])
        return alone + (f", and that range {probability_text(together)}." if ends[0] < ends[1] else ".")
    if result.count.value is None and result.verdict == "array":
        return "The count was not determined."
    if result.count.value is None or result.count.probability is None:
        return sentence(result.count.reason or "the count was stated")
    if len(result.options.counts) == 1 and result.count.value:
        return "The count was stated, not estimated."
    return f"Probability {probability_text(result.count.probability)}."


def answer_rows(result: Answer, truth: Mapping[str, float] | None = None) -> list[Cells]:
    """Label, value and interval of whatever was determined; with `truth`, a fourth column."""
    counted: Estimate | Count = result.count if plausible_counts(result) else Estimate(result.count.value)
    count = [("count", counted)] if result.count.value else []
    rows: list[Cells] = []
    for key, estimate in (*count, *result.estimates.items()):
        if estimate.value is not None:
            known = () if truth is None else (plain_text(key, truth[key], 5) if key in truth else "",)
            label = label_of(key) + " (equivalent dipole)" * (
                result.elements == "equivalent dipole" and key in _OF_A_WIRE
            )
            label = "Mean spacing" if key == "spacing_m" and "unequal" in result.scene else label
            label = "Azimuth of the normal" if (key, result.geometry) == ("orientation_deg", "linear") else label
            label = "Turned on the table by" if key == "orientation_deg" and result.as_built else label
            rows.append((label, *_value_and_uncertainty(result, key, estimate), *known))
    return rows


def _value_and_uncertainty(result: Answer, key: str, estimate: Estimate | Count) -> tuple[str, str]:
    if isinstance(estimate, Estimate):
        stated = "as stated" if key in result.options.priors or (is_of_own_model(result) and key != "count") else ""
        return value_text(key, estimate), interval_text(key, estimate) or stated
    prior = result.options.priors.get(key)
    if estimate.probability is None or (prior is not None and prior.value(-1.0) == prior.value(1.0)):
        return str(estimate.value), "as stated"
    return str(estimate.value), f"probability {probability_text(estimate.probability)}"


def undetermined(result: Answer) -> list[str]:
    """The quantities without a value, grouped by reason."""
    if result.verdict in ("none", "unexplained") or is_of_own_model(result) or result.as_built:
        return []
    turned = any(measurement.azimuth_deg is not None for measurement in result.measurements)
    groups: dict[str | None, list[str]] = {}
    unsaid = (*_MINOR, *_FOREIGN.get(result.geometry, ()))
    for key, estimate in result.estimates.items():
        if estimate.value is None and (key not in unsaid or (turned and key == "orientation_deg")):
            groups.setdefault(estimate.reason, []).append(label_of(key))
    return [f"{', '.join([first, *map(str.lower, rest)])}: {reason}." for reason, (first, *rest) in groups.items()]


def details(result: Answer) -> list[str]:
    """Sentences on the findings that do not fit in the table of numbers."""
    if result.as_built:
        return list(as_built.remarks(result.as_built))
    lines = list(own_model_lines(result))
    if result.load and result.options.load is None:
        likely = [f"{family} ({probability_text(share)})" for family, share in result.load.items() if share > 0.02]
        lines.append(f"Load: {', or '.join(likely)}.")
    lines += [*layout_lines(result), *element_lines(result), *wiring_lines(result)]
    return lines + _ringing_lines(result)


def _ringing_lines(result: Answer) -> list[str]:
    """Sentences on an element's fundamental pole, or else on every pole of the echo from the lowest up."""
    poles = sorted(result.natural_frequencies, key=lambda pole: pole.frequency_hz.value or 0)
    if poles and poles[0].kind == "element":
        frequency, q = value_text("frequency_hz", poles[0].frequency_hz), value_text("q", poles[0].q)
        return [f"With its load, an element rings at {frequency} with a Q of {q}."]
    texts = [
        (value_and_interval_text("frequency_hz", pole.frequency_hz), value_and_interval_text("q", pole.q))
        for pole in poles
    ]
    lines = [f"The echo rings at {frequency}, Q {q}." for frequency, q in texts]
    return lines + ["That is the whole target's ringing, found with no model. Intervals are 95 %."] * bool(poles)


def explanation_rows(result: Answer) -> list[Cells]:
    """Label, probability, spacing and misfit of each hypothesis, likeliest first. Mirror images count as one."""
    alike: dict[tuple[str, str], list[Explanation]] = {}
    for hypothesis in result.explanations:
        spacing = "" if hypothesis.spacing_m is None else plain_text("spacing_m", hypothesis.spacing_m)
        alike.setdefault((hypothesis.label, spacing), []).append(hypothesis)
    shares = {key: sum(hypothesis.probability for hypothesis in hypotheses) for key, hypotheses in alike.items()}
    return [
        (label, probability_text(share), spacing, _per_cent(alike[label, spacing][0].misfit))
        for (label, spacing), share in sorted(shares.items(), key=lambda pair: -pair[1])
    ]


def has_meaningful_odds(result: Answer) -> bool:
    """False for an unexplained echo whose likeliest hypothesis is an array, as at broadside, where any count fits."""
    likeliest = result.explanations[:1]
    return result.verdict != "unexplained" or any(one.count is None and one.misfit is None for one in likeliest)


def other_possibilities(result: Answer) -> str:
    """A sentence on the probability of hypotheses without a count, such as a solid; empty if it is small."""
    rest = 1 - sum(result.count_probabilities.values())
    if result.verdict not in ("array", "single") or not result.count_probabilities or rest < _NOTABLE_PROBABILITY:
        return ""
    return f"The probability that the target is none of the arrays that were tried is {probability_text(rest)}."


def warning_lines(result: Answer) -> list[str]:
    """The warnings, led by one about an unfinished run."""
    unfinished = "sampling was interrupted, so the intervals are rough; finish it with --resume"
    if result.complete or any(text.startswith("the search was stopped") for text in result.warnings):
        return list(map(sentence, result.warnings))
    # Unfinished chains have naturally not converged, and that warning would suggest the wrong remedy.
    return [sentence(text) for text in (unfinished, *result.warnings) if not text.startswith("the chains have not")]


def method(result: Answer) -> str:
    """Where the intervals come from; empty if there are none."""
    if all(estimate.value is None for estimate in result.estimates.values()):
        return ""
    if result.effective_samples is None:
        return "Intervals come from the fit's curvature, without sampling."
    return f"Intervals come from {result.effective_samples:.0f} effective samples of the posterior."


def _per_cent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.1f} %"
