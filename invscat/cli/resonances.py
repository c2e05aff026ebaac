"""`invscat resonances`: from files to their natural frequencies."""

from pathlib import Path
from typing import Annotated

import typer

from invscat.cli import fitting, reading
from invscat.cli.streams import say, text_width
from invscat.text.terminal import printable


def resonances(
    files: Annotated[list[Path], typer.Argument(help="Measurements, a run's folder or a campaign.", readable=False)],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PICTURE", help="Also plot them, as in poles.png, .pdf or .svg.")
    ] = None,
    incidence: reading.IncidenceOption = None,
    azimuth: reading.AzimuthOption = None,
    polarization: reading.PolarizationOption = None,
    bistatic: reading.BistaticOption = None,
    elevation: reading.ElevationOption = None,
    velocity: reading.VelocityOption = None,
    angle_pattern: fitting.AnglePatternOption = None,
    trace: reading.TraceOption = None,
    channels: reading.ChannelsOption = None,
    columns: reading.ColumnsOption = None,
    unit: reading.UnitOption = None,
    conjugate: reading.ConjugateOption = False,
    background: fitting.BackgroundOption = None,
    reference: fitting.ReferenceOption = None,
    sphere_diameter: fitting.SphereOption = None,
    reference_response: fitting.ReferenceResponseOption = None,
    plate_area: fitting.PlateOption = None,
    wire: fitting.WireOption = None,
    dihedral: fitting.DihedralOption = None,
    gate: fitting.GateOption = "auto",
    calibrated: fitting.CalibratedOption = False,
    as_json: reading.JsonOption = False,
) -> None:
    """Find a target's natural frequencies and their Q, with no model of the target."""
    loading = fitting.loading_options(locals())
    import json

    import invscat.report.resonances
    from invscat.prepare import load_measurements
    from invscat.report.picture_files import format_of
    from invscat.report.resonance_words import as_text

    if out:
        format_of(out)
    with fitting.progress_bar() as progress:
        measurements = load_measurements(files, progress=progress, **loading)
        progress("fitting", 0.0)
        found = invscat.report.resonances.resonances(measurements)
    # The answer comes first, so that it is not lost if the picture cannot be written.
    say(json.dumps(found.to_dict(), indent=1, allow_nan=False) if as_json else as_text(found, text_width()))
    if out:
        found.save(out)
        say(f"\nPicture: {printable(str(out))}", err=as_json)
