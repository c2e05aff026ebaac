"""The ways in which a unit can depart from its design, and the unit that they make."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

import forward
from forward.constants import RealArray
from forward.loads import Load
from forward.target import Connection
from forward.target import Point as Position
from invscat.io.decks.loads import in_series
from invscat.model.problem import Values, batch_size

SHARED = -1
"""Used as the body's index for a departure that all elements share."""

DEFAULT_TOLERANCE = 0.01
"""The tolerance as a share of an element's length. `KINDS` converts it to place, direction and load."""


class Kind(NamedTuple):
    """One kind of departure. Sizes are in the unit that ends its key in `KINDS`, but places are in wavelengths.

    Attributes:
        state: The state reported for an element with this departure.
        share: Its prior share of all large changes.
        unit: The size that counts as equal to a 100 % change of length.
        large: The prior standard deviation of a large change.
    """

    state: str
    share: float
    unit: float = 0.0
    large: float = 0.0


PLACES, TURNS = ("x_m", "y_m", "z_m"), ("turn_x_deg", "turn_y_deg", "turn_z_deg")
LOADS = ("resistance_ohm", "reactance_ohm")
FAILURES = ("open", "shorted", "absent")
KINDS = {
    "length": Kind("detuned", 0.3, 1.0, 0.04),
    **dict.fromkeys(PLACES, Kind("moved", 0.06, 1.0, 0.03)),
    **dict.fromkeys(TURNS, Kind("turned", 0.04, 200.0, 15.0)),
    **dict.fromkeys(LOADS, Kind("detuned", 0.05, 1000.0, 70.0)),
    "open": Kind("open", 0.1),
    "shorted": Kind("shorted", 0.05),
    "absent": Kind("absent", 0.15),
    "scale": Kind("shared", 0.1, 1.0, 0.04),
}
COLUMNS = (*PLACES, *TURNS, "length", "radius", *LOADS, "slowing")
"""The columns of a unit's geometry (body, column).

Lengths and radii are logarithms of their ratio to the design's.
The slowing is the share by which a series inductance along the wires, as of insulation, makes them seem longer.
"""

_LENGTH, _RADIUS, _RESISTANCE, _REACTANCE, _SLOWING = map(COLUMNS.index, ("length", "radius", *LOADS, "slowing"))
# μ₀/2π, in H/m.
_WIRE_INDUCTANCE = 2e-7
# An absent element whose gaps a feed network still needs is shrunk to this share, too small to echo.
_STUMP = 0.05
# A line this close in length to the distance between its ends has no slack.
_STRAIGHT = 0.02


class Change(NamedTuple):
    """One body, by its index among the design's, and one of the `KINDS`."""

    body: int
    kind: str

    @property
    def name(self) -> str:
        """The name of its parameter."""
        return f"shared_{self.kind}" if self.body == SHARED else f"element_{self.body + 1}_{self.kind}"


Failures = frozenset[Change]


@dataclass(frozen=True, eq=False)
class Nominal:
    """A target as it is meant to be, in its own axes.

    Attributes:
        wavelength: The design wavelength in metres, which scales departures in place.
        centre: The point to which the echo's phase is referred.
        is_measured: Whether it was fitted to a good unit, and so already has the errors that all units share.
    """

    target: forward.Target
    wavelength: float
    centre: RealArray
    is_measured: bool = False

    @classmethod
    def of(cls, target: forward.Target, wavelength: float) -> "Nominal":
        """The nominal target, centred on its elements or on the ground under them."""
        centre = np.mean([element.centre for element in target.elements], axis=0)
        centre = centre if target.ground is None else (centre + target.ground.images(centre)) / 2
        return cls(target, wavelength, centre)

    @cached_property
    def bodies(self) -> list[forward.Element]:
        """The target's bodies. One that stands on the ground turns and grows about its foot."""
        feet = map(self._feet, self.target.bodies)
        return [
            replace(body, place=tuple(own.mean(axis=0))) if len(own) else body
            for body, own in zip(self.target.bodies, feet, strict=True)
        ]

    @cached_property
    def departures(self) -> list[Change]:
        """Every continuous departure that each body can have."""
        return [Change(index, kind) for index, body in enumerate(self.bodies) for kind in self._kinds(body)]

    @cached_property
    def families(self) -> list[list[int]]:
        """Sets of similarly built elements, if there are several: a solver's or a boom's error depends on the build."""
        found = defaultdict(list)
        for index, element in enumerate(self.target.elements):
            is_stepped = len({wire.radius for wire in element.wires}) > 1
            found[is_stepped, _direction(element) is None].append(index)
        return [own for own in found.values() if 1 < len(own) < self.target.count]

    @cached_property
    def boom_lines(self) -> dict[int, tuple[int, int, RealArray]]:
        """Lines that run straight between two bodies, by index in the network: both bodies, and the vector between."""
        ends = {
            gap.name: (index, np.array(wire.at(gap.position)))
            for index, body in enumerate(self.bodies)
            for wire in body.wires
            for gap in wire.gaps
        }
        found = {}
        for number, line in enumerate(self.target.network):
            if isinstance(line, forward.TransmissionLine) and ends.keys() >= set(line.terminals):
                (first, start), (last, end) = (ends[name] for name in line.terminals)
                if first != last and abs(np.linalg.norm(end - start) - line.length) < _STRAIGHT * line.length:
                    found[number] = first, last, end - start
        return found

    def failures_of(self, body: int) -> Iterator[Change]:
        """The failures that a body can have. Only one with terminals can short, and a lone element cannot be absent."""
        yield Change(body, "open")
        if any(gap.name or gap.load for wire in self.bodies[body].wires for gap in wire.gaps):
            yield Change(body, "shorted")
        if self.target.count > 1 or body >= self.target.count:
            yield Change(body, "absent")

    def unit(self, kind: str, large: bool = False) -> float:
        """`Kind.unit`, or `Kind.large`, with places in metres."""
        return (KINDS[kind].large if large else KINDS[kind].unit) * (self.wavelength if kind in PLACES else 1)

    def geometry(self, values: Values) -> RealArray:
        """Each body's whole departure, its own and the shared ones together, as (batch, body, column)."""
        found, count = np.zeros((batch_size(values), len(self.bodies), len(COLUMNS))), self.target.count
        for change in self.departures:
            found[:, change.body, COLUMNS.index(change.kind)] = values.get(change.name, 0.0)
        for kind in ("length", "radius", *LOADS, "slowing"):
            if (shared := values.get(Change(SHARED, kind).name)) is not None:
                found[:, :count, COLUMNS.index(kind)] += shared[:, None]
        # The shared length is the electrical one, so that a fit does not have to trade the two along a curved ridge.
        found[..., _LENGTH] -= found[..., _SLOWING]
        for number, family in enumerate(self.families, 1):
            found[:, family, _LENGTH] += values.get(f"family_{number}_length", np.zeros(1))[:, None]
        scale = values.get("shared_scale", np.zeros(1))[:, None, None]
        found[..., [_LENGTH, _RADIUS]] += scale
        found[..., :3] += np.expm1(scale) * ([body.centre for body in self.bodies] - self.centre)
        return found

    def present(self, failures: Failures) -> list[int]:
        """The indices of the bodies that `built` keeps."""
        fed = {name for one in self.target.network if isinstance(one, forward.FeedNetwork) for name in one.terminals}
        return [
            index
            for index, body in enumerate(self.bodies)
            if Change(index, "absent") not in failures or any(gap.name in fed for gap in _gaps(body))
        ]

    def built(self, geometry: RealArray, failures: Failures, origin: RealArray | None = None) -> forward.Target:
        """The unit with that `geometry` (body, column), in axes that start at `origin`."""
        target, origin = self.target, np.zeros(3) if origin is None else origin
        bodies = {index: self._body(index, geometry[index], failures, origin) for index in self.present(failures)}
        shorted = [_gaps(self.bodies[change.body])[0].name for change in failures if change.kind == "shorted"]
        network = [*target.network, *(forward.Shunt([name], 0.0) for name in shorted if name)]
        for number, (first, last, span) in self.boom_lines.items():
            stretch = np.linalg.norm(span + geometry[last, :3] - geometry[first, :3]) / np.linalg.norm(span)
            network[number] = stretched(network[number], float(stretch))
        terminals = {gap.name for body in bodies.values() for gap in _gaps(body)}
        terminals |= {name for connection in target.network for name in connection.terminals}
        return replace(
            target,
            elements=[body for index, body in bodies.items() if index < target.count],
            surroundings=[body for index, body in bodies.items() if index >= target.count],
            ports=[port for port in target.ports if port.terminals in terminals],
            network=network,
            ground=target.ground and replace(target.ground, point=self._ground_point(origin)),
        )

    def _body(self, index: int, row: RealArray, failures: Failures, origin: RealArray) -> forward.Element:
        scale = np.exp(row[_LENGTH]) * (_STUMP if Change(index, "absent") in failures else 1)
        body = self.bodies[index].moved(row[:3] - origin, turn_deg=row[3:6], scale=scale)
        wires = [replace(wire, radius=wire.radius * np.exp(row[_RADIUS])) for wire in body.wires]
        if row[_SLOWING]:
            wires = [
                replace(wire, load_per_metre=_coated(wire.load_per_metre, 2 * row[_SLOWING] * self._inductance))
                for wire in wires
            ]
        is_open = Change(index, "open") in failures
        if is_open and not _gaps(body):
            # With no terminals to fail at, it has broken in the middle.
            middle = int(np.argmin([np.linalg.norm(np.subtract(wire.at(0.5), body.centre).round(9)) for wire in wires]))
            wires[middle] = replace(wires[middle], gaps=[forward.Gap()])
        if (fed := next((number for number, wire in enumerate(wires) if wire.gaps), None)) is not None:
            gap, *others = wires[fed].gaps
            own = 0.0 if Change(index, "shorted") in failures else gap.load
            load = (
                forward.OPEN
                if is_open
                else in_series([part for part in (own, complex(row[_RESISTANCE], row[_REACTANCE])) if part])
            )
            wires[fed] = replace(wires[fed], gaps=[replace(gap, load=load), *others])
        return replace(body, wires=wires)

    @cached_property
    def _inductance(self) -> float:
        """The inductance of a typical element's wire in H/m. The wave speed falls as its square root."""
        ratios = [element.length / element.wires[0].radius for element in self.target.elements]
        return _WIRE_INDUCTANCE * max(float(np.log(np.median(ratios))) - 1, 1)

    def _ground_point(self, origin: RealArray) -> Position:
        assert self.target.ground is not None
        return tuple(self.target.ground.point - origin)

    def _feet(self, body: forward.Element) -> RealArray:
        ends = wire_ends(body.wires)
        if self.target.ground is None:
            return ends[:0]
        return np.unique(ends[np.abs(self.target.ground.heights(ends)) < 1e-9 * self.wavelength], axis=0)

    def _kinds(self, body: forward.Element) -> Iterator[str]:
        """The kinds of departure that a body can have: no turn of a rod about itself, and no foot off the ground."""
        feet, along = len(self._feet(body)), _direction(body)
        normal = np.abs(self.target.ground.normal) if feet and self.target.ground else np.zeros(3)
        yield "length"
        yield from (kind for kind, lift in zip(PLACES, normal, strict=True) if not lift)
        for axis, kind in enumerate(TURNS):
            if (along is None or abs(along[axis]) < 0.999) and (feet < 2 or normal[axis] == 1):
                yield kind
        yield from LOADS if _gaps(body) else ()


def wire_ends(wires: Iterable[forward.StraightWire]) -> RealArray:
    """Both ends of every wire, as (point, xyz) in metres."""
    return np.array([point for wire in wires for point in (wire.start, wire.end)])


def stretched(line: Connection, factor: float) -> forward.TransmissionLine:
    """The transmission line with its length multiplied by `factor`."""
    assert isinstance(line, forward.TransmissionLine)
    return replace(line, length=line.length * factor)


@lru_cache(maxsize=64)
def _coated(load: Load, henries: float) -> Load:
    """The load plus a series inductance. It is cached, so that wires with equal loads share a term in the solver."""
    return in_series([part for part in (load, forward.SeriesRLC(inductance=float(henries))) if part])


def _gaps(body: forward.Element) -> list[forward.Gap]:
    return [gap for wire in body.wires for gap in wire.gaps]


def _direction(body: forward.Element) -> RealArray | None:
    """The unit vector along a straight rod; None for any other shape."""
    ends = wire_ends(body.wires)
    _, spreads, axes = np.linalg.svd(ends - ends.mean(axis=0), full_matrices=False)
    return axes[0] if spreads[1] < 1e-3 * spreads[0] else None
