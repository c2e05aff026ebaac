"""Arrays in .npz files that are named after their content, so that writing one never damages another result's."""

import hashlib
import io
import re
import zipfile
from pathlib import Path

import numpy as np

from invscat.errors import InputError
from invscat.io.atomic import write_atomically
from invscat.report.encoding import Arrays

ARCHIVE_NAME = re.compile(r"(data|chains)-[0-9a-f]{12}\.npz")


def write_archive(folder: Path, kind: str, arrays: Arrays) -> str:
    """Write the `data` or `chains` archive, and return its name."""
    buffer = io.BytesIO()
    np.savez_compressed(buffer, **arrays)  # type: ignore[arg-type]
    name = _name(kind, buffer.getvalue())
    write_atomically(folder / name, buffer.getvalue())
    return name


def read_archive(folder: Path, kind: str, name: str) -> Arrays:
    """The arrays of an archive whose content still matches its name."""
    try:
        content = (folder / name).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {folder / name}: {error.strerror}; copy a result's whole folder") from None
    damaged = InputError(f"{folder / name} is damaged or was changed; restore it from a copy, or characterize afresh")
    if _name(kind, content) != name:
        raise damaged
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            return dict(archive)
    except (ValueError, EOFError, zipfile.BadZipFile):
        raise damaged from None


def _name(kind: str, content: bytes) -> str:
    return f"{kind}-{hashlib.sha256(content).hexdigest()[:12]}.npz"
