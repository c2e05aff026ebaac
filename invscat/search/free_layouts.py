"""Conversions between a free layout's model and values, and a plain list of wires that moves can edit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from forward.constants import ComplexArray
from forward.macro.shapes import DIPOLE, Shape
from invscat.model.moves import Candidate, Fitted
from invscat.model.problem import Point, Problem, batch
from invscat.parts.feeder import Feeder
from invscat.parts.free import OPEN_OHM, Free, Group, name_in, of_group
from invscat.parts.load import LumpedLoad, plain_load
from invscat.parts.mast import FreeMast, mast_lengths
from invscat.parts.rules import Anywhere, Match

_MAST_OVER_ELEMENT = 1.5


@dataclass(frozen=True)
class Wire:
    """One element, in metres and ohms. Its place is x + jy."""

    place: complex
    size: float
    radius: float
    ohms: float
    shape: Shape = DIPOLE

    @property
    def is_open(self) -> bool:
        """Whether its feed is an open circuit."""
        return self.ohms >= OPEN_OHM


class Grouping(NamedTuple):
    """Wires of one shape, the rule that they are to follow, and whether they are to be alike."""

    wires: Sequence[Wire]
    match: Match
    are_alike: bool = False


def wires_of(fitted: Fitted) -> list[Wire]:
    """The elements of a fitted free layout."""
    layout = fitted.model.find(Free)
    assert layout
    own = layout.wires(batch(fitted.point))
    ohms = np.nan_to_num(own.ohms, nan=fitted.point.get("resistance_ohm", 0.0))
    return list(map(Wire, *(column[0].tolist() for column in (own.place, own.size, own.radius, ohms)), own.shapes))


def places_of(wires: Sequence[Wire]) -> ComplexArray:
    """The wires' positions as x + jy, in metres."""
    return np.array([wire.place for wire in wires])


def on_one_line(wires: Sequence[Wire], within: float) -> list[Wire]:
    """The largest set of wires within `within` times their size of a line through two of them, in the given order."""
    places, sizes = places_of(wires), np.array([wire.size for wire in wires])
    offsets = places - places[:, None]
    across = np.abs((offsets[:, None] * np.exp(-1j * np.angle(offsets))[..., None]).imag)
    is_near = (across < within * sizes).reshape(-1, len(wires))
    return [wire for wire, is_on in zip(wires, is_near[is_near.sum(axis=1).argmax()], strict=True) if is_on]


def by_shape(wires: Sequence[Wire]) -> list[list[Wire]]:
    """The wires in one list for each shape, sorted by its name. Open-circuited wires follow, in lists of their own."""
    kinds = sorted({(wire.is_open, wire.shape.name) for wire in wires})
    return [[wire for wire in wires if (wire.is_open, wire.shape.name) == kind] for kind in kinds]


def with_groups(problem: Problem, base: Candidate, groupings: Sequence[Grouping]) -> Candidate:
    """`base` with these groups in place of its layout."""
    start = {name: value for name, value in base.start.items() if not name.startswith("group_")}
    for number, (wires, match, _) in enumerate(groupings):
        size, radius = np.exp(np.log([(wire.size, wire.radius) for wire in wires]).mean(axis=0))
        usual = {"half_length_m": size, "radius_m": radius, "resistance_ohm": np.mean([wire.ohms for wire in wires])}
        own = {**match.values, **usual}
        for n, wire in enumerate((wires[index] for index in match.order), 1):
            own |= {f"size_{n}": np.log(wire.size / size), f"thickness_{n}": np.log(wire.radius / radius)}
            own |= {f"resistance_{n}_ohm": wire.ohms}
        start |= {name_in(number, name): float(value) for name, value in own.items()} | ({} if number else usual)
    groups = [Group(one.match.rule, one.wires[0].shape, one.are_alike, one.wires[0].is_open) for one in groupings]
    old = base.model.find(Free)
    model = base.model.with_(Free.of(*groups).with_own_radii(bool(old and old.has_own_radii)))
    if model.find(LumpedLoad):
        # Only a first group of like elements takes the termination's load, unless the user stated one for all.
        is_used = problem.options.load is not None or (groupings[0].are_alike and start["resistance_ohm"] > 3)
        model = model.with_(plain_load(problem) if is_used else LumpedLoad("short"))
    return Candidate(model.tidied(problem), start)


def with_wires(problem: Problem, base: Candidate, wires: Sequence[Wire], kept: Sequence[Grouping] = ()) -> Candidate:
    """`base` with the `kept` groups, and `wires` as groups with no rule. A very long wire becomes a mast."""
    others = [wire for one in kept for wire in one.wires] + list(wires)
    if len(others) > 1 and (mast := _mast_among(problem, base, wires, others)):
        base = Candidate(base.model.with_(FreeMast()), {**base.start, **mast_at(mast)})
        wires = [wire for wire in wires if wire is not mast]
    groupings = [Grouping(own, next(Anywhere.matches(places_of(own)))) for own in by_shape(wires)]
    return with_groups(problem, base, [*kept, *groupings])


def _mast_among(problem: Problem, base: Candidate, wires: Sequence[Wire], every: Sequence[Wire]) -> Wire | None:
    """The longest straight wire, if it is long enough to be a mast and the model may take one."""
    longest = max((wire for wire in wires if wire.shape.is_straight), key=lambda wire: wire.size, default=None)
    if longest is None or "mast" in base.model.roles or not problem.options.parts.get("mast", True):
        return None
    next_longest = max(wire.size for wire in every if wire is not longest)
    return longest if longest.size > max(mast_lengths(problem)[0], _MAST_OVER_ELEMENT * next_longest) else None


def mast_at(wire: Wire) -> Point:
    """The parameters of a mast with the wire's position, half-length and radius."""
    place = {"mast_x_m": wire.place.real, "mast_y_m": wire.place.imag}
    return place | {"mast_half_length_m": wire.size, "mast_radius_m": wire.radius}


def edited(fitted: Fitted, wires: Sequence[Wire], **values: float) -> Candidate:
    """The fit with these elements and values. A group of like elements keeps its rule if none of them has changed."""
    layout, old, kept = fitted.model.find(Free), wires_of(fitted), []
    assert layout
    for number, (group, members) in enumerate(zip(layout.groups, layout.members(), strict=True)):
        # A feeder runs through the elements in order, which a further group would break.
        if (
            group.are_alike
            and len(old[members]) > 1
            and set(old[members]) <= set(wires)
            and not fitted.model.find(Feeder)
        ):
            kept.append(
                Grouping(
                    old[members], Match(group.rule, of_group(fitted.point, number), np.arange(group.rule.count)), True
                )
            )
    rest = [wire for wire in wires if not any(wire in one.wires for one in kept)]
    return with_wires(fitted.problem, Candidate(fitted.model, {**fitted.point, **values}), rest, kept)


def resized(wire: Wire, ratio: float) -> Wire:
    """The wire with its size and radius multiplied by `ratio`."""
    return replace(wire, size=wire.size * ratio, radius=wire.radius * ratio)
