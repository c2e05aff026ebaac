"""The solver's kernels in plain NumPy. They define the compiled loops, test them, and stand in if Numba cannot run."""

import numpy as np

from forward.constants import ComplexArray, IndexArray, RealArray

_MOST_MATRIX_ENTRIES = 4_000_000
# Maps the powers of an offset from -2.5 to 2.5 to the interpolation weights of the six surrounding rows.
_TO_WEIGHTS = np.linalg.inv(np.vander(np.arange(6) - 2.5, increasing=True))


def phasor(phase: RealArray) -> ComplexArray:
    """exp(j phase)."""
    return np.exp(1j * np.asarray(phase))


def loaded_currents(
    tables: RealArray, fields: RealArray, rows: RealArray, change: ComplexArray
) -> tuple[ComplexArray, ComplexArray]:
    """Each loaded wire's response to each of the `fields` (function, dipole), and its admittance (wire, frequency).

    The response is (wire, function, entry, frequency): the moments of the dipoles, and last the current at the feed.

    Args:
        tables: (wire, row, column), with the real and imaginary parts of a `ResponseTable`'s entries in turn.
        rows: (wire, frequency), where each βh falls among the table's rows.
        change: Ohms (wire, frequency) by which the load exceeds the table's.
    """
    functions, pairs = fields.shape
    first = np.clip(np.nan_to_num(rows).astype(int) - 2, 0, tables.shape[1] - 6)
    stencil = tables[np.arange(len(rows))[:, None, None], first[..., None] + np.arange(6)]
    weights = np.polynomial.polynomial.polyvander(rows - first - 2.5, 5) @ _TO_WEIGHTS
    entries = (weights[:, :, None] @ stencil)[:, :, 0].view(complex).swapaxes(1, 2)
    driven, lit = entries[:, 1 : 1 + pairs], entries[:, 1 + pairs :].reshape(len(rows), functions, pairs, -1)
    share = 1 / (1 + change * entries[:, 0])
    feed = (fields @ driven * share[:, None])[:, :, None]
    moments = lit - change[:, None, None] * feed * driven[:, None]
    return np.ascontiguousarray(np.concatenate([moments, feed], axis=2)), share * entries[:, 0]


def couple(
    left: ComplexArray,
    right: ComplexArray,
    odd: tuple[IndexArray, IndexArray],
    weights: RealArray,
    pairings: IndexArray,
    terms: RealArray,
    k: RealArray,
) -> ComplexArray:
    """Mutual impedances in ohms, as (batch, link, left function, right function, frequency).

    Args:
        left, right: Moments (batch, variant, function, dipole, frequency).
        odd: 1 for each odd function on the left and on the right, and 0 for each even one.
        weights: (left is odd, right is odd, separation, batch or 1, pairing or 1, left dipole, right dipole).
        pairings: Each one's left and right variant, and the start and stop of its links. Other links are zero.
        terms: R, A, B, C, D of the field exp(-jkR)(jA/k + B + jCk + Dk²), as (5, batch, link, image, separation).
        k: Wavenumbers in rad/m.
    """
    blocks = np.zeros((*terms.shape[1:3], left.shape[2], right.shape[2], len(k)), dtype=complex)
    weights = weights[odd[0][:, None], odd[1]].transpose(4, 3, 2, 0, 1, 5, 6)
    for pairing, (one, other, start, stop) in enumerate(pairings):
        parts = np.ascontiguousarray(right[:, other, None, None]).view(float)
        weighted = (weights[pairing % len(weights)] @ parts).view(complex)
        overlap = np.einsum("bmqf,bsmnqf->bsmnf", left[:, one], weighted)
        distance, a, b, c, d = terms[:, :, start:stop, :, :, None]
        field = np.exp(-1j * (k * distance)) * (b + d * k**2 + 1j * (a / k + c * k))
        blocks[:, start:stop] = np.einsum("blsf,bsmnf->blmnf", field.sum(axis=2), overlap)
    return blocks


def solve_symmetric(entries: ComplexArray, index: IndexArray, sign: float, v: ComplexArray) -> ComplexArray:
    """Z⁻¹v, for v as (batch, unknown, view, frequency), by LAPACK.

    Z[i, j] is the entry (batch, entry, frequency) at `index[0, i, j]`, plus `sign` times that at `index[1, i, j]` if
    there is a second.
    """
    _, unknowns, views, frequencies = v.shape
    x, at_once = np.empty(v.shape, dtype=complex), max(_MOST_MATRIX_ENTRIES // unknowns**2, 1)
    for member, own in enumerate(entries):
        for start in range(0, frequencies, at_once):
            some = slice(start, start + at_once)
            terms, volts = own[:, some].T[:, index], np.moveaxis(v[member, ..., some], -1, 0)
            matrices = terms[:, 0] + sign * terms[:, 1] if len(index) > 1 else terms[:, 0]
            solved = np.linalg.inv(matrices) @ volts if views > unknowns else np.linalg.solve(matrices, volts)
            x[member, ..., some] = np.moveaxis(solved, 0, -1)
    return x


def solve_toeplitz(blocks: ComplexArray, v: ComplexArray) -> ComplexArray:
    """Z⁻¹v by Levinson's recursion, where Z has symmetric blocks (batch, lag, function, function, frequency)."""
    batch, wires, size, _, frequencies = blocks.shape
    # A row of blocks from the longest lag to the shortest: each equation's is a tail of it.
    row = blocks[:, ::-1].transpose(0, 4, 2, 1, 3).reshape(batch, frequencies, size, -1)
    volts, pivot = np.moveaxis(v, -1, 1), row[..., -size:]
    x, predictor = np.zeros(volts.shape, dtype=complex), np.zeros((*volts.shape[:3], size), dtype=complex)
    predictor[:, :, :size] = np.eye(size)
    for known in range(0, wires * size, size):
        ahead = known + size
        backward = predictor[:, :, :ahead].reshape(batch, frequencies, -1, size, size)[:, :, ::-1]
        backward = backward.reshape(batch, frequencies, ahead, size) @ np.linalg.inv(pivot)
        x[:, :, :ahead] += backward @ (volts[:, :, known:ahead] - row[..., -ahead:-size] @ x[:, :, :known])
        if ahead < wires * size:
            error = row[..., -ahead - size : -size] @ predictor[:, :, :ahead]
            predictor[:, :, size : ahead + size] -= backward @ error
            pivot = pivot - error @ np.linalg.solve(pivot, error)
    return np.ascontiguousarray(np.moveaxis(x, 1, -1))


def react_toeplitz(blocks: ComplexArray, first: ComplexArray, shift: ComplexArray) -> ComplexArray:
    """v_rxᵀ Z⁻¹ v_tx (batch, view, frequency) for a block Toeplitz Z, where v on wire n is `first` times `shift`ⁿ.

    Args:
        first: (batch, view, wave, function, frequency). The waves are the transmitter's and then the receiver's, unless
            they are the same.
        shift: (batch, view, wave, frequency).
    """
    batch, views, waves, size, frequencies = first.shape
    forward = backward = np.moveaxis(blocks, -1, 1).reshape(batch, frequencies, -1, size)
    ahead = behind = np.moveaxis(first, -1, 1).reshape(batch, frequencies, -1, size)
    shift = np.moveaxis(shift, -1, 1).reshape(batch, frequencies, -1, 1)
    total = np.zeros((batch, frequencies, views), dtype=complex)
    times, invert = (np.multiply, np.reciprocal) if size == 1 else (np.matmul, np.linalg.inv)
    while True:
        inverse = invert(backward[:, :, :size])
        total += (times(behind[:, :, waves - 1 :: waves], inverse) * behind[:, :, ::waves]).sum(axis=3)
        forward, backward, behind = forward[:, :, size:], backward[:, :, :-size], behind * shift
        if not forward.size:
            return total.swapaxes(1, 2)
        # Schur's recursion for the matrix, and Szegő's for the waves.
        reflection = -times(inverse, forward[:, :, :size])
        forward, backward = forward + times(backward, reflection), backward + times(forward, reflection)
        ahead, behind = ahead + times(behind, reflection), behind + times(ahead, reflection)
