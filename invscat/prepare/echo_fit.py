"""Split sweeps into echoes at chosen delays and the rest, by regression.

A sweep is modelled as point echoes half a resolution cell apart, each with a Gaussian prior somewhat above the power
seen at its delay. Unlike a window in delay, this needs no data beyond the band, so it holds up to the band's edges.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, IndexArray, RealArray
from invscat.prepare.delay_transform import FEWEST_POINTS, DelaySums
from invscat.prepare.delays import DYNAMIC_RANGE, DelayPower, Mask, delay_profile, running_mean, widen

MARGIN = 4
"""Delay steps added on each side of an echo, for the part of it that the taper hides."""

STRONGEST = 1e12  # Larger priors would make the normal equations singular in double precision.
_PASSES = 8
_MOST_DELAYS = 1500
_DELAYS_A_PIECE = 400


def prior(profile: DelayPower, mask: Mask, margin: int = MARGIN, headroom: float = 100.0) -> RealArray:
    """Prior power over the noise for each of the profile's delays: zero away from the mask."""
    level = np.where(mask, np.maximum(profile.power / profile.noise, 1), 0)
    return np.minimum(headroom * nearby_peak(level, margin), STRONGEST)


def nearby_peak(values: RealArray, steps: int) -> RealArray:
    """The largest value within `steps` of each."""
    return np.lib.stride_tricks.sliding_window_view(np.pad(values, steps), 2 * steps + 1).max(axis=1)


def fit_echoes(
    profile: DelayPower,
    values: NDArray[Any],
    wanted: RealArray,
    others: RealArray | None = None,
    *,
    variance: RealArray | None = None,
    frequency: RealArray | None = None,
) -> ComplexArray:
    """The part of each row of `values` that is due to the `wanted` prior, when fitted jointly with the `others`.

    `variance` is the noise's at each frequency, up to a factor. The result is at `frequency` if that is given.
    """
    transform = profile.transform
    priors = np.stack([wanted, np.zeros(len(wanted)) if others is None else others])
    weight = np.ones(values.shape[1]) if variance is None else 1 / variance
    used = priors.any(axis=0)
    pieces = min(int(used.sum()) // _DELAYS_A_PIECE, values.shape[1] // (4 * FEWEST_POINTS))
    if used.sum() <= _MOST_DELAYS or pieces < 2:
        return _solve(transform, values, weight, profile.index[used], priors[:, used], frequency)
    # A narrower band resolves fewer delays, so fitting it in overlapping pieces keeps the cost in proportion.
    frequency = transform.frequency if frequency is None else frequency
    edges = np.linspace(0, values.shape[1], pieces + 1).astype(int)
    owner = np.searchsorted(transform.frequency[edges[1:-1]], frequency, side="right")
    result = np.zeros((len(values), len(frequency)), complex)
    for piece in np.unique(owner):
        part = slice(max(0, edges[piece] - edges[1] // 3), edges[piece + 1] + edges[1] // 3)
        narrow = DelaySums(transform.frequency[part])
        index, coarse = _coarsened(profile.delay[used] / narrow.step, priors[:, used])
        result[:, owner == piece] = _solve(
            narrow, values[:, part], weight[part], index, coarse, frequency[owner == piece]
        )
    return result


def _coarsened(position: RealArray, priors: RealArray) -> tuple[IndexArray, RealArray]:
    nearest = np.rint(position).astype(np.intp)
    first = nearest.min() - MARGIN
    coarse = np.zeros((2, nearest.max() + MARGIN + 1 - first))
    np.maximum.at(coarse.T, nearest - first, priors.T)
    coarse = np.stack([nearby_peak(row, MARGIN) for row in coarse])
    used = np.flatnonzero(coarse.any(axis=0))
    return used + first, coarse[:, used]


def _solve(
    transform: DelaySums,
    values: NDArray[Any],
    weight: RealArray,
    index: IndexArray,
    priors: RealArray,
    frequency: RealArray | None,
) -> ComplexArray:
    output = transform if frequency is None else transform.at(frequency)
    if not priors[0].any():
        return np.zeros((len(values), len(output.frequency)), complex)
    weight, total = weight / weight.sum(), priors.sum(axis=0)
    seen = transform.to_delay(values * weight, index).T
    amplitudes = np.linalg.solve(gram_matrix(transform, weight, index) + np.diag(1 / total), seen).T
    return output.to_frequency(amplitudes * priors[0] / total, index)


def gram_matrix(transform: DelaySums, weight: RealArray, index: IndexArray) -> ComplexArray:
    """The weighted overlap of point echoes at each pair of the indexed delays."""
    overlap = transform.to_delay(weight[None], np.arange(index[-1] - index[0] + 1))[0]
    apart = index[:, None] - index
    return np.where(apart >= 0, overlap[np.abs(apart)], overlap[np.abs(apart)].conj())


def deep_profile(
    transform: DelaySums, values: NDArray[Any], *, variance: RealArray | float = 1.0, start: int | None = None
) -> DelayPower:
    """As `delay_profile`, but sees under an uneven grid's leakage by fitting the strong echoes and looking again."""
    profile = delay_profile(transform, values, variance=variance, start=start)
    start = int(profile.index[0])
    for _ in range(_PASSES):
        if not (profile.leaky and profile.found.any()):
            break
        even = transform.frequency[0] + np.arange(round(transform.bandwidth * transform.period) + 1) / transform.period
        both = np.r_[transform.frequency, even]
        fitted, model = np.split(
            fit_echoes(profile, values, prior(profile, profile.found), frequency=both), [values.shape[1]], axis=1
        )
        rest = delay_profile(transform, values - fitted, variance=variance, start=start)
        clean = delay_profile(DelaySums(even), model, start=start)
        power = rest.power + np.interp(rest.delay, clean.delay, clean.power)
        noise = max(rest.noise, DYNAMIC_RANGE * power.max() / 20)
        found = (rest.found | widen(profile.found, MARGIN)) & (power > 10 * noise)
        profile = DelayPower(transform, rest.index, power, noise, found, rest.leaky)
    return profile


def denoised(profile: DelayPower, values: NDArray[Any], echo: Mask, clutter: Mask) -> ComplexArray:
    """The echo without clutter or noise. Where the fit misses by more than noise, only the clutter is removed."""
    priors = prior(profile, widen(echo, MARGIN) & ~clutter), prior(profile, clutter)
    fitted = fit_echoes(profile, values, *priors)
    cleaned = values - fit_echoes(profile, values, *priors[::-1])
    misfit = running_mean(np.abs(cleaned - fitted) ** 2, 15)
    return np.where(misfit > 4 * np.median(misfit), cleaned, fitted)
