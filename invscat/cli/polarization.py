"""`invscat polarization`: from channels to the echo's ellipse."""

from pathlib import Path
from typing import Annotated

import typer

from invscat.cli import fitting, reading
from invscat.cli.streams import say
from invscat.text.terminal import printable


def polarization(
    files: Annotated[list[Path], typer.Argument(help="Measurements, a run's folder or a campaign.", readable=False)],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="PICTURE", help="Also plot it, as in ellipse.png, .pdf or .svg.")
    ] = None,
    transmit: Annotated[
        str | None,
        typer.Option(
            metavar="ANTENNA", help="The transmitter: H, V, R, L or degrees; by default that with the strongest echo."
        ),
    ] = None,
    view: Annotated[
        float | None, typer.Option(metavar="DEG", help="Only the view nearest to this incidence or azimuth.")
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
    """Find the echo's tilt, ellipticity and cross-polar level against frequency, with no model of the target."""
    loading = fitting.loading_options(locals())
    import json

    from invscat.prepare import load_measurements
    from invscat.prepare.stacks import nearest_view
    from invscat.report.echo_polarization import echo_polarization
    from invscat.report.picture_files import format_of

    if out:
        format_of(out)
    with fitting.progress_bar() as progress:
        measurements = load_measurements(files, progress=progress, **loading)
    found = echo_polarization(
        [one if view is None else nearest_view(one, view) for one in measurements], transmit=transmit
    )
    for warning in () if as_json else found.warnings:
        say(f"warning: {printable(warning)}", err=True)
    say(json.dumps(found.to_dict(), indent=1, allow_nan=False) if as_json else str(found))
    if out:
        found.save(out)
        say(f"\nPicture: {printable(str(out))}", err=as_json)
