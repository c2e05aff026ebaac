"""`invscat demo`: characterize a shipped sweep."""

import json
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from invscat.cli import fitting, reading, report
from invscat.errors import InputError

if TYPE_CHECKING:
    from invscat.measurement import Measurement

_EXAMPLES = Path(__file__).parents[1] / "examples"
_FOLDER = "invscat-demo"


def demo(
    context: typer.Context,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help=f"Where to save the result; by default {_FOLDER}.")
    ] = None,
    overwrite: report.OverwriteOption = False,
    quick: fitting.QuickOption = False,
    seed: fitting.SeedOption = 0,
    as_json: reading.JsonOption = False,
) -> None:
    """Characterize a sweep simulated with nec2c, show the truth beside the answer, and write a report."""
    import invscat
    from invscat.report.folder import claimed

    sweep = invscat.read(_EXAMPLES / "demo-sweep.csv")
    if out is None:
        choices = (Path(_FOLDER if number == 1 else f"{_FOLDER}-{number}") for number in count(1))
        out = next(choice for choice in choices if not choice.exists() or _holds_demo(choice, sweep))
    context.with_resource(claimed(out, overwrite=overwrite or _holds_demo(out, sweep)))
    typer.echo("Characterizing one noisy sweep of a row of dipoles, simulated with nec2c.\n", err=as_json)
    with fitting.progress_bar() as progress:
        result = invscat.characterize(sweep, quick=quick, seed=seed, progress=progress)
    report.deliver(result, out, as_json, truth=json.loads((_EXAMPLES / "demo-truth.json").read_text()))


def _holds_demo(folder: Path, sweep: "Measurement") -> bool:
    """Whether the folder holds an earlier result of the demo, which may safely be replaced."""
    from invscat.report.folder import load_latest

    try:
        return [measurement.sources for measurement in load_latest(folder).measurements] == [sweep.sources]
    except InputError:
        return False
