"""A model's evidence: roughly for the search, by Laplace's method, and by importance sampling."""

from collections.abc import Sequence

import numpy as np
from scipy.special import logsumexp

from forward.constants import RealArray
from invscat.inference.likelihood import Match
from invscat.inference.objective import Objective
from invscat.model.tuning import COARSE_ERROR


def coarse_log_evidence(
    objective: Objective, z: RealArray, slopes: RealArray, matches: Sequence[Match]
) -> tuple[RealArray, float]:
    """The covariance and Laplace's log evidence, with the misfit counted as `Problem.misfit_samples` samples."""
    values, free = objective.values(z[None]), ~objective.is_noise
    samples = chi_squared = expected = allowance = 0.0
    for channel, matched in zip(objective.channels, matches, strict=True):
        count, sigma = channel.size * channel.parts, float(objective.noise(channel, values)[0])
        samples += count
        chi_squared += float(np.sum(np.abs(matched.residual) ** 2))
        expected += count * min(channel.noise_floor / sigma, 1) ** 2
        allowance += channel.size * (COARSE_ERROR / sigma) ** 2
    few, excess = objective.problem.misfit_samples, chi_squared - expected
    plain = expected / samples + allowance / few
    # The variance of those few samples, in units of the noise that the fit assumed.
    variance = plain + max(excess, 0) / few
    log_likelihood = -few / 2 * np.log(variance) - min(excess, 0) / (2 * plain)
    precision = np.eye(len(z))
    if slopes.size:
        data = slopes[: -len(z)]
        precision[np.ix_(free, free)] += data.T @ data / variance
    for channel, matched in zip(objective.channels, matches, strict=True):
        identity = np.eye(matched.precision.shape[-1])
        volume = np.linalg.slogdet(identity + (matched.precision[0] - identity) / variance)[1]
        log_likelihood -= (channel.parts * volume + np.sum(np.abs(matched.coefficients) ** 2)) / 2
    # The edge of a bounded prior lies at a large z but is not improbable, so the penalty is capped at 3 σ.
    prior = objective.model.log_prior(objective.problem) - np.sum(np.minimum(z[free] ** 2, 9)) / 2
    prior -= sum(float(penalty[0]) ** 2 for penalty in objective.model.penalties(objective.problem, values)) / 2
    total = log_likelihood + prior - np.linalg.slogdet(precision)[1] / 2
    covariance = np.linalg.pinv(precision, hermitian=True, rtol=0).astype(float)
    return covariance, float(total) if np.isfinite(total) else -np.inf


def laplace(objective: Objective, z: RealArray) -> tuple[RealArray, RealArray, float]:
    """`z` with its noise tuned, the covariance there, and the logarithm of prior times evidence."""
    z, noise_precision, peak = tune_noise(objective, z)
    free, precision = ~objective.is_noise, np.diag(noise_precision)
    slopes = objective.jacobian(z, free)
    precision[np.ix_(free, free)] = slopes.T @ slopes
    if not np.isfinite(precision).all():
        return z, np.eye(len(z)), -np.inf
    log_evidence = objective.log_prior + peak - np.linalg.slogdet(precision)[1] / 2
    return z, np.linalg.inv(precision).astype(float), float(log_evidence)


def tune_noise(objective: Objective, z: RealArray) -> tuple[RealArray, RealArray, float]:
    """The best noise levels and model error for the model at `z`, the curvature along each, and the log posterior."""
    z, precision = z.copy(), np.ones(len(z))
    designs = objective.designs_at(z[None], objective.values(z[None]))
    offsets = np.linspace(-1, 1, 5)
    for index in [*np.flatnonzero(objective.is_noise)] * 2:
        span = 1.0 if objective.names[index] == "model_error" else 0.12
        if precision[index] > 1:
            span = min(span, 3 / np.sqrt(precision[index]))
        for _ in range(12):
            trials = np.tile(z, (len(offsets), 1))
            trials[:, index] += span * offsets
            height = objective.log_posterior(trials, designs)
            top = int(height.argmax())
            z[index] = trials[top, index]
            if 0 < top < len(offsets) - 1:
                step, (left, middle, right) = span / 2, height[top - 1 : top + 2]
                curvature = max((2 * middle - left - right) / step**2, 1.0)
                z[index] += (right - left) / (2 * step * curvature)
                precision[index] = curvature
                break
            span *= 1.5
    return z, precision, float(objective.log_posterior(z[None], designs)[0])


def importance_evidence(log_weights: RealArray) -> tuple[float, float]:
    """The logarithm of the weights' mean, and Kish's effective number of draws."""
    total = float(logsumexp(log_weights))
    return total - float(np.log(len(log_weights))), float(np.exp(2 * total - logsumexp(2 * log_weights)))
