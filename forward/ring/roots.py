"""Every zero of an analytic function in a rectangle, the function being given by its logarithm."""

from collections.abc import Callable

import numpy as np

from forward.constants import ComplexArray

LogFunction = Callable[[ComplexArray], ComplexArray]

_PROBE = 2.0**-10


def zeros_in(log_function: LogFunction, lower_left: complex, upper_right: complex) -> ComplexArray:
    """The zeros in a box that just covers the rectangle.

    The argument principle counts the zeros in each cell of a grid, which is refined until each has been found.
    """
    for step in (0.5, 0.25, 0.125):
        grid = (
            _axis(lower_left.real, upper_right.real, step)
            + 1j * _axis(lower_left.imag, upper_right.imag, step)[:, None]
        )
        winding = _windings(log_function(grid).imag)
        if not winding.any():
            return np.empty(0, dtype=complex)
        if winding.min() < 0 or winding.max() > 1:
            continue
        centres = grid[:-1, :-1][winding == 1] + step * (0.5 + 0.5j)
        roots, converged = _polish(log_function, centres, step)
        distinct = (np.abs(roots[:, None] - roots) < 1e-5).sum() == roots.size
        if converged and distinct and np.abs(roots - centres).max() < 2 * step:
            return roots
    raise ValueError("the poles lie too close together to be told apart; use the harmonic series for this ring")


def _axis(low: float, high: float, step: float) -> np.ndarray:
    """Grid lines that avoid zero and the whole numbers."""
    return (np.arange(np.floor(low / step) - 1, np.ceil(high / step) + 1) + 0.5) * step


def _windings(phase: np.ndarray) -> np.ndarray:
    across, up = (np.angle(np.exp(1j * np.diff(phase, axis=axis))) for axis in (1, 0))
    return np.round((across[:-1] + up[:, 1:] - across[1:] - up[:, :-1]) / (2 * np.pi)).astype(int)


def _polish(log_function: LogFunction, roots: ComplexArray, longest: float) -> tuple[ComplexArray, bool]:
    """Halley's iteration, which exponential growth of the function misleads less than Newton's."""
    for _ in range(20):
        logs = log_function(roots + _PROBE * np.array([[-1], [0], [1]]))
        below, value, above = np.exp(logs - logs.real.max(axis=0))
        slope, curvature = (above - below) / (2 * _PROBE), (above - 2 * value + below) / _PROBE**2
        change = 2 * value * slope / (2 * slope**2 - value * curvature)
        roots = roots - change * longest / np.maximum(np.abs(change), longest)
        if np.abs(change).max() < 1e-6:
            return roots, True
    return roots, False
