"""From named arrays to tables, with a row for each value of a matrix."""

import math
from dataclasses import replace

import numpy as np

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.labels import AXES, meaning_of
from invscat.io.overrides import STATE_AXES, Overrides
from invscat.io.placings import Placing, nearest_to, placings_of
from invscat.io.stored import ArrayContents, StoredArray
from invscat.io.table import Column, SourceTable, column_of
from invscat.io.variables import (
    echoes_among,
    fits,
    is_coordinate,
    listed,
    renamed,
    role_of,
    varies,
    with_look_angles,
    with_units,
)

_WIDEST_TABLE = 32
_MOST_PAIRINGS = 2_000_000


def grid_tables(found: ArrayContents, overrides: Overrides) -> tuple[list[SourceTable], Overrides]:
    """One table for the values that share their coordinates, or one for each way to match axes of equal length.

    Also returns the entries of --columns that are still to be applied to those tables.
    """
    try:
        arrays = [_squeezed(array) for array in with_units(found.arrays) if array.values.size]
        arrays, overrides = renamed(arrays, overrides)
        if table := _as_columns(arrays, overrides):
            tables, warnings = [table], list[str]()
        else:
            arrays, warnings = with_look_angles(arrays)
            tables, overrides = _tables(arrays, overrides), replace(overrides, axes=())
    except InputError as error:
        raise InputError(f"{error} ({found.omissions[0]})" if found.omissions else str(error)) from None
    for table in tables:
        table.warnings = [*warnings, *table.warnings, *found.left_out()]
    return tables, overrides


def _tables(arrays: list[StoredArray], overrides: Overrides) -> list[SourceTable]:
    stated = {axis.role for axis in overrides.axes}
    coordinates = [array for array in arrays if is_coordinate(array)]
    others = [array for array in arrays if not is_coordinate(array) and array.values.ndim]
    numeric = [array for array in others if array.values.dtype.kind != "U"]
    if not numeric:
        raise InputError(f"there is no array of values among {listed(arrays) or 'its contents'}; save the echo too")
    echoes = echoes_among(numeric, [one for one in coordinates if role_of(one) not in stated], axes_stated=bool(stated))
    if not overrides.gives_sweep:
        _require_sweep(echoes, coordinates, numeric)
    used = set(echoes)
    spare = [array for array in others if array not in used and array.values.ndim == 1]
    limits.check_limit(len(echoes) * len(coordinates + spare), _MOST_PAIRINGS, "pairs of values and coordinates")
    groups: dict[object, list[StoredArray]] = {}
    for echo in echoes:
        key = (echo.path[:-1], echo.values.shape, echo.dimensions, tuple(nearest_to(echo, coordinates)))
        groups.setdefault(key, []).append(echo)
    tables, failures, cells = [], [], 0
    for group in groups.values():
        try:
            echo = group[0]
            placings = placings_of(echo, nearest_to(echo, coordinates), nearest_to(echo, spare), overrides.axes)
        except InputError as error:
            failures.append(error)
            continue
        for placing, notes in placings:
            cells += echo.values.size * (len(group) + len(placing))
            limits.check_limit(cells, limits.MAX_CELLS, "cells")
            tables.append(replace(_table(group, placing, is_one_of_several=len(placings) > 1), notes=notes))
            used.update(placing)
    if not tables:
        raise failures[0]
    unused = [array for array in arrays if array not in used]
    warnings = [f"skipped an array: {error}" for error in failures[:3]]
    warnings += _unused_warnings([array for array in unused if role_of(array) not in stated], echoes)
    for table in tables:
        table.notes += [f"ignored {listed(unused)}"] * bool(unused)
        table.warnings += warnings
    return tables


def _require_sweep(echoes: list[StoredArray], coordinates: list[StoredArray], numeric: list[StoredArray]) -> None:
    fixed = {role for echo in echoes for role, _ in meaning_of(echo.label).fixed}
    if set(AXES) & (fixed | set(map(role_of, coordinates))):
        return
    echo = max(echoes, key=lambda array: (role_of(array) != "unknown", array.values.size))
    vectors = [one for one in numeric if one is not echo and one.values.ndim == 1 and fits(one, echo)]
    if ascending := [one for one in vectors if one.values.dtype.kind != "c" and (np.diff(one.values) > 0).all()]:
        name, largest = ascending[0].path[-1], np.abs(ascending[0].values).max()
        example = (
            "frequency_hz" if largest > 1e6 else "time_s" if largest < 1e-4 else f"frequency_ghz or {name}=time_ns"
        )
        remedy = f"if it is among {listed(ascending)}, name it with its unit, as in --columns {name}={example}"
        remedy += f". Otherwise {STATE_AXES}"
    elif any(array.values.ndim and fits(array, echo) for array in coordinates):
        remedy = "state a pattern's one frequency, as in --columns frequency_ghz=5.12, or a sweep's start and step, as "
        remedy += "in --columns frequency_ghz=8:0.01"
    elif echo.values.ndim == 1:
        remedy = "state its start and step, as in --columns frequency_ghz=8:0.01 or time_ns=0:0.1"
    else:
        remedy = f"{STATE_AXES}, or time_ns=0:0.1,position_m=0:0.01"
    raise InputError(f"{listed([echo])}, of shape {echo.values.shape}, has no frequency or time axis; {remedy}")


def _unused_warnings(unused: list[StoredArray], echoes: list[StoredArray]) -> list[str]:
    """Warnings about unused arrays that may have been meant as a coordinate, or as the values."""
    warnings = []
    if lost := [array for array in unused if is_coordinate(array) and array.values.ndim]:
        warnings.append(f"ignored {listed(lost)}, whose length fits no axis of the values")
    shapes = {echo.values.shape: echo for echo in echoes}.values()
    unnamed = [array for array in unused if array.values.ndim and not is_coordinate(array) and varies(array)]
    along = [one for one in unnamed if one.values.ndim == 1 and any(fits(one, echo) for echo in shapes)]
    if along := [array for array in along if role_of(array) not in ("skip", "clock", "repeat", "counter")]:
        warnings.append(
            f"ignored {listed(along)}, whose length fits an axis of the values; if one is a coordinate, "
            "say which with --columns NAME=LABEL"
        )
    if larger := [one for one in unnamed if any(one.values.ndim > e.values.ndim and fits(e, one) for e in shapes)]:
        warnings.append(f"ignored {listed(larger)}; if the echo is there, add --columns {larger[0].path[-1]}=field")
    return warnings


def _squeezed(array: StoredArray) -> StoredArray:
    names = tuple(name for name, size in zip(array.dimensions, array.values.shape, strict=False) if size > 1)
    return replace(array, values=array.values.squeeze(), dimensions=names)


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
    ordered = sorted(placing, key=lambda array: role_of(array) in AXES)
    swept = {axis for array in ordered if role_of(array) in AXES for axis in placing[array]}
    order = sorted(range(len(shape)), key=lambda axis: axis in swept)
    columns = []
    for array in ordered:
        axes = placing[array]
        lying = array.values.transpose(np.argsort(axes)).reshape([n if a in axes else 1 for a, n in enumerate(shape)])
        columns.append(column_of(array.label, np.broadcast_to(lying, shape).transpose(order).ravel()))
        # Beside a vector of values, an unknown vector may be a second trace.
        columns[-1].is_variable = len(shape) > 1
    for echo in echoes:
        label = echo.label if meaning_of(echo.label).role == role_of(echo) else f"{echo.label} value"
        columns.append(column_of(label, echo.values.transpose(order).ravel()))
    title = " ".join(["/".join(echoes[0].path[:-1]), " by ".join(names) * is_one_of_several]).strip()
    return SourceTable(columns, np.arange(1, math.prod(shape) + 1), title=title, row_word="value")


def _as_columns(arrays: list[StoredArray], overrides: Overrides) -> SourceTable | None:
    """A lone narrow matrix as a table without a header; None if --columns names it or gives it axes."""
    numeric = [array for array in arrays if array.values.ndim and array.values.dtype.kind != "U"]
    if len(numeric) != 1 or any(map(is_coordinate, arrays)) or (overrides.axes and not overrides.in_order):
        return None
    values = numeric[0].values
    if numeric[0].dimensions or numeric[0].given_label or values.ndim != 2 or min(values.shape) > _WIDEST_TABLE:
        return None
    rows = values if len(values) >= values.shape[1] else values.T
    columns: list[Column] = [column_of("", part if part.imag.any() else part.real) for part in rows.T]
    return SourceTable(columns, np.arange(1, len(rows) + 1), row_word="row")
