"""The solver's inner loops, for Numba to compile. `plain` says in NumPy what each one computes.

Frequencies are taken `TILE` at a time into the rows of a work array `w`, real parts first and then imaginary ones, so
that every innermost loop vectorises. Rows are named by number, since a slice would cost more than its loop. Sweeps are
at least a tile long, and the last tile overlaps the one before it.

Numba renews cached machine code only when the function's own file changes, so this file imports nothing of ours.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import register_jitable
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Indices = NDArray[np.intp]

TILE = 32
OPTIONS: dict[str, Any] = {"fastmath": {"contract"}, "error_model": "numpy"}

_SINE, _COSINE = (tuple((-1) ** n / math.factorial(2 * n + odd) for n in range(8)) for odd in (1, 0))
# Unless it is inlined, the process that compiles a helper may round differently from those that load it.
_inlined = register_jitable(forceinline=True, **OPTIONS)


def _read(kind: Any, axes: int) -> Any:
    return types.Array(kind, axes, "C", readonly=True)


_f, _c, _i = types.float64, types.complex128, types.intp
_IN, _OUT, _WORK, _LINE, _PARITY = _read(_c, 2), _c[:, ::1], _f[:, ::1], _read(_f, 1), _read(_i, 1)
SIGNATURES = {
    "phasors": (_LINE, _f[::1]),
    "loaded_currents": (_read(_f, 3), _read(_f, 2), _read(_f, 2), _IN, _c[:, :, :, ::1], _OUT, _c[::1], _f[::1]),
    "couple": (_IN, _IN, _PARITY, _PARITY, _read(_f, 7), _read(_i, 2), _read(_f, 5), _LINE, _OUT, _WORK),
    "react_toeplitz": (_IN, _i, _IN, _IN, _i, _OUT, _WORK),
    "solve_symmetric": (_IN, _read(_i, 3), _f, _IN, _i, types.boolean, _OUT, _WORK),
    "solve_toeplitz": (_IN, _i, _IN, _i, _OUT, _WORK),
}


@_inlined
def _cos_sin(phase: float) -> tuple[float, float]:
    """A Taylor series for a quarter of the angle, which is then doubled twice."""
    turns = phase * (0.5 / np.pi)
    t = (turns - np.rint(turns)) * (np.pi / 2)
    s, a, b = t * t, _SINE, _COSINE
    sine = t * (a[0] + s * (a[1] + s * (a[2] + s * (a[3] + s * (a[4] + s * (a[5] + s * (a[6] + s * a[7])))))))
    cosine = b[0] + s * (b[1] + s * (b[2] + s * (b[3] + s * (b[4] + s * (b[5] + s * (b[6] + s * b[7]))))))
    sine, cosine = 2 * sine * cosine, 1 - 2 * sine * sine
    return 1 - 2 * sine * sine, 2 * sine * cosine


@_inlined
def _multiply(w: Reals, row: int, a: int, b: int) -> None:
    for f in range(TILE):
        ar, ai, br, bi = w[a, f], w[a, TILE + f], w[b, f], w[b, TILE + f]
        w[row, f], w[row, TILE + f] = ar * br - ai * bi, ar * bi + ai * br


@_inlined
def _add_product(w: Reals, total: int, a: int, b: int) -> None:
    for f in range(TILE):
        ar, ai, br, bi = w[a, f], w[a, TILE + f], w[b, f], w[b, TILE + f]
        w[total, f] = w[total, f] + ar * br - ai * bi
        w[total, TILE + f] = w[total, TILE + f] + ar * bi + ai * br


@_inlined
def _add_two_products(w: Reals, total: int, a: int, b: int) -> None:
    """Add the products of rows `a`, `b` and of rows `a + 1`, `b + 1` to `total`. One pass saves memory traffic."""
    for f in range(TILE):
        ar, ai, br, bi = w[a, f], w[a, TILE + f], w[b, f], w[b, TILE + f]
        cr, ci, dr, di = w[a + 1, f], w[a + 1, TILE + f], w[b + 1, f], w[b + 1, TILE + f]
        w[total, f] = w[total, f] + ar * br - ai * bi + cr * dr - ci * di
        w[total, TILE + f] = w[total, TILE + f] + ar * bi + ai * br + cr * di + ci * dr


@_inlined
def _negative_reciprocal(w: Reals, row: int, a: int) -> None:
    for f in range(TILE):
        real, imaginary = w[a, f], w[a, TILE + f]
        scale = 1 / (real * real + imaginary * imaginary)
        w[row, f], w[row, TILE + f] = -real * scale, imaginary * scale


@_inlined
def _clear(w: Reals, start: int, stop: int) -> None:
    for row in range(start, stop):
        for f in range(2 * TILE):
            w[row, f] = 0.0


@_inlined
def _add_sweep(w: Reals, total: int, scale: float, sweeps: Complexes, row: int, start: int) -> None:
    for f in range(TILE):
        # Unsigned, so that the index is not checked for counting from the end.
        number = sweeps[row, np.uintp(start + f)]
        w[total, f] += scale * number.real
        w[total, TILE + f] += scale * number.imag


@_inlined
def _store_negative(sweeps: Complexes, row: int, start: int, w: Reals, a: int) -> None:
    for f in range(TILE):
        sweeps[row, np.uintp(start + f)] = complex(-w[a, f], -w[a, TILE + f])


@_inlined
def _copy(w: Reals, row: int, source: int, count: int) -> None:
    for i in range(count):
        for f in range(2 * TILE):
            w[row + i, f] = w[source + i, f]


@_inlined
def _weigh(w: Reals, weights: Reals, rule: tuple[int, int, int, int, int, int], a: int) -> None:
    """Row 0 becomes the weighted sum of the rows from `a` on, of which the first four take a single pass."""
    i, j, k, m, n, q = rule
    count = weights.shape[6]
    first = weights[i, j, k, m, n, q, 0]
    second, b = (weights[i, j, k, m, n, q, 1], a + 1) if count > 1 else (0.0, a)
    third, c = (weights[i, j, k, m, n, q, 2], a + 2) if count > 2 else (0.0, a)
    fourth, d = (weights[i, j, k, m, n, q, 3], a + 3) if count > 3 else (0.0, a)
    for f in range(2 * TILE):
        w[0, f] = first * w[a, f] + second * w[b, f] + third * w[c, f] + fourth * w[d, f]
    for r in range(4, count):
        weight = weights[i, j, k, m, n, q, r]
        for f in range(2 * TILE):
            w[0, f] += weight * w[a + r, f]


@_inlined
def _eliminate(w: Reals, system: int, size: int, columns: int) -> None:
    """Gauss-Jordan elimination, which turns the columns of [A B] into those of [? -A⁻¹B]. Rows 0 and 1 are scratch."""
    for p in range(size):
        _negative_reciprocal(w, 0, system + p * size + p)
        for column in range(system + (p + 1) * size, system + columns * size, size):
            _multiply(w, 1, column + p, 0)
            _copy(w, column + p, 1, 1)
            for i in range(size):
                if i != p:
                    _add_product(w, column + i, system + p * size + i, 1)


@_inlined
def _sum_products(w: Reals, row: int, base: int, a: int, b: int, count: int) -> None:
    """`row` becomes `base` plus the products of `count` rows from `a` and `b` on. The first two take a single pass."""
    if count == 1:
        for f in range(TILE):
            ar, ai, br, bi = w[a, f], w[a, TILE + f], w[b, f], w[b, TILE + f]
            w[row, f], w[row, TILE + f] = w[base, f] + ar * br - ai * bi, w[base, TILE + f] + ar * bi + ai * br
        return
    for f in range(TILE):
        ar, ai, br, bi = w[a, f], w[a, TILE + f], w[b, f], w[b, TILE + f]
        cr, ci, dr, di = w[a + 1, f], w[a + 1, TILE + f], w[b + 1, f], w[b + 1, TILE + f]
        real = w[base, f] + ar * br - ai * bi + cr * dr - ci * di
        w[row, f], w[row, TILE + f] = real, w[base, TILE + f] + ar * bi + ai * br + cr * di + ci * dr
    for i in range(2, count):
        _add_product(w, row, a + i, b + i)


def phasors(phase: Reals, parts: Reals) -> None:
    """Fill `parts` with each phase's cosine and sine in turn."""
    for i in range(phase.size):
        parts[2 * i], parts[2 * i + 1] = _cos_sin(phase[i])


def loaded_currents(
    tables: Reals,
    fields: Reals,
    rows: Reals,
    change: Complexes,
    currents: Complexes,
    admittance: Complexes,
    entries: Complexes,
    parts: Reals,
) -> None:
    """Fill `currents` and `admittance`. `entries` and `parts` are one scratch array, as complex and as real numbers."""
    functions, pairs = fields.shape
    last = tables.shape[1] - 6
    for wire in range(rows.shape[0]):
        for f in range(rows.shape[1]):
            # Lagrange's six-point rule.
            row = rows[wire, f]
            i = last if row >= last + 2 else int(row) - 2 if row > 2 else 0
            t = row - i
            low, middle, high = t * (t - 1), (t - 2) * (t - 3), (t - 4) * (t - 5)
            a, b, c = middle * high * (1 / 120), low * high * (1 / 12), low * middle * (1 / 120)
            w0, w1, w2, w3, w4, w5 = (1 - t) * a, 5 * t * a, (3 - t) * b, (t - 2) * b, 5 * (5 - t) * c, (t - 4) * c
            for e in range(parts.size):
                near = w0 * tables[wire, i, e] + w1 * tables[wire, i + 1, e] + w2 * tables[wire, i + 2, e]
                far = w3 * tables[wire, i + 3, e] + w4 * tables[wire, i + 4, e] + w5 * tables[wire, i + 5, e]
                parts[e] = near + far
            divisor = 1 + change[wire, f] * entries[0]
            scale = 1 / (divisor.real * divisor.real + divisor.imag * divisor.imag)
            share = complex(divisor.real * scale, -divisor.imag * scale)
            admittance[wire, f] = share * entries[0]
            for m in range(functions):
                feed = 0j
                for q in range(pairs):
                    feed += entries[1 + q] * fields[m, q]
                currents[wire, m, pairs, f] = feed * share
                drop = change[wire, f] * feed * share
                for q in range(pairs):
                    currents[wire, m, q, f] = entries[1 + (m + 1) * pairs + q] - drop * entries[1 + q]


def couple(
    left: Complexes,
    right: Complexes,
    left_odd: Indices,
    right_odd: Indices,
    weights: Reals,
    pairings: Indices,
    terms: Reals,
    k: Reals,
    blocks: Complexes,
    w: Reals,
) -> None:
    """Fill `blocks`. The rows of `w` hold a field, a block, both wires' moments and their overlaps."""
    _, batch, links, images, separations = terms.shape
    lefts, rights, uppers, lowers = left_odd.size, right_odd.size, weights.shape[5], weights.shape[6]
    size, one = lefts * rights, 1 + lefts * rights
    other = one + lefts * uppers
    overlap = other + rights * lowers
    left_rows, right_rows = left.shape[0] // batch, right.shape[0] // batch
    for b in range(batch):
        for tile in range(0, k.size, TILE):
            start = tile if tile + TILE < k.size else k.size - TILE
            for p in range(pairings.shape[0]):
                _clear(w, one, overlap + separations * size)
                for row in range(other - one):
                    _add_sweep(w, one + row, 1.0, left, b * left_rows + pairings[p, 0] * (other - one) + row, start)
                for row in range(overlap - other):
                    source = b * right_rows + pairings[p, 1] * (overlap - other) + row
                    _add_sweep(w, other + row, 1.0, right, source, start)
                # Wires of one length share their weights.
                member, pairing = b if weights.shape[3] > 1 else 0, p if weights.shape[4] > 1 else 0
                for s in range(separations):
                    for n in range(rights):
                        for q in range(uppers):
                            for m in range(lefts):
                                if m == 0 or left_odd[m] != left_odd[m - 1]:
                                    rule = (left_odd[m], right_odd[n], s, member, pairing, q)
                                    _weigh(w, weights, rule, other + n * lowers)
                                _add_product(w, overlap + s * size + m * rights + n, one + m * uppers + q, 0)
                for link in range(pairings[p, 2], pairings[p, 3]):
                    _clear(w, 1, one)
                    for image in range(images):
                        for s in range(separations):
                            distance, static = terms[0, b, link, image, s], terms[1, b, link, image, s]
                            induction, radiation = terms[2, b, link, image, s], terms[3, b, link, image, s]
                            slope = terms[4, b, link, image, s]
                            for f in range(TILE):
                                beta = k[np.uintp(start + f)]
                                cosine, sine = _cos_sin(beta * distance)
                                real, imaginary = induction + slope * beta * beta, static / beta + radiation * beta
                                w[0, f] = -real * cosine - imaginary * sine
                                w[0, TILE + f] = real * sine - imaginary * cosine
                            for entry in range(size):
                                _add_product(w, 1 + entry, overlap + s * size + entry, 0)
                    for entry in range(size):
                        _store_negative(blocks, (b * links + link) * size + entry, start, w, 1 + entry)


def solve_symmetric(
    entries: Complexes, index: Indices, sign: float, v: Complexes, batch: int, react: bool, x: Complexes, w: Reals
) -> None:
    """Fill `x` with Z⁻¹v, or with vᵀZ⁻¹v if `react`, by LDLᵀ. The rows of `w` hold a row of LD, then -L and -1/D.

    No pivoting is needed, since a passive scene's matrix has a positive definite real part.
    """
    size, count = index.shape[1], v.shape[1]
    views, distinct = v.shape[0] // (batch * size), entries.shape[0] // batch
    for b in range(batch):
        for tile in range(0, count, TILE):
            start, own = tile if tile + TILE < count else count - TILE, size
            # Forward substitution is the factorisation's own step, so each view is taken as one more row.
            for i in range(size + views):
                columns, earlier = i + 1 if i < size else size, size
                _clear(w, 0, columns)
                _clear(w, own, own + columns + 1)
                for j in range(columns):
                    if i < size:
                        for term in range(index.shape[0]):
                            _add_sweep(w, j, sign if term else 1.0, entries, b * distinct + index[term, i, j], start)
                    else:
                        _add_sweep(w, j, 1.0, v, (b * size + j) * views + i - size, start)
                    for p in range(0, j - 1, 2):
                        _add_two_products(w, j, p, earlier + p)
                    if j & 1:
                        _add_product(w, j, j - 1, earlier + j - 1)
                    if j == i:
                        _negative_reciprocal(w, own + j, j)
                    else:
                        _add_product(w, own + j, j, earlier + j)
                    earlier += j + 1
                if i < size:
                    own += columns
                elif react:
                    for j in range(size):
                        _add_product(w, own + size, j, own + j)
                    _store_negative(x, b * views + i - size, start, w, own + size)
                else:
                    for j in range(size - 1, -1, -1):
                        earlier -= j + 1
                        _store_negative(x, (b * size + j) * views + i - size, start, w, own + j)
                        for p in range(j):
                            _add_product(w, own + p, own + j, earlier + p)


def react_toeplitz(
    entries: Complexes, size: int, first: Complexes, shift: Complexes, batch: int, reactions: Complexes, w: Reals
) -> None:
    """Fill `reactions`. Schur's recursion gives each order's stage, and Szegő's passes the waves through them."""
    block, count = size * size, entries.shape[1]
    wires, views = entries.shape[0] // (batch * block), reactions.shape[0] // batch
    waves = shift.shape[0] // reactions.shape[0]
    # Row 2 is zero. A stage is [pivot, identity], which becomes [reflection, -pivot⁻¹]. Each order's errors are written
    # beside those that they come from, and the two places then change roles.
    stages, lags, wave = 3 + size, wires * block, 1 + 4 * size
    errors = stages + 2 * lags
    sent = errors + 4 * lags
    received = sent + (waves - 1) * wave
    for b in range(batch):
        for tile in range(0, count, TILE):
            start = tile if tile + TILE < count else count - TILE
            old, new = errors, errors + 2 * lags
            _clear(w, 2, errors + lags)
            for row in range(lags):
                _add_sweep(w, old + row, 1.0, entries, b * lags + row, start)
            _copy(w, old + lags, old, lags)
            for n in range(wires):
                stage, ahead = stages + 2 * n * block, (n + 1) * block
                _copy(w, stage, old + lags, block)
                for i in range(size):
                    for f in range(TILE):
                        w[stage + block + i * size + i, f] = 1.0
                _eliminate(w, stage, size, 2 * size)
                for j in range(size if n + 1 < wires else 0):
                    for i in range(size):
                        _sum_products(
                            w, stage + j * size + i, 2, stage + block + i * size, old + ahead + j * size, size
                        )
                    for row in range(0, lags - ahead, size):
                        forward, backward, reflection = ahead + row, lags + row, stage + j * size
                        _sum_products(w, new + forward + j, old + forward + j, old + backward, reflection, size)
                        _sum_products(w, new + backward + j, old + backward + j, old + forward, reflection, size)
                old, new = new, old
            for view in range(views):
                # A wave is its shift, and two places for its forward and backward errors.
                old, new = 1, 1 + 2 * size
                _clear(w, 0, 1)
                for side in range(waves):
                    own, row = sent + side * wave, (b * views + view) * waves + side
                    _clear(w, own, own + 1 + size)
                    _add_sweep(w, own, 1.0, shift, row, start)
                    for i in range(size):
                        _add_sweep(w, own + 1 + i, 1.0, first, row * size + i, start)
                    _copy(w, own + 1 + size, own + 1, size)
                for stage in range(stages, errors, 2 * block):
                    for j in range(size):
                        _sum_products(w, 1, 2, received + old + size, stage + block + j * size, size)
                        _add_product(w, 0, 1, sent + old + size + j)
                    for own in range(sent, received + 1 if stage + 2 * block < errors else sent, wave):
                        for i in range(size):
                            _multiply(w, 3 + i, own, own + old + size + i)
                        for j in range(size):
                            _sum_products(w, own + new + j, own + old + j, 3, stage + j * size, size)
                            _sum_products(w, own + new + size + j, 3 + j, own + old, stage + j * size, size)
                    old, new = new, old
                _store_negative(reactions, b * views + view, start, w, 0)


def solve_toeplitz(entries: Complexes, size: int, v: Complexes, batch: int, x: Complexes, w: Reals) -> None:
    """Fill `x` with Z⁻¹v by Levinson's recursion, for symmetric blocks of `size` rows.

    The predictor's columns and those of -x obey one recursion, so they stand side by side in `new`.
    """
    block, count = size * size, v.shape[1]
    wires = entries.shape[0] // (batch * block)
    unknowns = wires * size
    views = v.shape[0] // (batch * unknowns)
    width = size + views
    z, old, new = 2, 2 + wires * block, 2 + 2 * wires * block
    pivot = new + width * unknowns
    errors = pivot + block
    system = errors + width * size
    for b in range(batch):
        for tile in range(0, count, TILE):
            start = tile if tile + TILE < count else count - TILE
            _clear(w, z, pivot)
            for row in range(wires * block):
                _add_sweep(w, z + row, 1.0, entries, b * wires * block + row, start)
            _copy(w, pivot, z, block)
            for i in range(size):
                for f in range(TILE):
                    w[new + i * unknowns + i, f] = 1.0
            for n in range(wires):
                # Each column's error in its next equation. The last order needs no predictor.
                first = 0 if n + 1 < wires else size
                _clear(w, errors, system)
                for c in range(first, width):
                    ahead = n + 1 if c < size else n
                    for i in range(size):
                        total = errors + c * size + i
                        if c >= size:
                            _add_sweep(w, total, 1.0, v, (b * unknowns + n * size + i) * views + c - size, start)
                        for j in range(size):
                            for wire in range(ahead):
                                entry = z + (ahead - wire) * block + i * size + j
                                _add_product(w, total, entry, new + c * unknowns + wire * size + j)
                _copy(w, system, pivot, system - pivot)
                _eliminate(w, system, size, size + width)
                for j in range(size):
                    _copy(w, old + j * unknowns, new + j * unknowns, (n + 1) * size)
                for c in range(first, width):
                    ahead = n + 1 if c < size else n
                    for j in range(size):
                        step = system + block + c * size + j
                        for i in range(size):
                            for wire in range(n + 1):
                                total = new + c * unknowns + (ahead - wire) * size + i
                                _add_product(w, total, old + j * unknowns + wire * size + i, step)
                            if c < size:
                                _add_product(w, pivot + c * size + i, errors + j * size + i, step)
            for row in range(unknowns * views):
                solved = new + (size + row % views) * unknowns + row // views
                _store_negative(x, b * unknowns * views + row, start, w, solved)
