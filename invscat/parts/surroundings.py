"""Helpers shared by the parts that stand near the elements: ground, mast and reflector."""

from collections.abc import Iterator

import numpy as np

from forward.constants import RealArray
from invscat.model.model import Model
from invscat.model.moves import Candidate, Fitted, restated
from invscat.model.part import Part
from invscat.model.problem import Point, Problem, Values, batch
from invscat.parts.free import Free
from invscat.parts.lattice import lattice_of
from invscat.parts.load import LumpedLoad, plain_load, termination_of
from invscat.parts.wire_fields import is_coupled

_USUAL_OHMS, _USUAL_RADIUS = 50.0, 0.003
# A longer row outshines what stands near it.
_MOST_SLOTS = 7


def stands_near_wires(problem: Problem, model: Model) -> bool:
    """Whether the elements are wires, seen from a direction that the model knows."""
    if not model.has_termination:
        return False
    return model.count != 1 or not (problem.without_angle or problem.on_turntable)


def couples_to_wires(problem: Problem, model: Model) -> bool:
    """Whether the elements are wires with which a nearby conductor can be solved."""
    is_plausible = model.count != 1 or bool(problem.options.stated_parts)
    return stands_near_wires(problem, model) and is_coupled(model) and is_plausible


def half_extents(model: Model, point: Point) -> tuple[float, float]:
    """Metres from the array's centre to its outermost slots, across the wires and along them."""
    if free := model.find(Free):
        places = free.wires(batch(point)).place
        return float(np.ptp(places.imag) / 2), float(np.ptp(places.real) / 2)
    layout = lattice_of(model)
    names = [axis.spacing for axis in layout.axes]
    halves = [((count or 1) - 1) / 2 * point.get(name, 0.0) for count, name in zip(layout.counts, names, strict=True)]
    y, z = [*halves, 0.0][:2]
    return (z, y) if model.is_end_to_end else (y, z)


def placed(along: int, x: RealArray, across: RealArray) -> RealArray:
    """Centres (..., xyz) at depth `x` and at the place `across` the wires, which lie along the axis `along`."""
    centres = np.zeros((*np.broadcast_shapes(x.shape, across.shape), 3))
    centres[..., 0], centres[..., 3 - along] = x, across
    return centres


def few_rows(row: Candidate) -> Iterator[Candidate]:
    """A short row at each of ten common spacings, in half-lengths, for a part that is costly to solve."""
    for spacing in np.geomspace(1.3, 3.4, 10) if row.model.layout.slots <= _MOST_SLOTS else ():
        yield Candidate(row.model, {**row.start, "spacing_m": float(spacing)})


def with_plain_wires(fitted: Fitted, part: Part, trials: Values) -> Candidate:
    """A candidate with a new part. Load and scatter are reset, since their fitted values made up for its absence."""
    model = fitted.model.without(*["scatter"] * (not fitted.model.is_unequal)).with_(part)
    if not model.find(LumpedLoad) or model.is_unequal:
        return Candidate(model.tidied(fitted.problem), fitted.point, trials)
    model = model.with_(plain_load(fitted.problem))
    is_usual = termination_of(model) == termination_of(fitted.model)
    ohms = fitted.point.get("resistance_ohm", 0.0) if is_usual else _USUAL_OHMS
    return plain_wires(fitted, model, trials, {"resistance_ohm": float(np.clip(ohms, 10, 100))})


def plain_wires(fitted: Fitted, model: Model, trials: Values, start: Point) -> Candidate:
    """Trials of another `model`, from the fit's values and those of `start`, with wires of a usual thickness."""
    point = fitted.point
    ratio = np.clip(point["radius_m"] / point["half_length_m"], _USUAL_RADIUS / 3, 3 * _USUAL_RADIUS)
    radius = ratio * trials.get("half_length_m", point["half_length_m"]) + 0 * next(iter(trials.values()))
    return Candidate(model.tidied(fitted.problem), {**point, **start}, {**trials, "radius_m": radius})


def from_the_front(fitted: Fitted) -> list[Fitted]:
    """The fit; and if a turntable shows both sides of a plain row, the same with its other side as the front."""
    problem, model = fitted.problem, fitted.model
    fronts = [model.arrangement(problem, c, batch(fitted.point)).looks[0][0] for c in problem.on_turntable]
    if not any((front < -0.2).any() for front in fronts) or model.has("backing", "mast", "fault", "scatter"):
        return [fitted]
    point = {**fitted.point, "orientation_deg": (fitted.point["orientation_deg"] + 180) % 360}
    return [fitted, restated(fitted, model.with_(lattice_of(model).mirrored), point)]
