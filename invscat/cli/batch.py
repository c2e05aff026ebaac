"""`invscat batch`: many targets into one table."""

from dataclasses import fields
from pathlib import Path
from typing import Annotated

import typer

from invscat.cli import designs, fitting, reading, report
from invscat.cli.study import OverwriteOption, ResumeOption, SchedulerOption, WorkersOption, running, show
from invscat.errors import InputError

_DESIGN_OPTIONS = ("design", "tolerance", "up")
# Exit statuses. Python uses 1 for a crash, and bad input is 2.
_FAILED, _UNDECIDED = 3, 4


def batch(
    paths: Annotated[list[Path], typer.Argument(help="Folders, data files, campaigns or batch files.", readable=False)],
    out: Annotated[
        Path,
        typer.Option("--out", metavar="DIR", help="Where to write table.csv, report.html and each target's result."),
    ] = Path("batch-results"),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: OverwriteOption = False,
    resume: ResumeOption = False,
    geometry: fitting.GeometryOption = None,
    count: fitting.CountOption = None,
    load: fitting.LoadOption = None,
    prior: fitting.PriorOption = None,
    distance: fitting.DistanceOption = None,
    with_parts: fitting.WithOption = None,
    without_parts: fitting.WithoutOption = None,
    design: designs.DesignsOption = None,
    good: Annotated[
        Path | None,
        typer.Option("--good", metavar="DATA", help="A known good unit to compare each with.", readable=False),
    ] = None,
    tolerance: designs.ToleranceOption = None,
    up: designs.UpOption = None,
    excitation: fitting.ExcitationOption = "step",
    quick: fitting.QuickOption = False,
    effective_samples: fitting.EffectiveSamplesOption = 400,
    seed: fitting.SeedOption = 0,
    incidence_deg: reading.IncidenceOption = None,
    azimuth_deg: reading.AzimuthOption = None,
    polarization_deg: reading.PolarizationOption = None,
    bistatic_deg: reading.BistaticOption = None,
    elevation_deg: reading.ElevationOption = None,
    velocity_m_per_s: reading.VelocityOption = None,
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
    label: report.LabelOption = None,
    as_json: reading.JsonOption = False,
) -> None:
    """Characterize many targets, one for each file or campaign, and write one table.

    A bad file gets a row with its error.

    With --design or --good, each file or subfolder is one unit to check. The exit status is then 0 if all pass, 3 if
    any fails, and 4 if none fails but some are undecided.
    """
    flags = dict(locals())
    from invscat.study import run_batch

    # The other flags have the names of run_batch's arguments.
    own = ("prior", "distance", "with_parts", "without_parts", "resume", "label", "as_json", "wire", "dihedral")
    options = {name: flag for name, flag in flags.items() if name not in own}
    options.update(fitting.tilted_standards(flags))
    stated = fitting.fit_options(
        geometry, count, load, prior, excitation, quick, effective_samples, seed, distance, with_parts, without_parts
    )
    options |= {
        field.name: getattr(stated, field.name) for field in fields(stated) if field.name not in _DESIGN_OPTIONS
    }
    options["labels"] = report.labels_of(label)
    with running(out, resume, overwrite) as progress:
        result = run_batch(**options, progress=progress)
    show(result, as_json)
    if (result.table["verdict"] == "error").all():
        raise InputError("every target failed; the table says why")
    if statuses := set(result.table.get("status", ())) - {"pass"}:
        raise typer.Exit(_FAILED if "fail" in statuses else _UNDECIDED)
