"""Compiled: solve a row of equal wires and sum their echo, at a few frequencies at once.

A passive array's matrix has a positive definite real part, so elimination needs no pivoting.
"""

from forward.constants import IndexArray, RealArray
from forward.wire.lanes import Lanes, LanesArray, kernel, spread
from forward.wire.row_blocks import phasor


@kernel
def _invert(blocks: LanesArray, n: int) -> None:
    """Invert block `n` in place, by Gauss-Jordan elimination."""
    size = blocks.shape[1]
    for p in range(size):
        pivot, blocks[n, p, p] = 1 / blocks[n, p, p], spread(1.0)
        for j in range(size):
            blocks[n, p, j] *= pivot
        for i in range(size):
            if i != p:
                factor, blocks[n, i, p] = blocks[n, i, p], spread(0.0)
                for j in range(size):
                    blocks[n, i, j] -= factor * blocks[n, p, j]


@kernel
def factor_lattice(
    forward: LanesArray, backward: LanesArray, pivots: LanesArray, reflections: LanesArray, before: LanesArray
) -> None:
    """Schur's recursion on the Toeplitz blocks in `forward`: each order's inverse pivot and reflection coefficient.

    All blocks of `forward` but the first are overwritten. `backward` and `before` are scratch.
    """
    count, size = forward.shape[0], forward.shape[1]
    for n in range(count):
        for i in range(size):
            for j in range(size):
                backward[n, i, j] = forward[n, i, j]
    for n in range(count):
        for i in range(size):
            for j in range(size):
                pivots[n, i, j] = backward[0, i, j]
        _invert(pivots, n)
        for i in range(size):
            for j in range(size):
                total = spread(0.0)
                for k in range(size if n + 1 < count else 0):
                    total += pivots[n, i, k] * forward[n + 1, k, j]
                reflections[n, i, j] = total
        if size == 1:
            reflection = reflections[n, 0, 0]
            for lag in range(count - 1 - n):
                a, b = forward[lag + n + 1, 0, 0], backward[lag, 0, 0]
                forward[lag + n + 1, 0, 0], backward[lag, 0, 0] = a - b * reflection, b - a * reflection
            continue
        for lag in range(count - 1 - n):
            ahead = lag + n + 1
            for i in range(size):
                for k in range(size):
                    before[0, k], before[1, k] = forward[ahead, i, k], backward[lag, i, k]
                for j in range(size):
                    a, b = before[0, j], before[1, j]
                    for k in range(size):
                        a -= before[1, k] * reflections[n, k, j]
                        b -= before[0, k] * reflections[n, k, j]
                    forward[ahead, i, j], backward[lag, i, j] = a, b


@kernel
def excite_lattice(
    blocks: LanesArray, reflections: LanesArray, step: Lanes, before: LanesArray, solved: LanesArray, wave: int
) -> None:
    """Fill `solved[wave]` (wire, function) with a plane wave's excitation in the factorisation's orthogonal basis.

    `step` is its phase from wire to wire. Szegő's recurrence takes one pass over the wires. `before` is scratch.
    """
    count, size = blocks.shape[0], blocks.shape[1]
    shift, first = phasor(step), phasor(step * (0.5 - 0.5 * count))
    for k in range(size):
        before[0, k] = solved[wave, 0, k] = blocks[0, 0, k] * first
    for n in range(count - 1):
        for k in range(size):
            before[1, k], before[2, k] = before[0, k], solved[wave, n, k] * shift
        for j in range(size):
            a, b = before[1, j], before[2, j]
            for k in range(size):
                a -= before[2, k] * reflections[n, k, j]
                b -= before[1, k] * reflections[n, k, j]
            before[0, j], solved[wave, n + 1, j] = a, b


@kernel
def factor_scattered(blocks: LanesArray, block_of: IndexArray, lower: LanesArray, pivots: LanesArray) -> None:
    """LDLᵀ for wires at any positions, where `block_of` names the block between each two.

    1/D goes on the diagonals of `pivots` (wire, function, function), and DLᵀ above the diagonal of `lower`.
    """
    size = blocks.shape[1]
    for i in range(lower.shape[0]):
        wire, k = i // size, i % size
        other, m = 0, 0
        for j in range(i + 1):
            total = blocks[block_of[wire, other], k, m]
            for p in range(j):
                total -= lower[p, i] * lower[j, p]
            if j < i:
                lower[j, i], lower[i, j] = total, total * pivots[other, m, m]
            else:
                for p in range(size):
                    pivots[wire, k, p] = 1 / total if p == k else spread(0.0)
            other, m = (other, m + 1) if m + 1 < size else (other + 1, 0)


@kernel
def excite_scattered(
    blocks: LanesArray, lower: LanesArray, positions: RealArray, slope: Lanes, solved: LanesArray, wave: int
) -> None:
    """As `excite_lattice`, by forward substitution; `slope` is the wave's phase per unit of position."""
    size = blocks.shape[1]
    for wire in range(positions.shape[0]):
        field = phasor(positions[wire] * slope)
        for k in range(size):
            total = blocks[0, 0, k] * field
            for other in range(wire + 1):
                for m in range(size if other < wire else k):
                    total -= lower[wire * size + k, other * size + m] * solved[wave, other, m]
            solved[wave, wire, k] = total


@kernel
def react(solved: LanesArray, pivots: LanesArray) -> Lanes:
    """The reaction between the first and the last wave in `solved`."""
    total, last = spread(0.0), solved.shape[0] - 1
    for n in range(pivots.shape[0]):
        for i in range(pivots.shape[1]):
            for j in range(pivots.shape[1]):
                total += solved[0, n, i] * pivots[n, i, j] * solved[last, n, j]
    return total
