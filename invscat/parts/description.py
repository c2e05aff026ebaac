"""The one description of a fitted target, which the drawing, the deck and the transmit pattern all read."""

from dataclasses import replace

import numpy as np

import forward
from forward.loads import Load
from invscat.model.arrangement import Arrangement, Conductors, Solver
from invscat.model.feeds import Feeds
from invscat.model.model import Model
from invscat.model.problem import Point, Problem, batch

# Without these, loads and lines are plain circuits, and a deck is short enough to edit.
_SMALL_EFFECTS = ("gap_capacitance_f", "fault_capacitance_f", "cable_loss_db")
# A relative change in the echo about as large as the difference between two solvers.
_NEGLIGIBLE = 0.02


def describe(problem: Problem, model: Model, point: Point) -> forward.Target:
    """The target in its own frame. An element and its feed gap are named by its slot, from "1".

    The wire solver is for free space, so in another medium the wires are given only as outlines.
    """
    if (whole := model.element.whole_target(point)) is not None:
        return whole
    arrangements = [model.arrangement(problem, channel, batch(point)) for channel in problem.channels]
    first = arrangements[0]
    elements = model.element.bodies(first)
    feeds = Feeds(arrangements, [element.name for element in elements])
    for part in model.parts if all(element.wires for element in elements) else ():
        part.connect(feeds)
    elements = [_loaded(one, feeds.load(ohms)) for one, ohms in zip(elements, feeds.series_ohm, strict=True)]
    surroundings = [_rods(first, name, rods) for name, rods in first.conductors.items()]
    surroundings += [
        forward.Element(name, kind=name, place=ends.mean(axis=0), outline=[ends]) for name, ends in first.plates.items()
    ]
    ground = None if first.ground is None else forward.GroundPlane((1, 0, 0), (-first.ground[0], 0, 0))
    if problem.index != 1:
        elements, surroundings = ([as_outline(body) for body in bodies] for bodies in (elements, surroundings))
        return forward.Target(elements, surroundings=surroundings, ground=ground)
    return forward.Target(elements, list(feeds.ports.values()), feeds.network, surroundings=surroundings, ground=ground)


def negligible_effects(problem: Problem, model: Model, point: Point) -> Point:
    """Zeros for the gaps' capacitance and the cables' loss, if together they hardly change the echo."""
    if not (zeros := {name: 0.0 for name in _SMALL_EFFECTS if name in point}):
        return {}
    values, solver = batch(point, {**point, **zeros}), Solver()
    fields = np.hstack([model.field(problem, channel, values, solver) for channel in problem.channels])
    return zeros if np.linalg.norm(fields[1] - fields[0]) < _NEGLIGIBLE * np.linalg.norm(fields[0]) else {}


def as_outline(body: forward.Element, kind: str | None = None) -> forward.Element:
    """The body with lines in place of its wires, so that it is drawn but never solved."""
    lines = [*body.outline, *((wire.start, wire.end) for wire in body.wires)]
    return forward.Element(body.name, kind=kind or body.kind, place=body.centre, outline=lines)


def _loaded(element: forward.Element, load: Load) -> forward.Element:
    if load == 0:
        return element
    wires = [
        replace(wire, gaps=[replace(gap, load=load) if gap.name == element.name else gap for gap in wire.gaps])
        for wire in element.wires
    ]
    return replace(element, wires=wires)


def _rods(arrangement: Arrangement, name: str, rods: Conductors) -> forward.Element:
    arm, ohms = rods.half_length[0] * np.eye(3)[arrangement.along], float(np.ravel(rods.resistance)[0])
    gaps = [forward.Gap(load=ohms)] if ohms else []
    return forward.Element(
        name,
        [forward.StraightWire(centre - arm, centre + arm, float(rods.radius[0]), gaps) for centre in rods.centres[0]],
    )
