"""What a result says, in sentences and rows that the terminal, a notebook and the report all show."""

from collections.abc import Mapping

from invscat.estimate.interval import Estimate
from invscat.estimate.result import Answer, Count, Explanation
from invscat.report.wording import interval_text, label_of, plain_text, probability_text, value_text

Row = tuple[str, ...]

# Most data cannot determine these, so a summary names them only when they have a value.
_MINOR = ("projected_spacing_m", "orientation_deg", "radius_m", "resistance_ohm", "inductance_h", "capacitance_f")
# Every result has these keys, though they mean nothing for some geometries.
_FOREIGN = {"planar": ("spacing_m",), "ring": ("spacing_m", "resonance_hz", "half_length_m", "polarization_deg")}
_NOTABLE_SHORTFALL = 0.02


def sentence(text: str) -> str:
    """A reason or warning with a capital and a full stop. A leading file or parameter name keeps its case."""
    start = text[:1].upper() if text.partition(" ")[0].isalpha() else text[:1]
    return start + text[1:] + ("" if text.endswith((".", "?")) else ".")


def headline(result: Answer) -> str:
    """The verdict in a few words."""
    element = "wire" if result.elements == "wire" else "element"
    if result.verdict != "array":
        return {"none": "No echo: noise alone", "single": f"Single {element}"}.get(result.verdict, "Unexplained echo")
    kind = "Array" if result.geometry == "linear" else f"{result.geometry.capitalize()} array"
    sides = [result.estimates[name].value for name in ("rows", "columns") if name in result.estimates]
    size = " × ".join(f"{side:.0f}" for side in sides) if sides and None not in sides else result.count.value
    return kind if size is None else f"{kind} of {size} {element}s"


def confidence(result: Answer) -> str:
    """How sure the count is, or why there is none."""
    if result.count.value is None and result.verdict == "array":
        return "The count was not determined."
    if result.count.value is None or result.count.probability is None:
        return sentence(result.count.reason or "the count was stated")
    if len(result.options.counts) == 1 and result.count.value:
        return "The count was stated, not estimated."
    return f"Probability {probability_text(result.count.probability)}."


def answer_rows(result: Answer, truth: Mapping[str, float] | None = None) -> list[Row]:
    """Label, value and interval of whatever was determined; with `truth`, a fourth column."""
    count = [("count", Estimate(result.count.value))] if result.count.value else []
    rows: list[Row] = []
    for key, estimate in (*count, *result.estimates.items()):
        if estimate.value is not None:
            known = () if truth is None else (plain_text(key, truth[key], 5) if key in truth else "",)
            rows.append((label_of(key), *_value_and_doubt(result, key, estimate), *known))
    return rows


def _value_and_doubt(result: Answer, key: str, estimate: Estimate | Count) -> tuple[str, str]:
    if isinstance(estimate, Estimate):
        stated = "as stated" if key in result.options.priors else ""
        return value_text(key, estimate), interval_text(key, estimate) or stated
    prior = result.options.priors.get(key)
    if estimate.probability is None or (prior is not None and prior.value(-1.0) == prior.value(1.0)):
        return str(estimate.value), "as stated"
    return str(estimate.value), f"probability {probability_text(estimate.probability)}"


def undetermined(result: Answer) -> list[str]:
    """The quantities without a value, grouped by reason."""
    if result.verdict in ("none", "unexplained"):
        return []
    turned = any(measurement.azimuth_deg is not None for measurement in result.measurements)
    groups: dict[str | None, list[str]] = {}
    unsaid = (*_MINOR, *_FOREIGN.get(result.geometry, ()))
    for key, estimate in result.estimates.items():
        if estimate.value is None and (key not in unsaid or (turned and key == "orientation_deg")):
            groups.setdefault(estimate.reason, []).append(label_of(key))
    return [f"{', '.join([first, *map(str.lower, rest)])}: {reason}." for reason, (first, *rest) in groups.items()]


def details(result: Answer) -> list[str]:
    """Findings that are not one number."""
    lines = []
    if result.load and result.options.load is None:
        likely = [f"{family} ({probability_text(share)})" for family, share in result.load.items() if share > 0.02]
        lines.append(f"Load: {', or '.join(likely)}.")
    if result.missing:
        slots = (result.count.value or 0) + len(result.missing)
        lines.append(f"Empty: slot {' and '.join(map(str, result.missing))} of {slots}.")
    for pole in result.natural_frequencies[:1]:
        frequency, q = value_text("frequency_hz", pole.frequency_hz), value_text("q", pole.q)
        lines.append(f"With its load, an element rings at {frequency} with a Q of {q}.")
    return lines


def explanation_rows(result: Answer) -> list[Row]:
    """Label, probability, spacing and misfit of each rival, likeliest first. Mirror images count as one."""
    alike: dict[tuple[str, str], list[Explanation]] = {}
    for rival in result.explanations:
        spacing = "" if rival.spacing_m is None else plain_text("spacing_m", rival.spacing_m)
        alike.setdefault((rival.label, spacing), []).append(rival)
    shares = {key: sum(rival.probability for rival in rivals) for key, rivals in alike.items()}
    return [
        (label, probability_text(share), spacing, _per_cent(alike[label, spacing][0].misfit))
        for (label, spacing), share in sorted(shares.items(), key=lambda pair: -pair[1])
    ]


def shortfall(result: Answer) -> str:
    """Why the count is less sure than the odds among the explanations suggest; empty if it is not."""
    missing = 1 - sum(result.count_probabilities.values())
    if result.verdict not in ("array", "single") or not result.count_probabilities or missing < _NOTABLE_SHORTFALL:
        return ""
    return (
        f"These odds only compare the explanations. The chance that no count is right is {probability_text(missing)}."
    )


def cautions(result: Answer) -> list[str]:
    """The warnings, led by one about an unfinished run."""
    unfinished = "sampling was interrupted, so the intervals are rough; finish it with --resume"
    if result.complete:
        return list(map(sentence, result.warnings))
    # That unfinished chains have not converged is no news, and asks for the wrong remedy.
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
