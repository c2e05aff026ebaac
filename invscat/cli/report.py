"""`invscat report`: reopen a saved result. Also how every command prints and saves one."""

import json
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from invscat.cli import reading
from invscat.errors import InputError

if TYPE_CHECKING:
    from invscat.estimate.result import Characterization

_WIDEST_TEXT = 110

OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Save the result, its chains, its data and report.html.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result at --out.")]


def report(
    folder: Annotated[Path, typer.Argument(help="A folder written by 'invscat characterize --out'.", readable=False)],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the report here, not in the folder.")
    ] = None,
    overwrite: OverwriteOption = False,
    as_json: reading.JsonOption = False,
) -> None:
    """Show a saved result and redraw its report, without the original files or a new fit."""
    from invscat.report import load, write_report
    from invscat.report.folder import CHECKPOINT, REPORT

    result = load(folder)
    home = folder if folder.is_dir() else folder.parent
    page = home / REPORT if out is None else out / REPORT if out.is_dir() else out
    if out is not None and page.exists() and not overwrite:
        raise InputError(f"{page} exists; choose another name, or pass --overwrite")
    if result.complete and (home / CHECKPOINT).exists():
        _say(f"note: a run was interrupted here; 'invscat characterize {home} --resume' finishes it", aside=True)
    try:
        write_report(result, page)
    except InputError as error:
        raise InputError(f"{error}; name another place with --out") from None
    finally:
        _show(result, as_json)
    _say(f"\nReport: {page}", aside=as_json)


def deliver(
    result: "Characterization", out: Path | None, as_json: bool, truth: Mapping[str, float] | None = None
) -> None:
    """Save `result` in a folder that was claimed, print it even if saving fails, and name the report."""
    if out is None:
        _show(result, as_json, truth)
        return
    from invscat.report.folder import REPORT, save

    try:
        save(result, out, overwrite=True)
    finally:
        _show(result, as_json, truth)
    _say(f"\nReport: {out / REPORT}", aside=as_json)


def _show(result: "Characterization", as_json: bool, truth: Mapping[str, float] | None = None) -> None:
    from invscat.estimate.display import as_text

    if as_json:
        typer.echo(json.dumps(result.to_dict() | ({"truth": truth} if truth else {}), indent=1, allow_nan=False))
    else:
        _say(as_text(result, width=min(max(shutil.get_terminal_size().columns - 1, 40), _WIDEST_TEXT), truth=truth))


def _say(text: str, aside: bool = False) -> None:
    """Print, even where the stream's encoding lacks Ω or φ; `aside` is to standard error."""
    encoding = (sys.stderr if aside else sys.stdout).encoding or "utf-8"
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        spelled = {"Ω": "ohm", "φ": "phi", "θ": "theta", "µ": "u", "°": " deg", "×": "x", "·": " ", "ω": "w"}
        text = "".join(spelled.get(sign, sign) for sign in text).encode(encoding, "replace").decode(encoding)
    typer.echo(text, err=aside)
