"""A scene's values by name, and the parts that they state.

Every optional part in the catalogue is stated by its name or by one of its parameters. Only a part that has discrete
choices to make has a function here.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.model.catalogue import ARRAY_PARTS
from invscat.model.model import Model
from invscat.model.part import Element, Part
from invscat.model.parts.fault import Fault
from invscat.model.parts.reflector import Reflector
from invscat.model.parts.scatter import Scatter
from invscat.model.parts.strays import Strays
from invscat.model.problem import Point, Problem, batch
from invscat.prepare.toml_tables import suggestion

SceneValues = Mapping[str, Any]
Types = tuple[type, ...]

STRAY_LEVEL_DB = -15.0

_MOST_STRAYS, _MOST_RODS = 100, 400
_USUAL_STRAYS, _WIDEST_LEVEL_DB = 3, 200
_LARGEST_SCATTER = 0.3
# In half-lengths: an eighth of a wavelength at resonance.
_ROD_PITCH = 0.5
# The least that a fit allows for.
_ROD_LOSS_OHM = 0.1
_MAY_BE_ZERO = ("place_scatter_m", "size_scatter", "reflector_loss_ohm", "strays")
_NEEDS = {bool: "true or false", int: "a whole number", float: "a number", str: "a word"}


@dataclass(frozen=True)
class PartRequest:
    """What a part's choices are made from: the model so far, and its `point` with that part's defaults."""

    problem: Problem
    model: Model
    point: Point
    scene: SceneValues
    random: np.random.Generator


@dataclass(frozen=True)
class PartChoices:
    """A part's keys besides its parameters, and what makes the part and its values from them."""

    make: Callable[[PartRequest], tuple[Part, Point]]
    keys: Mapping[str, Types]
    signed: tuple[str, ...] = ()


def _fault(request: PartRequest) -> tuple[Part, Point]:
    layout, state = request.model.layout, request.scene.get("fault_state", "open")
    slot = request.scene.get("faulty", int(layout.occupied[len(layout.occupied) // 2]) + 1)
    if slot - 1 not in layout.occupied:
        raise InputError(f"faulty is the slot of an element, from 1 to {layout.slots} and not missing; not {slot}")
    if state not in ("open", "shorted"):
        raise InputError(f"fault_state is open or shorted, not {state!r}")
    return Fault(slot - 1, state), {"fault_capacitance_f": 0.0} if state == "open" else {}


def _reflector(request: PartRequest) -> tuple[Part, Point]:
    pitch = _ROD_PITCH * request.point["half_length_m"]
    usual = Reflector.spanning(request.problem, request.model, request.point, pitch).rods
    if not 2 <= (rods := request.scene.get("reflector_rods", usual)) <= _MOST_RODS:
        raise InputError(f"reflector_rods is from 2 to {_MOST_RODS}, not {rods}")
    return Reflector(rods), {"reflector_loss_ohm": request.scene.get("reflector_loss_ohm", _ROD_LOSS_OHM)}


def _scatter(request: PartRequest) -> tuple[Part, Point]:
    layout, usual = request.model.layout, Scatter()
    pitches = [float(layout.pitch(axis, batch(request.point))[0]) for axis in range(len(layout.counts))]
    pitch = next(filter(None, pitches), 1.0)
    places = request.scene.get("place_scatter_m", usual.places * pitch) / pitch
    sizes = request.scene.get("size_scatter", usual.sizes)
    if max(places, sizes) > _LARGEST_SCATTER:
        raise InputError(
            f"place_scatter_m is at most {_LARGEST_SCATTER} of the spacing, and size_scatter is a ratio of at most "
            f"{_LARGEST_SCATTER}; write 1 % as 0.01"
        )
    # A prior needs some width, and with no scatter in size the part would mean a row that follows no lattice.
    return Scatter(max(places, 1e-9), max(sizes, 1e-9)), {}


def _strays(request: PartRequest) -> tuple[Part, Point]:
    channels, scene = request.problem.channels, request.scene
    offsets: Any = scene.get("stray_offsets_m")
    if (count := scene.get("strays", True)) is True:
        count = _USUAL_STRAYS if offsets is None else len(offsets)
    if not 0 < count <= _MOST_STRAYS:
        raise InputError(f"a scene has from 1 to {_MOST_STRAYS} strays, not {count}")
    if offsets is None:
        offsets = request.random.uniform(-0.5, 0.5, int(count)) * channels[0].unambiguous_range
    if len(offsets) != count:
        raise InputError(f"strays is {count}, but stray_offsets_m lists {len(offsets)}; drop one or the other")
    if abs(scene.get("stray_level_db", 0)) > _WIDEST_LEVEL_DB:
        raise InputError(f"stray_level_db is in decibels, within ±{_WIDEST_LEVEL_DB}")
    ranges = {
        f"stray_range_{number}_m{channel.suffix}": request.point.get("range_m" + channel.suffix, 0.0) + offset
        for channel in channels
        for number, offset in enumerate(offsets, 1)
    }
    return Strays((count,) * len(channels)), ranges


CHOICES: dict[type[Part], PartChoices] = {
    Fault: PartChoices(_fault, {"faulty": (int,), "fault_state": (str,)}),
    Reflector: PartChoices(_reflector, {"reflector_rods": (int,), "reflector_loss_ohm": (float,)}),
    Scatter: PartChoices(_scatter, {"place_scatter_m": (float,), "size_scatter": (float,)}),
    Strays: PartChoices(
        _strays,
        {"strays": (bool, int), "stray_offsets_m": (list, float), "stray_level_db": (float,)},
        signed=("stray_offsets_m", "stray_level_db"),
    ),
}


def optional_kinds() -> list[type[Part]]:
    """The kinds of part that can join wires, in the order in which they act."""
    kinds = (kind for kind in ARRAY_PARTS if kind.name and not issubclass(kind, Element))
    return sorted(kinds, key=lambda kind: kind.stage)


def keys_of(kind: type[Part]) -> dict[str, Types]:
    """The keys that state a part, and their types."""
    own = CHOICES[kind].keys if kind in CHOICES else {}
    return {kind.name: (bool,), **dict.fromkeys(kind.takes_priors, (float,)), **own}


def scene_keys() -> dict[str, Types]:
    """Every key of a scene, and its types."""
    return {key: types for kind in optional_kinds() for key, types in keys_of(kind).items()} | {"missing": (list, int)}


def checked_scene(scene: SceneValues) -> dict[str, Any]:
    """The values as plain Python ones, each of which makes sense alone."""
    if not isinstance(scene, Mapping):
        raise InputError(f'scene maps names to values, such as {{"ground_distance_m": 0.15}}; not {scene!r}')
    keys, checked = scene_keys(), {}
    signed = [key for kind in optional_kinds() for key in kind.signed]
    signed += [key for choices in CHOICES.values() for key in choices.signed]
    for key, given in scene.items():
        if key not in keys:
            raise InputError(f"{key!r} is not known in a scene; {suggestion(str(key), keys)}")
        value = checked[key] = _typed(key, np.asarray(given, dtype=object).tolist(), keys[key])
        for number in value if isinstance(value, list) else [value] * (type(value) in (int, float)):
            if key not in signed and (number < 0 or (number == 0 and key not in _MAY_BE_ZERO)):
                raise InputError(f"{key} must be above zero, not {number:g}")
    return checked


def stated_kinds(scene: SceneValues) -> list[type[Part]]:
    """A part that is switched off by its name stays out whatever its values, so that a study can compare the two."""
    kinds = [kind for kind in optional_kinds() if scene.get(kind.name, True) and keys_of(kind).keys() & scene.keys()]
    roles: dict[str, type[Part]] = {}
    for kind in kinds:
        if (other := roles.setdefault(kind.role, kind)) is not kind:
            raise InputError(f"a scene has {other.name} or {kind.name}, not both")
    return kinds


def _typed(key: str, value: Any, types: Types) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if list in types:
        return [_typed(key, item, types[1:]) for item in (value if isinstance(value, list) else [value])]
    if type(value) in types and not isinstance(value, float):
        return value
    if float in types and isinstance(value, Real) and not isinstance(value, bool) and -1e30 < float(value) < 1e30:
        return float(value)
    raise InputError(f"{key} must be {_NEEDS[types[-1]]}, not {value!r}")
