"""The `invscat` command. Commands parse and call; they import the numerics late, so that help is instant."""

import gc
import shutil
import sys
import warnings
from typing import Annotated

import typer

from invscat.cli.batch import batch
from invscat.cli.calibrate import calibrate
from invscat.cli.characterize import characterize
from invscat.cli.compare import compare
from invscat.cli.demo import demo
from invscat.cli.export import export
from invscat.cli.image import image
from invscat.cli.inspect import inspect
from invscat.cli.polarization import polarization
from invscat.cli.report import report
from invscat.cli.resonances import resonances
from invscat.cli.simulate import simulate
from invscat.cli.streams import say, spell_out_missing_signs
from invscat.cli.study import study
from invscat.errors import InputError
from invscat.version import __version__

_NARROWEST_PANEL = 80
_OBJECTS_BEFORE_FIRST_COLLECTION, _OBJECTS_BETWEEN_COLLECTIONS = 500_000, 100_000

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    # Narrower panels cut the flags' names short.
    rich_markup_mode="rich" if shutil.get_terminal_size().columns >= _NARROWEST_PANEL else None,
)
for command in (
    demo,
    inspect,
    calibrate,
    image,
    polarization,
    resonances,
    characterize,
    compare,
    report,
    export,
    batch,
    simulate,
    study,
):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"invscat {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """Count, spacing, polarization and resonance of an antenna array from its backscatter."""


def main() -> None:
    """Run the command line. Bad input exits with 2 and one message."""
    spell_out_missing_signs()
    warnings.formatwarning = lambda message, *_, **__: f"warning: {message}\n"
    _postpone_garbage_collection()
    try:
        app(prog_name="invscat")
    except InputError as error:
        say(f"error: {error}", err=True)
        sys.exit(2)
    finally:
        gc.freeze()  # Skips the last collection, which would only delay the exit.


def _postpone_garbage_collection() -> None:
    """Collect nothing until the imports are done: they make about 400,000 objects, and almost no garbage."""
    gc.set_threshold(_OBJECTS_BEFORE_FIRST_COLLECTION)
    if _collect_more_often not in gc.callbacks:
        gc.callbacks.append(_collect_more_often)


def _collect_more_often(phase: str, details: dict[str, int]) -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
