"""A scene's values by name, and the parts that they state.

Every optional part in the catalogue is stated by its name or by one of its parameters.
"""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from invscat.errors import InputError
from invscat.model.part import Element, Part
from invscat.prepare.toml_tables import suggestion
from invscat.search.catalogue import ARRAY_PARTS
from invscat.simulation.part_choices import CHOICES, SceneValues, Types

STRAY_LEVEL_DB = -15.0

_MAY_BE_ZERO = (
    "place_scatter_m",
    "size_scatter",
    "reflector_loss_ohm",
    "strays",
    "cable_loss_db",
    "element_loss_ohm",
    "radius_taper",
)
_WITHOUT_WIRES = ("printed", "board", "scatter", "distance", "strays", "mismatch")
# Slanted dipoles are a target of their own, and leakage is a setting of the instrument.
_SIMULATED_APART = ("direction", "leakage")
_NEEDS = {bool: "true or false", int: "a whole number", float: "a number", str: "a word"}


def name_of(kind: type[Part]) -> str:
    """What a scene calls a kind of part; empty for one that it cannot state."""
    return kind.name or (CHOICES[kind].name if kind in CHOICES else "")


def optional_kinds() -> list[type[Part]]:
    """The kinds of part that a scene can state, in the order in which they act."""
    kinds = (kind for kind in ARRAY_PARTS if kind in CHOICES or (kind.name and not issubclass(kind, Element)))
    return sorted((kind for kind in kinds if kind.role not in _SIMULATED_APART), key=lambda kind: kind.stage)


def keys_of(kind: type[Part]) -> dict[str, Types]:
    """The keys that state a part, and their types."""
    own = CHOICES[kind].keys if kind in CHOICES else {}
    return {name_of(kind): (bool,), **dict.fromkeys(kind.takes_priors, (float,)), **own}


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
        for number in value if isinstance(value, list) else [value]:
            is_unsigned = type(number) in (int, float) and key not in signed
            if is_unsigned and (number < 0 or (number == 0 and key not in _MAY_BE_ZERO)):
                raise InputError(f"{key} must be above zero, not {number:g}")
    return checked


def stated_kinds(scene: SceneValues) -> list[type[Part]]:
    """The kinds of part that a scene states.

    A part that is switched off by its name stays out whatever its values, so that a study can compare the two.

    A key that several parts have states the first of them, unless another key states another.
    """
    every, stated = optional_kinds(), set[type[Part]]()
    owners = ([kind for kind in every if key in keys_of(kind)] for key in scene)
    for candidates in sorted(filter(None, owners), key=len):
        if len(candidates) == 1 or not stated & set(candidates):
            stated.add(candidates[0])
    kinds = [kind for kind in every if kind in stated and scene.get(name_of(kind), True)]
    roles: dict[str, type[Part]] = {}
    for kind in kinds:
        if (other := roles.setdefault(kind.role, kind)) is not kind:
            raise InputError(f"a scene has {name_of(other)} or {name_of(kind)}, not both")
    if element := roles.get(Element.role):
        for kind in (kind for kind in kinds if name_of(kind) not in _WITHOUT_WIRES):
            raise InputError(f"{name_of(kind)} is modelled with wires, not with {element.name} elements; drop one")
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
