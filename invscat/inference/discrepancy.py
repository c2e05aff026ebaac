"""The shapes that the model's error may take. docs/statistics.md gives the covariance that they make.

The error has equal parts: a smooth factor on the echo, as from a slightly different antenna; the echo of small defects
anywhere on the target, which also fills its nulls; and a slow drift of the elements' tuning, which matters most at
sharp resonances. A systematic error in a reported parameter leaves no residual, and is a parameter itself.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray
from invscat.inference.fit import Fit
from invscat.inference.likelihood import ErrorModes
from invscat.model.channels import Channel
from invscat.model.problem import batch

_MOST_MODES, _FEWEST_MODES = 200, 40
# The limit on samples times modes, which bounds the cost of each evaluation.
_MODE_BUDGET = 300_000
_SMOOTH_SCALES_IN_BAND = 7
_SMOOTH_ANGLE_DEG = 25
_SMOOTH_SCALES_IN_SCAN = 5
_STEP = 1e-6


@dataclass(frozen=True)
class Discrepancy:
    """For each channel: the error modes of all modelled targets, those of an irregular object, and its smooth level."""

    modes: list[ErrorModes]
    irregular: list[ErrorModes]
    levels: list[ComplexArray]


def discrepancy_about(pilot: Fit) -> Discrepancy:
    """Error modes shaped after the `pilot` fit's echo and extent, but not after its residual."""
    problem, values = pilot.problem, batch(pilot.point)
    most = int(
        np.clip(_MODE_BUDGET // sum(len(channel.data) for channel in problem.channels), _FEWEST_MODES, _MOST_MODES)
    )
    detuned = {**values, "half_length_m": values["half_length_m"] * (1 + _STEP)} if "half_length_m" in values else None
    detuned_fields = pilot.objective.fields(detuned) if detuned else None
    found = Discrepancy([], [], [])
    for index, channel in enumerate(problem.channels):
        carrier = pilot.carriers[index]
        echo = pilot.fields[index][0] * carrier
        smooth = _gaussian_factor(_smooth_coordinates(channel), most)
        where = pilot.model.element.error_coordinates(pilot.model.arrangement(problem, channel, values))
        defects = _gaussian_factor(where, 2 * most)
        power = smooth.T @ (smooth @ np.abs(echo) ** 2) / (smooth.T @ smooth.sum(axis=1))
        phase = (
            1.0
            if channel.kind == "amplitude"
            else np.exp(1j * np.angle(pilot.model.transfer(problem, channel, values)[0]))
        )
        level = np.sqrt(np.abs(power)) * phase + 0j
        parts = [smooth * echo, defects * level]
        if detuned_fields:
            drift = detuned_fields[index][0] * carrier - echo
            parts.append(smooth * drift * np.linalg.norm(echo) / (np.linalg.norm(drift) + 1e-150))
        energy = np.sum(np.abs(channel.recorded(echo[None])[0]) ** 2) / channel.parts
        # An error in the echo's own direction is the gain's. Left in, it would let any model fit.
        own = channel.recorded(echo[None])
        shapes = channel.recorded(np.vstack(parts), True)
        found.modes.append(_modes(shapes - shapes @ np.linalg.pinv(own) @ own, energy, most))
        found.irregular.append(_modes(channel.recorded(parts[1], True), energy, 2 * most))
        found.levels.append(level)
    return found


def _modes(shapes: NDArray, energy: float, most: int) -> ErrorModes:
    """Error modes from the square root of the shapes' covariance, scaled to that total energy.

    Real errors have far heavier tails than a Gaussian kernel, whose faintest modes would otherwise rule the fit.
    """
    modes = _principal(shapes, 1e-4, most)
    flattened = np.sqrt(modes.variances)
    return ErrorModes(modes.shapes, flattened * energy / flattened.sum())


def _principal(shapes: NDArray, faintest: float, most: int) -> ErrorModes:
    variances, mixing = np.linalg.eigh(shapes.conj() @ shapes.T)
    keep = np.flatnonzero(variances > faintest * variances[-1])[-most:]
    return ErrorModes(shapes.T @ mixing[:, keep] / np.sqrt(variances[keep]), variances[keep])


def _smooth_coordinates(channel: Channel) -> RealArray:
    width = max(channel.band_hz[1] - channel.band_hz[0], 0.3 * channel.band_hz[1])
    turns = [
        # Each antenna turns by half of the bistatic angle.
        np.degrees(place) / _SMOOTH_ANGLE_DEG / (1 + (name == "bistatic_deg"))
        if name.endswith("_deg")
        else _SMOOTH_SCALES_IN_SCAN * place / (np.ptp(place) or 1)
        for name, place in channel.directions.items()
    ]
    return np.array(np.broadcast_arrays(channel.frequency_hz * _SMOOTH_SCALES_IN_BAND / width, *turns))


def _gaussian_factor(coordinates: RealArray, most: int) -> RealArray:
    """Rows L with LᵀL close to exp(-distance²/2) between the points, by pivoted Cholesky factorisation."""
    points = coordinates.shape[1]
    factor, remaining = np.empty((min(points, most), points)), np.ones(points)
    for rank in range(len(factor)):
        pivot = remaining.argmax()
        if remaining[pivot] < 1e-4:
            return factor[:rank]
        column = np.exp(-0.5 * np.sum((coordinates - coordinates[:, pivot, None]) ** 2, axis=0))
        factor[rank] = (column - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(remaining[pivot])
        remaining -= factor[rank] ** 2
    return factor
