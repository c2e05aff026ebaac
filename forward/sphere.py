"""The perfectly conducting sphere, the usual calibration target, by the Mie series."""

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import broadcast, frequency_array, require_positive
from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray

_LARGEST_SIZE = 1e4


def sphere_backscatter(
    diameter: float, frequency_hz: ArrayLike, *, bistatic_deg: ArrayLike = 0.0, polarization_deg: ArrayLike = 90.0
) -> ComplexArray:
    """The co-polar complex √σ in metres, with its phase at the centre: positive real for a small sphere.

    Args:
        diameter: Metres.
        frequency_hz: Frequencies; the three arrays broadcast together.
        bistatic_deg: Angle between transmitter and receiver, 0 for backscatter.
        polarization_deg: 0 (H) is in the plane of the two antennas and 90 (V) across it. Backscatter ignores it.
    """
    require_positive(diameter=diameter)
    frequency, bistatic, polarization = broadcast(
        frequency_hz=frequency_array(frequency_hz), bistatic_deg=bistatic_deg, polarization_deg=polarization_deg
    )
    wavenumber = 2 * np.pi * frequency / SPEED_OF_LIGHT
    size = wavenumber * diameter / 2
    if size.max(initial=0) > _LARGEST_SIZE:
        raise ValueError(f"a diameter of {diameter:g} m is {size.max() / np.pi:.0f} wavelengths; is it in metres?")
    across, within = _mie_sums(size.ravel(), -np.cos(np.radians(bistatic)).ravel())
    vertical = np.sin(np.radians(polarization)).ravel() ** 2
    return -2j * np.sqrt(np.pi) / wavenumber * (vertical * across - (1 - vertical) * within).reshape(size.shape)


def _mie_sums(size: RealArray, cosine: RealArray) -> tuple[ComplexArray, ComplexArray]:
    """S₁ and S₂ for exp(+jωt), at sizes βa and cosines of the angle from the forward direction."""
    from scipy.special import spherical_jn

    sums = np.zeros((2, len(size)), complex)
    last = size + 4.05 * np.cbrt(size) + 4
    # Riccati–Hankel functions x·h⁽²⁾(x) and angular functions π, of the previous order and this one.
    wave = np.stack([np.exp(-1j * size), 1j * np.exp(-1j * size)])
    angular = np.stack([np.zeros(len(size)), np.ones(len(size))])
    for order in range(1, int(last.max(initial=0)) + 1):
        live = np.flatnonzero(order <= last)
        x, mu, before = size[live], cosine[live], wave[1, live]
        now = (2 * order - 1) / x * before - wave[0, live]
        # Recurrence upward loses the real part, x·j(x), of a small sphere to rounding.
        now.real[x < 1] = x[x < 1] * spherical_jn(order, x[x < 1])
        slope = before - order * now / x
        electric, magnetic = slope.real / slope, now.real / now
        earlier, pi = angular[:, live]
        tau = order * mu * pi - (order + 1) * earlier
        terms = np.stack([electric * pi + magnetic * tau, electric * tau + magnetic * pi])
        sums[:, live] += (2 * order + 1) / (order * (order + 1)) * terms
        wave[:, live] = before, now
        angular[:, live] = pi, ((2 * order + 1) * mu * pi - (order + 1) * earlier) / order
    return sums[0], sums[1]
