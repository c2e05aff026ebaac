"""How a design stands on the turntable, and so from where in its own axes the antennas see it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.model.arrangement import Arrangement
from invscat.model.channels import Channel
from invscat.model.model import Model
from invscat.model.parameters import Parameter
from invscat.model.part import EssentialPart, Part, Stage
from invscat.model.priors import LogUniform, Normal, Uniform
from invscat.model.problem import Point, Problem, Values, batch_size
from invscat.parts.view import centre_names, nominal_looks

UPRIGHT_DEG, LEANING_DEG = 2.0, 20.0
"""The standard deviation of a tilt: from one of the design's own axes, and from any other direction."""

Vector = tuple[float, float, float]
SAME_DIRECTION = 0.95
"""The cosine above which two directions count as one."""

_REMOUNTING_DEG, _NOT_AS_DRAWN = 3.0, 1 / 12
_TILTS = ("tilt_1_deg", "tilt_2_deg")
# The finite-difference step in z. The solver's rounding would show in a smaller one.
STEP = 1e-4


@dataclass(frozen=True)
class Sight:
    """A channel's samples in the design's axes. Samples that differ only in polarization share a view.

    Attributes:
        frequency_hz: Each view's frequency.
        angles: Azimuth and elevation (view, 2) in degrees: the transmitter's and, if it stands apart, the receiver's.
        view: The index of each sample's view.
        weights: What multiplies each sample's scattering matrix, (sample, 2, 2).
        distance: From the turntable's axis to the antennas in metres; None for plane waves.
        offset: The design's centre from that axis in metres; zero for plane waves.
    """

    frequency_hz: RealArray
    angles: list[RealArray]
    view: IndexArray
    weights: ComplexArray
    distance: float | None
    offset: RealArray


@dataclass(frozen=True)
class Pose(EssentialPart):
    """The design's direction `up` lies near the turntable's axis, and it is turned about that by `orientation_deg`.

    For data in θ and φ, that axis is the normal.

    Attributes:
        polarization: Where the data state none: the antennas' angle in degrees, or the direction in the design's axes
            with which they were kept aligned.
        remounted: Orientations in degrees, by name, that are known but for the error of mounting a unit again.
    """

    role = "view"
    stage = Stage.VIEW

    up: Vector = (0.0, 0.0, 1.0)
    polarization: float | Vector = 90.0
    tilt_deg: float = UPRIGHT_DEG
    remounted: tuple[tuple[str, float], ...] = ()

    def log_prior(self, problem: Problem, model: Model) -> float:
        return float(np.log(odds_of_standing(self.up)))

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        names = dict.fromkeys(orientation_name(channel) for channel in problem.channels)
        turns = {name: Uniform(start.get(name, 0.0) - 180, start.get(name, 0.0) + 180) for name in names}
        priors = {**turns, **{name: Normal(turn, _REMOUNTING_DEG) for name, turn in self.remounted}}
        priors |= dict.fromkeys(_TILTS, Normal(0, self.tilt_deg))
        return {name: Parameter(prior, step=STEP / 100 if name in turns else STEP) for name, prior in priors.items()}

    def arrange(self, arrangement: Arrangement) -> None:
        first = {name: column[:1] for name, column in arrangement.values.items()}
        rotation = self.rotations(arrangement.channel, first)[0]
        arrangement.looks = [np.tensordot(rotation.T, look, 1) for look in nominal_looks(arrangement.channel)]

    def rotations(self, channel: Channel, values: Values) -> RealArray:
        """The matrices (batch, 3, 3) that take the design's axes to those of the channel's angles."""
        from scipy.spatial.transform import Rotation

        zero = np.zeros(batch_size(values))
        tilt = Rotation.from_rotvec(np.column_stack([*(values.get(name, zero) for name in _TILTS), zero]), degrees=True)
        turn = np.column_stack([zero, zero, values[orientation_name(channel)]])
        rotations = (Rotation.from_rotvec(turn, degrees=True) * tilt).as_matrix() @ upright(self.up)
        return np.asarray(rotations[:, [2, 0, 1]] if channel.is_grid else rotations)

    def sight(self, channel: Channel, rotation: RealArray, point: Point) -> Sight:
        """The channel in the design's axes, for one of the `rotations` and the `point`'s distance if it has one."""
        first, view = _views(channel)
        angles, jones = [], []
        for look, field in zip(_looks(channel), self._fields(channel, rotation), strict=True):
            x, y, z = rotation.T @ look
            azimuth, elevation = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
            angles.append(np.degrees([azimuth[first], elevation[first]]).T)
            jones.append(np.sum(_across(azimuth, elevation) * (rotation.T @ field), axis=1).T)
        weights, offset = jones[1][:, :, None] * jones[0][:, None], np.zeros(3)
        if "distance_m" in point:
            for axis, name in centre_names(channel).items():
                offset[axis] = point.get(name, 0.0)
            # The mount applies the offset's phase for a plane wave, which the solver will already have.
            weights = weights * np.exp(-1j * channel.wavenumber * (offset @ sum(_looks(channel))))[:, None, None]
        angles = angles[: len(nominal_looks(channel))]
        return Sight(channel.frequency_hz[first], angles, view, weights, point.get("distance_m"), offset @ rotation)

    def _fields(self, channel: Channel, rotation: RealArray) -> list[ComplexArray]:
        """The transmitter's and the receiver's field (xyz, point), in the axes of the channel's angles."""
        jones = channel.polarizations
        if channel.measurement.polarization_deg is None:
            if isinstance(self.polarization, tuple):
                along = rotation @ self.polarization
                across = [along[:, None] - look * (along @ look) for look in _looks(channel)]
                return [one / (np.linalg.norm(one, axis=0) + 1e-12) + 0j for one in across]
            turn = np.radians(self.polarization)
            jones = (np.array([[np.cos(turn)], [np.sin(turn)]], dtype=complex),) * 2
        return [np.sum(axes * own[:, None], axis=0) for axes, own in zip(_axes(channel), jones, strict=True)]


@dataclass(frozen=True)
class NearField(Part):
    """`distance_m` runs from the antennas to the turntable's axis. The design is `length` metres across."""

    role = "distance"
    stage = Stage.ILLUMINATION
    name = "distance"
    probability = 0.15
    reported = ("distance_m",)

    length: float

    @property
    def label(self) -> str:
        return "in the near field"

    def bounds(self, problem: Problem) -> tuple[float, float]:
        """The range of distances in metres: from clear of the target to three times the far-field distance 2D²/λ."""
        length = self.length + problem.shortest_wavelength
        return length, 6 * length**2 / problem.shortest_wavelength

    def parameters(self, problem: Problem, model: Model, start: Point) -> dict[str, Parameter]:
        return {"distance_m": Parameter(LogUniform(*self.bounds(problem)), step=STEP)}


def orientation_name(channel: Channel) -> str:
    """The name of a channel's orientation parameter. Channels that state no angle each have their own."""
    has_angle = {"incidence_deg", "azimuth_deg", "theta_deg"} & set(channel.directions)
    return "orientation_deg" if has_angle else "orientation_deg" + channel.suffix


def odds_of_standing(up: Sequence[float] | RealArray) -> float:
    """The prior odds that the design stands with that direction up, against standing as the deck was drawn."""
    return 1.0 if up[2] > SAME_DIRECTION else _NOT_AS_DRAWN


def upright(up: tuple[float, ...]) -> RealArray:
    """The rotation that takes `up` to z, and to x the first of the design's axes that lies across it."""
    front = np.eye(3)[int(abs(up[0]) > 0.9)]
    front = front - np.dot(front, up) * np.array(up)
    front /= np.linalg.norm(front)
    return np.array([front, np.cross(up, front), up])


def _across(azimuth: RealArray, elevation: RealArray) -> RealArray:
    """H and V as (2, xyz, point), for angles in radians."""
    sine = np.sin(elevation)
    horizontal = [-np.sin(azimuth), np.cos(azimuth), 0 * azimuth]
    return np.array([horizontal, [-sine * np.cos(azimuth), -sine * np.sin(azimuth), np.cos(elevation)]])


@lru_cache(maxsize=64)
def _looks(channel: Channel) -> list[RealArray]:
    """Unit vectors toward the transmitter and the receiver, each (xyz, point)."""
    looks = nominal_looks(channel)
    return [np.broadcast_to(looks[side][:, 0], (3, len(channel.frequency_hz))) for side in (0, -1)]


@lru_cache(maxsize=64)
def _axes(channel: Channel) -> list[RealArray]:
    """The two directions (2, xyz, point) that each antenna's polarization refers to: H and V, or θ̂ and φ̂."""
    if not channel.is_grid:
        return [_across(np.arctan2(y, x), np.arcsin(z)) for x, y, z in _looks(channel)]
    theta, phi, _ = np.broadcast_arrays(
        channel.directions["theta_deg"], channel.directions["phi_deg"], channel.frequency_hz
    )
    along_theta = [-np.sin(theta), np.cos(theta) * np.cos(phi), np.cos(theta) * np.sin(phi)]
    return [np.array([along_theta, [0 * phi, -np.sin(phi), np.cos(phi)]])] * 2


@lru_cache(maxsize=64)
def _views(channel: Channel) -> tuple[IndexArray, IndexArray]:
    """The first sample of each distinct frequency and direction, and which of those each sample has."""
    where = np.vstack([channel.frequency_hz, *_looks(channel)]).T
    _, first, view = np.unique(where, axis=0, return_index=True, return_inverse=True)
    return first, view.ravel()
