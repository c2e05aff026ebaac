"""An antenna's impedance and its two scattering modes, from its echoes under three known loads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from forward.checks import finite_array
from forward.constants import ComplexArray, RealArray
from forward.planar.elements import reflection_of

_LARGEST_RELATIVE_ERROR = 0.2
"""Of the impedance against its resistance; beyond it, first-order errors understate the scatter."""


@dataclass(frozen=True)
class Separation:
    """`impedance` is in ohms; `structural` and `antenna` (the mode for Γ = 1) are in the echoes' units.

    Each error is the root-mean-square magnitude of the complex error, so 1.73 times it is a 95 % radius for the
    impedance. Use a sample only where `determined` is true: elsewhere the loads changed the echo too little, or the
    result is no passive antenna. Values that cannot be computed at all are NaN.
    """

    impedance: ComplexArray
    structural: ComplexArray
    antenna: ComplexArray
    impedance_error: RealArray
    structural_error: RealArray
    antenna_error: RealArray
    determined: NDArray[np.bool_]

    def echo(self, load: ArrayLike) -> ComplexArray:
        """The echo predicted under any other load in ohms."""
        return self.structural + self.antenna * reflection_of(np.asarray(load, dtype=complex), self.impedance)


def separate_modes(loads: Sequence[ArrayLike], echoes: Sequence[ArrayLike], *, noise: ArrayLike = 0.0) -> Separation:
    """Solve echo = structural + Γ(load) × antenna for a one-port antenna.

    `loads` are three different impedances in ohms (OPEN is allowed) and `echoes` the three complex echoes; each may be
    an array over frequency or angle. `noise` is the root-mean-square magnitude of the complex noise on each echo. The
    impedance needs no calibration: a gain or background common to the three echoes does not change it.
    """
    load, echo, level = _checked(loads, echoes, noise)
    # Loads as ratios top / bottom, so that an open circuit is 1 / 0.
    top, bottom = np.where(np.isinf(load), 1, load), np.where(np.isinf(load), 0.0, 1.0)
    apart = np.roll(top, -1, axis=0) * np.roll(bottom, 1, axis=0) - np.roll(top, 1, axis=0) * np.roll(
        bottom, -1, axis=0
    )
    if (apart == 0).any():
        raise ValueError("the three loads must all differ; a short, an open and a match work well")
    centred = echo - echo.mean(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        pivot = (apart * bottom * centred).sum(axis=0)
        impedance = -(apart * top * centred).sum(axis=0) / pivot
        impedance_slopes = -apart * (top + bottom * impedance) / pivot
        modes, errors = _modes(reflection_of(load, impedance), echo, impedance, impedance_slopes)
        spread = np.linalg.norm(impedance_slopes, axis=0)
        # Rounding sets a floor under the noise.
        uncertain = spread * np.maximum(level, 1e-12 * np.abs(echo).max(axis=0))
        determined = uncertain < _LARGEST_RELATIVE_ERROR * impedance.real
        return Separation(impedance, *modes, level * spread, level * errors[0], level * errors[1], determined)


def _modes(
    reflection: ComplexArray, echo: ComplexArray, impedance: ComplexArray, impedance_slopes: ComplexArray
) -> tuple[tuple[ComplexArray, ComplexArray], tuple[RealArray, RealArray]]:
    """Both modes, as the intercept and slope of the echo against Γ, and their errors for unit noise."""
    deviation = reflection - reflection.mean(axis=0)
    to_antenna = deviation.conj() / (np.abs(deviation) ** 2).sum(axis=0)
    to_structural = 1 / 3 - reflection.mean(axis=0) * to_antenna
    structural, antenna = (to_structural * echo).sum(axis=0), (to_antenna * echo).sum(axis=0)
    # Noise also moves each Γ, through both the impedance and its conjugate.
    by_impedance = reflection * (reflection - 1) / (2 * impedance.real)
    by_conjugate = (reflection - 1) / (2 * impedance.real)

    def error(weights: ComplexArray) -> RealArray:
        direct = weights - antenna * (weights * by_impedance).sum(axis=0) * impedance_slopes
        mirrored = antenna * (weights * by_conjugate).sum(axis=0) * impedance_slopes
        return np.sqrt((np.abs(direct) ** 2 + np.abs(mirrored) ** 2).sum(axis=0))

    return (structural, antenna), (error(to_structural), error(to_antenna))


def _checked(
    loads: Sequence[ArrayLike], echoes: Sequence[ArrayLike], noise: ArrayLike
) -> tuple[ComplexArray, ComplexArray, RealArray]:
    """Loads and echoes of shape (3, ...), and the noise."""
    if len(loads) != 3 or len(echoes) != 3:
        raise ValueError(f"three loads and three echoes are needed, not {len(loads)} and {len(echoes)}")
    if any(callable(load) for load in loads):
        raise ValueError("loads are in ohms here; pass load(frequency_hz) for a load that is a function")
    if not any(np.iscomplexobj(echo) for echo in echoes):
        raise ValueError("the echoes must be complex; amplitudes alone cannot separate the modes")
    level = finite_array("noise", noise)
    if (level < 0).any():
        raise ValueError("noise is a root-mean-square magnitude in the echoes' units, and cannot be negative")
    try:
        columns = np.array(np.broadcast_arrays(*loads, *echoes, level)[:6], dtype=complex)
    except ValueError:
        raise ValueError("each load and echo, and the noise, must be one number or an array of one shape") from None
    load, echo = columns[:3], columns[3:]
    if (np.isnan(load) & ~np.isinf(load)).any() or not np.isfinite(echo).all():
        raise ValueError("the echoes must be finite, and the loads finite or OPEN")
    return load, echo, level
