"""A result's report: which sections it has, and in what order."""

import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

import forward
from invscat.errors import InputError
from invscat.measurement import Source
from invscat.report import as_built, summary, tables
from invscat.report.charts import checks, uncertainty
from invscat.report.charts.antenna import Drawing
from invscat.report.charts.echo import echo_panels, is_rejected
from invscat.report.element_words import fault_lines, fault_rows
from invscat.report.encoding import sources_of
from invscat.report.export import export_nec
from invscat.report.image_section import image_blocks
from invscat.report.layout_words import layout_lines
from invscat.report.page import Block, Bullets, Card, Download, Page, Row, Section, Table
from invscat.report.plots.style import NotApplicableError
from invscat.report.plots.traces import Trace, traces_of
from invscat.report.prose import for_readers
from invscat.report.result import Characterization
from invscat.report.scene_words import scene_lines
from invscat.report.shapes import empty_slots
from invscat.report.transmit_section import transmit_blocks
from invscat.report.unit_section import change_lines, unit_blocks
from invscat.report.wording import names_text, probability_text

_MOST_SUSPECTS = 6
_MOST_ROWS_ABOVE_FINDINGS = 6
# The summary's sentences that the page has as tables.
_TABULATED = ("The echo rings at", "That is the whole target's ringing", "Half-lengths, in order")
_NOTHING_TO_SHOW = {
    "none": "Noise alone accounts for the data, so nothing was estimated.",
    "unexplained": "There is an echo, but the data do not establish an array, so it has no count or spacing.",
}


def render_report(result: Characterization) -> str:
    """The report as one HTML page."""
    traces, images = traces_of(result), list(image_blocks(result))
    # One line on why there is no image needs no section.
    images, no_image = (images, []) if len(images) > 1 else ([], images)
    # The fit has already warned of wires that are not thin.
    with warnings.catch_warnings(action="ignore", category=forward.ModelRangeWarning), np.errstate(all="ignore"):
        sections = [
            Section("", [Row(_answer(result))]),
            Section("The antenna", _antenna(result)),
            Section("Images", images),
            Section("Echo", [*_echo(result, traces), *no_image]),
            Section("Transmitting", transmit_blocks(result)),
            Section("Alternatives", list(_alternatives(result))),
            Section("Uncertainty", _uncertainty(result)),
            Section("Cross-check by simple rules", _recipes(result, traces)),
            Section("Record", _record(result)),
            Section("Downloads", list(_downloads(result))),
        ]
    fields = {"Data": names_text(one.name for one in result.measurements), **result.labels}
    return Page(summary.headline(result), _prose(result, [summary.confidence(result)])[0], sections, fields).html()


def _prose(result: Characterization, texts: Iterable[str]) -> list[str]:
    names = [
        *(one.name for one in result.measurements),
        *(source.name for source in sources_of(result)),
        *result.designs,
    ]
    return [for_readers(text, names) for text in texts if text]


def _answer(result: Characterization) -> list[Block]:
    unit, warned = result.as_built, _prose(result, summary.warning_lines(result))
    faults = change_lines(unit) if unit else _prose(result, fault_lines(result))
    advice = _prose(result, [*map(summary.sentence, result.advice), *(as_built.advice(unit) if unit else ())])
    open_points = _prose(result, summary.undetermined(result))
    found: list[Block] = [_NOTHING_TO_SHOW.get(result.verdict, ""), tables.answer(result)]
    found.append(Bullets("", _prose(result, layout_lines(result))))
    found += [] if result.target else [_findings(result), tables.natural_frequencies(result)]
    found.append(Table(("Design", "Probability"), as_built.design_rows(result.designs) if result.designs else []))
    is_faulty = bool(result.faulty or result.missing or warned or (unit and unit.status != "pass"))
    odds = [f"Element {slot}: {kinds}." for slot, _, kinds in fault_rows(result)[:_MOST_SUSPECTS]]
    wrong = [Bullets("", [*faults[:1], *odds, *warned, *faults[1:]] or ["There are no warnings."])]
    if not (advice or open_points):
        advice = _prose(result, map(summary.sentence, (result.count.reason or "").split("; ")[1:]))
    advice = advice or ["No further measurement is suggested."] * (not open_points)
    next_steps = [Bullets("", advice), Bullets("Not determined", open_points)]
    return [
        Card("What it is", found),
        Card("Faults and warnings", wrong, is_faulty),
        Card("What to measure next", next_steps),
    ]


def _findings(result: Characterization) -> Bullets:
    """The findings that the report's first screen leaves out."""
    said = {*fault_lines(result), *layout_lines(result)}
    details = [text for text in summary.details(result) if text not in said and not text.startswith(_TABULATED)]
    return Bullets("", _prose(result, [*scene_lines(result), *details]))


def _antenna(result: Characterization) -> list[Block]:
    if not (target := result.target):
        return []
    if result.as_built and result.design:
        return [*unit_blocks(result.as_built, target, result.design, "Design"), Bullets("", scene_lines(result))]
    caption = "The antenna as it was found, to scale but for the wires' thickness. Drag to turn it."
    if not result.is_to_scale:
        caption = "The antenna at one of the spacings that fit. Without the angle, its scale along the row is unknown."
    caption += " Stray echoes have no known direction, and are not drawn." * ("strays" in result.scene)
    faulty = list(map(str, result.faulty))
    drawing = Drawing(target, faulty, empty=empty_slots(result), looks=result.outline.get("looks"))
    table = tables.elements(result)
    listed: list[Block] = [table, tables.about_elements(table)] if table.rows else []
    if len(table.rows) > _MOST_ROWS_ABOVE_FINDINGS:
        return [Row([drawing.panel(caption), Card("", listed)]), _findings(result)]
    return [Row([drawing.panel(caption), Card("", [*listed, _findings(result)])])]


def _echo(result: Characterization, traces: list[Trace]) -> list[Block]:
    if not traces:
        return []
    strongest = max(traces, key=lambda trace: float(np.std(trace.measurement.values)))
    others = [
        checks.delay_panel(result, strongest),
        checks.bound_panel(result, strongest),
        checks.polarization_panel(result),
    ]
    return [*echo_panels(result), Row([*others, tables.natural_frequencies(result) if result.target else None])]


def _alternatives(result: Characterization) -> Iterator[Block]:
    counts = None
    if len(result.options.counts) > 1 and result.geometry != "ring":
        with suppress(NotApplicableError):
            counts = uncertainty.count_panel(result)
    misfit = "Misfit is the residual beyond noise, relative to the echo."
    has_misfit = any(hypothesis.misfit is not None for hypothesis in result.explanations)
    yield Row(
        [Card("", [tables.explanations(result), summary.other_possibilities(result), misfit * has_misfit]), counts]
    )
    yield "The closest fits follow. None of them was accepted." * (is_rejected(result) and bool(result.alternatives))
    for alternative in result.alternatives if result.verdict != "none" else ():
        odds = f"probability {probability_text(alternative.probability)}, " * summary.has_meaningful_odds(result)
        title = (
            f"{alternative.label[:1].upper()}{alternative.label[1:]} ({odds}misfit {100 * alternative.misfit:.1f} %)"
        )
        yield replace(uncertainty.alternative_panel(result, alternative), title=title)


def _uncertainty(result: Characterization) -> list[Block]:
    posterior = None
    with suppress(NotApplicableError):
        posterior = uncertainty.posterior_panel(result)
    blocks: list[Block] = [summary.method(result), Row([posterior, uncertainty.chain_panel(result)])]
    if (chains := tables.chains(result)).rows:
        blocks += [chains, "τ is the autocorrelation time in steps. All figures are for the slowest parameter."]
    return blocks


def _recipes(result: Characterization, traces: list[Trace]) -> list[Block]:
    table = tables.recipes(result)
    if result.verdict in ("none", "custom") or not table.rows:
        return []
    if all(recipe.estimate.value is None for recipe in result.recipes):
        # After a fit that succeeded, their reasons would read as faults of the measurement.
        if result.verdict != "unexplained":
            return []
        reasons = dict.fromkeys(summary.sentence(str(recipe.estimate.reason)) for recipe in result.recipes)
        return [Bullets("None of these quick rules could read the data", _prose(result, reasons))]
    return [
        "Quick rules that can be checked by eye. They are a check, and less reliable than the fit.",
        Row([table, checks.recipe_panel(result, traces)]),
    ]


def _record(result: Characterization) -> list[Block]:
    notes = dict.fromkeys(
        f"{measurement.name}: {note}" if len(result.measurements) > 1 else summary.sentence(note)
        for measurement in (*result.measurements, *(curve.measurement for curve in result.curves))
        for note in measurement.notes
    )
    reading = [Bullets("Reading and calibration", _prose(result, notes))] if notes else []
    designs = [Source(one.name, one.sha256, "design") for one in result.options.design if one.sha256]
    return [tables.inputs([*sources_of(result), *designs]), *reading, tables.settings(result)]


def _downloads(result: Characterization) -> Iterator[Download]:
    document = result.to_dict() | {"labels": dict(result.labels), "inputs": list(map(vars, sources_of(result)))}
    yield Download("The result (JSON)", "result.json", json.dumps(document, indent=1, default=lambda one: one.item()))
    with suppress(InputError):
        if result.design:
            yield Download("NEC deck, as built", "as-built.nec", export_nec(result))
            return
        yield Download("NEC deck of its echo", "echo.nec", export_nec(result))
        yield Download("NEC deck, transmitting", "transmit.nec", export_nec(result, transmit=True))
