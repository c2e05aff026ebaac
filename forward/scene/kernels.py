"""The solver's inner loops, compiled by Numba. The innermost loop always runs over frequency, and so vectorises.

Complex numbers are kept as rows (row, real or imaginary, frequency) and named by row number, since a slice would cost
more than its loop. The kernels share one file because Numba renews a function's cached machine code only when that
function's own file changes.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from forward.constants import FREE_SPACE_IMPEDANCE, ComplexArray, IndexArray, RealArray
from forward.wire.table import MARGIN, REFERENCE_LOAD, STEP

_OPTIONS: dict[str, Any] = {"fastmath": True, "error_model": "numpy", "nogil": True}
_SINE, _COSINE = (tuple((-1) ** n / math.factorial(2 * n + odd) for n in range(7)) for odd in (1, 0))
# Frequencies that are solved together: enough to fill vector registers, few enough to stay in the cache.
_TILE = 128
_OHMS = FREE_SPACE_IMPEDANCE / (4 * np.pi)


def _compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No cache folder can be written.
        return numba.njit(**_OPTIONS)(function)


def _inlined(function: Callable[..., Any]) -> Any:
    """Unless it is inlined, the process that compiles a helper rounds differently from those that load it."""
    return numba.njit(forceinline=True, **_OPTIONS)(function)


@_inlined
def _cos_sin(phase: float) -> tuple[float, float]:
    """To 1e-11: a Taylor series for a quarter of the angle, which is then doubled twice."""
    turns = phase * (0.5 / np.pi)
    t = (turns - np.rint(turns)) * (np.pi / 2)
    s, a, b = t * t, _SINE, _COSINE
    sine = t * (a[0] + s * (a[1] + s * (a[2] + s * (a[3] + s * (a[4] + s * (a[5] + s * a[6]))))))
    cosine = b[0] + s * (b[1] + s * (b[2] + s * (b[3] + s * (b[4] + s * (b[5] + s * b[6])))))
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return 1 - 2 * sine * sine, 2 * sine * cosine


@_compiled
def _fill_phasors(phase: RealArray, parts: RealArray) -> None:
    for i in range(len(phase)):
        parts[2 * i], parts[2 * i + 1] = _cos_sin(phase[i])


def phasor(phase: RealArray) -> ComplexArray:
    """exp(j phase), about ten times as fast as NumPy's."""
    result = np.empty(np.shape(phase), dtype=complex)
    _fill_phasors(np.require(phase, float, ["C", "W"]).ravel(), result.ravel().view(float))
    return result


@_compiled
def interpolate_currents(
    tables: RealArray, fields: RealArray, x: RealArray, load: ComplexArray, currents: ComplexArray, gap: ComplexArray
) -> None:
    """Fill `currents` (wire, function, entry, frequency) with each loaded wire's response to each of the `fields`.

    The entries are the moments of the dipoles, and last the current at the feed. `gap` (wire, frequency) gets the
    admittance at the feed. `tables` (wire, x, column) hold real and imaginary parts in turn.
    """
    functions, pairs = fields.shape
    parts = np.empty(tables.shape[2])
    for w in range(x.shape[0]):
        for f in range(x.shape[1]):
            # Lagrange's six-point rule.
            position = x[w, f] / STEP + MARGIN - 0.5
            i = max(0, min(int(position) - 2, tables.shape[1] - 6))
            t = position - i
            low, middle, high = t * (t - 1), (t - 2) * (t - 3), (t - 4) * (t - 5)
            w0, w1 = (1 - t) * middle * high / 120, t * middle * high / 24
            w2, w3 = low * (3 - t) * high / 12, low * (t - 2) * high / 12
            w4, w5 = low * middle * (5 - t) / 24, low * middle * (t - 4) / 120
            for e in range(len(parts)):
                near = w0 * tables[w, i, e] + w1 * tables[w, i + 1, e] + w2 * tables[w, i + 2, e]
                parts[e] = near + w3 * tables[w, i + 3, e] + w4 * tables[w, i + 4, e] + w5 * tables[w, i + 5, e]
            change = load[w, f] - REFERENCE_LOAD
            divisor = 1 + change * complex(parts[0], parts[1])
            share = divisor.conjugate() * (1 / (divisor.real**2 + divisor.imag**2))
            gap[w, f] = share * complex(parts[0], parts[1])
            for m in range(functions):
                feed = 0j
                for q in range(pairs):
                    feed += complex(parts[2 + 2 * q], parts[3 + 2 * q]) * fields[m, q]
                feed *= share
                currents[w, m, pairs, f] = feed
                for q in range(pairs):
                    e = 2 * (1 + (m + 1) * pairs + q)
                    driven = complex(parts[2 + 2 * q], parts[3 + 2 * q])
                    currents[w, m, q, f] = complex(parts[e], parts[e + 1]) - change * feed * driven


@_compiled
def couple(
    left: RealArray,
    right: RealArray,
    weights: RealArray,
    pairings: IndexArray,
    bounds: IndexArray,
    terms: RealArray,
    k: RealArray,
    blocks: RealArray,
) -> None:
    """Add the mutual impedances to `blocks`, whose rows run over (batch, link, left function, right function).

    Args:
        left, right: Moments, whose rows run over (batch, variant, function, dipole).
        weights: (batch, pairing, left function, right function, separation, left dipole, right dipole).
        pairings: Each pairing's left and right variant. Its links run from `bounds[i]` to `bounds[i + 1]`.
        terms: R, A, B, C, D of exp(-jkR)(jA/k + B + jCk + Dk²), as (batch, link, image, separation, 5).
    """
    batch, count, (lefts, rights, separations, uppers, lowers) = len(terms), len(k), weights.shape[2:]
    size, wavelength = lefts * rights, np.empty(count)
    overlap, work = np.empty((separations * size, 2, count)), np.empty((1, 2, count))
    for f in range(count):
        wavelength[f] = 1 / k[f]
    for b in range(batch):
        for p in range(len(pairings)):
            for row in range(separations * size):
                s, m, n = row // size, row % size // rights, row % rights
                one = b * (len(left) // batch) + (pairings[p, 0] * lefts + m) * uppers
                other = b * (len(right) // batch) + (pairings[p, 1] * rights + n) * lowers
                _fill(overlap, row, 0.0, count)
                for q in range(uppers):
                    _fill(work, 0, 0.0, count)
                    for r in range(lowers):
                        weight = weights[min(b, len(weights) - 1), p, m, n, s, q, r]
                        for f in range(count):
                            work[0, 0, f] += weight * right[other + r, 0, f]
                            work[0, 1, f] += weight * right[other + r, 1, f]
                    _add_product(overlap, row, left, one + q, work, 0, 1.0, count)
            for link in range(bounds[p], bounds[p + 1]):
                for image in range(terms.shape[2]):
                    for s in range(separations):
                        distance, static = terms[b, link, image, s, 0], terms[b, link, image, s, 1]
                        induction, radiation = terms[b, link, image, s, 2], terms[b, link, image, s, 3]
                        slope = terms[b, link, image, s, 4]
                        for f in range(count if static or radiation else 0):
                            cosine, sine = _cos_sin(k[f] * distance)
                            real, imaginary = induction + slope * k[f] * k[f], static * wavelength[f] + radiation * k[f]
                            work[0, 0, f] = real * cosine + imaginary * sine
                            work[0, 1, f] = imaginary * cosine - real * sine
                        for entry in range(size if static or radiation else 0):
                            row = (b * terms.shape[1] + link) * size + entry
                            _add_product(blocks, row, overlap, s * size + entry, work, 0, _OHMS, count)


@_inlined
def _add_product(
    total: RealArray, t: int, a: RealArray, i: int, b: RealArray, j: int, scale: float, count: int
) -> None:
    for f in range(count):
        real = a[i, 0, f] * b[j, 0, f] - a[i, 1, f] * b[j, 1, f]
        imaginary = a[i, 0, f] * b[j, 1, f] + a[i, 1, f] * b[j, 0, f]
        total[t, 0, f] += scale * real
        total[t, 1, f] += scale * imaginary


@_inlined
def _fill(rows: RealArray, row: int, real: float, count: int) -> None:
    for f in range(count):
        rows[row, 0, f], rows[row, 1, f] = real, 0.0


@_inlined
def _reciprocal(rows: RealArray, row: int, a: RealArray, i: int, count: int) -> None:
    for f in range(count):
        scale = 1 / (a[i, 0, f] * a[i, 0, f] + a[i, 1, f] * a[i, 1, f])
        rows[row, 0, f], rows[row, 1, f] = a[i, 0, f] * scale, -a[i, 1, f] * scale


@_inlined
def _copy(rows: RealArray, row: int, to: int, source: RealArray, i: int, start: int, count: int) -> None:
    # Unsigned, so that no index is checked for counting from the end.
    to_, start_ = np.uintp(to), np.uintp(start)
    for f in range(count):
        at = np.uintp(f)
        rows[row, 0, to_ + at], rows[row, 1, to_ + at] = source[i, 0, start_ + at], source[i, 1, start_ + at]


@_compiled
def solve_symmetric(entries: RealArray, index: IndexArray, sign: float, batch: int, v: RealArray) -> None:
    """Replace v, whose rows run over (batch, unknown, view), by Z⁻¹v.

    Z[i, j] is a member's row `index[0, i, j]`, plus `sign` times its row `index[1, i, j]` if there is a second.
    LDLᵀ needs no pivoting here, since a passive scene's matrix has a positive definite real part.
    """
    size, frequencies = index.shape[1], v.shape[2]
    views = len(v) // (batch * size)
    lower, work, x = np.empty((size * size, 2, _TILE)), np.empty((size, 2, _TILE)), np.empty((size, 2, _TILE))
    total = np.empty((2, 2, _TILE))
    for b in range(batch):
        for start in range(0, frequencies, _TILE):
            count = min(_TILE, frequencies - start)
            # Forward substitution is the factorisation's own step, so each view is taken as one more row.
            for i in range(size + views):
                for j in range(min(i + 1, size)):
                    if i < size:
                        first = b * (len(entries) // batch)
                        for term in range(len(index)):
                            _copy(total, term, 0, entries, first + index[term, i, j], start, count)
                        for part in range(2 * (len(index) - 1)):
                            for f in range(count):
                                total[0, part, f] += sign * total[1, part, f]
                    else:
                        _copy(total, 0, 0, v, (b * size + j) * views + i - size, start, count)
                    for p in range(j):
                        _add_product(total, 0, work, p, lower, j * size + p, -1.0, count)
                    _copy(work, j, 0, total, 0, 0, count)
                    if j == i:
                        _reciprocal(lower, i * size + i, total, 0, count)
                    else:
                        _fill(x, j, 0.0, count)
                        _add_product(x, j, total, 0, lower, j * size + j, 1.0, count)
                        if i < size:
                            _copy(lower, i * size + j, 0, x, j, 0, count)
                for j in range(size - 1 if i >= size else -1, -1, -1):
                    _copy(total, 0, 0, x, j, 0, count)
                    _copy(v, (b * size + j) * views + i - size, start, total, 0, 0, count)
                    for p in range(j):
                        _add_product(x, p, total, 0, lower, j * size + p, -1.0, count)


@_compiled
def solve_toeplitz(entries: RealArray, batch: int, size: int, v: RealArray) -> None:
    """The same by Levinson's recursion, where a member's rows are symmetric blocks (lag, function, function)."""
    block, frequencies = size * size, v.shape[2]
    wires = len(entries) // (batch * block)
    views = len(v) // (batch * wires * size)
    # The predictor's columns and the solutions obey one recursion, so they stand side by side.
    width = size + views
    z, old = np.empty((wires * block, 2, _TILE)), np.empty((wires * block, 2, _TILE))
    new, system = np.empty((wires * size * width, 2, _TILE)), np.empty((size * (size + width), 2, _TILE))
    pivot, factor = np.empty((block, 2, _TILE)), np.empty((1 + size * width, 2, _TILE))
    for b in range(batch):
        for start in range(0, frequencies, _TILE):
            count = min(_TILE, frequencies - start)
            for row in range(wires * block):
                _copy(z, row, 0, entries, b * wires * block + row, start, count)
                if row < block:
                    _copy(pivot, row, 0, z, row, 0, count)
            for row in range(len(new)):
                _fill(new, row, 1.0 if row < size * width and row // width == row % width else 0.0, count)
            for n in range(wires):
                for row in range((n + 1) * size):
                    for j in range(size):
                        _copy(old, row * size + j, 0, new, row * width + j, 0, count)
                # Each column's error in the next equation, beside the pivot by which it is then divided.
                for i in range(size):
                    for c in range(size + width):
                        t, column = i * (size + width) + c, c - size
                        if column < 0:
                            _copy(system, t, 0, pivot, i * size + c, 0, count)
                            continue
                        ahead = n + 1 if column < size else n
                        if column < size:
                            _fill(system, t, 0.0, count)
                        else:
                            _copy(system, t, 0, v, ((b * wires + n) * size + i) * views + column - size, start, count)
                        for w in range(ahead if ahead < wires else 0):
                            for j in range(size):
                                entry = (ahead - w) * block + i * size + j
                                _add_product(system, t, z, entry, new, (w * size + j) * width + column, -1.0, count)
                        _copy(factor, 1 + i * width + column, 0, system, t, 0, count)
                _eliminate(system, size, factor, count)
                for column in range(width):
                    ahead = n + 1 if column < size else n
                    for j in range(size if ahead < wires else 0):
                        step = j * (size + width) + size + column
                        for w in range(n + 1):
                            for i in range(size):
                                t = ((ahead - w) * size + i) * width + column
                                _add_product(new, t, old, w * block + i * size + j, system, step, 1.0, count)
                        for i in range(size if column < size else 0):
                            _add_product(pivot, i * size + column, factor, 1 + i * width + j, system, step, -1.0, count)
            for row in range(wires * size * views):
                _copy(
                    v, b * wires * size * views + row, start, new, row // views * width + size + row % views, 0, count
                )


@_inlined
def _eliminate(system: RealArray, size: int, scratch: RealArray, count: int) -> None:
    """Gauss-Jordan elimination of a matrix of `size` rows, which leaves the solutions in its further columns."""
    width = len(system) // size
    for p in range(size):
        _reciprocal(system, p * width + p, system, p * width + p, count)
        for c in range(p + 1, width):
            _fill(scratch, 0, 0.0, count)
            _add_product(scratch, 0, system, p * width + c, system, p * width + p, 1.0, count)
            _copy(system, p * width + c, 0, scratch, 0, 0, count)
            for i in range(size):
                if i != p:
                    _add_product(system, i * width + c, system, i * width + p, scratch, 0, -1.0, count)
