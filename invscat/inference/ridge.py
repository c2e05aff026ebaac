"""Coordinates in which a thin, curved ridge of the posterior is straight.

Length, radius and the load's parts trade against each other while the loaded resonance stays put. Moves along straight
lines fall off such a ridge, so the sampler works in sheared coordinates, which keep every volume.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np

from forward.constants import IndexArray, RealArray
from invscat.inference.fit import Fit

_MOST_LOOSE = 4
# In units of the priors: along a direction known better than this, the model is as good as linear.
_LOOSE_SPREAD = 0.06
_DEGREE = 3
_PROJECTIONS = 4


@dataclass(frozen=True)
class Ridge:
    """The ridge's offset from a straight line, as a polynomial in the loosely determined directions.

    Attributes:
        loose: The matrix that projects a step from `centre` onto those directions, in their standard deviations.
        bends: The offset (term, parameter) that each term of the polynomial adds. None of it is along `loose`.
    """

    centre: RealArray
    loose: RealArray
    bends: RealArray

    @classmethod
    def through(cls, fit: Fit, random: np.random.RandomState) -> "Ridge":
        """Step out along the loose directions, and fit the way back to the ridge along the others."""
        objective, free = fit.objective, ~fit.objective.is_noise
        variances, axes = np.linalg.eigh(fit.covariance[np.ix_(free, free)])
        axes = np.eye(len(fit.z))[:, free] @ axes
        split = max(int(np.sum(variances < _LOOSE_SPREAD**2)), len(variances) - _MOST_LOOSE)
        if split in (0, len(variances)):
            return cls(fit.z, np.zeros((len(fit.z), 0)), np.zeros((1, len(fit.z))))
        tight, loose, spreads = axes[:, :split], axes[:, split:], np.sqrt(variances[split:])
        steps = 1.3 * random.standard_normal((24 * len(spreads), len(spreads)))
        straight = fit.z + (steps * spreads) @ loose.T
        descent = tight @ np.linalg.pinv(objective.jacobian(fit.z, free) @ tight[free])
        z, residuals = straight.copy(), objective.residuals(straight)
        for _ in range(_PROJECTIONS):
            trial = z - np.nan_to_num(residuals) @ descent.T
            there = objective.residuals(trial)
            better = np.sum(there**2, axis=1) < np.sum(residuals**2, axis=1)
            z[better], residuals[better] = trial[better], there[better]
        excess = np.sum(residuals**2, axis=1) - np.sum(objective.residuals(fit.z[None]) ** 2)
        # Where the ridge has ended, or was not regained, its course does not matter.
        weights = np.nan_to_num(1 / (1 + (np.maximum(excess, 0) / 15) ** 2))[:, None]
        terms = _terms(steps) * weights
        bends = np.linalg.solve(terms.T @ terms + 1e-2 * np.eye(terms.shape[1]), terms.T @ ((z - straight) * weights))
        return cls(fit.z, loose / spreads, bends)

    def bend(self, straight: RealArray) -> RealArray:
        """Convert points from the sheared coordinates to z."""
        return straight + _terms((straight - self.centre) @ self.loose) @ self.bends


def _terms(steps: RealArray) -> RealArray:
    """Monomials of steps that level off far out, as a bounded prior does."""
    eased = 4 * np.tanh(steps / 4)
    padded = np.concatenate([np.ones((*steps.shape[:-1], 1)), eased], axis=-1)
    return padded[..., _factors(padded.shape[-1])].prod(axis=-1)


@cache
def _factors(count: int) -> IndexArray:
    return np.array(list(combinations_with_replacement(range(count), _DEGREE)))
