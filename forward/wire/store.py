"""Keeping the response tables on disk, where Numba keeps its machine code, so that no later run builds them again."""

import contextlib
import os
import sys
import threading
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np

from forward.constants import ComplexArray

_SOURCES = (
    "table.py",
    "mesh.py",
    "../constants.py",
    "../macro/shapes.py",
    "../macro/tables.py",
    "../geometry.py",
    *(f"../moments/{name}.py" for name in ("antennas", "equations", "grading", "integrals", "junctions")),
    *(f"../moments/{name}.py" for name in ("mesh", "near", "points", "segments")),
)


def stored(name: str, compute: Callable[[], ComplexArray]) -> ComplexArray:
    """The cached result of `compute`. A file that is missing, damaged or stale is written anew if possible."""
    try:
        version, files = _version(), [folder / f"{name}.table" for folder in _folders()]
    except (OSError, RuntimeError):  # There are no source files, or there is no home folder.
        return compute()
    for file in files:
        with contextlib.suppress(OSError):
            content = file.read_bytes()
            if len(content) > 4 and content[:4] == _checksum(content[4:], version):
                shape = np.frombuffer(content, np.int32, count=3, offset=4)
                return np.frombuffer(content, complex, offset=16).reshape(shape).copy()
    table = compute()
    content = np.array(table.shape, np.int32).tobytes() + table.tobytes()
    for file in files:
        # Renamed when whole, since another process may be reading.
        draft = file.with_suffix(f".{os.getpid()}-{threading.get_ident()}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_checksum(content, version) + content)
            draft.replace(file)
            break
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
    return table


def _folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "invscat")]
    user = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME") or Path.home() / ".cache"
    return [Path(__file__).parent / "__pycache__", Path(user, "invscat")]


@cache
def _version() -> int:
    """A checksum of the source files and libraries that determine a table's values."""
    sources = b"".join((Path(__file__).parent / name).read_bytes() for name in _SOURCES)
    return zlib.crc32(sources + f"{np.__version__} {sys.byteorder}".encode())


def _checksum(content: bytes, version: int) -> bytes:
    return zlib.crc32(content, version).to_bytes(4, "little")
