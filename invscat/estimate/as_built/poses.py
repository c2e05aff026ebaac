"""Screening a design: the poses in which the magnitudes of its echo match the data's.

Magnitudes need no range or offset, and one solve at a few frequencies serves every pose.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import forward
from forward.checks import ModelRangeWarning
from forward.constants import RealArray
from forward.moments.antennas import spread_angles
from forward.views import unit_vectors
from invscat.measurement import VIEW_FIELDS, Measurement
from invscat.model.channels import Channel
from invscat.model.problem import Problem
from invscat.parts.design.departures import COLUMNS, Nominal, wire_ends
from invscat.parts.design.pose import LEANING_DEG, UPRIGHT_DEG, Pose, Vector, orientation_name

AXES: dict[str, Vector] = {
    **{"z": (0.0, 0.0, 1.0), "x": (1.0, 0.0, 0.0), "y": (0.0, 1.0, 0.0)},
    **{"-z": (0.0, 0.0, -1.0), "-x": (-1.0, 0.0, 0.0), "-y": (0.0, -1.0, 0.0)},
}
_SAMPLES, _FREQUENCIES, _MOST_CUTS = 300, (5, 30), 60
# The step in orientation turns the phase across the design by at most this many radians, within these limits.
_PHASE_STEP, _ORIENTATIONS = 1.2, (72, 360)
# Any direction is then within about 15° of one.
_LEANING_POSES = 80
# The gain may be this smooth a function of frequency.
_GAIN_TERMS = 3


@dataclass(frozen=True)
class Placing:
    """A pose, its orientations by name, and the share of the magnitudes' power that it leaves unexplained."""

    loss: float
    pose: Pose
    start: dict[str, float]


@dataclass(frozen=True)
class _Sample:
    """Some of one channel's magnitudes. Each lies on one of the `cuts`: a circle round the turntable's axis."""

    name: str
    cuts: Channel
    cut: np.ndarray
    angle_deg: RealArray
    magnitude: RealArray
    basis: RealArray


class Screen:
    """The few samples of a problem on which every design is screened."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.samples = problem, [_sampled(problem, channel) for channel in problem.channels]

    def poses(self, nominal: Nominal, leaning: bool = False) -> list[Pose]:
        """Poses to try: with each of the design's own axes up, z first; or, if `leaning`, with any direction up."""
        if self.problem.options.up is not None:
            ups = [] if leaning else [AXES[self.problem.options.up]]
        else:
            ups = list(map(_vector, unit_vectors(spread_angles(_LEANING_POSES)).T)) if leaning else _own_axes(nominal)
        polarizations: list[float | Vector] = [90.0]
        if not self.problem.has_polarization:
            polarizations = [*[_vector(_along(nominal.target.wires[0]))] * self.problem.is_grid, 90.0, 0.0]
        tilt = LEANING_DEG if leaning else UPRIGHT_DEG
        return [Pose(up, polarization, tilt) for polarization in polarizations for up in ups]

    def placings(self, nominal: Nominal, poses: Sequence[Pose], most: int) -> list[Placing]:
        """The `most` best placings among those poses. Of mirror images that match equally, the first is kept."""
        target = nominal.built(np.zeros((len(nominal.bodies), len(COLUMNS))), frozenset(), nominal.centre)
        ends = wire_ends(target.wires)
        phase = 8 * np.pi**2 * np.linalg.norm(ends, axis=1).max() / self.problem.shortest_wavelength
        # A pose that is only known to within a wide tilt gains nothing from fine steps.
        phase = 0.0 if poses[0].tilt_deg == LEANING_DEG else phase
        turns = np.linspace(0, 360, 4 * int(np.clip(phase / _PHASE_STEP, *_ORIENTATIONS) // 4), endpoint=False)
        losses: dict[str, RealArray] = {}
        for sample in self.samples:
            own = _losses(sample, self._magnitudes(target, sample, poses, turns), turns) / len(self.samples)
            losses[sample.name] = losses.get(sample.name, 0) + own
        if stated := self.problem.options.priors.get("orientation_deg"):
            low, middle, high = stated.value([-3.0, 0.0, 3.0])
            turns = middle + (turns - middle + 180) % 360 - 180
            is_outside = (turns < low - 180 / len(turns)) | (turns > high + 180 / len(turns))
            losses = {name: loss + is_outside for name, loss in losses.items()}
        found: dict[float, Placing] = {}
        for placing in _peaks(losses, poses, turns):
            found.setdefault(round(placing.loss, 6), placing)
        return sorted(found.values(), key=lambda placing: placing.loss)[:most]

    def _magnitudes(
        self, target: forward.Target, sample: _Sample, poses: Sequence[Pose], turns: RealArray
    ) -> RealArray:
        """The echo's magnitude (pose, cut, turn) from each angle round the axis."""
        channel = _swept_round(sample.cuts, turns)
        values = {orientation_name(channel): np.zeros(1)}
        sights = [pose.sight(channel, pose.rotations(channel, values)[0], {}) for pose in poses]
        # Poses that differ in polarization, or are upside down, mostly share their views.
        rows = np.vstack([np.column_stack([one.frequency_hz, one.angles[0], one.angles[-1]]) for one in sights])
        rows[:, 1::2] = rows[:, 1::2].round(6) % 360
        views, which = np.unique(rows.round(6) + 0.0, axis=0, return_inverse=True)
        frequency, azimuth, elevation, *received = views.T
        with warnings.catch_warnings(action="ignore", category=ModelRangeWarning):
            matrices = forward.scattering_matrix(
                target,
                frequency,
                azimuth,
                elevation_deg=elevation,
                observation_deg=received[0],
                observation_elevation_deg=received[1],
            )[which.reshape(len(poses), -1)]
        echoes = [
            np.einsum("sij,sij->s", own[one.view], one.weights) for own, one in zip(matrices, sights, strict=True)
        ]
        return np.abs(echoes).reshape(len(poses), -1, len(turns))


def _peaks(losses: dict[str, RealArray], poses: Sequence[Pose], turns: RealArray) -> Iterator[Placing]:
    """Each local best of the first orientation, with any others at their best for that pose."""
    (name, first), *others = losses.items()
    for index, pose in enumerate(poses):
        rest = {other: float(turns[loss[index].argmin()]) for other, loss in others}
        loss = first[index] + sum(loss[index].min() for _, loss in others)
        for turn in np.flatnonzero((loss <= np.roll(loss, 1)) & (loss <= np.roll(loss, -1))):
            yield Placing(float(loss[turn]), pose, {name: float(turns[turn]), **rest})


def _losses(sample: _Sample, magnitudes: RealArray, turns: RealArray) -> RealArray:
    """The unexplained share of the power (pose, orientation), under the best smooth gain."""
    step, losses = 360 / len(turns), []
    below, share = np.divmod((sample.angle_deg - turns[:, None]) / step, 1)
    below = below.astype(int)
    for table in magnitudes:
        before, after = (table[sample.cut, index % len(turns)] for index in (below, below + 1))
        model = (1 - share) * before + share * after
        columns = model[:, None] * sample.basis / (magnitudes.max() + 1e-300)
        pull, gram = columns @ sample.magnitude, columns @ columns.swapaxes(1, 2) + 1e-6 * np.eye(len(sample.basis))
        losses.append(1 - np.sum(pull * np.linalg.solve(gram, pull[..., None])[..., 0], axis=1))
    return np.array(losses)


def _angle_name(channel: Channel) -> str:
    """The coordinate that runs round the turntable's axis."""
    return next((name for name in ("phi_deg", "incidence_deg") if name in channel.directions), "azimuth_deg")


def _sampled(problem: Problem, channel: Channel) -> _Sample:
    frequency, (low, high) = channel.frequency_hz, channel.band_hz
    magnitude, usable = np.abs(channel.spectrum), (frequency >= low) & (frequency <= high)
    if channel.kind == "transient":
        magnitude = magnitude * (frequency if problem.options.excitation == "step" else 1)
    else:
        magnitude, usable = magnitude / channel.weight, usable & channel.kept
    distinct = np.unique(frequency[usable])
    count = min(int(np.clip(_SAMPLES / channel.views, *_FREQUENCIES)), len(distinct))
    rows = np.flatnonzero(
        usable & np.isin(frequency, distinct[((np.arange(count) + 0.5) * len(distinct) / count).astype(int)])
    )
    columns = {name: channel.coordinate(name) for name in VIEW_FIELDS if name != _angle_name(channel)}
    fixed = {"frequency_hz": frequency} | {name: column for name, column in columns.items() if column is not None}
    cuts, cut = np.unique(np.column_stack(list(fixed.values()))[rows], axis=0, return_inverse=True)
    kept = np.unique(np.linspace(0, len(cuts) - 1, _MOST_CUTS).round().astype(int))
    rows, cut = rows[np.isin(cut.ravel(), kept)], np.searchsorted(kept, cut.ravel()[np.isin(cut.ravel(), kept)])
    where: dict[str, Any] = dict(zip(fixed, cuts[kept].T, strict=True)) | {_angle_name(channel): np.zeros(len(kept))}
    angle = channel.coordinate(_angle_name(channel))
    position = np.interp(frequency[rows], (low, high), (-1, 1))
    return _Sample(
        orientation_name(channel),
        Channel(Measurement(np.ones(len(kept), dtype=complex), **where)),
        cut,
        np.zeros(len(rows)) if angle is None else angle[rows],
        magnitude[rows] / np.linalg.norm(magnitude[rows]),
        np.vander(position, min(_GAIN_TERMS, count)).T,
    )


def _swept_round(cuts: Channel, turns: RealArray) -> Channel:
    """A channel that holds each cut at every one of the angles."""
    given = {name: getattr(cuts.measurement, name) for name in ("frequency_hz", *VIEW_FIELDS)}
    where = {name: column.repeat(len(turns)) for name, column in given.items() if column is not None}
    where[_angle_name(cuts)] = np.tile(turns, len(cuts.data))
    return Channel(Measurement(np.ones(len(turns) * len(cuts.data), dtype=complex), **where))


def _own_axes(nominal: Nominal) -> list[Vector]:
    """The deck's axes; and, in case it is drawn askew, the first wire's, the boom's and the one across both."""
    centres = np.array([element.centre for element in nominal.target.elements])
    wire, boom = _along(nominal.target.wires[0]), np.linalg.svd(centres - centres.mean(axis=0))[2][0]
    found = list(AXES.values())
    for axis in (wire, boom, np.cross(wire, boom)):
        if (size := np.linalg.norm(axis)) > 0.5 and np.max(found @ axis / size) < 0.999:
            found += [_vector(axis / size), _vector(-axis / size)]
    return found


def _along(wire: forward.StraightWire) -> RealArray:
    return np.subtract(wire.end, wire.start) / wire.length


def _vector(array: RealArray) -> Vector:
    x, y, z = array.tolist()
    return x, y, z
