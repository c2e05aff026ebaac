"""`invscat export`: a saved result's wires, or a design, as a NEC deck."""

from pathlib import Path
from typing import Annotated

import typer

from invscat.cli.designs import GroundOption
from invscat.cli.streams import say
from invscat.errors import InputError


def export(
    folder: Annotated[
        Path, typer.Argument(help="A folder written by 'invscat characterize --out', or a design.", readable=False)
    ],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="The deck to write; by default it is printed.")
    ] = None,
    segments: Annotated[
        int | None, typer.Option("--segments", metavar="N", help="Segments on each element, odd; usually 31.")
    ] = None,
    transmit: Annotated[
        bool, typer.Option("--transmit", help="Drive the ports instead of computing the echo.")
    ] = False,
    channels: Annotated[
        str | None, typer.Option(metavar="NAMES", help="Compute a design's echo in these channels, such as HH,HV,VV.")
    ] = None,
    incidence: Annotated[
        str | None, typer.Option(metavar="DEG", help="The echo's angles: a value, a list A,B,C or START:STOP:COUNT.")
    ] = None,
    elevation: Annotated[float | None, typer.Option(metavar="DEG", help="The echo's elevation.")] = None,
    ground: GroundOption = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace a file at --out.")] = False,
) -> None:
    """Write a result's fitted wires, or a design, as a plain NEC-2 deck for another solver."""
    from invscat.io.decks import read_design
    from invscat.io.decks.recognition import holds_design
    from invscat.report.export import export_nec
    from invscat.report.folder import load
    from invscat.text.samples import parse_samples

    if out is not None and out.is_file() and not overwrite:
        raise InputError(f"{out} exists; choose another name, or pass --overwrite")
    if not (is_design := holds_design(folder)) and ground is not None:
        raise InputError("--ground is for a design; a result keeps the ground that its fit found")
    source = read_design(folder, ground=ground) if is_design else load(folder)
    angles = None if incidence is None else parse_samples("--incidence", incidence)
    deck = export_nec(
        source,
        out,
        segments=segments,
        transmit=transmit,
        channels=channels,
        incidence_deg=angles,
        elevation_deg=elevation,
    )
    say(deck.rstrip("\n") if out is None else f"Deck: {out}")
