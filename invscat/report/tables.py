"""The report's tables."""

from collections.abc import Iterator, Sequence

from invscat.estimate.interval import Estimate
from invscat.model.priors import prior_text
from invscat.report import summary
from invscat.report.element_words import fault_rows, map_rows
from invscat.report.encoding import current_versions, sources_of
from invscat.report.page import Table
from invscat.report.result import Characterization
from invscat.report.scene_words import slot_numbers
from invscat.report.stored_options import model_name
from invscat.report.wording import interval_text, label_of, probability_text, value_text

_MOST_FILES, _FIRST_FILES = 24, 3


def answer(result: Characterization) -> Table:
    """Whatever was determined."""
    return Table(("Quantity", "Value", "95 % interval"), summary.answer_rows(result))


def explanations(result: Characterization) -> Table:
    """The hypotheses. Their probabilities are left out where they would only mislead."""
    header, rows = ("Explanation", "Probability", "Spacing", "Misfit"), summary.explanation_rows(result)
    kept = [i for i in range(4) if any(row[i] for row in rows) and (i != 1 or summary.has_meaningful_odds(result))]
    return Table([header[i] for i in kept], [[row[i] for i in kept] for row in rows])


def recipes(result: Characterization) -> Table:
    """Each rule's reading beside the fit's answer."""
    fitted = {"count": Estimate(result.count.value), **result.estimates}
    several = len({recipe.source for recipe in result.recipes}) > 1
    names, rows = {measurement.name for measurement in result.measurements}, []
    for recipe in result.recipes:
        key, reading = recipe.quantity, recipe.estimate
        if reading.value is None and key not in fitted:
            continue
        source = recipe.source if len(names) > 1 else recipe.source.replace(f"{min(names)} at ", "at ")
        rule = f"{label_of(key)}: {recipe.name}" + (f" ({source})" if several and {source} != names else "")
        fit = value_text(key, fitted[key]) if key in fitted and fitted[key].value is not None else "–"
        interval = interval_text(key, reading)
        read = value_text(key, reading) + (f" ({interval})" if interval else "")
        rows.append((rule, f"No reading: {read}") if reading.value is None else (rule, read, fit))
    return Table(("Rule", "Recipe", "Fit"), rows)


def positions(result: Characterization) -> Table:
    """Where each element stands, unless the spacing already says so."""
    spacing = result.estimates.get("spacing_m", Estimate(None)).value
    is_even = not spacing or all(abs((p.value or 0) / spacing - i) < 1e-3 for i, p in enumerate(result.positions_m))
    return _by_element(result, "position_m", () if is_even else result.positions_m)


def element_map(result: Characterization) -> Table:
    """Each element's place and strength."""
    header, *rows = map_rows(result) or [()]
    return Table(header, rows)


def faults(result: Characterization) -> Table:
    """The elements that may have failed."""
    return Table(("Element", "Probability of a fault", "Kind"), fault_rows(result))


def half_lengths(result: Characterization) -> Table:
    """Each element's, where they differ."""
    return _by_element(result, "half_length_m", result.half_lengths_m)


def _by_element(result: Characterization, key: str, estimates: Sequence[Estimate]) -> Table:
    pairs = zip(slot_numbers(result, len(estimates)), estimates, strict=True)
    rows = [(str(slot), value_text(key, estimate), interval_text(key, estimate)) for slot, estimate in pairs]
    return Table(("Element", label_of(key), "95 % interval"), rows)


def chains(result: Characterization) -> Table:
    """Diagnostics of each chain's slowest parameter."""
    rows = [
        (
            f"{chain.label} ({probability_text(chain.probability)})",
            " × ".join(map(str, chain.log_posterior.shape)),
            f"{chain.autocorrelation_time:.1f}",
            f"{chain.effective_samples:.0f}",
            f"{chain.r_hat:.3f}",
        )
        for chain in result.chains
        if chain.state.size
    ]
    return Table(("Chain", "Walkers × steps", "τ", "Effective samples", "R-hat"), rows)


def inputs(result: Characterization) -> Table:
    """The files that were read; of a long run, the first few of each role."""
    rows: list[tuple[str, ...]] = []
    for role in dict.fromkeys(file.role for file in sources_of(result)):
        files = [(file.name, file.role, file.sha256) for file in sources_of(result) if file.role == role]
        rest = (f"and {len(files) - _FIRST_FILES} more", "listed in result.json")
        rows += files if len(files) <= _MOST_FILES else [*files[:_FIRST_FILES], rest]
    return Table(("File", "Role", "SHA-256"), rows)


def settings(result: Characterization) -> Table:
    """What it takes to repeat the run."""
    versions = ", ".join(f"{name} {version}" for name, version in (result.versions or current_versions()).items())
    return Table(("", ""), [*_options(result), ("Versions", versions)])


def _options(result: Characterization) -> Iterator[tuple[str, str]]:
    options, counts = result.options, result.options.counts
    yield "Geometry", result.geometry
    if options.count is not None:
        yield "Count", str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
    if (load := options.load) is not None:
        is_opaque = callable(load) and not hasattr(load, "resistance")
        yield "Load", "a given function of frequency" if is_opaque else str(load)
    for name, prior in options.priors.items():
        yield "Prior", f"{name} = {prior_text(prior)}"
    for title, is_there in (("With", True), ("Without", False)):
        if names := [name for name, stated in options.parts.items() if stated is is_there]:
            yield title, ", ".join(names)
    if (model := model_name(options)) is not None:
        yield "Your model", model
    if any(measurement.kind == "transient" for measurement in result.measurements):
        yield "Excitation", options.excitation
    yield "Sampling", "none (quick)" if options.quick else f"at least {options.effective_samples} effective samples"
    yield "Seed", str(options.seed)
