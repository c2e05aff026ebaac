"""Priors for the echoes at each delay that are learned from the sweep itself (sparse Bayesian learning)."""

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.prepare.delays import DelayPower
from invscat.prepare.echo_fit import STRONGEST, gram_matrix

_MOST_DELAYS = 800  # The cost goes as their cube.
_UPDATES = 15

TAPER_LOSS = 2.0
"""About how much more noise a profile has than an untapered sum."""


def learned_priors(
    profile: DelayPower, values: ComplexArray, variance: RealArray, priors: tuple[RealArray, RealArray]
) -> tuple[RealArray, RealArray]:
    """The two priors, each delay's moved toward the value of greatest evidence by MacKay's fixed-point update.

    A prior read off the profile is as wide as the taper's lobe, and knows nothing of the band's edges. These shrink to
    the few delays that the whole band needs. Too many delays are left as they are.
    """
    used = np.flatnonzero(sum(priors))
    if len(used) > _MOST_DELAYS:
        return priors
    index, weight = profile.index[used], 1 / variance / (1 / variance).sum()
    gram, seen = gram_matrix(profile.transform, weight, index), profile.transform.to_delay(values * weight, index).T
    learned = np.array(priors)
    for _ in range(_UPDATES):
        total = learned[:, used].sum(axis=0) + 1e-9
        covariance = np.linalg.inv(gram + np.diag(1 / total))
        amplitudes = np.linalg.solve(gram + np.diag(1 / total), seen)  # More exact than through the inverse.
        power = np.mean(np.abs(amplitudes) ** 2, axis=1) * TAPER_LOSS / profile.noise
        determined = np.clip(1 - covariance.diagonal().real / total, 1e-12, 1)
        learned[:, used] = np.minimum(learned[:, used] * power / total / determined, STRONGEST)
    return learned[0], learned[1]
