"""The antennas' distortion matrices from references, at each frequency. docs/polarization.md has method and sources.

A target of scattering matrix S is measured as Rᵀ S T. One reference, a sphere or a plate, has S = 1. The others have a
known axis, along which and across which their echoes are unknown, so neither their size nor their range is needed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray, RealArray
from invscat.prepare.delays import running_mean

Shape = Literal["wire", "dihedral"]

# The ideal echoes along the axis and across it.
_IDEAL = {"wire": np.diag([1.0, 0.0]), "dihedral": np.diag([1.0, -1.0]) / np.sqrt(2)}
# Two axes give independent information if the sine of twice the angle between them exceeds this: 10° apart.
_DISTINCT = 0.34
_SIGN_FREQUENCIES = 9


@dataclass(frozen=True, eq=False)
class Oriented:
    """An oriented reference: its measured `matrix` (frequency, received, sent), and its axis's angle from port 1."""

    shape: Shape
    angle_deg: float
    matrix: ComplexArray

    @property
    def is_oblique(self) -> bool:
        """Whether it has a cross-polar echo."""
        return _are_distinct(self.angle_deg, 0)

    @property
    def tells_sign(self) -> bool:
        """Whether it fixes the sign of the imbalance, by differing from its mirror image by more than a factor."""
        return _are_distinct(self.angle_deg * (2 if self.shape == "dihedral" else 1), 0)


@dataclass(frozen=True, eq=False)
class Distortion:
    """T and R as (frequency, field, port). They are `separate` unless both antennas were taken to leak alike."""

    transmit: ComplexArray
    receive: ComplexArray
    separate: bool = False

    def corrected(self, reference: Oriented) -> ComplexArray:
        """The reference's own matrix, along its axis and across it."""
        turn = _rotation(np.radians(reference.angle_deg))
        left, right = (np.linalg.inv(one) @ turn for one in (self.receive, self.transmit))
        return left.swapaxes(1, 2) @ reference.matrix @ right

    def misfit(self, reference: Oriented) -> float:
        """The rms fraction of the corrected reference's echo that should be zero: cross-polar, or across a wire."""
        power = np.sum(np.abs(self.corrected(reference)) ** 2, axis=0)
        return float(np.sqrt(power[_IDEAL[reference.shape] == 0].sum() / power.sum()))

    def cross_polar(self, sphere: ComplexArray) -> float:
        """The rms fraction of a corrected sphere's echo that is cross-polar."""
        left = np.linalg.solve(self.receive.swapaxes(1, 2), sphere) @ np.linalg.inv(self.transmit)
        return float(np.linalg.norm(left * (1 - np.eye(2))) / np.linalg.norm(left))

    def departure(self, reference: Oriented) -> RealArray:
        """At each frequency, the power of the corrected reference that is not of its ideal shape."""
        matrix = self.corrected(reference)
        ideal = np.sum(matrix * _IDEAL[reference.shape], axis=(1, 2))
        return np.sum(np.abs(matrix) ** 2, axis=(1, 2)) - np.abs(ideal) ** 2

    @property
    def leakages(self) -> ComplexArray:
        """Each port's unwanted field over its wanted one, as (frequency, 4)."""
        both = (self.transmit, self.receive)
        return np.column_stack([one[:, 1 - port, port] / one[:, port, port] for one in both for port in (0, 1)])

    @property
    def imbalances(self) -> ComplexArray:
        """The second port's gain over the first's, as (frequency, transmit and receive)."""
        return np.column_stack([one[:, 1, 1] / one[:, 0, 0] for one in (self.transmit, self.receive)])

    def scatter(self, frequency_hz: RealArray) -> RealArray | None:
        """The rms error that noise in the leakages and imbalances leaves in an echo, at each inner frequency.

        It follows from how far each lies from the line through its two neighbours.
        """
        if len(frequency_hz) < 3:
            return None
        gains = np.log(np.abs(self.imbalances)) + 1j * np.unwrap(np.angle(self.imbalances), axis=0)
        terms, steps = np.hstack([self.leakages, gains]), np.diff(frequency_hz)[:, None]
        share = steps[1:] / (steps[:-1] + steps[1:])
        offsets = terms[1:-1] - share * terms[:-2] - (1 - share) * terms[2:]
        # An echo passes through two antennas, and takes up the error of each.
        return np.sqrt(2 * np.mean(np.abs(offsets) ** 2 / (1 + share**2 + (1 - share) ** 2), axis=1))


def distortion_from(sphere: ComplexArray, references: Sequence[Oriented], has_four_channels: bool) -> Distortion:
    """Solve for as much of the distortion as the references determine.

    Without four channels, each matrix must have been made symmetric.
    """
    found = _balanced(sphere, references)
    if references:
        found = _turned(found, references)
    pairs = combinations((reference.angle_deg for reference in references), 2)
    if has_four_channels and any(_are_distinct(*pair) for pair in pairs):
        found = _separated(found, sphere, references)
    return found


def _balanced(sphere: ComplexArray, references: Sequence[Oriented]) -> Distortion:
    """The distortion that corrects the gains, assuming that both ports leak equally."""
    ratio = np.ones(len(sphere), dtype=complex)
    if oblique := [reference.matrix for reference in references if reference.is_oblique]:
        # A target's HV and VH are equal, so they differ by the receiver's imbalance over the transmitter's.
        upper, lower = np.array(oblique)[..., 0, 1], np.array(oblique)[..., 1, 0]
        size = np.linalg.norm(lower, axis=0) / np.linalg.norm(upper, axis=0)
        ratio = size * np.exp(1j * np.angle(np.sum(lower * upper.conj(), axis=0)))
    first = sphere[:, 0, 0]
    square = sphere[:, 1, 1] / (ratio * first)
    phase = np.unwrap(np.angle(square))
    phase -= 2 * np.pi * np.round(phase[len(phase) // 2] / (2 * np.pi))

    def with_gain(gain: ComplexArray) -> Distortion:
        cross = (sphere[:, 0, 1] + sphere[:, 1, 0] / ratio) / (2 * gain * first)
        plus, minus = np.sqrt(1 + cross), np.sqrt(1 - cross)
        root = _matrices(plus + minus, plus - minus, plus - minus, plus + minus) / 2
        return Distortion(root @ _matrices(1, 0, 0, gain), root @ _matrices(first, 0, 0, first * gain * ratio))

    gain = np.sqrt(np.abs(square)) * np.exp(0.5j * phase)
    if telling := [reference for reference in references if reference.tells_sign]:
        kept, flipped = (np.sum([with_gain(s * gain).departure(one) for one in telling], axis=0) for s in (1, -1))
        gain = np.where(running_mean(kept - flipped, _SIGN_FREQUENCIES) > 0, -gain, gain)
    return with_gain(gain)


def _turned(balanced: Distortion, references: Sequence[Oriented]) -> Distortion:
    """Add the rotation, by a complex angle, that a sphere cannot show and the references' axes do."""
    own = np.array([balanced.corrected(reference) for reference in references])
    along, across = own[..., 0, 0] - own[..., 1, 1], own[..., 0, 1] + own[..., 1, 0]
    back = _rotation(-np.arctan(np.sum(along.conj() * across, axis=0) / np.sum(np.abs(along) ** 2, axis=0)) / 2)
    return Distortion(back @ balanced.transmit, back @ balanced.receive)


def _separated(alike: Distortion, sphere: ComplexArray, references: Sequence[Oriented]) -> Distortion:
    """Separate T from R. sphere⁻¹ reference is T⁻¹ S T, so T maps its eigenvectors to the reference's axes."""
    equations, every = [], np.arange(len(sphere))
    for reference in references:
        values, vectors = np.linalg.eig(np.linalg.solve(sphere, reference.matrix))
        vectors = alike.transmit @ vectors
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
        along, across = _rotation(np.radians(reference.angle_deg)).T
        nearer = np.abs(along @ vectors).argmax(axis=1)
        # Noise moves the eigenvectors the less, the more the eigenvalues differ.
        weight = np.abs(values[:, 0] - values[:, 1])[:, None, None]
        for normal, column in ((across, nearer), (along, 1 - nearer)):
            equations.append((weight * normal[:, None] * vectors[every, :, column][:, None]).reshape(-1, 4))
    change = np.linalg.svd(np.stack(equations, axis=1))[2][:, -1].conj().reshape(-1, 2, 2)
    transmit = change / change[:, :1, :1] @ alike.transmit
    return Distortion(transmit, (sphere @ np.linalg.inv(transmit)).swapaxes(1, 2), separate=True)


def _are_distinct(first_deg: float, second_deg: float) -> bool:
    return bool(abs(np.sin(2 * np.radians(first_deg - second_deg))) > _DISTINCT)


def _rotation(radians: ArrayLike) -> ComplexArray:
    return _matrices(np.cos(radians), -np.sin(radians), np.sin(radians), np.cos(radians))


def _matrices(*entries: ArrayLike) -> ComplexArray:
    """(..., 2, 2) from the four entries, row by row."""
    stacked = np.stack(np.broadcast_arrays(*entries), axis=-1).astype(complex)
    return stacked.reshape(*stacked.shape[:-1], 2, 2)
