"""Writing files so that an interruption never leaves half of one."""

import os
import stat
import uuid
from contextlib import suppress
from pathlib import Path

from invscat.errors import InputError

_LONGEST_STEM = 50  # A draft's name must fit the file system even where the file's own barely does.


def write_atomically(path: Path, content: str | bytes) -> None:
    """Replace `path` with `content` (text as UTF-8) in one step.

    A link is followed, and a file keeps its mode. A pipe, a device or this program's own output is written to.
    """
    content = content.encode() if isinstance(content, str) else content
    try:
        try:
            status = path.stat()
        except FileNotFoundError:
            status = None
        if status is None or (stat.S_ISREG(status.st_mode) and not _is_own_output(status)):
            _replace(Path(os.path.realpath(path)), content, status)
        else:
            with path.open("ab") as stream:
                stream.write(content)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def _is_own_output(status: os.stat_result) -> bool:
    """/dev/stdout may lead to a plain file, which the shell holds open."""
    for descriptor in (1, 2):
        with suppress(OSError):
            if status.st_ino and os.path.samestat(status, os.fstat(descriptor)):
                return True
    return False


def _replace(path: Path, content: bytes, earlier: os.stat_result | None) -> None:
    draft = path.with_name(f".{path.name[:_LONGEST_STEM]}.{uuid.uuid4().hex[:8]}.part")
    try:
        with draft.open("xb") as file:
            if earlier is not None:  # Before the content, which may be private.
                _copy_access(earlier, draft)
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _copy_access(earlier: os.stat_result, draft: Path) -> None:
    """As far as is allowed: only root gives a file away, and some file systems have no modes."""
    if hasattr(os, "chown"):
        for owner in (-1, earlier.st_uid):
            with suppress(OSError):
                os.chown(draft, owner, earlier.st_gid)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(earlier.st_mode))


def make_folder(path: Path) -> Path:
    """`path`, created if need be."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}") from error
    return path
