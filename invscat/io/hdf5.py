"""HDF5 files, among them MATLAB's -v7.3 and netCDF-4.

A damaged file can make the HDF5 library loop, crash or corrupt memory, so it runs in a process of its own.
"""

import io
import json
import os
import subprocess
import sys

import numpy as np

from invscat.errors import InputError
from invscat.io.stored import ArrayContents, StoredArray

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_PATIENCE_S = 30
_SLOWEST_BYTES_A_SECOND = 1e6
_DAMAGED = "the HDF5 file is cut off or damaged ({}); save it again"


def is_hdf5(content: bytes) -> bool:
    """By its signature, which may follow a block of the writer's own."""
    return any(content.startswith(_SIGNATURE, start) for start in (0, 512, 1024, 2048, 4096))


def read_hdf5(content: bytes) -> ArrayContents:
    """Every dataset of numbers or text, and the attributes that are numbers or one word."""
    command = [sys.executable, "-P", "-c", f"import {__name__} as reader; reader.answer()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path)), "OPENBLAS_NUM_THREADS": "1"}
    seconds = _PATIENCE_S + len(content) / _SLOWEST_BYTES_A_SECOND
    try:
        run = subprocess.run(command, input=content, capture_output=True, env=environment, timeout=seconds)
    except subprocess.TimeoutExpired:
        raise InputError(_DAMAGED.format(f"reading it had not ended after {seconds:.0f} s")) from None
    except OSError as error:
        raise InputError(f"cannot start the process that reads HDF5 ({error}); pass its arrays instead") from None
    if run.returncode == 1:  # Python's own exit, as when h5py is not installed.
        reason = run.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise InputError(f"the process that reads HDF5 failed ({reason}); check the installation of h5py")
    if run.returncode:
        raise InputError(_DAMAGED.format("the HDF5 library crashed on it, or ran out of memory"))
    stream = io.BytesIO(run.stdout)
    listing = json.loads(stream.readline())
    if "error" in listing:
        raise InputError(listing["error"])
    arrays = [
        StoredArray(tuple(path), np.lib.format.read_array(stream, allow_pickle=False), unit, tuple(dimensions))
        for path, unit, dimensions in listing["arrays"]
    ]
    return ArrayContents(arrays, listing["omissions"])


def answer() -> None:
    """In the other process: read a file from standard input, and write a line of JSON and then the arrays."""
    from invscat.io.hdf5_contents import arrays_in

    try:
        found = arrays_in(sys.stdin.buffer.read())
    except (InputError, MemoryError) as error:
        is_refusal = isinstance(error, InputError)
        print(json.dumps({"error": str(error) if is_refusal else "its arrays do not fit in memory; save fewer"}))
        return
    listing = [(array.path, array.unit, array.dimensions) for array in found.arrays]
    print(json.dumps({"arrays": listing, "omissions": found.omissions}), flush=True)
    for array in found.arrays:
        # Through memory, because NumPy cannot write to a pipe on every system.
        np.lib.format.write_array(buffer := io.BytesIO(), array.values.view(array.values.dtype.str), allow_pickle=False)
        sys.stdout.buffer.write(buffer.getbuffer())
