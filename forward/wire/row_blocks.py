"""Compiled: impedance blocks between the characteristic currents of equal wires, at a few frequencies at once."""

import math

import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, RealArray
from forward.wire.lanes import WIDTH, Lanes, LanesArray, fraction, gather, kernel, lane, spread
from forward.wire.table import MARGIN, REFERENCE_LOAD, STEP

_SINE, _COSINE = (tuple((-1) ** n / math.factorial(2 * n + odd) for n in range(6, -1, -1)) for odd in (1, 0))


@kernel
def phasor(phase: Lanes) -> Lanes:
    """exp(j phase) to 1e-11: a Taylor series for a quarter of the angle, which is then doubled twice."""
    t = fraction(phase * (0.5 / np.pi)) * (np.pi / 2)
    s = t * t
    sine, cosine = spread(_SINE[0]), spread(_COSINE[0])
    for n in range(1, len(_SINE)):
        sine, cosine = sine * s + _SINE[n], cosine * s + _COSINE[n]
    sine *= t
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return 1 - 2 * sine * sine + 2j * (sine * cosine)


@kernel
def interpolate(table: RealArray, x: Lanes, parts: RealArray) -> None:
    """Fill `parts` (lane, column) with the table's first columns at βh = `x`, by Lagrange's six-point rule."""
    for f in range(WIDTH):
        position = lane(x, f).real / STEP + MARGIN - 0.5
        i = max(0, min(int(position) - 2, table.shape[0] - 6))
        t = position - i
        low, middle, high = t * (t - 1), (t - 2) * (t - 3), (t - 4) * (t - 5)
        w0, w1 = (1 - t) * middle * high / 120, t * middle * high / 24
        w2, w3 = low * (3 - t) * high / 12, low * (t - 2) * high / 12
        w4, w5 = low * middle * (5 - t) / 24, low * middle * (t - 4) / 120
        for e in range(parts.shape[1]):
            near = w0 * table[i, e] + w1 * table[i + 1, e] + w2 * table[i + 2, e]
            parts[f, e] = near + w3 * table[i + 3, e] + w4 * table[i + 4, e] + w5 * table[i + 5, e]


@kernel
def _entry(parts: RealArray, e: int) -> Lanes:
    return gather(parts, (2 * e, 0)) + 1j * gather(parts, (2 * e + 1, 0))


@kernel
def characteristic_currents(parts: RealArray, fields: RealArray, load: Lanes, currents: LanesArray) -> None:
    """Fill `currents` (function, dipole) with the loaded wire's response to each of the fields.

    `parts` (column, lane) are the real and imaginary parts, in turn, of the table's entries.
    """
    functions, pairs = fields.shape
    change, admittance = load - REFERENCE_LOAD, _entry(parts, 0)
    resistance = change / (1 + change * admittance)
    for k in range(functions):
        gap_current = spread(0.0)
        for q in range(pairs):
            currents[k, q] = _entry(parts, 1 + q)
            gap_current += currents[k, q] * fields[k, q]
        drop = resistance * gap_current
        for q in range(pairs):
            currents[k, q] = _entry(parts, 1 + (k + 1) * pairs + q) - drop * currents[k, q]


@kernel
def overlap_currents(currents: LanesArray, weights: RealArray, overlap: LanesArray) -> None:
    """Fill `overlap` (separation, function, function) with the products of dipoles that each separation stands for."""
    functions, pairs = currents.shape
    for u in range(weights.shape[0]):
        for m in range(functions):
            for k in range(m, functions):
                overlap[u, k, m] = spread(0.0)
            for q in range(pairs):
                weighted = spread(0.0)
                for r in range(pairs):
                    weighted += weights[u, q, r] * currents[m, r]
                for k in range(m, functions):
                    overlap[u, k, m] += currents[k, q] * weighted


@kernel
def impedance_blocks(
    currents: LanesArray,
    overlap: LanesArray,
    fields: RealArray,
    x: Lanes,
    distances: RealArray,
    separations: RealArray,
    blocks: LanesArray,
) -> None:
    """Fill `blocks` (distance, function, function): first a wire with itself, then at each distance."""
    functions, pairs = fields.shape
    for k in range(functions):
        for m in range(k + 1):
            reaction = spread(0.0)
            for q in range(pairs):
                reaction += fields[k, q] * currents[m, q]
            blocks[0, k, m] = blocks[0, m, k] = reaction
    radiating, static = 1j * x, 1j / x
    for d in range(distances.shape[0]):
        across = distances[d] * distances[d]
        for u in range(separations.shape[0]):
            square = across + separations[u] * separations[u]
            distance = np.sqrt(square)
            scale = FREE_SPACE_IMPEDANCE / (4 * np.pi) / (square * square * distance)
            far, near = scale * across * square, scale * (2 * square - 3 * across)
            coupling = phasor(x * -distance) * (far * radiating + near * (static - distance))
            for k in range(functions):
                for m in range(k + 1):
                    term = overlap[u, k, m] * coupling
                    blocks[d + 1, k, m] = blocks[d + 1, m, k] = blocks[d + 1, k, m] + term if u else term
