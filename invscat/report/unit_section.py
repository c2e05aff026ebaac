"""The part of a page that compares a unit with its design, or with a good unit."""

import numpy as np

import forward
from invscat.estimate.as_built.result import AsBuilt
from invscat.report import as_built
from invscat.report.charts.antenna import FAULTY, Drawing
from invscat.report.charts.chart import GRID, HIGHLIGHT, Chart, Panel, axis, dots, error_bars, literal
from invscat.report.page import Block, Bullets, Row, Table
from invscat.report.plots.style import FIT
from invscat.report.prose import for_readers
from invscat.report.wording import probability_text


def changed_names(unit: AsBuilt) -> list[str]:
    """The names of the elements that have changed with a probability over 0.5."""
    return [element.name for element in unit.elements if element.probability > 0.5]


def change_lines(unit: AsBuilt) -> list[str]:
    """A sentence for each changed element, or the verdict if there is none."""
    return [
        f"Element {one.name} is {as_built.change_text(one)} (probability {probability_text(one.probability)})."
        for one in unit.elements
        if one.probability > 0.5
    ] or [as_built.verdict_line(unit)]


def unit_blocks(unit: AsBuilt, target: forward.Target, reference: forward.Target, name: str) -> list[Block]:
    """The drawing, the lengths and the table of changes. `name` is what the `reference` is called."""
    drawing = Drawing(target, changed_names(unit), "Changed", reference, name)
    caption = f"The antenna as it was found, over the {name.lower()} as a ghost. Drag to turn it."
    header, *rows = as_built.element_rows(unit)
    return [
        Row([drawing.panel(caption), _lengths(unit, name.lower())]),
        Table(header, rows, elements=[element.name for element in unit.elements]),
        Bullets("", [for_readers(remark) for remark in as_built.remarks(unit)]),
    ]


def _lengths(unit: AsBuilt, reference: str) -> Panel | None:
    sizes = {one.name: own.size for one in unit.elements if (own := one.departures.get("length_percent"))}
    if not sizes:
        return None
    value, low, high = np.array([(one.value, one.low, one.high) for one in sizes.values()], dtype=float).T
    names, changed, tolerance = list(map(literal, sizes)), changed_names(unit), 100 * unit.tolerance
    marker = {"color": [FAULTY if name in changed else FIT for name in sizes], "size": 9}
    readout = "Element %{x}: %{y:+.2f} %<extra></extra>"
    points = dots(names, value, "", FIT, marker=marker, error_y=error_bars(value, low, high), customdata=names)
    ring = {"symbol": "circle-open", "size": 22, "color": HIGHLIGHT, "line": {"width": 3}}
    highlight = dots([], [], "", HIGHLIGHT, marker=ring, hoverinfo="skip", meta={"is_decoration": True})
    strip = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "y0": -tolerance, "y1": tolerance, "layer": "below"}
    layout = {
        "xaxis": axis("Element", type="category", range=[-0.5, len(names) - 0.5]),
        "yaxis": axis(
            "Change of length (%)", zeroline=True, autorangeoptions={"include": [-1.3 * tolerance, 1.3 * tolerance]}
        ),
        "shapes": [strip | {"fillcolor": GRID, "line": {"width": 0}}],
        "hovermode": "closest",
    }
    caption = (
        f"Each element's length against the {reference}'s, with its 95 % interval. The grey strip is the tolerance."
    )
    marks = {name: [[name], [own]] for name, own in zip(names, value.tolist(), strict=True)}
    return Panel([Chart(caption, [points | {"hovertemplate": readout}, highlight], layout, 420, marks)])
