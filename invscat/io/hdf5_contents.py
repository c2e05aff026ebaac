"""The arrays in an HDF5 file. Nothing outside the file is opened."""

import io
import math
import warnings
from typing import Any

import h5py
import numpy as np

from invscat.errors import InputError
from invscat.io import limits
from invscat.io.stored import MOST_ARRAYS, ArrayContents
from invscat.io.text import shown

_UNIT_KEYS = ("units", "unit")
_OWN_KEYS = (*_UNIT_KEYS, "scale_factor", "add_offset", "missing_value", "class", "name", "dimension_labels")
_OUTSIDE = ("is a link to another file, which is not followed", "save the data in one file")
_LONGEST_TEXT = 256


def arrays_in(content: bytes) -> ArrayContents:
    """Every dataset of numbers or text, and the attributes that are one number or word."""
    found = ArrayContents()
    try:
        with warnings.catch_warnings(action="ignore"), h5py.File(io.BytesIO(content), "r") as file:
            _take_group(found, file, (), set())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # The library reports damage as any of several errors.
        raise InputError(f"the HDF5 file is cut off or damaged ({shown(str(error))}); save it again") from None
    return found


def _take_group(found: ArrayContents, group: Any, path: tuple[str, ...], ancestors: set[Any]) -> None:
    _take_attributes(found, group, path)
    if fields := _structure_array(group):
        found.admit(path, next(iter(fields.values())).shape, 0)
        columns = {name: _references(found, dataset, (*path, name)) for name, dataset in fields.items()}
        for number, references in enumerate(zip(*columns.values(), strict=True), 1):
            for name, reference in zip(columns, references, strict=True):
                _take_referenced(found, group.file, reference, (*path[:-1], f"{path[-1]}({number})", name))
        return
    for name in group:
        if name.startswith("#"):  # MATLAB's own stores.
            continue
        place, link = (*path, name), group.get(name, getlink=True)
        found.admit(place, (), 0)
        if isinstance(link, h5py.SoftLink):
            member = _linked(group, link.path)
        else:
            member = group[name] if isinstance(link, h5py.HardLink) else None
        if member is None:
            found.omit(place, *_OUTSIDE)
        else:
            _take_member(found, member, place, ancestors | {group.id} if isinstance(link, h5py.HardLink) else None)


def _structure_array(group: Any) -> dict[str, Any]:
    """The fields of a MATLAB structure array in their own order, each a dataset of references to its elements."""
    if _text(group, "MATLAB_class") != "struct" or group.name == "/":
        return {}
    links = {name: group.get(name, getlink=True) for name in group}
    fields = {name: group[name] for name, link in links.items() if isinstance(link, h5py.HardLink)}
    # A cell in a single structure is such a dataset too, but it has a class.
    if not all(_holds_references(member) and not _text(member, "MATLAB_class") for member in fields.values()):
        return {}
    order = [b"".join(letters).decode(errors="replace") for letters in group.attrs.get("MATLAB_fields", ())]
    return {name: fields[name] for name in (*order, *fields) if name in fields}


def _holds_references(member: Any) -> bool:
    is_stored = isinstance(member, h5py.Dataset) and not member.is_virtual and not member.external
    return is_stored and member.shape is not None and h5py.check_ref_dtype(member.dtype) is h5py.Reference


def _references(found: ArrayContents, dataset: Any, path: tuple[str, ...]) -> list[Any]:
    """The dataset's references, in MATLAB's order of elements."""
    found.admit(path, dataset.shape, 0)
    limits.check_limit(dataset.size, MOST_ARRAYS, "arrays")
    _check_chunks(dataset, path)
    return list(np.ravel(dataset[()]))


def _take_referenced(found: ArrayContents, file: Any, reference: Any, path: tuple[str, ...]) -> None:
    """Take the referenced member. Circular references end at the limits on depth and on the number of arrays."""
    found.admit(path, (), 0)
    if reference:
        _take_member(found, file[reference], path, set())


def _take_member(found: ArrayContents, member: Any, path: tuple[str, ...], ancestors: set[Any] | None) -> None:
    """Take a dataset, or a group that is not among its own `ancestors`. If those are None, no group is entered."""
    if isinstance(member, h5py.Dataset):
        _take_dataset(found, member, path)
    elif "MATLAB_sparse" in member.attrs:
        found.omit(path, "is a sparse matrix", "save it as a full one")
    elif isinstance(member, h5py.Group) and ancestors is not None and member.id not in ancestors:
        _take_group(found, member, path, ancestors)


def _linked(group: Any, target: str) -> Any:
    """What a soft link names, or None if the way there has another link, which might leave the file."""
    member = group.file if target.startswith("/") else group
    for name in filter(None, target.split("/")):
        if not isinstance(member, h5py.Group) or not isinstance(member.get(name, getlink=True), h5py.HardLink):
            return None
        member = member[name]
    return member


def _take_dataset(found: ArrayContents, dataset: Any, path: tuple[str, ...]) -> None:
    if dataset.is_virtual or dataset.external:
        found.omit(path, *_OUTSIDE)
        return
    if dataset.shape is None or "MATLAB_empty" in dataset.attrs:
        return
    found.admit(path, dataset.shape, dataset.dtype.itemsize)
    _check_chunks(dataset, path)
    if not dataset.id.get_storage_size():
        # netCDF keeps a dimension that has no coordinate so.
        if dataset.size and "CLASS" not in dataset.attrs:
            found.omit(path, "was declared but never written", "save the file again")
        return
    if "MATLAB_object_decode" in dataset.attrs or dataset.dtype.hasobject:
        _take_objects(found, dataset, path)
        return
    values = np.asarray(dataset[()])
    if kind := _text(dataset, "MATLAB_class"):
        values = values.T  # MATLAB's axes are stored in reverse.
    if kind == "char" and values.size <= _LONGEST_TEXT:
        values = np.array(["".join(map(chr, row)).strip() for row in np.atleast_2d(values).tolist()])
    if kind != "char" or values.dtype.kind == "U":
        unit = next(filter(None, (_text(dataset, key) for key in dataset.attrs if key.lower() in _UNIT_KEYS)), "")
        found.add(path, _unpacked(values, dataset), unit, _dimension_names(dataset))
        _take_attributes(found, dataset, path)


def _check_chunks(dataset: Any, path: tuple[str, ...]) -> None:
    chunk_bytes = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    limits.check_limit(chunk_bytes, limits.MAX_WORKBOOK_BYTES, f"bytes in a chunk of {shown(path[-1])}")


def _take_objects(found: ArrayContents, dataset: Any, path: tuple[str, ...]) -> None:
    if _text(dataset, "MATLAB_class") == "cell" and _holds_references(dataset):
        for number, reference in enumerate(_references(found, dataset, path), 1):
            owner = path if dataset.size == 1 else (*path[:-1], f"{path[-1]}({number})")
            _take_referenced(found, dataset.file, reference, (*owner, path[-1]))
    elif not h5py.check_string_dtype(dataset.dtype):
        found.omit(path, "is an object or a table", "save it as a plain numeric array")
    elif dataset.size <= _LONGEST_TEXT:
        words = [word[:_LONGEST_TEXT] for word in np.ravel(dataset.asstr(errors="replace")[()])]
        found.add(path, np.reshape(words, dataset.shape), "", _dimension_names(dataset))


def _unpacked(values: Any, dataset: Any) -> Any:
    """The values with netCDF's conventions for missing and scaled numbers applied."""
    if values.dtype.kind not in "iuf":
        return values
    stated = {key: np.ravel(dataset.attrs[key])[0] for key in ("scale_factor", "add_offset") if key in dataset.attrs}
    for key in ("_FillValue", "missing_value"):
        if key in dataset.attrs:
            values = np.where(np.isin(values, dataset.attrs[key]), np.nan, values)
    return values * float(stated.get("scale_factor", 1)) + float(stated.get("add_offset", 0)) if stated else values


def _dimension_names(dataset: Any) -> tuple[str, ...]:
    """The names of the dataset's axes, from their scales or labels; empty unless every axis has one."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name.rpartition("/")[2],)
    names = tuple((axis[0].name or "").rpartition("/")[2] if len(axis) else axis.label for axis in dataset.dims)
    return names if all(names) else ()


def _take_attributes(found: ArrayContents, owner: Any, path: tuple[str, ...]) -> None:
    for key in owner.attrs:
        if key.lower() in _OWN_KEYS or key.startswith(("_", "MATLAB_", "DIMENSION_", "REFERENCE_")):
            continue
        attribute = owner.attrs.get_id(key)
        if attribute.shape is None or (attribute.dtype.kind not in "iuf" and math.prod(attribute.shape) != 1):
            continue
        found.admit((*path, key), attribute.shape, attribute.dtype.itemsize)
        found.add((*path, key), np.asarray(owner.attrs[key] if attribute.dtype.kind in "iuf" else _text(owner, key)))


def _text(owner: Any, key: str) -> str:
    value = owner.attrs.get(key, "")
    value = value.flat[0] if isinstance(value, np.ndarray) and value.size == 1 else value
    value = value.decode(errors="replace") if isinstance(value, bytes) else value
    return value[:_LONGEST_TEXT].strip() if isinstance(value, str) else ""
