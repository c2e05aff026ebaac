"""A mixture of Student-t densities, shaped after a chain, from which emcee can propose jumps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import gammaln, logsumexp

from forward.constants import RealArray

_FEWEST_DEGREES_OF_FREEDOM = 7.0
_CLUSTERS = 4


@dataclass(frozen=True)
class Proposal:
    """Components (first axis) with their weights, centres and the Cholesky factors of their scales."""

    weights: RealArray
    centres: RealArray
    factors: RealArray

    @classmethod
    def around(cls, centre: RealArray, covariance: RealArray) -> "Proposal":
        """A proposal of one component."""
        return cls(np.ones(1), centre[None], np.linalg.cholesky(covariance).astype(float)[None])

    @classmethod
    def like(cls, draws: RealArray, fallback: RealArray) -> "Proposal":
        """A proposal fitted to `draws`: one broad component, and clusters that follow a curved ridge.

        A small multiple of the `fallback` covariance keeps it from being singular.
        """
        covariance = np.atleast_2d(np.cov(draws.T)) + 1e-4 * fallback
        broad = cls.around(draws.mean(axis=0), covariance)
        white = np.linalg.solve(broad.factors[0], (draws - broad.centres[0]).T).T
        # A ridge bends along the direction that the data constrain least, so slices across that one start well.
        position = draws @ np.linalg.eigh(covariance)[1][:, -1]
        slices = np.searchsorted(np.quantile(position, np.arange(1, _CLUSTERS) / _CLUSTERS), position)
        shares, shrinkage = np.eye(_CLUSTERS)[slices].T, 12.0 * draws.shape[1] ** 0.5
        for _ in range(8):
            totals = shares.sum(axis=1) + 1e-9
            centres = shares @ white / totals[:, None]
            offsets = white - centres[:, None]
            scatter = (offsets * shares[:, :, None]).swapaxes(1, 2) @ offsets
            scales = (scatter + 0.5 * shrinkage * np.eye(len(covariance))) / (totals + shrinkage)[:, None, None]
            local = cls(totals / totals.sum(), centres, np.linalg.cholesky(scales))
            densities = local._component_log_densities(white)
            shares = np.exp(densities - logsumexp(densities, axis=0))
        return cls(
            np.append(0.2, 0.8 * local.weights),
            np.vstack([broad.centres, broad.centres + local.centres @ broad.factors[0].T]),
            np.vstack([broad.factors, broad.factors @ local.factors]),
        )

    @property
    def _freedom(self) -> float:
        """The degrees of freedom. They grow with the dimensions, or most draws would fall outside the posterior."""
        return max(_FEWEST_DEGREES_OF_FREEDOM, self.centres.shape[1])

    @cached_property
    def _whitening(self) -> RealArray:
        return np.linalg.inv(self.factors).astype(float)

    def mixed_with(self, other: "Proposal", share: float) -> "Proposal":
        """The mixture of both proposals, in which the `other` has that `share` of the weight."""
        weights = np.append((1 - share) * self.weights, share * other.weights)
        return Proposal(weights, np.vstack([self.centres, other.centres]), np.vstack([self.factors, other.factors]))

    def draw(self, count: int, random: np.random.RandomState) -> RealArray:
        """`count` random points (point, parameter)."""
        which = random.choice(len(self.weights), count, p=self.weights / self.weights.sum())
        steps = (self.factors[which] @ random.standard_normal((count, self.centres.shape[1], 1)))[..., 0]
        stretch = np.sqrt(self._freedom / random.chisquare(self._freedom, (count, 1)))
        return self.centres[which] + stretch * steps

    def log_density(self, points: RealArray) -> RealArray:
        """The logarithm of the normalised density at each point."""
        return np.logaddexp.reduce(self._component_log_densities(points), axis=0)

    def jump(self, points: RealArray, random: np.random.RandomState) -> tuple[RealArray, RealArray]:
        """An independence proposal in emcee's form: new points, and the Hastings correction."""
        proposed = self.draw(len(points), random)
        return proposed, self.log_density(points) - self.log_density(proposed)

    def _component_log_densities(self, points: RealArray) -> RealArray:
        nu, dimensions = self._freedom, self.centres.shape[1]
        distances = np.sum((self._whitening @ (points - self.centres[:, None]).swapaxes(1, 2)) ** 2, axis=1)
        scale = gammaln((nu + dimensions) / 2) - gammaln(nu / 2) - dimensions / 2 * np.log(nu * np.pi)
        heights = np.log(self.weights) - np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1) + scale
        return heights[:, None] - (nu + dimensions) / 2 * np.log1p(distances / nu)
