"""`invscat image`: from files to a picture."""

from collections.abc import Sequence
from dataclasses import replace
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from invscat.cli import fitting, reading, report
from invscat.cli.streams import say
from invscat.errors import InputError
from invscat.text.terminal import printable
from invscat.text.units import si_prefix

if TYPE_CHECKING:
    from invscat.imaging import Image, RangeProfiles
    from invscat.measurement import Measurement

_LISTED_PEAKS = 20
_FIGURE_INCHES = (7.0, 4.4)


class PlotKind(StrEnum):
    """What to draw."""

    AUTO = "auto"
    IMAGE = "image"
    RANGE_ANGLE = "range-angle"
    PROFILE = "profile"


def _picture(flag: str, metavar: str, help_text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help_text, rich_help_panel="Picture")


def image(
    files: Annotated[list[Path], typer.Argument(help="Measurements, a run's folder or a campaign.", readable=False)],
    out: Annotated[
        Path, typer.Option("--out", metavar="PICTURE", help="The file to write, such as isar.png, .pdf, .svg or .html.")
    ],
    kind: Annotated[
        PlotKind, _picture("--kind", "KIND", "image, range-angle or profile; by default an image if the views allow.")
    ] = PlotKind.AUTO,
    window: Annotated[str, _picture("--window", "NAME", "taylor, hamming, hann, blackman or none.")] = "taylor",
    dynamic_range: Annotated[float, _picture("--dynamic-range", "DB", "How far below the peak to show.")] = 30.0,
    distance: Annotated[
        float | None,
        _picture("--distance", "M", "Distance from the antenna to the turntable's axis, in the near field."),
    ] = None,
    range_m: Annotated[
        float | None,
        _picture("--range", "M", "Range of the turntable's axis in the data; by default found by autofocus."),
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
    label: report.LabelOption = None,
    as_json: reading.JsonOption = False,
) -> None:
    """Draw a focused image, range against angle, or a range profile."""
    loading = fitting.loading_options(locals())
    import json

    from invscat.prepare import load_measurements
    from invscat.report.picture_files import format_of, is_page
    from invscat.report.plots.images import check_dynamic_range

    labels = report.labels_of(label, is_page(out))
    if not is_page(out):
        format_of(out)
    check_dynamic_range(dynamic_range)
    with fitting.progress_bar() as progress:
        measurements = load_measurements(files, progress=progress, **loading)
        progress("imaging", 0.0)
        kind = _suited(measurements) if kind is PlotKind.AUTO else kind
        drawn = _draw(measurements, kind, out, window.lower(), dynamic_range, distance, range_m, labels)
    findings = _findings(drawn)
    if as_json:
        say(json.dumps({"format_version": 1, "kind": kind.value, **findings}, indent=1, allow_nan=False))
        return
    for warning in drawn.warnings:
        say(f"warning: {printable(warning)}", err=True)
    say("\n".join(map(printable, [*_lines(findings), f"Picture: {out}"])))


def _suited(measurements: "Sequence[Measurement]") -> PlotKind:
    from invscat.imaging.aperture import FEWEST_VIEWS, count_views

    if sum(map(count_views, measurements)) >= FEWEST_VIEWS:
        return PlotKind.IMAGE
    return PlotKind.PROFILE


def _draw(
    measurements: "Sequence[Measurement]",
    kind: PlotKind,
    out: Path,
    window: str,
    dynamic_range: float,
    distance: float | None,
    range_m: float | None,
    labels: dict[str, str],
) -> "Image | RangeProfiles":
    import invscat.report.image
    from invscat.imaging import range_profiles
    from invscat.imaging.aperture import ONLY_STRONGEST
    from invscat.imaging.channels import channel_profiles
    from invscat.report.image_page import write_image_page
    from invscat.report.picture_files import is_page, save_picture
    from invscat.report.plots.channels import plot_channel_profiles
    from invscat.report.plots.images import plot_profiles, plot_range_angle

    write_page = partial(
        write_image_page, out, dynamic_range_db=dynamic_range, measurements=measurements, labels=labels
    )
    if kind is PlotKind.IMAGE:
        focused = invscat.report.image.image(measurements, window=window, distance_m=distance, range_m=range_m)
        if is_page(out):
            write_page(focused)
        else:
            focused.save(out, dynamic_range_db=dynamic_range)
        return focused
    profiles = range_profiles(measurements, window=window)
    if distance is not None or range_m is not None:
        raise InputError(
            f"--distance and --range focus an image, and do nothing to a {kind.value} plot; leave them out"
        )
    if channels := channel_profiles(measurements, window) if kind is PlotKind.PROFILE else {}:
        profiles = replace(profiles, notes=tuple(note for note in profiles.notes if note != ONLY_STRONGEST))
    if is_page(out):
        write_page(profiles, against_angle=kind is PlotKind.RANGE_ANGLE, channels=channels)
    elif channels:
        save_picture(out, lambda ax: plot_channel_profiles(channels, ax, dynamic_range), _FIGURE_INCHES)
    else:
        plot = plot_profiles if kind is PlotKind.PROFILE else plot_range_angle
        save_picture(out, lambda ax: plot(profiles, ax, dynamic_range_db=dynamic_range), _FIGURE_INCHES)
    return profiles


def _findings(drawn: "Image | RangeProfiles") -> dict[str, Any]:
    from invscat.imaging import Image

    found: dict[str, Any] = {}
    if isinstance(drawn, Image):
        found = {"range_m": drawn.range_m, "peaks": [peak._asdict() for peak in drawn.peaks()]}
        found["channels"] = list(getattr(drawn, "channels", ()))
    return found | {"notes": list(drawn.notes), "warnings": list(drawn.warnings)}


def _lines(findings: dict[str, Any]) -> list[str]:
    from invscat.report.summary import sentence

    lines, peaks = list(map(sentence, findings["notes"])), findings.get("peaks", [])
    if peaks:
        shown = f"The {_LISTED_PEAKS} strongest of " * (len(peaks) > _LISTED_PEAKS)
        lines += ["", f"{shown}{len(peaks)} bright point(s). They are not a count: coupling makes ghosts."]
        lines.append(f"{'x':>12}{'y':>12}{'Level':>12}")
        scale, prefix = si_prefix(max(1e-3, *(abs(peak[key]) / 10 for peak in peaks for key in ("x_m", "y_m"))))
        for peak in peaks[:_LISTED_PEAKS]:
            x, y = (f"{peak[key] / scale:z.2f} {prefix}m" for key in ("x_m", "y_m"))
            lines.append(f"{x:>12}{y:>12}{peak['db'] - peaks[0]['db']:>z9.1f} dB")
    return [*lines, ""]
