"""The interference factor, and the angles of its grating lobes and nulls."""

import math

import numpy as np
from numpy.typing import ArrayLike

from forward.checks import broadcast, finite_array, frequency_array, require_positive
from forward.constants import SPEED_OF_LIGHT, ComplexArray, IndexArray, RealArray
from forward.geometry import LinearArray


def phase_step(
    array: LinearArray, frequency_hz: ArrayLike, incidence_deg: ArrayLike, observation_deg: ArrayLike
) -> RealArray:
    """ψ, the echo's phase step from one wire to the next, in radians."""
    frequency, incidence, observation = broadcast(
        frequency_hz=frequency_array(frequency_hz), incidence_deg=incidence_deg, observation_deg=observation_deg
    )
    sines = np.sin(np.radians(incidence)) + np.sin(np.radians(observation))
    return 2 * np.pi * frequency * array.spacing / SPEED_OF_LIGHT * sines


def interference_factor(
    array: LinearArray, frequency_hz: ArrayLike, incidence_deg: ArrayLike, observation_deg: ArrayLike
) -> ComplexArray:
    """sin(Nψ/2) / (N sin(ψ/2)) · exp(j(N − 1)ψ/2), which is 1 at every grating lobe (eq. 32)."""
    turns = phase_step(array, frequency_hz, incidence_deg, observation_deg) / (2 * np.pi)
    turns = turns - np.round(turns)
    return np.sinc(array.count * turns) / np.sinc(turns) * np.exp(1j * np.pi * (array.count - 1) * turns)


def grating_lobes_deg(array: LinearArray, frequency_hz: float, incidence_deg: float = 0.0) -> RealArray:
    """Observation angles of the grating lobes, the reflected lobe included, in increasing order (eq. 33a)."""
    return _ladder(_wavelength(frequency_hz) / array.spacing, incidence_deg)[1]


def minima_deg(array: LinearArray, frequency_hz: float, incidence_deg: float = 0.0) -> RealArray:
    """Observation angles of the pattern's minima, in increasing order (eq. 34)."""
    orders, angles = _ladder(_wavelength(frequency_hz) / (array.count * array.spacing), incidence_deg)
    return angles[orders % array.count != 0]


def backscatter_lobes_deg(array: LinearArray, frequency_hz: float) -> RealArray:
    """Angles of incidence, from 0 upward, that send a grating lobe back to the source (eq. 33b, Table 1)."""
    orders, angles = _ladder(_wavelength(frequency_hz) / (2 * array.spacing), 0.0)
    return angles[orders >= 0]


def _wavelength(frequency_hz: float) -> float:
    require_positive(frequency_hz=float(frequency_hz))
    return SPEED_OF_LIGHT / float(frequency_hz)


def _ladder(step: float, incidence_deg: float) -> tuple[IndexArray, RealArray]:
    """Every order n, with its angle φ, for which sin φ + sin φ_inc = n · step."""
    offset = math.sin(math.radians(finite_array("incidence_deg", incidence_deg)))
    grazing = 1 + 1e-12
    orders = np.arange(math.ceil((offset - grazing) / step), math.floor((offset + grazing) / step) + 1)
    return orders, np.degrees(np.arcsin(np.clip(orders * step - offset, -1, 1)))
