"""Named arrays: what MATLAB, HDF5 and NumPy files and xarray objects are first turned into."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.labels import PARTS, VIEWS, meaning_of
from invscat.io.text import plain, shown

MOST_ARRAYS = 10_000
DEEPEST = 32
"""The deepest nesting of groups or structures that is read."""

_LARGEST_ITEM_BYTES = 1024
_LARGEST_NUMBER_BYTES = 16


@dataclass(frozen=True, eq=False)
class StoredArray:
    """Numbers or text under a `path` of groups. `dimensions` names its axes, where the source does.

    `given_label` replaces a name that does not say what the array holds.
    """

    path: tuple[str, ...]
    values: NDArray[Any]
    unit: str = ""
    dimensions: tuple[str, ...] = ()
    given_label: str = ""

    @property
    def label(self) -> str:
        """The array's name and unit, as a column's header would have them."""
        name = self.given_label or self.path[-1]
        has_unit = self.unit and not (self.given_label and meaning_of(name).unit)
        return plain(f"{name} ({self.unit})" if has_unit else name)


@dataclass
class ArrayContents:
    """A source's arrays, and what could not be read. Sizes are declared to `admit` before any memory is taken."""

    arrays: list[StoredArray] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    cells: int = 0
    count: int = 0

    def admit(self, path: tuple[str, ...], shape: Sequence[int], item_bytes: int) -> None:
        """Refuse an array that would pass a limit."""
        name, size = shown("/".join(path)), math.prod(shape)
        limits.check_limit(max(size, *shape, 0), limits.MAX_ROWS, f"values in {name}")
        limits.check_limit(len(shape), DEEPEST // 2, f"dimensions of {name}")
        limits.check_limit(len(path), DEEPEST, "groups within one another")
        self.cells += size * max(1, item_bytes // _LARGEST_NUMBER_BYTES)
        self.count += 1
        limits.check_limit(self.cells, limits.MAX_CELLS // 2, "values in all")
        limits.check_limit(self.count, MOST_ARRAYS, "arrays")

    def add(self, path: tuple[str, ...], values: NDArray[Any], unit: str = "", names: tuple[str, ...] = ()) -> None:
        """Keep numbers and short text, and each field of a record; leave out the rest."""
        fields = values.dtype.names or ()
        if sorted(name.lower() for name in fields) in (["imag", "real"], ["im", "re"], ["i", "r"]):
            imaginary, real = (values[name] for name in sorted(fields, key=str.lower))
            if real.dtype.kind in "iuf" and imaginary.dtype.kind in "iuf" and real.shape == imaginary.shape:
                return self.add(path, real + 1j * imaginary, unit, names)
        for name in fields:
            self.admit((*path, name), (), 0)
            self.add((*path, name), values[name])
        if values.dtype.kind == "m":
            values, unit = values / np.timedelta64(1, "s"), "s"
        if values.dtype.kind in "iufc":
            self.arrays.append(StoredArray(path, values, unit, names))
        elif values.dtype.kind in "SU" and values.dtype.itemsize <= _LARGEST_ITEM_BYTES:
            text = values if values.dtype.kind == "U" else np.strings.decode(values, errors="replace")
            self.arrays.append(StoredArray(path, text, unit, names))
        elif not fields and values.dtype.kind not in "SUbM":  # Long text, flags and dates are only remarks.
            self.omit(path, "holds neither numbers nor text", "save it as a plain array of numbers")
        return None

    def left_out(self) -> list[str]:
        """Warnings of the first few omissions."""
        return [f"{omission}, so it is left out" for omission in self.omissions[:3]]

    def omit(self, path: tuple[str, ...], reason: str, remedy: str) -> None:
        """Leave something out, unless its name says that it is needed."""
        problem = f"{shown('/'.join(path))} {reason}"
        meaning = meaning_of(plain(path[-1]))
        # A variable named as a time may be only the date of the run.
        if meaning.role in PARTS or (meaning.role in ("frequency", *VIEWS, "angle") and not meaning.name):
            raise InputError(f"{problem}; {remedy}")
        self.omissions.append(problem)
