"""Writing files so that an interruption never leaves half of one."""

import os
import re
import signal
import stat
import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from invscat.errors import InputError

DRAFT_NAME = re.compile(r"\..+\.[0-9a-f]{8}\.part")
"""The name of a temporary file, which is left behind if the process is killed while it writes."""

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
    """Whether this is the program's own output. /dev/stdout may lead to a plain file that the shell holds open."""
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
    """Copy the owner and mode where allowed: only root can change an owner, and some file systems have no modes."""
    if hasattr(os, "chown"):
        for owner in (-1, earlier.st_uid):
            with suppress(OSError):
                os.chown(draft, owner, earlier.st_gid)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(earlier.st_mode))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C until the block has ended. A second Ctrl-C acts at once."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or not callable(handler := signal.getsignal(signal.SIGINT)):
        yield
        return
    was_pressed = False

    def hold_back(*_: object) -> None:
        nonlocal was_pressed
        was_pressed = True
        signal.signal(signal.SIGINT, handler)

    signal.signal(signal.SIGINT, hold_back)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
    if was_pressed:
        handler(signal.SIGINT, None)


def make_folder(path: Path) -> Path:
    """`path`, created if need be."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}") from error
    return path
