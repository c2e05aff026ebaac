"""Sums of plane waves on even grids, by FINUFFT. The time goes as the samples plus the pixels, not as their product."""

import numpy as np

from forward.constants import ComplexArray, RealArray
from invscat.prepare.delay_transform import sum_at_delays, wrapped_radians

_ACCURACY = 1e-5


def along_range(wavenumber: RealArray, sweeps: ComplexArray, start: float, step: float, count: int) -> ComplexArray:
    """Σ sweep·exp(2jk·range) for each of the `sweeps` (view, frequency), at `count` ranges in metres."""
    return sum_at_delays(2 * wavenumber, sweeps, start, step, count, _ACCURACY).reshape(-1, count)


def over_plane(slopes: RealArray, samples: ComplexArray, x_m: RealArray, y_m: RealArray) -> ComplexArray:
    """Σ sample·exp(−j slope·place) at each (y, x), for `slopes` (xy, sample) in radians a metre."""
    from finufft import nufft2d1

    centred = samples * np.exp(-1j * (slopes[0] * x_m[len(x_m) // 2] + slopes[1] * y_m[len(y_m) // 2]))
    rows, columns = wrapped_radians(slopes[1] * step_of(y_m)), wrapped_radians(slopes[0] * step_of(x_m))
    sums = nufft2d1(rows, columns, centred, (len(y_m), len(x_m)), eps=_ACCURACY, isign=-1, nthreads=1)
    return np.asarray(sums, dtype=complex)


def step_of(axis: RealArray) -> float:
    """Of an even axis; zero for a single point."""
    return float(axis[-1] - axis[0]) / max(len(axis) - 1, 1)
