"""Wires as they are built and measured: unequal, anywhere, wired together, over a ground plane, and lit from nearby."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import broadcast, frequency_array, require_positive, warn_out_of_range
from forward.constants import SPEED_OF_LIGHT, ComplexArray
from forward.geometry import Wires, wires_of
from forward.networks import Network, joined_wires
from forward.scene.derivatives import PLACES, PROPERTIES, Adjoint
from forward.scene.grouping import PlacedWires
from forward.scene.system import SharedNetwork, System
from forward.scene.waves import Antenna
from forward.wire.table import THICKEST, THINNEST
from forward.wire.validity import closest_axes, warn_unless_thin
from forward.wire.views import SampleGrid

# In half-lengths: closer wires need more dipoles than the table has.
_LEAST_CLEARANCE = 0.15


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


@dataclass(frozen=True)
class SceneDerivatives:
    """The echo √σ in metres, and its derivatives per metre or ohm. Those of wires have a last axis over the wires."""

    echo: ComplexArray
    x: ComplexArray
    y: ComplexArray
    z: ComplexArray
    half_length: ComplexArray
    radius: ComplexArray
    load: ComplexArray
    ground_distance: ComplexArray | None


def scene_echo(
    scene: Scene,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    observation_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike = 0.0,
    distance: float | None = None,
) -> ComplexArray:
    """The co-polar amplitude √σ in metres, with its phase at the origin. Array arguments broadcast together.

    The antennas are polarized in the plane that holds z. The receiver stands with the transmitter unless it has an
    `observation_deg`. At a `distance` (metres) they are short dipoles, and the echo is relative to their field at the
    origin. A ground plane's own specular echo is left out.
    """
    samples = _Samples(scene, frequency_hz, incidence_deg, observation_deg, elevation_deg, distance)
    if not samples.size:
        return np.zeros(samples.shape, dtype=complex)
    return samples.gathered(samples.system(False)[0].echo(*samples.antennas())[0])


def scene_derivatives(
    scene: Scene,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    observation_deg: ArrayLike | None = None,
    elevation_deg: ArrayLike = 0.0,
    distance: float | None = None,
) -> SceneDerivatives:
    """`scene_echo` and its derivatives by every wire's place, size and load and by the ground, from one solve."""
    samples = _Samples(scene, frequency_hz, incidence_deg, observation_deg, elevation_deg, distance)
    if not samples.size:
        raise ValueError("derivatives need at least one frequency and angle")
    if scene.network is not None:
        raise ValueError("scene_derivatives takes no scene with a network; difference scene_echo instead")
    system, order = samples.system(True)
    adjoint, names = Adjoint(system, *samples.antennas()), (*PLACES, *PROPERTIES)
    groups = [adjoint.of_wires(index, names) for index in range(len(system.groups))]
    of_wires = {name: np.concatenate([group[name] for group in groups])[np.argsort(order)] for name in names}
    return SceneDerivatives(
        samples.gathered(adjoint.echo),
        **{name: samples.gathered(rates) for name, rates in of_wires.items()},
        ground_distance=None if scene.ground_distance is None else samples.gathered(adjoint.of_ground()),
    )


class _Samples:
    """The checked arguments, arranged by view and frequency."""

    def __init__(
        self,
        scene: Scene,
        frequency_hz: ArrayLike,
        incidence_deg: ArrayLike,
        observation_deg: ArrayLike | None,
        elevation_deg: ArrayLike,
        distance: float | None,
    ) -> None:
        if not isinstance(scene, Scene):
            raise ValueError(f"expected a Scene, such as Scene(array), not {type(scene).__name__}")
        self.wires, self.ground, self.distance = wires_of(scene.array), scene.ground_distance, distance
        self.network = scene.network
        if distance is not None:
            require_positive(distance=distance)
            if distance <= max(math.hypot(w.x, w.y, abs(w.z) + w.half_length) for w in self.wires):
                raise ValueError(f"at a distance of {distance:g} m the antenna would stand among the wires")
        columns = broadcast(
            frequency_hz=frequency_array(frequency_hz),
            incidence_deg=incidence_deg,
            observation_deg=incidence_deg if observation_deg is None else observation_deg,
            elevation_deg=elevation_deg,
        )
        self.shape, self.size = columns[0].shape, columns[0].size
        self.grid = SampleGrid.of(columns[0].ravel())
        self.angles = [np.radians(column.ravel()) for column in columns[1 : 2 + (observation_deg is not None)]]
        self.elevation = np.radians(columns[3].ravel())

    def antennas(self) -> list[Antenna]:
        distance = None if self.distance is None else np.full((1, 1, 1), float(self.distance))
        up = self.grid.arrange(self.elevation)
        return [
            Antenna(np.array([np.cos(up) * np.cos(a), np.cos(up) * np.sin(a), np.sin(up)])[:, None], distance)
            for a in map(self.grid.arrange, self.angles)
        ]

    def gathered(self, table: ComplexArray) -> ComplexArray:
        """A table (..., view, frequency) in the arguments' shape, with its leading axis last."""
        samples = table[..., self.grid.view, self.grid.column]
        return samples.T.reshape(self.shape + table.shape[:-2])[()]

    def system(self, with_odd: bool) -> tuple[System, list[int]]:
        """The solver's system, and the wires in its order. Wires that need the same resolution form one group."""
        wires, k = self.wires, 2 * np.pi * self.grid.frequency_hz / SPEED_OF_LIGHT
        warn_unless_thin(wires, k[-1], closest_axes(wires))
        placed = PlacedWires.of(wires, self.ground)
        centres = placed.centres
        if placed.clearance.min() < _LEAST_CLEARANCE:
            warn_out_of_range("two wires are too close for this solver; forward.backscatter has a finer one")
        slope = 1.0 if np.ptp(centres[:, 2]) else np.abs(np.sin(self.elevation)).max()
        if self.distance is not None:
            slope += np.abs(centres[:, 2]).max() / self.distance
        groups, order = placed.grouped(self.grid.frequency_hz, min(max(slope, 0.01 * with_odd), 1.0))
        ground = None if self.ground is None else np.array([float(self.ground)])
        shared = None
        if self.network is not None:
            joined = joined_wires(self.network, len(wires))
            ohms = self.network.impedances(self.grid.frequency_hz, [wires[index] for index in joined])
            shared = SharedNetwork(np.equal.outer(order, joined).astype(float), ohms[None])
        return System(groups, k, ground, shared), order
