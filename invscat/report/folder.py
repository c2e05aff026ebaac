"""A result's folder. Renaming one JSON file is what replaces a result, so an interruption leaves the old one whole."""

import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.estimate.result import FORMAT_VERSION
from invscat.io.atomic import DRAFT_NAME, make_folder, uninterrupted, write_atomically
from invscat.io.locking import LOCK, locked
from invscat.report.archives import ARCHIVE_NAME, read_archive, write_archive
from invscat.report.encoding import decode, encode, upgraded
from invscat.report.labels import checked_labels
from invscat.report.result import Characterization
from invscat.report.validation import require_well_formed

RESULT, CHECKPOINT, REPORT = "result.json", "checkpoint.json", "report.html"

_OWN_NAME = re.compile(rf"{ARCHIVE_NAME.pattern}|measurement-\d+\.csv")

Folder = str | os.PathLike[str]


def save(
    result: Characterization,
    folder: Folder,
    *,
    overwrite: bool = False,
    report: bool = True,
    labels: Mapping[str, str] | None = None,
) -> Path:
    """Write result.json, the chains, the data as fitted and, if `report`, report.html. Returns the folder.

    A folder that is not empty is refused unless `overwrite`, which replaces an earlier result and deletes nothing else.
    A folder that another run is writing to is refused too. Ctrl-C waits until the saving is done. `labels` are your own
    fields for the report, such as `{"serial": "A17"}`, and are saved with the result.
    """
    result = _labelled(result, labels)
    with uninterrupted(), claimed(folder, overwrite=overwrite) as path:
        earlier, replaces = _listed_files(path), (path / RESULT).exists()
        tables = [f"measurement-{number}.csv" for number in range(1, len(result.measurements) + 1)]
        # From here on the fit is safe, however long the report takes to draw.
        checkpoint(result, path, tables)
        page = _page(result) if report else None
        # An earlier result keeps its tables and page until it is replaced. A first one gets its result.json last.
        if replaces:
            _promote_checkpoint(path, drop_report=bool(earlier))
        _write_tables_and_page(result, path, tables, page)
        if not replaces:
            _promote_checkpoint(path, drop_report=bool(earlier) and page is None)
        _remove_unlisted(path, earlier | _leftovers(path))
    return path


def write_report(
    result: Characterization, path: str | os.PathLike[str], *, labels: Mapping[str, str] | None = None
) -> None:
    """Write the report alone, as one self-contained HTML file, with `labels` beside any that the result has."""
    write_atomically(Path(path), _page(_labelled(result, labels)))


def _labelled(result: Characterization, labels: Mapping[str, str] | None) -> Characterization:
    return result if labels is None else replace(result, labels={**result.labels, **checked_labels(labels)})


def load(folder: Folder) -> Characterization:
    """Reopen a saved result, without the original files or a new fit. If no run finished, open the interrupted one."""
    return _load_first(Path(folder), (RESULT, CHECKPOINT))


def load_latest(folder: Folder) -> Characterization:
    """The interrupted run if there is one, or else the saved result."""
    return _load_first(Path(folder), (CHECKPOINT, RESULT))


@contextmanager
def claimed(folder: Folder, *, overwrite: bool = False) -> Iterator[Path]:
    """Check, before any long work, that a result can be saved in `folder`, and lock it against other runs."""
    path = Path(folder)
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; choose another place for the result")
    if not os.access(nearest, os.W_OK | os.X_OK | (os.R_OK if nearest == path else 0)):
        raise InputError(f"cannot write in {nearest}; choose another place for the result")
    with locked(path):
        if not overwrite:
            require_empty(path)
        yield path


def require_empty(folder: Path) -> None:
    """Refuse a folder that holds more than what a killed run leaves behind."""
    if folder.is_dir() and {path.name for path in folder.iterdir()} - _leftovers(folder) - {LOCK}:
        resumable = (folder / CHECKPOINT).exists()
        resume = f"; 'invscat characterize {folder} --resume' finishes its run" if resumable else ""
        raise InputError(f"{folder} is not empty; choose another folder, or pass --overwrite (overwrite=True){resume}")


def checkpoint(result: Characterization, folder: Path, tables: list[str] | None = None) -> None:
    """Save a run's state in a locked folder, beside any earlier result. If that fails, the folder is unchanged."""
    make_folder(folder)
    earlier, strays = set(filter(ARCHIVE_NAME.fullmatch, _listed_files(folder))), _leftovers(folder)
    document, archives = encode(result)
    with uninterrupted():
        try:
            names = {kind: write_archive(folder, kind, arrays) for kind, arrays in archives.items()}
            document["files"] = {**names, "tables": tables or []}
            text = json.dumps(document, indent=1, allow_nan=False, default=_plain)
            write_atomically(folder / CHECKPOINT, text + "\n")
        finally:
            _remove_unlisted(folder, earlier | (_leftovers(folder) - strays))


def _promote_checkpoint(folder: Path, *, drop_report: bool) -> None:
    try:
        if drop_report:
            (folder / REPORT).unlink(missing_ok=True)
        (folder / CHECKPOINT).replace(folder / RESULT)
    except OSError as error:
        raise InputError(f"cannot write {folder / RESULT}: {error.strerror}") from error


def _write_tables_and_page(result: Characterization, folder: Path, tables: list[str], page: str | None) -> None:
    from invscat.io import write

    for measurement, table in zip(result.measurements, tables, strict=True):
        write(measurement, folder / table)
    if page is not None:
        write_atomically(folder / REPORT, page)


def _page(result: Characterization) -> str:
    from invscat.report.document import render_report

    return render_report(result)


def _plain(number: np.generic) -> Any:
    return number.item()


def _load_first(path: Path, names: tuple[str, str]) -> Characterization:
    choices = [path] if path.name in names else [path / name for name in names]
    index = next((choice for choice in choices if choice.is_file()), None)
    if index is None:
        raise InputError(f"{path} holds no saved result; give a folder written by 'invscat characterize --out'")
    with _blaming(index):
        document = json.loads(index.read_bytes(), parse_constant=_refuse_constant)
        if type(version := document["format_version"]) is not int or version < 1:
            raise ValueError(f"{version!r} is not a format version")
    if version > FORMAT_VERSION:
        raise InputError(f"{index} has format version {version}, newer than {FORMAT_VERSION}; upgrade invscat")
    with _blaming(index):
        archives = {kind: document["files"][kind] for kind in ("data", "chains")}
        if not all(map(ARCHIVE_NAME.fullmatch, archives.values())):
            raise ValueError("files does not name two archives")
    arrays = {kind: read_archive(index.parent, kind, name) for kind, name in archives.items()}
    with _blaming(index):
        require_well_formed(result := decode(document, arrays))
        return upgraded(result, arrays)


@contextmanager
def _blaming(index: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {index}: {error.strerror}") from None
    except (InputError, LookupError, TypeError, ValueError, AttributeError, RecursionError) as error:
        finding = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{index} is damaged, or was not written by 'invscat characterize --out' ({finding}); "
            "restore it from a copy, or characterize afresh"
        ) from None


def _refuse_constant(name: str) -> None:
    raise ValueError(f"{name} is not a number")


def _listed_files(folder: Path) -> set[str]:
    """The files that the folder's result and checkpoint list, limited to names that invscat writes."""
    names: set[str] = set()
    for index in (RESULT, CHECKPOINT):
        try:
            files = json.loads((folder / index).read_bytes())["files"]
            names.update(filter(_OWN_NAME.fullmatch, [files["data"], files["chains"], *files["tables"]]))
        except (OSError, LookupError, TypeError, ValueError, RecursionError):
            continue
    return names


def _leftovers(folder: Path) -> set[str]:
    """Unfinished files, and archives that no result or checkpoint lists."""
    names = (path.name for path in folder.glob("*"))
    return {name for name in names if ARCHIVE_NAME.fullmatch(name) or DRAFT_NAME.fullmatch(name)} - _listed_files(
        folder
    )


def _remove_unlisted(folder: Path, earlier: set[str]) -> None:
    for name in earlier - _listed_files(folder):
        with suppress(OSError):
            (folder / name).unlink()
