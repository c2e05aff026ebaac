"""`invscat study`, and what it shares with `invscat batch`."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from invscat.cli import reading
from invscat.cli.streams import say
from invscat.errors import InputError

if TYPE_CHECKING:
    from invscat.study import StudyResult

_RUNNING = "Running"
_LOG_INTERVAL_S = 10

WorkersOption = Annotated[
    int | None,
    typer.Option("--workers", metavar="N", help="Local processes; by default one a core.", rich_help_panel=_RUNNING),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Use a Dask scheduler, not local processes.", rich_help_panel=_RUNNING
    ),
]
OverwriteOption = Annotated[
    bool, typer.Option("--overwrite", help="Start afresh instead of resuming a run.", rich_help_panel=_RUNNING)
]
ResumeOption = Annotated[
    bool,
    typer.Option("--resume", help="Resume a run, as by default, but fail if there is none.", rich_help_panel=_RUNNING),
]


def study(
    file: Annotated[Path, typer.Argument(help="The study, in TOML.", readable=False)],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="Where to write the results; by default NAME-study.")
    ] = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    overwrite: OverwriteOption = False,
    resume: ResumeOption = False,
    as_json: reading.JsonOption = False,
) -> None:
    """Ask how well an array could be determined, what limits that, and what to measure next."""
    from invscat.study import run_study

    out = out or Path(f"{file.stem}-study")
    with running(out, resume, overwrite) as progress:
        result = run_study(file, out=out, workers=workers, scheduler=scheduler, overwrite=overwrite, progress=progress)
    show(result, as_json)


@contextmanager
def running(out: Path, resume: bool, overwrite: bool) -> Iterator[Callable[[int, int], None]]:
    """Progress on standard error: a bar on a terminal, and elsewhere a line now and then."""
    from rich import progress as bars
    from rich.console import Console

    from invscat.study.store import SETTINGS

    if resume and overwrite:
        raise InputError("--resume goes on and --overwrite starts afresh; give one")
    if resume and not (out / SETTINGS).exists():
        raise InputError(f"{out} holds no run to resume; name its folder with --out, or leave out --resume")
    console, logged = Console(stderr=True), -float("inf")
    columns = (bars.BarColumn(), bars.MofNCompleteColumn(), bars.TimeElapsedColumn(), bars.TimeRemainingColumn())

    def advance(done: int, total: int) -> None:
        nonlocal logged
        bar.update(task, completed=done, total=total)
        if not console.is_terminal and (done == total or time.monotonic() - logged > _LOG_INTERVAL_S):
            say(f"{done} of {total} done", err=True)
            logged = time.monotonic()

    try:
        with bars.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("", total=None)
            yield advance
    except KeyboardInterrupt:
        say(f"Interrupted; what was finished is kept in {out}. Run it again without --overwrite.", err=True)
        raise


def show(result: "StudyResult", as_json: bool) -> None:
    """Print the result, and name its files."""
    if as_json:
        say(json.dumps(result.to_dict(), indent=1, allow_nan=False))
    else:
        say(str(result))
    if result.folder is not None:
        say(f"\nTable: {result.folder / 'table.csv'}\nReport: {result.folder / 'report.html'}", err=as_json)
