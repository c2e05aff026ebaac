"""NumPy's .npz and .npy files. Arrays of Python objects, which are pickles, are never loaded."""

import io
import math
import warnings
import zipfile
from typing import IO

import numpy as np

from invscat.errors import InputError
from invscat.io.stored import ArrayContents
from invscat.io.text import shown

_MAGIC = b"\x93NUMPY"


def is_numpy(content: bytes) -> bool:
    """A single array, or a zip archive whose first member is one."""
    first_name = content[30 : 30 + int.from_bytes(content[26:28], "little")]
    return content.startswith(_MAGIC) or (content.startswith(b"PK\x03\x04") and first_name.endswith(b".npy"))


def read_numpy(content: bytes) -> ArrayContents:
    """Every array of numbers or text."""
    found = ArrayContents()
    try:
        with warnings.catch_warnings(action="ignore"):
            if content.startswith(_MAGIC):
                _take(found, ("data",), io.BytesIO(content), len(content))
                return found
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                for member in archive.infolist():
                    if member.filename.endswith(".npy"):
                        with archive.open(member) as stream:
                            _take(found, tuple(member.filename[:-4].split("/")), stream, member.file_size)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage fails in zip, zlib or NumPy, each in its own way.
        raise InputError(f"the NumPy file is damaged ({shown(str(error))}); save it again") from None
    return found


def _take(found: ArrayContents, path: tuple[str, ...], stream: IO[bytes], size: int) -> None:
    is_first_version = np.lib.format.read_magic(stream) == (1, 0)
    read_header = np.lib.format.read_array_header_1_0 if is_first_version else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        found.omit(path, "holds Python objects, which are not unpickled", "save it as a plain array of numbers")
        return
    found.admit(path, shape, dtype.itemsize)
    if math.prod(shape) * dtype.itemsize > size:
        raise InputError(f"{shown('/'.join(path))} declares more values than the file holds; save it again")
    stream.seek(0)
    found.add(path, np.lib.format.read_array(stream, allow_pickle=False))
