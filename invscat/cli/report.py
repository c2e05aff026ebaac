"""`invscat report`: reopen a saved result. Also how every command prints and saves one."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from invscat.cli import reading
from invscat.cli.streams import say, text_width
from invscat.errors import InputError

if TYPE_CHECKING:
    from invscat.report.result import Characterization

OutOption = Annotated[
    Path | None, typer.Option("--out", metavar="DIR", help="Save the result, its chains, its data and report.html.")
]
OverwriteOption = Annotated[bool, typer.Option("--overwrite", help="Replace an earlier result at --out.")]
LabelOption = Annotated[
    list[str] | None, typer.Option("--label", metavar="NAME=TEXT", help="A field for the report, such as serial=A17.")
]


def labels_of(entries: list[str] | None, has_page: bool = True) -> dict[str, str]:
    """Parse the --label flags into texts by name."""
    if entries and not has_page:
        raise InputError("--label is for a page, and none is written; ask for one with --out")
    labels: dict[str, str] = {}
    for name, sign, text in (entry.partition("=") for entry in entries or ()):
        if not (sign and name.strip()) or name.strip() in labels:
            raise InputError(
                f"--label takes a name, once, and its text, such as serial=A17; not {name + sign + text!r}"
            )
        labels[name.strip()] = text.strip()
    return labels


def report(
    folder: Annotated[Path, typer.Argument(help="A folder written by 'invscat characterize --out'.", readable=False)],
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Write the report here, not in the folder.")
    ] = None,
    overwrite: OverwriteOption = False,
    label: LabelOption = None,
    as_json: reading.JsonOption = False,
) -> None:
    """Show a saved result and redraw its report, without the original files or a new fit."""
    from invscat.report import load, write_report
    from invscat.report.folder import CHECKPOINT, REPORT

    if (folder / "table.csv").is_file() and not (folder / "result.json").exists():
        raise InputError(f"{folder} holds a batch or a study; open {folder / REPORT}, or name one target's folder")
    labels, result = labels_of(label), load(folder)
    home = folder if folder.is_dir() else folder.parent
    page = home / REPORT if out is None else out / REPORT if out.is_dir() else out
    if out is not None and page.exists() and not overwrite:
        raise InputError(f"{page} exists; choose another name, or pass --overwrite")
    if result.complete and (home / CHECKPOINT).exists():
        say(f"note: a run was interrupted here; 'invscat characterize {home} --resume' finishes it", err=True)
    try:
        write_report(result, page, labels=labels)
    except InputError as error:
        raise InputError(f"{error}; name another place with --out") from None
    finally:
        _show(result, as_json)
    say(f"\nReport: {page}", err=as_json)


def deliver(
    result: "Characterization",
    out: Path | None,
    as_json: bool,
    truth: Mapping[str, float] | None = None,
    labels: Mapping[str, str] | None = None,
) -> None:
    """Save `result` in `out`, which the caller has locked, and print it even if saving fails."""
    if out is None:
        _show(result, as_json, truth)
        return
    from invscat.report.folder import REPORT, save

    try:
        save(result, out, overwrite=True, labels=labels)
    finally:
        _show(result, as_json, truth)
    say(f"\nReport: {out / REPORT}", err=as_json)


def _show(result: "Characterization", as_json: bool, truth: Mapping[str, float] | None = None) -> None:
    from invscat.report.display import as_text

    if as_json:
        say(json.dumps(result.to_dict() | ({"truth": truth} if truth else {}), indent=1, allow_nan=False))
    else:
        say(as_text(result, width=text_width(), truth=truth))
