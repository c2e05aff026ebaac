"""A result's folder. Renaming one JSON file is what replaces a result, so an interruption leaves the old one whole."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.estimate.result import FORMAT_VERSION
from invscat.io.atomic import make_folder, write_atomically
from invscat.report.archives import ARCHIVE_NAME, read_archive, write_archive
from invscat.report.encoding import decode, encode
from invscat.report.result import Characterization
from invscat.report.validation import require_well_formed

RESULT, CHECKPOINT, REPORT = "result.json", "checkpoint.json", "report.html"

_OWN_NAME = re.compile(rf"{ARCHIVE_NAME.pattern}|measurement-\d+\.csv")

Folder = str | os.PathLike[str]


def save(result: Characterization, folder: Folder, *, overwrite: bool = False, report: bool = True) -> Path:
    """Write result.json, the chains, the data as fitted and, if `report`, report.html. Returns the folder.

    A folder that is not empty is refused unless `overwrite`, which replaces an earlier result and deletes nothing else.
    """
    from invscat.io import write

    path = claim(folder, overwrite=overwrite)
    earlier = _listed_files(path)
    tables = [f"measurement-{number}.csv" for number in range(1, len(result.measurements) + 1)]
    # From here on the fit is safe, however long the report takes to draw.
    checkpoint(result, path, tables)
    page = _page(result) if report else None
    try:
        if earlier:
            (path / REPORT).unlink(missing_ok=True)
        (path / CHECKPOINT).replace(path / RESULT)
    except OSError as error:
        raise InputError(f"cannot write {path / RESULT}: {error.strerror}") from error
    _remove_unlisted(path, earlier)
    for measurement, name in zip(result.measurements, tables, strict=True):
        write(measurement, path / name)
    if page is not None:
        write_atomically(path / REPORT, page)
    return path


def write_report(result: Characterization, path: str | os.PathLike[str]) -> None:
    """Write the report alone, as one self-contained HTML file."""
    write_atomically(Path(path), _page(result))


def load(folder: Folder) -> Characterization:
    """Reopen a saved result, without the original files or a new fit. Where no run finished, the interrupted one."""
    return _load_first(Path(folder), (RESULT, CHECKPOINT))


def load_latest(folder: Folder) -> Characterization:
    """The interrupted run if there is one, or else the saved result."""
    return _load_first(Path(folder), (CHECKPOINT, RESULT))


def claim(folder: Folder, *, overwrite: bool = False) -> Path:
    """Check, before any long work, that a result may be saved in `folder`. Nothing is created."""
    path = Path(folder)
    nearest = next(place for place in (path, *path.absolute().parents) if os.path.lexists(place))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder; choose another place for the result")
    if not os.access(nearest, os.W_OK | os.X_OK | (os.R_OK if nearest == path else 0)):
        raise InputError(f"cannot write in {nearest}; choose another place for the result")
    if not overwrite and nearest == path and any(path.iterdir()):
        resume = f"; 'invscat characterize {path} --resume' finishes its run" if (path / CHECKPOINT).exists() else ""
        raise InputError(f"{path} is not empty; choose another folder, or pass --overwrite (overwrite=True){resume}")
    return path


def checkpoint(result: Characterization, folder: Path, tables: list[str] | None = None) -> None:
    """Keep a run's state in a claimed folder, beside any earlier result."""
    make_folder(folder)
    earlier = _listed_files(folder)
    document, archives = encode(result)
    names = {kind: write_archive(folder, kind, arrays) for kind, arrays in archives.items()}
    document["files"] = {**names, "tables": tables or []}
    write_atomically(folder / CHECKPOINT, json.dumps(document, indent=1, allow_nan=False, default=_plain) + "\n")
    _remove_unlisted(folder, set(filter(ARCHIVE_NAME.fullmatch, earlier)))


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
    return result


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
    """The files that the folder's result and checkpoint claim, among those that they can have written."""
    names: set[str] = set()
    for index in (RESULT, CHECKPOINT):
        try:
            files = json.loads((folder / index).read_bytes())["files"]
            names.update(filter(_OWN_NAME.fullmatch, [files["data"], files["chains"], *files["tables"]]))
        except (OSError, LookupError, TypeError, ValueError, RecursionError):
            continue
    return names


def _remove_unlisted(folder: Path, earlier: set[str]) -> None:
    for name in earlier - _listed_files(folder):
        (folder / name).unlink(missing_ok=True)
