"""Dipoles with one sinusoidal current each: the coupled grid in a form fast enough to fit. Lengths are in radians.

Every function takes a batch of arrays along its first axis.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from forward.constants import ComplexArray, RealArray

_NODES, _WEIGHTS = legendre.leggauss(8)
# Keeps the self term finite; only its real part, which does not depend on the radius, is used.
_THIN = 1e-4


def effective_length(kh: RealArray, along: RealArray) -> RealArray:
    """(cos(kh u) - cos kh) / (1 - u²) up to a constant, for the direction cosine u `along` the dipole."""
    return np.sinc(kh * (1 + along) / (2 * np.pi)) * np.sinc(kh * (1 - along) / (2 * np.pi))


def mutual_impedances(kh: RealArray, along: RealArray, across: RealArray) -> ComplexArray:
    """By the induced EMF, over the radiation resistance, for offsets (batch, i) `along` and (batch, j) `across`.

    The result is (batch, i, j). Both offsets start at zero, where the dipole's own reactance is left out.
    """
    h = kh[:, None, None, None]
    place = h * np.concatenate([_NODES - 1, _NODES + 1]) / 2
    z, rho = along[:, :, None, None] + place, np.maximum(across, _THIN)[:, None, :, None]

    def wave(source: RealArray | float) -> ComplexArray:
        distance = np.hypot(z - source, rho)
        return np.exp(-1j * distance) / distance

    field = wave(h) + wave(-h) - 2 * np.cos(h) * wave(0.0)
    impedance = 1j * (field * np.sin(h - np.abs(place))) @ np.tile(_WEIGHTS, 2)
    impedance[:, 0, 0] = impedance[:, 0, 0].real
    return impedance / impedance[:, :1, :1]


def coupled_array_factor(
    impedances: ComplexArray, load: ComplexArray, steps: tuple[RealArray, RealArray]
) -> ComplexArray:
    """What replaces the array factor (batch, sample) when the elements interact.

    Args:
        impedances: From `mutual_impedances`.
        load: The load plus the dipole's own reactance, over the radiation resistance.
        steps: The round-trip phase (batch, sample) from one element to the next, along the dipoles and across them.
    """
    size, first, second = impedances.shape
    i, j = np.divmod(np.arange(first * second), second)
    matrix = impedances[:, np.abs(i[:, None] - i), np.abs(j[:, None] - j)] + load[:, None, None] * np.eye(len(i))
    admittance = np.linalg.inv(matrix).reshape(size, first, second, first, second).swapaxes(2, 3)
    # A pair of elements echoes from its midpoint, and mirror-image midpoints are equally strong.
    strength = _midpoints(first) @ admittance.reshape(size, first**2, second**2) @ _midpoints(second).T
    one, other = _harmonics(steps[0] / 2, first), _harmonics(steps[1] / 2, second)
    real, imaginary = (np.sum((part @ other) * one, axis=1) for part in (strength.real.copy(), strength.imag.copy()))
    return (1 + load[:, None]) * (real + 1j * imaginary)


@lru_cache(maxsize=64)
def _midpoints(count: int) -> RealArray:
    """Which pairs of a line's elements (columns) meet 0, 1, … half spacings from its centre (rows)."""
    index = np.arange(count)
    return np.eye(count)[:, np.abs(index[:, None] + index - (count - 1)).ravel()]


def _harmonics(angle: RealArray, count: int) -> RealArray:
    """cos(n × angle) as (batch, n, sample)."""
    table = np.ones((len(angle), max(count, 2), angle.shape[-1]))
    table[:, 1] = np.cos(angle)
    for order in range(2, count):
        table[:, order] = 2 * table[:, 1] * table[:, order - 1] - table[:, order - 2]
    return table[:, :count]
