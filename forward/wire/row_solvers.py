"""Compiled: solve a row of equal wires and sum their echo. Arrays end in frequency, as in `row_blocks`.

A passive array's matrix has a positive definite real part, so elimination needs no pivoting.
"""

import numba
import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.wire.row_blocks import compiled, phasor


@numba.njit(inline="always", fastmath=True)
def _reciprocal(z: complex) -> complex:
    scale = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * scale, -z.imag * scale)


@compiled
def _invert(blocks: ComplexArray, n: int) -> None:
    """Invert block `n` in place, by Gauss-Jordan elimination."""
    size, lanes = blocks.shape[2:]
    for p in range(size):
        for f in range(lanes):
            blocks[n, p, p, f] = _reciprocal(blocks[n, p, p, f])
        for j in range(size):
            if j != p:
                for f in range(lanes):
                    blocks[n, p, j, f] *= blocks[n, p, p, f]
        for i in range(size):
            if i != p:
                for j in range(size):
                    if j != p:
                        for f in range(lanes):
                            blocks[n, i, j, f] -= blocks[n, i, p, f] * blocks[n, p, j, f]
                for f in range(lanes):
                    blocks[n, i, p, f] *= -blocks[n, p, p, f]


@compiled
def reflect_lattice(blocks: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """Schur's recursion on a block Toeplitz matrix: each order's inverse pivot, and its reflection coefficient."""
    count, size, _, lanes = blocks.shape
    forward, backward = blocks.copy(), blocks.copy()
    pivots, reflections = np.empty_like(blocks), np.zeros_like(blocks)
    before = np.empty((size, lanes), np.complex128)
    for n in range(count):
        for i in range(size):
            for j in range(size):
                for f in range(lanes):
                    pivots[n, i, j, f] = backward[0, i, j, f]
        _invert(pivots, n)
        if n == count - 1:
            break
        for i in range(size):
            for j in range(size):
                for k in range(size):
                    for f in range(lanes):
                        reflections[n, i, j, f] += pivots[n, i, k, f] * forward[n + 1, k, j, f]
        for lag in range(count - 1 - n):
            ahead = lag + n + 1
            if size == 1:
                for f in range(lanes):
                    a, b, reflection = forward[ahead, 0, 0, f], backward[lag, 0, 0, f], reflections[n, 0, 0, f]
                    forward[ahead, 0, 0, f], backward[lag, 0, 0, f] = a - b * reflection, b - a * reflection
                continue
            for i in range(size):
                for k in range(size):
                    for f in range(lanes):
                        before[k, f] = forward[ahead, i, k, f]
                for j in range(size):
                    for k in range(size):
                        for f in range(lanes):
                            forward[ahead, i, j, f] -= backward[lag, i, k, f] * reflections[n, k, j, f]
                for j in range(size):
                    for k in range(size):
                        for f in range(lanes):
                            backward[lag, i, j, f] -= before[k, f] * reflections[n, k, j, f]
    return pivots, reflections


@compiled
def sum_lattice(blocks: ComplexArray, steps: RealArray, echo: ComplexArray) -> None:
    """Add to `echo` (view, frequency) the reaction between two plane waves on a uniform row, phased at its centre.

    `steps` (view, wave, frequency) are the waves' phase steps from wire to wire; one wave stands for both.
    Szegő's recurrence makes each view cost one pass over the wires.
    """
    pivots, reflections = reflect_lattice(blocks)
    count, size, _, lanes = blocks.shape
    waves = steps.shape[1]
    shift = np.empty((waves, lanes), np.complex128)
    forward, backward = np.empty((waves, size, lanes), np.complex128), np.empty((waves, size, lanes), np.complex128)
    before = np.empty((2, size, lanes), np.complex128)
    for view in range(len(steps)):
        for w in range(waves):
            for f in range(lanes):
                shift[w, f] = phasor(steps[view, w, f])
            for k in range(size):
                for f in range(lanes):
                    forward[w, k, f] = backward[w, k, f] = blocks[0, 0, k, f] * phasor(
                        -0.5 * (count - 1) * steps[view, w, f]
                    )
        for n in range(count):
            for i in range(size):
                for j in range(size):
                    for f in range(lanes):
                        echo[view, f] += backward[0, i, f] * pivots[n, i, j, f] * backward[waves - 1, j, f]
            for w in range(waves):
                for k in range(size):
                    for f in range(lanes):
                        before[0, k, f] = forward[w, k, f]
                        before[1, k, f] = backward[w, k, f] = backward[w, k, f] * shift[w, f]
                for j in range(size):
                    for k in range(size):
                        for f in range(lanes):
                            forward[w, j, f] -= before[1, k, f] * reflections[n, k, j, f]
                            backward[w, j, f] -= before[0, k, f] * reflections[n, k, j, f]


@compiled
def sum_scattered(
    blocks: ComplexArray, block_of: IndexArray, positions: RealArray, slopes: RealArray, echo: ComplexArray
) -> None:
    """As `sum_lattice`, for wires at any `positions`, by an LDLᵀ factorisation.

    `block_of` names the block between each two wires, and `slopes` are the waves' phase per unit of position.
    """
    size, lanes = blocks.shape[2:]
    unknowns, waves = len(positions) * size, slopes.shape[1]
    lower = np.empty((unknowns, unknowns, lanes), np.complex128)
    row, pivots = np.empty((unknowns, lanes), np.complex128), np.empty((unknowns, lanes), np.complex128)
    for i in range(unknowns):
        for j in range(i + 1):
            block, k, m = block_of[i // size, j // size], i % size, j % size
            for f in range(lanes):
                row[j, f] = blocks[block, k, m, f]
            for p in range(j):
                for f in range(lanes):
                    row[j, f] -= row[p, f] * lower[j, p, f]
            if j < i:
                for f in range(lanes):
                    lower[i, j, f] = row[j, f] * pivots[j, f]
        for f in range(lanes):
            pivots[i, f] = _reciprocal(row[i, f])
    solved = np.empty((waves, unknowns, lanes), np.complex128)
    for view in range(len(slopes)):
        for i in range(unknowns):
            position, k = positions[i // size], i % size
            for w in range(waves):
                for f in range(lanes):
                    solved[w, i, f] = blocks[0, 0, k, f] * phasor(position * slopes[view, w, f])
                for p in range(i):
                    for f in range(lanes):
                        solved[w, i, f] -= lower[i, p, f] * solved[w, p, f]
            for f in range(lanes):
                echo[view, f] += solved[0, i, f] * pivots[i, f] * solved[waves - 1, i, f]
