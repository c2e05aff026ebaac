"""The linear equations for the coefficients of F_c and F_d on every wire, with E₀h = 30 V."""

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import SPEED_OF_LIGHT, ComplexArray, RealArray
from forward.geometry import LinearArray
from forward.loads import load_impedance
from forward.sledge.basis import branch, potentials, shapes


def electrical_half_length(array: LinearArray, frequency_hz: RealArray) -> RealArray:
    """βh in radians."""
    return 2 * np.pi * frequency_hz * array.half_length / SPEED_OF_LIGHT


def mutual_potentials(array: LinearArray, x: RealArray, z: ArrayLike) -> ComplexArray:
    """The potential at height z on wire m of each function on wire i, with axes (function, x, m, i)."""
    index = np.arange(array.count)
    distances = np.where(index, index * array.spacing, array.radius) / array.half_length
    return potentials(x, z, distances)[:, :, np.abs(index[:, None] - index)]


def illumination(array: LinearArray, x: RealArray, incidence_deg: RealArray) -> ComplexArray:
    """The right side of eq. 20, with the wires along a new last axis."""
    step = x * array.spacing / array.half_length * np.sin(np.radians(incidence_deg))
    return 1j / x[..., None] * np.exp(1j * step[..., None] * np.arange(array.count))


def load_ratios(array: LinearArray, frequency_hz: RealArray) -> tuple[ComplexArray, RealArray]:
    """Numerator and denominator of jZ/60 for each frequency and wire; the denominator is 0 for an open circuit."""
    ohms = np.stack([load_impedance(load, frequency_hz) for load in array.loads], axis=-1)
    is_open = np.isinf(ohms)
    return 1j * np.where(is_open, 60, ohms) / 60, np.where(is_open, 0.0, 1.0)


def two_term_response(array: LinearArray, frequency_hz: RealArray) -> ComplexArray:
    """Eqs. 20 and 21 solved for a unit right side on each wire, with axes (frequency, coefficient, wire)."""
    x = electrical_half_length(array, frequency_hz)
    reference = np.maximum(0, 1 - np.pi / (2 * x))
    at_end = mutual_potentials(array, x, 1.0)
    drop_from_centre = mutual_potentials(array, x, 0.0)[0] - at_end[0]
    drop_from_reference = mutual_potentials(array, x, reference) - at_end
    cosine, sign = np.cos(x)[:, None, None], branch(x)[:, None, None]
    centre_c, centre_d = shapes(x, 0.0)[:, :, None, None]
    u_s = (sign * drop_from_reference[0] + cosine * drop_from_reference[1]) / np.sin(x * (1 - reference))[:, None, None]

    identity = np.eye(array.count)
    numerator, denominator = (part[:, :, None] for part in load_ratios(array, frequency_hz))
    # Eq. 20 is multiplied by F_c(0), which vanishes at βh = 2π.
    field_rows = [cosine * drop_from_centre - centre_c * at_end[0], -sign * drop_from_centre - centre_c * at_end[1]]
    load_rows = [numerator * centre_c * identity, denominator * u_s + numerator * centre_d * identity]
    sources = np.concatenate([centre_c * identity, 0 * centre_c * identity], axis=1)
    return np.linalg.solve(np.block([field_rows, load_rows]), sources).astype(complex)


def half_wave_response(array: LinearArray, frequency_hz: RealArray) -> ComplexArray:
    """As `two_term_response`, by eq. 23: the current is a pure cosine, so F_d's coefficients are zero."""
    at_end = mutual_potentials(array, electrical_half_length(array, frequency_hz), 1.0)[0]
    identity = np.eye(array.count)
    numerator, denominator = (part[:, :, None] for part in load_ratios(array, frequency_hz))
    response = np.linalg.solve(numerator * identity - denominator * at_end, denominator * identity)
    return np.concatenate([response, 0 * response], axis=1)
