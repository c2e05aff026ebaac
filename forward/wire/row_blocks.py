"""Compiled: impedance blocks between the characteristic currents of equal wires.

The last axis of every work array runs over a few frequencies, so that the innermost loops use vector instructions.
"""

import numba
import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, RealArray
from forward.wire.table import MARGIN, REFERENCE_LOAD, STEP

compiled = numba.njit(cache=True, fastmath=True, error_model="numpy", nogil=True)


@numba.njit(inline="always", fastmath=True)
def phasor(phase: float) -> complex:
    """exp(j phase) to 1e-11, by a polynomial, which vectorises where the library's sine does not."""
    turns = phase * (0.5 / np.pi)
    t = (turns - np.floor(turns + 0.5)) * (np.pi / 2)
    s = t * t
    sine = t * (1 - s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72 * (1 - s / 110 * (1 - s / 156))))))
    cosine = 1 - s / 2 * (1 - s / 12 * (1 - s / 30 * (1 - s / 56 * (1 - s / 90 * (1 - s / 132)))))
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return complex(1 - 2 * sine * sine, 2 * sine * cosine)


@compiled
def characteristic_currents(
    table: ComplexArray, fields: RealArray, x: RealArray, load: ComplexArray, currents: ComplexArray
) -> None:
    """Fill `currents` (function, dipole, frequency) with the loaded wire's response to each of the first fields."""
    functions, pairs = currents.shape[:2]
    entries = np.empty(1 + (functions + 1) * pairs, np.complex128)
    parts, rows = entries.view(np.float64), table.view(np.float64)
    for f in range(len(x)):
        position = x[f] / STEP + MARGIN - 0.5
        i = min(int(position), len(table) - 4) - 2
        t = position - i
        # Six-point Lagrange interpolation.
        low, middle, high = t * (t - 1), (t - 2) * (t - 3), (t - 4) * (t - 5)
        w0, w1 = (1 - t) * middle * high / 120, t * middle * high / 24
        w2, w3 = low * (3 - t) * high / 12, low * (t - 2) * high / 12
        w4, w5 = low * middle * (5 - t) / 24, low * middle * (t - 4) / 120
        for e in range(len(parts)):
            near = w0 * rows[i, e] + w1 * rows[i + 1, e] + w2 * rows[i + 2, e]
            parts[e] = near + w3 * rows[i + 3, e] + w4 * rows[i + 4, e] + w5 * rows[i + 5, e]
        change = load[f] - REFERENCE_LOAD
        resistance = change / (1 + change * entries[0])
        for k in range(functions):
            gap_current = 0j
            for q in range(pairs):
                gap_current += entries[1 + q] * fields[k, q]
            drop = resistance * gap_current
            for q in range(pairs):
                currents[k, q, f] = entries[1 + (k + 1) * pairs + q] - drop * entries[1 + q]


@compiled
def impedance_blocks(
    currents: ComplexArray,
    fields: RealArray,
    x: RealArray,
    distances: RealArray,
    separations: RealArray,
    weights: RealArray,
    blocks: ComplexArray,
) -> None:
    """Fill `blocks` (distance, function, function, frequency): first a wire with itself, then at each distance."""
    functions, pairs = currents.shape[:2]
    lanes = len(x)
    overlap = np.zeros((len(separations), functions, functions, lanes), np.complex128)
    work = np.empty(lanes, np.complex128)
    blocks[:] = 0
    for k in range(functions):
        for m in range(k + 1):
            for q in range(pairs):
                for f in range(lanes):
                    blocks[0, k, m, f] += fields[k, q] * currents[m, q, f]
                for r in range(pairs if k != m else q + 1):
                    twice = 2.0 if k == m and r != q else 1.0
                    for f in range(lanes):
                        work[f] = currents[k, q, f] * currents[m, r, f]
                    for u in range(len(separations)):
                        weight = twice * weights[u, q, r]
                        for f in range(lanes):
                            overlap[u, k, m, f] += complex(weight * work[f].real, weight * work[f].imag)
    wavelength = 1 / x
    for d in range(len(distances)):
        across = distances[d] ** 2
        for u in range(len(separations)):
            distance = np.sqrt(across + separations[u] ** 2)
            far = FREE_SPACE_IMPEDANCE / (4 * np.pi) * across / distance**3
            near = FREE_SPACE_IMPEDANCE / (4 * np.pi) * (2 * distance**2 - 3 * across) / distance**5
            for f in range(lanes):
                work[f] = phasor(-x[f] * distance) * complex(-near * distance, near * wavelength[f] + far * x[f])
            for k in range(functions):
                for m in range(k + 1):
                    for f in range(lanes):
                        blocks[d + 1, k, m, f] += overlap[u, k, m, f] * work[f]
    for d in range(len(blocks)):
        for k in range(functions):
            for m in range(k):
                for f in range(lanes):
                    blocks[d, m, k, f] = blocks[d, k, m, f]
