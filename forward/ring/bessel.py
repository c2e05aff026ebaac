"""Cylinder functions of high or complex order, as logarithms and slopes x f′/f so that nothing overflows.

SciPy takes no complex order and overflows long before the orders that the admittance needs; mpmath is a thousand
times too slow for a search over the complex plane.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forward.constants import ComplexArray, RealArray

_LADDERS_AT_ONCE = 512


def debye_slopes(order: NDArray, x: float) -> tuple[NDArray, NDArray]:
    """Slopes of J and of H, for Re ν well above x."""
    square = order * order - x * x
    root = np.sqrt(square)
    shift = x * x / (2 * square)
    rate = root - shift * (4 * square + 5 * x * x) / (4 * square * root)
    return shift + rate, shift - rate


def debye_exponent(order: NDArray, x: float) -> NDArray:
    """Half of log(J / H), up to a term that does not depend on x, for Re ν well above x."""
    root = np.sqrt(order * order - x * x)
    t = order / root
    return root - order * np.log((order + root) / x) + t * (3 - 5 * t * t) / (24 * order)


def hankel_steps(top: int, x: Any) -> tuple[ComplexArray, ComplexArray]:
    """For H⁽²⁾ of orders 0…top, at one x or a column of them: steps whose running product is H, and the slopes."""
    from scipy.special import hankel2

    first, second = (_plain(hankel2(order, x)) for order in (0, 1))
    ratio = second / first
    ratios = [first, ratio]
    for factor in _recurrence_factors(np.arange(1, top + 1), x):
        ratio = factor - 1 / ratio
        ratios.append(ratio)
    steps: ComplexArray = np.array(ratios).T
    return steps[..., :-1], np.asarray(np.arange(top + 1) - x * steps[..., 1:], dtype=complex)


def bessel_slopes(top: int, x: Any) -> RealArray:
    """Slopes of J of orders 0…top, for a top well above x."""
    ratio, ratios = 0.0, []
    for factor in _recurrence_factors(np.arange(top + 16, 0, -1), x):
        ratio = 1 / (factor - ratio + 1e-30)
        ratios.append(ratio)
    return np.arange(top + 1) - x * np.array(ratios[: -top - 2 : -1]).T


def _plain(values: Any) -> Any:
    """A column as a row, and a single number as Python's own, whose arithmetic is the faster in a loop."""
    return np.ravel(values) if np.ndim(values) else values.item()


def _recurrence_factors(orders: NDArray, x: Any) -> Any:
    return np.outer(orders, 2 / x) if np.ndim(x) else (orders * (2 / x)).tolist()


def log_bessel(order: ComplexArray, x: float) -> tuple[ComplexArray, ComplexArray]:
    """log J and its slope at any complex orders but the negative integers.

    Downward recurrence is stable for J over the whole plane. Orders a whole number apart share one ladder.
    """
    whole = np.floor(order.real).astype(int)
    fractions, ladder = np.unique(order - whole, return_inverse=True)
    top = max(int(whole.max()) + 1, math.ceil(2 * x) + 60)
    logarithm, slope = np.empty_like(order), np.empty_like(order)
    for start in range(0, fractions.size, _LADDERS_AT_ONCE):
        chosen = (ladder >= start) & (ladder < start + _LADDERS_AT_ONCE)
        logs, ratios = _descend(fractions[start : start + _LADDERS_AT_ONCE] + top, top - int(whole.min()), x)
        place = top - 1 - whole[chosen], ladder[chosen] - start
        logarithm[chosen], slope[chosen] = logs[place], order[chosen] - x / ratios[place]
    return logarithm, slope


def _descend(top: ComplexArray, steps: int, x: float) -> tuple[ComplexArray, ComplexArray]:
    """log J(ν) and J(ν) / J(ν + 1), with a row for each of ν = top - 1, top - 2, …"""
    log_top = _debye_log_bessel(top, x)
    ratio = np.exp(log_top - _debye_log_bessel(top + 1, x))
    ratios = (top - np.arange(steps)[:, None]) * (2 / x)
    for row in ratios:
        row -= 1 / ratio
        ratio = row
    return log_top + np.cumsum(np.log(np.abs(ratios)) + 1j * np.angle(ratios), axis=0), ratios


def _debye_log_bessel(order: ComplexArray, x: float) -> ComplexArray:
    root = np.sqrt(order * order - x * x)
    t2 = (order / root) ** 2
    series = (
        1
        + (3 - 5 * t2) / (24 * root)
        + (81 + t2 * (-462 + 385 * t2)) / (1152 * root**2)
        + (30375 + t2 * (-369603 + t2 * (765765 - 425425 * t2))) / (414720 * root**3)
    )
    return root - order * np.log((order + root) / x) + np.log(series / np.sqrt(2 * np.pi * root))
