"""`invscat characterize`: from files to an answer."""

import json
from pathlib import Path
from typing import Annotated

import typer

from invscat.cli import fitting, reading


def characterize(
    files: Annotated[list[Path], typer.Argument(help="Measurements of one target, or a campaign.", readable=False)],
    incidence: reading.IncidenceOption = None,
    azimuth: reading.AzimuthOption = None,
    polarization: reading.PolarizationOption = None,
    bistatic: reading.BistaticOption = None,
    angle_pattern: fitting.AnglePatternOption = None,
    trace: reading.TraceOption = None,
    columns: reading.ColumnsOption = None,
    unit: reading.UnitOption = None,
    conjugate: reading.ConjugateOption = False,
    background: fitting.BackgroundOption = None,
    reference: fitting.ReferenceOption = None,
    sphere_diameter: fitting.SphereOption = None,
    reference_response: fitting.ReferenceResponseOption = None,
    gate: fitting.GateOption = "auto",
    calibrated: fitting.CalibratedOption = False,
    geometry: fitting.GeometryOption = "linear",
    count: fitting.CountOption = None,
    load: fitting.LoadOption = None,
    prior: fitting.PriorOption = None,
    excitation: fitting.ExcitationOption = "step",
    quick: fitting.QuickOption = False,
    effective_samples: fitting.EffectiveSamplesOption = 400,
    seed: fitting.SeedOption = 0,
    as_json: reading.JsonOption = False,
) -> None:
    """Find an array's count, spacing, polarization and resonance, fitting all the files jointly."""
    from invscat.prepare import load_measurements

    options = fitting.fit_options(geometry, count, load, prior, excitation, quick, effective_samples, seed)
    with fitting.progress_bar() as progress:
        measurements = load_measurements(
            files,
            background=background,
            reference=reference,
            sphere_diameter=sphere_diameter,
            reference_response=reference_response,
            gate=gate,
            angle_pattern=angle_pattern,
            trace=trace,
            columns=columns,
            unit=unit,
            conjugate=conjugate,
            incidence_deg=incidence,
            azimuth_deg=azimuth,
            polarization_deg=polarization,
            bistatic_deg=bistatic,
            calibrated=calibrated,
        )
        from invscat.estimate.pipeline import run

        result = run(measurements, options, progress=progress)
    typer.echo(json.dumps(result.to_dict(), indent=1, allow_nan=False))
