"""The magnitude of a signal in complex Gaussian noise. Arguments are in units of the noise in each part."""

import numpy as np
from scipy.special import i0e, i1e

from forward.constants import RealArray

# A magnitude y is likeliest under the signal A = y I₁(yA)/I₀(yA), which is traced out here in z = yA.
_Z = np.geomspace(1e6, 1e-2, 3000)
_RATIO = i1e(_Z) / i0e(_Z)
_RECIPROCAL_MAGNITUDE = np.sqrt(_RATIO / _Z)


def likeliest_signal(magnitude: RealArray) -> RealArray:
    """The signal under which each magnitude is likeliest."""
    return magnitude * np.interp(1 / np.maximum(magnitude, 1e-9), _RECIPROCAL_MAGNITUDE, _RATIO, left=1, right=0)


def in_phase_part(magnitude: RealArray, signal: RealArray) -> RealArray:
    """The expected part of each sample that is in phase with the signal, to 1 %."""
    z = magnitude * signal
    squared = z * z
    return magnitude * z / (0.5 + np.sqrt(squared + 0.25 + 15 / (7.5 + squared)))


def deviance(magnitude: RealArray, signal: RealArray) -> tuple[RealArray, RealArray]:
    """Residuals r and each sample's greatest log likelihood L, such that its log likelihood is L - r²/2.

    The factor `magnitude` of the density is left out: no model changes it.
    """
    best = likeliest_signal(magnitude)
    peak = np.log(i0e(magnitude * best)) - 0.5 * (magnitude - best) ** 2
    here = np.log(i0e(magnitude * signal)) - 0.5 * (magnitude - np.abs(signal)) ** 2
    return np.copysign(np.sqrt(2 * np.abs(peak - here)), best - np.abs(signal)), peak
