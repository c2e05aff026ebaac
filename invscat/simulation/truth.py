"""An array and its scene as the estimator's own Model, and the point at which that model describes them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any
from zlib import crc32

import numpy as np

import forward
from forward.constants import ComplexArray, RealArray
from forward.loads import Load
from forward.planar import Dipole
from forward.planar.elements import load_of
from invscat.errors import InputError
from invscat.model.model import Model
from invscat.model.parameters import Parameters
from invscat.model.part import Element
from invscat.model.priors import Fixed
from invscat.model.problem import Point, Problem, member
from invscat.model.statements import Statements
from invscat.parts.end_to_end import EndToEnd
from invscat.parts.gain import FLAT, FREE
from invscat.parts.lattice import Lattice
from invscat.parts.load import CIRCUIT, LumpedLoad
from invscat.parts.mount import Mount
from invscat.parts.polarization import Polarized, is_stated
from invscat.parts.ring import RingElement
from invscat.parts.unequal import Unequal
from invscat.parts.view import View
from invscat.parts.wire import DipoleElement
from invscat.simulation.part_choices import CHOICES, PartRequest, SceneValues
from invscat.simulation.scene_parts import name_of, stated_kinds

# A component that a circuit lacks is given a value at which it has no effect.
_VANISHING, _BOUNDLESS = 1e-30, 1e30
# The other gaps and sizes of an unequal row, with their means, can make up for any change in these.
_REDUNDANT = ("gap_1", "unequal_size_1", "size_trend")
_OTHER_WIRES = "a scene takes a LinearArray, or a PlanarArray of Dipoles; put other wires in a forward.Scene"


@dataclass(frozen=True)
class TrueModel:
    """A model, and every one of its parameters in SI units and degrees.

    Attributes:
        drawn: The parameters that were drawn from their priors, such as each element's own shift.
        absent: Those that the array lacks, or that others make redundant.
    """

    model: Model
    point: dict[str, float]
    drawn: frozenset[str] = frozenset()
    absent: frozenset[str] = frozenset()


def true_model(
    problem: Problem, array: Any, scene: SceneValues, seed: int = 0, setup: Point | None = None
) -> TrueModel:
    """What a fit to the `problem` should find. A value that is left out is the median of its default prior.

    Args:
        array: A `LinearArray`, a `PlanarArray` of `Dipole`s or a `RingArray`.
        scene: As `checked_scene` gives it.
        seed: Seeds the scene's random values.
        setup: Values of the view's and the instrument's parameters, such as `range_m`.
    """
    known = dict(setup or {})
    if isinstance(array, forward.RingArray):
        return _ring(problem, array, known)
    model, sizes = _wires(problem, array, scene)
    known |= sizes
    drawn: dict[str, float] = {}
    for kind in stated_kinds(scene):
        # Each part has a stream of its own, so that adding one does not redraw the others.
        random = np.random.default_rng([seed, crc32(name_of(kind).encode())])
        known |= {name: scene[name] for name in kind.takes_priors if name in scene}
        part = kind()
        if kind in CHOICES:
            point = _filled(problem, model.with_(part) if kind.takes_priors else model, known)
            part, values = CHOICES[kind].make(PartRequest(problem, model, point, scene, random, load_of_array(array)))
            known |= values
        model = model.with_(part)
        if isinstance(part, Element):
            # Only wires have terminals.
            model = model.without(LumpedLoad.role)
        is_drawn = kind not in CHOICES or CHOICES[kind].is_drawn
        for name, parameter in part.parameters(problem, model, known).items() if is_drawn else ():
            if not (name in known or name in kind.takes_priors or parameter.discrepancy):
                drawn[name] = random.standard_normal()
    point = _filled(problem, model, known, drawn)
    absent = [name for name in CIRCUIT if point.get(name) in (_VANISHING, _BOUNDLESS)]
    if type(model.find(Unequal)) is Unequal and not drawn.keys() & _REDUNDANT:
        absent += _REDUNDANT
    return TrueModel(model, point, frozenset(drawn), frozenset(absent))


def load_of_array(array: forward.LinearArray | forward.PlanarArray) -> Load:
    """The load that all the elements have: ohms, or a function of frequency in Hz."""
    reflection = getattr(array, "reflection", None)
    if not isinstance(array, forward.LinearArray | forward.PlanarArray):
        raise InputError(_OTHER_WIRES)
    if isinstance(array.load, tuple) or isinstance(reflection, tuple):
        raise InputError("the elements of a scene share one load; state a failed one as faulty, or use a forward.Scene")
    if isinstance(array, forward.PlanarArray) and reflection is not None:
        return partial(_reflecting_load, array.element.impedance, reflection)
    return 0.0 if array.load is None else array.load  # type: ignore[return-value]


def is_circuit(load: Load) -> bool:
    """Whether a fit can have the load as an unknown."""
    return isinstance(load, forward.SeriesRLC | forward.ParallelRLC) or not (callable(load) or complex(load).imag)


def _reflecting_load(impedance: Callable[..., ComplexArray], reflection: complex, hz: RealArray) -> ComplexArray:
    return load_of(np.asarray(reflection, dtype=complex), impedance(hz))


def _filled(problem: Problem, model: Model, known: Point, z: Point | None = None) -> dict[str, float]:
    """A value for every parameter: the `known` one, with or without a channel's suffix, or else its prior's at `z`."""
    parameters = Parameters(model.defaults(problem, known), {name: Fixed(value) for name, value in known.items()})
    values = parameters.values(np.array([[(z or {}).get(name, 0.0) for name in parameters.names]]))
    return {name: known.get(name, value) for name, value in member(values, 0).items()}


def _ring(problem: Problem, ring: forward.RingArray, setup: Point) -> TrueModel:
    """A ring's true model.

    Its phase refers to the driven aperture, and the mount counts paths twice, as for an echo.
    """
    model = Model().with_(RingElement(ring.count, bare=not ring.cover_thickness), Mount(), FREE)
    known = {name + "_m": getattr(ring, name) for name in ("radius", "aperture", "cover_thickness")}
    known |= {"permittivity": ring.permittivity, "centre_x_m": ring.radius / 2, "range_m": setup.get("range_m", 0) / 2}
    point = _filled(problem, model, {**setup, **known})
    # Each frequency has a gain of its own, which takes up the range.
    return TrueModel(model, point, absent=frozenset(name for name in point if name.startswith("range_m")))


def _wires(problem: Problem, array: Any, scene: SceneValues) -> tuple[Model, dict[str, float]]:
    model = Model().with_(DipoleElement(), View(), Mount(), FLAT)
    counts: tuple[int, ...]
    if isinstance(array, forward.LinearArray):
        wire, counts, sizes = array, (array.count,), {"spacing_m": array.spacing}
        model = model.with_(*[Polarized()] * bool(problem.polarized))
    elif isinstance(array, forward.PlanarArray) and isinstance(array.element, Dipole):
        if EndToEnd.name in scene:
            raise InputError("a planar array's dipoles always lie end to end along its rows; drop end_to_end")
        wire, counts = array.element, (array.columns, array.rows)  # type: ignore[assignment]
        sizes = {"spacing_x_m": array.spacing_x, "spacing_y_m": array.spacing_y, "polarization_deg": 0.0}
        model = model.with_(EndToEnd(), *[Polarized()] * is_stated(problem))
    else:
        raise InputError(_OTHER_WIRES)
    if wire.gap is not None:
        raise InputError("the elements of a scene have the default gap; leave it out, or use a forward.Scene")
    family, circuit = _load(load_of_array(array), problem.options)
    sizes |= {"half_length_m": wire.half_length, "radius_m": wire.radius, **circuit}
    return model.with_(_layout(counts, scene.get("missing", [])), LumpedLoad(family)), sizes


def _layout(counts: tuple[int, ...], missing: list[int]) -> Lattice:
    layout = Lattice(counts, tuple(sorted({slot - 1 for slot in missing})))
    ends = {1, layout.slots} if len(counts) == 1 else set()
    if max(missing, default=0) > layout.slots or ends & set(missing) or not layout.count:
        raise InputError(
            f"missing lists slots from 1 to {layout.slots}, but not all and not a row's ends; not {missing}"
        )
    return layout


def _load(load: Load, options: Statements) -> tuple[str, dict[str, float]]:
    """The load's family and parts, unless the fit is given it."""
    if "given" in options.load_families:
        return "given", {}
    if isinstance(load, forward.SeriesRLC | forward.ParallelRLC):
        is_series = isinstance(load, forward.SeriesRLC)
        absent = (_VANISHING, _VANISHING, _BOUNDLESS) if is_series else (_BOUNDLESS, _BOUNDLESS, _VANISHING)
        values = [value or nothing for value, nothing in zip(vars(load).values(), absent, strict=True)]
        return "series" if is_series else "parallel", dict(zip(CIRCUIT, values, strict=True))
    if callable(load) or complex(load).imag:
        raise InputError(
            f"no circuit has a constant reactance, so the load {load} cannot be an unknown; "
            'write it as series(R=,L=,C=), or put load = "known" under [fit]'
        )
    ohms = complex(load).real
    return ("short", {}) if ohms == 0 else ("open", {}) if np.isinf(ohms) else ("resistive", {"resistance_ohm": ohms})
