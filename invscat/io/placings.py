"""Matching each axis of a saved matrix to the vector of frequencies or angles along it."""

from collections.abc import Iterator, Sequence
from itertools import islice, permutations, product

from invscat.errors import InputError
from invscat.io.labels import AXES, VIEWS
from invscat.io.stated_axes import StatedAxis
from invscat.io.stored import StoredArray
from invscat.io.variables import (
    fits,
    listed,
    role_of,
)

Placing = dict[StoredArray, tuple[int, ...]]
"""For each coordinate, the axes of the values along which it runs."""

_MOST_ORDERS = 6


def nearest_to(echo: StoredArray, arrays: list[StoredArray]) -> list[StoredArray]:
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
    has_axis = any(array.values.ndim and role_of(array) in AXES for array in nearest)
    return [array for array in nearest if array.values.ndim or not (has_axis and role_of(array) in AXES)]


def placings_of(
    echo: StoredArray, coordinates: list[StoredArray], spare: list[StoredArray], stated: Sequence[StatedAxis]
) -> list[tuple[Placing, list[str]]]:
    """Each way to match the coordinates to the echo's axes, with notes on it.

    A stated axis replaces the saved vector of its role. Without one, it takes the first axis that has no coordinate.
    """
    if not stated:
        return [(placing, []) for placing in _placings(echo, coordinates, spare)]
    shape, roles, found = echo.values.shape, {axis.role for axis in stated}, []
    for saved in _placings(echo, [array for array in coordinates if fits(array, echo)], []):
        placing, notes = {array: axes for array, axes in saved.items() if role_of(array) not in roles}, []
        replaced = {role_of(array): axes for array, axes in saved.items() if len(axes) == 1 and array not in placing}
        taken = {n for axes in (*placing.values(), *replaced.values()) for n in axes}
        for axis in sorted(stated, key=lambda one: one.count is None):
            free = replaced.get(axis.role) or [n for n in range(len(shape)) if n not in taken]
            if (place := next((n for n in free if axis.count in (None, shape[n])), None)) is None:
                length = f" of length {axis.count}" if axis.count else ""
                raise InputError(f"{listed([echo])}, of shape {shape}, has no axis{length} left for {axis.label}")
            taken.add(place)
            placing[StoredArray((axis.label,), axis.values(shape[place]))] = (place,)
            notes.append(axis.note(shape[place], f"axis {place + 1} of {listed([echo])}, of shape {shape}"))
        for place in (n for n in range(len(shape)) if n not in taken and shape.count(shape[n]) == 1):
            placing |= {array: (place,) for array in spare if array.values.size == shape[place]}
        found.append((placing, notes))
    return found


def _placings(echo: StoredArray, coordinates: list[StoredArray], spare: list[StoredArray]) -> Iterator[Placing]:
    """Each way to lay the coordinates along the echo's axes: one, unless axes have the same length and no names."""
    shape = echo.values.shape
    settled: Placing = {}
    loose: dict[int, list[StoredArray]] = {}
    for array in coordinates:
        if (axes := _certain_axes(array, echo)) is not None:
            settled[array] = axes
        elif array.values.ndim == 1 and array.values.size in shape:
            loose.setdefault(array.values.size, []).append(array)
    placed = {*settled, *(array for arrays in loose.values() for array in arrays)}
    taken = {axis for axes in settled.values() for axis in axes}
    for sweep in (array for array in settled if role_of(array) in AXES and len(taken) < len(shape)):
        angles = [
            array for array in settled if settled[array] == settled[sweep] and role_of(array) in (*VIEWS, "angle")
        ]
        placed -= set(angles)  # An angle as long as the sweep, while an axis has none, is of the wrong length.
    options = []
    for size in dict.fromkeys(shape):
        free = [axis for axis, length in enumerate(shape) if length == size and axis not in taken]
        vectors = loose.get(size, [])
        if len(vectors) < len(free):
            if misfits := [array for array in coordinates if array not in placed]:
                raise InputError(
                    f"{listed([echo])} has shape {shape}, which {listed(misfits[:1])} of shape "
                    f"{misfits[0].values.shape} does not fit; save one coordinate for each axis, of that axis's length"
                )
            certain = {array: axes for array in spare if (axes := _certain_axes(array, echo)) and axes[0] in free}
            settled |= certain
            free = [axis for axis in free if (axis,) not in certain.values()]
            vectors = vectors + [array for array in spare if array.values.size == size and array not in certain]
        options.append(_orders(echo, vectors, free))
    choices = list(islice(product(*options), _MOST_ORDERS + 1))
    if len(choices) > _MOST_ORDERS:
        raise _unmatched(echo)
    for choice in choices:
        yield settled | {array: axes for part in choice for array, axes in part.items()}


def _certain_axes(array: StoredArray, echo: StoredArray) -> tuple[int, ...] | None:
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
        f"the axes of {listed([echo])}, of shape {echo.values.shape}, cannot be told apart by their lengths; "
        "save its coordinates as matrices of the same shape, or pass an xarray DataArray"
    )
