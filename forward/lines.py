"""Transmission lines, as the antennas' feeds see them. Arguments broadcast together; impedances are in ohms.

A line's `propagation` is γl = (α + jβ)l, in nepers and radians.
"""

import numpy as np
from numpy.typing import ArrayLike

from forward.constants import ComplexArray

_NEPERS_PER_DECIBEL = np.log(10) / 20


def propagation(frequency_hz: ArrayLike, delay_s: ArrayLike, loss_db: ArrayLike, at_hz: ArrayLike) -> ComplexArray:
    """Of a line with that one-way delay, and that one-way loss `at_hz`, which grows as the root of the frequency."""
    loss = _NEPERS_PER_DECIBEL * np.multiply(loss_db, np.sqrt(np.divide(frequency_hz, at_hz)))
    return np.asarray(loss + 2j * np.pi * np.multiply(frequency_hz, delay_s), dtype=complex)


def input_impedance(line_ohm: ArrayLike, propagation: ComplexArray, reflection: ArrayLike) -> ComplexArray:
    """Into a line whose far end has that `reflection` coefficient."""
    returned = np.asarray(reflection) * np.exp(-2 * propagation)
    return np.asarray(np.asarray(line_ohm) * (1 + returned) / (1 - returned), dtype=complex)


def reflection(line_ohm: ArrayLike, end_ohm: ArrayLike) -> ComplexArray:
    """The reflection coefficient of a finite load on a line."""
    return np.asarray(np.subtract(end_ohm, line_ohm) / np.add(end_ohm, line_ohm), dtype=complex)


def junction_impedances(
    count: int, line_ohm: ArrayLike, propagation: ComplexArray, junction_ohm: ArrayLike
) -> tuple[ComplexArray, ComplexArray]:
    """For `count` equal lines in parallel across one load: what each feed has alone, and what every two share.

    The matrix is the first times the identity, plus the second in every entry. Currents that sum to zero find the
    junction a short, and equal ones each find `count` times its load.
    """
    odd = input_impedance(line_ohm, propagation, -1)
    even = input_impedance(line_ohm, propagation, reflection(line_ohm, np.multiply(count, junction_ohm)))
    return odd, (even - odd) / count


def feeder_impedances(
    line_ohm: ArrayLike,
    propagation: ComplexArray,
    crossed: bool,
    first_siemens: ArrayLike,
    last_siemens: ArrayLike,
    each_siemens: ArrayLike = 0.0,
) -> ComplexArray:
    """The matrix (..., feed, feed) of one line through all feeds, with an admittance across the first and the last.

    `propagation` is (..., section), and `each_siemens` (..., feed) lies across every feed.
    A `crossed` line swaps its conductors between each two feeds.
    """
    delayed, sections = np.exp(-propagation), np.arange(propagation.shape[-1])
    scale = 1 / (np.asarray(line_ohm)[..., None] * (1 - delayed**2))
    own, mutual = (1 + delayed**2) * scale, (2 if crossed else -2) * delayed * scale
    matrix = np.zeros((*own.shape[:-1], len(sections) + 1, len(sections) + 1), dtype=complex)
    matrix[..., sections, sections] = own
    matrix[..., sections + 1, sections + 1] += own
    matrix[..., sections, sections + 1] = matrix[..., sections + 1, sections] = mutual
    feeds = np.arange(len(sections) + 1)
    matrix[..., feeds, feeds] += each_siemens
    matrix[..., 0, 0] += first_siemens
    matrix[..., -1, -1] += last_siemens
    return np.asarray(np.linalg.inv(matrix), dtype=complex)
