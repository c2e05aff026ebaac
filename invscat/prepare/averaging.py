"""Linear maps from many samples of a delay-limited sweep to few, which keep its level up to the band's edges.

Both take the echo to lie within ±`reach` seconds of zero delay, and return the new frequencies and a sparse matrix.
"""

import numpy as np
from scipy import sparse

from forward.constants import IndexArray, RealArray
from invscat.prepare.stacks import even_step

OVERSAMPLING = 4
"""Bins are this many times narrower than the echo's extent requires, so that averaging droops by under 3 %."""

_STENCIL = 15
_LONGEST_FILTER = 65


def bin_average(frequency: RealArray, weight: RealArray, reach: float, count: int) -> tuple[RealArray, sparse.sparray]:
    """Means over about `count` bins, or as many more as the echo needs, corrected for their droop.

    The bins do not overlap and the correction is small, so noise stays independent.
    """
    widest = 1 / (2 * reach * OVERSAMPLING)
    if step := even_step(frequency, 0.05):
        length = max(1, min(-(-len(frequency) // count), int(widest / step)))
        kept = np.arange(len(frequency) // length * length)
        bins, kept = kept // length, kept + len(frequency) % length // 2
    else:
        kept = np.arange(len(frequency))
        width = min(widest, (frequency[-1] - frequency[0]) / count)
        bins = np.unique((frequency - frequency[0]) // width, return_inverse=True)[1]
    if bins[-1] + 1 == len(frequency):
        return frequency, sparse.eye_array(len(frequency), format="csr")
    centre = np.bincount(bins, frequency[kept]) / np.bincount(bins)
    share = weight[kept] / np.bincount(bins, weight[kept])[bins]
    mean = sparse.csr_array((share, (bins, kept)), shape=(len(centre), len(frequency)))
    offset = np.zeros(len(frequency))
    offset[kept] = frequency[kept] - centre[bins]
    return centre, mean + _droop_correction(centre, mean, offset, reach) @ mean


def _droop_correction(centre: RealArray, mean: sparse.sparray, offset: RealArray, reach: float) -> sparse.sparray:
    """What to add to each bin's mean, from its neighbours, to get the value at its centre for any delay in reach."""
    delay = reach * np.cos(np.linspace(0, np.pi, 2 * _STENCIL))
    droop = np.stack([mean @ np.exp(-2j * np.pi * offset * each) for each in delay], axis=1)
    near = _neighbours(np.arange(len(centre)), min(_STENCIL, len(centre)), len(centre))
    taps = np.empty(near.shape)
    for rows in np.array_split(np.arange(len(centre)), 1 + len(centre) // 2048):
        seen = droop[near[rows]] * np.exp(-2j * np.pi * (centre[near[rows]] - centre[rows, None])[..., None] * delay)
        gram = (seen @ seen.conj().mT).real + 1e-4 * len(delay) * np.eye(near.shape[1])
        taps[rows] = np.linalg.solve(gram, (seen.conj() @ (1 - droop[rows])[..., None]).real)[..., 0]
    return _banded(taps, near, len(centre))


def thin_out(frequency: RealArray, reach: float, stride: int) -> tuple[RealArray, sparse.sparray]:
    """Every `stride`-th sample, with as much noise removed as the samples that are dropped around it allow."""
    count = len(frequency) // stride
    kept = np.arange(count) * stride + (len(frequency) - 1 - (count - 1) * stride) // 2
    near = _neighbours(kept, min(stride, _LONGEST_FILTER), len(frequency))
    apart = 2 * reach * (frequency[near] - frequency[kept, None])
    gram = np.sinc(apart[:, :, None] - apart[:, None, :]) + 1e-7 * np.eye(near.shape[1])
    return frequency[kept], _banded(np.linalg.solve(gram, np.sinc(apart)[..., None])[..., 0], near, len(frequency))


def _neighbours(centres: IndexArray, length: int, size: int) -> IndexArray:
    return np.clip(centres - length // 2, 0, size - length)[:, None] + np.arange(length)


def _banded(taps: np.ndarray, columns: IndexArray, size: int) -> sparse.sparray:
    rows = np.repeat(np.arange(len(taps)), taps.shape[1])
    return sparse.csr_array((taps.ravel(), (rows, columns.ravel())), shape=(len(taps), size))
