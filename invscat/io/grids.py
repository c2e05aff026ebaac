"""From named arrays to tables: matching each axis of a matrix to the vector of frequencies or angles along it."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations, product

import numpy as np

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.labels import AXES, COORDINATES, PARTS, VIEWS, meaning_of
from invscat.io.roles import POLARIZATIONS
from invscat.io.stored import ArrayContents, StoredArray
from invscat.io.table import Column, SourceTable, column_of
from invscat.io.text import shown

Placing = dict[StoredArray, tuple[int, ...]]
"""For each coordinate, the axes of the values along which it runs."""

_UNIT_OF = re.compile(r"(.+?)_?units?", re.IGNORECASE)
_MOST_ORDERS = 6
_WIDEST_TABLE = 32
_MOST_PAIRINGS = 2_000_000


def grid_tables(found: ArrayContents) -> list[SourceTable]:
    """One table for the values that share their coordinates, or one for each way to match axes of equal length."""
    try:
        tables = _tables([_squeezed(array) for array in _with_units(found.arrays) if array.values.size])
    except InputError as error:
        raise InputError(f"{error} ({found.omissions[0]})" if found.omissions else str(error)) from None
    for table in tables:
        table.warnings += [f"{omission}, so it is left out" for omission in found.omissions[:3]]
    return tables


def _tables(arrays: list[StoredArray]) -> list[SourceTable]:
    coordinates = [array for array in arrays if _is_coordinate(array)]
    others = [array for array in arrays if not _is_coordinate(array) and array.values.ndim]
    numeric = [array for array in others if array.values.dtype.kind != "U"]
    if not numeric:
        raise InputError(f"there is no array of values among {_listed(arrays) or 'its contents'}; save the echo too")
    if len(numeric) == 1 and (table := _as_columns(numeric[0], coordinates)):
        return [table]
    deepest = max(array.values.ndim for array in numeric)
    known = [array for array in numeric if _is_echo(array)]
    shapes = {array.values.shape for array in known}
    echoes = [a for a in numeric if (a.values.shape in shapes if known else a.values.ndim == deepest)]
    used = set(echoes)
    spare = [array for array in others if array not in used and array.values.ndim == 1]
    limits.check_limit(len(echoes) * len(coordinates + spare), _MOST_PAIRINGS, "pairs of values and coordinates")
    groups: dict[object, list[StoredArray]] = {}
    for echo in echoes:
        key = (echo.path[:-1], echo.values.shape, echo.dimensions, tuple(_nearest(echo, coordinates)))
        groups.setdefault(key, []).append(echo)
    tables, failures, cells = [], [], 0
    for group in groups.values():
        try:
            placings = list(_placings(group[0], _nearest(group[0], coordinates), _nearest(group[0], spare)))
        except InputError as error:
            failures.append(error)
            continue
        for placing in placings:
            cells += group[0].values.size * (len(group) + len(placing))
            limits.check_limit(cells, limits.MAX_CELLS, "cells")
            tables.append(_table(group, placing, is_one_of_several=len(placings) > 1))
            used.update(placing)
    if not tables:
        raise failures[0]
    unused = [array for array in arrays if array not in used]
    for table in tables:
        table.notes += [f"ignored {_listed(unused)}"] * bool(unused)
        table.warnings += [f"skipped an array: {error}" for error in failures[:3]]
        if lost := [array for array in unused if _is_coordinate(array) and array.values.ndim]:
            table.warnings.append(f"ignored {_listed(lost)}, whose length fits no axis of the values")
    return tables


def _with_units(arrays: list[StoredArray]) -> list[StoredArray]:
    """With the units that variables such as freq_unit = "GHz" state."""
    units = {
        (*array.path[:-1], named[1]): array
        for array in arrays
        if array.values.dtype.kind == "U" and array.values.size == 1 and (named := _UNIT_OF.fullmatch(array.path[-1]))
    }
    spent = {units[array.path] for array in arrays if array.path in units}
    return [
        replace(array, unit=array.unit or str(units[array.path].values.flat[0])) if array.path in units else array
        for array in arrays
        if array not in spent
    ]


def _squeezed(array: StoredArray) -> StoredArray:
    names = tuple(name for name, size in zip(array.dimensions, array.values.shape, strict=False) if size > 1)
    return replace(array, values=array.values.squeeze(), dimensions=names)


def _role(array: StoredArray) -> str:
    role = meaning_of(array.label).role
    if array.values.dtype.kind == "c" and role not in (*PARTS, "skip"):
        return "value"
    # A variable called S is more often a scattering matrix than a time.
    return "value" if array.path[-1].lower() == "s" else role


def _is_echo(array: StoredArray) -> bool:
    return _role(array) in PARTS


def _is_coordinate(array: StoredArray) -> bool:
    role = _role(array)
    if array.values.dtype.kind == "U":
        is_channel = set(map(str.upper, np.unique(array.values).tolist())) <= set(POLARIZATIONS)
        is_named = role == "polarization" or array.path[-1].lower() == "channel"
        return is_channel and (is_named or (role == "unknown" and array.values.ndim > 0))  # A lone V may be volts.
    if not array.values.ndim:  # f_start or t are settings, and the one frequency of a pattern is not.
        return role in (*COORDINATES, "angle") and role != "time" and not meaning_of(array.label).name
    return role in (*COORDINATES, "angle", "noise")


def _nearest(echo: StoredArray, arrays: list[StoredArray]) -> list[StoredArray]:
    """The arrays that may be coordinates of the echo; of several with one name, the nearest in the tree of groups."""

    def shared(array: StoredArray) -> int:
        pairs = zip(array.path[:-1], echo.path, strict=False)
        return next((depth for depth, (own, other) in enumerate(pairs) if own != other), len(array.path[:-1]))

    by_name: dict[str, list[StoredArray]] = {}
    for array in arrays:
        is_above = shared(array) == len(array.path) - 1
        if is_above or array.values.ndim:
            by_name.setdefault(array.path[-1], []).append(array)
    nearest = []
    for namesakes in by_name.values():
        ranks = [(shared(array), -len(array.path)) for array in namesakes]
        if ranks.count(best := max(ranks)) == 1:
            nearest.append(namesakes[ranks.index(best)])
    has_axis = any(array.values.ndim and _role(array) in AXES for array in nearest)
    return [array for array in nearest if array.values.ndim or not (has_axis and _role(array) in AXES)]


def _placings(echo: StoredArray, coordinates: list[StoredArray], spare: list[StoredArray]) -> Iterator[Placing]:
    """Each way to lay the coordinates along the echo's axes: one, unless axes have the same length and no names."""
    shape = echo.values.shape
    settled: Placing = {}
    loose: dict[int, list[StoredArray]] = {}
    for array in coordinates:
        if (axes := _stated_axes(array, echo)) is not None:
            settled[array] = axes
        elif array.values.ndim == 1 and array.values.size in shape:
            loose.setdefault(array.values.size, []).append(array)
    fits = {*settled, *(array for arrays in loose.values() for array in arrays)}
    taken = {axis for axes in settled.values() for axis in axes}
    for sweep in (array for array in settled if _role(array) in AXES and len(taken) < len(shape)):
        angles = [array for array in settled if settled[array] == settled[sweep] and _role(array) in (*VIEWS, "angle")]
        fits -= set(angles)  # An angle as long as the sweep, while an axis has none, is of the wrong length.
    options = []
    for size in dict.fromkeys(shape):
        free = [axis for axis, length in enumerate(shape) if length == size and axis not in taken]
        vectors = loose.get(size, [])
        if len(vectors) < len(free):
            if misfits := [array for array in coordinates if array not in fits]:
                raise InputError(
                    f"{_listed([echo])} has shape {shape}, which {_listed(misfits[:1])} of shape "
                    f"{misfits[0].values.shape} does not fit; save one coordinate for each axis, of that axis's length"
                )
            stated = {array: axes for array in spare if (axes := _stated_axes(array, echo)) and axes[0] in free}
            settled |= stated
            free = [axis for axis in free if (axis,) not in stated.values()]
            vectors = vectors + [array for array in spare if array.values.size == size and array not in stated]
        options.append(_orders(echo, vectors, free))
    choices = list(islice(product(*options), _MOST_ORDERS + 1))
    if len(choices) > _MOST_ORDERS:
        raise _unmatched(echo)
    for choice in choices:
        yield settled | {array: axes for part in choice for array, axes in part.items()}


def _stated_axes(array: StoredArray, echo: StoredArray) -> tuple[int, ...] | None:
    """The echo's axes along which the array runs, where names or shapes leave no doubt."""
    shape, own = echo.values.shape, array.values.shape
    names = array.dimensions or array.path[-1:]
    if len(names) == len(own) == len(set(names)) and set(names) <= set(echo.dimensions):
        axes = tuple(echo.dimensions.index(name) for name in names)
        return axes if tuple(shape[axis] for axis in axes) == own else None
    if array.dimensions and echo.dimensions:
        return None
    if own == shape:
        return tuple(range(len(shape)))
    return tuple(map(shape.index, own)) if all(shape.count(n) == own.count(n) == 1 for n in own) else None


def _orders(echo: StoredArray, vectors: list[StoredArray], axes: list[int]) -> list[Placing]:
    """The ways to lay vectors of one length along the free axes of that length."""
    if not vectors or len(axes) == 1:
        return [dict.fromkeys(vectors, tuple(axes))]
    if len(vectors) > len(axes):
        raise _unmatched(echo)
    orders = islice(permutations(axes, len(vectors)), _MOST_ORDERS + 1)
    return [{vector: (axis,) for vector, axis in zip(vectors, order, strict=True)} for order in orders]


def _unmatched(echo: StoredArray) -> InputError:
    return InputError(
        f"the axes of {_listed([echo])}, of shape {echo.values.shape}, cannot be told apart by their lengths; "
        "save its coordinates as matrices of the same shape, or pass an xarray DataArray"
    )


def _table(echoes: list[StoredArray], placing: Placing, *, is_one_of_several: bool) -> SourceTable:
    shape = echoes[0].values.shape
    names = [" and ".join(one.path[-1] for one, axes in placing.items() if axes == (n,)) for n in range(len(shape))]
    placing = dict(placing)
    for axis in sorted(set(range(len(shape))) - {axis for axes in placing.values() for axis in axes}):
        names[axis] = echoes[0].dimensions[axis] if echoes[0].dimensions else f"dimension{axis + 1}"
        if len(shape) > 1:
            label = names[axis] if meaning_of(names[axis]).role == "repeat" else f"{names[axis]} index"
            placing[StoredArray((label,), np.arange(1, shape[axis] + 1))] = (axis,)
    # The frequency or time goes last, and varies fastest.
    ordered = sorted(placing, key=lambda array: _role(array) in AXES)
    swept = {axis for array in ordered if _role(array) in AXES for axis in placing[array]}
    order = sorted(range(len(shape)), key=lambda axis: axis in swept)
    columns = []
    for array in ordered:
        axes = placing[array]
        lying = array.values.transpose(np.argsort(axes)).reshape([n if a in axes else 1 for a, n in enumerate(shape)])
        columns.append(column_of(array.label, np.broadcast_to(lying, shape).transpose(order).ravel()))
        # Beside a vector of values, an unknown vector may be a second trace.
        columns[-1].is_variable = len(shape) > 1
    for echo in echoes:
        label = echo.label if meaning_of(echo.label).role == _role(echo) else f"{echo.label} value"
        columns.append(column_of(label, echo.values.transpose(order).ravel()))
    title = " ".join(["/".join(echoes[0].path[:-1]), " by ".join(names) * is_one_of_several]).strip()
    return SourceTable(columns, np.arange(1, math.prod(shape) + 1), title=title, row_word="value")


def _as_columns(array: StoredArray, coordinates: list[StoredArray]) -> SourceTable | None:
    """A lone narrow matrix is a table without a header."""
    values = array.values
    if coordinates or array.dimensions or values.ndim != 2 or min(values.shape) > _WIDEST_TABLE:
        return None
    rows = values if len(values) >= values.shape[1] else values.T
    columns: list[Column] = [column_of("", part if part.imag.any() else part.real) for part in rows.T]
    return SourceTable(columns, np.arange(1, len(rows) + 1), row_word="row")


def _listed(arrays: list[StoredArray]) -> str:
    return ", ".join(shown("/".join(array.path)) for array in arrays[:8]) + " and more" * (len(arrays) > 8)
