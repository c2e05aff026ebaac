"""The flags for a design, and `invscat inspect DECK`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from invscat.cli.streams import say, text_width
from invscat.errors import InputError

_PANEL = "A design: a NEC deck or an MMANA file"

DesignOption = Annotated[
    Path | None,
    typer.Option(
        "--design",
        metavar="DECK",
        help="The antenna to simulate, in its own axes.",
        readable=False,
        rich_help_panel=_PANEL,
    ),
]
DesignsOption = Annotated[
    list[Path] | None,
    typer.Option(
        "--design",
        metavar="DECK",
        help="The intended design. Repeat it, or name a folder, to offer several candidates.",
        readable=False,
        rich_help_panel=_PANEL,
    ),
]
ToleranceOption = Annotated[
    str | None,
    typer.Option(
        "--tolerance",
        metavar="SHARE",
        help="What counts as a change, such as 1% of an element's length; by default estimated, and at least 1%.",
        rich_help_panel=_PANEL,
    ),
]
UpOption = Annotated[
    str | None,
    typer.Option(
        "--up", metavar="AXIS", help="The design's axis that points up, such as z or -y.", rich_help_panel=_PANEL
    ),
]
GroundOption = Annotated[
    str | None,
    typer.Option(
        "--ground",
        metavar="none|perfect",
        help="Override the design's ground. By default, any ground in it is taken as perfect.",
        rich_help_panel=_PANEL,
    ),
]
FrequencyOption = Annotated[
    str | None,
    typer.Option(
        "--frequency",
        metavar="HZ",
        help="A value, a list A,B,C or START:STOP:COUNT; by default the design's first.",
        rich_help_panel=_PANEL,
    ),
]
DrawingOption = Annotated[
    Path | None,
    typer.Option("--out", metavar="PICTURE", help="Draw the wires and the pattern to a file.", rich_help_panel=_PANEL),
]


def inspect_design(
    file: Path, reading: Mapping[str, Any], frequency: str | None, ground: str | None, out: Path | None, as_json: bool
) -> None:
    """Print a design's elements and how it transmits. One with buried wires is described, and then refused."""
    from invscat.io.decks.design import BuriedWireError
    from invscat.io.decks.reading import read_quietly
    from invscat.report.design_inspection import DesignInspection, solved
    from invscat.report.picture_files import format_of
    from invscat.report.plots.design import save_design_picture
    from invscat.text.samples import parse_samples

    if any(value is not None and value is not False for value in reading.values()):
        raise InputError(f"{file} is a design, which takes only --frequency, --ground, --out and --json")
    if out is not None:
        format_of(out)
    frequency_hz = None if frequency is None else parse_samples("--frequency", frequency)
    refusal = None
    try:
        inspection = solved(read_quietly(file, ground), frequency_hz)
    except BuriedWireError as error:
        refusal, design = error, read_quietly(file, "none")
        inspection = DesignInspection(design, design.frequency_hz[:1], reason="it has buried wires", is_buried=True)
    if out is not None:
        save_design_picture(out, inspection)
    say(json.dumps(inspection.to_dict(), indent=2, allow_nan=False) if as_json else inspection.to_text(text_width()))
    if out is not None:
        say(f"Picture: {out}", err=as_json)
    if refusal is not None:
        raise refusal
