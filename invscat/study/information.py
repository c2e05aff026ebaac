"""The Fisher information of the estimator's own model, and the bounds that follow from it.

It is held as a square root: rows whose Gram matrix is the information. A direction that the data cannot see then shows
at the size of the derivatives' error, not of its square root.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from scipy.special import i0e, i1e

from forward.constants import RealArray
from invscat.inference.objective import Objective
from invscat.model.channels import Channel
from invscat.model.priors import Prior
from invscat.model.problem import Point, batch

_STEP = 1e-6
# Relative to the largest effect, anything smaller is rounding in the derivatives.
_UNSEEN = 1e-6
_SHARE_OF_UNSEEN = 1e-4


@dataclass(frozen=True)
class Information:
    """Rows (observation, parameter) in SI units and degrees; `rows.T @ rows` is the Fisher matrix."""

    names: tuple[str, ...]
    rows: RealArray

    @property
    def matrix(self) -> RealArray:
        """The Fisher matrix."""
        return self.rows.T @ self.rows

    def adding(self, rows: RealArray) -> "Information":
        """The information with more observations or priors added."""
        return Information(self.names, _compact(np.vstack([self.rows, rows])))

    def knowing(self, known: Collection[str]) -> "Information":
        """The information that is left to estimate when some parameters are known exactly."""
        kept = [index for index, name in enumerate(self.names) if name not in known]
        return Information(tuple(self.names[index] for index in kept), self.rows[:, kept])

    @cached_property
    def directions(self) -> tuple[RealArray, RealArray, RealArray]:
        """Each parameter's deviation if the rest were known, and the singular vectors and values in those units."""
        norms = np.linalg.norm(self.rows, axis=0)
        alone = 1 / np.where(norms > 0, norms, 1.0)
        _, singular, directions = np.linalg.svd(
            np.vstack([self.rows * alone, np.zeros((len(alone), len(alone)))]), full_matrices=False
        )
        return alone, directions, np.where(singular > _UNSEEN, singular, 0.0)

    def spread(self, gradient: Mapping[str, float]) -> RealArray | None:
        """A quantity's error as loadings on independent unit errors, given its gradient; None if it has no bound."""
        alone, directions, singular = self.directions
        along = directions @ (np.array([gradient.get(name, 0.0) for name in self.names]) * alone)
        if np.linalg.norm(along[singular == 0]) > _SHARE_OF_UNSEEN * np.linalg.norm(along):
            return None
        return along[singular > 0] / singular[singular > 0]

    def bound(self, gradient: Mapping[str, float]) -> float:
        """The least standard deviation of an unbiased estimate of a quantity, given its gradient."""
        return np.inf if (loadings := self.spread(gradient)) is None else float(np.linalg.norm(loadings))


def data_information(objective: Objective, point: Point, sizes: Mapping[str, float], noise: float) -> Information:
    """The information in the objective's channels about the parameters in `sizes`, and each gain and noise level.

    Args:
        point: The truth. The channels hold its echo, free of noise, and so give the true gain.
        sizes: For each unknown, a change over which the model is far from linear.
        noise: The rms of a sample's noise, in the measurement's units.

    Gain and noise level are relative, and the gain's phase is in degrees.
    """
    steps = _STEP * np.array(list(sizes.values()))
    trials = [
        {**point, name: point[name] + sign * step} for sign in (1, -1) for name, step in zip(sizes, steps, strict=True)
    ]
    names, shared, own = list(sizes), [], []
    for channel, design in zip(objective.channels, objective.designs(batch(point, *trials)), strict=True):
        terms = len(objective.model.gain.basis(channel))
        columns = design.columns.copy()
        columns[:, :terms] *= (design.level / design.level[0])[:, None, None]
        coefficients = np.linalg.lstsq(columns[0].T, channel.data)[0]
        echo, *others = coefficients @ columns
        changes = np.reshape(others, (2, len(sizes), len(echo)))
        slopes = (changes[0] - changes[1]) / (2 * _STEP)
        target = coefficients[:terms] @ columns[0, :terms]
        gains = _gain_slopes(channel, target, columns[0, :terms], int(np.abs(coefficients[:terms]).argmax()))
        gains |= _amplitude_slopes(channel, "added_signal", columns[0, terms:])
        if channel.kind == "complex":
            # The gain's phase is taken where the echo is, not at 0 Hz, where it would only mirror the range.
            delays = np.array([name.startswith(("range", "centre")) for name in sizes], dtype=bool)
            slopes[delays] -= np.outer(
                (slopes[delays] @ target.conj()).imag / np.vdot(target, target).real, 1j * target
            )
        slopes[np.linalg.norm(slopes, axis=1) < _UNSEEN * np.linalg.norm(echo) / 10] = 0
        sigma = noise / channel.scale / (1 if channel.kind == "transient" else np.sqrt(2))
        every = np.vstack([slopes / (steps / _STEP)[:, None], *gains.values()])
        rows = _compact(observations(channel.kind, echo / sigma, every.T / sigma))
        shared.append(rows[:, : len(sizes)])
        own.append(rows[:, len(sizes) :])
        names += [name + channel.suffix for name in (*gains, "noise")]
    rows = np.hstack([np.vstack(shared), block_diag(*own)])
    return Information(tuple(names), _compact(rows))


def prior_width(prior: Prior, logarithmic: bool) -> float:
    """The standard deviation of the Gaussian that has the prior's central 68 %."""
    low, high = prior.value([-1.0, 1.0])
    return float((np.log(high / low) if logarithmic else high - low) / 2)


def _compact(rows: RealArray) -> RealArray:
    """Rows with the same information, but no more of them than there are parameters."""
    return np.asarray(np.linalg.qr(rows, mode="r"))


def _gain_slopes(channel: Channel, echo: NDArray, columns: NDArray, largest: int) -> dict[str, NDArray]:
    """The echo's derivatives by the gain. A common factor replaces the largest coefficient; the rest are its shape."""
    slopes = {"gain": echo}
    if channel.kind == "complex":
        slopes["gain_phase_deg"] = 1j * echo * np.radians(1)
    return slopes | _amplitude_slopes(channel, "gain_shape", np.delete(columns, largest, axis=0))


def _amplitude_slopes(channel: Channel, name: str, columns: NDArray) -> dict[str, NDArray]:
    slopes = {}
    for number, column in enumerate(columns, 1):
        slopes[f"{name}_{number}"] = column
        if channel.kind == "complex":
            slopes[f"{name}_{number}_quadrature"] = 1j * column
    return slopes


def observations(kind: str, echo: NDArray, slopes: NDArray) -> RealArray:
    """Rows for the parameters, with the noise level's logarithm last. Arguments are in units of the noise."""
    if kind == "amplitude":
        signal, both, level = rician_factors(np.abs(echo))
        first = np.column_stack([signal[:, None] * slopes, both])
        return np.vstack([first, np.append(np.zeros(slopes.shape[1]), np.linalg.norm(level))])
    parts = np.vstack([slopes.real, slopes.imag]) if kind == "complex" else slopes
    return np.asarray(block_diag(parts, np.sqrt(2 * len(parts))))


def rician_factors(signal: RealArray) -> tuple[RealArray, RealArray, RealArray]:
    """The Cholesky factor [[a, b], [0, c]] of one magnitude's information on its signal and its log noise level."""
    nodes, weights = _quadrature()
    a = signal[:, None]
    lowest = np.maximum(a - 8, 0)
    y = lowest + (a + 8 - lowest) * nodes
    density = y * np.exp(-((y - a) ** 2) / 2) * i0e(a * y) * weights
    density /= density.sum(axis=1, keepdims=True)
    shortfall = np.where(a * y > 1e6, 0.5 / np.maximum(a * y, 1), 1 - i1e(a * y) / i0e(a * y))
    of_signal, of_noise = y - a - y * shortfall, (y - a) ** 2 + 2 * a * y * shortfall - 2
    first = np.sqrt(np.sum(density * of_signal**2, axis=1))
    cross = np.sum(density * of_signal * of_noise, axis=1) / np.maximum(first, 1e-150)
    return first, cross, np.sqrt(np.maximum(np.sum(density * of_noise**2, axis=1) - cross**2, 0))


@cache
def _quadrature() -> tuple[RealArray, RealArray]:
    nodes, weights = np.polynomial.legendre.leggauss(48)
    return (nodes + 1) / 2, weights
