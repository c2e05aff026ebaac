"""The parts that need more than their parameters: discrete choices, lists, or defaults of their own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import forward
from forward.loads import Load
from invscat.errors import InputError
from invscat.model.model import Model
from invscat.model.part import Part
from invscat.model.problem import Point, Problem, batch, member
from invscat.parts.board import Board
from invscat.parts.cable import Cable, Junction
from invscat.parts.fault import STATES, Fault
from invscat.parts.feeder import Driven, Feeder
from invscat.parts.lattice import lattice_of
from invscat.parts.point import PrintedElement
from invscat.parts.reflector import Reflector
from invscat.parts.scatter import Scatter
from invscat.parts.strays import Strays
from invscat.parts.unequal import MOST_ELEMENTS, Taper, Unequal

SceneValues = Mapping[str, Any]
Types = tuple[type, ...]

_MOST_STRAYS, _MOST_RODS = 100, 400
_USUAL_STRAYS, _WIDEST_LEVEL_DB = 3, 200
_LARGEST_SCATTER = 0.3
# The spacing of a reflector's rods, in half-lengths: an eighth of a wavelength at resonance.
_ROD_PITCH = 0.5
# The least rod loss that a fit allows for.
_ROD_LOSS_OHM = 0.1
_USUAL_CABLE = {"cable_ohm": 50.0, "cable_loss_db": 0.1}
_USUAL_DETUNING_OHM, _USUAL_Q = 50.0, 5.0
# A short and an open, as resistances that a network can divide by.
_OHMS = (1e-6, 1e12)


@dataclass(frozen=True)
class PartRequest:
    """What a part's choices are made from: the model so far, its `point` with that part's defaults, and the `load`."""

    problem: Problem
    model: Model
    point: Point
    scene: SceneValues
    random: np.random.Generator
    load: Load

    def stated_or(self, defaults: Point) -> dict[str, float]:
        """The scene's values for these names, or else the defaults."""
        return {name: self.scene.get(name, default) for name, default in defaults.items()}

    @property
    def end_ohm(self) -> float:
        """The array's load, which ends the wiring unless the scene says otherwise."""
        if callable(self.load) or complex(self.load).imag:
            raise InputError(f"wired elements end in a resistance, not in the load {self.load}; give the load in ohms")
        return float(np.clip(complex(self.load).real, *_OHMS))


@dataclass(frozen=True)
class PartChoices:
    """How a scene states one kind of part.

    Attributes:
        make: Gives the part, and the values of those parameters that do not take their prior's median.
        keys: The scene's keys besides the part's own parameters, with their types.
        signed: Those of the keys that may be negative.
        name: What a scene calls a part that has no name of its own.
        limits: What the model of the part requires, for an error message.
        is_drawn: Whether the parameters that no key states are drawn from their priors.
    """

    make: Callable[[PartRequest], tuple[Part, Point]]
    keys: Mapping[str, Types] = field(default_factory=dict)
    signed: tuple[str, ...] = ()
    name: str = ""
    limits: str = ""
    is_drawn: bool = True


def _fault(request: PartRequest) -> tuple[Part, Point]:
    layout, scene = request.model.layout, request.scene
    detuning = {name: scene[name] for name in Fault.takes_priors if name in scene}
    slots = scene.get("faulty", [int(layout.occupied[len(layout.occupied) // 2]) + 1])
    states = scene.get("fault_state", ["detuned" if detuning else "open"])
    if not slots or len(set(slots)) < len(slots) or any(slot - 1 not in layout.occupied for slot in slots):
        raise InputError(f"faulty lists slots from 1 to {layout.slots}, each once and not missing; not {slots}")
    if unknown := [state for state in states if state not in STATES]:
        raise InputError(f"fault_state is detuned, open or shorted, not {unknown[0]!r}")
    if len(states) not in (1, len(slots)):
        raise InputError(f"fault_state lists {len(states)} states for {len(slots)} in faulty; give one, or one each")
    if abs(detuning.get("fault_length", 0.0)) > _LARGEST_SCATTER:
        raise InputError(f"fault_length is a share of the length, within ±{_LARGEST_SCATTER}; write 5 % as 0.05")
    first, *more = sorted((slot - 1, states[index % len(states)]) for index, slot in enumerate(slots))
    values = {"fault_capacitance_f": 0.0, "fault_length": 0.0, "fault_reactance_ohm": 0.0}
    return Fault(*first, tuple(more)), values | (detuning or {"fault_reactance_ohm": _USUAL_DETUNING_OHM})


def _cable(request: PartRequest) -> tuple[Part, Point]:
    values, end = request.stated_or(_USUAL_CABLE), request.end_ohm
    values |= request.stated_or({"cable_reflection": (end - values["cable_ohm"]) / (end + values["cable_ohm"])})
    if abs(values["cable_reflection"]) > 1:
        raise InputError(f"cable_reflection is from -1 (a short) to 1 (an open), not {values['cable_reflection']:g}")
    return Cable(), values


def _junction(request: PartRequest) -> tuple[Part, Point]:
    return Junction(), request.stated_or(_USUAL_CABLE | {"junction_ohm": request.end_ohm})


def _driven(request: PartRequest) -> tuple[Part, Point]:
    slots = request.model.layout.slots
    if (slot := request.scene.get("driven", True)) is True:
        slot = min(2, slots)
    if slot > slots:
        raise InputError(f"driven is an element's number, from 1 to {slots}; not {slot}")
    defaults = {"driven_ohm": request.end_ohm, "element_loss_ohm": _ROD_LOSS_OHM}
    return Driven(slot - 1), request.stated_or(defaults)


def _feeder(request: PartRequest) -> tuple[Part, Point]:
    scene = request.scene
    if (end := scene.get("feeder_end", "first")) not in ("first", "last"):
        raise InputError(f"feeder_end is the end that is fed, first or last; not {end!r}")
    if scene.get("feeder_velocity", 1) > 1:
        raise InputError(f"feeder_velocity is a share of light's speed, so at most 1; not {scene['feeder_velocity']:g}")
    defaults = {"feeder_load_ohm": request.end_ohm, "element_loss_ohm": _ROD_LOSS_OHM}
    stub = {"feeder_stub_m": scene["feeder_stub_m"]} if "feeder_stub_m" in scene else {}
    return Feeder(end == "first", scene.get("feeder_crossed", True), bool(stub)), request.stated_or(defaults) | stub


def _unequal(request: PartRequest) -> tuple[Part, Point]:
    layout, scene = request.model.layout, request.scene
    if len(layout.counts) > 1 or not 2 <= (count := layout.slots) <= MOST_ELEMENTS:
        raise InputError(f"unequal elements are modelled in a row of 2 to {MOST_ELEMENTS}")
    lists = [key for key in ("positions_m", "half_lengths_m") if key in scene]
    if "taper_ratio" in scene:
        if lists:
            raise InputError(f"taper_ratio sets every place and length; drop it or {lists[0]}")
        if not 0.5 <= scene["taper_ratio"] <= 2 or scene.get("radius_taper", 0) > 1:
            raise InputError("taper_ratio is from 0.5 to 2, and radius_taper from 0 to 1")
        return Taper(), {"size_trend": float(np.log(scene["taper_ratio"])), **request.stated_or({"radius_taper": 0.0})}
    if "radius_taper" in scene:
        raise InputError("radius_taper makes the radii follow a taper; give taper_ratio as well")
    if not lists:
        return Unequal(), {}
    if wrong := [key for key in lists if len(scene[key]) != count]:
        raise InputError(f"{wrong[0]} lists {len(scene[wrong[0]])} values, but the count is {count}")
    places = np.array(scene.get("positions_m", request.point["spacing_m"] * np.arange(count)))
    if (np.diff(places) <= 0).any():
        raise InputError(f"positions_m must rise from the first element to the last; not {places.tolist()}")
    sizes = np.log(scene.get("half_lengths_m", [request.point["half_length_m"]] * count))
    values = member(Unequal().values(places[None], sizes[None]), 0)
    return Unequal(), values | {"half_length_m": float(np.exp(sizes.mean()))}


def _printed(request: PartRequest) -> tuple[Part, Point]:
    wire = forward.Wire(request.point["half_length_m"], request.point["radius_m"])
    return PrintedElement(), request.stated_or({"ringing_hz": forward.resonance(wire), "ringing_q": _USUAL_Q})


def _reflector(request: PartRequest) -> tuple[Part, Point]:
    pitch = _ROD_PITCH * request.point["half_length_m"]
    usual = Reflector.spanning(request.problem, request.model, request.point, pitch).rods
    if not 2 <= (rods := request.scene.get("reflector_rods", usual)) <= _MOST_RODS:
        raise InputError(f"reflector_rods is from 2 to {_MOST_RODS}, not {rods}")
    return Reflector(rods), {"reflector_loss_ohm": request.scene.get("reflector_loss_ohm", _ROD_LOSS_OHM)}


def _scatter(request: PartRequest) -> tuple[Part, Point]:
    layout, usual = lattice_of(request.model), Scatter()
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


_LOSS: dict[str, Types] = {"element_loss_ohm": (float,)}

CHOICES: dict[type[Part], PartChoices] = {
    Fault: PartChoices(
        _fault,
        {"faulty": (list, int), "fault_state": (list, str)},
        limits="fewer than half of the elements fail, at most one is detuned, and none is as its load would leave it; "
        "the elements are equal, coupled wires, and none is shorted on a feed or a feeder",
    ),
    Cable: PartChoices(_cable),
    Junction: PartChoices(_junction, limits="it joins two or more coupled wires"),
    Driven: PartChoices(
        _driven,
        {"driven": (bool, int), **_LOSS},
        name="driven",
        limits="it is one of a row of unequal wires, so give half_lengths_m, positions_m or taper_ratio",
    ),
    Feeder: PartChoices(
        _feeder,
        {"feeder_end": (str,), "feeder_crossed": (bool,), "feeder_stub_m": (float,), **_LOSS},
        limits="it joins a short row of wires side by side",
    ),
    Unequal: PartChoices(
        _unequal,
        {"positions_m": (list, float), "half_lengths_m": (list, float)}
        | {"taper_ratio": (float,), "radius_taper": (float,)},
        signed=("positions_m",),
        limits="the elements stand side by side with no empty slot, and a taper has three or more wires",
    ),
    PrintedElement: PartChoices(_printed, {"ringing_hz": (float,), "ringing_q": (float,)}, is_drawn=False),
    Board: PartChoices(
        lambda request: (Board(), {}),
        limits="it lies under printed elements, and is seen with phase from seven or more angles and from afar",
    ),
    Reflector: PartChoices(_reflector, {"reflector_rods": (int,), "reflector_loss_ohm": (float,)}),
    Scatter: PartChoices(_scatter, {"place_scatter_m": (float,), "size_scatter": (float,)}),
    Strays: PartChoices(
        _strays,
        {"strays": (bool, int), "stray_offsets_m": (list, float), "stray_level_db": (float,)},
        signed=("stray_offsets_m", "stray_level_db"),
    ),
}
