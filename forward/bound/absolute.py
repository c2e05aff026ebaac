"""The bound in square metres, for parallel dipoles."""

import numpy as np
from numpy.typing import ArrayLike

from forward.bound.kernel import dipole_gain, relative_bound
from forward.checks import broadcast, frequency_array, require_count, require_positive
from forward.constants import SPEED_OF_LIGHT, RealArray

LONGEST_DIPOLE_WAVELENGTHS = 0.6
"""Up to this length real wires pass the bound by under 0.3 dB; beyond it their current is less and less sinusoidal."""


def max_cross_section(
    count: int,
    spacing: float,
    frequency_hz: ArrayLike,
    incidence_deg: ArrayLike = 0.0,
    *,
    half_length: float | None = None,
) -> RealArray:
    """The greatest monostatic RCS in m² of parallel dipoles `spacing` metres apart, behind any passive network.

    Incidence is from the array's normal, as for `backscatter`, with the field along the wires; it broadcasts against
    frequency. Without `half_length` (m) the dipoles are half a wavelength long at every frequency. With it they have
    that length, and the result is NaN wherever they are longer than LONGEST_DIPOLE_WAVELENGTHS.
    """
    require_count(count=count)
    require_positive(spacing=spacing)
    if half_length is not None:
        require_positive(half_length=half_length)
    frequency, incidence = broadcast(frequency_hz=frequency_array(frequency_hz), incidence_deg=incidence_deg)
    cosine = np.sin(np.radians(incidence))
    area = np.full(frequency.shape, np.nan)
    for each in np.unique(frequency):
        wavelength = SPEED_OF_LIGHT / each
        length = 0.5 if half_length is None else 2 * half_length / wavelength
        if length <= LONGEST_DIPOLE_WAVELENGTHS:
            chosen = frequency == each
            one_element = (wavelength * dipole_gain(np.pi * length)) ** 2 / np.pi
            kd = 2 * np.pi * spacing / wavelength
            area[chosen] = one_element * relative_bound(count, kd, cosine[chosen], np.pi * length)
    return area[()]
