"""Moves that fit rules to a free layout's elements: rows, circles, grids and tapers."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np

from invscat.model.model import Model
from invscat.model.moves import Candidate, Fitted
from invscat.model.problem import batch
from invscat.parts.direction import Slanted
from invscat.parts.fault import STATES, Fault
from invscat.parts.feeder import Feeder
from invscat.parts.free import FED_ABOVE_OHM
from invscat.parts.lattice import Lattice
from invscat.parts.load import LumpedLoad, plain_load
from invscat.parts.mast import Mast
from invscat.parts.rules import RULES, Tapered, principal_direction
from invscat.parts.view import centre_names, facing
from invscat.search.free_layouts import Grouping, Wire, by_shape, on_one_line, places_of, wires_of, with_groups

# Loose limits, in element sizes, that only choose what is tried: the rms distance of the positions from a rule's,
# the spread in size of like elements, and the step in size that separates two groups.
_OFF_THE_RULE, _ALIKE, _UNLIKE = 0.1, 0.03, 0.12


def ruled(fitted: Fitted) -> Iterator[Candidate]:
    """Candidates with fewer parameters: each grouping of the fit's wires, under the strictest rules it nearly obeys."""
    problem, base, found = fitted.problem, Candidate(fitted.model, fitted.point), dict[Model, Candidate]()
    for sets, may_be_alike, choice in product(_partitions(fitted), (True, False), (0, -1)):
        groupings = [list(islice(_groupings(wires, may_be_alike), 2))[choice] for wires in sets]
        groupings.sort(key=lambda one: -len(one.wires))
        candidate = with_groups(problem, base, groupings)
        found.setdefault(candidate.model, candidate)
    unknowns = len(fitted.model.parameters(problem, fitted.point).names)
    yield from (one for one in found.values() if len(one.model.parameters(problem, one.start).names) < unknowns)
    yield from _as_lattices(fitted)


def _partitions(fitted: Fitted) -> Iterator[list[list[Wire]]]:
    """Ways to group the wires: by shape and size, by shape, and by shape with those off the main line apart."""
    shapes = by_shape(wires_of(fitted))
    if not (fitted.problem.on_turntable or fitted.model.find(Feeder)):
        # Where the angles are known, a row is numbered from the end toward -90°. A feeder has its own order.
        shapes = [sorted(wires, key=lambda wire: wire.place.imag) for wires in shapes]
    yield [own for wires in shapes for own in _by_size(wires)]
    yield shapes
    yield [own for wires in shapes for own in _by_line(wires)]


def _by_line(wires: list[Wire]) -> list[list[Wire]]:
    """The wires on one line, and then the others, if the line holds at least four and half of all."""
    on_line = on_one_line(wires, _OFF_THE_RULE)
    rest = [wire for wire in wires if wire not in on_line]
    return [on_line, rest] if rest and len(on_line) >= max(4, len(rest)) else [wires]


def _by_size(wires: Sequence[Wire]) -> list[list[Wire]]:
    """The wires split into groups wherever the sorted sizes jump by more than `_UNLIKE`."""
    sizes = np.sort(np.log([wire.size for wire in wires]))
    edges = sizes[:-1][np.diff(sizes) > _UNLIKE] + _UNLIKE / 2
    kinds = np.searchsorted(edges, np.log([wire.size for wire in wires]))
    return [[wire for wire, own in zip(wires, kinds, strict=True) if own == kind] for kind in range(len(edges) + 1)]


def _groupings(wires: Sequence[Wire], may_be_alike: bool) -> Iterator[Grouping]:
    """The wires under each rule that they nearly follow, strictest first."""
    places, sizes = places_of(wires), np.log([wire.size for wire in wires])
    for match in (match for rule in RULES for match in rule.matches(places)):
        values = batch(match.values)
        distance = np.sqrt(np.mean(np.abs(match.rule.places(values)[0] - places[match.order]) ** 2))
        are_alike = may_be_alike and np.std(sizes[match.order] - match.rule.sizes(values)[0]) < _ALIKE
        if distance < _OFF_THE_RULE * np.exp(sizes.mean()) and (are_alike or not isinstance(match.rule, Tapered)):
            yield Grouping(wires, match, bool(are_alike))


def _as_lattices(fitted: Fitted) -> Iterator[Candidate]:
    """The fit as a regular `Lattice`, if it is one row of like dipoles; with any empty slots, one fault and a mast."""
    problem, model, wires = fitted.problem, fitted.model, wires_of(fitted)
    if len(wires) < 2 or not model.find(LumpedLoad) or not all(wire.shape.is_straight for wire in wires):
        return
    step = principal_direction(places := places_of(wires))
    normal = facing(problem, float(np.angle(step, deg=True)) - 90) if problem.on_turntable else 0.0
    own = places * np.exp(-1j * np.radians(normal))
    wires, along = [wires[index] for index in np.argsort(own.imag)], np.sort(own.imag)
    size, ohms = np.median([(wire.size, wire.ohms) for wire in wires], axis=0)
    if (gaps := np.diff(along)).min() < size / 2:
        return
    slots = np.append(0, np.cumsum(np.rint(gaps / gaps.min()))).astype(int)
    odd = [
        n
        for n, wire in enumerate(wires)
        if abs(np.log(wire.size / size)) > _ALIKE or abs(wire.ohms - ohms) > max(ohms / 2, FED_ABOVE_OHM)
    ]
    spacing, first = np.polyfit(slots, along, 1)
    distance = np.hypot(np.std(along - spacing * slots), own.real.std())
    facing_front = np.cos(np.radians(fitted.point.get("face_deg", normal) - normal))
    if (
        len(odd) > (len(wires) > 2)
        or slots[-1] > 1.5 * len(wires)
        or distance > _OFF_THE_RULE * size
        or abs(facing_front) < 0.9
    ):
        return
    centre = complex(own.real.mean(), first + spacing * slots[-1] / 2)
    start = {
        **fitted.point,
        "spacing_m": spacing,
        "orientation_deg": normal,
        "half_length_m": size,
        "resistance_ohm": max(ohms, 5),
    }
    start |= _centred(fitted, centre * np.exp(1j * np.radians(normal)))
    if facing_front < 0 and model.find(Slanted):
        start |= {"slant_deg": 180 - start["slant_deg"], "crossed_depth": -start.get("crossed_depth", 0.0)}
    lattice = Lattice((int(slots[-1]) + 1,), tuple(np.setdiff1d(np.arange(slots[-1]), slots).tolist()))
    model = model.with_(lattice, plain_load(problem) if ohms > 3 or problem.options.load else LumpedLoad("short"))
    if "mast" in model.roles:
        mast = complex(start["mast_x_m"], start["mast_y_m"]) * np.exp(-1j * np.radians(normal)) - centre
        if mast.real > 0 and problem.on_turntable and not model.find(Slanted):
            # A regular row has its mast behind it.
            mast, lattice, slots = -mast, lattice.mirrored, slots[-1] - slots
            start["orientation_deg"] += 180
        model, start = model.with_(lattice, Mast()), start | {"mast_x_m": mast.real, "mast_y_m": mast.imag}
    faults = [
        [Fault(int(slots[n]), state)] for n in odd for state in STATES if problem.options.parts.get(Fault.name, True)
    ]
    if lattice.is_allowed(problem):
        yield from (Candidate(model.with_(*parts).tidied(problem), start) for parts in faults or [[]])


def _centred(fitted: Fitted, centre: complex) -> dict[str, float]:
    """Each channel's offset (m) from the turntable's axis, after moving the target's origin to `centre`."""
    names = [pair for channel in fitted.problem.channels for pair in centre_names(channel).items()]
    return {name: fitted.point[name] + (centre.real, centre.imag, 0.0)[axis] for axis, name in names}
