"""One channel's likelihood: white noise, a correlated model error, and gain coefficients integrated out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from forward.constants import RealArray
from invscat.inference import rician
from invscat.model.channels import Channel

_RICIAN_STEPS = 3


@dataclass(frozen=True)
class ErrorModes:
    """Orthonormal shapes (sample, mode) that a model error may take, and their variances for an error of 100 %."""

    shapes: NDArray
    variances: RealArray

    @cached_property
    def conjugate(self) -> NDArray:
        """The matrix (sample, mode) that projects samples onto the modes."""
        return self.shapes.conj()

    @classmethod
    def none(cls, channel: Channel) -> "ErrorModes":
        """An empty set of modes, for a fit without model error."""
        return cls(np.zeros((len(channel.data), 0), dtype=channel.data.dtype), np.zeros(0))


@dataclass(frozen=True)
class Match:
    """A batch of models (first axis) fitted to one channel.

    Attributes:
        coefficients: The likeliest gain coefficients, in units of their priors.
        precision: Their posterior precision matrix.
        prediction: The model, in the units of the channel's data.
        residual: Data minus model in units of the noise; for magnitudes, the Rician deviance.
        in_modes: The residual's part along each error mode.
        trust: The share of each mode's variance that is noise rather than model error.
    """

    coefficients: NDArray
    precision: NDArray
    prediction: NDArray
    residual: NDArray
    in_modes: NDArray
    trust: RealArray
    log_likelihood: RealArray

    def whitened(self, modes: ErrorModes) -> RealArray:
        """Real residuals whose sum of squares is the part of -2 log likelihood that depends on the model."""
        residual = self.residual
        if len(modes.variances):
            residual = residual - (self.in_modes * (1 - np.sqrt(self.trust))) @ modes.shapes.T
        return np.hstack([residual, self.coefficients]).view(float)


def match(channel: Channel, modes: ErrorModes, design: NDArray, noise: RealArray, error: RealArray) -> Match:
    """Fit the gain to `design` (batch, coefficient, sample), at each `noise` and relative model `error`."""
    sigma = noise[:, None]
    trust = 1 / (1 + (error[:, None] / sigma) ** 2 * modes.variances)
    basis = modes.conjugate
    design_modes = (design.reshape(-1, design.shape[-1]) @ basis).reshape(*design.shape[:2], len(modes.variances))
    adjoint, discounted = design.conj(), design_modes.conj() * (1 - trust)[:, None]
    gram = adjoint @ design.swapaxes(1, 2) - discounted @ design_modes.swapaxes(1, 2)
    precision = gram / sigma[:, None] ** 2 + np.eye(design.shape[1])
    covariance = 1 / precision if design.shape[1] == 1 else np.linalg.inv(precision)

    def solve(target: NDArray) -> tuple[NDArray, NDArray]:
        pull = adjoint @ target[..., None] - discounted @ (target @ basis)[..., None]
        coefficients = (covariance @ pull)[..., 0] / sigma**2
        return coefficients, (coefficients[:, None] @ design)[:, 0]

    coefficients, prediction = solve(channel.data)
    if channel.kind == "amplitude":
        magnitude = channel.data / sigma
        for _ in range(_RICIAN_STEPS):
            coefficients, prediction = solve(sigma * rician.in_phase_part(magnitude, np.abs(prediction) / sigma))
        residual, peak = rician.deviance(magnitude, prediction / sigma)
        normalisation = peak.sum(axis=-1) - 2 * channel.size * np.log(noise)
    else:
        residual = (channel.data - prediction) / sigma
        normalisation = -channel.parts * channel.size * np.log(noise)
    in_modes = residual @ basis
    chi_squared = _energy(residual) - _energy(in_modes * np.sqrt(1 - trust)) + _energy(coefficients)
    log_volume = np.log(trust).sum(axis=-1) - np.linalg.slogdet(precision)[1]
    log_likelihood = normalisation - chi_squared / 2 + channel.parts * log_volume / 2
    return Match(coefficients, precision, prediction, residual, in_modes, trust, log_likelihood)


def _energy(rows: NDArray) -> RealArray:
    parts = np.ascontiguousarray(rows).view(float)
    return np.einsum("ij,ij->i", parts, parts)
