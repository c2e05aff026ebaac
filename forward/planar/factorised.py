"""The echo of uncoupled elements: an element factor times an array factor. Arguments broadcast together."""

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.planar.elements import Modes
from forward.planar.geometry import PlanarArray, Views


def factorised_backscatter(
    array: PlanarArray,
    frequency_hz: ArrayLike,
    theta_deg: ArrayLike = 0.0,
    phi_deg: ArrayLike = 0.0,
    *,
    polarization_deg: ArrayLike = 0.0,
) -> ComplexArray:
    """The co-polar amplitude √σ in metres of both modes together, with its phase at the array's centre.

    Polarization turns the electric field from θ̂ toward φ̂.
    """
    return scattering_modes(array, frequency_hz, theta_deg, phi_deg, polarization_deg=polarization_deg).total


def scattering_modes(
    array: PlanarArray,
    frequency_hz: ArrayLike,
    theta_deg: ArrayLike = 0.0,
    phi_deg: ArrayLike = 0.0,
    *,
    polarization_deg: ArrayLike = 0.0,
) -> Modes:
    """The array's structural and antenna modes. The paper's RCS is the antenna mode's squared magnitude."""
    views = Views.of(frequency_hz, theta_deg, phi_deg, polarization_deg)
    element = _element_modes(array, views)
    return Modes(element.structural * _plain_sum(array, views), element.antenna * _reflected_sum(array, views))


def element_modes(
    array: PlanarArray,
    frequency_hz: ArrayLike,
    theta_deg: ArrayLike = 0.0,
    phi_deg: ArrayLike = 0.0,
    *,
    polarization_deg: ArrayLike = 0.0,
) -> Modes:
    """One element's modes, the antenna mode for Γ = 1. The paper's element factor σ_e is |Γ × antenna|²."""
    return _element_modes(array, Views.of(frequency_hz, theta_deg, phi_deg, polarization_deg))


def array_factor(
    array: PlanarArray, frequency_hz: ArrayLike, theta_deg: ArrayLike = 0.0, phi_deg: ArrayLike = 0.0
) -> RealArray:
    """The sum of the elements' round-trip phase factors, real about the centre. Its square is the paper's σ_A."""
    return _plain_sum(array, Views.of(frequency_hz, theta_deg, phi_deg))


def aperture_rcs(
    array: PlanarArray, frequency_hz: ArrayLike, theta_deg: ArrayLike = 0.0, phi_deg: ArrayLike = 0.0
) -> RealArray:
    """The comparison formula, in m²: the antenna mode if each element collected just its own cell's projected area."""
    views = Views.of(frequency_hz, theta_deg, phi_deg)
    area_over_wavelength = array.spacing_x * array.spacing_y * views.w * views.frequency_hz / SPEED_OF_LIGHT
    return 4 * np.pi * np.abs(area_over_wavelength * _reflected_sum(array, views)) ** 2


def _element_modes(array: PlanarArray, views: Views) -> Modes:
    aligned = array.element.modes(views.frequency_hz, views.u)
    return Modes(aligned.structural * views.alignment, aligned.antenna * views.alignment)


def _plain_sum(array: PlanarArray, views: Views) -> RealArray:
    turns = 2 * views.frequency_hz / SPEED_OF_LIGHT
    along_x = _line_sum(array.columns, turns * array.spacing_x * views.u)
    return along_x * _line_sum(array.rows, turns * array.spacing_y * views.v)


def _line_sum(count: int, turns: RealArray) -> RealArray:
    """sin(count π turns) / sin(π turns), exact at the Bragg lobes."""
    lobe = np.round(turns)
    sign = 1 - 2 * (lobe * (count - 1) % 2)
    return sign * count * np.sinc(count * (turns - lobe)) / np.sinc(turns - lobe)


def _reflected_sum(array: PlanarArray, views: Views) -> ComplexArray:
    """The array factor with each element weighted by its Γ."""
    total = np.array(_plain_sum(array, views), dtype=complex)
    for frequency, chosen in views.by_frequency():
        reflection = array.reflections(frequency)
        if reflection.ndim:
            round_trip = 4j * np.pi * frequency / SPEED_OF_LIGHT
            by_row = np.exp(round_trip * np.outer(views.u[chosen], array.x)) @ reflection.T
            total[chosen] = (by_row * np.exp(round_trip * np.outer(views.v[chosen], array.y))).sum(axis=1)
        else:
            total[chosen] *= reflection
    return total
