"""The geometry that a model's parts build for one channel: elements, nearby conductors and antenna positions.

Rows run along y and grids also along z. The normal is x.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from forward.constants import ComplexArray, RealArray
from forward.macro.shapes import Shape
from invscat.model.channels import Channel
from invscat.model.problem import Problem, Values, batch_size

if TYPE_CHECKING:
    from forward.scene.system import SharedNetwork
    from invscat.model.model import Model


@dataclass
class Solver:
    """Settings for computing fields. The first call fixes each mesh, so that later calls vary smoothly.

    Attributes:
        rough: Whether the fields only rank trials, so that one current per element is enough.
        nearby: Whether the batch is so close to its first member that the fields may be linearised about it.
        accurate: Whether to solve close wires on their whole mesh, as a simulation must. It takes a batch of one.
        cost: The nominal microseconds that one member of a batch takes, by channel.
    """

    converged: bool = False
    nearby: bool = False
    rough: bool = False
    accurate: bool = False
    resolutions: dict[Any, Any] = field(default_factory=dict)
    cost: dict[Channel, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Conductors:
    """Equal wires parallel to the elements. Centres (batch, wire, xyz) and sizes (batch,) are in metres."""

    centres: RealArray
    half_length: RealArray
    radius: RealArray
    resistance: RealArray | float = 0.0


@dataclass(frozen=True)
class Dipole:
    """One of the dipoles at every site. Arrays are (batch,).

    Attributes:
        slant: Its direction in the elements' face, in radians from the horizontal.
        size: The ratio of its length to the site's nominal length.
        ohms: The resistance that it adds to the site's load.
        depth: How far it stands in front of the site, in the site's half-lengths.
    """

    slant: RealArray | float = np.pi / 2
    size: RealArray | float = 1.0
    ohms: RealArray | float = 0.0
    depth: RealArray | float = 0.0


class Arrangement:
    """A batch of scenes, filled in by each part in turn. An array's first axis is the batch, or has length 1.

    Attributes:
        centres: The elements' centres (batch, element, xyz) in metres.
        is_lattice: Whether they stand exactly where the layout put them.
        along: The axis of wire elements: 2 for z, or 1 for y.
        sizes: The logarithm (batch, element) of each element's size over the nominal one, where they differ.
        thicknesses: Likewise for its radius. `other_sizes` are (batch,) by element, and add to `sizes`.
        shapes: Each element's shape; None if all are plain dipoles, which the parallel-wire solver handles.
        turn: The azimuth (batch,) of the target's x in radians, where its layout and not the view sets that.
        heading: The azimuth (batch,) in radians that loops and slanted dipoles face.
        dipoles: The dipoles that make up each element.
        load: Ohms (batch, distinct frequency) at each element's terminals, and `other_loads` by element.
        network: The network that joins the elements' terminals, in series with those loads.
        looks: Unit vectors (xyz, batch, point) toward the transmitter and, if it stands apart, the receiver.
        polarizations: Their Jones vectors (H and V, batch, point), for elements with `shapes`. At first both are V.
        distances: Metres (batch, point) to each of them; None for plane waves.
        ground: Metres (batch,) from the elements back to a ground plane.
        conductors: Nearby wires, by the name of the part that added them.
        plates: The two ends (end, xyz) of each plate in the batch's first member, by the name of its part.
        added: The echo (batch, point) of what does not couple to the elements.
        factor: What multiplies the elements' echo, (batch, point).
    """

    def __init__(self, problem: Problem, model: "Model", channel: Channel, values: Values, solver: Solver) -> None:
        self.problem, self.model, self.channel, self.values, self.solver = problem, model, channel, values, solver
        self.size = batch_size(values)
        self.centres, self.is_lattice, self.along = np.zeros((1, 1, 3)), True, 2
        self.sizes: RealArray | None = None
        self.other_sizes: dict[int, RealArray] = {}
        self.thicknesses: RealArray | None = None
        self.shapes: Sequence[Shape] | None = None
        self.turn: RealArray | None = None
        self.heading: RealArray | float = 0.0
        self.dipoles = [Dipole()]
        self.network: SharedNetwork | None = None
        self.load: ComplexArray = np.zeros((1, 1), dtype=complex)
        self.other_loads: dict[int, ComplexArray] = {}
        self.looks: list[RealArray] = [np.eye(3)[:, :1, None]]
        self.polarizations = [np.eye(2, dtype=complex)[1, :, None, None]] * 2
        self.distances: list[RealArray] | None = None
        self.ground: RealArray | None = None
        self.conductors: dict[str, Conductors] = {}
        self.plates: dict[str, RealArray] = {}
        self.added: ComplexArray | float = 0.0
        self.factor: ComplexArray | RealArray | float = 1.0
        for part in model.parts:
            part.arrange(self)

    @property
    def slopes(self) -> RealArray:
        """The phase in radians (xyz, batch, point) that a shift of one metre along each axis adds to an echo."""
        return (self.looks[0] + self.looks[-1]) * self.channel.wavenumber

    @property
    def ringing_depth(self) -> float:
        """Metres of range over which one element's echo spreads."""
        half_length = self.values.get("half_length_m")
        return 0.7 * self.problem.shortest_wavelength if half_length is None else 2 * float(half_length[0])

    @property
    def extent(self) -> RealArray:
        """The first member's size in metres along x, y and z."""
        layout = self.model.layout
        widths = [float(layout.width(axis, self.values)[0]) if axis < len(layout.counts) else 0.0 for axis in (0, 1)]
        places = np.vstack(
            [self.centres[0], *(wires.centres[0] for wires in self.conductors.values()), *self.plates.values()]
        )
        depth = 0.0 if self.ground is None else float(self.ground[0])
        return np.maximum(np.ptp(places, axis=0), [depth, *widths])
