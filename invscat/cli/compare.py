"""`invscat compare`: which elements have changed against a known good unit."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from invscat.cli import designs, fitting, reading, report
from invscat.cli.streams import say, text_width

if TYPE_CHECKING:
    from invscat.comparison import Unit


def compare(
    context: typer.Context,
    good: Annotated[Path, typer.Argument(help="The good unit's file, campaign or saved result.", readable=False)],
    suspect: Annotated[Path, typer.Argument(help="The suspect's file, campaign or saved result.", readable=False)],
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
    geometry: fitting.GeometryOption = None,
    count: fitting.CountOption = None,
    load: fitting.LoadOption = None,
    prior: fitting.PriorOption = None,
    distance: fitting.DistanceOption = None,
    with_parts: fitting.WithOption = None,
    without_parts: fitting.WithoutOption = None,
    design: designs.DesignsOption = None,
    tolerance: designs.ToleranceOption = None,
    up: designs.UpOption = None,
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Save the comparison and its page.")] = None,
    overwrite: report.OverwriteOption = False,
    label: report.LabelOption = None,
    as_json: reading.JsonOption = False,
) -> None:
    """Find which elements differ from those of a known good unit, and with what probability.

    Both units are read and calibrated with the same flags. Flags such as --count describe the good unit.
    """
    loading = fitting.loading_options(locals())
    from invscat import comparison
    from invscat.prepare import load_measurements
    from invscat.report.comparison import as_text
    from invscat.report.folder import claimed

    labels = report.labels_of(label, has_page=out is not None)
    if out is not None:
        context.with_resource(claimed(out, overwrite=overwrite))
    known = fitting.fit_options(geometry, count, load, prior, "step", True, 1, 0, distance, with_parts, without_parts)

    def opened(path: Path) -> "Unit":
        if comparison.is_saved_result(path):
            return path
        return load_measurements([path], **loading)

    with fitting.progress_bar() as progress:
        found = comparison.compare(
            opened(good),
            opened(suspect),
            geometry=known.geometry,
            count=known.count,
            load=known.load,
            priors=known.priors,
            parts=known.parts,
            design=design,
            tolerance=tolerance,
            up=up,
            progress=progress,
        )
    say(json.dumps(found.to_dict(), indent=1, allow_nan=False) if as_json else as_text(found, text_width()))
    if out is not None:
        say(f"\nSaved in {found.save(out, overwrite=True, labels=labels)}", err=as_json)
