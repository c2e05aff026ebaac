"""What each saved array is: a coordinate, the echo, or a setting. A name is a hint, which shapes and values check."""

import re
from dataclasses import replace

import numpy as np

from invscat.errors import InputError
from invscat.io.labels import AXES, COORDINATES, PARTS, meaning_of, names_parameter
from invscat.io.overrides import Overrides, key_of
from invscat.io.roles import POLARIZATIONS
from invscat.io.stored import StoredArray
from invscat.io.text import shown

_UNIT_OF = re.compile(r"(.+?)_?units?", re.IGNORECASE)
_VAGUE = re.compile(r"level|value", re.IGNORECASE)  # Unlike voltage or field, these are said of settings too.
_LEVEL_FLIGHT = 0.25
"""The most that an elevation changes along a pass, as a fraction of the azimuth's change."""


def role_of(array: StoredArray) -> str:
    """The array's role, as `labels` names them, allowing for its values."""
    role = meaning_of(array.label).role
    if array.values.dtype.kind == "c" and role not in (*PARTS, "skip"):
        return "value"
    # A variable called S is more often a scattering matrix than a time.
    return "value" if array.path[-1].lower() == "s" and not array.given_label else role


def is_coordinate(array: StoredArray) -> bool:
    """Whether the array says where samples were taken."""
    role = role_of(array)
    if array.values.dtype.kind == "U":
        is_channel = set(map(str.upper, np.unique(array.values).tolist())) <= set(POLARIZATIONS)
        is_named = role == "polarization" or (array.given_label or array.path[-1]).lower() == "channel"
        return is_channel and (is_named or (role == "unknown" and array.values.ndim > 0))  # A lone V may be volts.
    if not array.values.ndim:  # f_start or t are settings, and the one frequency of a pattern is not.
        return role in (*COORDINATES, "angle") and role != "time" and not meaning_of(array.label).name
    if role == "elevation" and not meaning_of(array.label).unit and (np.abs(array.values) > 90).any():
        return False  # The ground's height.
    return role in (*COORDINATES, "angle", "noise")


def fits(part: StoredArray, whole: StoredArray) -> bool:
    """Whether each axis of `part` is as long as one of `whole`."""
    return set(part.values.shape) <= set(whole.values.shape)


def varies(array: StoredArray) -> bool:
    """Whether the array holds numbers that are not all the same."""
    known = array.values[array.values == array.values]
    return array.values.dtype.kind != "U" and bool((known != known[:1]).any())


def listed(arrays: list[StoredArray]) -> str:
    """The arrays' names, for a message."""
    return ", ".join(shown("/".join(array.path)) for array in arrays[:8]) + " and more" * (len(arrays) > 8)


def with_units(arrays: list[StoredArray]) -> list[StoredArray]:
    """The arrays with the units that variables such as freq_unit = "GHz" state."""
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


def renamed(arrays: list[StoredArray], overrides: Overrides) -> tuple[list[StoredArray], Overrides]:
    """The arrays under the labels that --columns gives them, less those that it skips; and the rest of --columns."""
    labels: dict[StoredArray, str] = {}
    rest = []
    for old, new in overrides.renamings:
        if found := _called(arrays, old):
            labels |= dict.fromkeys(found, new if key_of(new) else "skip")
        elif meaning_of(old).role != "unknown" or old.strip().isdigit():  # A column's role or number.
            rest.append((old, new))
        else:
            largest = sorted(arrays, key=lambda array: -array.values.size)
            raise InputError(f"--columns renames {shown(old)}, which is none of the variables {listed(largest)}")
    kept = [
        replace(array, given_label=labels[array]) if array in labels else array
        for array in arrays
        if labels.get(array, "").lower() not in ("skip", "ignore")
    ]
    return kept, replace(overrides, renamings=tuple(rest))


def _called(arrays: list[StoredArray], name: str) -> list[StoredArray]:
    """The arrays of that name or path ending, as in data/th or data.th; else ignoring case and punctuation."""
    ending = tuple(re.split(r"[/.]", name.strip()))
    exact = [array for array in arrays if array.path[-len(ending) :] == ending]
    return exact or [array for array in arrays if key_of(name) in (key_of(array.path[-1]), key_of(array.label))]


def with_look_angles(arrays: list[StoredArray]) -> tuple[list[StoredArray], list[str]]:
    """Relabel a phase history's th and phi as azimuth and elevation, if they behave so. Also returns a warning."""
    free = {(*array.path[:-1], array.path[-1].lower()): array for array in arrays if not array.given_label}
    labels: dict[StoredArray, str] = {}
    warnings = []
    for (*group, name), turn in free.items():
        tilt = free.get((*group, "phi"))
        if name not in ("th", "theta") or tilt is None or not _circles(turn, tilt):
            continue
        both, remedy = f"{listed([turn])} and {listed([tilt])}", f"--columns {turn.path[-1]}="
        if name == "th":
            unit = "_deg" if np.abs([turn.values, tilt.values]).max() > 2 * np.pi + 0.01 else ""
            labels |= {turn: f"azimuth{unit}", tilt: f"elevation{unit}"}
            warnings.append(
                f"{both} are read as the azimuth and the elevation, as in a radar's phase history; if they are a "
                f"solver's spherical angles, add {remedy}theta"
            )
        elif varies(tilt):  # A solver's cut has exactly one phi.
            warnings.append(
                f"{both} are read as spherical angles, but phi hardly changes; if they are the azimuth and the "
                f"elevation, add {remedy}azimuth,phi=elevation"
            )
    return [replace(array, given_label=labels[array]) if array in labels else array for array in arrays], warnings[:1]


def _circles(turn: StoredArray, tilt: StoredArray) -> bool:
    """Whether two vectors go with the same views, and the second is an elevation that hardly changes."""
    if turn.values.ndim != 1 or turn.values.shape != tilt.values.shape:
        return False
    if {turn.values.dtype.kind, tilt.values.dtype.kind} - set("iuf"):
        return False
    around, up = turn.values.astype(float), tilt.values.astype(float)
    return bool(np.ptp(up) < _LEVEL_FLIGHT * np.ptp(around) and np.abs(up).max() < 90)


def echoes_among(numeric: list[StoredArray], coordinates: list[StoredArray], *, axes_stated: bool) -> list[StoredArray]:
    """The arrays of values: those named as such, and others of their shape; or else the deepest that fit the axes."""
    vectors = [array for array in coordinates if array.values.ndim]
    sweeps = [array for array in vectors if role_of(array) in AXES]
    anchors = [array for array in sweeps if array.values.ndim == 1] or sweeps or vectors
    shapes = list({array.values.shape: array for array in anchors}.values())
    fitting = [array for array in numeric if any(fits(anchor, array) for anchor in shapes)]
    known = [array for array in numeric if role_of(array) in PARTS]
    if given := [array for array in known if array.given_label]:
        known = given
    else:
        largest = max(fitting or numeric, key=lambda array: array.values.size)
        lengths = {array.values.size for array in (*numeric, *vectors) if array.values.ndim == 1}
        is_grid = axes_stated or lengths >= set(largest.values.shape)
        placed = set(fitting)
        known = [array for array in known if not _is_setting(array, largest, array in placed, is_grid)]
    if not known and fitting:
        deepest = max(array.values.ndim for array in fitting)
        known = [array for array in fitting if array.values.ndim == deepest]
    wanted = {array.values.shape for array in known or [max(numeric, key=lambda array: array.values.size)]}
    return [array for array in numeric if array.values.shape in wanted]


def _is_setting(array: StoredArray, largest: StoredArray, fits_axis: bool, is_grid: bool) -> bool:
    """Whether a vector whose name suggests values, such as trig_level, only goes with a much larger array."""
    if array.values.ndim != 1 or array.values.dtype.kind == "c" or 2 * array.values.size > largest.values.size:
        return False
    meaning = meaning_of(array.label)
    is_vague = bool(_VAGUE.search(array.label) and meaning.name and not (meaning.unit or names_parameter(meaning.name)))
    return not fits_axis or not varies(array) or (is_vague and is_grid)
