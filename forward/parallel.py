"""Scenes of wires parallel to z, and the conversions between those and the general description of a target."""

import math
from dataclasses import dataclass, replace
from numbers import Real

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray, Wire, WireArray, Wires, wires_of
from forward.loads import Load, load_impedance
from forward.networks import Network, joined_wires
from forward.target import Element, FeedNetwork, Gap, GroundPlane, StraightWire, Target
from forward.wire.mesh import HIGHEST_REACH, reach_for
from forward.wire.table import THICKEST, THINNEST
from forward.wire.validity import closest_axes, warn_unless_thin


@dataclass(frozen=True)
class Scene:
    """Wires along z, and an infinite conducting plane at x = -`ground_distance` (metres) if that is given.

    A mast or a reflector's rod is one more wire. A row end to end is one whose wires differ in z. A `network`
    (a `Junction`, a `Feeder` or an `NPort`) joins the wires' feeds, in series with their own loads.
    """

    array: Wires
    ground_distance: float | None = None
    network: Network | None = None

    def __post_init__(self) -> None:
        wires = wires_of(self.array)
        if self.network is not None:
            joined_wires(self.network, len(wires))
        if self.ground_distance is not None:
            if not (isinstance(self.ground_distance, Real) and math.isfinite(self.ground_distance)):
                raise ValueError(f"ground_distance must be a finite number of metres, not {self.ground_distance!r}")
            if any(wire.x - wire.radius <= -self.ground_distance for wire in wires):
                raise ValueError(f"a wire touches or lies behind the ground plane at x = {-self.ground_distance:g} m")
        if not all(THINNEST <= wire.radius / wire.half_length <= THICKEST for wire in wires):
            raise ValueError(f"a scene's wires need radii between {THINNEST:g} and {THICKEST:g} of their half-lengths")


AnyTarget = Target | Scene | Wires


def parts_of(scene: Scene | Wires) -> tuple[Wires, float | None, Network | None]:
    """The scene's array, ground distance (m) and network; the last two are None for bare wires."""
    return (scene.array, scene.ground_distance, scene.network) if isinstance(scene, Scene) else (scene, None, None)


def check_range(scene: Scene | Wires, highest_hz: float, distance: float | None = None) -> None:
    """Refuse wires that are too long, or an antenna at a `distance` among them; warn if they are not thin."""
    (array, ground, _), k = parts_of(scene), 2 * math.pi * highest_hz / SPEED_OF_LIGHT
    if isinstance(array, LinearArray):
        # The last wire stands for all, since a row may have thousands.
        wires = (Wire(array.half_length, array.radius, y=(array.count - 1) / 2 * array.spacing),)
        nearest = array.spacing if array.count > 1 else math.inf
    else:
        nearest = closest_axes(wires := wires_of(array))  # type: ignore[assignment]
    reach_for(k * max(wire.half_length for wire in wires))
    if distance is not None and distance <= max(math.hypot(w.x, w.y, abs(w.z) + w.half_length) for w in wires):
        raise ValueError(f"at a distance of {distance:g} m the antenna would stand among the wires")
    if ground is not None:
        nearest = min(nearest, 2 * (min(wire.x for wire in wires) + ground))
    warn_unless_thin(wires, k, nearest)


def as_target(target: AnyTarget) -> Target:
    """The general description of a `Wire`, `LinearArray`, `WireArray` or `Scene`. A `Target` is returned as it is.

    Wire n, counted from 1, becomes the element named "n", with the tag n and a gap named "n" that holds its load.
    There are no ports; add them with `dataclasses.replace`.
    """
    if isinstance(target, Target):
        return target
    if not isinstance(target, Scene | Wires):
        raise ValueError(f"expected a Target, Scene, LinearArray, WireArray or Wire, not {type(target).__name__}")
    (array, ground_distance, network), elements = parts_of(target), []
    for tag, wire in enumerate(wires_of(array), 1):
        start, end = ((wire.x, wire.y, wire.z + side * wire.half_length) for side in (-1, 1))
        gap = Gap(str(tag), 0.5, wire.gap_ratio / 2, wire.load)
        elements.append(Element(str(tag), [StraightWire(start, end, wire.radius, [gap], tag=tag)]))
    ground = None if ground_distance is None else GroundPlane((1, 0, 0), (-ground_distance, 0, 0))
    if network is None:
        return Target(elements, ground=ground)
    feeds = [str(index + 1) for index in joined_wires(network, len(elements))]
    return Target(elements, network=[FeedNetwork(feeds, network)], ground=ground)


def as_parallel(target: AnyTarget, highest_hz: float) -> Scene | Wires | None:
    """The same target as lossless wires along z with central loads, which have faster solvers; None if it is not."""
    if isinstance(target, Scene | Wires):
        return target
    target = as_target(target)
    if target.network or not all(body.wires for body in target.bodies):
        return None
    terminations = {port.terminals: port.termination for port in target.ports}
    wires = []
    for wire in target.wires:
        is_upright = math.dist(wire.start[:2], wire.end[:2]) <= 1e-12 * wire.length
        is_lossless = math.isinf(wire.conductivity) and wire.load_per_metre == 0
        gap, *others = wire.gaps or [Gap()]
        if not (is_upright and is_lossless) or others or gap.position != 0.5:
            return None
        load = _in_series(gap.load, terminations.get(gap.name, 0))
        wires.append((wire.length / 2, wire.radius, load, *wire.at(0.5), gap.width * wire.length))
    if target.ground is not None and target.ground.normal != (1, 0, 0):
        return None
    if max(wire[0] for wire in wires) * 2 * math.pi * highest_hz / SPEED_OF_LIGHT > HIGHEST_REACH:
        return None
    try:
        array = as_row(WireArray([Wire(*wire) for wire in wires]))
        return array if target.ground is None else Scene(array, -target.ground.point[0])
    except ValueError:  # They touch each other or the ground, or are too thick: only a Target can say that.
        return None


def _in_series(one: Load, other: Load) -> Load:
    if one == 0 or other == 0:
        return other if one == 0 else one
    if not (callable(one) or callable(other)):
        return one + other

    def both(frequency_hz: RealArray) -> ComplexArray:
        return load_impedance(one, frequency_hz) + load_impedance(other, frequency_hz)

    return both


def as_row(array: WireArray) -> WireArray | LinearArray:
    """The array as a `LinearArray` if it is a uniform row, and otherwise unchanged."""
    first, last = array.wires[0], array.wires[-1]
    if last.y <= first.y:
        return array
    spacing = (last.y - first.y) / (array.count - 1)
    row = LinearArray(array.count, spacing, first.half_length, first.radius, first.load, first.gap)
    for wire, y in zip(array.wires, row.positions, strict=True):
        if abs(wire.y - y) > 1e-12 * last.y or replace(wire, y=first.y) != replace(first, x=0.0, z=0.0):
            return array
    return row
