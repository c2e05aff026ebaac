"""A row of long round rods of metal or a dielectric, with every order of scattering between them.

The rods lie along z, and so does the electric field. Each rod's field is a series of cylindrical waves, and Graf's
addition theorem carries it to the others.
"""

import numpy as np
from scipy.special import h2vp, hankel2, jv, jvp

from forward.constants import ComplexArray, RealArray


def highest_order(size: float) -> int:
    """The highest order of cylindrical wave needed, to about 0.1 %, for a rod of wavenumber × radius = `size`."""
    return int(size + 2 * size ** (1 / 3) + 1.5)


def rod_coefficients(size: RealArray, index: RealArray | None, highest: int) -> ComplexArray:
    """One rod's outgoing wave over its incoming one, as (..., order) for the orders from -`highest` to `highest`.

    `size` is wavenumber × radius, and `index` the refractive index, or None for metal.
    """
    order, x = np.arange(highest + 1), size[..., None]
    if index is None:
        ratio = -jv(order, x) / hankel2(order, x)
    else:
        field, slope = jv(order, index[..., None] * x), index[..., None] * jvp(order, index[..., None] * x)
        ratio = -(slope * jv(order, x) - field * jvp(order, x)) / (slope * hankel2(order, x) - field * h2vp(order, x))
    return np.asarray(ratio[..., np.abs(np.arange(-highest, highest + 1))], dtype=complex)


def row_echo(
    coefficients: ComplexArray, count: int, pitch: RealArray, source: RealArray, receiver: RealArray
) -> ComplexArray:
    """The far field (batch, view) of `count` rods along y, about the origin, in units of one outgoing wave of order 0.

    Args:
        coefficients: One rod's, as (batch, order).
        pitch: Wavenumber × spacing, as (batch,).
        source, receiver: Their azimuths in radians, as (batch or 1, view).
    """
    size = coefficients.shape[1]
    order, rod = np.arange(size) - size // 2, np.arange(count)
    steps = np.arange(1 - size, size)
    waves = hankel2(steps, pitch[:, None, None] * rod[1:, None])
    # By how many spacings the lit rod lies toward +y from the one that scatters.
    to_itself = np.zeros((len(pitch), 1, len(steps)))
    carried = np.concatenate([waves[:, ::-1] * (-1j) ** steps, to_itself, waves * 1j**steps], axis=1)
    apart, change = rod[:, None] - rod + count - 1, order - order[:, None] + size - 1
    coupling = carried[:, apart[:, None, :, None], change[None, :, None, :]].reshape(-1, count * size, count * size)
    own = np.tile(coefficients, count)[..., None]

    def plane_wave(azimuth: RealArray, sense: int) -> ComplexArray:
        places = np.exp(1j * (pitch[:, None] * (rod - rod.mean()))[..., None] * np.sin(azimuth)[:, None])
        orders = np.exp(1j * order[:, None] * (np.pi / 2 + sense * azimuth[:, None]))
        return np.asarray((places[:, :, None] * orders[:, None]).reshape(len(pitch), count * size, -1), dtype=complex)

    outgoing = np.linalg.solve(np.eye(count * size) - own * coupling, own * plane_wave(source, -1))
    return np.asarray(np.sum(plane_wave(receiver, 1) * outgoing, axis=1), dtype=complex)
