"""The description of a target: its elements, what stands near them, its ports and the network between them.

It is plain, frozen data, in metres and ohms. Change one with `dataclasses.replace`.

A gap cuts a wire and gives it a pair of terminals. Ports and networks name the terminals that they lie across. A name
that no gap has is a pair of terminals away from the wires, such as the point where two cables meet.
"""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Complex, Real
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import finite_array, require_not_negative, require_positive
from forward.geometry import Wire
from forward.loads import Load, require_load
from forward.networks import Network, NPort

Point = tuple[float, float, float]

_NARROWEST_GAP = 1e-5


@dataclass(frozen=True)
class Gap:
    """A cut in a wire, with `load` in series with the wire and with whatever lies across the gap's terminals.

    The positive terminal is the one toward the wire's end.

    Attributes:
        name: What ports and networks call it; no two gaps of a target share one. A plain load needs none.
        position: Its centre, from 0 at the wire's start to 1 at its end. A gap that would overhang is moved inward.
        width: Its width as a fraction of the wire's length. In NEC, it is one segment.
    """

    name: str = ""
    position: float = 0.5
    width: float = 0.025
    load: Load = 0.0

    def __post_init__(self) -> None:
        require_load(self.load)
        if not (isinstance(self.position, Real) and 0 <= self.position <= 1):
            raise ValueError(f"a gap's position runs from 0 to 1 along its wire, not {self.position!r}")
        if not (isinstance(self.width, Real) and _NARROWEST_GAP <= self.width <= 1):
            raise ValueError(f"a gap's width is from {_NARROWEST_GAP:g} to 1 of its wire's length, not {self.width!r}")

    @property
    def edges(self) -> tuple[float, float]:
        """Where it starts and ends, as fractions of the wire's length."""
        first = min(max(self.position - self.width / 2, 0.0), 1 - self.width)
        return first, first + self.width


@dataclass(frozen=True)
class StraightWire:
    """A round wire from `start` to `end`. Wires are joined where their ends meet, and to a ground that they end on.

    Attributes:
        tag: Its number in a deck.
        conductivity: In S/m; the skin effect is included.
        load_per_metre: A series impedance in Ω/m along all of it, such as the inductance that insulation adds.
    """

    start: Point
    end: Point
    radius: float
    gaps: Sequence[Gap] = ()
    _: KW_ONLY
    tag: int = 0
    conductivity: float = math.inf
    load_per_metre: Load = 0.0

    def __post_init__(self) -> None:
        _freeze(self, start=_point("a wire's start", self.start), end=_point("a wire's end", self.end))
        _freeze(self, gaps=_tuple_of("a wire's gaps", self.gaps, Gap))
        require_positive(radius=self.radius)
        require_load(self.load_per_metre)
        if not (isinstance(self.conductivity, Real) and self.conductivity > 0):
            raise ValueError(f"conductivity must be above zero, not {self.conductivity!r}")
        if not self.length:
            raise ValueError(f"a wire starts and ends at {self.start}")

    @property
    def length(self) -> float:
        """Its length in metres."""
        return math.dist(self.start, self.end)

    def at(self, position: float) -> Point:
        """The point at that fraction of the way from its start to its end."""
        x, y, z = (a + position * (b - a) for a, b in zip(self.start, self.end, strict=True))
        return x, y, z


@dataclass(frozen=True)
class Element:
    """Wires that move together, with a name that stays the same when other elements are added or dropped.

    One without wires has a `place` and another `kind`, such as "point" or "board", and its `outline` may give lines
    that show its shape, each as two ends. It can be listed and drawn, but the wire solver refuses it.
    """

    name: str
    wires: Sequence[StraightWire] = ()
    _: KW_ONLY
    kind: str = "wire"
    place: Point | None = None
    outline: Sequence[Any] | np.ndarray = ()

    def __post_init__(self) -> None:
        _freeze(self, wires=_tuple_of("an element's wires", self.wires, StraightWire))
        _freeze(self, outline=tuple((_point("an outline", a), _point("an outline", b)) for a, b in self.outline))
        if self.place is not None:
            _freeze(self, place=_point("an element's place", self.place))
        elif not self.wires:
            raise ValueError(f"element {self.name!r} needs wires or a place")

    @property
    def length(self) -> float:
        """The total length of its wires, in metres."""
        return sum(wire.length for wire in self.wires)

    @property
    def lines(self) -> np.ndarray:
        """What to draw, as (line, end, xyz): its wires and its outline, or else its place at both ends."""
        return np.array([*((wire.start, wire.end) for wire in self.wires), *self.outline] or [(self.centre,) * 2])

    @property
    def centre(self) -> Point:
        """Its `place` if it has one, or else its wires' mean position. It turns and grows about this point."""
        if self.place is not None:
            return self.place
        middles, lengths = [wire.at(0.5) for wire in self.wires], [wire.length for wire in self.wires]
        return _point("an element's centre", np.average(middles, axis=0, weights=lengths))

    def moved(
        self,
        shift: ArrayLike = (0, 0, 0),
        *,
        turn_deg: ArrayLike = (0, 0, 0),
        scale: float = 1.0,
        about: ArrayLike | None = None,
    ) -> "Element":
        """A copy that is scaled and turned `about` a point (by default its centre), then shifted. Radii are kept.

        `turn_deg` is a rotation vector: it points along the axis, and its length is the right-handed angle.
        """
        from scipy.spatial.transform import Rotation

        require_positive(scale=scale)
        pivot = np.array(self.centre if about is None else _point("about", about))
        matrix = scale * Rotation.from_rotvec(_point("turn_deg", turn_deg), degrees=True).as_matrix()
        offset = pivot + _point("shift", shift) - matrix @ pivot
        wires = [replace(w, start=matrix @ w.start + offset, end=matrix @ w.end + offset) for w in self.wires]
        place = None if self.place is None else matrix @ self.place + offset
        return replace(self, wires=wires, place=place, outline=np.reshape(self.outline, (-1, 2, 3)) @ matrix.T + offset)


@dataclass(frozen=True)
class Port:
    """Where a transmitter or a receiver is connected.

    In an echo, the port is closed by its `termination`. In transmission, an ideal `source` takes that place, in peak
    volts or amperes as `drive` says. A port whose source is 0 stays terminated.
    """

    terminals: str
    source: complex = 1.0
    _: KW_ONLY
    drive: Literal["voltage", "current"] = "voltage"
    termination: Load = 50.0

    def __post_init__(self) -> None:
        require_load(self.termination)
        if not (isinstance(self.source, Complex) and cmath.isfinite(self.source)):
            raise ValueError(f"a port's source must be a finite number, not {self.source!r}")
        if self.drive not in ("voltage", "current"):
            raise ValueError(f'drive must be "voltage" or "current", not {self.drive!r}')


@dataclass(frozen=True)
class TransmissionLine:
    """A line of `line_ohm` between two pairs of `terminals`. It does not radiate.

    Attributes:
        length: In metres.
        crossed: Whether its conductors change places on the way.
        shunt_siemens: An admittance across each end.
        loss_db_per_m: At `loss_at_hz`; it grows as the root of the frequency.
    """

    terminals: tuple[str, str]
    line_ohm: float
    length: float
    _: KW_ONLY
    crossed: bool = False
    shunt_siemens: tuple[complex, complex] = (0.0, 0.0)
    velocity_factor: float = 1.0
    loss_db_per_m: float = 0.0
    loss_at_hz: float = 1e9

    def __post_init__(self) -> None:
        _freeze(self, terminals=_tuple_of("a line's terminals", self.terminals, str))
        _freeze(self, shunt_siemens=_tuple_of("a line's shunt_siemens", self.shunt_siemens, Complex))
        if len(self.terminals) != 2 or len(self.shunt_siemens) != 2 or not np.isfinite(self.shunt_siemens).all():
            raise ValueError("a line has two ends: give two names of terminals, and two finite shunt admittances")
        require_positive(line_ohm=self.line_ohm, velocity_factor=self.velocity_factor, loss_at_hz=self.loss_at_hz)
        require_not_negative(length=self.length, loss_db_per_m=self.loss_db_per_m)


@dataclass(frozen=True)
class AdmittanceNetwork:
    """A fixed admittance matrix in `siemens`, with a row and a column for each of the `terminals`, as in NEC's NT."""

    terminals: Sequence[str]
    siemens: Sequence[Sequence[complex]]

    def __post_init__(self) -> None:
        _freeze(self, terminals=_tuple_of("a network's terminals", self.terminals, str))
        matrix = np.asarray(self.siemens, dtype=complex)
        if matrix.shape != (len(self.terminals),) * 2 or not np.isfinite(matrix).all():
            raise ValueError("siemens must be a finite square matrix, with a row for each pair of terminals")
        _freeze(self, siemens=tuple(map(tuple, matrix.tolist())))


@dataclass(frozen=True)
class FeedNetwork:
    """A `Junction`, `Feeder` or `NPort` whose ports lie across the gaps named in `terminals`, in order."""

    terminals: Sequence[str]
    network: Network

    def __post_init__(self) -> None:
        _freeze(self, terminals=_tuple_of("a network's terminals", self.terminals, str))
        if not isinstance(self.network, Network):
            raise ValueError(f"expected a Junction, a Feeder or an NPort, not {type(self.network).__name__}")
        if isinstance(self.network, NPort) and len(self.network.reference_ohm) != len(self.terminals):
            raise ValueError(f"the N-port has {len(self.network.reference_ohm)} ports for {len(self.terminals)} gaps")

    def impedances(self, target: "Target", frequency_hz: np.ndarray) -> np.ndarray:
        """The impedance matrix in ohms (frequency, port, port). A `Feeder` takes its lengths from `target`'s gaps."""
        places = {gap.name: wire.at(sum(gap.edges) / 2) for wire in target.wires for gap in wire.gaps}
        return self.network.impedances(frequency_hz, [Wire(1.0, 1e-3, 0.0, *places[name]) for name in self.terminals])


@dataclass(frozen=True)
class Shunt:
    """A `load` across the one pair of `terminals` that is listed."""

    terminals: Sequence[str]
    load: Load

    def __post_init__(self) -> None:
        _freeze(self, terminals=_tuple_of("a shunt's terminals", self.terminals, str))
        require_load(self.load)
        if len(self.terminals) != 1:
            raise ValueError("a shunt lies across one pair of terminals: give one name")


Connection = TransmissionLine | AdmittanceNetwork | FeedNetwork | Shunt


@dataclass(frozen=True)
class GroundPlane:
    """An infinite, perfectly conducting plane through `point`. Its `normal` points to the side of the target."""

    normal: Point = (0.0, 0.0, 1.0)
    point: Point = (0.0, 0.0, 0.0)

    def __post_init__(self) -> None:
        normal = _point("a ground plane's normal", self.normal)
        if not any(normal):
            raise ValueError("a ground plane's normal must not be zero")
        _freeze(self, normal=tuple(part / math.hypot(*normal) for part in normal))
        _freeze(self, point=_point("a ground plane's point", self.point))

    def heights(self, points: ArrayLike) -> np.ndarray:
        """The heights in metres of points (..., xyz) above the plane."""
        return np.subtract(points, self.point) @ np.array(self.normal)

    def images(self, points: ArrayLike) -> np.ndarray:
        """The mirror images of points (..., xyz)."""
        return points - 2 * self.heights(points)[..., None] * np.array(self.normal)


@dataclass(frozen=True)
class Target:
    """An antenna, or any other set of thin wires.

    Attributes:
        network: Lines and other networks. All that name the same terminals are in parallel there.
        surroundings: What scatters but is not counted among the elements, such as a mast, a boom or a screen.
    """

    elements: Sequence[Element]
    ports: Sequence[Port] = ()
    network: Sequence[Connection] = ()
    _: KW_ONLY
    surroundings: Sequence[Element] = ()
    ground: GroundPlane | None = None
    name: str = ""

    def __post_init__(self) -> None:
        for field, kind in (("elements", Element), ("surroundings", Element), ("ports", Port), ("network", Connection)):
            _freeze(self, **{field: _tuple_of(f"a target's {field}", getattr(self, field), kind)})
        if not self.bodies:
            raise ValueError("a target needs at least one element")
        if not isinstance(self.ground, GroundPlane | None):
            raise ValueError(f"ground must be a GroundPlane or None, not {self.ground!r}")
        gaps = [gap.name for wire in self.wires for gap in wire.gaps if gap.name]
        _require_distinct("elements are named", (body.name for body in self.bodies))
        _require_distinct("gaps are named", gaps)
        _require_distinct("ports lie across", (port.terminals for port in self.ports))
        known = {*gaps, *(name for connection in self.network for name in connection.terminals)}
        for port in self.ports:
            if port.terminals not in known:
                raise ValueError(f"a port lies across {port.terminals!r}, which is neither a gap nor in the network")
        for connection in self.network:
            if isinstance(connection, FeedNetwork) and (unknown := set(connection.terminals) - set(gaps)):
                raise ValueError(f"a FeedNetwork joins gaps, but none is named {min(unknown)!r}")

    @property
    def bodies(self) -> tuple[Element, ...]:
        """The elements, and then the surroundings."""
        return (*self.elements, *self.surroundings)

    @property
    def wires(self) -> tuple[StraightWire, ...]:
        """The wires of all the bodies, in order."""
        return tuple(wire for body in self.bodies for wire in body.wires)

    @property
    def count(self) -> int:
        """The number of elements."""
        return len(self.elements)


def _freeze(instance: object, **fields: object) -> None:
    for name, value in fields.items():
        object.__setattr__(instance, name, value)


def _point(name: str, value: ArrayLike) -> Point:
    coordinates = finite_array(name, value)
    if coordinates.shape != (3,):
        raise ValueError(f"{name} must be three numbers, x, y and z, not {value!r}")
    x, y, z = coordinates.tolist()
    return x, y, z


def _tuple_of(name: str, items: object, kind: Any) -> tuple:
    if not isinstance(items, Iterable) or isinstance(items, str):
        raise ValueError(f"{name} must be a sequence, not {type(items).__name__}")
    items = tuple(items)
    for item in items:
        if not isinstance(item, kind):
            raise ValueError(f"{name} cannot hold a {type(item).__name__}")
    return items


def _require_distinct(phrase: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise ValueError(f"{count} {phrase} {name!r}")
