"""What a target transmits, with bands from draws of it."""

import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

import forward
from forward.constants import SPEED_OF_LIGHT, RealArray

Band = tuple[RealArray, RealArray, RealArray]
"""A median, and the low and high edges of its 95 % credible band."""

_ALL_ROUND_DEG = np.arange(0, 360, 0.25)


def can_transmit(target: forward.Target | None) -> bool:
    """Whether the target is all wires, and has a source."""
    return bool(target and any(port.source for port in target.ports) and all(body.wires for body in target.bodies))


def transmissions(targets: Sequence[forward.Target], frequency_hz: ArrayLike) -> list[forward.Transmission]:
    """Solve the best fit, which comes first, and each draw that can be solved. Only the first may warn or fail."""
    solved = [forward.transmit(targets[0], frequency_hz)]
    with warnings.catch_warnings(action="ignore", category=forward.ModelRangeWarning):
        for draw in targets[1:]:
            with suppress(ValueError):
                solved.append(forward.transmit(draw, frequency_hz))
    return solved


def band_of(draws: ArrayLike) -> Band:
    """The median and 95 % band over the first axis. Weibull's quantiles keep the coverage with few draws."""
    median, low, high = np.quantile(np.asarray(draws), (0.5, 0.025, 0.975), axis=0, method="weibull")
    return median, low, high


def solved_pattern(targets: Sequence[forward.Target], frequency_hz: float, azimuth_deg: RealArray) -> Band:
    """The power pattern in the x-y plane, relative to its peak in that plane."""
    angles = np.concatenate([azimuth_deg.ravel(), _ALL_ROUND_DEG])
    power = np.array([np.sum(np.abs(one.field(angles)) ** 2, axis=-1) for one in transmissions(targets, frequency_hz)])
    relative = power / power.max(axis=1, keepdims=True)
    return band_of(relative[:, : azimuth_deg.size].reshape(-1, *azimuth_deg.shape))


def array_factor(positions_m: RealArray, frequency_hz: float, angle_deg: RealArray) -> Band:
    """Relative power from equal currents at draws of the positions (draw, element) along a row, padded with NaN."""
    slope = 2 * np.pi * frequency_hz / SPEED_OF_LIGHT * np.sin(np.radians(angle_deg))
    phasors = (np.exp(1j * np.multiply.outer(slope, row[np.isfinite(row)])) for row in positions_m)
    return band_of([np.abs(one.mean(axis=-1)) ** 2 for one in phasors])
