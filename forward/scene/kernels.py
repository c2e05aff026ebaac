"""The solver's kernels. Each runs its compiled loop, or else the function of that name in `plain`, which defines it."""

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray
from forward.scene import plain
from forward.scene.compiler import compiled

TILE = 32
"""The compiled loops take this many frequencies at a time."""
# The compiled solvers run along frequency; with fewer frequencies, or more unknowns, LAPACK is faster.
FEWEST_FREQUENCIES = 8
MOST_COMPILED_UNKNOWNS = 72

# Once glibc has freed a block this large, it keeps smaller ones for reuse. Otherwise it returns each batch's arrays to
# the system, and the next batch spends up to half its time on page faults.
np.empty(30 << 20, dtype=np.uint8)


def phasor(phase: RealArray) -> ComplexArray:
    """exp(j phase), about ten times as fast as NumPy's."""
    if (loop := compiled("phasors")) is None:
        return plain.phasor(phase)
    result = np.empty(np.shape(phase), dtype=complex)
    loop(np.ascontiguousarray(phase, float).ravel(), result.ravel().view(float))
    return result


def loaded_currents(
    tables: RealArray, fields: RealArray, rows: RealArray, change: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Each loaded wire's response to each of the `fields`, and its admittance."""
    if (loop := compiled("loaded_currents")) is None:
        return plain.loaded_currents(tables, fields, rows, change)
    currents = np.empty((len(rows), len(fields), fields.shape[1] + 1, rows.shape[1]), dtype=complex)
    admittance, parts = np.empty(rows.shape, dtype=complex), np.empty(tables.shape[2])
    rows, change = np.ascontiguousarray(rows), np.ascontiguousarray(change, complex)
    loop(tables, fields, rows, change, currents, admittance, parts.view(complex), parts)
    return currents, admittance


def couple(
    left: ComplexArray,
    right: ComplexArray,
    odd: tuple[IndexArray, IndexArray],
    weights: RealArray,
    pairings: IndexArray,
    terms: RealArray,
    k: RealArray,
) -> ComplexArray:
    """Mutual impedances in ohms, as (batch, link, left function, right function, frequency)."""
    if (loop := compiled("couple")) is None:
        return plain.couple(left, right, odd, weights, pairings, terms, k)
    (lefts, uppers), (rights, lowers) = left.shape[2:4], right.shape[2:4]
    blocks = np.zeros((*terms.shape[1:3], lefts, rights, max(len(k), TILE)), dtype=complex)
    work = _work(1 + lefts * uppers + rights * lowers + lefts * rights * (1 + terms.shape[4]))
    loop(_sweeps(left), _sweeps(right), *odd, weights, pairings, terms, _sweeps(k, float)[0], _sweeps(blocks), work)
    return blocks[..., : len(k)]


def solve_symmetric(entries: ComplexArray, index: IndexArray, sign: float, v: ComplexArray) -> ComplexArray:
    """Z⁻¹v, shaped as `v` (batch, unknown, view, frequency)."""
    x = _factorised(entries, index, sign, v, react=False)
    return plain.solve_symmetric(entries, index, sign, v) if x is None else x


def react_symmetric(entries: ComplexArray, index: IndexArray, sign: float, v: ComplexArray) -> ComplexArray:
    """vᵀZ⁻¹v as (batch, view, frequency), which needs no back substitution."""
    x = _factorised(entries, index, sign, v, react=True)
    return (v * plain.solve_symmetric(entries, index, sign, v)).sum(axis=1) if x is None else x


def _factorised(
    entries: ComplexArray, index: IndexArray, sign: float, v: ComplexArray, react: bool
) -> ComplexArray | None:
    """Z⁻¹v, or vᵀZ⁻¹v if `react`, from the compiled loop; None if that is unavailable or LAPACK is faster."""
    batch, size, views, count = v.shape
    if count < FEWEST_FREQUENCIES or size > MOST_COMPILED_UNKNOWNS or (loop := compiled("solve_symmetric")) is None:
        return None
    x = np.empty((batch, *(() if react else (size,)), views, max(count, TILE)), dtype=complex)
    work = _work(size * (size + 5) // 2 + 1)
    loop(_sweeps(entries), np.ascontiguousarray(index), float(sign), _sweeps(v), batch, react, _sweeps(x), work)
    return x[..., :count]


def solve_toeplitz(blocks: ComplexArray, v: ComplexArray) -> ComplexArray:
    """Z⁻¹v, where Z has symmetric blocks (batch, lag, function, function, frequency)."""
    (batch, unknowns, views, count), size = v.shape, blocks.shape[2]
    if _is_long(unknowns, count) or (loop := compiled("solve_toeplitz")) is None:
        return plain.solve_toeplitz(blocks, v)
    x = np.empty((batch, unknowns, views, max(count, TILE)), dtype=complex)
    work = _work(2 + unknowns * (3 * size + views) + 2 * size * (2 * size + views))
    loop(_sweeps(blocks), size, _sweeps(v), batch, _sweeps(x), work)
    return x[..., :count]


def react_toeplitz(blocks: ComplexArray, first: ComplexArray, shift: ComplexArray) -> ComplexArray:
    """v_rxᵀ Z⁻¹ v_tx (batch, view, frequency) for plane waves, where Z is block Toeplitz."""
    (batch, views, waves, size, count), wires = first.shape, blocks.shape[1]
    if _is_long(wires * size, count) or (loop := compiled("react_toeplitz")) is None:
        return plain.react_toeplitz(blocks, first, shift)
    reactions = np.empty((batch, views, max(count, TILE)), dtype=complex)
    work = _work(3 + size + 6 * wires * size**2 + waves * (1 + 4 * size))
    loop(_sweeps(blocks), size, _sweeps(first), _sweeps(shift), batch, _sweeps(reactions), work)
    return reactions[..., :count]


def _is_long(unknowns: int, frequencies: int) -> bool:
    """Whether NumPy is faster than the compiled loop: for a long row at too few frequencies to fill a tile."""
    return frequencies < FEWEST_FREQUENCIES and unknowns > 100 * frequencies


def _sweeps(array: np.ndarray, kind: type = complex) -> np.ndarray:
    """(..., frequency) as (row, frequency), with the last frequency repeated to fill a tile."""
    if array.shape[-1] < TILE:
        array = array.take(np.arange(TILE), axis=-1, mode="clip")
    return np.ascontiguousarray(array, kind).reshape(-1, array.shape[-1])


def _work(rows: int) -> RealArray:
    """Scratch rows that start on a cache line, where vector loads are quickest."""
    space = np.empty(rows * 2 * TILE + 8)
    start = -space.ctypes.data % 64 // 8
    return space[start : start - 8].reshape(rows, -1)
