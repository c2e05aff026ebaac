"""The options of every command that calibrates and fits."""

import math
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from invscat.cli.reading import read_options
from invscat.errors import InputError

if TYPE_CHECKING:
    from invscat.search.options import Options


def _calibration(flag: str, metavar: str | None, help_text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help_text, rich_help_panel="Calibration")


def _knowledge(flag: str, metavar: str, help_text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=help_text, rich_help_panel="What is already known")


BackgroundOption = Annotated[Path | None, _calibration("--background", "FILE", "The empty chamber, to subtract.")]
ReferenceOption = Annotated[Path | None, _calibration("--reference", "FILE", "A known target in the same set-up.")]
SphereOption = Annotated[
    float | None, _calibration("--sphere-diameter", "METRES", "The reference is a conducting sphere of this size.")
]
PlateOption = Annotated[
    float | None, _calibration("--plate-area", "M2", "The reference is a flat plate of this area, face on.")
]
WireOption = Annotated[
    list[str] | None,
    _calibration(
        "--wire", "DEG=FILE", "A wire tilted by DEG from H toward V, to remove leakage and imbalance. Repeatable."
    ),
]
DihedralOption = Annotated[
    list[str] | None, _calibration("--dihedral", "DEG=FILE", "As --wire, for a dihedral whose fold is tilted by DEG.")
]
ReferenceResponseOption = Annotated[
    Path | None, _calibration("--reference-response", "FILE", "The reference's true echo, as a table.")
]
GateOption = Annotated[str, _calibration("--gate", "START,STOP", "Delays to keep, such as 15ns,30ns; auto; or off.")]
CalibratedOption = Annotated[bool, _calibration("--calibrated", None, "The values are already √σ in metres, or dBsm.")]
AnglePatternOption = Annotated[
    str | None,
    typer.Option(
        "--angle-pattern",
        metavar="PATTERN",
        help="Take angles from file names, as in az{azimuth}_pol{polarization}.s1p.",
        rich_help_panel="Geometry that the file does not state",
    ),
]

GeometryOption = Annotated[
    str | None, _knowledge("--geometry", "KIND", "linear, planar or ring; by default chosen from the columns.")
]
CountOption = Annotated[
    str | None, _knowledge("--count", "N", "The number of elements, or a range such as 2..100; by default 1..64.")
]
LoadOption = Annotated[
    str | None,
    _knowledge("--load", "LOAD", "short, resistive, series, parallel or open; or exactly: 50, series(R=5,L=1e-8)."),
]
PriorOption = Annotated[
    list[str] | None,
    _knowledge("--prior", "NAME=VALUE", "Fix (radius_m=1e-3), bound (spacing_m=0.2..0.4) or weight (gain=1+-0.1)."),
]
DistanceOption = Annotated[
    float | None,
    _knowledge("--distance", "M", "Distance from the antenna to the target's centre; by default fitted if needed."),
]
WithOption = Annotated[
    list[str] | None, _knowledge("--with", "PART", "A part that is there, such as ground, mast or strays. Repeatable.")
]
WithoutOption = Annotated[list[str] | None, _knowledge("--without", "PART", "A part that is not there. Repeatable.")]
ExcitationOption = Annotated[str, _knowledge("--excitation", "SHAPE", "The waveform of a transient: step or pulse.")]

QuickOption = Annotated[bool, typer.Option("--quick", help="No sampling: intervals from the fit's curvature.")]
EffectiveSamplesOption = Annotated[
    int, typer.Option("--effective-samples", metavar="N", help="The effective number of posterior samples to draw.")
]
SeedOption = Annotated[int, typer.Option("--seed", metavar="N", help="The same seed gives the same answer.")]


def loading_options(flags: Mapping[str, Any]) -> dict[str, Any]:
    """Pick the arguments of `load_measurements` out of a command's `locals()`."""
    own = ("background", "reference", "sphere_diameter", "reference_response", "gate", "angle_pattern", "calibrated")
    options = {name: flags[name] for name in own} | {"plate_area": flags.get("plate_area")}
    return options | tilted_standards(flags) | read_options(flags)


def tilted_standards(flags: Mapping[str, Any]) -> dict[str, dict[float, list[str]]]:
    """The files of --wire and --dihedral by their angles, as the arguments `wires` and `dihedrals`."""
    return {f"{shape}s": _by_angle(shape, flags.get(shape) or []) for shape in ("wire", "dihedral")}


def _by_angle(flag: str, entries: list[str]) -> dict[float, list[str]]:
    files: dict[float, list[str]] = {}
    for entry in entries:
        try:
            angle, path = entry.split("=", 1)
            files.setdefault(float(angle), []).append(path)
        except ValueError:
            raise InputError(f"--{flag} takes an angle and a file, such as 45={flag}.s2p; not {entry!r}") from None
    return files


def fit_options(
    geometry: str | None,
    count: str | None,
    load: str | None,
    priors: list[str] | None,
    excitation: str,
    quick: bool,
    effective_samples: int,
    seed: int,
    distance: float | None = None,
    with_parts: list[str] | None = None,
    without_parts: list[str] | None = None,
) -> "Options":
    """Check the flags, and convert them to the estimator's options."""
    from invscat.prepare.toml_tables import suggestion
    from invscat.search.options import LOAD_FAMILIES, MOST_ELEMENTS, Options
    from invscat.text.loads import parse_load

    counts = None
    if count is not None:
        try:
            counts = (int(count.partition("..")[0]), int(count.split("..", 1)[-1]))
        except ValueError:
            raise InputError(f"--count takes a number or a range such as 2..100, not {count!r}") from None
        if not 1 <= counts[0] <= counts[1] <= MOST_ELEMENTS:
            raise InputError(f"--count lies from 1 to {MOST_ELEMENTS}, with the lower number first; not {count}")
    stated: dict[str, str] = {}
    for name, _, value in (prior.partition("=") for prior in priors or ()):
        if name.strip() in stated:
            raise InputError(f"--prior {name.strip()} is given twice; keep one")
        stated[name.strip()] = value
    if distance is not None:
        if not 0 < distance < math.inf:
            raise InputError(f"--distance takes a length in metres above zero, not {distance:g}")
        if "distance_m" in stated:
            raise InputError("--distance and --prior distance_m state the same thing; keep one")
        stated["distance_m"] = repr(distance)
    if load is not None and load.isalpha() and (load := load.lower()) not in LOAD_FAMILIES:
        raise InputError(f"--load takes ohms, a circuit or a kind, not {load!r}; {suggestion(load, LOAD_FAMILIES)}")
    known_load = load if load is None or load in LOAD_FAMILIES else parse_load(load)
    present, absent = _part_names(with_parts), _part_names(without_parts)
    if both := [name for name in present if name in absent]:
        raise InputError(f"{both[0]} is given to both --with and --without; keep one")
    parts = dict.fromkeys(present, True) | dict.fromkeys(absent, False)
    return Options(geometry, counts, known_load, stated, excitation, quick, effective_samples, seed, parts)


def _part_names(flags: list[str] | None) -> list[str]:
    return [name.strip().lower().replace("-", "_") for flag in flags or () for name in flag.split(",")]


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Show a progress bar if standard error is a terminal. Yields the function that updates it."""
    if not sys.stderr.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    from invscat.text.terminal import printable

    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("reading", total=1.0)

        def show(stage: str, share: float) -> None:
            best = escape(printable(getattr(stage, "best", "")))
            bar.update(task, description=f"{stage}: {best}" if best else stage, completed=share)

        yield show
