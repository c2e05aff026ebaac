"""Keeping a second run out of a folder that one is writing to.

The lock is the operating system's, so it ends with its process even if that is killed. Its file is removed afterwards.
"""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import takewhile
from pathlib import Path

from invscat.errors import InputError
from invscat.io.atomic import make_folder

LOCK = ".invscat.lock"

_HELD: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())
_ATTEMPTS = 5


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Create and lock the folder, or refuse at once if another run has it. The holder may lock it again.

    Folders that were created here are removed again if they are left empty.
    """
    place = Path(os.path.realpath(folder))
    if place in _HELD.get():
        yield
        return
    created = list(takewhile(lambda one: not one.exists(), (place, *place.parents)))
    try:
        descriptor = _acquire(folder, place / LOCK)
        token = _HELD.set(_HELD.get() | {place})
        try:
            yield
        finally:
            _HELD.reset(token)
            _release(descriptor, place / LOCK)
    finally:
        with suppress(OSError):
            for one in created:
                one.rmdir()


def _acquire(folder: Path, file: Path) -> int:
    for _ in range(_ATTEMPTS):  # A run that is just ending may remove the file, or the folder, at any step.
        make_folder(file.parent)
        try:
            descriptor = os.open(file, os.O_RDWR | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0), 0o666)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise InputError(f"cannot write {folder / LOCK}: {error.strerror}") from None
        is_free = _try_lock(descriptor)
        with suppress(FileNotFoundError):
            if is_free and os.path.samestat(os.fstat(descriptor), file.stat()):
                return descriptor
        os.close(descriptor)
        if not is_free:
            break
    raise InputError(f"another run is writing to {folder}; wait until it ends, or choose another folder")


def _try_lock(descriptor: int) -> bool:
    """Lock the file. False if another run has the lock; True on a file system that has no locks."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EAGAIN, errno.EACCES)
    return True


def _release(descriptor: int, file: Path) -> None:
    """Remove the file while it is still locked; on Windows, which cannot remove an open file, after closing it."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        file.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
