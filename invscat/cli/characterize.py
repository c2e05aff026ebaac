"""`invscat characterize`: from files to an answer."""

import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from invscat.cli import designs, fitting, reading, report
from invscat.cli.streams import say
from invscat.errors import InputError

if TYPE_CHECKING:
    from invscat.inference.sampling import Chain
    from invscat.measurement import Measurement
    from invscat.report.result import Characterization
    from invscat.search.options import Options

_ALLOWED_WITH_RESUME = ("files", "resume", "effective_samples", "out", "overwrite", "label", "as_json", "time_limit")


def characterize(
    context: typer.Context,
    files: Annotated[list[Path], typer.Argument(help="One target's files, folder or campaign.", readable=False)],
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
    excitation: fitting.ExcitationOption = "step",
    quick: fitting.QuickOption = False,
    effective_samples: fitting.EffectiveSamplesOption = 400,
    seed: fitting.SeedOption = 0,
    time_limit: Annotated[
        float | None,
        typer.Option("--time-limit", metavar="SECONDS", help="Stop after this long, and give the best answer so far."),
    ] = None,
    out: report.OutOption = None,
    overwrite: report.OverwriteOption = False,
    label: report.LabelOption = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Given a result's folder, finish its sampling or extend it.")
    ] = False,
    as_json: reading.JsonOption = False,
) -> None:
    """Find an array's count, spacing, polarization and resonance, fitting all the files jointly."""
    loading = fitting.loading_options(locals())
    from invscat.prepare import load_measurements

    if resume:
        home = files[0].parent if files[0].is_file() else files[0]
        out = out or home
        overwrite = overwrite or out.resolve() == home.resolve()
    labels = report.labels_of(label, has_page=out is not None)
    if out is not None:
        from invscat.report.folder import claimed

        context.with_resource(claimed(out, overwrite=overwrite))
    if resume:
        earlier, options = _reopen(context, files, effective_samples)
        report.deliver(
            _fit(earlier.measurements, options, earlier.chains, out, time_limit),
            out,
            as_json,
            labels={**earlier.labels, **labels},
        )
        return
    options = fitting.fit_options(
        geometry, count, load, prior, excitation, quick, effective_samples, seed, distance, with_parts, without_parts
    )
    options = replace(options, design=design, tolerance=tolerance, up=up)
    if files[0].is_dir() and any(files[0].glob("chains-*.npz")):
        raise InputError(f"{files[0]} is a saved result; add --resume to go on sampling, or use 'invscat report'")
    with fitting.progress_bar() as progress:
        measurements = load_measurements(files, progress=progress, **loading)
    _warn_early(measurements)
    report.deliver(_fit(measurements, options, (), out, time_limit), out, as_json, labels=labels)


def _warn_early(measurements: "Sequence[Measurement]") -> None:
    """At a terminal, print the reader's warnings before the fit, so that a wrong unit is noticed at once."""
    from invscat.text.terminal import printable

    if sys.stderr.isatty():
        for text in dict.fromkeys(text for measurement in measurements for text in measurement.warnings):
            say(f"warning: {printable(text)}", err=True)


def _reopen(context: typer.Context, files: list[Path], effective_samples: int) -> "tuple[Characterization, Options]":
    """Load the saved run to resume, and return it with the options for continuing it."""
    from invscat.characterization import extended_options
    from invscat.report.folder import load_latest

    typed = {
        parameter.name: parameter.opts[0]
        for parameter in context.command.params
        if (source := context.get_parameter_source(str(parameter.name))) and source.name == "COMMANDLINE"
    }
    if extra := [flag for name, flag in typed.items() if name not in _ALLOWED_WITH_RESUME]:
        raise InputError(f"--resume takes the data and options from the folder; leave out {', '.join(extra)}")
    if len(files) > 1:
        raise InputError("--resume takes one folder, written by 'invscat characterize --out'")
    earlier = load_latest(files[0])
    return earlier, extended_options(earlier, effective_samples if "effective_samples" in typed else None)


def _fit(
    measurements: "Sequence[Measurement]",
    options: "Options",
    earlier: "Sequence[Chain]",
    out: Path | None,
    time_limit: float | None,
) -> "Characterization":
    """Run the estimator, keeping checkpoints in `out`."""
    from invscat.characterization import run
    from invscat.search.watch import Watch

    with fitting.progress_bar() as progress:
        watch = Watch(progress, time_limit, stops_on_interrupt=True)
        if out is None:
            return run(measurements, options, earlier, watch)
        from invscat.report.folder import CHECKPOINT, checkpoint

        try:
            return run(measurements, options, earlier, watch, partial(checkpoint, folder=out))
        except KeyboardInterrupt:
            if (out / CHECKPOINT).exists():
                typer.echo(f"Interrupted; 'invscat characterize {out} --resume' goes on.", err=True)
            raise
