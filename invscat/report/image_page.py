"""An image or range profiles as a page."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from invscat.estimate.interval import Estimate
from invscat.imaging import RangeProfiles
from invscat.io.atomic import write_atomically
from invscat.measurement import Measurement
from invscat.report import tables
from invscat.report.charts.images import PAULI_NAMES, image_panel, profile_panel, range_panel
from invscat.report.image import Image
from invscat.report.page import Block, Bullets, Card, Page, Row, Section, Table
from invscat.report.plots.images import profile_lines
from invscat.report.prose import for_readers
from invscat.report.summary import sentence
from invscat.report.wording import column_texts, names_text

_LISTED_PEAKS = 20


def write_image_page(
    path: str | os.PathLike[str],
    drawn: Image | RangeProfiles,
    dynamic_range_db: float,
    *,
    against_angle: bool = False,
    channels: Mapping[str, RangeProfiles] | None = None,
    measurements: Sequence[Measurement] = (),
    labels: Mapping[str, str] | None = None,
) -> None:
    """Write an image or range profiles as an HTML page.

    Profiles are drawn as lines, one for each of any `channels`, or as a map if `against_angle`.
    """
    blocks: list[Block]
    if isinstance(drawn, Image):
        title, blocks = "Radar image", _image_blocks(drawn, dynamic_range_db)
    elif against_angle:
        title, blocks = "Range against angle", [range_panel([drawn], ["The echo of each view."], dynamic_range_db)]
    else:
        lines = [(name, one.db.max(axis=0)) for name, one in channels.items()] if channels else profile_lines(drawn)
        title, blocks = "Range profile", [profile_panel(drawn, lines, "The echo against range.", dynamic_range_db)]
    sources = list(dict.fromkeys(source for one in measurements for source in one.sources))
    names = [*(one.name for one in measurements), *(source.name for source in sources)]
    warned, notes = ([for_readers(sentence(text), names) for text in texts] for texts in (drawn.warnings, drawn.notes))
    sections = [
        Section("", [Card("Warnings", [Bullets("", warned)], alert=True), *blocks]),
        Section("Record", [Bullets("", notes), tables.inputs(sources)]),
    ]
    fields = {"Data": names_text(one.name for one in measurements)} if measurements else {}
    write_atomically(Path(path), Page(title, "", sections, fields | dict(labels or {})).html())


def _image_blocks(image: Image, dynamic_range_db: float) -> list[Block]:
    peaks = image.peaks()
    places = {str(number): peak for number, peak in enumerate(peaks[:_LISTED_PEAKS], 1)}
    x, y = (
        column_texts("x_m", [Estimate(peak[axis]) for peak in places.values()]) if places else [] for axis in (0, 1)
    )
    rows = list(zip(places, x, y, (f"{peak.db - peaks[0].db:z.1f} dB" for peak in places.values()), strict=True))
    named = {**(image.channels or {"": image}), **dict(zip(PAULI_NAMES, image.pauli, strict=False))}
    panel = image_panel(
        {name: [one] for name, one in named.items()},
        ["The focused echo, with its brightest points numbered."],
        elements={name: peak[:2] for name, peak in places.items()},
        noun="Point",
        dynamic_range_db=dynamic_range_db,
    )
    table = Table(("Point", "x", "y", "Level"), rows, elements=list(places))
    return [
        Row([panel, Card("", [table, "Bright points are not a count: coupling makes ghosts, and close ones merge."])])
    ]
