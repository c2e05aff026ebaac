"""The report's tables."""

import hashlib
from collections.abc import Iterator, Sequence

import numpy as np

from invscat.estimate.interval import Estimate
from invscat.measurement import Source
from invscat.model.priors import prior_text
from invscat.report import summary
from invscat.report.element_words import fault_odds, map_rows
from invscat.report.encoding import current_versions
from invscat.report.page import Table
from invscat.report.prose import for_readers
from invscat.report.result import Characterization
from invscat.report.shapes import element_numbers
from invscat.report.stored_options import model_name
from invscat.report.wording import (
    column_texts,
    label_of,
    probability_text,
    unit_of,
    value_and_interval_text,
    value_text,
)

_MOST_FILES, _FIRST_FILES = 24, 3
_MOST_ELEMENTS = 1024


def answer(result: Characterization) -> Table:
    """The quantities that were determined, with their intervals."""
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
        read = value_and_interval_text(key, reading)
        rows.append((rule, for_readers(f"No reading: {read}", names)) if reading.value is None else (rule, read, fit))
    return Table(("Rule", "Recipe", "Fit"), rows)


def natural_frequencies(result: Characterization) -> Table:
    """The poles of the whole echo, from the lowest up. Beside a model of the elements, they are a detail."""
    poles = sorted(result.natural_frequencies, key=lambda pole: pole.frequency_hz.value or 0)
    rows = [
        (value_and_interval_text("frequency_hz", one.frequency_hz), value_and_interval_text("q", one.q))
        for one in poles
        if one.kind == "echo"
    ]
    return Table(("The echo rings at", "Q"), rows)


def elements(result: Characterization) -> Table:
    """A row for each of the target's elements, with whatever is known of single ones."""
    if not (target := result.target) or not 1 < target.count <= _MOST_ELEMENTS or not result.is_to_scale:
        return Table((), [])
    header, *rows = map_rows(result) or [("Element",)]
    columns = {title: [row[i] for row in rows] for i, title in enumerate(header) if i and len(rows) == target.count}
    if not columns and len(result.positions_m) == target.count:
        columns["From the first"] = column_texts("position_m", result.positions_m)
    if not columns:
        centres = np.round([element.centre for element in target.elements], 9)
        columns = {
            name: column_texts("x_m", list(map(Estimate, own)))
            for name, own in zip("xyz", centres.T, strict=True)
            if np.ptp(own)
        }
    if "Half-length" not in columns and len(result.half_lengths_m) == target.count:
        columns["Half-length"] = column_texts("half_length_m", result.half_lengths_m)
    if odds := fault_odds(result):
        columns["Fault"] = [probability_text(odds[n]) if n in odds else "–" for n in element_numbers(target)]
    names = [element.name for element in target.elements]
    return Table(("Element", *columns), list(zip(names, *columns.values(), strict=True)), elements=names)


def about_elements(table: Table) -> str:
    """A note on how to read the table of elements."""
    words = "Places are from the first element." if "From the first" in table.header else "Places are from the centre."
    words += " In brackets are 95 % intervals." * any("(" in cell for row in table.rows for cell in row)
    return words + " Strength is the amplitude of an element's echo over the median one's." * (
        "Strength" in table.header
    )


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


def inputs(sources: Sequence[Source]) -> Table:
    """The files that were read. Of a long run, the first few of each role, and one checksum for all of them."""
    rows: list[tuple[str, ...]] = []
    for role in dict.fromkeys(file.role for file in sources):
        files = [(file.name, file.role, file.sha256) for file in sources if file.role == role]
        together = hashlib.sha256("".join(f"{digest}\n" for digest in sorted(file[2] for file in files)).encode())
        rest = (f"All {len(files)}: of their sorted checksums, one to a line", role, together.hexdigest())
        rows += files if len(files) <= _MOST_FILES else [*files[:_FIRST_FILES], rest]
    return Table(("File", "Role", "SHA-256"), rows)


def settings(result: Characterization) -> Table:
    """The options and versions that are needed to repeat the run."""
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
        yield f"{label_of(name)}, as stated", f"{prior_text(prior)} {unit_of(name)}".strip()
    for title, is_there in (("With", True), ("Without", False)):
        if names := [name for name, stated in options.parts.items() if stated is is_there]:
            yield title, ", ".join(names).replace("_", " ")
    if (model := model_name(options)) is not None:
        yield "Your model", model
    if any(measurement.kind == "transient" for measurement in result.measurements):
        yield "Excitation", options.excitation
    yield "Sampling", "none (quick)" if options.quick else f"at least {options.effective_samples} effective samples"
    yield "Seed", str(options.seed)
