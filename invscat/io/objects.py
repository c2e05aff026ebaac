"""The arrays of xarray objects, and of mappings that hold a matrix."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from invscat.io.labels import COORDINATES, meaning_of
from invscat.io.stored import ArrayContents


def is_from(source: Any, package: str, *classes: str) -> bool:
    """Whether the source is of one of a package's classes, without importing the package."""
    return any(kind.__name__ in classes and kind.__module__.startswith(package) for kind in type(source).__mro__)


def read_xarray(source: Any) -> ArrayContents:
    """The values and coordinates of a DataArray or a Dataset, with the units that their attributes state."""
    found = ArrayContents()
    echoes = source.data_vars if is_from(source, "xarray", "Dataset") else {source.name or "value": source}
    for name, array in (*source.coords.items(), *echoes.items()):
        found.admit((str(name),), array.shape, array.dtype.itemsize)
        values, unit = np.asarray(array), str(array.attrs.get("units") or array.attrs.get("unit") or "")
        if values.dtype.kind in "OM":
            if values.size and isinstance(values.flat[0], tuple):  # A stacked index; its levels are listed too.
                continue
            values = np.reshape([str(value) for value in values.flat], values.shape)
        found.add((str(name),), values, unit, tuple(map(str, array.dims)))
    return found


def holds_matrix(source: Mapping[Any, Any]) -> bool:
    """Whether any of the mapping's values, other than a coordinate, has two or more dimensions."""
    return any(
        getattr(values, "ndim", 1) > 1 and meaning_of(str(name)).role not in COORDINATES
        for name, values in source.items()
    )


def read_mapping(source: Mapping[Any, Any]) -> ArrayContents:
    """Each entry as an array. Those that start with two underscores are `scipy.io.loadmat`'s own."""
    found = ArrayContents()
    for name, given in source.items():
        if not str(name).startswith("__"):
            try:
                values = np.asanyarray(given)
            except ValueError:
                values = np.empty(1, object)
            found.admit((str(name),), values.shape, values.dtype.itemsize)
            found.add((str(name),), values)
    return found
