"""The shapes that a model's error may take, and how much error a residual shows.

The error has equal parts: a smooth factor on the echo, as from a slightly different antenna; the echo of small flaws
anywhere on the target, which also fills its nulls; and, for wires, an electrical length that drifts with frequency,
which matters most at sharp resonances. Stray echoes join them where the residual shows any.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.estimate.channels import Channel
from invscat.estimate.instrument import gain_basis, transfer
from invscat.estimate.likelihood import ErrorModes
from invscat.estimate.objective import Objective
from invscat.estimate.spectra import periodogram, white_floor

_MOST_MODES = 320
_MOST_STRAY_BINS = 30
# Below this misfit, a screened fit's residual is mostly its own roughness.
_STRAYS_ABOVE = 0.04
_SMOOTH_SCALES_IN_BAND = 7
_SMOOTH_ANGLE_DEG = 25


def error_modes(objective: Objective, z: RealArray, from_residual: bool = False) -> list[ErrorModes]:
    """Each channel's modes about the model at `z`. Rival candidates share them, so their evidence compares.

    With `from_residual`, what this model leaves also bounds the error's size and shows where stray echoes lie.
    Otherwise the most pliable rival could win by absorbing those, and the rest of the echo with them.
    """
    misfit = measure_misfit(objective, z) if from_residual else None
    largest = 2 * misfit.most + 0.02 if misfit else np.inf
    values = objective.values(z[None])
    fields = objective.fields(values)
    matches = objective.matches(values, objective.designs(values, fields))
    length = values.get("half_length_m")
    change = None if length is None else {**values, "half_length_m": length * (1 + 1e-4)}
    modes = []
    for channel, field, matched in zip(objective.channels, fields, matches, strict=True):
        carrier = transfer(channel, values, objective.problem.options.excitation)[0]
        gain = matched.coefficients[0] @ gain_basis(objective.response, channel)
        echo = field[0] * carrier * gain
        smooth = _gaussian_factor(_smooth_coordinates(channel))
        flaws = _gaussian_factor(objective.target.error_coordinates(objective.problem, channel, values))
        mean_power = smooth.T @ (smooth @ np.abs(echo) ** 2) / (smooth.T @ smooth.sum(axis=1))
        envelope = np.sqrt(np.abs(mean_power)) * np.exp(1j * np.angle(carrier))
        factors = [(smooth, echo), (flaws, envelope)]
        if change is not None:
            drift = (objective.target.field(objective.problem, channel, change) - field)[0] * carrier * gain
            factors.append((smooth, drift * np.linalg.norm(echo) / (np.linalg.norm(drift) + 1e-150)))
        shapes = np.vstack([factor * shape for factor, shape in factors])
        if channel.kind == "amplitude":
            # Magnitudes move with the part of an error that is in phase with the echo; a flaw's may have any phase.
            shapes[len(smooth) : len(smooth) + len(flaws)] = flaws * np.abs(envelope) * np.exp(1j * np.angle(echo))
            shapes = (shapes * np.exp(-1j * np.angle(echo))).real * channel.weight
        else:
            shapes = channel.render(np.vstack([shapes, 1j * shapes]) if channel.kind == "transient" else shapes)
        if misfit and misfit.least > _STRAYS_ABOVE:
            strays = _stray_shapes(matched.residual[0])
            shapes = np.vstack([shapes, strays * np.linalg.norm(shapes) / (np.linalg.norm(strays) + 1e-150)])
        variances, mixing = np.linalg.eigh(shapes.conj() @ shapes.T)
        keep = np.flatnonzero(variances > 1e-4 * variances[-1])[-_MOST_MODES:]
        energy = np.sum(np.abs(matched.prediction) ** 2) / channel.parts
        basis = shapes.T @ mixing[:, keep] / np.sqrt(variances[keep])
        # Real errors have far heavier tails than a Gaussian kernel, whose faintest modes would otherwise rule the fit.
        flattened = np.sqrt(variances[keep])
        modes.append(ErrorModes(basis, flattened * energy / flattened.sum(), largest))
    return modes


def _stray_shapes(residual: NDArray) -> NDArray:
    """Waves (rows) along the samples, at the rates and strengths at which the residual stands above its white floor."""
    power = periodogram(residual)
    excess = power - 6 * white_floor(power)
    strongest = np.argsort(-excess)[: min(_MOST_STRAY_BINS, len(power) // 6)]
    bins = strongest[excess[strongest] > 0]
    rates, strengths = np.add.outer(bins, (-1 / 3, 0, 1 / 3)).ravel() / len(power), np.repeat(np.sqrt(excess[bins]), 3)
    waves = strengths[:, None] * np.exp(2j * np.pi * np.outer(rates, np.arange(len(residual))))
    return waves if np.iscomplexobj(residual) else np.vstack([waves.real, waves.imag])


def _smooth_coordinates(channel: Channel) -> RealArray:
    width = max(channel.band_hz[1] - channel.band_hz[0], 0.3 * channel.band_hz[1])
    angles = [channel.angle_deg, channel.coordinate("theta_deg"), channel.coordinate("phi_deg")]
    turns = [angle / _SMOOTH_ANGLE_DEG for angle in angles if angle is not None]
    return np.array([channel.frequency_hz * _SMOOTH_SCALES_IN_BAND / width, *turns])


def _gaussian_factor(coordinates: RealArray) -> RealArray:
    """Rows L with LᵀL close to exp(-distance²/2) between the points, by pivoted Cholesky factorisation."""
    points = coordinates.shape[1]
    factor, remaining = np.empty((min(points, _MOST_MODES), points)), np.ones(points)
    for rank in range(len(factor)):
        pivot = remaining.argmax()
        if remaining[pivot] < 1e-4:
            return factor[:rank]
        column = np.exp(-0.5 * np.sum((coordinates - coordinates[:, pivot, None]) ** 2, axis=0))
        factor[rank] = (column - factor[:rank, pivot] @ factor[:rank]) / np.sqrt(remaining[pivot])
        remaining -= factor[rank] ** 2
    return factor


@dataclass(frozen=True)
class Misfit:
    """The part of a residual that is not white noise, as rms relative to the model's echo.

    Attributes:
        value: The estimate.
        least, most: What it is surely above and surely below, given how noise scatters.
        mean_square: The whole residual, noise included, relative to the data.
        structured_share: The share of that which is surely not white noise.
    """

    value: float
    least: float
    most: float
    mean_square: float
    structured_share: float


def measure_misfit(objective: Objective, z: RealArray) -> Misfit:
    """Compare the residual with its own white floor."""
    values = objective.values(z[None])
    excess = variance = echo = total = 0.0
    for channel, matched in zip(objective.channels, objective.matches(values), strict=True):
        residual = matched.residual[0] * objective.noise(channel, values)
        if channel.kind == "amplitude" and not objective.response.spreads:
            # With no signal the deviance is one-sided, and its mean is no sign of an echo.
            residual = channel.data - channel.data.mean()
        floor, count = white_floor(periodogram(residual, tapered=False)), len(residual)
        energy = float(np.sum(np.abs(residual) ** 2))
        excess += energy - count * floor
        variance += 0.8 * floor**2 * count / channel.parts
        echo += float(np.sum(np.abs(matched.prediction) ** 2))
        total += energy
    margin = 4 * np.sqrt(variance)
    value, least, most = np.sqrt(np.maximum(excess + np.array([0, -margin, margin]), 0) / max(echo, 1e-9))
    mean_square = total / sum(len(channel.data) for channel in objective.channels)
    return Misfit(float(value), float(least), float(most), mean_square, float(max(excess - margin, 0) / total))
